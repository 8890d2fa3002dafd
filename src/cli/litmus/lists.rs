//! herd7's lists of tests: files whose names start with `@`.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use crate::source::{Diagnostic, Error, FileId, Origin, Sources, Span};

/// The lines that are neither blank nor comments, without the space around them.
pub(super) fn entries(file: FileId, text: &str) -> impl Iterator<Item = (&str, Span)> {
    let mut next = 0;
    text.split_inclusive(['\n', '\r']).filter_map(move |line| {
        let (entry, start) = (line.trim(), next + line.len() - line.trim_start().len());
        next += line.len();
        let span = Span { file, start: start as u32, end: (start + entry.len()) as u32 };
        (!entry.is_empty() && !entry.starts_with('#')).then_some((entry, span))
    })
}

fn is_list(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"@"))
        && path.extension().is_none_or(|extension| !extension.eq_ignore_ascii_case("litmus"))
        && !path.is_dir()
}

/// The command's paths, with each list replaced by what it names.
#[derive(Default)]
pub(super) struct Expansion {
    pub paths: Vec<PathBuf>,
    pub lists: Vec<PathBuf>,
    pub errors: Vec<Error>,
}

/// A test is decided once however often it is named, so a list is read once too.
pub(super) fn expand(paths: &[PathBuf]) -> Expansion {
    let (mut found, mut sources, mut seen) =
        (Expansion::default(), Sources::default(), HashSet::new());
    let mut pending: Vec<(PathBuf, Option<Span>)> =
        paths.iter().rev().map(|path| (path.clone(), None)).collect();
    while let Some((path, place)) = pending.pop() {
        let origin = Origin::Disk(path.clone());
        if !is_list(&path) && (place.is_none() || path.is_file() || path.is_dir()) {
            found.paths.push(path);
        } else if seen.insert(origin.identity()) {
            // What a list names in vain is reported at its line.
            match if place.is_some() { sources.import(&origin) } else { sources.read(&path) } {
                Ok(file) => {
                    let folder = path.parent().unwrap_or(Path::new(""));
                    let named = entries(file, sources.text(file))
                        .map(|(entry, span)| (folder.join(entry.replace('\\', "/")), Some(span)));
                    pending.extend(named.collect::<Vec<_>>().into_iter().rev());
                    found.lists.push(path);
                }
                Err(error) => {
                    let error = Diagnostic { span: error.span.or(place), ..error };
                    found.errors.push(Error::new(&sources, vec![error]));
                }
            }
        }
    }
    found
}
