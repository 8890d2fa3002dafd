//! Which choices a thread puts off until its next step.
//!
//! A thread that picks one of many rules and then waits for its turn has a local state for each
//! rule. Nobody can see the choice before the step that it leads to, so the thread may as well wait
//! first, and then choose and step at once. `docs/reductions.md` says why no verdict changes.

use crate::explore::Digraph;
use crate::program::{Code, Op, Pc};

/// Waiting before a choice is a local state too, so with fewer ways there is little to gain.
const FEWEST_WAYS: u64 = 3;

/// A choice that is made together with the step after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Delay {
    /// It can repeat without a step, so a thread that gets to it always stops.
    InLoop,
    /// A thread that is making a delayed choice already makes this one too.
    Chained,
}

/// Whether a delayed choice goes on into the step that starts with this op.
pub(crate) fn joins_choice(step: &Op) -> bool {
    matches!(step, Op::Load { .. } | Op::Store { .. } | Op::Begin(_))
}

/// The choices that are worth delaying, among those that `may_delay`. Threads stop where `waits` says.
pub(crate) fn wide_choices(code: &Code, waits: &[bool], may_delay: impl Fn(Pc) -> bool) -> Vec<Pc> {
    let is_candidate = |&pc: &Pc| matches!(code.op(pc), Op::Choose { .. }) && may_delay(pc);
    let mut choices: Vec<Pc> = code.pcs().filter(is_candidate).collect();
    if choices.is_empty() {
        return choices;
    }
    // Roughly how many ways lead from each op to a step. A second pass follows the jumps back.
    let mut ways = vec![0; code.ops.len()];
    let backwards = || (0..code.ops.len() as u32).rev().map(Pc);
    for pc in backwards().chain(backwards()) {
        let on_from = |next: Pc| match waits[next.index()] {
            true => joins_choice(code.op(next)).into(),
            false => ways[next.index()],
        };
        let onward: u64 = code.successors(pc).into_iter().map(on_from).fold(0, u64::max);
        ways[pc.index()] = match *code.op(pc) {
            Op::Choose { to, .. } => onward.saturating_mul(code.variable(to).range.width() + 1),
            _ => onward,
        };
    }
    choices.retain(|pc| ways[pc.index()] >= FEWEST_WAYS);
    choices
}

/// The choices among `waits` that only one branch of another choice leads to, with no step or store
/// between: `else if any(bool)`, or an `either` in an `either`. Every loop has a choice besides these.
pub(crate) fn nested_choices(code: &Code, waits: &[bool]) -> Vec<Pc> {
    let is_choice = |pc: Pc| matches!(code.op(pc), Op::Choose { .. });
    let mut choices: Vec<Pc> =
        code.pcs().filter(|&pc| waits[pc.index()] && is_choice(pc)).collect();
    if choices.len() < 2 {
        return Vec::new();
    }
    let edges = code.edges().map(|(from, to)| (to.0, from.0));
    let predecessors = Digraph::from_edges(code.ops.len(), edges);
    let only_way_in = |pc: Pc| match *predecessors.successors(pc.0) {
        [before] if before < pc.0 => Some(Pc(before)),
        _ => None,
    };
    choices.retain(|&choice| {
        let mut is_in_branch = false;
        for pc in std::iter::successors(only_way_in(choice), |&pc| only_way_in(pc)) {
            match code.op(pc) {
                Op::Choose { .. } => return is_in_branch && waits[pc.index()],
                Op::Store { .. } => break,
                _ if waits[pc.index()] => break,
                Op::Branch { .. } => is_in_branch = true,
                _ => {}
            }
        }
        false
    });
    choices
}
