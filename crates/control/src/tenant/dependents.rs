//! Database objects outside a space's schema that depend on it, and would be dropped with it.

use postern_pg::db::{self, Connection};

use super::{Admin, Error, SpaceId, SpaceInfo};

const FIND: &str = include_str!("dependents.sql");
const MAX_LISTED: usize = 100;

/// Locks the space's tables, so that no new dependent can be created until the transaction ends.
pub(super) async fn lock(home: &mut Connection, space: &SpaceInfo) -> Result<(), Error> {
    const SQL: &str =
        "SELECT string_agg(pg_catalog.format('ONLY %I.%I', n.nspname, c.relname), ', ')
        FROM pg_catalog.pg_namespace n
        JOIN pg_catalog.pg_depend d ON (d.refclassid, d.refobjid) = (n.tableoid, n.oid)
        JOIN pg_catalog.pg_class c ON (c.tableoid, c.oid) = (d.classid, d.objid)
        WHERE n.nspname = $1::text::name AND c.relkind = 'r'";
    let row = home.query_one(SQL, &[&space.id().schema().as_str()]).await?;
    if let Some(tables) = row.try_get::<_, Option<&str>>(0)? {
        home.batch(&format!("LOCK TABLE {tables}")).await?;
    }
    Ok(())
}

/// Whether dropping the space's schema would drop anything else.
pub async fn has_dependents(home: &mut Connection, space: &SpaceId) -> Result<bool, db::Error> {
    Ok(!home.query(FIND, &[&space.schema().as_str()]).await?.is_empty())
}

/// Fails if the space has dependents. Only the operator is told their names.
pub(super) async fn check(
    home: &mut Connection,
    admin: &Admin,
    space: &SpaceInfo,
) -> Result<(), Error> {
    let rows = home.query(FIND, &[&space.id().schema().as_str()]).await?;
    if rows.is_empty() {
        return Ok(());
    }
    let problem = format!("other objects in the database depend on {}", space.lineage);
    if !admin.is_operator() {
        return Err(Error::Conflict(format!("{problem}, so only the operator can delete it")));
    }
    let names = rows.iter().take(MAX_LISTED).map(|row| row.try_get(0));
    let mut names = names.collect::<Result<Vec<String>, _>>()?;
    names.extend((rows.len() > MAX_LISTED).then(|| format!("{} more", rows.len() - MAX_LISTED)));
    Err(Error::Conflict(format!(
        "{problem}: {}. Drop them first, or delete that space with `?cascade=true` (`--cascade`) \
         to drop them with it",
        names.join("; ")
    )))
}
