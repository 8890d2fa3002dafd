//! The models that the project ships.

use std::fs;

use counterplay::{Checker, Model, Options, Status};
use walkdir::WalkDir;

use crate::support::{ROOT, command, finish};

#[test]
fn every_check_passes_and_fails_when_its_not_is_flipped() {
    let options = Options::default();
    let mut checked = 0;
    for entry in WalkDir::new(format!("{ROOT}/specs")) {
        let path = entry.unwrap().into_path();
        if path.extension().is_none_or(|extension| extension != "cpl") {
            continue;
        }
        let model = Model::load(&path).unwrap();
        let mut checker = Checker::new(&model, &options);
        for check in model.checks() {
            let outcome = checker.check(check);
            assert_eq!(outcome.status(), Status::Pass, "{outcome}");
            assert_eq!(outcome.warnings, [], "{outcome}");
            let flipped = match check.text().strip_prefix("not ") {
                Some(claim) => claim.to_owned(),
                None => format!("not {}", check.text()),
            };
            let outcome = checker.claim(&flipped).unwrap();
            assert_eq!(outcome.status(), Status::Fail, "{outcome}");
            let report = outcome.to_string();
            assert!(report.lines().skip(1).all(|line| line.chars().count() <= 80), "{report}");
            checked += 1;
        }
    }
    assert!(checked >= 30, "only {checked} checks were found");
}

#[test]
fn the_benchmark_models_pass_at_a_small_size() {
    let output = finish(&mut command(ROOT, "check benches/models -D N=2"));
    assert_eq!(output.status, 0, "{output:#?}");
}

/// Drops the figure of each "(N states", which depends on how the search is reduced.
fn without_state_counts(report: &str) -> String {
    let mut pieces = report.split('(');
    let first = pieces.next().unwrap().to_owned();
    pieces.fold(first, |text, piece| {
        let rest = piece.trim_start_matches(|c: char| c.is_ascii_digit() || c == ',');
        text + "(" + if rest.starts_with(" states") { rest } else { piece }
    })
}

/// A `console` block of the manual is a command and what it prints, up to the counts of states.
#[test]
fn the_manual_shows_real_output() {
    for page in ["README.md", "docs/cli.md", "docs/tutorial.md"] {
        let text = fs::read_to_string(format!("{ROOT}/{page}")).unwrap().replace("\r\n", "\n");
        let examples: Vec<_> = text.split("```console\n$ ").skip(1).collect();
        assert!(!examples.is_empty(), "{page} shows no command");
        for example in examples {
            let (line, shown) = example.split("```").next().unwrap().split_once('\n').unwrap();
            let programs = ["cargo run -q -- ", "counterplay "];
            let arguments = programs.iter().find_map(|it| line.strip_prefix(it)).unwrap();
            let printed = finish(&mut command(ROOT, arguments)).stdout;
            let same = without_state_counts(&printed) == without_state_counts(shown);
            assert!(same, "{page}: {line} prints\n{printed}");
        }
    }
}

#[test]
fn the_readme_shows_the_model_that_it_checks() {
    let read = |path: &str| fs::read_to_string(format!("{ROOT}/{path}")).unwrap();
    assert!(read("README.md").contains(&read("examples/lost_update.cpl")));
}

#[test]
fn the_tutorial_quotes_the_models_that_it_checks() {
    let read = |path: &str| fs::read_to_string(format!("{ROOT}/{path}")).unwrap();
    let tutorial = read("docs/tutorial.md");
    let blocks: Vec<_> = tutorial.split("```cpl").skip(1).collect();
    assert!(!blocks.is_empty());
    for block in blocks {
        let (quoted, after) = block.split_once("```").unwrap();
        let path = after.split_once("$ counterplay check ").unwrap().1.split_whitespace().next();
        assert!(read(path.unwrap()).contains(quoted.trim()), "{path:?} lacks{quoted}");
    }
}
