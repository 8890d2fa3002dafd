//! Partial-order reduction: in each state, only a set of threads that the others cannot disturb.
//!
//! A set is persistent if no thread outside it can ever again touch, in a way that conflicts, what
//! the next steps of its members touch. Whatever the others do first then commutes with those steps.

use smallvec::SmallVec;

use super::Footprint;
use crate::explore::{Actor, Marks, Unlearned};
use crate::threads::memo::Leaf;
use crate::threads::{Shuffle, Tid};

impl Shuffle {
    /// The steps of a smallest persistent set that can be found, or else all steps. The other
    /// steps come without a successor.
    #[inline(always)]
    pub fn kept_steps(
        &self,
        state: &[u64],
        next: &mut [u64],
        mut visit: impl FnMut(Actor, Option<&mut [u64]>),
    ) -> Result<Marks, Unlearned> {
        let Some(persistence) = self.mode.persistence else {
            return self.all_steps(state, next, |actor, next| visit(actor, Some(next)));
        };
        let mut leaves: SmallVec<[Leaf; 16]> = SmallVec::new();
        let mut futures: SmallVec<[Footprint; 16]> = SmallVec::new();
        let (mut enabled, mut barred, mut marks) = (0u64, 0u64, Marks::empty());
        for tid in self.memo.tids() {
            let leaf = self.memo.look_up(&self.layout, tid, state)?;
            let dependence = self.memo.dependence(leaf);
            enabled |= u64::from(!self.memo.changes(leaf).is_empty()) << tid.0;
            barred |=
                u64::from(dependence.is_barred || (dependence.loops && persistence.forward_only))
                    << tid.0;
            marks |= leaf.marks;
            leaves.push(leaf);
            futures.push(self.futures.by_local[tid.index()][self.local(tid, state).0 as usize]);
        }
        if !marks.is_empty() || enabled == 0 {
            return self.all_steps(state, next, |actor, next| visit(actor, Some(next)));
        }
        let rivals = |member: u32| {
            let step = self.memo.dependence(leaves[member as usize]).footprint;
            futures
                .iter()
                .rev()
                .fold(0, |set, &future| set << 1 | u64::from(step.conflicts(future)))
        };
        let mut best = enabled;
        for seed in members(enabled & !barred) {
            let (mut set, mut closed) = (1u64 << seed, 0u64);
            let hopeless = |set: u64, barred: u64| {
                set & barred != 0
                    || (set & enabled).count_ones() >= best.count_ones()
                    || (persistence.singletons && set != 1 << seed)
            };
            while let Some(member) =
                members(set & !closed).next().filter(|_| !hopeless(set, barred))
            {
                (set, closed) = (set | rivals(member), closed | 1 << member);
            }
            if !hopeless(set, barred) {
                best = set & enabled;
            }
            // A set that takes this seed in is no smaller than the seed's own.
            barred |= 1 << seed;
        }
        debug_assert!(best != 0 && best & !enabled == 0, "a persistent set hides no deadlock");
        for change in members(best).flat_map(|tid| self.memo.changes(leaves[Tid(tid).index()])) {
            self.memo.apply(change, state, next);
            visit(change.actor, Some(next));
        }
        // Only a monitor's cycles are sought among the steps that are kept.
        if self.monitor_states.is_some() {
            let others = members(enabled & !best);
            let changes = others.flat_map(|tid| self.memo.changes(leaves[Tid(tid).index()]));
            changes.for_each(|change| visit(change.actor, None));
        }
        Ok(Marks::empty())
    }
}

#[inline(always)]
fn members(mut set: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let first = (set != 0).then(|| set.trailing_zeros());
        set &= set.wrapping_sub(1);
        first
    })
}
