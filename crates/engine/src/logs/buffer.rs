//! The entries that a node has not yet written.

use std::sync::Arc;

use ahash::HashMap;
use postern_control::tenant::{Space, SpaceId};

use super::entry::{Entry, Level};

/// The most that one space adds between two writes, for each level. Ordinary requests therefore
/// cannot crowd out failures.
const SPACE_ENTRIES: usize = 1000;
const SPACE_BYTES: usize = 2 << 20;
/// The most that all spaces add between two writes.
const NODE_BYTES: usize = 16 << 20;
const NODE_SPACES: usize = 20_000;

#[derive(Default)]
pub(super) struct Buffer {
    spaces: HashMap<SpaceId, Pending>,
    bytes: usize,
}

pub(super) struct Pending {
    /// The latest revision that has logged, whose settings apply.
    pub space: Arc<Space>,
    pub entries: Vec<Entry>,
    pub dropped: Dropped,
    /// The number and the bytes of the entries of each level.
    added: [(usize, usize); Level::ALL.len()],
}

/// How many entries of each level did not fit.
#[derive(Default)]
pub(super) struct Dropped([u64; Level::ALL.len()]);

impl Buffer {
    pub(super) fn push(&mut self, space: &Arc<Space>, entry: Entry) {
        let (level, weight) = (entry.rank(), entry.weight());
        let Some(pending) = self.room_for(space, level) else { return };
        let (count, bytes) = &mut pending.added[level as usize];
        (*count, *bytes) = (*count + 1, *bytes + weight);
        pending.entries.push(entry);
        self.bytes += weight;
    }

    /// Where an entry of this level goes. If there is no room for it, it is counted as dropped.
    pub(super) fn room_for(&mut self, space: &Arc<Space>, level: Level) -> Option<&mut Pending> {
        if !self.spaces.contains_key(&space.id) && self.spaces.len() < NODE_SPACES {
            let (entries, dropped, added) = Default::default();
            let pending = Pending { space: space.clone(), entries, dropped, added };
            self.spaces.insert(space.id.clone(), pending);
        }
        let pending = self.spaces.get_mut(&space.id)?;
        if space.revision > pending.space.revision {
            pending.space = space.clone();
        }
        let (count, bytes) = pending.added[level as usize];
        if count >= SPACE_ENTRIES || bytes >= SPACE_BYTES || self.bytes >= NODE_BYTES {
            pending.dropped.0[level as usize] += 1;
            return None;
        }
        Some(pending)
    }

    pub(super) fn take(&mut self) -> Vec<Pending> {
        std::mem::take(self).spaces.into_values().collect()
    }
}

impl Dropped {
    /// An entry with the number of dropped entries that would have been kept, if there were any.
    pub(super) fn entry(&self, is_kept: impl Fn(Level) -> bool) -> Option<Entry> {
        let kept = Level::ALL.into_iter().zip(self.0).filter(|(level, _)| is_kept(*level));
        let count: u64 = kept.map(|(_, count)| count).sum();
        let message = format!("{count} entries came too quickly, and were dropped");
        (count > 0).then(|| Entry::new(Level::Error, message).with("dropped", count))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_dropped_entries_that_would_have_been_kept_are_counted() {
        let mut dropped = Dropped::default();
        assert!(dropped.entry(|_| true).is_none());

        dropped.0[Level::Info as usize] = 5;
        assert!(dropped.entry(|level| level >= Level::Warn).is_none());

        dropped.0[Level::Warn as usize] = 2;
        dropped.0[Level::Error as usize] = 1;
        let entry = dropped.entry(|level| level >= Level::Warn).unwrap();
        assert_eq!(entry.level, Level::Error);
        assert_eq!(entry.message, "3 entries came too quickly, and were dropped");
    }
}
