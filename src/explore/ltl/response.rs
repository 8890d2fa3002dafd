//! The formulas that ask for a response: `leads_to` and its kin.

use super::Ltl;

/// `always (excuse || eventually goal)`, for atoms.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Response<A> {
    pub excuse: Option<A>,
    pub goal: A,
    /// There is no `always`.
    pub only_at_start: bool,
}

impl<A: Clone> Ltl<A> {
    pub fn response(&self) -> Option<Response<A>> {
        let (inner, only_at_start) =
            if let Ltl::Always(inner) = self { (&**inner, false) } else { (self, true) };
        let (excuse, later) = match inner {
            Ltl::Any(pair) => match &pair[..] {
                [Ltl::Atom(excuse), later] | [later, Ltl::Atom(excuse)] => (Some(excuse), later),
                _ => return None,
            },
            later => (None, later),
        };
        let Ltl::Eventually(goal) = later else { return None };
        let Ltl::Atom(goal) = &**goal else { return None };
        Some(Response { excuse: excuse.cloned(), goal: goal.clone(), only_at_start })
    }
}
