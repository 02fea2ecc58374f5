//! The HNSW index of each vector field, where PostgreSQL has pgvector.
//!
//! The column is a plain `float4[]` and the index is on its cast, so a table is the same with and
//! without the extension. The table gains its index at the first schema change after the extension
//! becomes available.

use postern_model::catalog::{Ident, Pgvector};
use postern_model::definition::{Definition, Field};
use postern_pg::db::{self, Connection};
use postern_pg::loader;

use super::names;
use super::table::Table;

/// Drops the indexes of the fields of `old` whose vectors have another length in `table`.
pub(super) async fn drop_outdated(
    connection: &mut Connection,
    old: &Definition,
    table: Table<'_>,
) -> Result<(), db::Error> {
    for (field, dimensions) in indexed(old) {
        if table.definition.field_by_id(&field.id).and_then(Field::dimensions) != Some(dimensions) {
            let index = table.sibling(&name(old, field));
            connection.batch(&format!("DROP INDEX IF EXISTS {index}")).await?;
        }
    }
    Ok(())
}

/// Builds the indexes that `table` lacks.
pub(super) async fn build_missing(
    connection: &mut Connection,
    table: Table<'_>,
) -> Result<(), db::Error> {
    for (field, dimensions) in indexed(table.definition) {
        let name = name(table.definition, field);
        let exists = "SELECT WHERE to_regclass($1) IS NOT NULL";
        if connection.query_opt(exists, &[&table.sibling(&name)]).await?.is_some() {
            continue;
        }
        // One index for all spaces would find mostly the neighbours of others. A search scans the
        // space's own rows instead, with the extension's operators.
        let Some(pgvector) = install(connection).await?.filter(|_| !table.is_pooled()) else {
            break;
        };
        let sql = format!(
            "CREATE INDEX {} ON {} USING hnsw (({}::{}) {}.vector_cosine_ops)",
            name.quoted(),
            table.name().quoted(),
            Ident::new(&field.name).quoted(),
            pgvector.vector(dimensions).sql(),
            pgvector.schema.quoted(),
        );
        connection.batch(&sql).await?;
    }
    Ok(())
}

fn indexed(definition: &Definition) -> impl Iterator<Item = (&Field, u32)> {
    let vectors = definition.fields.iter().filter_map(|field| Some((field, field.dimensions()?)));
    vectors.filter(|(_, dimensions)| *dimensions <= Pgvector::MAX_INDEXED_DIMENSIONS)
}

fn name(definition: &Definition, field: &Field) -> Ident {
    names::object("near", definition, &field.id)
}

/// The extension, created if the server has its files and lets the gateway's role create it.
async fn install(connection: &mut Connection) -> Result<Option<Pgvector>, db::Error> {
    const CREATE: &str = "DO $$ BEGIN
        IF EXISTS (SELECT FROM pg_catalog.pg_available_extensions
                   WHERE name = 'vector' AND installed_version IS NULL) THEN
            CREATE EXTENSION IF NOT EXISTS vector;
        END IF;
    EXCEPTION WHEN insufficient_privilege OR invalid_schema_name OR unique_violation THEN
        NULL;
    END $$";
    connection.batch(CREATE).await?;
    loader::find_pgvector(connection).await
}
