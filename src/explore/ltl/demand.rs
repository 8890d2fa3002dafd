//! Where the evaluation of a formula needs an atom.
//!
//! `&&` and `||` go from left to right, and stop once their value is known. `until` asks for its
//! goal first, and like `eventually` goes no further than it has to. `always` asks in every state.

use super::Ltl;
use crate::source::limits::with_stack;

impl<A: Clone> Ltl<A> {
    /// A formula that is true of the runs on which this one evaluates some atom in a state where
    /// that atom's `alarm` holds. `None` if no atom has an alarm.
    ///
    /// The alarm that a part of the result waits for is always in its last operand.
    pub fn demands(&self, alarm: &impl Fn(&A) -> Option<A>) -> Option<Ltl<A>> {
        let demands = |part: &Ltl<A>| with_stack(|| part.demands(alarm));
        let not = |part: &Ltl<A>| Ltl::Not(Box::new(part.clone()));
        let in_turn = |parts: &[&Ltl<A>], goes_on: &dyn Fn(&Ltl<A>) -> Ltl<A>| {
            parts.iter().rfold(None, |later, &part| {
                let later = later.map(|later| Ltl::All(vec![goes_on(part), later]));
                match (demands(part), later) {
                    (Some(own), Some(later)) => Some(Ltl::Any(vec![own, later])),
                    (own, later) => own.or(later),
                }
            })
        };
        Some(match self {
            Ltl::Atom(atom) => Ltl::Atom(alarm(atom)?),
            Ltl::Not(inner) => demands(inner)?,
            Ltl::All(parts) => in_turn(&Vec::from_iter(parts), &Ltl::clone)?,
            Ltl::Any(parts) => in_turn(&Vec::from_iter(parts), &not)?,
            Ltl::Next(inner) => Ltl::Next(demands(inner)?.into()),
            Ltl::Always(inner) => Ltl::Eventually(demands(inner)?.into()),
            Ltl::Eventually(goal) => {
                let here = demands(goal)?;
                Ltl::Until([not(goal), here].into())
            }
            Ltl::Until(pair) | Ltl::WeakUntil(pair) => {
                let [meanwhile, goal] = &**pair;
                let here = in_turn(&[goal, meanwhile], &not)?;
                Ltl::Until([Ltl::All(vec![not(goal), meanwhile.clone()]), here].into())
            }
        })
    }
}
