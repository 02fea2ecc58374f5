//! Statements that check and read row snapshots for many subscribers at once.
//!
//! Each value that would be a parameter is a column of the relation `asker`, which has a row for
//! each subscriber. So subscribers whose plans differ only in their values get the same text, and
//! PostgreSQL joins them to the snapshots. `$1` is a JSON array of the snapshots, and `$2` a JSON
//! array with an array of values for each subscriber. Both are numbered from 1.

use super::Sql;
use super::writer::SqlWriter;
use crate::plan::EventVisibility;

/// Yields, for each subscriber that may see any snapshot, its number and the numbers of those
/// snapshots.
pub fn visible_rows(visibility: &EventVisibility) -> Sql {
    let position = visibility.position.quoted();
    statement(visibility, |sql| {
        sql.show(format_args!("SELECT asker.n, array_agg(t0.{position}) FROM past t0"));
        if visibility.granted.is_some() {
            let table = visibility.table.quoted();
            sql.show(format_args!(" JOIN postern.rows_under_policies(NULL::{table}, "));
            sql.show(format_args!("$1::text::jsonb) AS allowed(n) ON allowed.n = t0.{position}"));
        }
        sql.push(", asker");
        sql.filter(&visibility.condition);
        sql.push(" GROUP BY asker.n");
    })
}

/// Yields, for each subscriber, its number and the record of the snapshot that the array `$3` names
/// for it.
pub fn view(visibility: &EventVisibility) -> Sql {
    let position = visibility.position.quoted();
    statement(visibility, |sql| {
        sql.between("SELECT asker.n, ", " FROM past t0, asker", |sql| sql.term(&visibility.record));
        sql.show(format_args!(" WHERE t0.{position} = ($3::int8[])[asker.n]"));
    })
}

fn statement(visibility: &EventVisibility, select: impl FnOnce(&mut SqlWriter)) -> Sql {
    let mut sql = SqlWriter::with_value_columns();
    let select = sql.capture(select);
    sql.show(format_args!("WITH past AS MATERIALIZED ({}), ", past(visibility)));
    sql.push("asker AS MATERIALIZED (SELECT n");
    for (index, ty) in sql.take_value_types().iter().enumerate() {
        sql.show(format_args!(", (value ->> {index})::{} AS v{}", ty.sql(), index + 1));
    }
    sql.push(" FROM jsonb_array_elements($2::text::jsonb) WITH ORDINALITY AS item(value, n)) ");
    sql.push(&select);
    sql.name_role(visibility.environment.as_ref().and_then(|it| it.role.as_ref()));
    sql.finish()
}

/// The rows of `$1` with the table's columns, and their numbers.
fn past(visibility: &EventVisibility) -> String {
    let (table, position) = (visibility.table.quoted(), visibility.position.quoted());
    // Mentioning the table, and not only its type, makes PostgreSQL plan the statement again when
    // the table is altered.
    let template = match &visibility.granted {
        None => format!("(SELECT ROW(t.*)::{table} FROM {table} t WHERE false)"),
        // PostgreSQL refuses the statement unless the role may select these columns.
        Some(columns) => {
            let columns: Vec<_> = columns.iter().map(|it| it.quoted().to_string()).collect();
            let granted = format!("SELECT {} FROM {table} WHERE false", columns.join(", "));
            format!("(SELECT NULL::{table} FROM ({granted}) AS granted)")
        }
    };
    if visibility.is_managed {
        format!(
            "SELECT item.n AS {position}, was.* \
             FROM jsonb_array_elements($1::text::jsonb) WITH ORDINALITY AS item(value, n), \
             jsonb_populate_record({template}, item.value) AS was"
        )
    } else {
        format!(
            "SELECT row_number() OVER () AS {position}, was.* \
             FROM postern.past_rows({template}, $1::text::jsonb) AS was"
        )
    }
}
