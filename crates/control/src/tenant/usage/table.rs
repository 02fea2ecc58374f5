//! The SQL statements on `postern.usage`.

use std::array;
use std::sync::Arc;

use postern_pg::db::{self, Connection, ToSql};
use serde::Serialize;
use utoipa::ToSchema;

use crate::tenant::meter::{Counts, Meter, Remaining, StoredSize};
use crate::tenant::{Scope, Space};

const EARLIER_MONTHS: i32 = 24;

/// The usage of one calendar month.
#[derive(Debug, Serialize, ToSchema)]
pub(super) struct Month {
    /// Such as `2026-03`.
    month: String,
    #[serde(flatten)]
    #[schema(inline, value_type = Counts<i64>)]
    counts: Counts,
}

/// The usage of an org, a project or a space.
#[derive(Debug, Serialize, ToSchema)]
pub struct UsageHistory {
    #[serde(flatten)]
    #[schema(inline)]
    present: Month,
    /// The earlier months that saw any use, latest first.
    earlier: Vec<Month>,
}

/// Adds to the month of each space, and of its project and org.
pub(super) async fn add(
    connection: &mut Connection,
    meters: &[Arc<Meter>],
    delta: &[Counts],
) -> Result<(), db::Error> {
    let [orgs, projects, spaces] = names(meters);
    let counts: [Vec<i64>; 6] =
        array::from_fn(|at| delta.iter().map(|it| *it.each()[at]).collect());
    let mut values: Vec<&(dyn ToSql + Sync)> = vec![&orgs, &projects, &spaces];
    values.extend(counts.iter().map(|column| column as &(dyn ToSql + Sync)));
    connection.execute(include_str!("add.sql"), &values).await.map(drop)
}

/// What the monthly quotas still allow each space, in the order of `meters`.
pub(super) async fn remaining(
    connection: &mut Connection,
    meters: &[Arc<Meter>],
) -> Result<Vec<Remaining>, db::Error> {
    let [orgs, projects, spaces] = names(meters);
    let rows = connection.query(include_str!("left.sql"), &[&orgs, &projects, &spaces]).await?;
    rows.iter()
        .map(|row| Ok(Remaining { requests: row.try_get(0)?, bytes_sent: row.try_get(1)? }))
        .collect()
}

/// The usage history of a scope, or with `space` of one space in it.
pub(super) async fn months(
    connection: &mut Connection,
    scope: &Scope,
    space: Option<&str>,
) -> Result<UsageHistory, db::Error> {
    const SQL: &str = "SELECT requests, errors, refused, rows_read, rows_written, bytes_sent,
            to_char(month, 'YYYY-MM') AS label
        FROM (SELECT * FROM postern.usage WHERE (org_id, project, space) = ($1, $2, $3)) AS used
        FULL JOIN (SELECT postern.this_month() AS month) AS present USING (month)
        ORDER BY month DESC";
    let project = scope.project.as_ref().map_or("", |project| &project.slug);
    let rows = connection.query(SQL, &[&scope.org.id, &project, &space.unwrap_or("")]).await?;
    let mut months = rows.iter().map(|row| {
        let mut counts = [0; 6];
        for (column, count) in counts.iter_mut().enumerate() {
            *count = row.try_get::<_, Option<_>>(column)?.unwrap_or(0);
        }
        Ok::<_, db::Error>(Month { month: row.try_get("label")?, counts: counts.into() })
    });
    let present = months.next().ok_or_else(|| db::Error::Driver("no month came back".into()))??;
    Ok(UsageHistory { present, earlier: months.collect::<Result<_, _>>()? })
}

pub(super) async fn prune(connection: &mut Connection) -> Result<(), db::Error> {
    const SQL: &str = "DELETE FROM postern.usage WHERE month < postern.this_month() - make_interval(months => $1)";
    connection.execute(SQL, &[&EARLIER_MONTHS]).await.map(drop)
}

/// Measures the rows and bytes that the space stores, in its own source.
pub(super) async fn measure(space: &Space) -> Result<StoredSize, db::Error> {
    const OF_SCHEMA: &str = "SELECT stored_rows, stored_bytes FROM postern.stored($1, $2)";
    const IN_POOL: &str = "SELECT stored_rows, stored_bytes FROM postern.stored_in_pool($1, $2)";
    let sql = if space.is_pooled() { IN_POOL } else { OF_SCHEMA };
    let mut connection = space.connection().await?;
    let row =
        connection.query_one(sql, &[&space.id.as_str(), &space.schema().name.as_str()]).await?;
    Ok(StoredSize { stored_rows: row.try_get(0)?, stored_bytes: row.try_get(1)? })
}

/// The key columns of `postern.usage` for these meters: org ids, project slugs and space slugs.
fn names(meters: &[Arc<Meter>]) -> [Vec<&str>; 3] {
    let lineages = || meters.iter().map(|meter| &meter.lineage);
    [
        lineages().map(|it| it.org.id.as_str()).collect(),
        lineages().map(|it| it.project.slug.as_str()).collect(),
        lineages().map(|it| it.space.slug.as_str()).collect(),
    ]
}
