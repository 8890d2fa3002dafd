//! Permutations of the things that a symmetric system treats alike.

use smallvec::SmallVec;

/// One of those things: a thread, or a value. Each system numbers its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Point(pub u16);

impl Point {
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0.into()
    }
}

const INLINE: usize = 16;

/// What each point becomes. Those past the end stay, so the default is the identity.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Renaming(SmallVec<[Point; INLINE]>);

impl Renaming {
    /// From the image of each point in turn.
    #[inline]
    pub fn new(images: &[Point]) -> Self {
        let moved = images.iter().enumerate().rposition(|(point, image)| point != image.index());
        let images = &images[..moved.map_or(0, |last| last + 1)];
        if images.len() > INLINE {
            return Renaming(SmallVec::from_slice(images));
        }
        // A copy of so few is quicker than the call that `from_slice` makes.
        let padded = std::array::from_fn(|at| images.get(at).copied().unwrap_or(Point(0)));
        Renaming(SmallVec::from_buf_and_len(padded, images.len()))
    }

    fn from_fn(points: usize, image: impl Fn(Point) -> Point) -> Self {
        let images: SmallVec<[Point; 32]> = (0..points as u16).map(Point).map(image).collect();
        Renaming::new(&images)
    }

    pub fn swap(one: Point, other: Point) -> Self {
        let image = |point| match point {
            _ if point == one => other,
            _ if point == other => one,
            _ => point,
        };
        Renaming::from_fn(one.max(other).index() + 1, image)
    }

    pub fn images(&self) -> &[Point] {
        &self.0
    }

    #[inline(always)]
    pub fn of(&self, point: Point) -> Point {
        self.0.get(point.index()).copied().unwrap_or(point)
    }

    #[inline(always)]
    pub fn is_identity(&self) -> bool {
        self.0.is_empty()
    }

    pub fn then(&self, second: &Renaming) -> Renaming {
        Renaming::from_fn(self.0.len().max(second.0.len()), |point| second.of(self.of(point)))
    }

    /// How often it must be applied to bring each point back, or else `u64::MAX`.
    pub fn order(&self) -> u64 {
        let period = |&point: &Point| {
            let orbit = std::iter::successors(Some(self.of(point)), |&next| Some(self.of(next)));
            1 + orbit.take_while(|&next| next != point).count() as u64
        };
        let common_multiple = |all: u64, own: u64| {
            (1..=own).find_map(|times| all.checked_mul(times).filter(|it| it % own == 0))
        };
        self.0.iter().map(period).try_fold(1, common_multiple).unwrap_or(u64::MAX)
    }

    pub fn inverse(&self) -> Renaming {
        let mut inverse = self.clone();
        (0..).zip(&self.0).for_each(|(point, image)| inverse.0[image.index()] = Point(point));
        inverse
    }
}
