//! Writes a plan as SQL text and bind values.
//!
//! Values become parameters, each with its type. Names come from the catalog, quoted and
//! qualified. Nothing else that a user wrote reaches the text.

mod batch;
mod builtin;
mod call;
mod cond;
mod freshness_check;
mod mutation;
mod raw;
mod reply;
mod returning;
mod select;
mod settings;
mod term;
pub mod visibility;
mod writer;

use postern_model::catalog::{Collection, Type};

pub use self::batch::batched_lookup;
pub use self::cond::{FORBIDDEN_FIELD, REFUSED_MERGE};
pub use self::freshness_check::{
    CachedRecord, CachedVersions, STALE, freshness_check, with_freshness_check,
};
pub use self::reply::{CLOSE_HELD, FETCH_HELD, OUTGROWN, SMALL_REPLY_BYTES};
use self::reply::{FEW_ROWS, SizeCheck};
pub use self::settings::{RESPONSE_SETTINGS, pre_request, settings};
use self::writer::SqlWriter;
use crate::plan::{Mutation, Plan};

/// The most that the rows of one statement may take. `postern.stop_reply` names it in its message.
pub const MAX_REPLY_BYTES: usize = 64 << 20;

/// A statement that returns one row: a total and an array of records, either of which may be NULL.
/// A write also returns how many rows it produced, and its transaction id.
///
/// If the statement has records, its last bind value is their allowance in bytes, past which it
/// fails with [`OUTGROWN`]. Inside a transaction the allowance may be NULL. Records that pass
/// [`SMALL_REPLY_BYTES`] are then held for [`FETCH_HELD`], and the array is NULL.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Sql {
    pub text: String,
    /// The text form of `$1`, `$2` and so on.
    pub binds: Vec<Option<String>>,
    /// The index of the value that stands for the id of the space. It is NULL in `binds`, so a
    /// statement that is sent without a space finds no row of a pooled table.
    pub space: Option<usize>,
}

impl Sql {
    /// The bind values with which the statement runs in the space whose id is `space`.
    pub fn values<'a>(&'a self, space: &'a str) -> impl Iterator<Item = Option<&'a str>> {
        let values = self.binds.iter().enumerate();
        values.map(move |(at, it)| if self.space == Some(at) { Some(space) } else { it.as_deref() })
    }
}

/// Writes the plan as one statement.
pub fn compile(plan: &Plan) -> Sql {
    let check = if plan.is_batched() {
        SizeCheck::EachRow
    } else if plan.is_of_one_record() {
        SizeCheck::WrittenRow
    } else {
        SizeCheck::RunningTotal
    };
    write(plan, check)
}

/// A quicker form of a read of few rows, with the same bind values. It may be run only with
/// [`SMALL_REPLY_BYTES`] as its allowance. `collection` is the one that the request names.
pub fn compile_for_small_reply(plan: &Plan, collection: &Collection) -> Option<Sql> {
    let rows = plan.statement().rows.as_ref()?;
    if rows.has_one_row_at_most(collection) {
        return Some(write(plan, SizeCheck::OnlyRow));
    }
    rows.limit.is_some_and(|limit| limit <= FEW_ROWS).then(|| write(plan, SizeCheck::EachRow))
}

fn write(plan: &Plan, check: SizeCheck) -> Sql {
    let statement = plan.statement();
    let mut sql =
        if plan.is_batched() { SqlWriter::for_many_spaces() } else { SqlWriter::default() };
    if let Some(mutation) = &statement.mutation {
        sql.with_written(mutation, plan);
    }
    sql.push("SELECT ");
    match (&statement.total, &statement.mutation) {
        (Some(total), Some(Mutation::Insert(insert))) if plan.is_batched() => {
            sql.checked_row_count(insert, total)
        }
        (Some(total), Some(Mutation::Insert(insert))) => sql.if_allowed(insert, total),
        (Some(total), _) => sql.term(total),
        (None, _) => sql.push("NULL::int8"),
    }
    sql.push(", ");
    // The allowance is bound last, so what follows it in the text is written first.
    let rows = statement.rows.as_ref().map(|rows| sql.capture(|sql| sql.select(rows)));
    let rest = sql.capture(|sql| after_rows(sql, plan));
    match rows {
        Some(rows) => sql.reply(&rows, check),
        None => sql.push("NULL"),
    }
    sql.push(&rest);
    sql.name_role(plan.role());
    sql.finish()
}

/// The last columns of a write, and the settings that it makes.
fn after_rows(sql: &mut SqlWriter, plan: &Plan) {
    let statement = plan.statement();
    if statement.mutation.is_some() {
        sql.push(", ");
        match &statement.produced {
            Some(produced) => sql.term(produced),
            None => sql.push("NULL::int8"),
        }
        sql.push(", pg_current_xact_id_if_assigned()::text::int8");
    }
    if let Some(actor) = plan.actor() {
        // The triggers that read this setting fire after the result row is built, so setting it
        // here saves a round trip.
        sql.between(", set_config('postern.actor', ", ", true)", |sql| {
            sql.bind(Some(actor.to_owned()), &Type::TEXT);
        });
    }
    if plan.is_batched() {
        // In a batch, a lock on one request's row must not keep the other requests waiting.
        sql.push(" FROM set_config('lock_timeout', '25ms', true)");
    }
}

/// An `EXPLAIN` of the plan's select, with JSON output.
pub fn explain(plan: &Plan) -> Sql {
    let mut sql = SqlWriter::default();
    sql.push("EXPLAIN (FORMAT JSON) ");
    sql.list("", &plan.statement().rows, SqlWriter::select);
    sql.name_role(plan.role());
    sql.finish()
}
