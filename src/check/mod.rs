//! From claims to verdicts: the library's public face.

mod abridge;
mod advice;
mod checker;
mod decide;
mod diagram;
mod explain;
mod guest;
pub(crate) mod litmus;
mod model;
mod narrate;
mod notation;
mod options;
mod outcome;
mod pattern;
mod results;
mod stages;
mod stats;
mod store;
mod strategies;
mod tell;
mod temporal;
mod trace;
mod warnings;
mod witness;

pub(crate) use abridge::KEPT_ROWS;
pub use checker::Checker;
pub(crate) use diagram::{Diagram, DiagramState, Turn, Undrawn};
pub use model::{Check, Loader, Model};
pub use options::Options;
pub use outcome::{Counterexample, Outcome, Reason, Results, Run, Status, Verdict};
pub(crate) use stages::Stages;
pub use stats::Cost;
pub(crate) use store::{Declared, Place, Touch};
pub(crate) use tell::Traces;
pub(crate) use trace::Omitted;
pub use trace::{
    Action, CycleKind, Ending, Event, Idle, Move, Player, Step, Trace, Value, Waiting,
};
pub use witness::{Witness, WitnessError};
