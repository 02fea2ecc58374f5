//! Finds what the roles of an attachment are granted on its tables and functions.

use std::collections::HashMap;

use postern_model::catalog::attached::{Policies, Traits};
use postern_model::catalog::{Attachment, Collection, Grants, Ident, Origin, Routine};

use crate::db::{Connection, Error};

/// The roles `$3` that cannot select the whole of the tables `$2` of the schema `$1`. For one that
/// may select some columns, it also gives the others.
const TABLES: &str = "SELECT c.relname::text AS name, r.rolname::text AS role,
        has_schema_privilege(r.oid, n.oid, 'USAGE')
            AND (has_any_column_privilege(r.oid, c.oid, 'SELECT, INSERT, UPDATE')
                OR has_table_privilege(r.oid, c.oid, 'DELETE')) AS is_granted,
        CASE WHEN has_any_column_privilege(r.oid, c.oid, 'SELECT')
              AND NOT has_table_privilege(r.oid, c.oid, 'SELECT') THEN ARRAY(
            SELECT attname::text FROM pg_attribute
            WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped
              AND NOT has_column_privilege(r.oid, c.oid, attnum, 'SELECT')
        ) END AS denied_columns
    FROM pg_namespace n
    JOIN pg_class c ON c.relnamespace = n.oid AND c.relname = ANY ($2::text[]::name[])
    JOIN pg_roles r ON r.rolname = ANY ($3::text[]::name[])
    WHERE n.nspname = $1::text::name
      AND NOT (has_schema_privilege(r.oid, n.oid, 'USAGE')
          AND has_table_privilege(r.oid, c.oid, 'SELECT'))";

/// The roles `$3` that can call no overload of the functions `$2` of the schema `$1`.
const FUNCTIONS: &str = "SELECT p.proname::text AS name, r.rolname::text AS role
    FROM pg_namespace n
    JOIN pg_proc p ON p.pronamespace = n.oid AND p.proname = ANY ($2::text[]::name[])
    JOIN pg_roles r ON r.rolname = ANY ($3::text[]::name[])
    WHERE n.nspname = $1::text::name
    GROUP BY 1, 2
    HAVING NOT bool_or(has_schema_privilege(r.oid, n.oid, 'USAGE')
        AND has_function_privilege(r.oid, p.oid, 'EXECUTE'))";

/// Changes with the memberships of roles, and with the privileges on the schemas `$1`. Those on
/// tables and functions are part of the schema's own fingerprint.
const FINGERPRINT: &str = "SELECT count(*) || ':' || coalesce(sum(xmin::text::int8), 0) FROM (
        SELECT xmin FROM pg_catalog.pg_auth_members
        UNION ALL SELECT xmin FROM pg_catalog.pg_namespace WHERE nspname = ANY ($1::text[]::name[])
    ) AS version";

/// A summary that stays equal while the grants do, or `None` if no attachment has roles.
pub(super) async fn fingerprint(
    connection: &mut Connection,
    attachments: &[Attachment],
) -> Result<Option<String>, Error> {
    let with_roles = attachments.iter().filter(|it| it.roles.is_some());
    let schemas: Vec<_> = with_roles.map(|it| it.schema.as_str()).collect();
    if schemas.is_empty() {
        return Ok(None);
    }
    Ok(Some(connection.query_one(FINGERPRINT, &[&schemas]).await?.try_get(0)?))
}

/// The grants of something on which every role of the attachment has privileges.
fn full(attachment: &Attachment) -> Option<Grants> {
    let roles = attachment.roles.clone()?;
    let pre_request = roles.pre_request_in(&attachment.schema);
    Some(Grants { roles, pre_request, denied_to: Vec::new(), has_column_grants: false })
}

/// Sets the grants of the attachment's tables among `collections`, which have their traits.
pub(super) async fn of_tables(
    connection: &mut Connection,
    attachment: &Attachment,
    collections: &mut [Collection],
) -> Result<(), Error> {
    let Some(full) = full(attachment) else { return Ok(()) };
    let mut tables = HashMap::new();
    for table in collections.iter_mut().filter(|it| it.table.schema == attachment.schema) {
        table.grants = Some(full.clone());
        if let Origin::Attached { traits, .. } = &mut table.origin {
            *traits = if traits.policies == Policies::None {
                // Locking a row takes a privilege that a role may lack.
                Traits { is_lockable: false, ..*traits }
            } else {
                // A row that a trigger skips cannot be told from one that a policy keeps from a write.
                Traits { policies: Policies::Applied, ..Traits::default() }
            };
        }
        tables.insert(table.name().to_owned(), table);
    }
    let names: Vec<_> = tables.keys().cloned().collect();
    let (schema, roles) = (attachment.schema.as_str(), full.roles.names());
    for row in connection.query(TABLES, &[&schema, &names, &roles]).await? {
        let Some(table) = tables.get_mut(row.try_get::<_, &str>("name")?) else { continue };
        let Some(grants) = &mut table.grants else { continue };
        let role = Ident::new(row.try_get("role")?);
        if !row.try_get::<_, bool>("is_granted")? {
            grants.denied_to.push(role);
        } else if let Some(denied) = row.try_get::<_, Option<Vec<&str>>>("denied_columns")? {
            grants.has_column_grants = true;
            for column in table.columns.iter_mut().filter(|it| denied.contains(&it.name.as_str())) {
                column.denied_to.push(role.clone());
            }
        }
    }
    Ok(())
}

/// Sets the grants of the attachment's functions among `routines`.
pub(super) async fn of_functions(
    connection: &mut Connection,
    attachment: &Attachment,
    routines: &mut [Routine],
) -> Result<(), Error> {
    let Some(full) = full(attachment) else { return Ok(()) };
    let mut functions = HashMap::new();
    for routine in routines.iter_mut().filter(|it| it.name.schema == attachment.schema) {
        functions.insert(routine.name().to_owned(), routine.grants.insert(full.clone()));
    }
    let names: Vec<_> = functions.keys().cloned().collect();
    let (schema, roles) = (attachment.schema.as_str(), full.roles.names());
    for row in connection.query(FUNCTIONS, &[&schema, &names, &roles]).await? {
        if let Some(grants) = functions.get_mut(row.try_get::<_, &str>("name")?) {
            grants.denied_to.push(Ident::new(row.try_get("role")?));
        }
    }
    Ok(())
}
