//! The statements that can be batched, and how several are merged into one.

use std::sync::Arc;

use postern_compiler::plan::{self, Plan, Shape};
use postern_control::tenant::SpaceId;
use postern_resources::ablation::Mechanism;

use super::plans::Prepared;
use super::run::Compiled;

/// Larger values gain little from sharing a statement.
const MAX_BYTES: usize = 16 << 10;

#[derive(Clone)]
pub(super) enum BatchItem {
    /// An insert of one record.
    Insert(Arc<Plan>),
    /// A read of one record by its id.
    Lookup(Arc<Prepared>),
}

/// Items with equal keys can be merged.
#[derive(PartialEq, Eq, Hash)]
pub(super) enum BatchKey<'a> {
    Insert(plan::BatchKey<'a>),
    Lookup { text: &'a str, shape: &'a Shape },
}

impl BatchItem {
    /// `None` if the item cannot be batched.
    pub(super) fn batch_key(&self) -> Option<BatchKey<'_>> {
        match self {
            Self::Insert(plan)
                if Mechanism::BatchedInserts.is_on() && plan.inserted_bytes() <= MAX_BYTES =>
            {
                plan.batch_key().map(BatchKey::Insert)
            }
            Self::Lookup(read)
                if Mechanism::BatchedLookups.is_on() && read.compiled.weight() <= MAX_BYTES =>
            {
                let shape = read.lookup.as_ref()?.shape();
                Some(BatchKey::Lookup { text: &read.compiled.sql().text, shape })
            }
            _ => None,
        }
    }

    /// The total that the item's page would have if it ran alone.
    pub(super) fn total(&self) -> Option<u64> {
        matches!(self, Self::Insert(_)).then_some(1)
    }

    /// Merges items with equal keys. The statement returns a record or NULL for each, in order.
    pub(super) fn merge(all: &[(&Self, &SpaceId)]) -> Option<Compiled> {
        match all.first()?.0 {
            Self::Insert(_) => {
                let plans = all.iter().map(|(item, space)| Some((item.insert()?, space.as_str())));
                Compiled::new(&Plan::batched(&plans.collect::<Option<Vec<_>>>()?)?).ok()
            }
            Self::Lookup(first) => {
                let values: Option<Vec<_>> =
                    all.iter().map(|(item, space)| item.values(space)).collect();
                Compiled::for_each(first.lookup.as_ref()?, &values?)
            }
        }
    }

    fn insert(&self) -> Option<&Plan> {
        if let Self::Insert(plan) = self { Some(plan) } else { None }
    }

    fn values<'a>(&'a self, space: &'a SpaceId) -> Option<Vec<Option<&'a str>>> {
        if let Self::Lookup(read) = self { read.compiled.values(space) } else { None }
    }
}
