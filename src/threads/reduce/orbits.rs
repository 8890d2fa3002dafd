//! The reduced shuffle: each step leads to the one state that stands for all that are as good.

use super::Classes;
use crate::explore::{Actor, Budget, Edge, Halt, Marks, Packed, Renaming, Unlearned};
use crate::program::VariableId;
use crate::threads::Shuffle;

impl Shuffle {
    #[inline(always)]
    fn renames(&self) -> bool {
        self.mode.symmetry && !self.symmetry.active.is_trivial()
    }

    /// Whether the state after a step may be replaced.
    #[inline(always)]
    pub fn tidies(&self) -> bool {
        self.mode.clears || self.renames()
    }

    /// Clears the dead cells of a state, and gives the renaming that is to follow.
    #[inline(always)]
    fn clear_and_order(&self, state: &mut [u64]) -> Renaming {
        let dead = if self.mode.clears { self.dead.clear(&self.layout, state) } else { 0 };
        if self.renames() {
            self.symmetry.order(&self.layout, state, (&self.dead, dead))
        } else {
            Renaming::default()
        }
    }

    /// Replaces the state after a step by the one that stands for it, and tells how it was renamed.
    #[inline(always)]
    pub(super) fn tidy(&self, state: &[u64], next: &mut [u64]) -> Result<Renaming, Unlearned> {
        if next.iter().eq(state) {
            return Ok(Renaming::default());
        }
        let renaming = self.clear_and_order(next);
        if !renaming.is_identity() {
            self.symmetry.rename(&renaming, &self.layout, next)?;
            if self.mode.clears {
                self.dead.clear(&self.layout, next);
            }
        }
        Ok(renaming)
    }

    #[inline(never)]
    pub fn reduced_edges(
        &self,
        state: &[u64],
        next: &mut [u64],
        visit: &mut dyn FnMut(Actor, Edge<'_>),
    ) -> Result<Marks, Unlearned> {
        let mut known = Ok(());
        let marks = self.kept_steps(state, next, |actor, next| match next {
            Some(next) => match self.tidy(state, next) {
                Ok(renaming) => visit(actor, Edge::To(next, &renaming)),
                Err(Unlearned) => known = Err(Unlearned),
            },
            None => visit(actor, Edge::PutOff),
        })?;
        known.map(|()| marks)
    }

    /// The same successors, where nobody asks how they were renamed.
    #[inline(never)]
    pub fn reduced_steps(
        &self,
        state: &[u64],
        next: &mut [u64],
        visit: &mut dyn FnMut(Actor, &mut [u64]),
    ) -> Result<Marks, Unlearned> {
        if self.renames() && (self.mode.clears || !self.symmetry.locals.is_empty()) {
            return self.reduced_edges(state, next, &mut |actor, edge| {
                if let Edge::To(next, _) = edge {
                    visit(actor, next);
                }
            });
        }
        let sorts = self.renames();
        self.kept_steps(state, next, |actor, next| {
            let Some(next) = next else { return };
            // A step that goes nowhere needs no test here: threads start alike, and so are sorted.
            if sorts {
                self.symmetry.sort_locals(&self.layout, next);
            } else if self.mode.clears && !next.iter().eq(state) {
                self.dead.clear(&self.layout, next);
            }
            visit(actor, next);
        })
    }

    /// Every step that is learned, as it is.
    pub(super) fn real_steps(&self, state: &[u64]) -> Result<Vec<(Actor, Packed)>, Unlearned> {
        let mut steps = Vec::new();
        self.all_steps(state, &mut state.to_vec(), |actor, next| {
            steps.push((actor, next.to_vec()))
        })?;
        Ok(steps)
    }

    /// Learns the local states that renaming a state's successors leads to.
    pub fn learn_renamings(&mut self, state: &[u64]) -> Result<(), Halt> {
        if self.renames() && !self.symmetry.locals.is_empty() {
            for (_, mut next) in self.real_steps(state)? {
                let renaming = self.clear_and_order(&mut next);
                self.rename(&renaming, &mut next)?;
            }
        }
        Ok(())
    }

    pub fn rename(&mut self, renaming: &Renaming, state: &mut [u64]) -> Result<(), Halt> {
        if renaming.is_identity() {
            return Ok(());
        }
        for tid in self.threads.tids() {
            let local = self.local(tid, state);
            self.symmetry.learn_local(&mut self.threads, tid, local, renaming)?;
        }
        self.describe_new_locals()?;
        self.symmetry.rename(renaming, &self.layout, state).map_err(|Unlearned| Halt::Outgrown)
    }

    /// Chooses the renamings for a block. Those that change its outputs must keep its start, since
    /// the final stores are renamed in every way. Any must keep the threads' first local states: what
    /// is known of a thread's registers before it runs must hold in every renamed state.
    pub fn activate_for_start(&mut self) -> Result<(), Halt> {
        let (start, mut culprit) = (self.start.clone(), None);
        let classes: Classes = self.symmetry.group.clone().keeping(|[one, other]| {
            let mut renamed = start.clone();
            self.rename(&Renaming::swap(one, other), &mut renamed)?;
            let (sort, code) = (self.symmetry.sort_of(one), &self.threads.program.code);
            let is_coded =
                |id: &VariableId| sort.holders.contains_key(id) || sort.tables.contains_key(id);
            let differs = |&cell: &VariableId| self.layout.differ(code, cell, [&start, &renamed]);
            let cell = self
                .cells
                .iter()
                .copied()
                .find(differs)
                .filter(|_| self.observed.iter().any(is_coded));
            let thread = self
                .threads
                .tids()
                .find(|&tid| self.local(tid, &start) != self.local(tid, &renamed));
            let first_work =
                thread.map(|tid| sort.suspects.first().copied().unwrap_or(self.threads.entry(tid)));
            culprit = culprit.or(first_work).or(cell.and_then(|cell| code.declaration(cell)));
            Ok::<_, Halt>(cell.is_none() && thread.is_none())
        })?;
        let asymmetry = culprit.map(|pc| self.threads.program.code.origin(pc).span);
        self.symmetry.activate(classes, asymmetry);
        Ok(())
    }

    /// Adds to a set of final states every renaming of them that has other outputs.
    pub fn unfold_finals(
        &mut self,
        finals: &mut Finals,
        mut outputs: impl FnMut(&Shuffle, &[u64]) -> Vec<u64>,
        budget: &Budget,
    ) -> Result<(), Halt> {
        let mut pending: Vec<Vec<u64>> =
            finals.keys().filter(|_| self.renames()).cloned().collect();
        let (generators, mut meter) =
            (Vec::from_iter(self.symmetry.active.generators()), budget.meter());
        while let Some(known) = pending.pop() {
            let Final { state, origin, renaming } = finals[&known].clone();
            for swap in generators.iter().map(|&[one, other]| Renaming::swap(one, other)) {
                meter.tick()?;
                let mut state = state.clone();
                self.rename(&swap, &mut state)?;
                let values = outputs(self, &state);
                if !finals.contains_key(&values) {
                    budget.add_states(1)?;
                    let (origin, renaming) = (origin.clone(), renaming.then(&swap));
                    finals.insert(values.clone(), Final { state, origin, renaming });
                    pending.push(values);
                }
            }
        }
        Ok(())
    }
}

/// One final state for each value of a block's outputs.
pub(crate) type Finals = std::collections::BTreeMap<Vec<u64>, Final>;

#[derive(Clone)]
pub(crate) struct Final {
    state: Vec<u64>,
    /// The state that the search reached, and how it is renamed to give this one.
    pub origin: Vec<u64>,
    pub renaming: Renaming,
}

impl Final {
    pub fn reached(state: &[u64]) -> Self {
        Final { state: state.to_vec(), origin: state.to_vec(), renaming: Renaming::default() }
    }
}
