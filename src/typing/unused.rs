//! Finds the `var`s and `let`s that nothing mentions.

use std::sync::Arc;

use hashbrown::HashSet;

use super::{BinderId, Module, Statement, Term, TermKind};
use crate::source::limits::MAX_ERRORS;
use crate::source::{Diagnostic, FileId, Lint, Warning};

#[derive(Default)]
pub(super) struct Usage {
    cells: Vec<BinderId>,
    values: Vec<BinderId>,
    pub mentioned: HashSet<BinderId>,
    /// A formula finds its cells by name, in whichever def they are declared.
    pub named_in_formulas: HashSet<Arc<str>>,
}

impl Usage {
    pub fn declare(&mut self, statement: &Statement) {
        match statement {
            Statement::Var { binder, .. } => self.cells.push(*binder),
            Statement::Let { value, .. } if runs_for_its_effect(value) => {}
            Statement::Let { binder, .. } | Statement::Alias { binder, .. } => {
                self.values.push(*binder);
            }
            Statement::Run(_) => {}
        }
    }

    /// One warning for each unused name of `file`, in its order.
    pub fn warnings(&self, module: &Module, file: FileId) -> Vec<Warning> {
        let is_watched = |id| self.named_in_formulas.contains(&module.binder(id).name);
        let mut unused: Vec<_> = (self.cells.iter().filter(|&&id| !is_watched(id)))
            .chain(&self.values)
            .filter(|id| !self.mentioned.contains(*id))
            .map(|&id| module.binder(id))
            .filter(|binder| binder.span.file == file && !binder.name.starts_with('_'))
            .collect();
        unused.sort_by_key(|binder| binder.span);
        let warnings = unused.iter().take(MAX_ERRORS).enumerate().map(|(index, binder)| {
            let name = &binder.name;
            let rest = match unused.len() - index - 1 {
                more @ 1.. if index + 1 == MAX_ERRORS => format!(", nor are {more} more names"),
                _ => String::new(),
            };
            Diagnostic::new(binder.span, format!("`{name}` is never used{rest}"))
                .help(format!("remove it, or name it `_{name}` to keep it"))
        });
        warnings.map(|diagnostic| Warning::new(Lint::Unused, diagnostic)).collect()
    }
}

fn runs_for_its_effect(value: &Term) -> bool {
    match &value.kind {
        TermKind::Read(target) => matches!(target.kind, TermKind::Call { .. }),
        kind => matches!(kind, TermKind::Call { .. } | TermKind::Update { .. }),
    }
}
