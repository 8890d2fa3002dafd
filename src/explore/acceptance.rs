//! Which cycles count, by the colours of their states: an Emerson-Lei condition.

use crate::source::limits::with_stack;

/// A set of colours, one a bit.
pub(crate) type Colours = u128;

#[derive(Clone, Debug)]
pub(crate) enum Acceptance {
    /// Some state of the cycle has this colour.
    Seen(Colours),
    /// None has.
    Unseen(Colours),
    All(Vec<Acceptance>),
    Any(Vec<Acceptance>),
}

fn each(colours: Colours) -> impl Iterator<Item = Colours> {
    let rests = std::iter::successors(Some(colours), |rest| Some(rest & rest.checked_sub(1)?));
    rests.take_while(|&rest| rest != 0).map(|rest| 1 << rest.trailing_zeros())
}

impl Acceptance {
    pub const ANY_CYCLE: Acceptance = Acceptance::All(Vec::new());

    /// Its value if the colours of the one set count as seen, and those of the other as unseen.
    pub fn holds_with(&self, seen: Colours, unseen: Colours) -> bool {
        let holds = |part: &Acceptance| with_stack(|| part.holds_with(seen, unseen));
        match self {
            Acceptance::Seen(colour) => seen & colour != 0,
            Acceptance::Unseen(colour) => unseen & colour != 0,
            Acceptance::All(parts) => parts.iter().all(holds),
            Acceptance::Any(parts) => parts.iter().any(holds),
        }
    }

    /// Whether a cycle with just these colours counts.
    pub fn accepts(&self, colours: Colours) -> bool {
        self.holds_with(colours, !colours)
    }

    /// Those of the colours that no accepted cycle among them has.
    pub fn forbidden(&self, colours: Colours) -> Colours {
        each(colours).filter(|&colour| !self.holds_with(colours, !colour)).sum()
    }

    /// For colours that are not accepted: the ways in which a subset of them could be. Each gives
    /// colours that the subset lacks, and a condition that it meets, which implies this one.
    pub fn cases(&self, colours: Colours) -> Vec<(Colours, Acceptance)> {
        let (mut cases, mut pending) = (Vec::new(), vec![self.clone()]);
        while let Some(condition) = pending.pop() {
            if !condition.holds_with(colours, Colours::MAX) {
                continue;
            }
            let forbidden = condition.forbidden(colours);
            if forbidden != 0 {
                cases.push((forbidden, condition));
                continue;
            }
            let mut conjuncts = condition.into_conjuncts();
            let unmet = conjuncts.iter().position(|conjunct| !conjunct.accepts(colours));
            let Some(Acceptance::Any(choices)) = unmet.map(|unmet| conjuncts.remove(unmet)) else {
                unreachable!("an unmet condition that forbids no colour has a choice")
            };
            // The choice comes first, so that it is narrowed down before another is made.
            let with = |choice| Acceptance::All([&[choice], &conjuncts[..]].concat());
            pending.extend(choices.into_iter().map(with));
        }
        cases
    }

    fn into_conjuncts(self) -> Vec<Acceptance> {
        match self {
            Acceptance::All(parts) => {
                parts.into_iter().flat_map(|it| with_stack(|| it.into_conjuncts())).collect()
            }
            other => vec![other],
        }
    }

    /// For colours that are accepted: some of them, such that any subset with those is accepted too.
    pub fn needed(&self, colours: Colours) -> Colours {
        let needed = |part: &Acceptance| with_stack(|| part.needed(colours));
        match self {
            Acceptance::Seen(colour) => *colour,
            Acceptance::Unseen(_) => 0,
            Acceptance::All(parts) => parts.iter().map(needed).fold(0, |all, own| all | own),
            Acceptance::Any(parts) => {
                let met = parts.iter().filter(|part| part.accepts(colours));
                met.map(needed).min_by_key(|own| own.count_ones()).unwrap_or(0)
            }
        }
    }
}
