//! Lets a `no-cache` request be planned from cached rules and identity. Its first statement checks
//! that they are still current, which costs no extra round trip.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use postern_compiler::plan::{Caller, Standing};
use postern_compiler::sql::{CachedRecord, CachedVersions};
use postern_control::tenant::Space;
use postern_model::catalog::Catalog;
use postern_model::definition::system;
use serde_json::Value;

/// The outcome of checking that this node's copies of a request's space and caller are current.
#[derive(Default)]
pub struct FreshnessCheck {
    confirmed: AtomicBool,
    refuted: AtomicBool,
}

/// A check that a statement has yet to make, and the caller whose record it covers.
#[derive(Clone)]
pub struct PendingCheck {
    pub freshness_check: Arc<FreshnessCheck>,
    pub caller: Arc<Caller>,
}

impl FreshnessCheck {
    /// A statement passed the check and ran, so the response is final.
    pub fn is_confirmed(&self) -> bool {
        self.confirmed.load(Ordering::Relaxed)
    }

    /// A statement failed the check, or failed before it, and had no effect.
    pub fn is_refuted(&self) -> bool {
        self.refuted.load(Ordering::Relaxed)
    }

    pub(super) fn confirm(&self) {
        self.confirmed.store(true, Ordering::Relaxed);
    }

    pub(super) fn refute(&self) {
        self.refuted.store(true, Ordering::Relaxed);
    }
}

/// What a statement must check for some callers, each in its space. All have the same `catalog`.
pub(super) fn cached_versions<'a>(
    catalog: &'a Catalog,
    callers: impl IntoIterator<Item = (&'a Space, &'a Caller)>,
) -> CachedVersions<'a> {
    let mut versions = CachedVersions::default();
    for (space, caller) in callers {
        for space in [space, space.owner()] {
            versions.add_space(space.id.as_str(), space.source_revision);
        }
        let own = caller.collection.as_ref().and_then(|id| catalog.get(id));
        let mut records = [Some((own, caller.id.as_deref(), &caller.version)), None];
        if let Standing::Member { record, version } = &caller.standing {
            records[1] =
                Some((catalog.members(), record.get(system::ID).and_then(Value::as_str), version));
        }
        for record in records {
            if let Some((Some(collection), Some(id), Some(version))) = record {
                versions
                    .add_record(collection, CachedRecord { id, version, space: space.id.as_str() });
            }
        }
    }
    versions
}
