//! All that a dialect can do, and the types that it needs from the crates below the engine.
//!
//! `postern-dialect` does not depend on `postern-compiler`, `postern-control` or `postern-pg`, so
//! it can name only what is re-exported here. That leaves out connections, pools, `Space` and
//! `Privilege`. A dialect therefore cannot send SQL, or make a caller who bypasses the rules.

mod backups;
mod context;
mod cron;
mod logs;
mod operations;
mod routes;
mod webhooks;

pub use postern_control::settings::{Error as SettingsError, S3, Settings};
pub use postern_control::tenant::{
    Error as TenantError, MonthlyQuotaExceeded, RateTarget, Suspension, TrafficReport,
};
pub use postern_pg::feed::Operation;

pub use self::context::{Client, SpaceApi};

/// Requests, callers, and the checks that need no database.
pub mod plan {
    pub use postern_compiler::plan::{
        AssertFailure, Caller, CheckedRow, Choice, Context, Error, Head, Headers, Request,
        Standing, Warning, admit, admit_call, advice, check_rule, lint, lint_collection,
        matches_percent_pattern, overload_for, refuses_caller,
    };
}

/// PostgreSQL's errors.
pub mod db {
    pub use postern_pg::db::{DbError, Error, SqlState};
}
