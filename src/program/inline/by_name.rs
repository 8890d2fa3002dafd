//! Finds the arguments that a reader who thinks of call by value would get wrong.
//!
//! Such an argument, or an index in it, reads a cell that threads write, and is evaluated at a later moment
//! than the call: inside an `atomic` of the callee, or after another of its steps.

use std::ops::Range;

use hashbrown::HashSet;

use crate::explore::{Digraph, Limit, Meter};
use crate::program::{Code, Op, Pc, VariableId};
use crate::source::{Diagnostic, Lint, Span, Warning};

/// One use of an argument of one inlined call, or of an index in it.
#[derive(Clone, Copy)]
pub(super) struct Passed {
    pub call: CallSiteId,
    pub written: Span,
    /// Where the callee names the parameter.
    pub used: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct CallSiteId(usize);

struct CallSite {
    code: Range<Pc>,
    /// The call itself is part of an indivisible step.
    atomic: bool,
    /// How many evaluations began before it.
    begun: usize,
    evaluations: Vec<usize>,
}

/// One copy of an argument's code.
struct Evaluation {
    argument: Passed,
    in_atomic_block: bool,
    code: Range<Pc>,
    /// The cells of other threads that it reads.
    reads: Vec<VariableId>,
}

#[derive(Default)]
pub(super) struct Arguments {
    calls: Vec<CallSite>,
    evaluations: Vec<Evaluation>,
    /// The evaluations that are being compiled, innermost last.
    open: Vec<usize>,
}

impl Arguments {
    pub fn begin_call(&mut self, here: Pc, atomic: bool) -> CallSiteId {
        let begun = self.evaluations.len();
        self.calls.push(CallSite { code: here..here, atomic, begun, evaluations: Vec::new() });
        CallSiteId(self.calls.len() - 1)
    }

    pub fn end_call(&mut self, call: CallSiteId, here: Pc) {
        self.calls[call.0].code.end = here;
    }

    pub fn begin_evaluation(&mut self, argument: Passed, here: Pc, in_atomic_block: bool) {
        self.calls[argument.call.0].evaluations.push(self.evaluations.len());
        self.open.push(self.evaluations.len());
        self.evaluations.push(Evaluation {
            argument,
            in_atomic_block,
            code: here..here,
            reads: Vec::new(),
        });
    }

    pub fn end_evaluation(&mut self, here: Pc) {
        let ended = self.open.pop().expect("an evaluation is open");
        self.evaluations[ended].code.end = here;
    }

    /// Charges a read to the arguments whose text holds it, and not to those that only pass one on.
    pub fn note_shared_read(&mut self, cell: VariableId) {
        let mut begun_before_call = usize::MAX;
        for &open in self.open.iter().rev() {
            if open < begun_before_call {
                let evaluation = &mut self.evaluations[open];
                if !evaluation.reads.contains(&cell) {
                    evaluation.reads.push(cell);
                }
                begun_before_call = self.calls[evaluation.argument.call.0].begun;
            }
        }
    }

    /// One warning for each argument in the source, however often it is inlined.
    pub fn warnings(&self, code: &Code, meter: &mut Meter<'_>) -> Result<Vec<Warning>, Limit> {
        if self.evaluations.iter().all(|evaluation| evaluation.reads.is_empty()) {
            return Ok(Vec::new());
        }
        let written_by_threads: HashSet<VariableId> = (code.pcs())
            .filter_map(|pc| match code.op(pc) {
                Op::Store { cell, .. } if code.is_step(pc) => Some(cell.variable),
                _ => None,
            })
            .collect();
        let backwards = code.edges().map(|(from, to)| (to.0, from.0));
        let predecessors = Digraph::from_edges(code.ops.len() + 1, backwards);
        let (mut warned, mut warnings) = (HashSet::new(), Vec::new());
        for evaluation in &self.evaluations {
            let raced = evaluation.reads.iter().find(|cell| written_by_threads.contains(*cell));
            let call = &self.calls[evaluation.argument.call.0];
            let Some(&cell) =
                raced.filter(|_| !call.atomic && !warned.contains(&evaluation.argument.written))
            else {
                continue;
            };
            let when = if evaluation.in_atomic_block {
                "inside an `atomic` block"
            } else if self.follows_a_step(evaluation, code, &predecessors, meter)? {
                "after another step"
            } else {
                continue;
            };
            let message = format!(
                "this argument reads `{}` {when} of the function, not before the call",
                code.cell_name(cell)
            );
            let diagnostic = Diagnostic::new(evaluation.argument.written, message)
                .related(evaluation.argument.used, "the function evaluates it here")
                .help("arguments are passed by name: to pass a value, name it with `let` first");
            warnings.push(Warning::new(Lint::ByName, diagnostic));
            warned.insert(evaluation.argument.written);
        }
        Ok(warnings)
    }

    /// Whether the callee can take a step first. By value, too, the other arguments take theirs.
    fn follows_a_step(
        &self,
        evaluation: &Evaluation,
        code: &Code,
        predecessors: &Digraph,
        meter: &mut Meter<'_>,
    ) -> Result<bool, Limit> {
        let call = &self.calls[evaluation.argument.call.0];
        let is_exempt = |pc: Pc| {
            let later =
                call.evaluations.partition_point(|&it| self.evaluations[it].code.start <= pc);
            let around = later.checked_sub(1).map(|at| &self.evaluations[call.evaluations[at]]);
            around.is_some_and(|other| {
                other.code.contains(&pc)
                    && (other.argument.written != evaluation.argument.written
                        || other.code == evaluation.code)
            })
        };
        // What an `await` does before the evaluation belongs to the same step.
        let start = evaluation.code.start;
        let own_step = (0..=start.0).rev().map(Pc).find(|&pc| !code.origin(pc).atomic);
        let (mut seen, mut pending) = (HashSet::new(), vec![own_step.unwrap_or(start)]);
        while let Some(pc) = pending.pop() {
            meter.tick()?;
            for before in predecessors.successors(pc.0).iter().copied().map(Pc) {
                if !call.code.contains(&before) || !seen.insert(before) {
                    continue;
                }
                if code.is_step(before) && !is_exempt(before) && Some(before) != own_step {
                    return Ok(true);
                }
                pending.push(before);
            }
        }
        Ok(false)
    }
}
