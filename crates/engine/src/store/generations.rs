//! Generation counters, which invalidate the result cache.
//!
//! A write increments the counters of its table, and they are part of the key of every result that
//! read the table. So a result that was being read during a write is stored under a key that no
//! later request uses. Counters are chosen by a table's name in the database, so spaces that share
//! an attached table invalidate each other. Each space's rows of a pooled table go by the name that
//! the table would have in the space's own schema. Two names may hash to one counter, which only costs
//! a cache miss.

use std::sync::atomic::{AtomicU64, Ordering};

use ahash::RandomState;
use postern_control::tenant::{Source, Space};
use postern_model::catalog::{Collection, Ident, TableName};
use postern_pg::feed::Invalidation;

const COUNTERS: usize = 1 << 18;

pub(super) struct Generations {
    counters: Box<[AtomicU64]>,
    hasher: RandomState,
}

/// One of the counters. Its place is the sum of a hash of the event and a hash of the schema.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Counter {
    event: u64,
    /// `None` stands for the schema of whichever space reads, so that spaces can share a plan.
    schema: Option<u64>,
}

#[derive(Hash)]
enum Event<'a> {
    WriteTo(&'a Ident),
    /// A write to any table of the schema.
    WriteIn,
    /// A write that may have changed any table of the schema.
    Cascade,
}

impl Generations {
    pub(super) fn new() -> Self {
        let counters = (0..COUNTERS).map(|_| AtomicU64::new(0)).collect();
        Self { counters, hasher: RandomState::new() }
    }

    fn counter(&self, event: &Event<'_>, schema: Option<&Ident>) -> Counter {
        let schema = schema.map(|name| self.hasher.hash_one(name));
        Counter { event: self.hasher.hash_one(event), schema }
    }

    /// Shifted for each source, since many sources may have tables of the same names.
    fn cell(&self, source: &Source, event: u64, schema: u64) -> &AtomicU64 {
        let place = event.wrapping_add(schema).wrapping_add(source.revision.unsigned_abs());
        &self.counters[usize::try_from(place % COUNTERS as u64).unwrap_or_default()]
    }

    /// The counters on which reading a collection depends.
    pub(super) fn of_read<'a>(
        &'a self,
        collection: &'a Collection,
    ) -> impl Iterator<Item = Counter> {
        let TableName { schema, name } = &collection.table;
        let of_space = collection.is_pooled().then_some(None);
        let schemas = [Some(schema)].into_iter().chain(of_space);
        let own = schemas.flat_map(move |it| [(Event::WriteTo(name), it), (Event::Cascade, it)]);
        let sources = collection.reaches.iter().map(Some).chain(of_space);
        let sources = sources.filter(|_| collection.is_view).map(|it| (Event::WriteIn, it));
        own.chain(sources).map(|(event, schema)| self.counter(&event, schema))
    }

    /// Counters only rise, so their sum changes whenever one does.
    pub(super) fn sum(&self, space: &Space, counters: impl IntoIterator<Item = Counter>) -> u64 {
        let own = self.hasher.hash_one(space.feed_schema());
        let cell = |it: Counter| self.cell(&space.source, it.event, it.schema.unwrap_or(own));
        counters.into_iter().map(|counter| cell(counter).load(Ordering::SeqCst)).sum()
    }

    pub(super) fn increment_all(&self) {
        for counter in &self.counters {
            counter.fetch_add(1, Ordering::SeqCst);
        }
    }

    pub(super) fn increment(&self, source: &Source, touch: &Invalidation) {
        let (event, schema) = match touch {
            Invalidation::Table(table) => (Event::WriteTo(&table.name), &table.schema),
            Invalidation::Schema(schema) => (Event::Cascade, schema),
        };
        let schema = self.hasher.hash_one(schema);
        for event in [event, Event::WriteIn] {
            self.cell(source, self.hasher.hash_one(event), schema).fetch_add(1, Ordering::SeqCst);
        }
    }
}
