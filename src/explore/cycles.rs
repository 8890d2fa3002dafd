//! The search for a cycle that counts, among the states that may lie on one.
//!
//! Edges are stored only for that part of the state space, which is usually small.

use super::emptiness::EmptinessCheck;
use super::region::{Following, Region};
use super::search::Reached;
use super::walks::{Walk, Walks};
use super::{Budget, Cycle, Fairness, Halt, Lasso, Limit, Marks, Meter, Packed, System};

pub(super) const FIRST_PART: usize = if cfg!(test) { 4 } else { 1 << 12 };

/// Strongly connected states that hold a cycle which counts. A verdict needs no more.
pub(super) struct FairComponent {
    region: Region,
    /// Sorted.
    members: Vec<u32>,
    /// The reached state that the members were numbered from, unless they were all reached.
    seed: Option<u32>,
    fairness: Fairness,
}

/// Finds where there is a fair cycle, if one passes through a reached state. After an incomplete
/// search, it looks among the reached states alone.
pub(super) fn find_cycle<S: System>(
    system: &mut S,
    reached: &dyn Reached<S>,
    fairness: Fairness,
    budget: &Budget,
) -> Result<Option<FairComponent>, Halt> {
    let following = if reached.is_complete() { Following::Recurrent } else { Following::Fenced };
    let mut region = Region::new(following);
    let mut emptiness = EmptinessCheck::new(fairness, system.acceptance());
    if !reached.is_complete() {
        // What lies beyond a search that was stopped may be far too large to follow.
        for group in 0..reached.groups() {
            budget.poll_before(region.states.imminent_bytes())?;
            for seed in reached.recurrent(system, group).chunks(system.words()) {
                region.states.intern(seed)?;
            }
        }
        region.extend(system, usize::MAX, budget, |_, _, _| false)?;
        let members = region.fair_members(system, 0, &mut emptiness, budget)?;
        return Ok(members.map(|members| FairComponent { region, members, seed: None, fairness }));
    }
    for group in 0..reached.groups() {
        budget.poll()?;
        for seed in reached.recurrent(system, group).chunks(system.words()) {
            let (first, new) = region.states.intern(seed)?;
            if !new {
                continue;
            }
            // Earlier nodes are closed under steps, so no cycle joins them with the new ones.
            // A cycle is often near, so a large region is tried in growing parts.
            for part in std::iter::successors(Some(FIRST_PART), |part| part.checked_mul(8)) {
                region.extend(system, first as usize + part, budget, |_, _, _| false)?;
                if let Some(members) = region.fair_members(system, first, &mut emptiness, budget)? {
                    return Ok(Some(FairComponent {
                        region,
                        members,
                        seed: Some(first),
                        fairness,
                    }));
                }
                if region.is_closed() {
                    break;
                }
            }
        }
    }
    Ok(None)
}

impl Region {
    /// A component with a cycle that counts, among the nodes from `first` on.
    fn fair_members<S: System>(
        &self,
        system: &S,
        first: u32,
        emptiness: &mut EmptinessCheck,
        budget: &Budget,
    ) -> Result<Option<Vec<u32>>, Limit> {
        let nodes = (first..self.steps.graph.nodes() as u32).collect();
        let colours = |node: u32| system.colours(self.states.get(node));
        let rename = |actor, renaming: &_| system.renamed(actor, renaming);
        emptiness.fair_component(&self.steps, nodes, &colours, &rename, budget)
    }

    /// A shortest path. The nodes from `seed` on were numbered breadth first from it.
    fn path(&self, seed: u32, goal: u32, meter: &mut Meter<'_>) -> Result<Vec<Packed>, Limit> {
        let graph = &self.steps.graph;
        let is_between = |node: u32| seed < node && node <= goal;
        let edges =
            graph.shortest_walk(seed, is_between, |edge| graph.target(edge) == goal, meter)?;
        let nodes = edges.into_iter().flatten().map(|edge| graph.target(edge));
        std::iter::once(seed).chain(nodes).map(|node| self.state(node, meter)).collect()
    }

    fn state(&self, node: u32, meter: &mut Meter<'_>) -> Result<Packed, Limit> {
        meter.tick().map(|()| self.states.get(node).to_vec())
    }
}

impl FairComponent {
    /// A short cycle that counts. Its stem starts in a reached state, which need not be initial.
    pub fn lasso<S: System>(&self, system: &S, budget: &Budget) -> Result<Lasso, Halt> {
        let FairComponent { region, members, seed, fairness } = self;
        let (steps, mut meter) = (&region.steps, budget.meter());
        let colours = |node: u32| system.colours(region.states.get(node));
        let needed =
            system.acceptance().needed(members.iter().fold(0, |all, &node| all | colours(node)));
        let lacks = |node: u32| needed & !colours(node);
        let rename = &|actor, renaming: &_| system.renamed(actor, renaming);
        let walks = Walks { steps, members, fairness: *fairness, lacks, rename };
        let Walk { start, edges, idle, .. } = walks.short(&mut meter)?;
        let step = |&edge: &usize| {
            Ok((steps.actors[edge], region.state(steps.graph.target(edge), &mut meter)?))
        };
        let idle = |everywhere: bool| {
            idle.iter().filter(|idle| *idle.1 == everywhere).map(|idle| *idle.0).collect()
        };
        let renamings = edges.iter().map(|&edge| steps.renaming(edge)).collect();
        let steps: Vec<_> = edges.iter().map(step).collect::<Result<_, Limit>>()?;
        let stem = region.path(seed.unwrap_or(start), start, &mut meter)?;
        debug_assert_eq!(steps.last().map(|step| &step.1), stem.last(), "a cycle is closed");
        let cycle = Some(Cycle { steps, renamings, starved: idle(true), overtaken: idle(false) });
        Ok(Lasso { stem, marks: Marks::empty(), cycle })
    }
}
