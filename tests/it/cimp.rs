//! CIMP programs, through the binary.

use std::fs;
use std::path::Path;

use crate::support::{Output, ROOT, assert_contains, command, finish, on_files};

fn in_repository(arguments: &str) -> Output {
    finish(&mut command(ROOT, arguments))
}

fn on_program(text: &str, verb: &str) -> Output {
    on_files(&[("a.cimp", text)], &format!("{verb} a.cimp"))
}

/// What was printed, without the breaks that wrapping makes.
fn prose(output: &Output) -> String {
    let words = output.stdout.split_whitespace().chain(output.stderr.split_whitespace());
    words.collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn expect(output: Output, status: i32, part: &str) {
    assert_eq!(output.status, status, "{output:#?}");
    assert_contains(&prose(&output), part);
}

#[test]
fn the_specs_and_the_manual_pass() {
    for file in ["one_place.cimp", "unbounded.cimp", "lock_server.cimp", "relay.cpl"] {
        expect(in_repository(&format!("check specs/cimp/{file}")), 0, "passed");
    }
    let manual = fs::read_to_string(Path::new(ROOT).join("docs/cimp.md")).unwrap();
    let example = manual.split("```").nth(1).unwrap().trim_start_matches("cimp");
    expect(on_program(example, "check"), 0, "2 passed");
    assert_eq!(on_program(example, "run").stdout, "false\ntrue\n");
}

#[test]
fn the_broken_buffers_are_traced_to_their_own_lines() {
    for (file, step) in
        [("one_place_early", "send c23(x)"), ("unbounded_lifo", "send c23(last(held))")]
    {
        let path = format!("examples/cimp/{file}.cimp");
        let text = fs::read_to_string(Path::new(ROOT).join(&path)).unwrap();
        let line = 1 + text.lines().position(|line| line.contains(step)).unwrap();
        expect(in_repository(&format!("check {path}")), 1, &format!("{line} | p2 {step} sends"));
    }
}

#[test]
fn the_buffer_as_the_paper_prints_it_never_delivers() {
    let text = fs::read_to_string(Path::new(ROOT).join("specs/cimp/unbounded.cimp")).unwrap();
    let text = text.replace("send c23", "send c12") + "check \"stuck\": always p3.got == [];";
    let output = on_program(&text, "check");
    assert_contains(&output.stdout, "FAIL  a.cimp:53");
    assert_contains(&output.stdout, "pass  a.cimp:54");
}

#[test]
fn a_file_with_no_check_is_checked_for_deadlock_and_faults() {
    expect(on_program("channel c; process p { send c }", "check"), 1, "waits to send on c");
    expect(on_program("channel c; server p { send c }", "check"), 0, "deadlock_free");
    expect(on_program("process p { loop { skip } }", "check"), 0, "deadlock_free");
    let overflows = "process p { var l: list(bool, 1); loop { l := append(l, true) } }";
    expect(on_program(overflows, "check"), 1, "[true, true] does not fit `l`");
    let talks_to_itself = "channel c; process p { either { send c } or { receive c } }";
    expect(on_program(talks_to_itself, "check"), 1, "deadlock");
}

#[test]
fn the_history_is_never_cut_and_is_kept_only_where_it_is_named() {
    let program = "channel c(bool); history 2;
        process p { loop { send c(true) } } process q { loop { r: receive c(_) } }";
    let check = |claim: &str| on_program(&format!("{program} check {claim};"), "check");
    expect(check("always len(history(c)) < 3"), 1, "outgrows the bound set by `history 2;`");
    expect(check("not always len(history(c)) < 3"), 1, "outgrows");
    expect(check("always q at r"), 0, "passed");
    expect(check("!(q taken r) && next always q taken r"), 0, "passed");
}

#[test]
fn what_has_no_value_is_a_fault() {
    let program = "process p { var l: list(0..1, 1); var x: 0..1 = any(0..1); l := [1] }";
    let with = |rest: &str| on_program(&format!("{program} {rest}"), "check");
    expect(with("check not always head(p.l) == 0;"), 1, "the list is empty");
    expect(with("check always (p.l != [] implies head(p.l) == 1);"), 0, "passed");
    expect(with("initially p.x > 1; check always false;"), 1, "no initial state");
    expect(with("initially 1 / p.x == 1;"), 1, "division by zero");
    expect(with("result p.l[1];"), 1, "index 1 is out of bounds");
}

#[test]
fn release_iff_and_via_mean_what_they_do_on_a_lasso() {
    const STATES: usize = 4;
    let mut answers = std::collections::BTreeSet::new();
    for seed in 0..40 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let back = rng.usize(..STATES);
        let [a, b, c] = [(); 3].map(|()| [(); STATES].map(|()| rng.u8(..5) < 3));
        // Every state that a run from `from` visits, in order.
        let run = |from: usize| (from..STATES).chain(back..STATES);
        let releases = run(0).find(|&at| a[at] || !b[at]).is_none_or(|at| b[at]);
        let until = |from| run(from).find(|&at| c[at] || !b[at]).is_some_and(|at| c[at]);
        let claims = [
            ("a release b", releases),
            ("!(a release b)", !releases),
            ("a leads_to c via b", run(0).all(|at| !a[at] || until(at))),
            ("eventually (a iff b)", run(0).any(|at| a[at] == b[at])),
            ("(always a) iff b until c", run(0).all(|at| a[at]) == until(0)),
            ("c iff a release b", c[0] == releases),
            ("a implies b iff c", !a[0] || b[0] == c[0]),
        ];
        let mut text = format!(
            "process p {{ var i: 0..3; loop {{ i := if i == 3 {{ {back} }} else {{ i + 1 }} }} }}
             property a = {a:?}[p.i]; property b = {b:?}[p.i]; property c = {c:?}[p.i];"
        );
        text.extend(claims.iter().map(|(claim, _)| format!("check {claim};")));
        let report = on_program(&text, "check --format json").json();
        for (at, (claim, holds)) in claims.into_iter().enumerate() {
            let expected = if holds { "pass" } else { "fail" };
            assert_eq!(report["checks"][at]["status"], expected, "{claim} in {text}");
            answers.insert((claim, holds));
        }
    }
    assert_eq!(answers.len(), 14, "{answers:?}");
}

#[test]
fn the_words_of_connectives_are_still_names() {
    let program = "const via = true; channel iff;
        process release { var release: bool; release: send iff; via: release := via iff true }
        server q { receive iff }
        check release.release release !(release at via && release.release);
        check release at release leads_to release.release via via;
        check (always via) iff at release;";
    expect(on_program(program, "check"), 0, "3 passed");
}

#[test]
fn run_prints_results_or_final_states() {
    let program = "const N = 1; process p { var x: 0..N; var a: [bool; 2] = true;
        x := any(0..N); loop { a[1] := false; break } }";
    let states = "p.x = 0, p.a = [true, false]\np.x = 1, p.a = [true, false]\n";
    assert_eq!(on_program(program, "run").stdout, states);
    assert_eq!(on_program(&format!("{program} result -p.x;"), "run -D N=2").stdout, "-2\n-1\n0\n");
    let lists = "process p { var l: list(0..1, 2) = any(list(0..1, 2)); } result p.l;";
    assert_eq!(on_program(lists, "run").stdout, "[0, 0]\n[0, 1]\n[0]\n[1, 0]\n[1, 1]\n[1]\n[]\n");
}

#[test]
fn a_model_refutes_an_imported_program() {
    let program = "process p { var x: 0..1; x := any(0..1) } result p.x;";
    let model = "import \"a.cimp\"; def zero() -> 0..1 { 0 } check a refines zero;";
    expect(on_files(&[("a.cimp", program), ("m.cpl", model)], "check m.cpl"), 1, "x: 0 -> 1");
}

#[test]
fn bad_input_is_refused_at_its_place() {
    let deep = format!("process p {{ assert {}", "(".repeat(100_000));
    let blocks = format!("process p {{ {}", "loop {".repeat(100_000));
    let equivalences = format!("process p {{}} check {} next true;", "true iff ".repeat(60));
    let doubling = (1..40).map(|n| format!("property a{n} = a{0} && a{0};", n - 1));
    let doubling = format!("process p {{}} property a0 = true; {}", String::from_iter(doubling));
    for (text, message) in [
        ("", "the file has no process"),
        ("process p { send c }", "no channel is named `c`"),
        ("channel c(bool); process p { send c(1) }", "expected a `bool`, found a number"),
        ("channel c(bool); process p { send c }", "`c` takes 1 value, but has 0"),
        ("channel c -> bool; process p { respond c }", "`c` needs an answer"),
        ("process p { loop {} }", "this block needs a command"),
        ("process p { atomic { l: skip } }", "inside a step"),
        ("process p { atomic { loop { skip } } }", "cannot hold a loop"),
        ("process p { var x: bool; } process q { await p.x }", "only its own variables"),
        ("process p { await always true }", "found a temporal formula"),
        ("process p { var x: 0..1 = any(0..2); }", "not all of these values fit"),
        ("process p { var x: bool; } check always x;", "name its process: `p.x`"),
        ("process p { l: skip } check p at m;", "`p` has no label `m`"),
        ("process p {} check history() == [];", "the history has no bound"),
        ("process p {} check safe under tso;", "share no memory"),
        ("process p {} check always true && false;", "it is unclear"),
        ("process p {} check always true release false;", "it is unclear"),
        ("process p {} check true until true via true;", "found `via`"),
        ("process p {} check 1 iff 1;", "expected a `bool`"),
        ("process p { await true release true }", "found a temporal formula"),
        (&equivalences, "more than 1000000 terms"),
        ("process p {} property a = a;", "`a` is not declared"),
        ("process p[i in 0..99999999] {}", "more than 1024 processes"),
        ("process p {} const A = 1 / 0;", "division by zero"),
        (&deep, "nested more than 1000 levels"),
        (&blocks, "nested more than 1000 levels"),
        (&doubling, "more than 1000000 terms"),
    ] {
        let output = on_program(text, "check");
        assert_contains(&output.stderr, "a.cimp");
        expect(output, 2, message);
    }
}
