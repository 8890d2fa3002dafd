//! Long traces are cheap, and keep within the limits.

use counterplay::{Checker, Ending, Model, Options, Verdict};

use crate::support::{assert_contains, on_model};

const COUNT: &str = "var n: 0..M = 0; while n < M { n := n + 1 }";

fn counter(rounds: u32, checks: &str) -> String {
    format!("const M = {rounds}; def p() {{ {COUNT} assert n != M }} def q() {{}} {checks}")
}

#[test]
fn a_report_that_folds_a_trace_needs_no_room_for_its_middle() {
    let model = counter(1_000_000, "check safe p;");
    for format in ["text", "junit", "github", "text --html a.html"] {
        let output = on_model(&model, &format!("check a.cpl --max-memory 100M --format {format}"));
        assert_eq!(output.status, 1);
        assert_contains(&output.stdout, "... 999,953 steps not shown ...");
        assert_contains(&output.stdout, " 1000000");
    }
}

#[test]
fn sarif_needs_no_room_for_the_middle_of_a_run_nor_for_a_pass() {
    let model = counter(1_000_000, "check safe p; check not safe p;");
    let log = on_model(&model, "check a.cpl --max-memory 100M --format sarif --stats").json();
    let run = &log["runs"][0];
    let steps =
        run["results"][0]["codeFlows"][0]["threadFlows"][0]["locations"].as_array().unwrap();
    let order = |at: usize| steps[at]["executionOrder"].as_u64().unwrap();
    assert_eq!([order(499), order(500), order(999)], [500, 999_504, 1_000_003]);
    assert_contains(&steps[999].to_string(), "fault: ");
    let passed = &run["properties"]["passed"][0];
    assert_eq!(passed["message"], "The claim is false, as `check not` expects.");
    assert!(passed["stats"].as_array().unwrap().iter().all(|cost| cost["name"] != "trace"));
}

#[test]
fn a_folded_trace_that_is_cut_says_so_and_keeps_its_fault() {
    let model =
        format!("const M = 300000; def p() {{ atomic {{ {COUNT} }}\nassert false }} check safe p;");
    let report =
        |format| on_model(&model, &format!("check a.cpl --max-memory 100M --format {format}"));
    let log = report("sarif").json();
    let result = &log["runs"][0]["results"][0];
    assert_contains(&result["message"].to_string(), "limit on memory");
    let last = &result["codeFlows"][0]["threadFlows"][0]["locations"][1]["location"];
    assert_contains(&last["message"].to_string(), "fault: ");
    assert_eq!(last["physicalLocation"]["region"]["startLine"], 2);
    assert_contains(&report("text").stdout, "fault: ");
}

#[test]
fn the_verdict_stands_where_a_trace_does_not_fit_and_the_next_check_has_room() {
    let model = counter(1_000_000, "check safe p; check not safe p; check safe q;");
    let output = on_model(&model, "check a.cpl --max-memory 100M --format json");
    let checks = &output.json()["checks"];
    for (at, status) in ["fail", "pass"].into_iter().enumerate() {
        assert_eq!(checks[at]["status"], status);
        assert_eq!(checks[at]["trace"]["ending"]["kind"], "cut_short");
        assert_eq!(checks[at]["trace"]["ending"]["limit"], "memory");
        assert_eq!(checks[at]["trace"]["events"][0]["notation"], "run");
    }
    assert_eq!(checks[2]["status"], "pass");
}

/// The system kills the child if its data passes the limit by much.
#[cfg(target_os = "linux")]
#[test]
fn every_format_of_every_kind_of_trace_keeps_within_memory() {
    use crate::support::{finish, folder};

    let calls = "def p(c: com) { for k in 1..150000 { c } } def q(c: com) {} check may p <= q;";
    let models = [
        format!("def p() {{ {COUNT} assert false }} check safe p;"),
        format!("def p() {{ atomic {{ {COUNT} }} await false }} check deadlock_free p;"),
        format!("def p() {{ loop {{ {COUNT} }} }} check terminates p;"),
        format!("def p() {{ var x: bool; {COUNT} x := true }} check p satisfies always !x;"),
        format!(
            "def p() {{ var x: bool; parallel {{ x := true; {COUNT} assert false }} || {{}} }} check safe p;"
        ),
        calls.to_owned(),
    ];
    for model in models {
        let folder = folder(&[("a.cpl", &format!("const M = 400000; {model}"))]);
        for format in ["text --html a.html", "json", "sarif"] {
            let script = format!(
                "ulimit -d 131072 && exec \"$0\" check a.cpl --jobs 1 --max-memory 64M --format {format}"
            );
            let mut shell = std::process::Command::new("sh");
            shell.current_dir(&folder).args(["-c", &script, env!("CARGO_BIN_EXE_counterplay")]);
            assert_eq!(finish(&mut shell).status, 1, "{format}: {model}");
        }
    }
}

#[test]
fn json_and_the_library_give_every_step() {
    let text = counter(10_000, "check not safe p;");
    let json = on_model(&text, "check a.cpl --format json").json();
    assert_eq!(json["checks"][0]["trace"]["events"].as_array().unwrap().len(), 10_002);
    let model = Model::parse("a.cpl", &text).unwrap();
    let outcome = Checker::new(&model, &Options::default()).check(&model.checks()[0]);
    let Verdict::Refuted(example) = outcome.verdict else { panic!("{outcome}") };
    assert_eq!(example.trace.events.len(), 10_002);
    assert!(matches!(example.trace.ending, Ending::Fault { .. }));
}

#[test]
fn a_long_indivisible_step_is_folded_too() {
    let model =
        format!("const M = 1000; def p() {{ atomic {{ {COUNT} }} assert false }} check safe p;");
    let report = on_model(&model, "check a.cpl").stdout;
    assert_contains(&report, " effects ...");
    assert_contains(&report, "n: 999 -> 1000");
    assert!(report.lines().count() < 60, "{report}");
    let log = on_model(&model, "check a.cpl --format sarif").stdout;
    assert_contains(&log, " effects ...");
    assert_contains(&log, "n: 999 -> 1000");
}

#[test]
fn a_check_not_that_passes_has_a_trace_only_where_it_is_shown() {
    let programs =
        "def p(c: com) { c } def q(c: com) {} def bad() { var x: bool; x := true; assert !x }
        def set() { var x: bool; x := true }";
    for claim in ["safe bad", "p == q", "set satisfies always !x", "p matches c.run c.run"] {
        let model = format!("{programs} check not {claim};");
        let report = |flags: &str| {
            let output = on_model(&model, &format!("check a.cpl --stats {flags}"));
            assert_eq!(output.status, 0, "{output:#?}");
            output.stdout
        };
        for format in ["text", "github", "junit"] {
            assert!(!report(&format!("--format {format}")).contains("  trace"), "{claim}");
        }
        assert_contains(&report("--html a.html"), "  trace");
        assert_contains(&report("--format json"), r#""events":[{"#);
    }
    let faulted = on_model(&format!("{programs} check not terminates bad;"), "check a.cpl");
    assert_contains(&faulted.stdout, "x: false -> true");
}
