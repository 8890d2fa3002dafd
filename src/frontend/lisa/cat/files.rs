//! Where cat, bell and configuration files are found.

use std::path::{Component, Path, PathBuf};

use crate::source::Origin;

macro_rules! embedded {
    ($folder:literal: $($name:literal),*) => {
        &[$(($name, include_str!(concat!($folder, "/", $name, ".cat")))),*]
    };
}

type Embedded = &'static [(&'static str, &'static str)];

pub(super) const MODELS: Embedded = embedded!("models": "sc", "tso", "pso", "ra", "coherence");

/// These do what herd7's files of the same names do, so they have the same place in a search.
const PRELUDE: Embedded =
    embedded!("prelude": "stdlib", "cos", "cos-opt", "cos-ok-opt", "cross", "filters");
/// A file of one of these names beside the including one is taken instead.
const EXTRAS: Embedded = embedded!("prelude": "compat",
    "fences", "x86fences", "ppcfences", "armfences", "aarch64fences", "mipsfences");
/// herd7 has no such file, so no file of a user stands in for it.
const PRIVATE: Embedded = embedded!("prelude": "co-derived");

/// herd7's other names for files of the prelude.
const ALIASES: [(&str, &str); 3] = [("cos-no-opt", "cos"), ("ncos", "cos"), ("ncross", "cross")];

pub(super) fn text_of(stem: &str) -> Option<&'static str> {
    let mut all = [MODELS, PRELUDE, EXTRAS, PRIVATE].into_iter().flatten();
    all.find(|file| file.0 == stem).map(|file| file.1)
}

pub(super) fn built_in(file: &str) -> Option<Origin> {
    let stem = file.strip_suffix(".cat")?;
    let stem = ALIASES.iter().find(|alias| alias.0 == stem).map_or(stem, |alias| alias.1);
    text_of(stem).map(|_| Origin::Library(stem.to_owned()))
}

fn is_among(files: Embedded, origin: &Origin) -> bool {
    matches!(origin, Origin::Library(stem) if files.iter().any(|file| file.0 == stem))
}

/// The file of this name in the folder of `from`.
pub(super) fn beside(from: &Origin, written: &str) -> Option<Origin> {
    Some(from.import(written)).filter(|it| matches!(it, Origin::Disk(path) if path.exists()))
}

/// The folders to search, in herd7's order.
pub(crate) struct SearchPath {
    folders: Vec<PathBuf>,
}

impl SearchPath {
    /// The current folder, each of `include`, and then the one that `HERDLIB` names.
    pub fn new(include: &[PathBuf]) -> Self {
        let mut folders = vec![PathBuf::new()];
        folders.extend(include.iter().cloned().chain(std::env::var_os("HERDLIB").map(Into::into)));
        SearchPath { folders }
    }

    pub fn find(&self, name: &Path) -> Option<PathBuf> {
        self.folders.iter().map(|folder| folder.join(name)).find(|path| path.exists())
    }

    /// The file that `from` includes: the one that herd7 takes, and failing that one beside `from`.
    pub(super) fn resolve(&self, from: &Origin, written: &str) -> Option<Origin> {
        let (path, library) = (Path::new(written), built_in(written));
        let found = self.find(path).map(Origin::Disk);
        if let Origin::Library(_) = from {
            return found.filter(|_| !library.iter().any(|it| is_among(PRIVATE, it))).or(library);
        }
        let first = match path.components().next() {
            // herd7 looks for `./a.cat` and `../a.cat` from the current folder alone.
            Some(Component::CurDir | Component::ParentDir) => {
                found.clone().filter(|_| path.exists())
            }
            _ => found.clone(),
        };
        let standard = library.clone().filter(|it| is_among(PRELUDE, it));
        first.or(standard).or_else(|| beside(from, written)).or(found).or(library)
    }
}
