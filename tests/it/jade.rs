//! Jade programs, through the binary.

use crate::support::{Output, ROOT, assert_contains, command, finish, on_files};

fn shipped(arguments: &str) -> Output {
    finish(&mut command(ROOT, arguments))
}

fn on_program(text: &str, arguments: &str) -> Output {
    on_files(&[("a.jade", text)], &format!("{arguments} a.jade"))
}

fn statuses(output: &Output) -> Vec<String> {
    let checks = output.json()["checks"].as_array().unwrap().clone();
    checks.iter().map(|check| check["status"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn the_examples_pass_and_each_with_cont_gains_concurrency() {
    for (name, result, at_once, chain, pairs) in [
        ("aliased", 60, 1, 2, 0),
        ("distinct", 31, 2, 1, 1),
        ("boundaries", 37, 1, 3, 0),
        ("deferred", 37, 2, 3, 1),
        ("completed", 37, 2, 2, 3),
        ("nested", 14, 6, 4, 21),
    ] {
        let on = |verb: &str| shipped(&format!("{verb} specs/jade/{name}.jade"));
        assert_eq!(statuses(&on("check --format json")), ["pass", "pass"], "{name}");
        assert_eq!(on("run").stdout, format!("{result}\n"));
        let figures = format!(
            "most at once: {at_once}\nlongest chain: {chain}\npairs that can overlap: {pairs}\n"
        );
        assert_contains(&on("tasks").stdout, &figures);
    }
}

#[test]
fn the_graph_is_drawn_in_dot() {
    let drawn = shipped("tasks specs/jade/completed.jade --format dot").stdout;
    for part in
        ["p2 [label=\"task2.1, line 8\"", "p1 -> p3 [label=\"x\"];", "p0 -> p4 [style=dashed];"]
    {
        assert_contains(&drawn, part);
    }
}

#[test]
fn an_undeclared_access_is_shown_at_its_line_with_its_declaration() {
    for verb in ["check", "run", "tasks"] {
        let output = shipped(&format!("{verb} examples/jade/undeclared.jade"));
        assert_eq!(output.status, 1);
        let said =
            (output.stdout + &output.stderr).split_whitespace().collect::<Vec<_>>().join(" ");
        for part in
            ["undeclared read of `*x`", "add `rd(x);` to the `withonly` on line 3", "*x := *x + 1"]
        {
            assert_contains(&said, part);
        }
    }
}

#[test]
fn equality_is_decided_for_errors_and_endless_runs() {
    for (name, expected) in
        [("undeclared", "pass"), ("hidden_error", "fail"), ("hidden_loop", "fail")]
    {
        let output = shipped(&format!("check examples/jade/{name}.jade --format json"));
        assert_eq!(statuses(&output), ["fail", expected], "{name}");
    }
    let endless =
        on_program("withonly {} do () { while (1) {} }; result(1)", "check --format json");
    assert_eq!(statuses(&endless), ["pass", "pass"]);
    for unbounded in ["i := 0; while (1) { i := i + 1 }", "x := 0; while (1) { x := sh(x) }"] {
        for verb in ["check", "run", "tasks"] {
            assert_eq!(on_program(unbounded, &format!("{verb} --max-states 50")).status, 3);
        }
    }
    let crowd = "while (1) { withonly {} do () { while (1) {} } }";
    assert_eq!(on_program(crowd, "check --max-states 50").status, 3);
}

/// Sixteen tasks, each with an object `x` of its own and a deferred claim on `sum`, and then `last`.
fn sixteen_tasks(body: &str, last: &str) -> String {
    let task = |n| {
        format!(
            "x := sh(0); x{n} := x; withonly {{ rd_wr(x); df_rd_wr(sum) }} do (x, sum) {{ {body} }};\n"
        )
    };
    let names = Vec::from_iter((0..16).map(|n| format!("x{n}")));
    format!(
        "sum := sh(0);\n{}{last}\nwith {{ rd(sum, {}) }} cont; result(*sum + *{})",
        String::from_iter((0..16).map(task)),
        names.join(", "),
        names.join(" + *")
    )
}

#[test]
fn many_tasks_need_few_states() {
    let count = "i := 0; while (i < 3) { *x := *x + 1; i := i + 1 }";
    for (body, result) in [
        ("*x := *x + 1", 16),
        (count, 48),
        ("*x := 1; with { rd_wr(sum) } cont; *sum := 2 * *sum + *x", 65_535 + 16),
        (
            &format!(
                "y := sh(0); withonly {{ rd_wr(x) }} do (x) {{ {count} }}; withonly {{ wr(y) }} do (y) {{ *y := 2 }}; with {{ rd(y) }} cont; *x := *x * *y"
            ),
            96,
        ),
    ] {
        let text = sixteen_tasks(body, "");
        let output = on_program(&text, "check --max-states 2000 --format json");
        assert_eq!(statuses(&output), ["pass", "pass"], "{body}");
        assert_eq!(on_program(&text, "run --max-states 2000").stdout, format!("{result}\n"));
    }
}

#[test]
fn tasks_that_loop_do_not_pile_up() {
    let text = "i := 0; while i < 100 { x := sh(0);
        withonly { rd_wr(x); } do (x) { k := 0; while k < 100 { *x := *x + 1; k := k + 1 } };
        i := i + 1 }";
    let output = on_program(text, "check --format json --max-memory 64M");
    assert_eq!(statuses(&output), ["pass", "pass"]);
    assert!(output.json()["checks"][0]["states"].as_u64().unwrap() < 2000);
}

#[test]
fn without_reductions_every_schedule_is_searched() {
    let text = sixteen_tasks("*x := 1", "");
    let output = on_program(&text, "check --max-states 2000 --no-reduce --format json");
    assert_eq!(statuses(&output), ["unknown", "unknown"]);
    assert_eq!(shipped("check specs/jade --no-reduce").status, 0);
}

#[test]
fn one_error_is_found_among_many_tasks() {
    let errs = "withonly {} do (sum) { *sum := 1 };";
    for (body, last, expected) in [
        ("*x := 1; *x := 2", errs, ["fail", "pass"]),
        ("while (1) { *x := 1 - *x }", errs, ["fail", "fail"]),
        ("while (1) { *x := 1 - *x }", "", ["pass", "pass"]),
    ] {
        let text = sixteen_tasks(body, last);
        assert_eq!(statuses(&on_program(&text, "check --max-states 5000 --format json")), expected);
        if !last.is_empty() {
            assert_contains(&on_program(&text, "check").stdout, "undeclared write");
        }
    }
}

#[test]
fn a_small_program_gets_a_shortest_trace() {
    let text = "x := sh(0);
        withonly { wr(x) } do (x) { *x := 41; *x := 42 };
        withonly {} do (x) { *x := 1 }";
    let report = on_program(text, "check").stdout;
    assert_contains(&report, "undeclared write");
    assert!(!report.contains("41"), "{report}");
}

#[test]
fn each_broken_rule_is_named() {
    for (text, problem) in [
        ("x := sh(0); result(*x)", "put `with { rd(x); } cont;` first"),
        ("x := sh(0); with { no_wr(x) } cont; *x := 1", "which `no_wr(x)` gave up"),
        ("x := sh(0); withonly { rd(x) } do (x) { with { wr(x) } cont }", "add `df_wr(x);`"),
        ("x := sh(0); withonly { wr(x) } do () { *x := 1 }", "`x` has no value"),
        ("p := pr(0); withonly {} do (p) {}", "private object"),
        ("p := pr(0); x := sh(p)", "private object"),
        ("p := pr(0); with { rd(p) } cont", "no shared object"),
        ("x := sh(0); rd(x)", "a declaration belongs"),
        ("with { with {} cont } cont", "cannot hold"),
        ("x := sh(0); result(x)", "is a reference"),
        ("x := 1; *x := 1", "is a number"),
        ("if (2) {}", "must be 0 or 1"),
        ("result(9223372036854775807 + 1)", "overflows"),
        ("result(1 / 0)", "divided"),
    ] {
        let output = on_program(text, "tasks");
        assert_eq!(output.status, 1, "{text}");
        assert_contains(&output.stderr, problem);
    }
}

#[test]
fn the_spellings_of_the_paper_and_of_c_are_read() {
    for (text, result) in [
        ("x := sh(2); with {im_rd(x); im_wr(x);} cont; *x := *x × 3 − 1; result(*x);", "5"),
        ("x = sh(2); with { rd_wr(x) } cont; *x = *x * *x; result *x", "4"),
        ("p := pr(1); q := pr(p); **q := 8; result(*p + is_pr(q) + is_sh(q) + is_sh(3))", "9"),
        ("if (1 = 2) {n := 1} else if (2 == 2 && !(1 ≥ 2)) {n := -2} else {ε} result(n)", "-2"),
        ("x := sh(1); with { if (1) { rd(x); df_rd(x); no_rd(x) } } cont; result(*x)", "1"),
    ] {
        assert_eq!(on_program(text, "run").stdout, format!("{result}\n"), "{text}");
    }
}

#[test]
fn bad_text_is_an_error_with_its_place() {
    let chains = "(".repeat(900) + "1" + &("+1".repeat(90) + ")").repeat(900);
    for (text, problem) in [
        ("x := 1\ny := 2".to_owned(), "a.jade:1:6"),
        ("x := f(1)".into(), "no functions"),
        ("withonly {} do () { result(1) }".into(), "last statement"),
        ("with { df_rs(x) } cont".into(), "did you mean `df_rd`?"),
        ("// nothing".into(), "empty"),
        (format!("result {}", "(".repeat(100_000)), "nested"),
        ("{".repeat(100_000), "nested"),
        (format!("result {chains}"), "nested"),
    ] {
        let output = on_program(&text, "check");
        assert_eq!(output.status, 2);
        assert_contains(&output.stderr, problem);
    }
}

#[test]
fn the_manual_shows_real_output() {
    let page =
        std::fs::read_to_string(format!("{ROOT}/docs/jade.md")).unwrap().replace("\r\n", "\n");
    assert_contains(&page, &shipped("tasks specs/jade/completed.jade").stdout);
}
