//! The visited set, in shards that grow one by one.
//!
//! A small shard stores its keys as they are. A large one stores only the bits of a key that say
//! something: not those that no key sets, nor those that the shard and the bucket imply.
//!
//! - Every key can be worked out again from what is stored, so keys are compared exactly.
//! - The order of the new keys, and of all keys, depends only on what the shard was given.

mod bucket;
mod code;
mod compact;
mod key;
mod plain;
mod pool;
mod quotients;
mod recent;
mod shape;
mod shard;
#[cfg(test)]
mod tests;

pub(super) use key::{Key, SHARDS, shard_of};
pub(super) use pool::Pool;
pub(super) use shard::Shard;
