//! Which programs keep their symmetry, what `--stats` says of those that do not, and traces at sizes
//! that only a reduced search reaches.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::{ROOT, assert_contains, command, finish, on_model};

/// Four threads that repeat `body`, which stands on line 4.
fn repeating(cells: &str, body: &str, formula: &str) -> String {
    format!(
        "const N = 4;\ndef a() {{ {cells}\n  parallel i in 0..N-1 {{ loop {{\n{body}\n  }} }} }}\n\
         check a satisfies {formula} under fair;\n"
    )
}

/// The statistics of the first search, of a check that must pass.
fn search(model: &str) -> Value {
    let output = on_model(model, "check a.cpl --stats --format json");
    assert_eq!(output.status, 0, "{model}\n{output:#?}");
    output.json()["checks"][0]["stats"][0].clone()
}

fn symmetries(stats: &Value) -> Vec<&str> {
    let reductions = stats["reductions"].as_array().unwrap().iter();
    reductions.filter_map(|used| used.as_str()?.strip_prefix("symmetry of ")).collect()
}

#[test]
fn symmetry_survives_offsets_packing_scans_and_entry_stores() {
    let programs = [
        ("var owner: 0..N;", "owner := i + 1; if owner == i + 1 { owner := 0 }"),
        (
            "var word: 0..2 * N - 1; var bit: [0..1; N];",
            "let old = swap(word, 2 * i + bit[i]); bit[old / 2] := 1 - old % 2",
        ),
        (
            "var word: 0..2 * (N + 1) - 1;",
            "atomic { word := (1 - word / (N + 1)) * (N + 1) + i } if word % (N + 1) == i { fence }",
        ),
        ("var log: [[bool; 2]; N];", "for k in 0..1 { log[i][k] := !log[i][1 - k] }"),
        (
            "var up: [bool; N];",
            "up[i] := true; atomic { for j in 0..N-1 { if up[j] && j != i { up[i] := false; break } } }",
        ),
        (
            "var next: [0..N-1; N]; for j in 0..N-1 { next[j] := (j + 1) % N }",
            "atomic { next[i] := next[next[i]] }",
        ),
    ];
    for (cells, body) in programs {
        let stats = search(&repeating(cells, body, "always true"));
        assert!(symmetries(&stats).contains(&"4 threads"), "{body}: {stats:#}");
        assert_eq!(stats["asymmetries"], Value::Null, "{body}");
    }
}

#[test]
fn a_formula_keeps_the_threads_that_it_does_not_tell_apart() {
    for (formula, expected) in [
        ("always (threads_at(inside) <= N)", &["4 threads"][..]),
        ("always eventually (tail < N || tail == N)", &["4 threads"]),
        ("forall i: always eventually i at inside", &["3 threads"]),
        ("2 at inside leads_to !(2 at inside)", &["3 threads"]),
        ("exists i: always eventually i at inside", &[]),
    ] {
        let stats =
            search(&repeating("var tail: 0..N = N;", "inside: tail := i; tail := N", formula));
        let output = format!("{formula}: {stats:#}");
        assert_eq!(symmetries(&stats), expected, "{output}");
    }
}

#[test]
fn stats_name_the_line_that_tells_threads_apart() {
    let cells = "var up: [bool; N];";
    for (body, left, words) in [
        ("up[i] := true; for j in 0..N-1 { if up[j] { up[i] := false } }", &[][..], "broken"),
        ("up[i] := !up[(i + 1) % N]", &[], "broken"),
        ("if i < 2 { up[i] := !up[i] } else { fence }", &["2 threads", "2 threads"], "limited"),
    ] {
        let model = repeating(cells, body, "always true");
        let stats = search(&model);
        assert_eq!(symmetries(&stats), left, "{body}");
        assert_eq!(stats["asymmetries"][0]["line"], json!(4), "{body}: {stats:#}");
        let text = on_model(&model, "check a.cpl --stats").stdout;
        assert_contains(&text, &format!("symmetry is {words} at line 4"));
    }
}

#[test]
fn the_standard_checks_of_a_lock_take_few_states_with_many_threads() {
    for (lock, threads) in [("tas", 32), ("ticket", 8), ("futex", 6), ("mcs", 5), ("clh", 7)] {
        let arguments = format!("check specs/mutex/{lock}.cpl -D N={threads} --max-states 50000");
        let output = finish(&mut command(ROOT, &arguments));
        assert_eq!(output.status, 0, "{output:#?}");
    }
}

#[test]
fn a_fair_cycle_of_many_threads_has_a_step_of_each() {
    let model = "import \"std:mutex/tas.cpl\"; check tas satisfies starvation_freedom under fair;";
    let output = on_model(model, "check a.cpl -D N=16 --format json");
    assert_eq!(output.status, 1, "{output:#?}");
    let trace = &output.json()["checks"][0]["trace"];
    let name = |step: &Value| {
        trace["threads"][step["thread"].as_u64().unwrap() as usize].as_str().unwrap().to_owned()
    };
    let stepping =
        BTreeSet::from_iter(trace["ending"]["steps"].as_array().unwrap().iter().map(name));
    assert_eq!(stepping, (0..16).map(|index| format!("thread {index}")).collect());
}
