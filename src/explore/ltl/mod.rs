//! Linear temporal logic: the automaton of a formula's violations, as a monitor.
//!
//! A formula is negated and simplified (`normal`), and shared out between a tableau, trackers and
//! the acceptance condition (`plan`). The automaton is built only where a search leads it. Runs are
//! infinite, so a system repeats the last state of a run that is over.

mod demand;
mod expansion;
mod formula;
mod monitor;
mod normal;
mod plan;
mod response;
#[cfg(test)]
mod tests;
mod tracker;
mod word;

pub(crate) use formula::{Ltl, MAX_LTL_PARTS, MAX_NESTED_PREMISES, Premise};
pub(crate) use monitor::{Kripke, LtlMonitor};
pub(crate) use response::Response;
