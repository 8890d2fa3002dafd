//! One shard of the visited set, in the form that suits its size.

use super::compact::Compact;
use super::key::{Key, shard_of};
use super::plain::Plain;
use super::pool::Pool;
use crate::explore::{Budget, Limit};

/// About the most words of keys to store as they are. That is quicker while they stay in cache.
const PLAIN_WORDS: usize = if cfg!(test) { 1 << 7 } else { 28 << 10 };

/// An exact set of keys that all have the same `shard_of`.
pub(in crate::explore) struct Shard<const W: usize>(Form<W>);

enum Form<const W: usize> {
    Plain(Plain<W>),
    Compact(Box<Compact<W>>),
}

impl<const W: usize> Shard<W> {
    pub fn new() -> Self {
        Shard(Form::Plain(Plain::new()))
    }

    pub fn keys(&self) -> Box<dyn Iterator<Item = Key<W>> + '_> {
        match &self.0 {
            Form::Plain(plain) => Box::new(plain.keys()),
            Form::Compact(compact) => Box::new(compact.keys()),
        }
    }

    /// Adds the keys, and appends those that were new to `fresh`. After an error it is of no use.
    pub fn insert_all<'k>(
        &mut self,
        mut keys: impl Iterator<Item = &'k [Key<W>]>,
        fresh: &mut Vec<Key<W>>,
        pool: &Pool,
        budget: &Budget,
    ) -> Result<(), Limit> {
        let mut left: &[Key<W>] = &[];
        if let Form::Plain(plain) = &mut self.0 {
            left = plain.insert_all(&mut keys, PLAIN_WORDS / W, fresh, budget)?;
            let Some(key) = left.first() else { return Ok(()) };
            let compact = Compact::new(shard_of(key), &Vec::from_iter(plain.keys()), pool, budget)?;
            self.0 = Form::Compact(Box::new(compact));
        }
        if let Form::Compact(compact) = &mut self.0 {
            compact.insert_all(std::iter::once(left).chain(keys), fresh, pool, budget)?;
        }
        Ok(())
    }
}
