//! Separating contexts: for a refuted comparison, a model file that tells its two sides apart.

mod context;
mod defs;
mod file;
mod layout;
mod merge;
mod plan;
mod table;
mod terms;

use std::fmt;

use self::file::Separation;
use self::plan::Dialogue;
use super::decide::{Evidence, Faults, Shows};
use super::{Check, Checker, Model};
use crate::explore::{Budget, GuestSummary, Halt, Limit, Yield};
use crate::game::Automaton;
use crate::typing::Claim;

/// A self-contained model that puts both sides of a refuted comparison in one context.
///
/// It defines the closed programs `left_in_context` and `right_in_context`. Its checks show that one
/// finishes where the other does not.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Witness {
    text: String,
}

impl Witness {
    /// The source of the model.
    pub fn text(&self) -> &str {
        &self.text
    }
}

/// Why a [`Witness`] could not be made. It says nothing about the verdict.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WitnessError {
    /// Making it would pass one of the [limits](super::Options).
    Limit(Limit),
    /// It cannot be written as a model, as when it would pass a limit of the language.
    Unwritable(String),
}

impl fmt::Display for WitnessError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            WitnessError::Limit(Limit::States) => "it needs too many states",
            WitnessError::Limit(Limit::Memory) => "it needs too much memory",
            WitnessError::Limit(Limit::Time) => "the time ran out",
            WitnessError::Limit(Limit::Interrupted) => "the search was interrupted",
            WitnessError::Unwritable(reason) => reason,
        })
    }
}

impl std::error::Error for WitnessError {}

impl Checker<'_> {
    /// The context that refutes a comparison, with or without `not`.
    ///
    /// `None` if the check is no comparison, if the comparison holds, or if a side can fault. This
    /// reuses what [`check`](Self::check) built, has limits of its own, and changes no verdict.
    ///
    /// ```
    /// use counterplay::{Checker, Model, Options, Status};
    ///
    /// let model = Model::parse("runs.cpl", "
    ///     def once(c: com) { c }
    ///     def twice(c: com) { c; c }
    ///     check once == twice;
    /// ")?;
    /// let options = Options::default();
    /// let witness = Checker::new(&model, &options).witness(&model.checks()[0])?.unwrap();
    ///
    /// let closed = Model::parse("witness.cpl", witness.text())?;
    /// let mut checker = Checker::new(&closed, &options);
    /// assert!(closed.checks().iter().all(|check| checker.check(check).status() == Status::Pass));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn witness(&mut self, check: &Check) -> Result<Option<Witness>, WitnessError> {
        let budget = Budget::new(self.options.limits.clone());
        let found = self.on_workers(|this| this.separate(check, &budget));
        let found = found.map_err(|halt| match halt {
            Halt::Limit(limit) => WitnessError::Limit(limit),
            halt => WitnessError::Unwritable(halt.to_string()),
        })?;
        let Some(separation) = found else { return Ok(None) };
        let text = separation.text(&self.model.module, check, self.options.buffer)?;
        // A program at a limit of the language passes it once a context is around it.
        if let Err(error) = Model::parse("witness.cpl", &text) {
            let problem = error.problems().first().map_or("", |problem| &problem.message);
            return Err(WitnessError::Unwritable(format!("it would not load: {problem}")));
        }
        Ok(Some(Witness { text }))
    }

    fn separate(&mut self, check: &Check, budget: &Budget) -> Result<Option<Separation>, Halt> {
        self.accept(check)?;
        let claim @ &Claim::Compare { left, right, .. } = &check.typed.claim else {
            return Ok(None);
        };
        let (memory, fairness) = (self.memory_model(check), check.typed.options.fairness);
        let decision =
            self.strategies.decide(claim, memory, fairness, Faults::MustBeRuledOut, budget)?;
        let Some(Evidence { program, play: Some(play), shows }) = decision.evidence else {
            return Ok(None);
        };
        let (lower, winning) = match shows {
            Shows::NotMayBelow(_) => (program, None),
            Shows::NotMustAbove(lower) => (lower, Some(self.strategies.winning(lower, budget)?)),
            Shows::Position(_) | Shows::Unmatched => return Ok(None),
        };
        let other = if let Shows::NotMayBelow(upper) = shows { upper } else { program };
        let summaries = [lower, other]
            .into_iter()
            .flat_map(|side| self.strategies.get(side).strategy.guest_summaries());
        let guests = summaries.map(|(guest, summary)| (guest.clone(), ends(summary))).collect();
        let lower = self.strategies.get(lower);
        let dialogue = Dialogue::new(&lower.strategy, &self.strategies.arena, budget)?;
        let plan = match winning {
            None => dialogue.follow(&play),
            Some(winning) => dialogue.win(&winning, &play, budget)?,
        };
        Ok(Some(Separation {
            plan,
            sides: [left, right],
            left_finishes: lower.def == left,
            guests,
        }))
    }
}

fn ends(summary: &GuestSummary) -> Vec<String> {
    let spell = |value: &Yield| match *value {
        Yield::Bool(truth) => truth.to_string(),
        Yield::Number(number) => layout::number(number),
        Yield::Done | Yield::Text(_) => "skip".to_owned(),
    };
    let mut ends: Vec<String> = summary.yields.iter().map(spell).collect();
    ends.dedup();
    // Cycles are not sought for the may order, which cannot tell a divergence from its absence.
    let diverges = ends.is_empty() || summary.marks.meets(Automaton::DIVERGENT);
    ends.extend(diverges.then(|| "diverge".to_owned()));
    ends
}
