//! Which ops of a whole program are steps only because a claim names something.

use crate::game::lift::cycles;
use crate::program::{Code, Foresight, Named, Op, Pc};

/// The steps that one part of a claim gives a program.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Steps {
    /// The ops that change what the part sees, beyond those that are steps anyway. Sorted.
    pub seen: Vec<Pc>,
    /// The last declaration that gives the part's cells their initial values. No step precedes it.
    pub opening: Option<Pc>,
}

/// A closed program that starts by itself, and ends where it would answer its context.
pub(super) struct Whole {
    pub code: Code,
    foresight: Foresight,
    in_loop: Vec<bool>,
    /// In a loop other than a `for`.
    may_spin: Vec<bool>,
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
        let ends_a_for = |pc| matches!(code.op(pc), Op::Jump(_)) && code.is_counted(pc);
        let [in_loop, may_spin] = [cycles(&code, |_| true), cycles(&code, |pc| !ends_a_for(pc))]
            .map(|cycles| cycles.iter().map(Option::is_some).collect());
        Whole { foresight: Foresight::of(&code), code, in_loop, may_spin }
    }

    pub fn steps_for(&self, named: &Named) -> Steps {
        let code = &self.code;
        let (mut steps, mut is_opening, mut skipped_to) = (Steps::default(), true, Pc::START);
        for pc in code.pcs() {
            let is_seen = match code.op(pc) {
                _ if code.is_step(pc) || code.origin(pc).atomic => false,
                Op::Label(label) => named.labels.contains_key(&code.labels[label.index()].name),
                Op::Store { cell, .. } => named.cells.contains_key(&cell.variable),
                Op::Fill { variable, .. } if !named.cells.contains_key(variable) => false,
                Op::Fill { .. } if self.in_loop[pc.index()] => true,
                // A cell holds its constant from the start of the run.
                op @ Op::Fill { .. } if code.constant_fill(op).is_some() => false,
                Op::Fill { .. } if is_opening && skipped_to <= pc && self.foresight.reaches(pc) => {
                    steps.opening = Some(pc);
                    false
                }
                Op::Fill { .. } => true,
                _ => false,
            };
            steps.seen.extend(is_seen.then_some(pc));
            if is_opening && self.foresight.reaches(pc) {
                is_opening = !is_seen && !self.ends_opening(pc);
                skipped_to =
                    self.foresight.successors(code, pc).into_iter().fold(skipped_to, Pc::max);
            }
        }
        steps
    }

    /// Whatever a claim names.
    fn ends_opening(&self, pc: Pc) -> bool {
        match self.code.op(pc) {
            Op::Label(_) => true,
            Op::Store { cell, .. } => !self.code.variable(cell.variable).is_scratch,
            Op::Choose { .. } => self.may_spin[pc.index()],
            _ => self.code.is_step(pc),
        }
    }

    /// Whether a run can start, with a cell at its lowest value, before this declaration of it.
    pub fn may_be_late(&self, declaration: Pc, steps: &Steps) -> bool {
        let may_not_end =
            |pc: Pc| self.may_spin[pc.index()] || matches!(self.code.op(pc), Op::Diverge);
        self.code.constant_fill(self.code.op(declaration)).is_none()
            && (steps.opening < Some(declaration)
                || steps.seen.contains(&declaration)
                || (0..declaration.0).map(Pc).any(may_not_end))
    }
}
