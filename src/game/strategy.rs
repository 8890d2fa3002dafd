//! The strategy of a program: its plays and divergences, as a nondeterministic automaton.
//!
//! A state is stored only where it is the context's turn.

use std::sync::Arc;

use rayon::prelude::*;

use super::expander::Expander;
use super::response::pending;
use super::rows::Rows;
use super::{Batching, Responder};
use crate::automata::{Arena, Automaton, Move, State, nth_reply, quotient};
use crate::explore::{Anatomy, Budget, Guest, GuestSummary, Halt, Interner, Limit, Marks};
use crate::program::{Direct, Machine, Op};
use crate::threads::{FIRST_LOOK, Lifted, Semantics};

/// Positions in one worker's slice, roughly.
const SLICE: u64 = 4096;
const SLICES_PER_ROUND: usize = 8;

pub(crate) struct Strategy {
    /// Numbered breadth first. It stops at the first position that can fault.
    pub automaton: Automaton,
    /// The marks of all its positions.
    pub marks: Marks,
    merged: Option<Arc<Automaton>>,
    pub(crate) states: Interner<u64>,
    /// Holds what is known of the blocks, for replay.
    pub(crate) responder: Responder,
}

/// A strategy as far as it is known.
struct Growing<'a> {
    automaton: Automaton,
    marks: Marks,
    states: Interner<u64>,
    arena: &'a mut Arena,
}

impl Growing<'_> {
    fn add(&mut self, slices: &mut [Rows], budget: &Budget) -> Result<(), Limit> {
        for rows in slices {
            if !self.marks.intersects(Marks::LAST) {
                self.marks |=
                    rows.drain_into(&mut self.automaton, &mut self.states, self.arena, budget)?;
            }
        }
        Ok(())
    }
}

/// The variables that are kept at the call where they take the most bits.
pub(crate) fn anatomy(program: &Lifted) -> Anatomy {
    let code = &program.code;
    let calls = code.pcs().filter(|&pc| matches!(code.op(pc), Op::Listen(_)));
    let parts = calls
        .map(|pc| Vec::from_iter(program.live(pc).iter().map(|&variable| code.part(variable))));
    let parts = parts.max_by_key(|parts| parts.iter().map(|part| part.1).sum::<u64>());
    Anatomy { parts: parts.unwrap_or_default(), ..Anatomy::default() }
}

impl Strategy {
    pub fn build(
        program: Arc<Lifted>,
        semantics: Semantics,
        batching: Batching,
        arena: &mut Arena,
        budget: &Budget,
    ) -> Result<Self, Halt> {
        let (mut states, mut start) = (Interner::default(), Vec::new());
        program.save(&Machine::new(&program.code), &Direct, &mut start);
        states.intern(&start)?;
        let mut known =
            Growing { automaton: Automaton::default(), marks: Marks::empty(), states, arena };
        let expander = || Expander::new(Responder::new(program.clone(), semantics), batching);
        // A block searches on all cores itself, and must be searched only once.
        let most_slices = if program.code.is_sequential() { SLICES_PER_ROUND } else { 1 };
        let mut expanders = vec![expander()];
        let [mut found, mut finding] =
            [(); 2].map(|()| Vec::from_iter((0..most_slices).map(|_| Rows::default())));
        let mut assigned = 0;
        while known.automaton.state_count() < known.states.len()
            && !known.marks.intersects(Marks::LAST)
        {
            budget.poll_before(known.states.imminent_bytes())?;
            if known.marks.intersects(semantics.enough)
                && known.automaton.position_count() as u64 > FIRST_LOOK
            {
                known.marks |= Marks::CUT;
                break;
            }
            let mut slices = 0;
            while slices < most_slices && assigned < known.states.len() {
                expanders.resize_with(expanders.len().max(slices + 1), expander);
                let replies = expanders[0].responder.replies(known.states.get(assigned as u32));
                let end = known.states.len().min(assigned + (SLICE / replies).max(1) as usize);
                expanders[slices].assign(&known.states, assigned..end);
                (slices, assigned) = (slices + 1, end);
            }
            if slices > 1 {
                // One worker takes in the last round's rows while the others find the next.
                let work = expanders[..slices].par_iter_mut().zip(&mut finding);
                let expand = || work.try_for_each(|(expander, rows)| expander.expand(rows, budget));
                let (added, expanded) = rayon::join(|| known.add(&mut found, budget), expand);
                added?;
                if !known.marks.intersects(Marks::LAST) {
                    expanded?;
                }
                std::mem::swap(&mut found, &mut finding);
            } else {
                known.add(&mut found, budget)?;
                if slices == 1 && !known.marks.intersects(Marks::LAST) {
                    expanders[0].expand(&mut found[0], budget)?;
                    known.add(&mut found[..1], budget)?;
                }
            }
        }
        let Growing { automaton, marks, states, .. } = known;
        Ok(Strategy {
            automaton,
            marks,
            merged: None,
            states,
            responder: expanders.swap_remove(0).responder,
        })
    }

    /// An automaton with the same plays and divergences, and often far fewer states.
    ///
    /// The strategy must be free of faults.
    pub fn merged(&mut self, budget: &Budget) -> Result<Arc<Automaton>, Limit> {
        debug_assert!(!self.marks.intersects(Marks::LAST), "the strategy is not whole");
        let merged = match self.merged.take() {
            Some(known) => known,
            None => Arc::new(quotient(&self.automaton, budget)?),
        };
        Ok(self.merged.insert(merged).clone())
    }

    /// Moves a strategy from the arena that it was built in to another.
    pub fn transfer(&mut self, from: &Arena, to: &mut Arena) -> Result<(), Limit> {
        let ids = to.absorb(from)?;
        if (0..).zip(&ids).any(|(before, after)| after.number() != before) {
            self.automaton.relabel(|id| ids[id.number() as usize]);
            self.merged = None;
        }
        Ok(())
    }

    /// What its guests yield, as far as they have been reached.
    pub fn guest_summaries(&self) -> impl Iterator<Item = (&Arc<dyn Guest>, &GuestSummary)> {
        let (guests, known) = (&self.program().code.guests, &self.responder.guests.known);
        known.iter().map(|(id, (_, summary))| (&guests[id.index()], summary))
    }

    pub fn program(&self) -> &Arc<Lifted> {
        &self.responder.program
    }

    /// One of the context's moves in a state.
    pub fn reply(&self, state: State, reply: u32) -> Move {
        let code = &self.program().code;
        nth_reply(code, pending(code, self.states.get(state.0)), reply).1
    }
}
