//! Copies a space's rows of the control tables from one source to another, and erases them.

use postern_pg::db::{Connection, Error};

use crate::tenant::SpaceId;

const FETCH_BYTES: i32 = 1 << 20;
const OF_SPACE: &str = "space_id = $1";
const OF_WEBHOOKS: &str = "webhook_id IN (SELECT id FROM postern.webhooks WHERE space_id = $1)";

/// A control table, and the rest of a `SELECT` of one space's rows in it.
#[derive(Clone, Copy)]
pub(super) struct Rows {
    table: &'static str,
    filter: &'static str,
    /// Set if the table numbers its rows, and their order matters.
    order: &'static str,
}

/// What must be there before the records are. The files that no record holds stay behind, for the
/// old source's sweeper.
pub(super) const BEFORE_RECORDS: [Rows; 2] =
    [Rows::of("buckets"), Rows::matching("files", "space_id = $1 AND due IS NULL")];

/// Each table comes after those that it refers to. The collections, their history and their unproved
/// accounts are loaded with the records.
pub(super) const AFTER_RECORDS: [Rows; 17] = [
    Rows::of("settings"),
    Rows::of("attached_tables"),
    Rows::of("function_rules"),
    Rows::of("hooks"),
    Rows::of("crons"),
    Rows::of("backups"),
    Rows::of("one_time_codes"),
    Rows::of("first_factors"),
    Rows::of("throttles"),
    Rows::of("known_places"),
    Rows::of("posted_names"),
    Rows::of("log_counters"),
    Rows::of("logs"),
    Rows::of("webhooks"),
    Rows::matching("webhook_tables", OF_WEBHOOKS),
    Rows::matching("webhook_events", OF_WEBHOOKS).in_order(),
    Rows::matching("webhook_deliveries", OF_WEBHOOKS),
];

/// Copied just before the switch, since the new source queues the runs that fall due after it.
pub(super) const CRON_RUNS: Rows =
    Rows::matching("jobs", "space_id = $1 AND kind = 'cron'").in_order();

/// No fence stops a job from being queued, so the others follow last. Those of webhooks are queued
/// again by the new source.
pub(super) const JOBS: Rows = Rows::matching(
    "jobs",
    "space_id = $1 AND kind <> 'cron' AND NOT starts_with(kind, 'webhook_')",
)
.in_order();

impl Rows {
    const fn of(table: &'static str) -> Self {
        Self::matching(table, OF_SPACE)
    }

    const fn matching(table: &'static str, filter: &'static str) -> Self {
        Self { table, filter, order: "" }
    }

    const fn in_order(self) -> Self {
        Self { order: "ORDER BY id", ..self }
    }

    /// `from` must be in a transaction. Rows travel in their text form, which keeps every value.
    pub(super) async fn copy(
        self,
        from: &mut Connection,
        to: &mut Connection,
        space: &SpaceId,
    ) -> Result<(), Error> {
        const COLUMNS: &str = "SELECT string_agg(quote_ident(attname), ', ')
            FROM pg_catalog.pg_attribute
            WHERE attrelid = ('postern.' || $1::text)::regclass AND attnum > 0 AND NOT attisdropped
              AND attgenerated = '' AND attidentity = ''";
        const FETCH: &str = "SELECT postern.fetch_lines('lines', $1)";
        let Self { table, filter, order } = self;
        let columns: String = to.query_one(COLUMNS, &[&table]).await?.try_get(0)?;
        let insert = format!(
            "INSERT INTO postern.{table} ({columns})
             SELECT {columns} FROM unnest($1::text[]::postern.{table}[]) ON CONFLICT DO NOTHING"
        );
        let declare = format!(
            "DECLARE lines NO SCROLL CURSOR FOR
             SELECT whole::text FROM postern.{table} AS whole WHERE {filter} {order}"
        );
        from.execute(&declare, &[&space.as_str()]).await?;
        loop {
            let rows = from.query(FETCH, &[&FETCH_BYTES]).await?;
            if rows.is_empty() {
                return from.batch("CLOSE lines").await;
            }
            let lines = rows.iter().map(|row| row.try_get(0)).collect::<Result<Vec<&str>, _>>()?;
            to.execute(&insert, &[&lines]).await?;
        }
    }
}

/// Deletes the rows that a move copies or loads, without making the space's files due for deletion.
pub(super) async fn erase(connection: &mut Connection, space: &SpaceId) -> Result<(), Error> {
    const UNUSED_BUCKETS: &str = "space_id = $1 AND NOT EXISTS (
        SELECT FROM postern.files f WHERE f.space_id = $1 AND f.bucket = location)";
    let [_, held_files] = BEFORE_RECORDS;
    let others = [
        Rows::of("jobs"),
        Rows::of("collections"),
        held_files,
        Rows::matching("buckets", UNUSED_BUCKETS),
    ];
    for Rows { table, filter, .. } in AFTER_RECORDS.into_iter().rev().chain(others) {
        let sql = format!("DELETE FROM postern.{table} WHERE {filter}");
        connection.execute(&sql, &[&space.as_str()]).await?;
    }
    Ok(())
}
