//! `counterplay litmus`.

mod herd7;

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use crate::support::{Output, ROOT, assert_contains, command, finish, folder, on_files};

const MODELS: [&str; 5] = ["sc", "tso", "pso", "ra", "coherence"];
const SB: &str = "LISA SB\n{ }\nP0 | P1 ;\nw[] x 1 | w[] y 1 ;\nr[] r1 y | r[] r2 x ;
exists (0:r1=0 /\\ 1:r2=0)\n";
const SPIN: &str = "LISA spin\n{ }\nP0 | P1 ;\nL: r[] r1 x | w[] x 1 ;\nmov r2 (eq r1 0) | ;
b[] r2 L | ;\nforall (0:r1=1)\n";

fn on_test(test: &str, options: &str) -> Output {
    on_files(&[("a.litmus", test)], &format!("litmus a.litmus {options}"))
}

/// The output without its `Time` lines.
#[track_caller]
fn timeless(output: &Output) -> String {
    assert_eq!(output.status, 0, "{output:#?}");
    output.stdout.split_inclusive('\n').filter(|line| !line.starts_with("Time ")).collect()
}

/// Each result, as a script for herd7 would read it, in the form of `expected.json`.
fn results(output: &Output) -> Vec<Value> {
    let text = timeless(output);
    let mut lines = text.lines();
    let mut found = Vec::new();
    while let Some(count) = lines.find_map(|line| line.strip_prefix("States ")) {
        let mut states: Vec<_> = lines.by_ref().take(count.parse().unwrap()).collect();
        states.sort_unstable();
        let line = lines.find(|line| line.starts_with("Observation ")).unwrap();
        let words: Vec<_> = line.split(' ').collect();
        let [positive, negative] = [3, 4].map(|at| words[at].parse::<u64>().unwrap());
        found.push(json!({
            "states": states, "observation": words[2], "positive": positive, "negative": negative,
        }));
    }
    found
}

/// Compares the tests of `suite` whose names start with `prefix` with herd7's results.
fn compare(suite: &Path, prefix: &str, model: &str, options: &str) {
    let expected = fs::read_to_string(suite.join("expected.json")).unwrap();
    let expected: serde_json::Map<String, Value> = serde_json::from_str(&expected).unwrap();
    let files: Vec<_> = expected.keys().filter(|file| file.starts_with(prefix)).collect();
    let mut run = command(Path::new(ROOT).join("tests/litmus"), &format!("litmus {options}"));
    let found = results(&finish(run.args(files.iter().map(|file| suite.join(file)))));
    assert_eq!(found.len(), files.len());
    for (file, found) in files.into_iter().zip(found) {
        let counts = !options.contains("--operational");
        let fields = ["states", "observation", "positive", "negative"];
        for field in &fields[..if counts { 4 } else { 2 }] {
            assert_eq!(found[field], expected[file][model][field], "{field} of {file}: {options}");
        }
    }
}

fn compare_every_way(suite: &Path, prefix: &str) {
    for model in MODELS {
        compare(suite, prefix, model, &format!("--model {model}"));
        compare(suite, prefix, model, &format!("-model models/{model}.cat"));
    }
    for model in &MODELS[..3] {
        compare(suite, prefix, model, &format!("--model {model} --operational"));
    }
}

#[test]
fn generated_tests_give_what_herd7_gives() {
    compare_every_way(&Path::new(ROOT).join("tests/litmus/generated"), "");
}

#[test]
fn heavy_tests_give_what_herd7_gives() {
    for model in ["sc", "tso"] {
        let options = format!("--model models/{model}.cat");
        compare(&Path::new(ROOT).join("tests/litmus/heavy"), "", model, &options);
    }
}

#[test]
#[ignore = "needs ../shared/litmus"]
fn published_tests_give_what_herd7_gives() {
    let shared = Path::new(ROOT).join("../shared/litmus");
    assert!(shared.is_dir(), "there is no {}", shared.display());
    compare_every_way(&shared.join("public"), "");
    for model in MODELS {
        compare(&shared.join("generated"), "paper-", model, &format!("-model models/{model}.cat"));
    }
}

#[test]
fn the_layout_is_that_of_herd7() {
    let output = on_test(SB, "-model tso");
    assert_contains(&output.stdout, "Sometimes 1 3\nTime SB ");
    assert_eq!(
        timeless(&output),
        "Test SB Allowed\nStates 4\n0:r1=0; 1:r2=0;\n0:r1=0; 1:r2=1;\n0:r1=1; 1:r2=0;
0:r1=1; 1:r2=1;\nOk\nWitnesses\nPositive: 1 Negative: 3\nCondition exists (0:r1=0 /\\ 1:r2=0)
Observation SB Sometimes 1 3\n\n"
    );
    let forbidden = timeless(&on_test(&SB.replace("exists", "~exists"), "-model sc"));
    assert_contains(&forbidden, "Test SB Forbidden\nStates 3\n");
    assert_contains(&forbidden, "Ok\nWitnesses\nPositive: 3 Negative: 0\n");
    assert_contains(&forbidden, "Observation SB Never 0 3\n");
    let required = timeless(&on_test(&SB.replace("exists", "forall"), "-model tso"));
    assert_contains(&required, "Test SB Required\n");
    assert_contains(&required, "\nNo\nWitnesses\nPositive: 1 Negative: 3\n");
}

#[test]
fn states_are_in_the_order_of_their_values_and_conditions_keep_their_meaning() {
    let test = "{ uint64_t u = 18446744073709551615; uint8_t c = 257; p = x } P0 | P1 | P2;
w x 10 | w x 9 | w x -1; locations [u; p; c]
exists ~x=9 => (x=10 \\/ x != -1) /\\ (true /\\ c=1) \\/ false";
    let text = timeless(&on_test(test, "--model sc"));
    let states = [-1, 9, 10].map(|x| format!("[c]=1; [p]=x; [u]=18446744073709551615; [x]={x};\n"));
    assert_contains(&text, &states.concat());
    let condition = "(not ([x]=9) => ([x]=10 \\/ not ([x]=-1))) /\\ true /\\ [c]=1 \\/ false";
    assert_contains(&text, &format!("Condition exists ({condition})\nObservation a Sometimes 4 2"));
}

#[test]
fn the_forms_of_the_paper_and_jumps_between_threads_run() {
    let paper = "{ 0:r1 = 7; int t[2] = {3, 4} } P0; 1: mov r1 (sub r1 2); 2: w[] x (mult r1 3);
3: b[] (gt r1 9) 5; 4: mov r2 (ge r1 5); r[] r3 t+4; 5:
forall x=15 /\\ 0:r2=1 /\\ 0:r3=4";
    let across = "{ 0:r5 = 2 } P0 | P1; b L | mov r1 1; w z 1 | L: mov r1 (add r1 r5);
forall 0:r1=2 /\\ 1:r1=1 /\\ z=0";
    for test in [paper, across] {
        for route in ["--model sc", "--model sc --operational"] {
            assert_contains(&timeless(&on_test(test, route)), "Observation a Always 1 0");
        }
    }
}

#[test]
fn flags_bell_files_and_include_folders_have_herd7s_spellings() {
    let files = [
        ("a.litmus", SB),
        ("m.cat", "\"m\"\ninclude \"order.cat\"\nflag ~acyclic order as not-sc\n"),
        ("lib/order.cat", "\"o\"\ninclude \"cos.cat\"\nlet order = program | rf | co | fr\n"),
        ("m.bell", "\"b\"\nlet program = po\n"),
    ];
    let output = on_files(&files, "litmus -model m.cat -bell m.bell -I lib a.litmus");
    assert_contains(&timeless(&output), "Negative: 3\nFlag not-sc\nCondition");
}

#[test]
fn a_cut_loop_is_marked_and_the_operational_route_decides_it() {
    let cut = on_test(SPIN, "-model tso -unroll 4");
    assert_contains(&timeless(&cut), "\nLoop Ok\nWitnesses\nPositive: 5 Negative: 0\n");
    assert_contains(&cut.stderr, "`--operational`");
    let whole = on_test(SPIN, "--model tso --operational");
    assert_contains(&timeless(&whole), "\nOk\n");
    assert_contains(&whole.stdout, "\nTerminates spin Yes\nBuffer spin 1 Unreached\n\n");
    assert_eq!(whole.stderr, "");
    let stuck = on_test(&SPIN.replace("x 1", "x 0"), "--model sc --operational");
    assert_contains(&timeless(&stuck), "Never 0 0\nTerminates spin No\n\n");
    assert_contains(&stuck.stderr, "cycle");
}

#[test]
fn an_unreadable_test_hides_no_other() {
    let files = [("t/a.litmus", &*SB.replace("r1 y", "R1 y")), ("t/b.litmus", SB), ("t/c.txt", "")];
    let output = on_files(&files, "litmus --model sc missing.litmus t --format json");
    assert_eq!(output.status, 2);
    assert_contains(&output.stderr, "5 | r[] R1 y | r[] r2 x ;\n  |     ^^");
    let mut report = output.json();
    assert_eq!(report["errors"].as_array().unwrap().len(), 2);
    assert_eq!(report["errors"][1]["line"], 5);
    assert!(report["tests"][0]["seconds"].take().is_f64());
    let states = [[0, 1], [1, 0], [1, 1]].map(|[r1, r2]| json!({"0:r1": r1, "1:r2": r2}));
    let decided = json!({
        "file": Path::new("t").join("b.litmus"), "name": "SB", "holds": false,
        "condition": "exists (0:r1=0 /\\ 1:r2=0)", "observation": "Never", "positive": 0,
        "negative": 3, "states": states, "flags": [], "loops_cut": false,
        "values_unsolved": false, "seconds": null,
    });
    assert_eq!(report["tests"], json!([decided]));
}

#[test]
fn options_that_cannot_apply_are_refused() {
    for options in [
        "",
        "--model none",
        "--model ra --operational",
        "--model sc --operational --unroll 3",
        "--model sc --operational --buffer 3",
        "--model tso --buffer 3",
        "--model tso --html a.litmus",
    ] {
        let output = on_test(SB, options);
        assert_eq!((output.status, output.stdout.as_str()), (2, ""), "{options}");
    }
    assert_eq!(on_files(&[], "litmus --model sc .").status, 2);
}

#[test]
fn a_test_that_is_cut_short_has_no_result() {
    for options in ["--max-states 1", "--max-states 1 --operational", "--timeout 0.000000001"] {
        let output = on_test(SB, &format!("--model tso {options}"));
        assert_eq!((output.status, output.stdout.as_str()), (3, ""), "{options}");
        assert_contains(&output.stderr, "unknown: a.litmus: the search ");
    }
    let report = on_test(SB, "--model tso --max-states 1 --format json").json();
    assert_eq!(report["unknown"], json!([{"file": "a.litmus", "name": "SB", "limit": "states"}]));
}

#[test]
fn witnesses_are_drawn_and_names_stay_text() {
    let named = SB.replace("SB", "<b>\\\u{1b}");
    let never = SB.replace("r1=0", "r1=5");
    let home = folder(&[("a/sb.litmus", SB), ("b/sb.litmus", &named), ("c.litmus", &never)]);
    let output = finish(&mut command(&home, "litmus --model tso . --dot out --html out/r.html"));
    assert!(!timeless(&output).contains('\u{1b}'));
    let read = |name| fs::read_to_string(home.path().join("out").join(name));
    let dot = read("sb.dot").unwrap();
    let edges =
        ["po", "rf", "co", "fr"].map(|name| dot.matches(&format!("[xlabel={name},")).count());
    assert_eq!(edges, [2; 4], "{dot}");
    assert_contains(&dot, "[label=\"R y=0\"]");
    assert_contains(&read("sb-2.dot").unwrap(), r#"digraph "<b>\\\\u{1b}" {"#);
    assert!(read("c.dot").is_err());
    let page = read("r.html").unwrap();
    assert_contains(&page, "<code>&lt;b&gt;");
    assert_eq!(page.matches("<svg").count(), 2);
    let svg = &page[page.find("<svg").unwrap()..page.find("</svg>").unwrap() + "</svg>".len()];
    let svg = roxmltree::Document::parse(svg).unwrap();
    let count = |name| svg.descendants().filter(|node| node.has_tag_name(name)).count();
    assert_eq!((count("title"), count("path")), (6, 2 * 8));
    assert_contains(&page, "<title>r[] r1 y</title>");
}
