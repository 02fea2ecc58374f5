//! Random rules, filters, callers and rows, and what must hold for all of them.
//!
//! `docs/internals/testing.md` says what each property is, and how to run them for longer.

mod ask;
mod caching;
mod compiler;
mod dice;
mod expression;
mod failures;
mod generator;
mod pocketbase;
mod reference;
mod replay;
mod roles;
mod schema;
mod secrecy;
mod stage;
mod trial;
mod world;
