//! A group of renamings: all that keep each point in its class.

use crate::explore::Point;

/// Each is sorted, and has two points or more. A point that is in none stays.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Classes(Vec<Vec<Point>>);

impl FromIterator<Vec<Point>> for Classes {
    fn from_iter<I: IntoIterator<Item = Vec<Point>>>(classes: I) -> Self {
        Classes(classes.into_iter().filter(|class| class.len() > 1).collect())
    }
}

impl Classes {
    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = &[Point]> + Clone {
        self.0.iter().map(Vec::as_slice)
    }

    #[inline(always)]
    pub fn is_trivial(&self) -> bool {
        self.0.is_empty()
    }

    /// The neighbours in each class. Swapping them makes every renaming of the group.
    pub fn generators(&self) -> impl Iterator<Item = [Point; 2]> {
        self.iter().flat_map(|class| class.array_windows().copied())
    }

    /// Parts a class between two neighbours. The group's other generators remain.
    pub fn cut(&mut self, [_, upper]: [Point; 2]) {
        let halves = self.iter().flat_map(|class| class.chunk_by(move |_, &next| next != upper));
        *self = halves.map(<[_]>::to_vec).collect();
    }

    /// The subgroup made by the swaps that keep something as it is.
    ///
    /// Those are an equivalence, so each point is tried against the first of each class.
    pub fn keeping<E>(
        &self,
        mut keeps: impl FnMut([Point; 2]) -> Result<bool, E>,
    ) -> Result<Classes, E> {
        let mut kept: Vec<Vec<Point>> = Vec::new();
        for class in self.iter() {
            let own = kept.len();
            'points: for &point in class {
                for alike in kept[own..].iter_mut().rev() {
                    if keeps([alike[0], point])? {
                        alike.push(point);
                        continue 'points;
                    }
                }
                kept.push(vec![point]);
            }
        }
        Ok(kept.into_iter().collect())
    }
}
