//! The automaton of a formula's violations, built as a search asks for it.
//!
//! A state is a set of obligations. It is expanded only for the valuations that the system shows it,
//! so the atoms are known and most choices of a tableau never arise. Assumptions of fairness are no
//! obligations: they are [promises](Promises) that a cycle must keep.

use foldhash::fast::FixedState;
use hashbrown::HashMap;
use indexmap::IndexSet;

use super::expansion::{Obligations, expand};
use super::normal::{Condition, FALSE, Formulas, Mood, NodeId};
use super::{Bits, Ltl, MAX_LTL_PARTS, bit};
use crate::explore::{Budget, Digraph, Limit, Promises, Unlearned, index_u32};

/// A state of a monitor. It starts in 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Tag(pub u32);

/// Where a monitor can go from one of its states and one of the system's.
#[derive(Clone, Debug)]
pub(super) enum Targets {
    Tags(Box<[Tag]>),
    /// Nothing is left to show: every way on is a violation.
    Violated,
}

#[derive(Debug)]
struct State {
    /// The atoms that decide where it goes.
    reads: Bits,
    transitions: HashMap<Bits, Targets>,
    /// Set if a cycle through it can keep every `until`, and shared by the states of that cycle.
    component: Option<u32>,
}

/// Accepts the runs that violate a formula.
#[derive(Debug)]
pub(crate) struct Monitor<A> {
    formulas: Formulas<A>,
    /// Sorted. Each has the promise of its index, and the conditions' requests have those that follow.
    untils: Vec<NodeId>,
    conditions: Vec<Condition>,
    /// The promises of each condition that has several.
    alternatives: Vec<Bits>,
    obligations: IndexSet<Obligations, FixedState>,
    states: Vec<State>,
}

impl<A: Clone + PartialEq> Monitor<A> {
    pub fn new(formula: &Ltl<A>) -> Result<Self, Limit> {
        let mut formulas = Formulas::new();
        let violation = formulas.add(formula, false)?;
        let (mut conditions, mut obliged) = (Vec::new(), Vec::new());
        let requests =
            |conditions: &[Condition]| conditions.iter().map(|it| it.requests.len()).sum::<usize>();
        for part in formulas.operands(Mood::Every, violation) {
            match formulas.conditions(part).filter(|_| part != FALSE) {
                Some(own) if requests(&conditions) + requests(&own) <= MAX_LTL_PARTS => {
                    conditions.extend(own)
                }
                _ => obliged.push(part),
            }
        }
        let untils = formulas.untils_in(&obliged);
        bit(untils.len().saturating_sub(1))?;
        let (mut indices, mut alternatives) = (untils.len().., Vec::new());
        for Condition { requests, .. } in &conditions {
            let promises =
                indices.by_ref().take(requests.len()).map(bit).sum::<Result<Bits, _>>()?;
            alternatives.extend((requests.len() > 1).then_some(promises));
        }
        let (obligations, states) = (IndexSet::default(), Vec::new());
        let mut monitor =
            Monitor { formulas, untils, conditions, alternatives, obligations, states };
        monitor.tag(Obligations::of(obliged))?;
        Ok(monitor)
    }
}

impl<A> Monitor<A> {
    pub fn state_count(&self) -> usize {
        self.states.len()
    }

    /// The monitor as a part of a state: what to call it, and its bits.
    pub fn part(&self) -> (String, u64) {
        let count = self.states.len();
        (
            format!("the formula's automaton ({count} states)"),
            count.next_power_of_two().ilog2().into(),
        )
    }

    fn tag(&mut self, obligations: Obligations) -> Result<Tag, Limit> {
        let reads = obligations.formulas.iter().fold(0, |all, &id| all | self.formulas.reads(id));
        let (index, is_new) = self.obligations.insert_full(obligations);
        if is_new {
            self.states.push(State { reads, transitions: HashMap::new(), component: None });
        }
        Ok(Tag(index_u32(index)?))
    }

    #[inline]
    fn valuation(&self, mut reads: Bits, holds: impl Fn(&A) -> bool) -> Bits {
        let mut valuation = 0;
        while reads != 0 {
            let index = reads.trailing_zeros();
            valuation |= Bits::from(holds(&self.formulas.atoms[index as usize])) << index;
            reads &= reads - 1;
        }
        valuation
    }

    #[inline]
    pub(super) fn targets(
        &self,
        tag: Tag,
        holds: impl Fn(&A) -> bool,
    ) -> Result<&Targets, Unlearned> {
        let state = &self.states[tag.0 as usize];
        state.transitions.get(&self.valuation(state.reads, holds)).ok_or(Unlearned)
    }

    /// Makes `targets` succeed.
    pub(super) fn learn(
        &mut self,
        tag: Tag,
        holds: impl Fn(&A) -> bool,
        budget: &Budget,
    ) -> Result<(), Limit> {
        let valuation = self.valuation(self.states[tag.0 as usize].reads, holds);
        let obligations = &self.obligations[tag.0 as usize];
        let ways =
            expand(&mut self.formulas, &self.untils, obligations, valuation, budget.meter())?;
        let targets =
            if self.conditions.is_empty() && ways.iter().any(|way| way.formulas.is_empty()) {
                Targets::Violated
            } else {
                Targets::Tags(ways.into_iter().map(|way| self.tag(way)).collect::<Result<_, _>>()?)
            };
        self.states[tag.0 as usize].transitions.insert(valuation, targets);
        budget.poll()
    }

    /// Prepares `component` from what has been learned. False if no cycle can be accepting.
    pub(super) fn find_components(&mut self) -> bool {
        let mut edges = Vec::new();
        for (from, state) in (0..).zip(&self.states) {
            for targets in state.transitions.values() {
                if let Targets::Tags(tags) = targets {
                    edges.extend(tags.iter().map(|to| (from, to.0)));
                }
            }
        }
        let components = Digraph::from_edges(self.states.len(), edges.iter().copied()).cycles();
        let mut never_kept = vec![Bits::MAX; self.states.len()];
        for (obligations, component) in self.obligations.iter().zip(&components) {
            component.iter().for_each(|&c| never_kept[c as usize] &= obligations.postponed);
        }
        for (state, component) in self.states.iter_mut().zip(components) {
            state.component = component.filter(|&c| never_kept[c as usize] == 0);
        }
        self.states.iter().any(|state| state.component.is_some())
    }

    pub(super) fn component(&self, tag: Tag) -> Option<u32> {
        self.states[tag.0 as usize].component
    }

    fn is_true(&self, instant: NodeId, holds: impl Fn(&A) -> bool) -> bool {
        self.formulas.holds(instant, self.valuation(self.formulas.reads(instant), holds))
    }

    /// Whether a state makes a request that nothing can answer, so that no violation repeats it.
    pub(super) fn is_transient(&self, holds: impl Fn(&A) -> bool) -> bool {
        self.conditions.iter().any(|Condition { requests, response }| {
            *response == FALSE && requests.iter().all(|&request| self.is_true(request, &holds))
        })
    }

    pub(super) fn promises(&self, tag: Tag, holds: impl Fn(&A) -> bool) -> Promises {
        let postponed = self.obligations[tag.0 as usize].postponed;
        let untils = Bits::MAX.checked_shr(Bits::BITS - self.untils.len() as u32).unwrap_or(0);
        let mut promises = Promises { made: postponed, kept: untils & !postponed };
        let mut indices = self.untils.len()..;
        for Condition { requests, response } in &self.conditions {
            let is_answered = self.is_true(*response, &holds);
            for (&request, index) in requests.iter().zip(&mut indices) {
                promises.made |= Bits::from(self.is_true(request, &holds)) << index;
                promises.kept |= Bits::from(is_answered) << index;
            }
        }
        promises
    }

    pub(super) fn alternatives(&self) -> &[Bits] {
        &self.alternatives
    }
}
