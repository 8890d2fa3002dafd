//! Where a file comes from, and where its imports lead.

use std::fs;
use std::path::{Component, Path, PathBuf};

use unicode_normalization::UnicodeNormalization;

use super::read::unreadable;
use super::{Diagnostic, FileId, Sources};

pub(super) const LIBRARY_PREFIX: &str = "std:";

/// The path and text of each model in `specs/`, sorted.
const LIBRARY: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/library.rs"));

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    Disk(PathBuf),
    /// A path within the built-in library. No import leads from there to the disk.
    Library(String),
}

impl Origin {
    pub fn of(path: &Path) -> Origin {
        match path.to_str().and_then(|path| path.strip_prefix(LIBRARY_PREFIX)) {
            Some(inner) => Origin::library(inner),
            None => Origin::Disk(path.to_owned()),
        }
    }

    fn library(path: &str) -> Origin {
        let mut parts: Vec<&str> = Vec::new();
        for part in path.split('/').filter(|part| !["", "."].contains(part)) {
            match parts.last() {
                Some(&last) if part == ".." && last != ".." => _ = parts.pop(),
                _ => parts.push(part),
            }
        }
        Origin::Library(parts.join("/"))
    }

    /// What `import "written";` means in this file.
    pub fn import(&self, written: &str) -> Origin {
        let written = written.replace('\\', "/");
        match (self, written.strip_prefix(LIBRARY_PREFIX)) {
            (_, Some(inner)) => Origin::library(inner),
            (Origin::Library(own), None) => Origin::library(&format!("{own}/../{written}")),
            (Origin::Disk(own), None) => {
                let folder = own.parent().unwrap_or(Path::new(""));
                let beside = |written: &str| normalised(&folder.join(written));
                // A file system may keep accents in another form than the editor does.
                let spellings = [written.clone(), written.nfc().collect(), written.nfd().collect()];
                let found = spellings.iter().map(|it| beside(it)).find(|path| path.exists());
                Origin::Disk(found.unwrap_or_else(|| beside(&written)))
            }
        }
    }

    /// The same for all paths to one file.
    pub fn identity(&self) -> Origin {
        match self {
            Origin::Disk(path) => {
                Origin::Disk(path.canonicalize().unwrap_or_else(|_| path.clone()))
            }
            Origin::Library(_) => self.clone(),
        }
    }
}

/// Without `.`, and with `..` only at the start.
fn normalised(path: &Path) -> PathBuf {
    let mut result = PathBuf::new();
    for part in path.components() {
        // Above a link lies the folder of its target.
        if part == Component::ParentDir && result.is_symlink() {
            result = result.canonicalize().unwrap_or(result);
        }
        match (part, result.components().next_back()) {
            (Component::CurDir, _) | (Component::ParentDir, Some(Component::RootDir)) => {}
            (Component::ParentDir, Some(Component::Normal(_))) => _ = result.pop(),
            _ => result.push(part),
        }
    }
    if result.as_os_str().is_empty() { PathBuf::from(".") } else { result }
}

impl Sources {
    /// Reads a file that the user named, which may be a pipe.
    pub fn open(&mut self, origin: &Origin) -> Result<FileId, Diagnostic> {
        match origin {
            Origin::Disk(path) => self.read(path),
            Origin::Library(path) => {
                let name = format!("{LIBRARY_PREFIX}{path}");
                match LIBRARY.iter().find(|(known, _)| known == path) {
                    Some((_, text)) => self.decode(&name, text.as_bytes()),
                    None => Err(Diagnostic::unplaced(format!("the library has no `{name}`"))
                        .help(format!("did you mean `{LIBRARY_PREFIX}{}`?", nearest(path)))),
                }
            }
        }
    }

    /// Reads a file that an import names. Opening a pipe could block for ever, so it is refused.
    pub fn import(&mut self, origin: &Origin) -> Result<FileId, Diagnostic> {
        let Origin::Disk(path) = origin else { return self.open(origin) };
        let refuse = |reason: &str| unreadable(&path.display().to_string(), reason);
        match fs::metadata(path) {
            Ok(found) if found.is_file() => self.read(path),
            Ok(found) if found.is_dir() => {
                Err(refuse("it is a folder").help("import each of its files by name"))
            }
            Ok(_) => Err(refuse("it is a pipe, a socket or a device, not a regular file")),
            Err(error) => Err(suggest_file(refuse(&error.to_string()), path)),
        }
    }
}

fn stem(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path).trim_end_matches(".cpl")
}

/// The library's file whose name, and then whose folder, is most like those of `path`.
fn nearest(path: &str) -> &'static str {
    const COMPARED: usize = 100;
    let path: String = path.to_lowercase().chars().take(COMPARED).collect();
    let distance = |known: &&str| {
        (strsim::osa_distance(stem(&path), stem(known)), strsim::osa_distance(&path, known))
    };
    LIBRARY.iter().map(|&(known, _)| known).min_by_key(distance).unwrap_or_default()
}

/// Offers a file beside the missing one, or else the library's file of the same name.
fn suggest_file(mut error: Diagnostic, missing: &Path) -> Diagnostic {
    let name = missing.file_name().unwrap_or_default().to_string_lossy();
    if let Some((known, _)) = LIBRARY.iter().find(|(known, _)| stem(known) == stem(&name)) {
        error = error.help(format!("did you mean `{LIBRARY_PREFIX}{known}`?"));
    }
    let folder = Path::new(".").join(missing.parent().unwrap_or(missing));
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let siblings: Vec<_> = entries.filter_map(|it| it.file_name().into_string().ok()).collect();
    match siblings.iter().find(|it| it.strip_suffix(".cpl") == Some(&name)) {
        Some(whole) => error.help(format!("did you mean `{whole}`?")),
        None => error.suggest(&name, siblings.iter().map(String::as_str)),
    }
}
