//! Compiles a query, a catalog and a caller to SQL and bind values.
//!
//! ```text
//! postern_query::Query ──plan::read──▶ plan::Plan ──sql::compile──▶ sql::Sql
//! postern_query::Write ──plan::write─▶ (rules included)             (text and values)
//! ```
//!
//! The crate does no I/O, and knows no async runtime, database driver or HTTP server.
//!
//! # Modules
//!
//! - [`plan`] resolves names, checks types and adds the access rules. Whatever the request alone
//!   decides is evaluated here, so a rule often leaves only a simple condition. The planner reads
//!   the request through a recorder, which gives each plan its [`plan::CacheCondition`].
//! - [`sql`] writes a plan as one statement. Values become parameters, and names come from the
//!   catalog, so nothing that a client wrote reaches the text.
//! - [`tenant_sql`] translates what tenants write in SQLite's syntax into SQL that is safe to run:
//!   view queries, index statements, and the statements of scripts, which [`plan::raw`] wraps.
//!
//! # Where to start reading
//!
//! The snapshots in `tests/stages/snapshots` show each stage for typical requests. Then follow
//! [`plan::read`] through `plan/rule.rs`, which adds a rule, and `plan/language`, which plans its
//! comparisons. The planned statement's types are in `plan/tree/mod.rs`.
//!
//! `docs/internals/architecture.md` has the steps for adding a filter operator.

pub mod plan;
pub mod sql;
pub mod tenant_sql;
