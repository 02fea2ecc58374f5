//! Snapshots of each stage of the compiler: the AST, the plan, and the SQL with its values.
//!
//! A diff in a snapshot shows which stage a change affected. No database is needed. Start with
//! `cases.rs`; the other modules run a case and print its stages.

#![allow(clippy::unwrap_used, clippy::panic, reason = "a broken fixture should fail its test")]

mod attached;
mod caching;
mod case;
mod cases;
mod print_ast;
mod print_plan;
mod raw;
mod size_checks;
mod space;
mod text;
