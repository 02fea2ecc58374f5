//! The one AST that every dialect and every rule is lowered to, and the parser of rules.
//!
//! Nothing here knows a catalog: names are still text, and values have no type yet.
//! `postern-compiler` resolves both.
//!
//! | Item | Job |
//! |---|---|
//! | [`Query`], [`Write`], [`Invocation`] | A whole request: a read, a write or a function call |
//! | [`Row`], [`RowList`] | The values of a write |
//! | [`Expr`] | A condition, made of [`Comparison`]s and [`Predicate`]s |
//! | [`Comparison`], [`Operand`] | The rule language: `owner = @request.auth.id` |
//! | [`Predicate`] | A filter with SQL's meaning: `age=gte.18` |
//! | [`parse_expr`], [`parse_operand`] | Parse the rule language, or give a [`SyntaxError`] |
//!
//! Start with [`Query`] in `read.rs`. The grammar is in `rule/grammar.rs`, and `rule/snapshots`
//! shows what it produces.

mod call;
mod error;
mod expr;
mod near;
mod operand;
mod predicate;
mod read;
mod row;
mod row_list;
mod rule;
mod suggest;
mod write;

pub use self::call::{Arguments, BodyType, Invocation};
pub use self::error::{Span, SyntaxError};
pub use self::expr::{Comparison, Expr, Operator};
pub use self::near::{Finite, Near};
pub use self::operand::{
    Clock, Function, FunctionCall, Literal, Modifier, Name, Operand, Path, Root, Unit,
};
pub use self::predicate::{
    Argument, Is, JsonStep, Predicate, PredicateKind, Search, SearchSyntax, Selector, SqlOperator,
};
pub use self::read::{
    Aggregate, Cast, Embed, Expansion, Field, Item, Link, Nulls, Query, Read, Rendering, Rows,
    Sort, SortKey, Style, Window,
};
pub use self::row::{Object, Row};
pub use self::row_list::{BadRow, RowList};
pub use self::rule::{MAX_DEPTH, MAX_LENGTH, parse_expr, parse_operand};
pub use self::suggest::Suggestion;
pub use self::write::{Change, Conflict, Resolution, Target, Write};
