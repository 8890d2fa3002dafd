//! Fewer states with the same verdicts.
//!
//! | Reduction | Files |
//! | --- | --- |
//! | Symmetry | `symmetry` renames states, `canonical` picks one of each orbit, and `equivariance` tries the steps that the code alone does not vouch for |
//! | Partial order | `persistent`, by the `futures` of the threads |
//! | Joined steps, delayed choices | `join` and `delay`, which decide where a thread is lifted |
//! | Cleared cells | `dead` |
//!
//! A reduced search reaches the same marks and, up to renaming, the same final stores as a whole
//! one, and a fair cycle if there is one. `unfold` turns its runs into real ones.
//! `docs/reductions.md` has the arguments.

mod canonical;
mod cases;
mod classes;
mod dead;
mod delay;
mod equivariance;
mod futures;
mod join;
mod mode;
mod orbits;
mod persistent;
mod symmetry;
mod trials;
mod unfold;
mod visibility;

pub(crate) use cases::Equivariance;
pub(crate) use classes::Classes;
pub(crate) use dead::DeadCells;
pub(crate) use delay::{Delay, joins_choice, nested_choices, wide_choices};
pub(crate) use futures::{Footprint, Futures};
pub(crate) use join::join_steps;
pub(crate) use mode::{Mode, Persistence};
pub(crate) use orbits::{Final, Finals};
pub(crate) use symmetry::Symmetry;
pub(crate) use trials::Trial;
pub(crate) use visibility::{Joining, Sight, Visibility, noticed, sights};
