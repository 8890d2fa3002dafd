//! Claims that a file in another language makes about its own runs.

use super::checker::Finding;
use super::explain::Audience;
use super::narrate::Narrator;
use super::notation::Notation;
use super::{Checker, Ending, Reason, Verdict};
use crate::explore::{Budget, Fairness, GuestGoal, Halt, Marks};
use crate::game::{Run, note_story};
use crate::typing::{DefId, GuestFormula};

impl Checker<'_> {
    pub(super) fn guest_satisfies(
        &self,
        def: DefId,
        parts: &[GuestFormula],
        fairness: Fairness,
        audience: Audience,
        budget: &Budget,
    ) -> Result<Finding, Halt> {
        let code = self.strategies.code(def)?;
        let guest = code.guests.first().ok_or(Halt::Internal("the claim is of no guest"))?;
        let mut graph = self.options.reduction.graph_of(guest.clone());
        let mut broken = None;
        let faults = budget.charge("runs", None, || -> Result<bool, Halt> {
            let faults = graph.summarise(None, budget)?.marks.meets(Marks::FAULT);
            for part in parts.iter().filter(|_| !faults) {
                if !graph.satisfies(&part.formula, fairness, budget)? {
                    broken = Some(part);
                    break;
                }
            }
            Ok(faults)
        })?;
        let violation = |part: &GuestFormula, facts| Reason::Violation {
            instance: part.instance.clone(),
            facts,
        };
        match broken {
            None if !faults => return Ok(Finding::new(Verdict::Holds)),
            Some(part) if audience == Audience::Nobody => {
                let example = self.untold(def, violation(part, Vec::new()));
                return Ok(Finding::new(Verdict::Refuted(example)));
            }
            _ => {}
        }
        let evidence = &budget.for_evidence();
        let story = match broken {
            Some(part) => graph.violation(&part.formula, fairness, evidence),
            None => graph.story(GuestGoal::Marks(Marks::FAULT, None), evidence),
        };
        let noted = story.and_then(|story| {
            let (facts, mut notes) = (story.facts.clone(), Vec::new());
            let close = note_story(&graph, story, &mut notes, evidence)?;
            Ok((facts, Run { notes, close }))
        });
        drop(graph);
        let (mut facts, run) = match noted {
            Err(Halt::Limit(limit)) => (Vec::new(), Run::cut_short(limit)),
            noted => noted?,
        };
        let notation = Notation::new(&self.model.module, def);
        let trace =
            Narrator::new(code, &self.sources, notation).trace(run, self.options.traces, budget);
        // Facts are about how the run ends.
        facts.retain(|_| !matches!(trace.ending, Ending::CutShort(_)));
        Ok(Finding::new(match broken {
            Some(part) => Verdict::Refuted(self.counterexample(def, violation(part, facts), trace)),
            None => Verdict::Faulted(self.counterexample(def, Reason::Fault, trace)),
        }))
    }
}
