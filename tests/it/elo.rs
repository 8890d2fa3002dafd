//! Elo programs through the binary.

use crate::support::{Output, ROOT, assert_contains, command, finish, on_files, on_model};

fn shipped(arguments: &str) -> Output {
    finish(&mut command(ROOT, arguments))
}

fn on_program(text: &str, arguments: &str) -> Output {
    on_files(&[("p.elo", text)], arguments)
}

#[test]
fn the_shipped_programs_pass() {
    for file in ["fibonacci.elo", "producer_consumer.elo", "buffer.elo", "buffers.cpl"] {
        let output = shipped(&format!("check specs/elo/{file}"));
        assert_eq!(output.status, 0, "{output:#?}");
    }
    assert_eq!(shipped("run specs/elo/fibonacci.elo").stdout, "55\n");
    assert_eq!(shipped("run examples/elo/lost_update.elo").stdout, "1\n2\n");
}

#[test]
fn a_broken_boundary_is_an_error_at_its_line_and_a_race_with_the_flag() {
    for (name, refused, accesses) in [
        ("spawn_boundary", 3, [3, 5]),
        ("initializer_boundary", 3, [6, 8]),
        ("acquire_boundary", 5, [7, 9]),
        ("escaping_result", 3, [6, 8]),
    ] {
        let output = shipped(&format!("check examples/elo/{name}.elo"));
        assert_eq!(output.status, 2, "{output:#?}");
        assert_contains(&output.stderr, &format!("{name}.elo:{refused}:"));

        let output = shipped(&format!("check examples/elo/{name}.elo --no-boundaries"));
        assert_eq!(output.status, 1, "{output:#?}");
        let report = Vec::from_iter(output.stdout.split_whitespace()).join(" ");
        assert_contains(&report, "data race: main writes `cell`");
        accesses.iter().for_each(|line| assert_contains(&report, &format!("` at line {line}")));
    }
}

#[test]
fn a_deadlock_says_what_each_thread_waits_for() {
    for (name, parts) in [
        ("lock_order", ["main holds right", "thread 1 holds left"]),
        ("after_you", ["await (!t == 1)", "await (!t == 2)"]),
    ] {
        let arguments = format!("check examples/elo/{name}.elo");
        let report = shipped(&format!("{arguments} --format json")).json();
        assert_eq!([0, 1].map(|at| &report["checks"][at]["status"]), ["pass", "fail"]);
        let text = shipped(&arguments).stdout;
        parts.iter().for_each(|part| assert_contains(&text, part));
    }
}

#[test]
fn a_refuted_comparison_is_traced_through_the_elo_file() {
    let output = shipped("check examples/elo/counts_twice.cpl");
    assert_eq!(output.status, 1, "{output:#?}");
    assert_contains(&output.stdout, "in examples/elo/lost_update.elo");
    assert_contains(&output.stdout, "n: 1 -> 1");
}

#[test]
fn an_await_in_a_function_is_refused_before_any_search() {
    let text = "let m : x&Nat = new x&Nat 0 in
        let k = acquire m (λ n . new x&(Unit -> Unit) (λ u : Unit . await n)) in
        acquire k (λ f . f(unit))";
    let output = on_program(text, "check p.elo");
    assert_eq!((output.status, &*output.stdout), (2, ""));
    assert_contains(&output.stderr, "p.elo:2:69");
}

#[test]
fn a_missing_semicolon_is_pointed_out() {
    let output = on_program("let a = new w&Nat 0 in\na := 1\na := 2", "check p.elo");
    assert_eq!(output.status, 2);
    assert_contains(&output.stderr, "`;`");
    assert_contains(&output.stderr, "p.elo:2:");
}

#[test]
fn the_flag_needs_an_elo_file() {
    for verb in ["check a.cpl", "run a.cpl", "model a.cpl main"] {
        let output = on_model("def main() {} check safe main;", &format!("{verb} --no-boundaries"));
        assert_eq!(output.status, 2, "{output:#?}");
        assert_contains(&output.stderr, "no `.elo` file was read");
    }
    let files = [
        ("a.cpl", "import \"2-way.elo\"; check not safe _2_way;"),
        ("b.cpl", "def main() {} check safe main;"),
        ("2-way.elo", "let a = new w&Nat 0 in spawn a := 1 end; !a"),
    ];
    assert_eq!(on_files(&files, "check a.cpl b.cpl --no-boundaries").status, 0);
    assert_eq!(on_files(&files, "check a.cpl b.cpl").status, 2);
}

#[test]
fn only_strong_fairness_wins_a_contended_monitor() {
    let polls = "let m = new x&w&Nat (new w&Nat 0) in
        spawn acquire m (\\n. n := 1) end;
        while acquire m (\\n. !n == 0) do unit end";
    let waits = "let m = new x&w&Nat (new w&Nat 0) in
        spawn acquire m (\\n. n := 1) end;
        acquire m (\\n. await !n)";
    let model = "import \"polls.elo\"; import \"waits.elo\";
        check terminates waits;
        check not terminates polls under fair;
        check terminates polls under strong_fair;";
    let files = [("a.cpl", model), ("polls.elo", polls), ("waits.elo", waits)];
    let output = on_files(&files, "check a.cpl");
    assert_eq!(output.status, 0, "{output:#?}");
}

#[test]
fn endless_growth_is_unknown() {
    for text in [
        "let i = new w&Nat 0 in while 1 do i := !i + 1 end",
        "function f(n : Nat) : Nat 1 + f(n) end f(0)",
        "let m = new x&Nat 0 in while 1 do spawn acquire m (\\n. await n) end end",
    ] {
        let output = on_program(text, "check p.elo --max-states 30");
        assert_eq!(output.status, 3, "{output:#?}");
    }
}

#[test]
fn depth_is_limited_and_length_is_not() {
    for piece in
        ["(", "!", "1 + ", "spawn ", "\\a : Nat . ", "not ", "let a = ", "f(1)(", "f ", "f !"]
    {
        let output = on_program(&piece.repeat(100_000), "check p.elo");
        assert_eq!(output.status, 2, "{piece}");
        assert_contains(&output.stderr, "nested more than 1000 levels");
    }
    let long = format!("let a = 0 in\n{}a", "let a = a + 1 in unit;\n".repeat(10_000));
    assert_eq!(on_program(&long, "run p.elo").stdout, "10000\n");
}
