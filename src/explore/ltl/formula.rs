//! Formulas as they are written.

use crate::explore::Limit;
use crate::source::Span;
use crate::source::limits::with_stack;

/// The most atoms in a user's formula, and the most temporal operators.
pub(crate) const MAX_LTL_PARTS: usize = 64;

/// A set of atoms or of `until`s. The formulas that are derived from a user's have twice as many.
pub(super) type Bits = u128;

pub(super) fn bit(index: usize) -> Result<Bits, Limit> {
    u32::try_from(index).ok().and_then(|index| Bits::checked_shl(1, index)).ok_or(Limit::States)
}

/// A formula over atoms of type `A`.
#[derive(Clone, Debug)]
pub(crate) enum Ltl<A> {
    Atom(A),
    Not(Box<Ltl<A>>),
    All(Vec<Ltl<A>>),
    Any(Vec<Ltl<A>>),
    Next(Box<Ltl<A>>),
    Always(Box<Ltl<A>>),
    Eventually(Box<Ltl<A>>),
    Until(Box<[Ltl<A>; 2]>),
    WeakUntil(Box<[Ltl<A>; 2]>),
}

/// One instance of the left side of an `implies` or a `leads_to`, whose falsity helps the claim.
#[derive(Debug)]
pub(crate) struct Premise<A> {
    pub span: Span,
    pub formula: Ltl<A>,
    /// It stands under no temporal operator.
    pub only_at_start: bool,
}

/// Each premise is kept as a copy, so those that lie deeper inside others are not.
pub(crate) const MAX_NESTED_PREMISES: u32 = 4;

impl<A> Premise<A> {
    /// Its atom, if it is one and any state that has it will do.
    pub fn anywhere(&self) -> Option<&A> {
        match &self.formula {
            Ltl::Atom(atom) if !self.only_at_start => Some(atom),
            _ => None,
        }
    }

    /// True of the runs on which the premise is true where it counts.
    pub fn witness<'f, B>(&'f self, atom: &impl Fn(&'f A) -> B) -> Ltl<B> {
        let formula = self.formula.map(atom);
        if self.only_at_start { formula } else { Ltl::Eventually(formula.into()) }
    }
}

impl<A> Ltl<A> {
    pub fn operands(&self) -> &[Ltl<A>] {
        match self {
            Ltl::Atom(_) => &[],
            Ltl::Not(inner) | Ltl::Next(inner) | Ltl::Always(inner) | Ltl::Eventually(inner) => {
                std::slice::from_ref(inner)
            }
            Ltl::All(parts) | Ltl::Any(parts) => parts,
            Ltl::Until(pair) | Ltl::WeakUntil(pair) => &pair[..],
        }
    }

    /// The formula and all that are inside it.
    fn subformulas(&self) -> impl Iterator<Item = &Ltl<A>> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            pending.pop().inspect(|formula| pending.extend(formula.operands()))
        })
    }

    pub fn atoms(&self) -> impl Iterator<Item = &A> {
        self.subformulas()
            .filter_map(|formula| if let Ltl::Atom(atom) = formula { Some(atom) } else { None })
    }

    pub fn negated(self) -> Self {
        Ltl::Not(Box::new(self))
    }

    pub fn has_next(&self) -> bool {
        self.subformulas().any(|formula| matches!(formula, Ltl::Next(_)))
    }

    /// The same formula over other atoms.
    pub fn map<'f, B>(&'f self, atom: &impl Fn(&'f A) -> B) -> Ltl<B> {
        let map = |part: &'f Ltl<A>| with_stack(|| part.map(atom));
        match self {
            Ltl::Atom(own) => Ltl::Atom(atom(own)),
            Ltl::Not(inner) => Ltl::Not(map(inner).into()),
            Ltl::All(parts) => Ltl::All(parts.iter().map(map).collect()),
            Ltl::Any(parts) => Ltl::Any(parts.iter().map(map).collect()),
            Ltl::Next(inner) => Ltl::Next(map(inner).into()),
            Ltl::Always(inner) => Ltl::Always(map(inner).into()),
            Ltl::Eventually(inner) => Ltl::Eventually(map(inner).into()),
            Ltl::Until(pair) => Ltl::Until(pair.each_ref().map(map).into()),
            Ltl::WeakUntil(pair) => Ltl::WeakUntil(pair.each_ref().map(map).into()),
        }
    }

    /// Whether it is within `MAX_LTL_PARTS`. The atoms of one junction count as one.
    pub fn fits(&self) -> bool {
        let (mut atoms, mut operators) = (0, 0);
        for formula in self.subformulas() {
            let own = formula.operands().iter().filter(|it| matches!(it, Ltl::Atom(_))).count();
            match formula {
                Ltl::Atom(_) | Ltl::Not(_) => atoms += own,
                Ltl::All(_) | Ltl::Any(_) => atoms += own.min(1),
                _ => (atoms, operators) = (atoms + own, operators + 1),
            }
        }
        atoms <= MAX_LTL_PARTS && operators <= MAX_LTL_PARTS
    }
}
