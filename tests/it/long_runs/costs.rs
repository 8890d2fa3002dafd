//! Work that a check must not do, and what it says of the work that it did.

use counterplay::{Checker, Ending, Model, Options, Outcome, Status, Verdict};

use crate::support::{assert_contains, on_files};

fn outcome(model: &str, claim: &str) -> Outcome {
    let model = Model::parse("a.cpl", model).unwrap();
    Checker::new(&model, &Options::default().stats(true).max_states(500_000)).claim(claim).unwrap()
}

/// An `either` of so many rules, in which `K` stands for the rule's number.
fn either(count: u32, rule: &str) -> String {
    let rules: Vec<String> = (0..count).map(|k| rule.replace('K', &k.to_string())).collect();
    format!("either {{ {} }}", rules.join(" } or { "))
}

#[test]
fn a_loop_over_rules_has_a_state_for_each_store() {
    for body in [
        either(250, "atomic { if x == K { x := K + 1 } }"),
        either(250, "atomic { await x == K; x := K + 1 }"),
        either(250, "atomic { await x == K; x := K + 1 }") + " or { skip }",
        "let k = any(0..249); atomic { if x == k { x := k + 1 } }".to_owned(),
        "let j = any(0..24); let k = any(0..9); atomic { if x == 10 * j + k { x := x + 1 } }"
            .to_owned(),
    ] {
        let model = |end: &str| {
            format!(
                "def p() {{ var x: 0..250; parallel {{ parallel i in 0..2 {{ loop {{ {body} }} }} }} || {{ {end} }} }}"
            )
        };
        let safe = outcome(&model("skip"), "safe p");
        assert!(safe.status() == Status::Pass && safe.states < 260, "{safe}");
        assert_eq!(outcome(&model("assert x < 250"), "safe p").status(), Status::Fail);
    }
}

#[test]
fn a_temporal_claim_about_rules_is_as_cheap() {
    let rules = either(250, "atomic { if x == K { x := K + 1 } }");
    let model = format!("def p() {{ var x: 0..250; parallel i in 0..2 {{ loop {{ {rules} }} }} }}");
    let bounded = outcome(&model, "p satisfies always x <= 250");
    assert!(bounded.status() == Status::Pass && bounded.states < 260, "{bounded}");
    assert_eq!(outcome(&model, "p satisfies always x < 250").status(), Status::Fail);
}

#[test]
fn nested_choices_and_guarded_rules_are_as_cheap() {
    let rules = || (0..40).map(|k| format!("atomic {{ if x == {k} {{ x := {k} + 1 }} }}"));
    for body in [
        Vec::from_iter(rules().map(|rule| format!("if any(bool) {{ {rule} }}"))).join(" else "),
        rules()
            .fold("skip".to_owned(), |rest, rule| format!("either {{ {rule} }} or {{ {rest} }}")),
        either(40, "atomic { await x == K; x := K + 1 }"),
    ] {
        let model =
            format!("def p() {{ var x: 0..40; parallel i in 0..1 {{ loop {{ {body} }} }} }}");
        for claim in ["safe p", "p satisfies always x <= 40"] {
            let outcome = outcome(&model, claim);
            assert!(outcome.status() == Status::Pass && outcome.states < 50, "{outcome}");
        }
        // Where every rule is blocked, a thread can still choose.
        let broken = outcome(&model, "p satisfies always x < 40");
        let Verdict::Refuted(example) = &broken.verdict else { panic!("{broken}") };
        assert_eq!(example.trace.ending, Ending::Stop);
    }
}

/// Working the choice out for each value of `x` would take 2^16 * 5000 runs.
#[test]
fn a_wide_choice_is_worked_out_once() {
    let model = "def p() { var x: 0..4999;
        parallel { let a = any(0..255); let b = any(0..255); let less = a < b; atomic { if less && x > 0 { x := x - 1 } } }
              || { loop { atomic { x := (x + 1) % 5000 } } } }";
    assert_eq!(outcome(model, "safe p").status(), Status::Pass);
}

#[test]
fn rules_that_read_different_cells_need_no_memory_for_each_store() {
    let model = "def p() { var a: [bool; 16]; parallel { loop { let i = any(0..15); atomic { a[i] := !a[i] } } } || {} }
        check safe p;";
    let output = on_files(&[("a.cpl", model)], "check a.cpl --jobs 1 --max-memory 48M");
    assert_eq!(output.status, 0, "{output:#?}");
}

#[test]
fn a_thread_is_bound_by_the_await_that_it_has_chosen() {
    let rules = either(10, "await x == K");
    let text = format!("def p() {{ var x: 0..9; parallel {{ x := 1; {rules} }} || {{}} }}");
    let model = Model::parse("a.cpl", &text).unwrap();
    let mut checker = Checker::new(&model, &Options::default());
    checker.assert("safe p");
    let report = checker.claim("deadlock_free p").unwrap().to_string();
    assert_contains(&report, "takes branch 1");
    assert_contains(&report, "waits for ever");
}

#[test]
fn next_and_labels_see_a_choice_where_it_is_written() {
    let program = |body: &str| format!("def p() {{ var x: 0..10; parallel {{ {body} }} || {{}} }}");
    // Starting the threads, the choice and the write are three steps.
    let writes = program(&either(10, "x := K + 1"));
    assert_eq!(outcome(&writes, "p satisfies next next x == 0").status(), Status::Pass);
    assert_eq!(outcome(&writes, "p satisfies next next next x > 0").status(), Status::Pass);
    let labelled = program(&format!("x := 1; {}", either(10, "rule: x := 2")));
    let claim = "p satisfies always (x == 1 implies at rule)";
    assert_eq!(outcome(&labelled, claim).status(), Status::Pass);
}

#[test]
fn a_nested_block_needs_a_cycle_search_only_inside_a_loop() {
    let block = "parallel i in 1..2 { x := i; x := 0 }";
    for (thread, status, searched) in [
        (block.to_owned(), Status::Pass, false),
        (format!("for k in 1..3 {{ {block} }}"), Status::Pass, false),
        (format!("parallel {{ {block} }} || {{ x := 1 }}"), Status::Pass, false),
        (format!("loop {{ {block} }}"), Status::Fail, true),
        (format!("loop {{ parallel {{ {block} }} || {{}} }}"), Status::Fail, true),
    ] {
        let model = format!("def p() {{ var x: 0..2; parallel {{ x := 1 }} || {{ {thread} }} }}");
        let outcome = outcome(&model, "terminates p under fair, tso");
        let has_search = outcome.costs.iter().any(|cost| cost.name == "cycle search");
        assert_eq!((outcome.status(), has_search), (status, searched), "{thread}");
    }
}

#[test]
fn a_line_of_another_file_is_cited_with_that_file() {
    let large = "def large() { var x: [0..999; 2]; parallel i in 0..1 { loop { x[i] := (x[i] + x[1 - i] + 1) % 1000 } } }";
    let check = "def a() { large() } check safe a;";
    for (model, place) in [
        (format!("import \"b.cpl\";\n{check}"), "b.cpl:1"),
        (format!("{large}\n{check}"), "line 1"),
    ] {
        let files = [("a.cpl", model.as_str()), ("b.cpl", large)];
        let report = on_files(&files, "check a.cpl --max-states 50000 --stats").stdout;
        assert_contains(&report.replace("\n ", ""), &format!("threads at {place}."));
        assert_contains(&report, &format!("threads, {place} "));
    }
}

#[test]
fn a_check_of_another_model_gets_no_verdict() {
    let load = |body: &str| {
        let text = format!("def a() {{ {body} }} def b() {{}} check safe a; check a == b;");
        Model::parse("a.cpl", &text).unwrap()
    };
    let (good, bad) = (load("skip"), load("assert false"));
    let mut checker = Checker::new(&good, &Options::default());
    checker.assert("safe a");
    for check in bad.checks() {
        let outcome = checker.check(check);
        assert_eq!(outcome.status(), Status::Unknown);
        assert_contains(&outcome.to_string(), "another");
    }
    assert!(checker.witness(&bad.checks()[1]).is_err());
    assert_eq!(checker.check(&good.checks()[0].clone()).status(), Status::Pass);
}

#[test]
fn a_cycle_goes_once_round_each_branch_that_it_needs() {
    let model = "def petals() {
        var s: 0..5 = 0;
        loop { either { s := 1; s := 2 } or { s := 3; s := 4 } s := 0 }
    }";
    let claim = "petals satisfies (eventually always s != 2) || (eventually always s != 4)";
    let outcome = outcome(model, claim);
    let Verdict::Refuted(example) = &outcome.verdict else { panic!("{outcome}") };
    assert!(
        matches!(&example.trace.ending, Ending::Cycle { steps, .. } if steps.len() == 8),
        "{outcome}"
    );
}
