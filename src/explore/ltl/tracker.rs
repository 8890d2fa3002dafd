//! Follows a formula along a run without guessing.
//!
//! The formula must have no `until` under a release. If it is true of the run, then at some point
//! one of the ways that are left has no `until` at all, and that way never fails. So a tracker keeps
//! all the ways, and bets on those without an `until`. When its bet is lost it makes a new one. The
//! formula is true just if that happens finitely often.

use super::expansion::{Expansion, Obligations, Ways};
use super::normal::NodeId;
use crate::explore::Limit;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Tracker {
    /// This and the next are sorted.
    ways: Ways,
    bet: Ways,
    /// The bet is new.
    pub has_lost: bool,
}

impl Tracker {
    pub fn new(formula: NodeId) -> Self {
        Tracker { ways: vec![Obligations::of([formula])], bet: Vec::new(), has_lost: false }
    }

    /// The truth of the formula, once no later state can change it.
    pub fn truth(&self) -> Option<bool> {
        self.ways.first().map_or(Some(false), |way| way.formulas.is_empty().then_some(true))
    }

    pub fn formulas(&self) -> impl Iterator<Item = NodeId> {
        self.ways.iter().chain(&self.bet).flat_map(|way| way.formulas.iter().copied())
    }

    /// The expansion must postpone nothing.
    pub fn step<A>(&self, expansion: &mut Expansion<'_, A>) -> Result<Tracker, Limit> {
        let (ways, bet) = (expansion.of_any(&self.ways)?, expansion.of_any(&self.bet)?);
        let mut next = Tracker { has_lost: bet.is_empty(), ways, bet };
        let is_true = next.truth() == Some(true);
        if next.has_lost || is_true {
            let is_safe = |way: &&Obligations| {
                !way.formulas.iter().any(|&it| expansion.formulas.has_until(it))
            };
            next.bet = next.ways.iter().filter(is_safe).cloned().collect();
            next.has_lost &= !is_true;
        }
        Ok(next)
    }
}
