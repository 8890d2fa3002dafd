//! The starter model, completions, the manual page, colour and the editors' grammar.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;

use crate::support::{ROOT, assert_contains, command, finish, folder, on_files};

const COMMANDS: [&str; 9] =
    ["check", "run", "model", "litmus", "tasks", "new", "fmt", "completions", "man"];

#[test]
fn the_starter_passes_until_it_is_broken_as_its_comment_says() {
    let folder = folder(&[]);
    let run = |arguments| finish(&mut command(folder.path(), arguments));
    assert_contains(&run("new").stdout, "`counterplay check lock.cpl`");
    let checked = run("check lock.cpl");
    assert_eq!((checked.status, &*checked.stderr), (0, ""), "{checked:#?}");

    let path = folder.path().join("lock.cpl");
    let starter = fs::read_to_string(&path).unwrap();
    let split = "while held {} held := true";
    assert_contains(&starter, split);
    fs::write(&path, starter.replace("while swap(held, true) {}", split)).unwrap();
    assert_eq!(run("check lock.cpl").status, 1);
}

#[test]
fn the_tutorials_models_work_when_pasted_anywhere() {
    let page = fs::read_to_string(format!("{ROOT}/docs/tutorial.md")).unwrap();
    let blocks = Vec::from_iter(page.split("```cpl").skip(1));
    assert_eq!(blocks.len(), 4);
    for block in blocks {
        let (model, after) = block.split_once("```").unwrap();
        let session = after.split_once("$ counterplay ").unwrap().1.split("```").next().unwrap();
        let arguments = session.lines().next().unwrap();
        let path = arguments.split_whitespace().nth(1).unwrap();
        let pasted = on_files(&[("mine.cpl", model.trim())], &arguments.replace(path, "mine.cpl"));
        assert_eq!(pasted.stderr, "");
        assert_eq!(pasted.stdout.lines().last(), session.lines().last(), "{model}");
    }
}

/// A crate with no dependencies stands in for Counterplay. `.ci/install` builds the real one.
#[cfg(unix)]
#[test]
fn the_ci_jobs_install_from_inside_a_cargo_workspace() {
    let page = fs::read_to_string(format!("{ROOT}/docs/ci.md")).unwrap();
    let installs = Vec::from_iter(page.lines().filter(|line| line.contains("install --locked")));
    assert_eq!(installs.len(), 2);
    let package = "name = \"counterplay\"\nversion = \"0.1.0\"\n";
    let installs_with = |script: &str| {
        let repository = folder(&[
            ("Cargo.toml", "[workspace]\nmembers = []"),
            ("tools/counterplay/.git", "gitdir: ../../.git/modules/counterplay"),
            ("tools/counterplay/Cargo.toml", &format!("[package]\n{package}")),
            ("tools/counterplay/Cargo.lock", &format!("version = 4\n\n[[package]]\n{package}")),
            ("tools/counterplay/src/main.rs", "fn main() {}"),
        ]);
        let outside = folder(&[]);
        let mut shell = std::process::Command::new("sh");
        shell.current_dir(repository.path()).args(["-ec", script]);
        shell.env("CARGO_INSTALL_ROOT", outside.path()).env("TMPDIR", outside.path());
        let output = finish(shell.env("CARGO_NET_OFFLINE", "true").env_remove("CARGO_TARGET_DIR"));
        if outside.path().join("bin/counterplay").is_file() { Ok(()) } else { Err(output.stderr) }
    };
    for line in installs {
        assert_eq!(installs_with(line.trim_start_matches([' ', '-'])), Ok(()), "{line}");
    }
    let in_place = installs_with("cargo install --locked --path tools/counterplay");
    assert_contains(&in_place.unwrap_err(), "workspace");
}

#[test]
fn new_makes_folders_but_never_overwrites() {
    let folder = folder(&[("lock.cpl", "mine")]);
    let run = |arguments| finish(&mut command(folder.path(), arguments));
    let refused = run("new");
    assert_eq!(refused.status, 2);
    assert_contains(&refused.stderr, "`lock.cpl` exists already");
    assert_contains(&run("new lock.cpl/a.cpl").stderr, "cannot write");
    assert_eq!(fs::read_to_string(folder.path().join("lock.cpl")).unwrap(), "mine");
    assert_eq!(run("new models/a.cpl").status, 0);
    assert_eq!(fs::read_dir(folder.path().join("models")).unwrap().count(), 1);
}

#[test]
fn completions_know_the_commands_and_their_options() {
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        let script = on_files(&[], &format!("completions {shell}")).stdout;
        for word in COMMANDS.iter().chain(&["max-states"]) {
            assert_contains(&script, word);
        }
    }
    assert_eq!(on_files(&[], "completions cmd").status, 2);
}

#[test]
fn the_manual_page_covers_every_command() {
    let page = on_files(&[], "man").stdout;
    assert_eq!(page.matches("\n.TH counterplay 1").count(), 1, "{page}");
    for name in COMMANDS {
        assert_contains(&page, &format!("\n.SH \"COUNTERPLAY {}\"\n", name.to_uppercase()));
    }
    assert_eq!(page.matches("\n.SS EXAMPLES\n").count(), COMMANDS.len());
    assert_contains(&page, r"\-\-max\-states");
}

/// `script`, from util-linux, runs a command on a pseudo-terminal.
#[cfg(target_os = "linux")]
#[test]
fn a_terminal_gets_colour_unless_it_is_turned_off() {
    let folder = folder(&[("good.cpl", "def a() {} check safe a;"), ("bad.cpl", "def (")]);
    for arguments in ["check good.cpl", "check bad.cpl", "fmt bad.cpl", "--help"] {
        for (no_color, term, expected) in
            [("", "xterm", true), ("1", "xterm", false), ("", "dumb", false)]
        {
            let mut script = std::process::Command::new("script");
            script.args(["-qc", &format!("\"$PROGRAM\" {arguments}"), "/dev/null"]);
            script.current_dir(folder.path()).env_clear();
            script.env("PATH", std::env::var_os("PATH").unwrap());
            script.env("PROGRAM", env!("CARGO_BIN_EXE_counterplay"));
            let shown = finish(script.env("NO_COLOR", no_color).env("TERM", term)).stdout;
            let is_colour = |rest: &str| {
                rest.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';').starts_with('m')
            };
            assert!(!shown.is_empty());
            assert_eq!(shown.split("\x1b[").skip(1).any(is_colour), expected, "{shown:?}");
        }
        assert!(!finish(&mut command(folder.path(), arguments)).stdout.contains('\x1b'));
    }
}

#[test]
fn the_grammar_has_the_lexers_keywords() {
    let read = |path: &str| fs::read_to_string(format!("{ROOT}/{path}")).unwrap();
    let json = |path: &str| -> Value {
        serde_json::from_str(&read(&format!("editors/vscode/{path}"))).unwrap()
    };
    let entry = &json("package.json")["contributes"]["grammars"][0];
    let grammar = json(entry["path"].as_str().unwrap());
    assert_eq!(grammar["scopeName"], entry["scopeName"]);

    let rules = &grammar["repository"];
    let rules =
        rules["reserved"]["patterns"].as_array().unwrap().iter().chain([&rules["booleans"]]);
    let highlighted = rules.flat_map(|rule| {
        let pattern = rule["match"].as_str().unwrap();
        pattern.trim_start_matches(r"\b(?:").trim_end_matches(r")\b").split('|')
    });
    let lexer = read("src/syntax/lexer.rs");
    let tokens = lexer.split("#[token(\"").skip(1).filter_map(|rest| rest.split('"').next());
    let keywords = tokens.filter(|token| token.starts_with(|c: char| c.is_ascii_alphabetic()));
    assert_eq!(highlighted.collect::<BTreeSet<_>>(), keywords.collect());
}
