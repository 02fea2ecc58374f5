//! The default profile: the schema that a PostgREST request is about when it names none.

use postern_model::catalog::MAIN;
use postern_pg::db::Connection;

use super::Attach;
use crate::tenant::patch::Patch;
use crate::tenant::{Error, SpaceId};

/// Whether the space has a managed collection besides those that every space has.
pub(crate) async fn has_collections(home: &mut Connection, id: &SpaceId) -> Result<bool, Error> {
    const SQL: &str = "SELECT EXISTS (SELECT FROM postern.collections
        WHERE space_id IN ($1, (SELECT project_id FROM postern.spaces WHERE id = $1))
          AND definition ->> 'system' IS DISTINCT FROM 'true')";
    Ok(home.query_one(SQL, &[&id.as_str()]).await?.try_get(0)?)
}

/// The default profile of a space that now attaches `new`. A space has none until it first attaches
/// a schema.
pub(crate) fn resolve(
    asked: &Patch<String>,
    present: Option<&str>,
    old: &[Attach],
    new: &[Attach],
    has_collections: bool,
) -> Result<Option<String>, Error> {
    let first = || new.first().map(|it| if has_collections { MAIN } else { &it.db }.to_owned());
    let is_served = |name: &str| name == MAIN || new.iter().any(|it| it.db == name);
    match asked {
        Patch::Null => Ok(first()),
        Patch::Set(name) if is_served(name) => Ok(Some(name.clone())),
        Patch::Set(name) if present != Some(name) => Err(Error::invalid(
            "defaultProfile",
            format!("no schema is attached as \"{:.63}\"", name.escape_debug().to_string()),
        )),
        Patch::Keep | Patch::Set(_) => {
            let kept = present.map(|name| match renamed(name, old, new) {
                Some(new_name) if !is_served(name) => new_name,
                _ => name,
            });
            Ok(kept.map(str::to_owned).or_else(first))
        }
    }
}

/// The new `as` of the schema that used to be attached as `name`.
fn renamed<'a>(name: &str, old: &[Attach], new: &'a [Attach]) -> Option<&'a str> {
    let schema = &old.iter().find(|it| it.db == name)?.schema;
    Some(&new.iter().find(|it| it.schema == *schema)?.db)
}
