//! JUnit, SARIF and GitHub annotations, and what holds in every format.

mod hosts;

use std::collections::BTreeSet;
use std::fs;

use roxmltree::{Document, Node};
use serde_json::{Value, json};

use crate::cli::{BROKEN, FAILS, HUGE, PASSES};
use crate::support::{Output, assert_contains, command, finish, folder, on_files, on_model};

pub const FORMATS: [&str; 5] = ["text", "json", "junit", "sarif", "github"];
const RACE: &str = "def a() {
  var n: 0..2 = 0;
  parallel { n := n + 1 } || { n := n + 1 }
  assert n == 2
}
check \"no lost update\": safe a;";
const UNUSED: &str = "def a() { var idle: bool = false; skip }\ncheck safe a;";
const REFUTED: &str = "def a(c: com) { c } def b(c: com) {} check a == b;";

/// One of everything: an error, a missing file, a failure, a pass with a warning, an unknown.
fn mixed(format: &str) -> Output {
    let files = [("e.cpl", BROKEN), ("f.cpl", RACE), ("p.cpl", UNUSED), ("u.cpl", HUGE)];
    let output = on_files(&files, &format!("check . gone.cpl --max-states 1000 --format {format}"));
    assert_eq!(output.status, 2, "{output:#?}");
    output
}

fn children<'a>(node: Node<'a, 'a>, tag: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.descendants().filter(move |it| it.has_tag_name(tag))
}

/// Holds a report to the elements and attributes of Jenkins's schema, with GitLab's `file`, and to its own counts.
fn junit(text: &str) -> Document<'_> {
    let document = Document::parse(text).unwrap();
    for node in document.descendants().filter(Node::is_element) {
        let (parents, required, optional): (&[&str], &[&str], &[&str]) = match node
            .tag_name()
            .name()
        {
            "testsuites" => (&[""], &["tests", "failures", "errors"], &["name", "time"]),
            "testsuite" => {
                (&["testsuites"], &["name", "tests", "failures", "errors"], &["time", "skipped"])
            }
            "testcase" => (&["testsuite"], &["name", "classname"], &["time", "file"]),
            "failure" | "error" => (&["testcase"], &["type", "message"], &[]),
            "system-out" | "system-err" => (&["testcase", "testsuite"], &[], &[]),
            other => panic!("unexpected <{other}>"),
        };
        assert!(parents.contains(&node.parent().unwrap().tag_name().name()), "{node:?}");
        assert!(required.iter().all(|name| node.has_attribute(*name)), "{node:?}");
        assert!(
            node.attributes().all(|it| [required, optional].concat().contains(&it.name())),
            "{node:?}"
        );
        for (count, tag) in [("tests", "testcase"), ("failures", "failure"), ("errors", "error")] {
            if let Some(claimed) = node.attribute(count) {
                assert_eq!(claimed, children(node, tag).count().to_string());
            }
        }
    }
    document
}

#[test]
fn junit_has_a_case_for_each_check_and_each_error() {
    let output = mixed("junit");
    let document = junit(&output.stdout);
    let cases = children(document.root(), "testcase").map(|case| {
        let trouble =
            case.children().find_map(|it| Some((it.tag_name().name(), it.attribute("type")?)));
        (case.attribute("name").unwrap(), trouble)
    });
    assert_eq!(
        cases.collect::<Vec<_>>(),
        [
            ("could not be checked", Some(("error", "error"))),
            ("safe a", None),
            ("could not be checked", Some(("error", "error"))),
            ("\"no lost update\": safe a", Some(("failure", "fail"))),
            ("safe a", Some(("error", "unknown"))),
        ]
    );
    let text = |tag| children(document.root(), tag).next().unwrap().text().unwrap();
    assert_contains(text("failure"), "n: 0 -> 1");
    assert_contains(text("system-err"), "idle");
}

#[test]
fn junit_tells_equal_claims_apart() {
    let output = on_model("def a() {} check safe a; check safe a;", "check a.cpl --format junit");
    let document = junit(&output.stdout);
    let names = children(document.root(), "testcase").map(|it| it.attribute("name").unwrap());
    assert_eq!(names.collect::<Vec<_>>(), ["safe a", "safe a (2)"]);
}

fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn fingerprints(run: &Value) -> Vec<String> {
    let hashes = items(&run["results"]).iter().map(|it| &it["partialFingerprints"]);
    hashes.map(|it| it["primaryLocationLineHash"].as_str().unwrap().to_owned()).collect()
}

/// The one run of a log, held to the rules of SARIF 2.1.0 that tie its parts together, and to GitHub's.
fn sarif(output: &Output) -> Value {
    let log = output.json();
    assert_eq!((&log["version"], items(&log["runs"]).len()), (&json!("2.1.0"), 1));
    let run = &log["runs"][0];
    assert_eq!(run["columnKind"], "unicodeCodePoints");
    for rule in items(&run["tool"]["driver"]["rules"]) {
        for field in ["shortDescription", "fullDescription", "help"] {
            assert!((1..=1024).contains(&rule[field]["text"].as_str().unwrap().len()), "{rule}");
        }
    }
    let distinct = BTreeSet::from_iter(fingerprints(run));
    assert_eq!(distinct.len(), items(&run["results"]).len(), "{distinct:?}");
    for result in items(&run["results"]) {
        let rule = &run["tool"]["driver"]["rules"][result["ruleIndex"].as_u64().unwrap() as usize];
        assert_eq!(rule["id"], result["ruleId"]);
        let flows = items(&result["codeFlows"][0]["threadFlows"]);
        assert!(flows.iter().all(|flow| !items(&flow["locations"]).is_empty()));
        let steps =
            flows.iter().flat_map(|flow| items(&flow["locations"])).map(|it| &it["location"]);
        for place in steps.chain([&result["locations"][0]]).map(|it| &it["physicalLocation"]) {
            let uri = place["artifactLocation"]["uri"].as_str().unwrap();
            assert!(
                uri.bytes().all(|it| it.is_ascii_alphanumeric() || b"%/.-_~".contains(&it)),
                "{uri}"
            );
            let number = |name| place["region"][name].as_u64().unwrap();
            assert!(
                (1..=number("endLine")).contains(&number("startLine"))
                    && (1..=number("endColumn")).contains(&number("startColumn"))
            );
        }
    }
    run.clone()
}

#[test]
fn sarif_has_a_result_for_whatever_needs_attention() {
    let run = sarif(&mixed("sarif"));
    let results = items(&run["results"]).iter().map(|it| {
        json!([
            it["ruleId"],
            it["level"],
            it["locations"][0]["physicalLocation"]["artifactLocation"]["uri"]
        ])
    });
    assert_eq!(
        Value::from_iter(results),
        json!([
            ["invalid-model", "error", "e.cpl"],
            ["warning", "warning", "p.cpl"],
            ["failed-check", "error", "f.cpl"],
            ["unknown-check", "error", "u.cpl"],
        ])
    );
    assert_eq!(items(&run["properties"]["passed"]).len(), 1);
    let invocation = &run["invocations"][0];
    assert_eq!(invocation["executionSuccessful"], false);
    assert_contains(&invocation["toolExecutionNotifications"].to_string(), "gone.cpl");
}

#[test]
fn a_code_flow_orders_the_steps_of_all_threads() {
    let run = sarif(&on_model(RACE, "check a.cpl --format sarif"));
    assert_eq!(run["invocations"][0]["executionSuccessful"], true);
    let flows = items(&run["results"][0]["codeFlows"][0]["threadFlows"]);
    assert_eq!(flows.len(), 3);
    let mut steps: Vec<_> = flows.iter().flat_map(|flow| items(&flow["locations"])).collect();
    steps.sort_by_key(|step| step["executionOrder"].as_u64());
    assert!(steps.iter().zip(1..).all(|(step, order)| step["executionOrder"] == order));
    let story: String =
        steps.iter().map(|it| it["location"]["message"]["text"].to_string()).collect();
    assert!(story.rfind("reads n = 0").unwrap() < story.find("n: 0 -> 1").unwrap(), "{story}");
    assert_contains(&steps.last().unwrap().to_string(), "fault");
}

#[test]
fn github_annotates_all_but_passes() {
    let output = mixed("github");
    let heads = output.stdout.lines().map(|line| {
        line.strip_prefix("::").map_or(&line[..4], |it| it.split_once("::").unwrap().0)
    });
    assert_eq!(
        heads.collect::<Vec<_>>(),
        [
            "error file=e.cpl,line=2,col=11,title=Counterplay",
            "warning file=p.cpl,line=1,col=15,title=Counterplay",
            "error title=Counterplay",
            "error file=f.cpl,line=6,col=1,title=FAIL%3A \"no lost update\"%3A safe a",
            "pass",
            "error file=u.cpl,line=6,col=1,title=UNKNOWN%3A safe a",
            "3 ch",
        ]
    );
    assert_eq!(output.stderr, "");
}

#[test]
fn warnings_show_once_and_leave_the_status_alone() {
    let model = format!("const N = 1;\n{UNUSED}");
    for format in FORMATS {
        let output = on_model(&model, &format!("check a.cpl -D N=1..3 --format {format}"));
        let shown = if format == "text" { &output.stderr } else { &output.stdout };
        assert_eq!(output.status, 0);
        let once = on_model(&model, &format!("check a.cpl --format {format}"));
        let mentions =
            |it: &Output| it.stdout.matches("idle").count() + it.stderr.matches("idle").count();
        assert_contains(shown, "idle");
        assert_eq!(mentions(&output), mentions(&once));
    }
}

#[cfg(unix)]
#[test]
fn users_text_stays_text() {
    let name = "<b>&]]> 5%0A, ::x ##[y] {0} [z](1) \u{ffff}";
    let comment = "/* \u{1}\u{1b}[2J\u{fffe} ##[y] */";
    let model = format!(
        "def a() {{ assert 1 {comment} > 2 }}\ncheck \"{name}\": safe a;\ncheck \"{name}!\": not safe a;"
    );
    let files =
        [("é #1,a:b%\r\n::c.cpl", &*model), ("z.cpl", &format!("def a() {{ {comment} nowhere }}"))];
    let run = |format| on_files(&files, &format!("check . --format {format}"));

    let output = run("junit");
    let document = junit(&output.stdout);
    let case = children(document.root(), "failure").next().unwrap().parent().unwrap();
    assert_contains(case.attribute("name").unwrap(), &name.replace('\u{ffff}', r"\u{ffff}"));

    let result = &sarif(&run("sarif"))["results"][1];
    let uri = &result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"];
    assert_eq!(uri, "%C3%A9%20%231%2Ca%3Ab%25%0D%0A%3A%3Ac.cpl");
    assert_contains(result["message"]["text"].as_str().unwrap(), "{{0}} [z] (1)");
    assert_eq!(result["properties"]["name"], name);

    let output = run("github");
    let [_, failure, pass, _] = output.stdout.lines().collect::<Vec<_>>()[..] else {
        panic!("{output:#?}")
    };
    assert_contains(failure, "::error file=é #1%2Ca%3Ab%25%0D%0A%3A%3Ac.cpl,line=2,");
    assert_contains(failure, "5%250A%2C %3A%3Ax");
    assert!(pass.starts_with("pass") && !pass.contains("##["), "{pass}");
    assert!(!output.stdout.contains(['\r', '\u{1b}']));
}

#[test]
fn hosts_get_paths_from_the_current_folder() {
    let folder = folder(&[("m/a.cpl", "import \"../lib/b.cpl\";"), ("lib/b.cpl", BROKEN)]);
    let path = folder.path().canonicalize().unwrap().join("m");
    let output = finish(command(folder.path(), "check --format github").arg(&path));
    assert_contains(&output.stdout, "::error file=lib/b.cpl,");
    assert_contains(
        &finish(&mut command(path, "check a.cpl --format sarif")).stdout,
        "\"uri\":\"file:///",
    );
}

#[test]
fn a_closed_pipe_is_no_panic_in_any_format_or_command() {
    let folder = folder(&[("a.cpl", PASSES), ("b.cpl", FAILS), ("c.cpl", BROKEN)]);
    let checks = FORMATS.map(|format| format!("check . --format {format}"));
    let others =
        ["run a.cpl", "run c.cpl", "model a.cpl a", "--help", "--version", "check --nonsense"];
    for arguments in checks.iter().map(String::as_str).chain(others) {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = command(folder.path(), arguments);
        let status = command.stderr(writer.try_clone().unwrap()).stdout(writer).status().unwrap();
        assert!(matches!(status.code(), Some(0..=3)), "{arguments}: {status}");
    }
}

#[test]
fn a_closed_pipe_leaves_the_page_whole() {
    let folder = folder(&[("a.cpl", PASSES), ("b.cpl", FAILS)]);
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    assert_eq!(finish(command(folder.path(), "check . --html r.html").stdout(writer)).status, 1);
    assert_contains(
        &fs::read_to_string(folder.path().join("r.html")).unwrap(),
        "1 passed, 1 failed",
    );
}

#[test]
fn no_spelling_of_an_input_is_written_over() {
    let files = [("a.cpl", PASSES), ("b.cpl", "def ( import \".\\lib.txt\";"), ("lib.txt", PASSES)];
    let folder = folder(&files);
    for path in ["a.cpl", "./b.cpl", "new/../a.cpl", "lib.txt"] {
        let output = finish(&mut command(folder.path(), &format!("check . --html {path}")));
        assert_contains(&output.stderr, "it is an input");
        for (name, text) in files {
            assert_eq!(fs::read_to_string(folder.path().join(name)).unwrap(), text, "{path}");
        }
    }
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_midway_keeps_the_old_file() {
    let folder = folder(&[("a.cpl", REFUTED), ("r.html", "old")]);
    // The limit on a file's size stands in for a full disk.
    let script = "trap '' XFSZ; ulimit -f 1; exec \"$0\" check a.cpl --html r.html";
    let mut shell = std::process::Command::new("sh");
    shell.current_dir(folder.path()).args(["-c", script, env!("CARGO_BIN_EXE_counterplay")]);
    let output = finish(&mut shell);
    assert_eq!(output.status, 2);
    assert_contains(&output.stderr, "cannot write `r.html`");
    assert_eq!(fs::read_to_string(folder.path().join("r.html")).unwrap(), "old");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
}

#[test]
fn a_long_code_flow_keeps_both_ends() {
    let model =
        "def a() { var n: 0..999 = 0; while n < 999 { n := n + 1 } assert false } check safe a;";
    let run = sarif(&on_model(model, "check a.cpl --format sarif"));
    let steps = items(&run["results"][0]["codeFlows"][0]["threadFlows"][0]["locations"]);
    assert_eq!((steps.len(), &steps[0]["executionOrder"]), (1000, &json!(1)));
    assert_contains(&steps[999].to_string(), "fault");
}
