//! A shortest run to something that a search has shown to exist.

use std::ops::ControlFlow;

use super::{Budget, Cycle, Fairness, Halt, Marks, Plan, System, fairest_cycle, reach};

/// A shortest path to a state that is wanted, or else to a cycle.
pub(crate) fn seek<S: System>(
    system: &mut S,
    wanted: impl Fn(&S, &[u64], Marks) -> bool,
    cycles: Option<Fairness>,
    budget: &Budget,
) -> Result<(Vec<Vec<u64>>, Option<Cycle>), Halt> {
    let (mut goals, mut cycle) = (Vec::new(), None);
    let mut reached = reach(system, Plan::PATH, budget, &mut |system, state, marks| {
        goals.extend(wanted(system, state, marks).then(|| state.to_vec()));
        if goals.is_empty() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    if let Some(fairness) = cycles.filter(|_| goals.is_empty()) {
        cycle = fairest_cycle(system, &*reached, fairness, S::prepare_cycles, budget)?;
        goals.extend(cycle.as_ref().map(|cycle| cycle.start.clone()));
    }
    Ok((reached.path_to(system, &goals, budget)?, cycle))
}
