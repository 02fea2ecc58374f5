//! SQL from a tenant: view queries, index statements and the statements of scripts, as PocketBase
//! users write them.
//!
//! None of the tenant's text is run. It is parsed as SQLite's syntax, and new SQL is written from
//! the tree: each node that the translator knows becomes a fixed template, each name is looked up
//! among the space's own collections, and each literal is escaped here. Everything else is refused.
//! Values are typed on the way, so that SQLite's loose comparisons keep their meaning.

mod aggregate;
mod assignment;
mod blank;
mod error;
mod expr;
mod field;
mod fragment;
mod from;
mod function;
mod index;
mod insert;
mod json;
mod mutation;
mod operator;
mod origin;
mod parameter;
mod parse;
mod query;
mod random;
mod scope;
mod select;
mod statement;
#[cfg(test)]
mod tests;
mod time;
mod unary;
mod value;
mod view;

pub use self::error::Error;
pub use self::index::{Index, index, rename_in_index};
pub use self::mutation::Verb;
pub use self::parameter::Parameter;
pub use self::statement::{Piece, RawSql, RawStatement, statement};
pub use self::view::{View, Withheld, view};
