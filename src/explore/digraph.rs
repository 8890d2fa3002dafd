//! Explicit graphs: shortest walks, and strongly connected components without recursion.

use std::collections::VecDeque;
use std::convert::Infallible;

use hashbrown::HashMap;

use super::prefetch::prefetch;
use super::{Budget, Limit, Meter};

/// A directed graph as offset and target arrays.
#[derive(Clone, Debug)]
pub(crate) struct Digraph {
    offsets: Vec<usize>,
    targets: Vec<u32>,
}

impl Default for Digraph {
    fn default() -> Self {
        Digraph { offsets: vec![0], targets: Vec::new() }
    }
}

impl Digraph {
    /// Each node's targets keep the order in which `edges` gives them.
    pub fn from_edges(nodes: usize, edges: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let mut offsets = vec![0; nodes + 2];
        edges.clone().for_each(|(from, _)| offsets[from as usize + 2] += 1);
        (2..offsets.len()).for_each(|node| offsets[node] += offsets[node - 1]);
        let mut targets = vec![0; offsets[nodes + 1]];
        edges.for_each(|(from, to)| {
            targets[offsets[from as usize + 1]] = to;
            offsets[from as usize + 1] += 1;
        });
        offsets.pop();
        Digraph { offsets, targets }
    }

    #[inline]
    pub fn nodes(&self) -> usize {
        self.offsets.len() - 1
    }

    pub fn make_room(&mut self, nodes: usize, edges: usize, budget: &Budget) -> Result<(), Limit> {
        budget.make_room(&mut self.offsets, nodes)?;
        budget.make_room(&mut self.targets, edges)
    }

    /// Adds an edge from the node that the next `close_node` completes.
    #[inline]
    pub fn push_edge(&mut self, target: u32) {
        self.targets.push(target);
    }

    #[inline]
    pub fn close_node(&mut self) {
        self.offsets.push(self.targets.len());
    }

    #[inline]
    pub fn edges(&self, node: u32) -> std::ops::Range<usize> {
        self.offsets[node as usize]..self.offsets[node as usize + 1]
    }

    #[inline]
    pub fn target(&self, edge: usize) -> u32 {
        self.targets[edge]
    }

    #[inline]
    pub fn successors(&self, node: u32) -> &[u32] {
        &self.targets[self.edges(node)]
    }

    /// The edges of a shortest walk through the nodes that are inside, up to one that `is_last`.
    pub fn shortest_walk(
        &self,
        from: u32,
        is_inside: impl Fn(u32) -> bool,
        is_last: impl Fn(usize) -> bool,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Vec<usize>>, Limit> {
        let mut arrivals: HashMap<u32, (u32, usize)> = HashMap::new();
        let mut queue = VecDeque::from([from]);
        while let Some(node) = queue.pop_front() {
            meter.tick()?;
            for edge in self.edges(node).filter(|&edge| is_inside(self.target(edge))) {
                if is_last(edge) {
                    let back = std::iter::successors(Some((node, edge)), |it| {
                        arrivals.get(&it.0).copied()
                    });
                    let mut edges = Vec::from_iter(back.map(|arrival| arrival.1));
                    edges.reverse();
                    return Ok(Some(edges));
                }
                meter.budget().make_room_in_table(&mut arrivals, 1)?;
                let target = self.target(edge);
                if target != from && arrivals.try_insert(target, (node, edge)).is_ok() {
                    queue.push_back(target);
                }
            }
        }
        Ok(None)
    }

    /// For each node, whether it is one of these or they lead to it.
    pub fn reachable(&self, mut pending: Vec<u32>) -> Vec<bool> {
        let mut reached = vec![false; self.nodes()];
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut reached[node as usize], true) {
                pending.extend(self.successors(node));
            }
        }
        reached
    }

    /// For each node on a cycle, a number that it shares with just the nodes of its component.
    pub fn cycles(&self) -> Vec<Option<u32>> {
        let mut component = vec![None; self.nodes()];
        let all: Vec<u32> = (0..self.nodes() as u32).collect();
        let note = |members: &[u32]| {
            members.iter().for_each(|&node| component[node as usize] = Some(members[0]));
            Ok(())
        };
        let Ok(()) =
            Components::default().cyclic(self, &all, |_| {}, || Ok::<_, Infallible>(()), note);
        component
    }
}

const UNSEEN: u32 = 0;
const OUTSIDE: u32 = u32::MAX;

struct Visit {
    node: u32,
    /// Its place on the stack of open nodes, from 1.
    rank: u32,
    /// Those that are left.
    edges: std::ops::Range<usize>,
}

/// Tarjan's algorithm, with buffers that serve many runs on parts of one graph.
#[derive(Default)]
pub(crate) struct Components {
    low: Vec<u32>,
    open: Vec<u32>,
    visits: Vec<Visit>,
}

impl Components {
    /// Reports each component that has a cycle, in the subgraph on `nodes`.
    ///
    /// Targets that are not nodes of the graph are ignored. `expect` is told of nodes that may be
    /// reported soon. `tick` is called all along. It and
    /// `report` can stop the search.
    pub fn cyclic<E>(
        &mut self,
        graph: &Digraph,
        nodes: &[u32],
        expect: impl Fn(u32),
        mut tick: impl FnMut() -> Result<(), E>,
        mut report: impl FnMut(&[u32]) -> Result<(), E>,
    ) -> Result<(), E> {
        self.low.resize(graph.nodes(), OUTSIDE);
        nodes.iter().for_each(|&node| self.low[node as usize] = UNSEEN);
        let search = |&root: &u32| self.search(graph, root, &expect, &mut tick, &mut report);
        nodes.iter().try_for_each(search).inspect_err(|_| *self = Components::default())
    }

    #[inline(always)]
    fn enter(&mut self, graph: &Digraph, node: u32, expect: &impl Fn(u32)) {
        self.open.push(node);
        let rank = self.open.len() as u32;
        self.low[node as usize] = rank;
        self.visits.push(Visit { node, rank, edges: graph.edges(node) });
        for &target in graph.successors(node) {
            self.low.get(target as usize).inspect(|low| prefetch(*low));
            graph.offsets.get(target as usize).inspect(|offset| prefetch(*offset));
        }
        // Most of those that are unseen are entered soon, so their waits for memory can overlap.
        for &target in graph.successors(node) {
            if self.low.get(target as usize) == Some(&UNSEEN) {
                graph.successors(target).first().inspect(|first| prefetch(*first));
                expect(target);
            }
        }
    }

    fn search<E>(
        &mut self,
        graph: &Digraph,
        root: u32,
        expect: &impl Fn(u32),
        tick: &mut impl FnMut() -> Result<(), E>,
        report: &mut impl FnMut(&[u32]) -> Result<(), E>,
    ) -> Result<(), E> {
        if self.low[root as usize] == UNSEEN {
            tick()?;
            self.enter(graph, root, expect);
        }
        while let Some(visit) = self.visits.last_mut() {
            let (node, rank) = (visit.node, visit.rank);
            let (mut lowest, mut unseen) = (self.low[node as usize], None);
            for &target in &graph.targets[visit.edges.clone()] {
                let low = self.low.get(target as usize).copied().unwrap_or(OUTSIDE);
                if low == UNSEEN {
                    unseen = Some(target);
                    break;
                }
                lowest = lowest.min(low);
                visit.edges.start += 1;
            }
            self.low[node as usize] = lowest;
            if let Some(target) = unseen {
                tick().map(|()| self.enter(graph, target, expect))?;
                continue;
            }
            self.visits.pop();
            if lowest == rank {
                let members = &self.open[rank as usize - 1..];
                members.iter().for_each(|&member| self.low[member as usize] = OUTSIDE);
                if members.len() > 1 || graph.successors(node).contains(&node) {
                    report(members)?;
                }
                self.open.truncate(rank as usize - 1);
            }
        }
        Ok(())
    }
}
