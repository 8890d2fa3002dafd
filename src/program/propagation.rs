//! What is known of a program before it runs: which ops can be reached, and the registers that can
//! have only one value. A thread's index is a constant here, so `flag[1 - i]` is one cell.

use super::code::*;
use crate::typing::{Arithmetic, Range};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Lattice {
    Unset,
    Only(i64),
    Varies,
}

#[derive(Debug)]
pub(crate) struct Propagation {
    reachable: Vec<bool>,
    values: Vec<Lattice>,
}

impl Propagation {
    /// One pass is enough. Only the counter of a `for` is set after a use of it, and a jump back
    /// leads to an op that was reached before.
    pub fn of(code: &Code) -> Self {
        let initial = |variable: &Variable| match variable.role {
            Role::Constant(value) => Lattice::Only(value),
            Role::Register => Lattice::Unset,
            Role::Cell { .. } => Lattice::Varies,
        };
        let values = code.variables.iter().map(initial).collect();
        let mut this = Propagation { reachable: vec![false; code.ops.len()], values };
        for op in &code.ops {
            if let Op::Compute { to, left, .. } = *op
                && to == left
            {
                this.values[code.variable_at(to).index()] = Lattice::Varies;
            }
        }
        this.reachable[0] = true;
        for pc in code.pcs() {
            if this.reachable[pc.index()] {
                this.assign(code, pc);
                this.successors(code, pc)
                    .into_iter()
                    .for_each(|next| this.reachable[next.index()] = true);
            }
        }
        this
    }

    fn assign(&mut self, code: &Code, pc: Pc) {
        let (to, value) = match *code.op(pc) {
            Op::Copy { to, from } => (to, self.value(code, from)),
            Op::Compute { operator, to, left, right } => {
                let operands = self.value(code, left).zip(self.value(code, right));
                (to, operands.and_then(|(left, right)| operator.apply(left, right)))
            }
            Op::Load { to, .. } => (to, None),
            _ => return,
        };
        let known = &mut self.values[code.variable_at(to).index()];
        *known = match (*known, value) {
            (Lattice::Unset, Some(value)) => Lattice::Only(value),
            (Lattice::Only(before), Some(value)) if before == value => Lattice::Only(value),
            _ => Lattice::Varies,
        };
    }

    /// False only if no run gets there.
    pub fn reaches(&self, pc: Pc) -> bool {
        self.reachable[pc.index()]
    }

    pub fn value(&self, code: &Code, slot: Slot) -> Option<i64> {
        if let Lattice::Only(value) = self.values[code.variable_at(slot).index()] {
            Some(value)
        } else {
            None
        }
    }

    /// The cell that an access is to, if it can be only one.
    pub fn slot(&self, code: &Code, cell: Address) -> Option<Slot> {
        let offset = u32::try_from(self.value(code, cell.offset)?).ok()?;
        (offset < code.variable(cell.variable).len).then(|| Slot(cell.base.0 + offset))
    }

    /// Where control can go, leaving out branches that are never taken.
    pub fn successors(&self, code: &Code, pc: Pc) -> Vec<Pc> {
        if let Op::Branch { comparison, left, right, target } = *code.op(pc)
            && let (Some(left), Some(right)) = (self.value(code, left), self.value(code, right))
        {
            return vec![if comparison.holds(left, right) { target } else { pc.next() }];
        }
        code.successors(pc)
    }

    /// False only if the op never faults. An assertion counts, since a search must see if it is reached.
    pub fn can_fault(&self, code: &Code, pc: Pc) -> bool {
        let known = |slot| self.value(code, slot);
        self.reachable[pc.index()]
            && match *code.op(pc) {
                Op::Fail | Op::Assert(_) => true,
                Op::Check { value, low, high, .. } => !known(value)
                    .is_some_and(|value| known(low) <= Some(value) && Some(value) <= known(high)),
                Op::Compute {
                    operator: Arithmetic::Divide | Arithmetic::Remainder, right, ..
                } if known(right).is_none_or(|by| by == 0) => true,
                Op::Compute { to, .. } => code.variable(code.variable_at(to)).range == Range::ALL,
                _ => false,
            }
    }
}
