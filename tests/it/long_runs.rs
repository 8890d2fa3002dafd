//! Limits, signals, the progress line, statistics and reductions.

mod costs;
mod traces;

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use counterplay::{Checker, Limit, Loader, Model, Options, Reason, Verdict};

use crate::support::{ROOT, assert_contains, command, finish, folder, on_model};

/// Each is far too large, in a phase of its own.
const ENDLESS: [(&str, &str); 6] = [
    ("threads", "def a() { var x: [0..999; 4]; parallel i in 0..3 { loop { x[i] := (x[i] + x[(i + 1) % 4] + 1) % 1000 } } } check safe a;"),
    ("plays", "def a(c: bool) { var x: 0..999999999999; while c { x := x + 1 } } check safe a;"),
    ("plays", "def a() { var x: 0..999999999999; while any(bool) { x := x + 1 } } check safe a;"),
    ("threads", "def a() { var x: 0..999999999999; parallel { atomic { while any(bool) { x := x + 1 } } } || {} } check safe a;"),
    ("whole program", "def a() { var x: 0..999999999999; loop { x := x + 1 } } check a satisfies always x >= 0;"),
    (
        "must order",
        "def a(v: var bool) { while any(bool) { v := any(bool) } v := true; for k in 1..40 { v := any(bool) } }
         def b(v: var bool) { v := true; v := true; diverge } check must a <= b;",
    ),
];

#[test]
fn every_limit_holds_in_every_phase_and_gives_advice() {
    for (phase, model) in ENDLESS {
        for (flag, limit) in [
            ("--max-states 20000", "states"),
            ("--timeout 0.2", "time"),
            ("--max-memory 48M", "memory"),
        ] {
            let output = on_model(model, &format!("check a.cpl --format json {flag}"));
            let check = &output.json()["checks"][0];
            assert_eq!(
                (output.status, &check["status"], &check["limit"]),
                (3, &"unknown".into(), &limit.into()),
                "{model}"
            );
            let phase = if phase == "must order" { "winning region" } else { phase };
            assert_contains(
                check["message"].as_str().unwrap(),
                &format!("The work went into the {phase}"),
            );
        }
    }
}

#[test]
fn a_loop_that_stores_no_state_is_limited_too() {
    let model = "def a() { var x: 0..999999999999999; loop { x := x + 1 } } check safe a;";
    for flag in ["--max-states 1000", "--timeout 0.1"] {
        assert_eq!(on_model(model, &format!("check a.cpl {flag}")).status, 3);
    }
}

#[test]
fn inlining_is_limited_too() {
    let helpers: String = (1..19)
        .map(|n| format!("def h{n}(x: var bool) {{ h{}(x); h{}(x) }}\n", n - 1, n - 1))
        .collect();
    let text = format!(
        "def h0(x: var bool) {{ x := true }}\n{helpers} def a() {{ var x: bool; h18(x) }} check safe a;"
    );
    let options = Options::default().timeout(Duration::from_nanos(1));
    let model = Loader::default().within(&options).parse("a.cpl", &text).unwrap();
    let outcome = Checker::new(&model, &Options::default()).check(&model.checks()[0]);
    assert!(matches!(outcome.verdict, Verdict::Unknown(Limit::Time)), "{outcome}");
    assert_contains(&outcome.advice.unwrap(), "Inlining");
    let output = on_model(&text, "check a.cpl --max-memory 24M");
    assert_eq!(output.status, 3, "{output:#?}");
    assert_contains(&output.stdout, "Inlining");
}

#[cfg(target_os = "linux")]
#[test]
fn without_a_flag_the_search_stops_before_memory_runs_out() {
    let folder = folder(&[("a.cpl", ENDLESS[1].1)]);
    let script = format!(
        "ulimit -v 600000; exec '{}' check a.cpl --jobs 1",
        env!("CARGO_BIN_EXE_counterplay")
    );
    let output = finish(Command::new("sh").args(["-c", &script]).current_dir(&folder));
    assert_eq!(output.status, 3, "{output:#?}");
    assert_contains(&output.stdout, "limit on memory");
}

#[test]
fn a_flag_interrupts_the_library() {
    let model = Model::parse("a.cpl", ENDLESS[0].1).unwrap();
    let options = Options::default().interrupt(Arc::new(AtomicBool::new(true)));
    let outcome = Checker::new(&model, &options).check(&model.checks()[0]);
    assert!(matches!(outcome.verdict, Verdict::Unknown(Limit::Interrupted)));
}

#[cfg(unix)]
#[test]
fn a_signal_reports_what_has_finished() {
    let folder = folder(&[(
        "a.cpl",
        &format!("def b() {{}} check safe b; {} check terminates b;", ENDLESS[0].1),
    )]);
    for signal in ["-INT", "-TERM"] {
        let mut child =
            command(&folder, "check a.cpl --timeout 60").stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        assert!(lines.next().unwrap().starts_with("pass"));
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill {signal} {}", child.id())])
                .status()
                .unwrap()
                .success()
        );
        let rest = lines.collect::<Vec<_>>().join("\n");
        assert_contains(&rest, "interrupted");
        assert_contains(&rest, "3 checks: 1 passed, 2 unknown");
        assert_eq!(child.wait().unwrap().code(), Some(3));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn progress_shows_on_a_terminal_and_not_in_a_pipe() {
    let folder = folder(&[("a.cpl", ENDLESS[0].1)]);
    let line =
        format!("'{}' check a.cpl --jobs 1 --timeout 1.5", env!("CARGO_BIN_EXE_counterplay"));
    let mut script = Command::new("script");
    script.args(["-qec", &line, "/dev/null"]).env("TERM", "xterm").current_dir(&folder);
    assert_contains(&finish(&mut script).stdout, " states/s, ");
    assert_eq!(finish(&mut command(&folder, "check a.cpl --jobs 1 --timeout 1")).stderr, "");
}

#[test]
fn stats_name_the_reductions_and_the_widest_variables() {
    let stats = |flags: &str| {
        finish(&mut command(ROOT, &format!("check benches/models/mcs.cpl -D N=4 --stats {flags}")))
    };
    assert_contains(&stats("").stdout, "reduced by symmetry of 4 threads");
    assert_contains(&stats("").stdout, "12  next: [0..4; 4]");
    let [reduced, whole] = ["", "--no-reduce"]
        .map(|flag| stats(&format!("--format json {flag}")).json()["checks"][0].clone());
    assert_eq!(whole["stats"][1]["reductions"], serde_json::json!([]));
    assert_eq!(whole["stats"][1]["states"], whole["states"].as_u64().unwrap() - 2);
    assert!(reduced["states"].as_u64().unwrap() * 15 < whole["states"].as_u64().unwrap());
}

#[test]
fn a_large_search_stops_at_a_counterexample_unless_faults_must_be_ruled_out() {
    let text = "
        def large(trouble: com) { var x: [0..999; 4]; var go: bool;
          parallel { trouble } || { if go { parallel i in 0..3 { loop { x[i] := (x[i] + x[(i + 1) % 4] + 1) % 1000 } } } }
                || { go := true } || { while !go {} } }
        def spins() { large(skip) }
        def small() { either { await false } or { assert false } }";
    let model = Model::parse("a.cpl", text).unwrap();
    let mut checker = Checker::new(&model, &Options::default().max_states(1_000_000));
    let mut verdict = |claim| checker.claim(claim).unwrap().verdict;
    assert!(
        matches!(verdict("terminates spins"), Verdict::Refuted(example) if example.reason == Reason::Divergence)
    );
    assert!(matches!(verdict("not terminates spins"), Verdict::Unknown(Limit::States)));
    assert!(matches!(verdict("deadlock_free small"), Verdict::Faulted(_)));
}

#[test]
fn a_trace_does_not_depend_on_the_jobs() {
    let model = "def a() -> 0..12 { var n: 0..12; parallel i in 0..3 { for k in 1..3 { n := n + 1 + i - i } } n }
                 def b() -> 0..12 { any(3..12) } check may a <= b;";
    let [one, three] =
        [1, 3].map(|jobs| on_model(model, &format!("check a.cpl --jobs {jobs}")).stdout);
    assert_contains(&one, "a can yield 2");
    assert_eq!(one, three);
}

#[test]
fn a_comparison_with_a_side_that_never_finishes_is_a_warning() {
    let model = Model::parse(
        "a.cpl",
        "def stuck() { diverge } def fine() {} def risky() { either {} or { diverge } }",
    )
    .unwrap();
    let mut checker = Checker::new(&model, &Options::default());
    let mut warnings = |claim| checker.claim(claim).unwrap().warnings;
    assert_contains(&warnings("may stuck <= fine")[0].message, "`stuck` can never finish");
    assert_eq!(warnings("stuck refines risky").len(), 1);
    assert!(
        warnings("may fine <= risky").is_empty() && warnings("not may fine <= stuck").is_empty()
    );
}
