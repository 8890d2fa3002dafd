//! The verdict on a `satisfies` claim.

use super::decide::Faults;
use super::explain::{Audience, Finding};
use super::warnings::{of_doubt, unreached_assertion};
use super::{Check, Checker, Reason, Verdict};
use crate::explore::{Budget, Halt, Work};
use crate::program::Property;
use crate::threads::{Flaw, Setting, Temporal};
use crate::typing::DefId;

impl Checker<'_> {
    pub(super) fn satisfies(
        &self,
        check: &Check,
        def: DefId,
        property: &Property,
        audience: Audience,
        budget: &Budget,
    ) -> Result<Finding, Halt> {
        let (code, options) = (self.strategies.code(def)?, check.typed.options);
        let (memory, reduction) = (self.memory(options.memory), self.options.reduction);
        let setting = Setting { memory, fairness: options.fairness, reduction };
        let (mut temporal, mut flaw) =
            budget.charge(Work::WholeProgram, None, || -> Result<_, Halt> {
                let mut temporal = Temporal::new(code, property, setting, budget)?;
                let flaw =
                    temporal.decide(Faults::of(&check.typed) == Faults::MustBeRuledOut, budget)?;
                Ok((temporal, flaw))
            })?;
        let mut finding = match &mut flaw {
            None => {
                let name = &self.model.module.def(def).name;
                let unreached = temporal.unreached_assertions().into_iter();
                let warnings = unreached.map(|span| unreached_assertion(name, span)).collect();
                Finding { verdict: Verdict::Holds, bounded: temporal.is_bounded(), warnings }
            }
            Some(flaw) => Finding::new(self.refute(def, &mut temporal, flaw, audience, budget)?),
        };
        let doubts = budget.charge(Work::Warnings, None, || -> Result<_, Halt> {
            let budget = &budget.for_evidence();
            let mut doubts = if flaw.is_none() { temporal.vacuities(budget)? } else { Vec::new() };
            doubts.extend(temporal.late_declarations(budget)?);
            Ok(doubts)
        })?;
        finding
            .warnings
            .extend(doubts.into_iter().map(|doubt| of_doubt(doubt, code, check.typed.span)));
        Ok(finding)
    }

    fn refute<'p>(
        &self,
        def: DefId,
        temporal: &mut Temporal<'p>,
        flaw: &mut Flaw<'p>,
        audience: Audience,
        budget: &Budget,
    ) -> Result<Verdict, Halt> {
        if !flaw.is_fault() && audience == Audience::Nobody {
            let reason = Reason::Violation { instance: Vec::new(), facts: Vec::new() };
            return Ok(Verdict::Refuted(self.untold(def, reason)));
        }
        let replay = || temporal.replay(flaw, budget.states(), &budget.for_evidence());
        let replayed = budget.charge(Work::Trace, None, replay);
        let conjunct = replayed.as_ref().ok().and_then(|replayed| replayed.1);
        let instance = conjunct.iter().flat_map(|conjunct| &conjunct.instance);
        let instance = instance.map(|(name, value)| (name.to_string(), *value));
        let instance = (!flaw.is_fault()).then(|| instance.collect());
        self.refutation(def, temporal.code(flaw), replayed.map(|it| it.0), instance, budget)
    }
}
