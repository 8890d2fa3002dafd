//! The symmetry that a claim leaves, and the conjuncts that stand for others.
//!
//! A search may exchange only what its questions do not tell apart. The instances of a `forall` are
//! renamings of each other, so one is decided, with its own thread held still. An instance holds
//! from a state just if its renaming holds from the renamed state. So the search starts from a
//! renaming of the initial states for each instance, and those need not be symmetric.

use std::collections::BTreeSet;

use hashbrown::HashMap;

use super::form::{Form, Renamer};
use super::{Probe, Stuttering};
use crate::explore::{Budget, Halt, Limit, Ltl, Renaming};
use crate::source::Span;
use crate::threads::reduce::Classes;

/// Atoms of which a search asks only whether any holds, so that a renaming may exchange them.
pub(crate) struct Questions<'p>(Vec<Ltl<Probe<'p>>>);

impl<'p> Questions<'p> {
    pub fn any_of(probes: &[Probe<'p>]) -> Self {
        Questions(probes.iter().copied().map(Ltl::Atom).collect())
    }

    /// A monitor remembers its atoms one by one, and is not renamed with the state. So each must
    /// stay as it is, even where the formula as a whole is symmetric.
    pub fn of_monitor(formula: &Ltl<Probe<'p>>) -> Vec<Self> {
        formula.atoms().map(|&atom| Questions::any_of(&[atom])).collect()
    }
}

/// Conjuncts that are renamings of the first of them, by their indices.
pub(super) struct Instances {
    pub members: Vec<usize>,
    /// For each, what makes it of the first.
    renamings: Vec<Renaming>,
}

impl Stuttering<'_> {
    fn forms(&self, questions: &[Ltl<Probe<'_>>], renaming: &Renaming) -> Option<BTreeSet<Form>> {
        let renamer = Renamer { shuffle: self.shuffle, renaming };
        questions.iter().map(|formula| renamer.formula(formula)).collect()
    }

    /// The renamings of the program that keep each set of questions as it is.
    fn keeping<'q, 'p: 'q>(
        &self,
        sets: impl IntoIterator<Item = &'q [Ltl<Probe<'p>>]>,
        budget: &Budget,
    ) -> Result<Classes, Limit> {
        let mut classes = self.shuffle.symmetry.group.clone();
        for questions in sets {
            if classes.is_trivial() {
                break;
            }
            let own = self.forms(questions, &Renaming::default());
            classes = classes.keeping(|[one, other]| {
                budget.poll()?;
                Ok(own.is_some() && self.forms(questions, &Renaming::swap(one, other)) == own)
            })?;
        }
        Ok(classes)
    }

    /// Groups conjuncts, in their order, for a search that also asks the `fixed` questions.
    pub(super) fn instances(
        &self,
        fixed: &[Questions<'_>],
        conjuncts: &[Ltl<Probe<'_>>],
        budget: &Budget,
    ) -> Result<Vec<Instances>, Limit> {
        let group = self.keeping(fixed.iter().map(|it| &it.0[..]).chain([conjuncts]), budget)?;
        let form = |at: usize, renaming: &Renaming| {
            Renamer { shuffle: self.shuffle, renaming }.formula(&conjuncts[at])
        };
        let mut left: HashMap<Form, Vec<usize>> = HashMap::new();
        for at in (0..conjuncts.len()).filter(|_| !group.is_trivial()) {
            form(at, &Renaming::default())
                .into_iter()
                .for_each(|it| left.entry(it).or_default().push(at));
        }
        let (mut all, mut is_taken) = (Vec::new(), vec![false; conjuncts.len()]);
        for first in 0..conjuncts.len() {
            if is_taken[first] {
                continue;
            }
            let (mut own, mut done) =
                (Instances { members: vec![first], renamings: vec![Renaming::default()] }, 0);
            is_taken[first] = true;
            while let Some(&member) = own.members.get(done) {
                budget.poll()?;
                for swap in group.generators().map(|[one, other]| Renaming::swap(one, other)) {
                    for next in
                        form(member, &swap).and_then(|it| left.remove(&it)).into_iter().flatten()
                    {
                        if !std::mem::replace(&mut is_taken[next], true) {
                            own.members.push(next);
                            own.renamings.push(own.renamings[done].then(&swap));
                        }
                    }
                }
                done += 1;
            }
            all.push(own);
        }
        Ok(all)
    }

    /// Makes the first of each stand for all. True if that takes no more initial states, so that they
    /// fail together too.
    pub(super) fn start_for(
        &mut self,
        instances: &[Instances],
        budget: &Budget,
    ) -> Result<bool, Halt> {
        let (real, mut meter) = (self.initial.clone(), budget.meter());
        let mut known = BTreeSet::from_iter(real.iter().cloned());
        for renaming in instances.iter().flat_map(|it| &it.renamings[1..]).map(Renaming::inverse) {
            for mut state in real.iter().cloned() {
                meter.tick()?;
                self.shuffle.rename(&renaming, &mut state)?;
                if known.insert(state.clone()) {
                    self.initial.push(state);
                }
            }
        }
        Ok(self.initial.len() == real.len())
    }

    /// Turns on the reductions, for a search that asks these sets of questions, and each of the
    /// `conjuncts` on its own. `claim` is blamed if no threads are left to exchange.
    pub(super) fn reduce_for(
        &mut self,
        fixed: &[Questions<'_>],
        conjuncts: &[Ltl<Probe<'_>>],
        claim: Option<Span>,
        budget: &Budget,
    ) -> Result<(), Limit> {
        let atoms = Vec::from_iter(conjuncts.iter().flat_map(Questions::of_monitor));
        let classes = self.keeping(fixed.iter().chain(&atoms).map(|it| &it.0[..]), budget)?;
        let symmetry = &mut self.shuffle.symmetry;
        let is_to_blame =
            symmetry.exchanges_threads(&symmetry.group) && !symmetry.exchanges_threads(&classes);
        symmetry.activate(classes, claim.filter(|_| is_to_blame));
        self.shuffle.use_mode(self.mode);
        Ok(())
    }
}
