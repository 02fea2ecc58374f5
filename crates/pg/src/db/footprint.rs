//! Estimates the memory that PostgreSQL's backends hold for a pool's connections.
//!
//! A backend caches the catalog entries and trigger functions of every table that it touches, and
//! frees them only when it exits. With a schema for each space, that has no bound. Only a
//! privileged role may ask a backend for its size, so the pool goes by what it has sent. The sizes
//! here were measured on PostgreSQL 15, and rounded up.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use ahash::HashSet;

use super::query::is_read;

/// What a pool's backends may hold on average. A few busy ones may hold most of the total.
pub(super) const BYTES_PER_CONNECTION: usize = 40 << 20;

/// The catalog entries of a table and its indexes. Any new statement may name a new table.
const TABLE_BYTES: usize = 48 << 10;
/// A table's trigger functions, which a write compiles and plans.
const TRIGGER_BYTES: usize = 96 << 10;
/// A statement's parse tree and plan, for each byte of its text.
const PLAN_BYTES_PER_BYTE: usize = 48;
/// What a tenant's tables add through statements that all tenants share, such as introspection.
const TENANT_BYTES: usize = 64 << 10;

/// The estimate for all of a pool's backends. Clones share it.
#[derive(Clone, Default)]
pub(super) struct TotalFootprint(Arc<AtomicUsize>);

/// The estimate for one backend, which is part of the total until it is dropped.
pub(super) struct Footprint {
    bytes: usize,
    /// Bounded, because each adds to `bytes`, for which the connection is closed in the end.
    tenants: HashSet<usize>,
    total: TotalFootprint,
}

impl TotalFootprint {
    pub(super) fn bytes(&self) -> usize {
        self.0.load(Relaxed)
    }
}

impl Footprint {
    pub(super) fn new(total: TotalFootprint) -> Self {
        Self { bytes: 0, tenants: HashSet::default(), total }
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(super) fn add(&mut self, bytes: usize) {
        if bytes > 0 {
            self.bytes += bytes;
            self.total.0.fetch_add(bytes, Relaxed);
        }
    }

    /// How many tenants with tables of their own the backend has served.
    pub(super) fn tenants(&self) -> usize {
        self.tenants.len()
    }

    pub(super) fn add_tenant(&mut self, tenant: usize) {
        if self.tenants.insert(tenant) {
            self.add(TENANT_BYTES);
        }
    }
}

impl Drop for Footprint {
    fn drop(&mut self) {
        self.total.0.fetch_sub(self.bytes, Relaxed);
    }
}

/// What a backend keeps of the tables of a statement that it has not seen before.
pub(super) fn of_tables(sql: &str) -> usize {
    match (is_read(sql), sql.contains("FROM")) {
        (true, false) => 0,
        (true, true) => TABLE_BYTES,
        (false, _) => TABLE_BYTES + TRIGGER_BYTES,
    }
}

/// What a backend keeps for as long as a statement stays prepared.
pub(super) fn of_plan(sql: &str) -> usize {
    sql.len() * PLAN_BYTES_PER_BYTE
}

/// What a backend keeps of statements that are not prepared. Only those that change a schema touch
/// tables: the others begin or end transactions.
pub(super) fn of_script(sql: &str) -> usize {
    let changes_schema = ["CREATE ", "ALTER ", "DROP "].iter().any(|verb| sql.contains(verb));
    if changes_schema { TABLE_BYTES } else { 0 }
}
