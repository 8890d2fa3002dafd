//! Finds the uses of `cas` that take it for the compare-and-swap of C or C++.
//!
//! Theirs yields the value before, or whether it stored. Ours yields the value after.

use hashbrown::HashMap;

use super::checker::Checker;
use super::evaluate::evaluate_closed;
use super::{BinderId, Term, TermKind, Update};
use crate::source::limits::with_stack;
use crate::source::{Diagnostic, Lint, Span};

pub(super) const HOW_TO_TEST_SUCCESS: &str = "`cas` yields the value after, which does not tell \
    whether it stored; for that, write `cmpxchg(v, old, new) == old`";

#[derive(Clone)]
struct Cas {
    span: Span,
    expected: Term,
}

/// The `let`s and `var`s that were last given the result of a `cas`.
#[derive(Default)]
pub(super) struct CasResults(HashMap<BinderId, Cas>);

impl CasResults {
    pub fn assign(&mut self, binder: BinderId, value: &Term) {
        match self.behind(value) {
            Some(cas) => self.0.insert(binder, cas),
            None => self.0.remove(&binder),
        };
    }

    /// The `cas` whose result a term yields.
    fn behind(&self, term: &Term) -> Option<Cas> {
        let term = bare(term);
        match &term.kind {
            TermKind::Update { update: Update::Cas, operands, .. } => {
                Some(Cas { span: term.span, expected: operands[0].clone() })
            }
            TermKind::Local(binder) => self.0.get(binder).cloned(),
            _ => None,
        }
    }
}

pub(super) fn is_cas(term: &Term) -> bool {
    matches!(bare(term).kind, TermKind::Update { update: Update::Cas, .. })
}

impl Checker<'_> {
    /// The two sides of `==` or `!=`.
    pub fn doubt_comparison(&mut self, left: &Term, right: &Term) {
        for (result, other) in [(left, right), (right, left)] {
            if let Some(cas) = self.output.cas_results.behind(result)
                && are_alike(&cas.expected, other)
            {
                let message = "this compares the result of `cas` with the value that it expected";
                let warning = Diagnostic::new(left.span.to(right.span), message);
                self.warn_of_cas(
                    warning.related(cas.span, "it yields the value after, not before"),
                );
            }
        }
    }

    /// A `bool` that decides a branch or a loop.
    pub fn doubt_condition(&mut self, condition: &Term) {
        if let Some(cas) = self.output.cas_results.behind(condition) {
            let message = "this takes the result of `cas` for whether it stored";
            let warning = Diagnostic::new(condition.span, message);
            self.warn_of_cas(warning.related(cas.span, "it yields the value after"));
        }
    }

    /// The body of a function that yields a `bool`, such as a `try_lock`.
    pub fn doubt_result(&mut self, body: &Term) {
        let mut last = body;
        while let TermKind::Block { result, .. } = &last.kind {
            last = result;
        }
        if let TermKind::Update { update: Update::Cas, operands, .. } = &bare(last).kind
            && let [Ok(old), Ok(new)] = [&operands[0], &operands[1]].map(evaluate_closed)
            && old != new
        {
            self.doubt_condition(last);
        }
    }

    fn warn_of_cas(&mut self, warning: Diagnostic) {
        self.output.warn(Lint::CasResult, warning.help(HOW_TO_TEST_SUCCESS));
    }
}

/// A term without what only passes its value on.
fn bare(mut term: &Term) -> &Term {
    loop {
        term = match &term.kind {
            TermKind::Narrow(inner, _)
            | TermKind::Read(inner)
            | TermKind::Atomic(inner)
            | TermKind::Labelled { body: inner, .. } => inner,
            TermKind::Block { statements, result } if statements.is_empty() => result,
            _ => return term,
        };
    }
}

/// Whether two terms are the same constant, or are written alike.
fn are_alike(left: &Term, right: &Term) -> bool {
    if let (Ok(left), Ok(right)) = (evaluate_closed(left), evaluate_closed(right)) {
        return left == right;
    }
    with_stack(|| match (&bare(left).kind, &bare(right).kind) {
        (TermKind::Local(left), TermKind::Local(right)) => left == right,
        (TermKind::Not(left), TermKind::Not(right)) => are_alike(left, right),
        (TermKind::Arithmetic(how, a, b), TermKind::Arithmetic(other, c, d)) => {
            how == other && are_alike(a, c) && are_alike(b, d)
        }
        (TermKind::Index { array: a, index: b }, TermKind::Index { array: c, index: d }) => {
            are_alike(a, c) && are_alike(b, d)
        }
        _ => false,
    })
}
