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

    /// For colours that are not accepted: any accepted subset lacks all of one of these sets.
    pub fn remedies(&self, colours: Colours) -> Vec<Colours> {
        if !self.holds_with(colours, Colours::MAX) {
            return Vec::new();
        }
        match self.forbidden(colours) {
            0 => each(self.culprits(colours)).collect(),
            forbidden => vec![forbidden],
        }
    }

    fn culprits(&self, colours: Colours) -> Colours {
        let culprits = |part: &Acceptance| with_stack(|| part.culprits(colours));
        match self {
            Acceptance::Seen(_) => 0,
            Acceptance::Unseen(colour) => *colour,
            Acceptance::All(parts) => {
                parts.iter().find(|it| !it.accepts(colours)).map_or(0, culprits)
            }
            Acceptance::Any(parts) => {
                let possible = parts.iter().filter(|part| part.holds_with(colours, Colours::MAX));
                possible.map(culprits).fold(0, |all, own| all | own)
            }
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
