//! Temporal claims, fairness and weak memory, on programs whose verdicts are plain to see.

use counterplay::{
    Checker, CycleKind, Ending, Idle, Model, Options, Outcome, Reason, Status, Verdict,
};

use crate::support::{ROOT, assert_contains, command, finish, on_files, on_model};

const PROGRAMS: &str = "
def counts() { var x: 0..2; x := 1; if x == 0 { never: skip } x := 2 }
def stuck() { var x: 0..2; var a: [bool; 2]; parallel { waiting: await x == 1 } || { x := 2 } }
def hangs() { var x: 0..2; parallel { atomic { loop { x := 1 } } } || { x := 2 } }
def spins() { var go: bool; parallel { while !go {} past: skip } || { go := true } }
def blinks() { var on: bool; parallel { loop { on := !on } } || { await on; seen: skip } }
def starts_high() { var x: 0..3 = 2; var y: 0..3 = x; }
def polite() { var want: [bool; 2]; parallel i in 0..1 {
  want[i] := true; while want[1 - i] { want[i] := false; want[i] := true } want[i] := false } }
def nests() { parallel { loop { both: parallel { skip } || { skip } } } || { both: skip } }
def burst() { var x: 0..5; parallel { for k in 1..5 { x := k } } || { skip } }
def buffered() { var x: bool; var y: bool;
  parallel { x := true; wrote: y := true } || { skip } }
";

fn outcome(claim: &str) -> Outcome {
    let model = Model::parse("a.cpl", PROGRAMS).unwrap();
    Checker::new(&model, &Options::default()).claim(claim).unwrap()
}

fn ending(claim: &str) -> Ending {
    match outcome(claim).verdict {
        Verdict::Refuted(example) => example.trace.ending,
        other => panic!("{claim}: {other:?}"),
    }
}

#[test]
fn each_operator_is_true_of_one_program_and_false_of_another() {
    for claim in [
        "counts satisfies x == 0 && (next x == 1) && next next x == 2",
        "not counts satisfies next x == 2",
        "counts satisfies eventually always x == 2",
        "not counts satisfies always eventually x == 1",
        "counts satisfies x < 2 until x == 2",
        "not counts satisfies x == 0 until x == 2",
        "not stuck satisfies x != 1 until x == 1",
        "stuck satisfies x != 1 weak_until x == 1",
        "stuck satisfies eventually always (x == 2 && 0 at waiting)",
        "stuck satisfies exists i: eventually i at waiting",
        "not stuck satisfies forall i: eventually i at waiting",
        "not hangs satisfies eventually x == 2 under strong_fair",
        "hangs satisfies always x != 1",
        "not spins satisfies eventually at past",
        "spins satisfies eventually at past under fair",
        "spins satisfies !go leads_to at past under fair, tso",
        "not blinks satisfies eventually at seen under fair",
        "blinks satisfies eventually at seen under strong_fair",
        "starts_high satisfies always (x == 2 && y == 2)",
        "nests satisfies eventually threads_at(both) == 2",
        "buffered satisfies always (at wrote implies x)",
        "not buffered satisfies always (at wrote implies x) under tso",
        "buffered satisfies always (y implies x) under tso",
        "not buffered satisfies always (y implies x) under pso",
    ] {
        let outcome = outcome(claim);
        assert_eq!(outcome.status(), Status::Pass, "{outcome}");
    }
}

#[test]
fn a_divergence_says_which_kind_it_is() {
    let kind = |claim| match ending(claim) {
        Ending::Cycle { kind, .. } => kind,
        other => panic!("{claim}: {other:?}"),
    };
    assert_eq!(kind("terminates spins"), CycleKind::Starvation { starved: vec![Idle::Thread(2)] });
    assert_eq!(kind("terminates polite"), CycleKind::Livelock { overtaken: Vec::new() });
    assert_eq!(kind("terminates hangs under fair"), CycleKind::Indivisible);
    let passed_over = CycleKind::Livelock { overtaken: vec![Idle::Thread(2)] };
    assert_eq!(kind("blinks satisfies eventually at seen under fair"), passed_over);
    assert!(
        matches!(ending("terminates stuck under fair"), Ending::Deadlock(waiting) if waiting.len() == 1)
    );
    assert_eq!(ending("counts satisfies always eventually x == 1"), Ending::Finished);
}

#[test]
fn a_violation_names_its_instance_and_what_holds_at_the_end() {
    let Verdict::Refuted(example) =
        outcome("stuck satisfies forall i: i at waiting leads_to x == 1").verdict
    else {
        panic!()
    };
    let facts = vec!["thread 0 at waiting".to_owned(), "x = 2".to_owned()];
    assert_eq!(example.reason, Reason::Violation { instance: vec![("i".to_owned(), 0)], facts });
}

#[test]
fn a_label_that_is_never_reached_is_a_warning() {
    let vacuous = outcome("counts satisfies at never leads_to false");
    assert_eq!(vacuous.status(), Status::Pass);
    assert_contains(&vacuous.to_string(), "warning: no thread ever reaches `never`");
    assert!(outcome("spins satisfies always (at past implies go)").warnings.is_empty());
}

#[test]
fn a_formula_without_a_value_is_a_fault_even_under_not() {
    for claim in ["stuck satisfies always !a[x]", "not stuck satisfies eventually a[x]"] {
        assert!(matches!(outcome(claim).verdict, Verdict::Faulted(_)), "{claim}");
    }
    assert_eq!(outcome("stuck satisfies always (x < 2 implies !a[x])").status(), Status::Pass);
}

#[test]
fn a_formula_that_does_not_fit_its_program_is_refused() {
    let model = Model::parse("a.cpl", PROGRAMS).unwrap();
    let mut checker = Checker::new(&model, &Options::default());
    for (claim, message) in [
        ("spins satisfies eventually at passed", "no label `passed`"),
        ("spins satisfies eventually gone", "no cell named `gone`"),
        ("spins satisfies eventually 1 at past", "no thread with index 1"),
        ("counts satisfies always x", "expected a `bool`, found a number"),
        ("stuck satisfies always a", "found an array"),
        ("counts satisfies forall i: x != i", "no threads"),
        ("counts satisfies exists i in 0..99: eventually x == i", "over 64"),
        ("counts satisfies forall i, j in 0..99999: x != i + j", "too large"),
    ] {
        assert_contains(&checker.claim(claim).unwrap_err().to_string(), message);
    }
}

#[test]
fn the_bound_on_buffers_is_reported_just_when_it_held_a_write_back() {
    let model =
        format!("{PROGRAMS} check safe burst under tso; check not terminates spins under tso;");
    let bounds = |flags: &str| {
        let json = on_model(&model, &format!("check a.cpl --format json {flags}")).json();
        [0, 1].map(|check| json["checks"][check]["buffer_bound"].as_u64())
    };
    assert_eq!(bounds(""), [Some(4), None]);
    assert_eq!(bounds("--buffer 2"), [Some(2), None]);
    assert_eq!(bounds("--buffer 5"), [None, None]);
    assert_contains(&on_model(&model, "check a.cpl").stdout, "up to 4 buffered writes");
}

#[test]
fn a_trace_shows_buffering_and_flushes() {
    let report = outcome("buffered satisfies always (y implies x) under pso").to_string();
    assert_contains(&report, "buffers x = true");
    assert_contains(&report, "flushes y = true");
}

#[test]
fn the_models_with_subtle_verdicts_pass_within_few_states() {
    let output =
        finish(&mut command(ROOT, "check tests/verdicts --max-states 500 --deny-warnings"));
    assert_eq!(output.status, 0, "{}{}", output.stdout, output.stderr);
}

#[test]
fn a_fault_of_the_claim_is_shown_in_the_state_that_needs_the_operand() {
    let model = "def p() { var k: 0..3 = 2; var a: [bool; 2]; k := 0; k := 3; k := 1 }";
    let model = Model::parse("a.cpl", model).unwrap();
    let mut checker = Checker::new(&model, &Options::default());
    for formula in
        ["next always !a[k]", "(always eventually k == 1) implies (k == 3 leads_to a[k])"]
    {
        let report = checker.claim(&format!("not p satisfies {formula}")).unwrap().to_string();
        assert_contains(&report, "p can fault: index 3 is outside the bounds 0..1");
        assert!(report.contains("k: 0 -> 3") && !report.contains("k: 3 -> 1"), "{report}");
    }
}

#[test]
fn a_formula_that_is_too_much_work_is_named_as_the_cause() {
    let model = "def p() { var x: 0..1; loop { x := 1 - x } }
        check p satisfies always exists k in 2..17: (eventually x == k) && (eventually x == -k);";
    let output = on_model(model, "check a.cpl --max-states 2000");
    assert_eq!(output.status, 3);
    assert_contains(&output.stdout, "State the claim as several checks");
}

#[test]
fn a_cimp_claim_faults_where_it_needs_an_operand_without_a_value() {
    let model = "process p { var k: 0..3 = 2; var a: [bool; 2]; k := 0; k := 3; k := 1 }
        check not next always !p.a[p.k];";
    let report = on_files(&[("a.cimp", model)], "check a.cimp").stdout;
    assert_contains(&report, "can fault: index 3");
    assert!(report.contains("k: 0 -> 3") && !report.contains("k: 3 -> 1"), "{report}");
}
