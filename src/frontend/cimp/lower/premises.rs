//! Finds the left sides of `implies` and `leads_to` in a lowered claim.

use super::claims::ltl;
use crate::explore::{MAX_NESTED_PREMISES, Premise, Proposition};
use crate::frontend::cimp::program::{Operator, Term, TermKind};
use crate::syntax::Modality;

#[derive(Clone, Copy, Default)]
struct Context {
    is_later: bool,
    is_negated: bool,
    premises: u32,
}

/// The sides of an implication. Its negation was not written, and so spans both.
fn implication(term: &Term) -> Option<[&Term; 2]> {
    let TermKind::Apply(Operator::Any, operands) = &term.kind else { return None };
    let [negation, right] = &operands[..] else { return None };
    let TermKind::Apply(Operator::Prefix(Modality::Not), left) = &negation.kind else {
        return None;
    };
    negation.span.covers(right.span).then_some([&left[0], right])
}

/// Those whose falsity helps the claim. Their atoms are added to `atoms`.
pub(super) fn premises(claim: &Term, atoms: &mut Vec<Term>) -> Vec<Premise<Proposition>> {
    let (mut premises, mut pending) = (Vec::new(), vec![(claim, Context::default())]);
    while let Some((term, mut context)) = pending.pop() {
        if let Some([left, right]) = implication(term) {
            if !context.is_negated && context.premises < MAX_NESTED_PREMISES {
                let (formula, only_at_start) = (ltl(left.clone(), atoms), !context.is_later);
                premises.push(Premise { span: left.span, formula, only_at_start });
            }
            let inside = Context {
                is_negated: !context.is_negated,
                premises: context.premises + 1,
                ..context
            };
            pending.extend([(right, context), (left, inside)]);
            continue;
        }
        let operands = match &term.kind {
            TermKind::Instance(_, _, inner) => std::slice::from_ref(&**inner),
            TermKind::Apply(operator, operands) => {
                let is_iff = matches!(&operands[..], [one, other] if one.span == other.span && implication(one).is_some());
                match operator {
                    Operator::Prefix(Modality::Not) => context.is_negated ^= true,
                    Operator::Prefix(_) | Operator::Until | Operator::WeakUntil => {
                        context.is_later = true
                    }
                    Operator::All | Operator::Any if !is_iff => {}
                    _ => continue,
                }
                operands
            }
            _ => continue,
        };
        pending.extend(operands.iter().rev().map(|operand| (operand, context)));
    }
    premises
}
