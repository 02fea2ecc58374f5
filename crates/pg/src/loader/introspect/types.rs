//! The types that columns use, resolved through domains, arrays and attributes.

use std::collections::HashMap;

use postern_model::catalog::{
    Attachment, Behavior, Ident, JsonForm, Kind, Representation, TableName, Type,
};

use super::rows::{Oid, ident, idents, schemas};
use crate::db::{Connection, Error, Row};

pub(super) struct Types {
    described: HashMap<Oid, Described>,
    resolved: HashMap<Oid, Type>,
}

enum Described {
    Domain(Oid, Representation),
    Array(Oid),
    Composite { name: Ident, attributes: Vec<(String, Oid)>, behavior: Behavior },
    Simple { name: Ident, kind: Kind, behavior: Behavior },
}

impl Types {
    pub(super) async fn load(connection: &mut Connection, oids: &[Oid]) -> Result<Self, Error> {
        let mut described = HashMap::new();
        for row in connection.query(include_str!("types.sql"), &[&oids]).await? {
            described.insert(row.try_get("oid")?, describe(&row)?);
        }
        Ok(Self { described, resolved: HashMap::new() })
    }

    pub(super) fn get(&mut self, oid: Oid) -> Type {
        if let Some(ty) = self.resolved.get(&oid) {
            return ty.clone();
        }
        let named = |name: &Ident, kind, behavior: Behavior| {
            Type::named(&behavior.schema, name, kind).with_behavior(behavior)
        };
        let ty = match self.described.remove(&oid) {
            Some(Described::Domain(base, representation)) => {
                self.get(base).domain().with_representation(representation)
            }
            Some(Described::Array(item)) => self.get(item).array(),
            Some(Described::Composite { name, attributes, behavior }) => {
                let attributes = attributes.into_iter().map(|(name, ty)| (name, self.get(ty)));
                named(&name, Kind::Composite(attributes.collect()), behavior)
            }
            Some(Described::Simple { name, kind, behavior }) => named(&name, kind, behavior),
            // The type was dropped between two queries. That changes the fingerprint, so a reload
            // follows.
            None => Type::TEXT.domain(),
        };
        self.resolved.insert(oid, ty.clone());
        ty
    }
}

/// Each attached schema, with the names of its types that a client may cast to.
pub(crate) async fn cast_types(
    connection: &mut Connection,
    attachments: &[Attachment],
) -> Result<Vec<(Ident, Vec<Ident>)>, Error> {
    if attachments.is_empty() {
        return Ok(Vec::new());
    }
    let rows = connection.query(include_str!("cast_types.sql"), &[&schemas(attachments)]).await?;
    rows.iter().map(|row| Ok((ident(row, "schema")?, idents(row, "names")?))).collect()
}

fn describe(row: &Row) -> Result<Described, Error> {
    let (name, behavior) = (ident(row, "name")?, behavior(row)?);
    let members: Vec<String> = row.try_get("members")?;
    Ok(match row.try_get("sort")? {
        "domain" => Described::Domain(row.try_get("inner")?, representation(row)?),
        "array" => Described::Array(row.try_get("inner")?),
        "composite" => {
            let types: Vec<Oid> = row.try_get("member_types")?;
            let attributes = members.into_iter().zip(types).collect();
            Described::Composite { name, attributes, behavior }
        }
        "enum" => Described::Simple { name, kind: Kind::Enum(members.into()), behavior },
        "text" => Described::Simple { name, kind: Kind::Text, behavior },
        _ => Described::Simple { name, kind: Kind::Other, behavior },
    })
}

fn representation(row: &Row) -> Result<Representation, Error> {
    let function = |column| -> Result<_, Error> {
        let parts = <[Ident; 2]>::try_from(idents(row, column)?).ok();
        Ok(parts.map(|[schema, name]| TableName { schema, name }))
    };
    Ok(Representation {
        to_json: function("to_json")?,
        from_json: function("from_json")?,
        from_text: function("from_text")?,
    })
}

fn behavior(row: &Row) -> Result<Behavior, Error> {
    Ok(Behavior {
        schema: ident(row, "schema")?,
        operations: row.try_get("operations")?,
        delimiter: row.try_get::<_, &str>("delimiter")?.chars().next().unwrap_or(','),
        json_form: match row.try_get("input")? {
            "hstore_in" => JsonForm::Pairs,
            "LWGEOM_in" => JsonForm::Shape,
            _ => JsonForm::Usual,
        },
    })
}
