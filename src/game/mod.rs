//! Strategies as automata that carry traces and divergences.
//!
//! A program is first lifted ([`lift`]). Each `parallel` block is then the [`shuffle`] of its
//! [`thread`] automata, composed with its [`cell`]s and hidden ([`hide`]). What remains is the
//! dialogue with the context: the [`strategy`].

mod arena;
mod automaton;
mod burst;
mod cell;
mod delay;
mod determinise;
mod expander;
pub(crate) mod explicit;
mod guests;
mod hide;
mod journal;
mod lift;
mod memo;
mod quotient;
mod recurrence;
mod reduce;
mod replay;
mod response;
mod rows;
mod shuffle;
mod step;
mod strategy;
mod survey;
mod temporal;
mod thread;

pub(crate) use arena::{Arena, Move, MoveId};
pub(crate) use automaton::{Automaton, Edge, Play, Position, Round, State};
pub(crate) use cell::MemoryModel;
pub(crate) use determinise::Determinised;
pub(crate) use expander::Batching;
pub(crate) use guests::note_story;
pub(crate) use journal::Told;
pub(crate) use journal::{Close, Effect, Idler, Note, Repetition, Run};
pub(crate) use lift::{Lifted, lift};
pub(crate) use reduce::Reduction;
pub(crate) use replay::Goal;
pub(crate) use strategy::{Deadlocks, Semantics, Strategy, anatomy};
pub(crate) use temporal::{Doubt, Fact, Flaw, Temporal, Violation};
