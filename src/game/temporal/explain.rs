//! The run behind a temporal claim that fails.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::watched::{Snapshot, Watched};
use super::{Flaw, Temporal, invariant};
use crate::explore::{
    Budget, Cycle, Halt, Marks, Monitored, Observed, Plan, System, Tag, fairest_cycle, reach,
};
use crate::game::journal::MISMATCH;
use crate::game::{Close, Note, Run};
use crate::program::{Predicate, Property, Scene, Slot, ThreadId};

/// Something that a claim can speak of.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Fact {
    At(ThreadId, Arc<str>),
    Holds(Slot, i64),
}

pub(crate) struct Violation {
    pub run: Run,
    /// The part of the claim that the run violates, unless it faults.
    pub part: Option<usize>,
    /// What is true in the run's last state, or all the way round its cycle.
    pub facts: Vec<Fact>,
}

impl Temporal<'_> {
    pub fn explain(&mut self, flaw: Flaw, budget: &Budget) -> Result<Violation, Halt> {
        let (monitor, wanted) = match flaw {
            Flaw::Fault => (0, Marks::FAULT),
            Flaw::Violation(monitor) => (monitor, Marks::VIOLATED),
        };
        let (property, fairness) = (self.property, self.fairness);
        let temporal_part = monitor.checked_sub(1).map(|at| self.parts[at]);
        self.search(monitor, budget, |product| {
            let (mut path, mut cycle) = (vec![product.system.shuffle.start.clone()], None);
            if !product.system.marks_of_setup.meets(wanted) {
                let mut goals = Vec::new();
                let mut reached = reach(product, Plan::PATH, budget, &mut |_, state, marks| {
                    goals.extend(marks.meets(wanted).then(|| state.to_vec()));
                    if goals.is_empty() {
                        ControlFlow::Continue(())
                    } else {
                        ControlFlow::Break(())
                    }
                })?;
                if goals.is_empty() {
                    let prepare = |product: &mut Monitored<'_, Watched<'_>>, fairness| {
                        product.system.shuffle.may_cycle(fairness);
                        true
                    };
                    cycle = fairest_cycle(product, &*reached, fairness, prepare, budget)?;
                    goals.extend(cycle.as_ref().map(|cycle| cycle.start.clone()));
                }
                path.extend(reached.path_to(product, &goals, budget)?);
            }
            let watched = &mut *product.system;
            let last = path[path.len() - 1].clone();
            let fails = |atom: &Predicate| !watched.holds(atom, &last);
            let broken =
                property.parts.iter().position(|part| invariant(&part.formula).is_some_and(fails));
            let part = temporal_part.or(broken).filter(|_| flaw != Flaw::Fault);
            let mut facts = facts(property, &Snapshot(watched.shuffle, &last));
            for (_, state) in cycle.iter().flat_map(|cycle| &cycle.steps) {
                budget.poll()?;
                let there = self::facts(property, &Snapshot(watched.shuffle, state));
                facts.retain(|fact| there.contains(fact));
            }
            Ok(Violation { run: watched.replay(path, cycle, flaw, budget)?, part, facts })
        })
    }
}

fn facts(property: &Property, scene: &impl Scene) -> Vec<Fact> {
    let code = scene.code();
    let labels = property.labels.keys().flat_map(|name| code.labels_named(name));
    let mut places: Vec<_> =
        labels.filter(|&label| scene.is_at(label)).map(|id| &code.labels[id.index()]).collect();
    places.sort_by_key(|label| label.thread);
    let mut facts: Vec<Fact> =
        places.iter().map(|label| Fact::At(label.thread, label.name.clone())).collect();
    facts.dedup();
    for &variable in &property.cells {
        let slots = code.variable(variable).slots().map(|slot| Slot(slot as u32));
        facts.extend(slots.map(|slot| Fact::Holds(slot, scene.cell(variable, slot))));
    }
    facts
}

impl Watched<'_> {
    /// The marks of a state that only repeats, or else `None`.
    fn marks_if_last(&self, state: &[u64]) -> Result<Option<Marks>, Halt> {
        let marks = self.steps(state, &mut state.to_vec(), |_, _| {}).map_err(|_| MISMATCH)?;
        Ok(Some(marks.only(Marks::HANG | Marks::FINAL | Marks::DEADLOCK))
            .filter(|&marks| marks != Marks::NONE))
    }

    fn replay(
        &mut self,
        mut path: Vec<Vec<u64>>,
        mut cycle: Option<Cycle>,
        flaw: Flaw,
        budget: &Budget,
    ) -> Result<Run, Halt> {
        let in_cycle = cycle
            .iter_mut()
            .flat_map(|c| c.steps.iter_mut().map(|step| &mut step.1).chain([&mut c.start]));
        path.iter_mut().chain(in_cycle).for_each(|state| self.set_tag(state, Tag(0)));
        let mut over = None;
        for at in 0..path.len() {
            budget.poll()?;
            over = self.marks_if_last(&path[at])?;
            if let Some(marks) = over {
                // The step that freezes the program is shown as the run's end.
                path.truncate(if marks == Marks::HANG { at } else { at + 1 });
                break;
            }
        }
        let (mut notes, last) = (Vec::<Note>::new(), &path[path.len() - 1]);
        self.shuffle.note_path(&path, &mut notes, budget)?;
        let undefined =
            self.fallible.iter().find_map(|atom| atom.value(&Snapshot(self.shuffle, last)).err());
        let close = match (flaw, undefined.filter(|_| path.len() > 1), over, cycle) {
            (Flaw::Fault, Some(undefined), ..) => Close::Fault {
                thread: ThreadId::MAIN,
                span: undefined.span,
                message: undefined.message,
            },
            (Flaw::Fault, ..) => self.shuffle.note_end(last, Marks::FAULT, &mut notes, budget)?,
            (_, _, Some(Marks::FINAL), _) => Close::Finished,
            (_, _, Some(marks), _) => self.shuffle.note_end(last, marks, &mut notes, budget)?,
            (_, _, None, Some(cycle)) => self.shuffle.note_cycle(&cycle, &mut notes, budget)?,
            (_, _, None, None) => Close::Stop,
        };
        Ok(Run { notes, close })
    }
}
