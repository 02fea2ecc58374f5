//! Which schemas a space may attach, and under which names.

pub(super) mod default_profile;
pub(super) mod detached;
pub(super) mod exposure;
pub(super) mod roles;
pub(super) mod row_security;
mod tenant;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use postern_model::catalog::attached::{RowSecurity, Tenant};
use postern_model::catalog::{Attachment, Ident, MAIN, Roles};
use postern_pg::db::{self, Connection, SqlState};
use postern_pg::feed::triggers;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::model_schemas::{RolesSchema, RowSecuritySchema, TenantSchema};
use super::patch::Patch;
use super::{Error, SpaceId};

const MAX_ATTACHMENTS: usize = 64;
/// PostgreSQL truncates a longer name, which could then match another schema.
const MAX_NAME_BYTES: usize = 63;

/// One entry of a space's `attach`, as it is stored and shown.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = Attachment)]
pub struct Attach {
    schema: String,
    #[serde(rename = "as")]
    db: String,
    #[schema(maximum = 4_294_967_295_u32)]
    cache_ttl: u32,
    watch: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = TenantSchema)]
    tenant: Option<Tenant>,
    // Written even when null, because its absence marks an archive that predates the key.
    #[schema(required, value_type = Option<RowSecuritySchema>)]
    row_security: Option<RowSecurity>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = RolesSchema)]
    roles: Option<Roles>,
}

/// One entry of `attach` in a request. A key that is left out stays, and `null` resets it.
#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields, expecting = "an object with a `schema`")]
#[schema(as = AttachmentChange)]
pub(super) struct AttachChange {
    schema: String,
    /// The name that requests use for the schema. The default is the schema's own name.
    #[serde(default, rename = "as")]
    #[schema(value_type = Option<String>)]
    db: Patch<String>,
    /// For how many seconds a reply may be cached.
    #[serde(default)]
    #[schema(value_type = Option<u32>, maximum = 4_294_967_295_u32)]
    cache_ttl: Patch<u32>,
    /// Whether triggers put the changes of the schema's tables on the change feed.
    #[serde(default)]
    #[schema(value_type = Option<bool>)]
    watch: Patch<bool>,
    #[serde(default)]
    #[schema(value_type = Option<TenantSchema>)]
    tenant: Patch<Tenant>,
    #[serde(default)]
    #[schema(value_type = Option<RowSecuritySchema>)]
    row_security: Patch<RowSecurity>,
    /// Unlike the other keys, this one does not stay if it is left out.
    #[serde(default)]
    #[schema(value_type = Option<RolesSchema>)]
    roles: Option<Roles>,
}

impl Attach {
    pub(super) fn into_attachment(self) -> Attachment {
        Attachment {
            schema: Ident::new(&self.schema),
            db: self.db,
            cache_ttl: Duration::from_secs(self.cache_ttl.into()),
            watch: self.watch,
            tenant: self.tenant,
            row_security: self.row_security,
            roles: self.roles.map(Arc::new),
        }
    }
}

impl AttachChange {
    /// Fills in the keys that this entry leaves out from the schema's present entry.
    ///
    /// A schema that was detached gets back only its `tenant` and `rowSecurity`, which its kept
    /// rules depend on. Its other keys start from their defaults.
    pub(super) fn resolve(&self, attached: &[Attach], detached: &[Attach]) -> Attach {
        let is_same_schema = |entry: &&Attach| entry.schema == self.schema;
        let present = attached.iter().find(is_same_schema);
        let last = present.or_else(|| detached.iter().find(is_same_schema));
        let db = self.db.or_none(present.map(|it| it.db.clone()));
        Attach {
            schema: self.schema.clone(),
            db: db.unwrap_or_else(|| self.schema.clone()),
            cache_ttl: self.cache_ttl.or_none(present.map(|it| it.cache_ttl)).unwrap_or(0),
            watch: self.watch.or_none(present.map(|it| it.watch)).unwrap_or(false),
            tenant: self.tenant.or_none(last.and_then(|it| it.tenant.clone())),
            row_security: self.row_security.or_none(last.and_then(|it| it.row_security)),
            roles: self.roles.clone(),
        }
    }

    /// Why this entry is invalid, on its own or after the `earlier` entries of its list.
    fn fault(&self, earlier: &[Self]) -> Option<String> {
        let (schema, db) = (&self.schema, self.db.given().map(String::as_str));
        let column = self.tenant.given().map(|tenant| tenant.column.as_str());
        Some(if !is_name(schema) || !db.is_none_or(is_name) || !column.is_none_or(is_name) {
            format!("a name must have 1 to {MAX_NAME_BYTES} bytes, and no control character")
        } else if schema.starts_with("pg_") || schema == "information_schema" {
            format!("the schema {schema:?} is PostgreSQL's own")
        } else if SpaceId::reserves(schema) {
            format!("the schema {schema:?} is Postern's own")
        } else if earlier.iter().any(|other| other.schema == *schema) {
            format!("the schema {schema:?} is attached twice")
        } else {
            return None;
        })
    }
}

/// Checks that each `as` is free. The entries are resolved, as a request may leave `as` out.
pub(super) fn check_names(list: &[Attach]) -> Result<(), Error> {
    let mut taken = BTreeSet::new();
    for Attach { db, .. } in list {
        if db == MAIN {
            let reason =
                "\"main\" names the space's own collections; choose another name with `as`";
            return Err(Error::invalid("attach", reason));
        }
        if !taken.insert(db) {
            return Err(Error::invalid("attach", format!("two schemas are attached as {db:?}")));
        }
    }
    Ok(())
}

/// Checks that each schema may be attached, exists, and is open to the gateway's role.
pub(super) async fn check(connection: &mut Connection, list: &[AttachChange]) -> Result<(), Error> {
    const USABLE: &str = "SELECT pg_catalog.has_schema_privilege(oid, 'USAGE')
        FROM pg_catalog.pg_namespace WHERE nspname = $1";
    let refuse = |reason| Err(Error::invalid("attach", reason));

    if list.len() > MAX_ATTACHMENTS {
        return refuse(format!("at most {MAX_ATTACHMENTS} schemas can be attached"));
    }
    for (position, attach) in list.iter().enumerate() {
        if let Some(fault) = attach.fault(&list[..position]) {
            return refuse(fault);
        }
        let schema = &attach.schema;
        let Some(row) = connection.query_opt(USABLE, &[schema]).await? else {
            return refuse(format!("the schema {schema:?} does not exist"));
        };
        if !row.try_get::<_, bool>(0)? {
            return refuse(format!("Postern's role has no USAGE on the schema {schema:?}"));
        }
        if let Some(tenant) = attach.tenant.given() {
            tenant::check(connection, schema, tenant).await?;
        }
        if let Some(roles) = &attach.roles {
            roles::admit(connection, schema, roles).await?;
        }
    }
    Ok(())
}

/// Clears the rules of each schema that loses its `tenant`, because they were written for one
/// tenant's rows and would now apply to all. Under roles that would open its tables, so there the
/// rules stay.
pub(super) async fn clear_unconfined_rules(
    connection: &mut Connection,
    id: &SpaceId,
    known: &[Attach],
    new: &[Attach],
) -> Result<(), Error> {
    const SQL: &str = "WITH functions AS (
        DELETE FROM postern.function_rules WHERE space_id = $1 AND schema_name = ANY ($2)
    ) UPDATE postern.attached_tables SET rules = '{}' WHERE space_id = $1 AND schema_name = ANY ($2)";
    let is_unconfined = |now: &&Attach| {
        now.tenant.is_none()
            && now.roles.is_none()
            && known.iter().any(|was| was.schema == now.schema && was.tenant.is_some())
    };
    let schemas: Vec<_> = new.iter().filter(is_unconfined).map(|it| &it.schema).collect();
    if !schemas.is_empty() {
        connection.execute(SQL, &[&id.as_str(), &schemas]).await?;
    }
    Ok(())
}

/// Adds or removes the change feed's triggers. Call it after the space's row has been updated,
/// because the triggers follow what is stored.
pub(super) async fn sync_watches(
    connection: &mut Connection,
    old: &[Attach],
    new: &[Attach],
) -> Result<(), Error> {
    // Sorted, because each schema takes a lock and a fixed order prevents deadlocks.
    let schemas: BTreeSet<_> =
        old.iter().chain(new).filter(|it| it.watch).map(|it| &it.schema).collect();
    for schema in schemas {
        let reason = match triggers::sync_watch(connection, &Ident::new(schema)).await {
            Err(db::Error::Postgres(refusal))
                if *refusal.code() == SqlState::INSUFFICIENT_PRIVILEGE =>
            {
                refusal.message().to_owned()
            }
            Err(error) if error.code() == Some(&SqlState::LOCK_NOT_AVAILABLE) => {
                "a long transaction holds one of its tables".to_owned()
            }
            other => {
                other?;
                continue;
            }
        };
        return Err(Error::invalid(
            "attach",
            format!("cannot change the watch on {schema:?}: {reason}"),
        ));
    }
    Ok(())
}

fn is_name(text: &str) -> bool {
    (1..=MAX_NAME_BYTES).contains(&text.len()) && !text.contains(char::is_control)
}
