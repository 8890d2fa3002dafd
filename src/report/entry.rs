//! What every format says about one check, and about one problem.

use std::fmt;
use std::path::{Component, Path, PathBuf};

use super::escape::printable;
use crate::check::{Outcome, WitnessError};
use crate::source::{Error, Location, Origin, Problem};

/// The values of the swept constants that a model was loaded with. Empty outside a sweep.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Swept(pub Vec<(String, i64)>);

impl Swept {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// `text`, followed by the values if there are any.
    pub(super) fn label(&self, text: &str) -> String {
        if self.is_empty() { text.to_owned() } else { format!("{text} [{self}]") }
    }
}

impl fmt::Display for Swept {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let values: Vec<_> = self.0.iter().map(|(name, value)| format!("{name}={value}")).collect();
        f.write_str(&values.join(", "))
    }
}

/// One result of `counterplay check`.
#[derive(Clone, Copy)]
pub(crate) struct Entry<'a> {
    pub outcome: &'a Outcome,
    pub swept: &'a Swept,
    /// Where its witness is, if one was wanted.
    pub witness: Option<&'a Result<PathBuf, WitnessError>>,
}

/// `"name": claim [N=2]`, without the parts that the check lacks.
pub(super) fn title(outcome: &Outcome, swept: &Swept) -> String {
    match &outcome.name {
        Some(name) => swept.label(&format!("\"{name}\": {}", outcome.claim)),
        None => swept.label(&outcome.claim),
    }
}

/// A problem's message, with its help on a second line.
pub(super) fn advice(problem: &Problem, swept: &Swept) -> String {
    let message = printable(&swept.label(&problem.message));
    match &problem.help {
        Some(help) => format!("{message}\nhelp: {}", printable(help)),
        None => message,
    }
}

pub(crate) fn warning_text(warning: &Problem) -> String {
    let place = |Location { file, line, column, .. }: &Location| {
        printable(&format!("{file}:{line}:{column}: "))
    };
    let place = warning.location.as_ref().map(place).unwrap_or_default();
    format!("warning: {place}{}", advice(warning, &Swept::default()).replace('\n', "\n  "))
}

/// An error with its source lines, and the values for which it arises.
pub(crate) fn swept_error_text(error: &Error, swept: &Swept, color: bool) -> String {
    let text = super::error_text(error, color);
    if swept.is_empty() {
        text
    } else {
        format!("{text}\nnote: with {}", printable(&swept.to_string()))
    }
}

/// A file as a code host knows it: from the current folder if it is inside, with no `.`, `..` or link.
/// A file of the built-in library is in no repository.
pub(super) fn hosted_path(file: &str) -> Option<String> {
    let Origin::Disk(path) = Origin::of(Path::new(file)) else { return None };
    let here = std::env::current_dir().unwrap_or_default();
    let roots = [here.canonicalize().unwrap_or_else(|_| here.clone()), here];
    let inside = |whole: &Path| {
        roots.iter().find_map(|root| whole.strip_prefix(root).ok()).map(Path::to_owned)
    };
    let climbs = path.components().any(|part| part == Component::ParentDir);
    let real = path.canonicalize().ok().filter(|real| climbs || inside(real).is_some());
    let whole = real.or_else(|| std::path::absolute(&path).ok()).unwrap_or(path);
    Some(inside(&whole).unwrap_or(whole).to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/"))
}

/// A place in a file that a code host can show.
pub(super) struct Hosted<'a> {
    pub path: String,
    pub place: &'a Location,
}

impl<'a> Hosted<'a> {
    pub fn new(place: &'a Location) -> Option<Self> {
        Some(Hosted { path: hosted_path(&place.file)?, place })
    }
}
