//! Which local states and steps can lie on a cycle.
//!
//! A cycle of the block takes each thread round a cycle of its own automaton, or leaves it where it
//! is. Under fairness a thread can be left only where it may be disabled. Most states fail one of
//! these tests, and are spared the cycle search.

use super::thread::Threads;
use super::{Local, Phase, Tid};
use crate::explore::{Digraph, Fairness};
use crate::program::{Code, Op, Pc};

#[derive(Clone, Copy, Debug, Default)]
struct Standing {
    /// Shared by just the local states of one component that has a cycle.
    component: Option<u32>,
    may_rest: bool,
}

/// A local state up to the renaming of threads: the first thread of its family, and an id there.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape(pub Tid, pub u32);

/// The shapes of a thread before and after a step.
type Change = (Shape, Shape);

#[derive(Default)]
pub(crate) struct Recurrence {
    /// For each thread, the changes of shape that have been learned.
    edges: Vec<Vec<(u32, u32)>>,
    /// For each thread, the ways in which it is started, each with its parent's step.
    starts: Vec<Vec<((u32, u32), Change)>>,
    standings: Vec<Vec<Standing>>,
    /// For each thread and one more, the number of its first shape among those of all.
    firsts: Vec<usize>,
    up_to_date: bool,
    fairness: Fairness,
}

impl Recurrence {
    pub fn new(tids: usize) -> Self {
        let (edges, starts) = (vec![Vec::new(); tids], vec![Vec::new(); tids]);
        Recurrence { edges, starts, ..Self::default() }
    }

    /// A step of one thread, and the threads that it starts.
    pub fn add_step(&mut self, step: Change, started: &[Change]) {
        self.edges[step.0.0.index()].push((step.0.1, step.1.1));
        for (from, to) in started {
            self.starts[from.0.index()].push(((from.1, to.1), step));
        }
        self.up_to_date = false;
    }

    /// Takes in all that has been learned. False if there can be no cycle at all.
    pub fn analyse(
        &mut self,
        threads: &Threads,
        shape: impl Fn(Tid, Local) -> Shape,
        fairness: Fairness,
    ) -> bool {
        self.fairness = fairness;
        if !std::mem::replace(&mut self.up_to_date, true) {
            // A parent comes before its children.
            self.standings.clear();
            for tid in threads.tids() {
                self.standings.push(self.standings_of(threads, tid, &shape));
            }
            self.firsts = vec![0];
            self.standings
                .iter()
                .for_each(|own| self.firsts.push(self.firsts[self.firsts.len() - 1] + own.len()));
        }
        self.standings.iter().flatten().any(|standing| standing.component.is_some())
    }

    fn changes(&self, tid: Tid) -> impl Iterator<Item = (u32, u32)> + Clone {
        // A thread that has ended starts again only if its parent goes round a cycle too.
        let starts = self.starts[tid.index()].iter();
        let restarts = starts.filter(|(_, (from, to))| self.may_repeat(*from, *to));
        self.edges[tid.index()].iter().copied().chain(restarts.map(|start| start.0))
    }

    pub fn shapes(&self) -> usize {
        self.firsts[self.standings.len()]
    }

    /// Its number among the shapes of all threads, unless it is newer than the analysis.
    #[inline]
    pub fn number(&self, Shape(tid, id): Shape) -> Option<usize> {
        Some(self.firsts[tid.index()] + id as usize).filter(|&it| it < self.firsts[tid.index() + 1])
    }

    /// By number, the shapes that a fair cycle can have if it has only those that are `allowed`.
    pub fn within(&self, allowed: &[bool]) -> Vec<bool> {
        let mut recurrent = allowed.to_vec();
        for (tid, standings) in
            (0..).map(Tid).zip(&self.standings).filter(|_| self.fairness != Fairness::Unfair)
        {
            let own = &mut recurrent[self.firsts[tid.index()]..][..standings.len()];
            let changes =
                self.changes(tid).filter(|&(from, to)| own[from as usize] && own[to as usize]);
            let components = Digraph::from_edges(own.len(), changes).cycles();
            for ((recurs, component), standing) in own.iter_mut().zip(components).zip(standings) {
                *recurs &= component.is_some() || standing.may_rest;
            }
        }
        recurrent
    }

    fn standings_of(
        &self,
        threads: &Threads,
        tid: Tid,
        shape: impl Fn(Tid, Local) -> Shape,
    ) -> Vec<Standing> {
        let components = Digraph::from_edges(threads.local_count(tid), self.changes(tid)).cycles();
        let mut standings: Vec<_> = components
            .into_iter()
            .map(|component| Standing { component, may_rest: false })
            .collect();
        for local in (0..standings.len() as u32).map(Local) {
            standings[shape(tid, local).1 as usize].may_rest = match threads.place(tid, local) {
                None => true,
                Some((pc, Phase::Waiting)) => may_block(&threads.program.code, pc.next()),
                Some(_) => false,
            };
        }
        standings
    }

    /// A shape that is newer than the analysis was not reached, so it is on no cycle.
    #[inline]
    fn standing(&self, Shape(tid, id): Shape) -> Standing {
        self.standings[tid.index()].get(id as usize).copied().unwrap_or_default()
    }

    #[inline]
    pub fn may_recur(&self, shapes: impl Iterator<Item = Shape>) -> bool {
        let mut some_loops = false;
        for standing in shapes.map(|shape| self.standing(shape)) {
            some_loops |= standing.component.is_some();
            if self.fairness != Fairness::Unfair
                && standing.component.is_none()
                && !standing.may_rest
            {
                return false;
            }
        }
        some_loops
    }

    pub fn may_rest(&self, shape: Shape) -> bool {
        self.standing(shape).may_rest
    }

    #[inline]
    pub fn may_repeat(&self, from: Shape, to: Shape) -> bool {
        let component = self.standing(from).component;
        component.is_some() && component == self.standing(to).component
    }
}

/// Waiting for its own buffer does not count: a fair cycle would flush, and so change the thread.
fn may_block(code: &Code, step: Pc) -> bool {
    let inside =
        (step.0 + 1..code.ops.len() as u32).map(Pc).take_while(|&pc| code.origin(pc).atomic);
    matches!(code.op(step), Op::Join(_))
        || inside.into_iter().any(|pc| matches!(code.op(pc), Op::Blocked))
}
