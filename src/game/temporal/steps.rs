//! Which ops of a whole program are steps only because a claim names something.

use crate::game::lift::cycles;
use crate::program::{Code, Named, Op, Pc};

/// A closed program that starts by itself, and ends where it would answer its context.
pub(super) struct Whole {
    pub code: Code,
    in_loop: Vec<bool>,
}

impl Whole {
    pub fn new(code: &Code) -> Self {
        let mut code = code.clone();
        for pc in code.pcs() {
            code.ops[pc.index()] = match *code.op(pc) {
                Op::Listen(_) => Op::Jump(pc.next()),
                Op::Move { .. } => Op::Exit,
                op => op,
            };
        }
        let in_loop = cycles(&code, |_| true).iter().map(Option::is_some).collect();
        Whole { code, in_loop }
    }

    /// The ops that change what a part of a claim sees, beyond those that are steps anyway. Sorted.
    pub fn steps_for(&self, named: &Named) -> Vec<Pc> {
        let code = &self.code;
        let (mut steps, mut is_opening, mut skipped_to) = (Vec::new(), true, Pc::START);
        for pc in code.pcs() {
            let in_loop = self.in_loop[pc.index()];
            is_opening &= code.opening_end.is_none_or(|end| pc < end) && steps.is_empty();
            let is_seen = match code.op(pc) {
                _ if code.is_step(pc) => {
                    is_opening = false;
                    false
                }
                Op::Label(label) => named.labels.contains_key(&code.labels[label.index()].name),
                Op::Store { cell, .. } => named.cells.contains_key(&cell.variable),
                op @ Op::Fill { variable, .. } => {
                    // Runs start after the opening, and a cell holds its constant from their start.
                    let is_initial =
                        (is_opening && skipped_to <= pc) || code.constant_fill(op).is_some();
                    named.cells.contains_key(variable) && (in_loop || !is_initial)
                }
                Op::Jump(target) | Op::Branch { target, .. } => {
                    skipped_to = skipped_to.max(*target);
                    false
                }
                Op::Choose { .. } => {
                    is_opening &= !in_loop;
                    false
                }
                _ => false,
            };
            if is_seen && !code.origin(pc).atomic {
                steps.push(pc);
            }
        }
        steps
    }
}
