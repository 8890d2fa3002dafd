//! How files in other languages join a model.

use std::sync::Arc;

use super::names::{Meaning, Names, Namespace, Written};
use super::{Constant, DefId, Module, Type};
use crate::source::{Diagnostic, FileId, Sources};

/// What a name of a translated file means to the files that import it.
#[derive(Clone, Debug)]
pub(crate) enum Export {
    Def(DefId),
    Constant(Constant),
    Type(Type),
}

/// The names that a file exports, or what is wrong with it.
pub(crate) type Translation = Result<Vec<(Arc<str>, Export)>, Vec<Diagnostic>>;

/// Turns files in other languages into typed defs.
pub(crate) trait Translator {
    /// Adds the file's defs and binders to `module`. `None` if it is an ordinary model.
    ///
    /// Nothing checks the defs afterwards: they must be well typed, and none may use itself.
    fn translate(
        &mut self,
        sources: &Sources,
        file: FileId,
        is_root: bool,
        module: &mut Module,
    ) -> Option<Translation>;
}

/// Takes every file for an ordinary model.
#[cfg(test)]
pub(super) struct ModelsOnly;

#[cfg(test)]
impl Translator for ModelsOnly {
    fn translate(
        &mut self,
        _: &Sources,
        _: FileId,
        _: bool,
        _: &mut Module,
    ) -> Option<Translation> {
        None
    }
}

/// The names at the end of a translated file.
pub(super) fn declare(
    exports: Vec<(Arc<str>, Export)>,
    is_root: bool,
    module: &mut Module,
) -> Names {
    let mut names = Names::default();
    for (name, export) in exports {
        let (namespace, meaning) = match export {
            Export::Def(def) => {
                module.root_defs.extend(is_root.then_some(def));
                (Namespace::Values, Meaning::Def(def))
            }
            Export::Constant(value) => (Namespace::Values, Meaning::Constant(value, None)),
            Export::Type(ty) => (Namespace::Types, Meaning::Type(Written::Type(ty))),
        };
        names.of_mut(namespace).insert(name, meaning);
    }
    names
}
