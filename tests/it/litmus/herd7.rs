//! The commands of `tests/litmus/herd7`, and herd7's ways to name options and files.

use std::fs;
use std::path::{Path, PathBuf};

use super::{SB, SPIN, on_test, timeless};
use crate::support::{Output, ROOT, assert_contains, command, finish, folder, on_files};

/// The manual lists these as differences.
const DIFFERENT: [&str; 3] = ["architecture", "sc-cat", "unused-region"];
const CHAINS: &str = "slow-pointer-chain";

fn case(name: &str) -> PathBuf {
    Path::new(ROOT).join("tests/litmus/herd7").join(name)
}

fn run(name: &str) -> Output {
    let line = fs::read_to_string(case(name).join("cmd")).unwrap();
    finish(command(case(name), line.strip_prefix("counterplay ").unwrap()).env_remove("HERDLIB"))
}

fn recorded(file: PathBuf) -> String {
    let text = fs::read_to_string(file).unwrap();
    let compared = |line: &&str| !["Time ", "Hash=", "exit "].iter().any(|it| line.starts_with(it));
    text.lines().filter(compared).map(|line| format!("{line}\n")).collect()
}

#[track_caller]
fn refused(output: Output, message: &str) {
    assert_eq!((output.status, output.stdout.as_str()), (2, ""), "{output:#?}");
    assert_contains(&output.stderr, message);
}

#[test]
fn each_command_prints_what_herd7_printed() {
    let names = fs::read_dir(case("")).unwrap().map(|it| it.unwrap().file_name());
    let names: Vec<_> = names.map(|name| name.into_string().unwrap()).collect();
    assert!(names.len() >= 50, "{names:?}");
    for name in names.iter().filter(|&name| name != CHAINS && !DIFFERENT.contains(&&**name)) {
        assert_eq!(timeless(&run(name)), recorded(case(name).join("herd7.out")), "{name}");
    }
}

#[test]
fn the_listed_differences_are_as_the_manual_says() {
    let ours = ["Observation T Never 0 3", "Observation T Never 0 2", "Flag l\n"];
    for (name, ours) in DIFFERENT.into_iter().zip(ours) {
        assert_contains(&timeless(&run(name)), ours);
        assert!(!recorded(case(name).join("herd7.out")).contains(ours), "{name}");
    }
}

#[test]
fn pointer_chains_give_what_herd7_gives() {
    for length in 4..=6 {
        let line = format!("litmus -model m.cat chain{length}.litmus");
        let expected = recorded(case(CHAINS).join(format!("chain{length}.herd7.out")));
        assert_eq!(timeless(&finish(&mut command(case(CHAINS), &line))), expected);
    }
}

#[test]
fn a_pointer_is_followed_only_to_where_it_can_lead() {
    // Trying each of the 30 nodes at each step would pass the limit on a thread's paths.
    let links: String = (0..30).map(|at| format!("n{at}=n{}; ", at + 1)).collect();
    let walk = "r[] r1 r1 ;\n".repeat(30);
    let test = format!("{{ {links} 0:r1=n0 }} P0 ;\n{walk} forall 0:r1=n30");
    assert_contains(&timeless(&on_test(&test, "-model sc")), "Observation a Always 1 0");
}

#[test]
fn what_herd7_drops_or_passes_over_in_silence_draws_a_warning() {
    for (name, warning) in [
        ("and-zero", "computed from itself"),
        ("null-pointer", "not the address of a location"),
        ("loop-filter", "a loop was cut"),
        ("include-order", "x.cat`, not the file beside it"),
    ] {
        assert_contains(&run(name).stderr, warning);
    }
    for name in ["linearisations", "cli-skipcheck", "cli-conf-order", "include-from-library"] {
        assert_eq!(run(name).stderr, "", "{name}");
    }
    assert_contains(&on_test(SB, "-model sc -skipcheck sc").stderr, "no check named `sc`");
    let filtered = SPIN.replace("forall", "filter (0:r1=1) forall");
    assert_eq!(on_test(&filtered, "-model sc --format json").json()["tests"][0]["loops_cut"], true);
}

#[test]
fn other_options_are_refused_by_name() {
    for option in ["-show prop", "-variant mixed", "-v", "-o .", "-version", "-strictskip true"] {
        let name = option.split(' ').next().unwrap();
        refused(on_test(SB, &format!("-model sc {option}")), &format!("`{name}` is not supported"));
    }
    refused(on_test(SB, "-model sc -timeout 3"), "did you mean `--timeout`?");
    refused(on_test(SB, "-model sc -skipchecks a,b"), "`-skipcheck NAME`");
    refused(on_test(SB, "-model sc -hexa yes"), "--hexa");
    refused(on_test(SB, "-model sc -through some"), "--through");
    refused(on_test(SB, "-model sc -through all --operational"), "--through");
    refused(on_test(SB, "-model sc -skipcheck atomicity --operational"), "--skipcheck");
    refused(on_test(SB, "-model sc -conf"), "--conf");
    refused(on_test(SB, "-model --operational"), "--model");
}

#[test]
fn the_ordinary_spellings_of_options_still_work() {
    let files = [("-a.litmus", SB), ("e/m.cat", "include \"sc.cat\"")];
    for options in ["-Ie --model=m.cat", "-I=e --cat m.cat", "--include e -model tso -model m.cat"]
    {
        let output = on_files(&files, &format!("litmus {options} -- -a.litmus"));
        assert_contains(&timeless(&output), "Never 0 3");
    }
    for option in ["-h", "-help", "--help"] {
        assert_contains(&timeless(&on_test(SB, option)), "Usage:");
    }
}

#[test]
fn mistakes_in_a_configuration_file_have_a_place() {
    let with = |text: &str, options: &str| {
        on_files(
            &[("c.cfg", text), ("a.litmus", SB)],
            &format!("litmus -conf c.cfg a.litmus {options}"),
        )
    };
    for (line, message) in [
        ("graph columns", "`graph` is not supported"),
        ("macros a.def", "`macros` is not supported"),
        ("unroll many", "expected a number"),
        ("hexa yes", "expected `true` or `false`"),
        ("through some", "expected `all`"),
        ("bell", "expected a value"),
        ("conf c.cfg", "cycle"),
        ("conf none.cfg", "cannot read `none.cfg`"),
    ] {
        let output = with(&format!("model sc\n{line}\n"), "");
        assert_contains(&output.stderr, "c.cfg:2:");
        refused(output, message);
    }
    refused(with("model sc", "--html c.cfg"), "c.cfg");
    assert_contains(&timeless(&with("\u{feff}model = tso \r\n\r\n", "")), "Sometimes 1 3");
    assert_contains(&timeless(&with("model tso", "-model sc")), "Never 0 3");
}

#[test]
fn a_list_with_a_bad_line_hides_no_test() {
    let files =
        [("@all", "none.litmus\r\n@all\r\n@a.litmus \r\n"), ("@a.litmus", SB), ("@no", "#")];
    let output = on_files(&files, "litmus -model sc @all");
    assert_eq!((output.status, output.stdout.matches("Never 0 3").count()), (2, 1));
    assert_contains(&output.stderr, "@all:1:1");
    refused(on_files(&files, "litmus -model sc @no"), "no litmus test");
    refused(on_files(&files, "litmus -model sc @none"), "cannot read `@none`");
    refused(on_files(&files, "litmus -model sc @a.litmus @no --html @no"), "@no");
}

#[test]
fn herdlib_is_searched_and_no_file_changes_a_built_in_model() {
    let home = folder(&[
        ("a.litmus", SB),
        ("lib/m.cat", "include \"cos.cat\""),
        ("lib/stdlib.cat", "let po = 0 flag empty po as own"),
        ("cos.cat", "empty rfe"),
    ]);
    let under = |model: &str| {
        let mut run = command(&home, &format!("litmus a.litmus -model {model}"));
        timeless(&finish(run.env("HERDLIB", "lib")))
    };
    assert_contains(&under("m.cat"), "Positive: 0 Negative: 0\n");
    assert_contains(&under("m.cat -through all"), "Flag own\n");
    assert_contains(&under("sc"), "Never 0 3");
}

#[test]
fn only_call_sync_runs_and_only_under_a_bell_file() {
    let test = SB.replace("w[] x 1", "call[sync]");
    refused(on_test(&test, "-model sc"), "needs a bell file");
    refused(on_test(&test, "-model sc --operational"), "needs a bell file");
    refused(on_test(&test.replace("sync", "other"), "-model sc"), "the only `call`");
}

#[test]
fn a_witness_shows_no_register_events() {
    let home = folder(&[("a.litmus", SB), ("m.cat", "catdep include \"cos.cat\"")]);
    let [with, without] = ["m.cat", "tso"].map(|model| {
        timeless(&finish(&mut command(&home, &format!("litmus a.litmus -model {model} --dot ."))));
        let dot = fs::read_to_string(home.path().join("a.dot")).unwrap();
        (dot.matches("[label=").count(), dot.matches("[xlabel=").count())
    });
    assert_eq!(with, without);
    assert_eq!(with.1, 8);
}
