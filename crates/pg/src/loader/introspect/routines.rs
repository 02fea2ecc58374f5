//! Reads the functions of attached schemas.

use std::collections::HashMap;

use postern_model::catalog::{
    Attachment, Collection, CollectionId, Column, Ident, MediaDomain, Overload, Parameter, Returns,
    Routine, Rule, TableName, Type,
};

use super::rows::{Oid, ident, schemas};
use super::types::Types;
use crate::db::{Connection, Error, Row};

/// A parameter, or an attribute of the result.
struct Member<'a> {
    /// Empty for an unnamed member.
    name: &'a str,
    ty: Type,
    /// As in `pg_proc.proargmodes`, or `a` for an attribute.
    mode: &'a str,
}

/// Every function that can be called, in the order of `attachments`, with its rule still locked.
pub(crate) async fn routines(
    connection: &mut Connection,
    attachments: &[Attachment],
    collections: &[Collection],
) -> Result<Vec<Routine>, Error> {
    if attachments.is_empty() {
        return Ok(Vec::new());
    }
    let rows = connection.query(include_str!("routines.sql"), &[&schemas(attachments)]).await?;
    let used = rows.iter().map(|row| row.try_get("types")).collect::<Result<Vec<Vec<Oid>>, _>>()?;
    let results = rows.iter().map(|row| row.try_get("result")).collect::<Result<Vec<Oid>, _>>()?;
    let mut types = Types::load(connection, &[used.concat(), results].concat()).await?;
    let tables: HashMap<_, _> = collections.iter().map(|it| (&it.table, &it.id)).collect();
    let mut routines = Vec::<Routine>::new();
    for (row, used) in rows.iter().zip(used) {
        let name = TableName { schema: ident(row, "schema")?, name: ident(row, "name")? };
        let table = result_table(row)?.and_then(|table| tables.get(&table).copied().cloned());
        let result = types.get(row.try_get("result")?);
        let overload = overload(row, used.into_iter().map(|oid| types.get(oid)), result, table)?;
        if let Some(last) = routines.last_mut().filter(|last| last.name == name) {
            last.overloads.push(overload);
        } else if let Some(attachment) = attachments.iter().find(|it| it.schema == name.schema) {
            let db = attachment.db.clone();
            routines.push(Routine {
                db,
                name,
                rule: Rule::Locked,
                grants: None,
                overloads: vec![overload],
            });
        }
    }
    Ok(routines)
}

fn result_table(row: &Row) -> Result<Option<TableName>, Error> {
    let name = |column| row.try_get::<_, Option<&str>>(column).map(|it| it.map(Ident::new));
    Ok(name("table_schema")?.zip(name("table")?).map(|(schema, name)| TableName { schema, name }))
}

fn overload(
    row: &Row,
    types: impl Iterator<Item = Type>,
    result: Type,
    table: Option<CollectionId>,
) -> Result<Overload, Error> {
    let (names, modes): (Vec<&str>, Vec<&str>) = (row.try_get("names")?, row.try_get("modes")?);
    let members = names.into_iter().zip(types).zip(modes);
    let members: Vec<_> = members.map(|((name, ty), mode)| Member { name, ty, mode }).collect();
    let defaults = usize::try_from(row.try_get::<_, i32>("defaults")?).unwrap_or_default();
    let domain: Option<&str> = row.try_get("domain")?;
    Ok(Overload {
        media_type: domain.and_then(|name| MediaDomain::new(name, &result)),
        is_aggregate: row.try_get("is_aggregate")?,
        signature: row.try_get("signature")?,
        parameters: parameters(&members, defaults),
        is_volatile: row.try_get("is_volatile")?,
        returns: if row.try_get("is_void")? { Returns::Nothing } else { returns(&members, table) },
        is_set: row.try_get("is_set")?,
        declared_rows: row.try_get("declared_rows")?,
        result,
    })
}

/// The input parameters, of which the last `defaults` have a default value.
fn parameters(members: &[Member<'_>], defaults: usize) -> Vec<Parameter> {
    let inputs: Vec<_> = members.iter().filter(|it| matches!(it.mode, "i" | "b" | "v")).collect();
    let parameter = |(index, member): (usize, &&Member<'_>)| Parameter {
        name: (!member.name.is_empty()).then(|| Ident::new(member.name)),
        ty: member.ty.clone(),
        has_default: index + defaults >= inputs.len(),
        is_variadic: member.mode == "v",
    };
    inputs.iter().enumerate().map(parameter).collect()
}

fn returns(members: &[Member<'_>], table: Option<CollectionId>) -> Returns {
    let of =
        |modes: &[&str]| members.iter().filter(|it| modes.contains(&it.mode)).collect::<Vec<_>>();
    let attributes = of(&["a"]);
    let outputs = if attributes.is_empty() { of(&["o", "b", "t"]) } else { attributes };
    if matches!(outputs.as_slice(), [] | [Member { name: "", .. }]) {
        return Returns::Value;
    }
    let column = |(member, number): (&Member<'_>, usize)| match member.name {
        "" => Column::new(&format!("column{number}"), member.ty.clone()),
        name => Column::new(name, member.ty.clone()),
    };
    Returns::Row(outputs.into_iter().zip(1..).map(column).collect(), table)
}
