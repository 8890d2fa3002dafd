//! Fixed random walks, which show early what a reduction is worth.

use super::{Mode, Persistence};
use crate::explore::{Budget, Halt, expand};
use crate::threads::Shuffle;

/// So many walks, of so many steps.
#[derive(Clone, Copy)]
pub(crate) struct Trial(u32, u32);

impl Trial {
    pub const LONG: Trial = Trial(12, 200);
    /// For a search that may well be small.
    pub const SHORT: Trial = Trial(3, 100);
}

impl Shuffle {
    /// Shows `goes_on` each state on the way, with the number of its steps.
    fn walk(
        &mut self,
        Trial(walks, length): Trial,
        budget: &Budget,
        mut goes_on: impl FnMut(&mut Self, &[u64], usize) -> bool,
    ) -> Result<(), Halt> {
        let mut random = 1u64;
        for _ in 0..walks {
            let mut state = self.start.clone();
            for _ in 0..length {
                self.mode = Mode::default();
                let mut steps = expand(self, &state, budget)?.steps;
                if steps.is_empty() {
                    break;
                }
                if !goes_on(self, &state, steps.len()) {
                    return Ok(());
                }
                random = random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
                state = steps.swap_remove((random >> 33) as usize % steps.len()).1;
            }
        }
        Ok(())
    }

    /// Whether partial-order reduction leaves out enough steps to be worth its price.
    pub fn persistence_pays(
        &mut self,
        persistence: Persistence,
        trial: Trial,
        budget: &Budget,
    ) -> Result<bool, Halt> {
        let (mut all, mut kept) = (0, 0);
        self.walk(trial, budget, |shuffle, state, steps| {
            all += steps;
            shuffle.mode.persistence = Some(persistence);
            let count = |_, next: Option<&mut [u64]>| kept += usize::from(next.is_some());
            shuffle.kept_steps(state, &mut state.to_vec(), count).is_ok()
        })?;
        self.mode = Mode::default();
        Ok(kept * 10 < all * 8)
    }

    /// Meets most of the steps that tell threads apart before a search would have to start over for
    /// each. Fails with `Outgrown` if the threads are better off without their families.
    pub fn seek_asymmetries(&mut self, budget: &Budget) -> Result<(), Halt> {
        // An earlier search may have been stopped halfway through them.
        self.try_cases(&mut budget.meter())?;
        if !self.has_sought_asymmetries && self.has_suspects() {
            self.walk(Trial::SHORT, budget, |shuffle, _, _| shuffle.has_suspects())?;
            self.has_sought_asymmetries = true;
        }
        if self.symmetry.has_idle_families() { Err(Halt::Outgrown) } else { Ok(()) }
    }
}
