//! Deletes one space's rows from the tables of a pooled project.

use postern_control::tenant::{SpaceId, erasure};
use postern_model::catalog::{Ident, Layout};
use postern_model::definition::Definition;
use postern_pg::db::{Connection, Database, Error};
use postern_pg::jobs::{Failure, Handler, Job};
use postern_pg::loader::definitions;

use super::owner::Owner;
use super::{execute, pool};

/// The rows of one step, which is a transaction of its own.
const STEP_ROWS: u64 = 1000;

/// The control tables that hold something for each of a space's records.
const RECORD_STATE: [&str; 2] = ["postern.history", "postern.unproved_accounts"];

/// Keeps the triggers from logging or reporting the writes of this transaction. See `sql/0037_pools.sql`.
pub(super) const REPLACING: &str = "SET LOCAL postern.replacing = 'on'";

/// Erases the spaces that have left one source.
pub(crate) struct Eraser(pub Database);

impl Handler for Eraser {
    type Error = Error;

    async fn run(&self, job: &Job) -> Result<(), Error> {
        let space = SpaceId::new(&job.payload);
        // The connection is given back between the steps, so that no one waits long for it.
        while step(&mut self.0.get().await?, &space).await? {}
        Ok(())
    }

    fn on_retry(&self, job: &Job, error: &Failure<Error>) {
        tracing::info!(space = job.payload, %error, "the erasure of a space will go on later");
    }

    fn on_give_up(&self, job: &Job, error: &Failure<Error>) {
        tracing::error!(space = job.payload, %error, "the rows of a deleted space were left");
    }
}

/// Deletes some of the space's rows, and returns whether more may be left.
async fn step(connection: &mut Connection, space: &SpaceId) -> Result<bool, Error> {
    pool::begin(connection).await?;
    connection.batch(REPLACING).await?;
    let mut has_more = false;
    if let Some(project) = erasure::lock(connection, space).await? {
        let owner = Owner::new(project, Layout::Pooled);
        let all = execute::definitions(&definitions::stored(connection, owner.id.as_str()).await?);
        has_more = delete_some(connection, &owner, &all, space).await?;
        if !has_more {
            // What is left is little, or else rows that point at each other and can only go together.
            delete_all(connection, &owner, &all, space).await?;
            erasure::finish(connection, space).await?;
        }
    }
    connection.commit().await.map(|()| has_more)
}

/// Deletes up to a step's worth of rows that no other row points at, so that none cascades. Returns
/// whether it found that many.
async fn delete_some(
    connection: &mut Connection,
    owner: &Owner,
    all: &[Definition],
    space: &SpaceId,
) -> Result<bool, Error> {
    let records = leaves_first(owner, all).into_iter().map(|definition| {
        let table = owner.schema.table(definition).quoted().to_string();
        let rows =
            format!("_space = $1 {} ORDER BY _seq DESC", unreferenced(owner, all, definition));
        (table, rows)
    });
    let state = RECORD_STATE.map(|table| (table.to_owned(), "space_id = $1".to_owned()));
    let mut left = STEP_ROWS;
    for (table, rows) in state.into_iter().chain(records) {
        let sql = format!(
            "DELETE FROM {table} WHERE ctid = ANY (ARRAY(SELECT ctid FROM {table} AS t WHERE {rows} LIMIT $2))"
        );
        left = left.saturating_sub(
            connection.execute(&sql, &[&space.as_str(), &left.cast_signed()]).await?,
        );
        if left == 0 {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Deletes all the space's records and their history, in a transaction that is [`REPLACING`]. One
/// statement does it, so that the relations are checked only once every row is gone.
pub(super) async fn delete_all(
    connection: &mut Connection,
    owner: &Owner,
    all: &[Definition],
    space: &SpaceId,
) -> Result<(), Error> {
    let records = tables(owner, all)
        .map(|it| format!("{} WHERE _space = $1", owner.schema.table(it).quoted()));
    let state = RECORD_STATE.map(|table| format!("{table} WHERE space_id = $1"));
    let deletes = state.into_iter().chain(records).enumerate();
    let deletes: Vec<_> =
        deletes.map(|(at, rows)| format!("d{at} AS (DELETE FROM {rows})")).collect();
    connection
        .execute(&format!("WITH {} SELECT", deletes.join(", ")), &[&space.as_str()])
        .await
        .map(drop)
}

/// The collections whose tables have rows of spaces.
pub(super) fn tables<'a>(
    owner: &'a Owner,
    all: &'a [Definition],
) -> impl Iterator<Item = &'a Definition> {
    all.iter().filter(|it| owner.schema.pools(it) && !it.is_view())
}

/// The tables, each before those that it points at, as far as their cycles allow.
fn leaves_first<'a>(owner: &'a Owner, all: &'a [Definition]) -> Vec<&'a Definition> {
    let (mut left, mut ordered): (Vec<_>, Vec<_>) = (tables(owner, all).collect(), Vec::new());
    while !left.is_empty() {
        let is_leaf = |it: &&Definition| {
            let mut others = left.iter().filter(|other| other.id != it.id);
            !others.any(|other| other.relations().any(|(_, to)| to.collection_id == it.id))
        };
        let next = left.iter().position(is_leaf).unwrap_or_default();
        ordered.push(left.remove(next));
    }
    ordered
}

/// The conditions that no row of the space points at the row `t` of `target`.
fn unreferenced(owner: &Owner, all: &[Definition], target: &Definition) -> String {
    let relations =
        tables(owner, all).flat_map(|it| it.relations().map(move |(field, to)| (it, field, to)));
    let conditions =
        relations.filter(|(.., to)| to.collection_id == target.id).map(|(source, field, _)| {
            let (table, column) = (owner.schema.table(source), Ident::new(&field.name));
            let points = if field.is_multiple() { "@> ARRAY[t.id]" } else { "= t.id" };
            format!(
                "AND NOT EXISTS (SELECT FROM {} AS s WHERE s._space = $1 AND s.{} {points})",
                table.quoted(),
                column.quoted()
            )
        });
    conditions.collect::<Vec<_>>().join(" ")
}
