//! Checks an attachment's `roles`, and locks what they had opened once they are taken off.

use postern_model::catalog::{Ident, Roles, TableName};
use postern_pg::db::Connection;

use super::{Attach, MAX_NAME_BYTES, is_name};
use crate::tenant::{Error, SpaceId};

const MAX_ALLOWED: usize = 100;
const MAX_CLAIM_BYTES: usize = 255;

/// What decides whether callers may be given the role `$1`.
const ROLE: &str = "SELECT r.rolsuper, r.rolbypassrls,
        pg_catalog.pg_has_role(r.oid, current_user, 'MEMBER') OR r.rolname = session_user AS is_ours,
        pg_catalog.pg_has_role(session_user, r.oid, CASE
            WHEN pg_catalog.current_setting('server_version_num')::int < 160000 THEN 'MEMBER'
            ELSE 'SET' END) AS can_take,
        pg_catalog.format('GRANT %I TO %I', r.rolname, session_user) AS grant
    FROM pg_catalog.pg_roles r WHERE r.rolname = $1::text::name";

/// Checks the roles, and lets each call the few functions of Postern's that statements use.
pub(super) async fn admit(
    connection: &mut Connection,
    schema: &str,
    roles: &Roles,
) -> Result<(), Error> {
    if roles.allow.len() > MAX_ALLOWED {
        return refuse(format!("`allow` can hold at most {MAX_ALLOWED} roles"));
    }
    if roles
        .claim
        .as_ref()
        .is_some_and(|it| !(1..=MAX_CLAIM_BYTES).contains(&it.len()) || it.contains('\0'))
    {
        return refuse(format!("`claim` must have 1 to {MAX_CLAIM_BYTES} bytes"));
    }
    if let Some(function) = roles.pre_request_in(&Ident::new(schema)) {
        check_pre_request(connection, &function).await?;
    }
    for name in roles.names() {
        check_role(connection, roles, name).await?;
        connection.execute("SELECT postern.admit_role($1)", &[&name]).await?;
    }
    Ok(())
}

async fn check_role(connection: &mut Connection, roles: &Roles, name: &str) -> Result<(), Error> {
    if !is_name(name) {
        return refuse(format!(
            "a role must have 1 to {MAX_NAME_BYTES} bytes, and no control character"
        ));
    }
    let Some(row) = connection.query_opt(ROLE, &[&name]).await? else {
        return refuse(format!("the role {name:?} does not exist"));
    };
    let is = |column: &str| row.try_get::<_, bool>(column);
    let is_default = [&roles.guest, &roles.user].into_iter().flatten().any(|role| role == name);
    if is("rolsuper")? {
        refuse(format!("the role {name:?} is a superuser"))
    } else if is("is_ours")? {
        refuse(format!("the role {name:?} is Postern's own, or a member of it"))
    } else if is_default && is("rolbypassrls")? {
        refuse(format!("the role {name:?} has BYPASSRLS, so it cannot be `guest` or `user`"))
    } else if is("can_take")? {
        Ok(())
    } else {
        let grant: &str = row.try_get("grant")?;
        refuse(format!("Postern cannot take the role {name:?}; run: {grant}"))
    }
}

async fn check_pre_request(connection: &mut Connection, function: &TableName) -> Result<(), Error> {
    const SQL: &str = "SELECT FROM pg_catalog.pg_proc p
        JOIN pg_catalog.pg_namespace n ON n.oid = p.pronamespace
        WHERE n.nspname = $1::text::name AND p.proname = $2::text::name
          AND p.prokind = 'f' AND p.pronargs = p.pronargdefaults";
    let (schema, name) = (function.schema.as_str(), function.name.as_str());
    if !is_name(schema) || !is_name(name) {
        return refuse("`preRequest` must be the name of a function, or `schema.name`".to_owned());
    }
    if connection.query(SQL, &[&schema, &name]).await?.is_empty() {
        return refuse(format!("there is no function {} without arguments", function.quoted()));
    }
    Ok(())
}

/// Locks the tables and functions of each schema that loses its `roles`. A rule that was set under
/// them counted on grants and policies, and would now stand alone.
///
/// An empty rule is removed, so that it is open again if the roles return. Any other becomes null,
/// and so stays locked.
pub(crate) async fn lock_where_removed(
    connection: &mut Connection,
    id: &SpaceId,
    known: &[Attach],
    new: &[Attach],
) -> Result<(), Error> {
    const SQL: &str = r#"WITH open AS (
            DELETE FROM postern.function_rules
            WHERE space_id = $1 AND schema_name = ANY ($2) AND rule = ''
        ), ruled AS (
            UPDATE postern.function_rules SET rule = NULL
            WHERE space_id = $1 AND schema_name = ANY ($2) AND rule <> ''
        )
        UPDATE postern.attached_tables SET rules = (
            SELECT coalesce(jsonb_object_agg(
                key, CASE jsonb_typeof(value) WHEN 'string' THEN 'null' ELSE value END), '{}')
            FROM jsonb_each(rules) WHERE value <> '""'
        ) WHERE space_id = $1 AND schema_name = ANY ($2)"#;
    let has_lost_roles = |now: &&Attach| {
        now.roles.is_none()
            && known.iter().any(|was| was.schema == now.schema && was.roles.is_some())
    };
    let schemas: Vec<_> = new.iter().filter(has_lost_roles).map(|it| &it.schema).collect();
    if !schemas.is_empty() {
        connection.execute(SQL, &[&id.as_str(), &schemas]).await?;
    }
    Ok(())
}

fn refuse(reason: String) -> Result<(), Error> {
    Err(Error::invalid("attach.roles", reason))
}
