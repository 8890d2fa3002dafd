//! Temporal claims. Nothing is hidden here: the whole program is one shuffle, with the main
//! program as one more thread.
//!
//! What a part of a claim names decides what a step is, so each part is decided in a [`View`](view::View) of its
//! own. Parts that give the program the same steps share one, and so do those that cannot tell the
//! difference ([`sharing`]).

mod claim;
mod closed;
mod conjuncts;
mod doubts;
mod focus;
mod form;
mod probe;
mod sharing;
mod stuttering;
mod view;

pub(crate) use claim::{Cause, Flaw, Temporal};
pub(crate) use doubts::Doubt;
pub(crate) use focus::Questions;
pub(crate) use probe::{Probe, probed};
pub(crate) use stuttering::{Alarms, Observation, Stuttering};
pub(crate) use view::{Setting, View};
