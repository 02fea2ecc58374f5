//! The LRU cache of one connection's prepared statements.
//!
//! After a few runs, PostgreSQL may switch a statement from custom plans to one generic plan. The
//! generic plan suits the average user, and can scan all the rows of a user who has very many. So a
//! read that has been slow under a generic plan is, for a while, prepared again each time just
//! before PostgreSQL would switch.

use std::time::Duration;

use ahash::HashMap;
use tokio_postgres::{Statement, error::SqlState};

use super::{footprint, query::is_read};

/// Large, because each space has its own statement texts, and a busy node sends those of many
/// spaces through one pipeline.
const CAPACITY: usize = 4096;

/// PostgreSQL keeps a plan many times the size of its text, so longer statements are not kept.
const MAX_SQL_BYTES: usize = 16 * 1024;

/// PostgreSQL makes custom plans for this many runs of a new statement.
const CUSTOM_PLAN_RUNS: u32 = 5;

/// A run counts as slow from this duration on. Anything shorter may be just a wait for a CPU.
pub(super) const SLOW: Duration = Duration::from_millis(25);

/// After a slow run, custom plans are forced until the runs add up to this multiple of its
/// duration. That is many runs if custom plans help, and few if they do not.
const REPLAN_FACTOR: u32 = 2;

#[derive(Default)]
pub(super) struct PreparedStatements {
    entries: HashMap<Box<str>, Entry>,
    clock: u64,
    /// The bytes by which new statements have grown the backend, since this was last taken.
    growth: usize,
}

struct Entry {
    statement: Statement,
    last_used: u64,
    runs: u32,
    /// How much more run time is to be spent under forced custom plans.
    replan_budget: Duration,
}

impl PreparedStatements {
    /// Returns the cached statement and counts a run, or `None` if it must be prepared (again).
    pub(super) fn get(&mut self, sql: &str) -> Option<Statement> {
        self.clock += 1;
        let entry = self.entries.get_mut(sql)?;
        if entry.runs >= CUSTOM_PLAN_RUNS && !entry.replan_budget.is_zero() {
            return None;
        }
        (entry.last_used, entry.runs) = (self.clock, entry.runs.saturating_add(1));
        Some(entry.statement.clone())
    }

    /// Keeps a statement that is about to have its first run.
    pub(super) fn insert(&mut self, sql: &str, statement: Statement) {
        if sql.len() > MAX_SQL_BYTES {
            self.growth += footprint::of_tables(sql);
            return;
        }
        let replaced = self.entries.remove(sql);
        if replaced.is_none() {
            self.growth += footprint::of_tables(sql) + footprint::of_plan(sql);
        }
        let replan_budget = replaced.map(|entry| entry.replan_budget).unwrap_or_default();
        if self.entries.len() >= CAPACITY {
            let oldest = self.entries.values().map(|entry| entry.last_used).min();
            self.entries.retain(|_, entry| Some(entry.last_used) != oldest);
        }
        self.entries
            .insert(sql.into(), Entry { statement, last_used: self.clock, runs: 1, replan_budget });
    }

    /// Records the duration of a run. Only a `SELECT` can count as slow: a write's time is mostly
    /// its commit, which says nothing about the plan.
    pub(super) fn record(&mut self, sql: &str, took: Duration) {
        let Some(entry) = self.entries.get_mut(sql) else { return };
        if entry.runs <= CUSTOM_PLAN_RUNS {
            entry.replan_budget = entry.replan_budget.saturating_sub(took);
        } else if took >= SLOW && is_read(sql) {
            entry.replan_budget = took * REPLAN_FACTOR;
        }
    }

    pub(super) fn take_growth(&mut self) -> usize {
        std::mem::take(&mut self.growth)
    }

    pub(super) fn remove(&mut self, sql: &str) {
        self.entries.remove(sql);
    }

    pub(super) fn clear(&mut self) {
        self.entries.clear();
    }
}

/// Whether an error may come from a stale prepared statement: its result type has changed, the
/// statement or a type is gone, or the inferred parameter types no longer fit (class 42).
pub(super) fn may_be_stale(code: &SqlState) -> bool {
    const CODES: [SqlState; 3] = [
        SqlState::FEATURE_NOT_SUPPORTED,
        SqlState::INVALID_SQL_STATEMENT_NAME,
        SqlState::INTERNAL_ERROR,
    ];
    CODES.contains(code) || code.code().starts_with("42")
}
