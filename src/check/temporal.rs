//! The verdict on a `satisfies` claim.

use super::checker::Finding;
use super::decide::Faults;
use super::explain::Audience;
use super::narrate::Narrator;
use super::notation::Notation;
use super::{Checker, Counterexample, Ending, Reason, Verdict};
use crate::explore::{Budget, Fairness, Halt, Marks};
use crate::game::{Close, Flaw, MemoryModel, Run, Temporal, Violation, joint_invariant};
use crate::program::Property;
use crate::source::Problem;
use crate::typing::DefId;

impl Checker<'_> {
    pub(super) fn satisfies(
        &self,
        def: DefId,
        property: &Property,
        assumed: (MemoryModel, Fairness),
        (faults, audience): (Faults, Audience),
        budget: &Budget,
    ) -> Result<Finding, Halt> {
        let invariant = joint_invariant(property);
        let mut temporal =
            Temporal::new(self.strategies.code(def)?, (property, &invariant), assumed, budget)?;
        let enough = if faults == Faults::MayBeMissed { Marks::VIOLATED } else { Marks::NONE };
        let Some(flaw) =
            budget.charge("whole program", None, || temporal.decide(enough, budget))?
        else {
            let unreached = property.labels.iter().filter(|(label, _)| !temporal.reaches(label));
            let warnings = unreached.map(|(label, &span)| Problem {
                message: format!(
                    "no thread ever reaches `{label}`, so the claim may hold for that reason alone"
                ),
                location: Some(self.sources.locate(span)),
                help: None,
            });
            return Ok(Finding {
                verdict: Verdict::Holds,
                bounded: temporal.bounded,
                warnings: warnings.collect(),
            });
        };
        if flaw != Flaw::Fault && audience == Audience::Nobody {
            let reason = Reason::Violation { instance: Vec::new(), facts: Vec::new() };
            return Ok(Finding::new(Verdict::Refuted(self.untold(def, reason))));
        }
        let Violation { run, part, mut facts } =
            match budget.charge("trace", None, || temporal.explain(flaw, &budget.for_evidence())) {
                Err(Halt::Limit(limit)) => Violation {
                    run: Run { notes: Vec::new(), close: Close::CutShort(limit) },
                    part: None,
                    facts: Vec::new(),
                },
                explained => explained?,
            };
        let notation = Notation::new(&self.model.module, def);
        let mut narrator = Narrator::new(&temporal.program.code, &self.sources, notation);
        let trace = narrator.trace(run, self.options.traces, budget);
        // Facts are about how the run ends.
        facts.retain(|_| !matches!(trace.ending, Ending::CutShort(_)));
        let instance = part.iter().flat_map(|&part| &property.parts[part].instance);
        let violation = Reason::Violation {
            instance: instance.map(|(name, value)| (name.to_string(), *value)).collect(),
            facts: facts.iter().map(|fact| narrator.fact(fact)).collect(),
        };
        let program = self.model.module.def(def).name.to_string();
        let example = |reason| Box::new(Counterexample { reason, program, trace, open: false });
        Ok(Finding::new(match flaw {
            Flaw::Fault => Verdict::Faulted(example(Reason::Fault)),
            Flaw::Violation(_) => Verdict::Refuted(example(violation)),
        }))
    }
}
