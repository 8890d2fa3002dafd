//! The cells that a step touches, and all that a thread may still touch.

use crate::explore::Digraph;
use crate::program::{Address, Op, Pc, Slot};
use crate::threads::layout::{Binding, FieldId, Layout};
use crate::threads::thread::Threads;
use crate::threads::{Local, Phase};

/// The cells that are read and written. Beyond 64, cells share bits, which only adds conflicts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Footprint {
    reads: u64,
    writes: u64,
}

fn bit(field: FieldId) -> u64 {
    1 << (field.0 % u64::BITS)
}

impl Footprint {
    pub fn of<'b>(
        reads: impl Iterator<Item = &'b Binding>,
        writes: impl Iterator<Item = &'b Binding>,
    ) -> Self {
        let add = |bits, binding: &Binding| bits | bit(binding.0);
        Footprint { reads: reads.fold(0, add), writes: writes.fold(0, add) }
    }

    fn with(self, other: Footprint) -> Self {
        Footprint { reads: self.reads | other.reads, writes: self.writes | other.writes }
    }

    #[inline(always)]
    pub fn conflicts(self, other: Footprint) -> bool {
        (self.writes & (other.reads | other.writes)) | (self.reads & other.writes) != 0
    }
}

/// For each op of the threads: its own fact, joined with those of all that can follow it.
pub(super) fn spread_back<F: Copy + PartialEq>(
    threads: &Threads,
    own: impl Fn(Pc) -> F,
    join: impl Fn(Pc, F, F) -> F,
) -> Vec<F> {
    let (code, propagation, ops) =
        (&threads.program.code, &threads.program.propagation, threads.ops());
    let (first, pcs) = (ops.start.0, (ops.start.0..ops.end.0).map(Pc));
    let mut facts: Vec<F> = pcs.clone().map(own).collect();
    let edges = pcs.flat_map(|pc| {
        propagation.successors(code, pc).into_iter().map(move |to| (to.0 - first, pc.0 - first))
    });
    let predecessors = Digraph::from_edges(facts.len(), edges);
    let mut pending: Vec<u32> = (0..facts.len() as u32).collect();
    while let Some(op) = pending.pop() {
        for &before in predecessors.successors(op) {
            let joint = join(Pc(first + before), facts[before as usize], facts[op as usize]);
            if std::mem::replace(&mut facts[before as usize], joint) != joint {
                pending.push(before);
            }
        }
    }
    facts
}

/// All that each thread may still touch.
#[derive(Default)]
pub(crate) struct Futures {
    first: u32,
    by_op: Vec<Footprint>,
    pub by_local: Vec<Vec<Footprint>>,
    /// Some op of the block may fault.
    pub can_fault: bool,
}

impl Futures {
    /// The most threads that a set can be chosen among.
    pub const MAX_THREADS: usize = u64::BITS as usize;

    pub fn new(threads: &Threads, layout: &Layout) -> Self {
        let (code, propagation) = (&threads.program.code, &threads.program.propagation);
        let ops = threads.ops();
        let pcs = (ops.start.0..ops.end.0).map(Pc);
        let cells = |cell: Address| {
            let len = code.variable(cell.variable).len.min(u64::BITS);
            let known = propagation.slot(code, cell);
            let slots = known.map_or(cell.base.0..cell.base.0 + len, |slot| slot.0..slot.0 + 1);
            let fields = slots.filter_map(|slot| layout.field_of(code, cell.variable, Slot(slot)));
            fields.fold(0, |bits, field| bits | bit(field))
        };
        let own = |pc: Pc| match *code.op(pc) {
            Op::Load { cell, .. } => Footprint { reads: cells(cell), writes: 0 },
            Op::Store { cell, .. } => Footprint { reads: 0, writes: cells(cell) },
            Op::Fill { variable, .. } if code.variable(variable).shared => {
                Footprint { reads: 0, writes: u64::MAX }
            }
            _ => Footprint::default(),
        };
        let (by_op, first) =
            (spread_back(threads, own, |_, own, later| own.with(later)), ops.start.0);
        let can_fault = pcs.into_iter().any(|pc| propagation.can_fault(code, pc));
        Futures { first, by_op, by_local: threads.tids().map(|_| Vec::new()).collect(), can_fault }
    }

    pub fn describe_new_locals(&mut self, threads: &mut Threads) {
        for (tid, futures) in threads.tids().zip(&mut self.by_local) {
            for local in (futures.len()..threads.local_count(tid)).map(|local| Local(local as u32))
            {
                futures.push(threads.enter(tid, local).map_or_else(
                    Footprint::default,
                    |(phase, buffer)| {
                        let buffered = Footprint::of([].iter(), buffer.iter());
                        match phase {
                            Phase::Waiting => buffered
                                .with(self.by_op[(threads.machine.pc.0 - self.first) as usize]),
                            Phase::Spinning | Phase::Draining => buffered,
                        }
                    },
                ));
            }
        }
    }
}
