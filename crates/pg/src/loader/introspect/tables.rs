//! Reads the tables and views of attached schemas, with their columns and keys.

use std::collections::HashMap;

use postern_model::catalog::attached::{Sharing, Traits};
use postern_model::catalog::{
    Attachment, Collection, Column, DeleteAction, ForeignKey, Generated, Ident, Origin, TableName,
    Type,
};

use super::rows::{Oid, ident, idents, schemas};
use super::types::Types;
use crate::db::{Connection, Error, Row};

/// Every table and view, in the order of `attachments`, with all rules still locked.
pub(crate) async fn collections(
    connection: &mut Connection,
    attachments: &[Attachment],
) -> Result<Vec<Collection>, Error> {
    let schemas = schemas(attachments);
    let tables = connection.query(include_str!("tables.sql"), &[&schemas]).await?;
    let oids = tables.iter().map(|row| row.try_get("oid")).collect::<Result<Vec<Oid>, _>>()?;
    let reach = connection.query_one(include_str!("reach.sql"), &[&oids]).await?;
    let reaches = idents(&reach, "schemas")?;
    let mut found = HashMap::new();
    for (oid, row) in oids.iter().zip(&tables) {
        found.extend(collection(row, attachments, &reaches)?.map(|collection| (*oid, collection)));
    }
    add_columns(connection, &oids, &mut found).await?;
    add_keys(connection, &oids, &mut found).await?;
    Ok(oids.iter().filter_map(|oid| found.remove(oid)).collect())
}

fn collection(
    row: &Row,
    attachments: &[Attachment],
    reaches: &[Ident],
) -> Result<Option<Collection>, Error> {
    let table = TableName { schema: ident(row, "schema")?, name: ident(row, "name")? };
    let Some(attachment) = attachments.iter().find(|it| it.schema == table.schema) else {
        return Ok(None);
    };
    Ok(Some(Collection {
        origin: Origin::Attached {
            cache_ttl: attachment.cache_ttl,
            is_watched: attachment.watch && row.try_get("has_feed")?,
            sharing: Sharing::default(),
            traits: Traits::default(),
        },
        is_view: row.try_get("is_view")?,
        reaches: if row.try_get("is_entangled")? { reaches.to_vec() } else { Vec::new() },
        ..Collection::outline(attachment.db.clone(), table)
    }))
}

async fn add_columns(
    connection: &mut Connection,
    oids: &[Oid],
    found: &mut HashMap<Oid, Collection>,
) -> Result<(), Error> {
    let rows = connection.query(include_str!("columns.sql"), &[&oids]).await?;
    let used = rows.iter().map(|row| row.try_get("type")).collect::<Result<Vec<Oid>, _>>()?;
    let mut types = Types::load(connection, &used).await?;
    for (row, ty) in rows.iter().zip(used) {
        let column = column(row, types.get(ty))?;
        if let Some(collection) = found.get_mut(&row.try_get("table")?) {
            collection.columns.push(column);
        }
    }
    Ok(())
}

fn column(row: &Row, mut ty: Type) -> Result<Column, Error> {
    if let Some(name) = row.try_get::<_, Option<&str>>("collation")?.map(Ident::new) {
        ty = ty.with_collation(&TableName { schema: ident(row, "collation_schema")?, name });
    }
    let expression: Option<String> = row.try_get("expression")?;
    let (default, generated) = if row.try_get("is_computed")? {
        (None, expression.map(Generated::Expression))
    } else {
        (expression, row.try_get::<_, bool>("is_identity")?.then_some(Generated::Identity))
    };
    let (nullable, is_identity) = (row.try_get("nullable")?, row.try_get("is_numbered")?);
    Ok(Column {
        nullable,
        default,
        is_identity,
        generated,
        indexed_paths: row.try_get("indexed_paths")?,
        ..Column::new(row.try_get("name")?, ty)
    })
}

/// Adds primary keys, unique constraints and foreign keys.
pub(super) async fn add_keys(
    connection: &mut Connection,
    oids: &[Oid],
    found: &mut HashMap<Oid, Collection>,
) -> Result<(), Error> {
    for row in connection.query(include_str!("unique.sql"), &[&oids]).await? {
        let Some(collection) = found.get_mut(&row.try_get("table")?) else { continue };
        if row.try_get("is_primary")? {
            collection.key = idents(&row, "columns")?;
        } else {
            collection.unique.push(idents(&row, "columns")?);
        }
    }
    for row in connection.query(include_str!("foreign_keys.sql"), &[&oids]).await? {
        let Some(collection) = found.get_mut(&row.try_get("table")?) else { continue };
        collection.foreign_keys.push(ForeignKey {
            name: ident(&row, "name")?,
            columns: idents(&row, "columns")?,
            target: TableName {
                schema: ident(&row, "target_schema")?,
                name: ident(&row, "target")?,
            },
            target_columns: idents(&row, "target_columns")?,
            is_temporal: row.try_get("is_temporal")?,
            on_delete: match row.try_get("on_delete")? {
                "c" => DeleteAction::Cascade,
                "n" => DeleteAction::SetNull,
                "d" => DeleteAction::SetDefault,
                _ => DeleteAction::Restrict,
            },
        });
    }
    Ok(())
}
