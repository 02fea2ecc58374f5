//! Adds an index to a pooled project's table without stopping the writes of its spaces.
//!
//! `CREATE INDEX CONCURRENTLY` cannot be part of a change's transaction. An index on fields that exist
//! is built before it, under a passing name, so that a duplicate refuses the whole change. An index on
//! a field that the change adds is built after it. Only a unique index of that kind is built within.

use postern_model::catalog::Ident;
use postern_model::definition::{Definition, Field};
use postern_pg::db::{Connection, Error};

use super::object::{IndexSql, ObjectKind, SchemaObject};
use super::owner::Owner;
use super::table::{Table, sql_type};
use crate::object_names as names;

const AHEAD: &str = "ahead";

/// Builds `index` before the change from `old`, unless it needs what only that change brings.
pub(super) async fn build_ahead(
    connection: &mut Connection,
    old: &Definition,
    table: Table<'_>,
    name: &Ident,
    index: &IndexSql,
) -> Result<(), Error> {
    let is_used =
        |field: &&Field| index.target.contains(&Ident::new(&field.name).quoted().to_string());
    let is_unchanged = |field: &Field| {
        old.field_by_id(&field.id)
            .is_some_and(|it| it.name == field.name && sql_type(it) == sql_type(field))
    };
    let is_possible = old.name == table.definition.name
        && table.definition.fields.iter().filter(is_used).all(is_unchanged);
    if !is_possible || is_empty(connection, table).await? {
        return Ok(());
    }
    let name = passing_name(table, name, index);
    connection.without_transaction(&index.create("CONCURRENTLY IF NOT EXISTS", &name)).await
}

/// What a change's transaction does about a new index.
pub(super) async fn within_change(
    connection: &mut Connection,
    table: Table<'_>,
    object: &SchemaObject,
    index: &IndexSql,
) -> Result<String, Error> {
    const IS_BUILT: &str =
        "SELECT FROM pg_catalog.pg_index WHERE indexrelid = to_regclass($1) AND indisvalid";
    let ahead = table.sibling(&passing_name(table, &object.name, index));
    let create = if connection.query_opt(IS_BUILT, &[&ahead]).await?.is_some() {
        format!("ALTER INDEX {ahead} RENAME TO {}", object.name.quoted())
    } else if index.is_unique || is_empty(connection, table).await? {
        object.create.clone()
    } else {
        String::new()
    };
    // A build that was under way when an earlier index of this name was removed may have left it.
    Ok(format!("{}; {create}", object.drop))
}

/// Builds those of `objects` that are missing, and drops what an unfinished build has left. Returns
/// `false`, and does nothing, while an index of the schema is being built.
pub(super) async fn settle(
    connection: &mut Connection,
    owner: &Owner,
    objects: &[(&Definition, SchemaObject)],
) -> Result<bool, Error> {
    const PRESENT: &str = "SELECT x.relname::text, i.indisvalid,
            EXISTS (SELECT FROM pg_catalog.pg_stat_progress_create_index p
                    WHERE p.relid = t.name AND p.datname = current_database())
        FROM postern.tables_to_fence($1) t
        JOIN pg_catalog.pg_index i ON i.indrelid = t.name JOIN pg_catalog.pg_class x ON x.oid = i.indexrelid";
    let rows = connection.query(PRESENT, &[&owner.schema.name.as_str()]).await?;
    let present = rows.iter().map(|row| Ok((row.try_get(0)?, row.try_get(1)?, row.try_get(2)?)));
    let present: Vec<(&str, bool, bool)> = present.collect::<Result<_, Error>>()?;
    if present.iter().any(|(.., is_being_built)| *is_being_built) {
        return Ok(false);
    }
    let drop = |name: &Ident| {
        format!(
            "DROP INDEX CONCURRENTLY IF EXISTS {}.{}",
            owner.schema.name.quoted(),
            name.quoted()
        )
    };
    for (name, ..) in present.iter().filter(|(name, ..)| name.split('.').next() == Some(AHEAD)) {
        connection.without_transaction(&drop(&Ident::new(name))).await?;
    }
    for (_, SchemaObject { name, kind, .. }) in objects {
        if let ObjectKind::Index(index) = kind
            && !present.contains(&(name.as_str(), true, false))
        {
            connection.without_transaction(&drop(name)).await?;
            connection.without_transaction(&index.create("CONCURRENTLY", name)).await?;
        }
    }
    analyze(connection, owner).await?;
    Ok(true)
}

/// Gathers the statistics that came with a new index, which autovacuum would leave until many rows have
/// changed. A small table is read quickly by any plan.
async fn analyze(connection: &mut Connection, owner: &Owner) -> Result<(), Error> {
    const LACKING: &str = "SELECT DISTINCT s.stxrelid::regclass::text
        FROM pg_catalog.pg_statistic_ext s JOIN pg_catalog.pg_namespace n ON n.oid = s.stxnamespace
        WHERE n.nspname = $1 AND pg_relation_size(s.stxrelid) > 1 << 20
          AND NOT EXISTS (SELECT FROM pg_catalog.pg_stats_ext e
                          WHERE (e.statistics_schemaname, e.statistics_name) = (n.nspname, s.stxname))";
    for row in connection.query(LACKING, &[&owner.schema.name.as_str()]).await? {
        connection.without_transaction(&format!("ANALYZE {}", row.try_get::<_, &str>(0)?)).await?;
    }
    Ok(())
}

fn passing_name(table: Table<'_>, name: &Ident, index: &IndexSql) -> Ident {
    // The label starts as the lasting name ends, so that an error shows which index it is about.
    let label = name.as_str().splitn(3, '.').last().unwrap_or_default();
    names::object(AHEAD, table.definition, &format!("{label}.{} {}", index.is_unique, index.target))
}

async fn is_empty(connection: &mut Connection, table: Table<'_>) -> Result<bool, Error> {
    const SQL: &str = "SELECT coalesce(pg_relation_size(to_regclass($1)), 0) = 0";
    Ok(connection.query_one(SQL, &[&table.name().quoted().to_string()]).await?.try_get(0)?)
}
