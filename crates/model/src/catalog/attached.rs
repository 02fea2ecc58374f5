//! What sets an attached table apart from a managed one: its tenancy, policies and triggers.
//!
//! Where a schema's tables hold the rows of many tenants, [`confine`] decides which tables a space
//! serves, and marks them. The planner then adds the conditions that select the tenant's rows.

use std::collections::HashMap;

pub use super::attachment::{RowSecurity, Tenant};
pub use super::tenancy::{Confinement, Sharing, Tenancy};
pub use super::traits::{Policies, Traits};
use super::{Attachment, Collection, ForeignKey, Ident, Origin, TableName};

/// Removes the tables in which the space has no rows of its own, and sets the tenancy of the rest.
pub fn confine(collections: &mut Vec<Collection>, attachments: &[Attachment]) {
    if attachments.iter().all(|it| it.tenant.is_none()) {
        return;
    }
    let attached = |table: &TableName| attachments.iter().find(|it| it.schema == table.schema);
    collections.retain_mut(|collection| {
        let tenancy = attached(&collection.table).and_then(|it| tenancy(collection, it));
        let Origin::Attached { sharing, .. } = &mut collection.origin else { return false };
        tenancy.map(|tenancy| sharing.tenancy = tenancy).is_some()
    });
    let served: HashMap<_, _> =
        collections.iter().map(|it| (it.table.clone(), it.confinement().cloned())).collect();
    for collection in collections {
        let own = collection.confinement().cloned();
        let Origin::Attached { sharing, .. } = &mut collection.origin else { continue };
        for key in &mut collection.foreign_keys {
            let may_cross_tenants = match (served.get(&key.target), &own) {
                (Some(None), _) => false,
                (Some(Some(other)), Some(own)) => !strip_tenant_column(key, own, other),
                (Some(Some(_)), None) => true,
                (None, Some(own)) => !key.columns.contains(&own.column),
                (None, None) => attached(&key.target).is_some_and(|it| it.tenant.is_some()),
            };
            sharing.cross_tenant_keys.extend(may_cross_tenants.then(|| key.clone()));
        }
    }
}

/// Confines a table that is in no attachment to the rows whose `column` holds `value`. Returns
/// `None` if it has no such column.
pub fn confine_to(mut collection: Collection, column: &Ident, value: &str) -> Option<Collection> {
    let tenancy = confined(&mut collection, column, value)?;
    let Origin::Attached { sharing, .. } = &mut collection.origin else { return None };
    sharing.tenancy = tenancy;
    Some(collection)
}

/// The tenancy of a collection, or `None` if the space does not serve it.
fn tenancy(collection: &mut Collection, attachment: &Attachment) -> Option<Tenancy> {
    let Some(Tenant { column, value, .. }) = &attachment.tenant else {
        return Some(Tenancy::Whole);
    };
    let is_common = attachment.serves_to_all_tenants(&collection.table.name);
    confined(collection, column, value).or(is_common.then_some(Tenancy::Common))
}

/// Marks the tenant column `name`, if there is one, and removes it from the collection's keys.
fn confined(collection: &mut Collection, name: &Ident, value: &str) -> Option<Tenancy> {
    let column = collection.columns.iter_mut().find(|column| column.name == *name)?;
    column.is_tenant_column = true;
    // Among one tenant's rows the rest of a key is unique, and so is all that an id needs.
    let mut scoped_keys = Vec::new();
    for key in collection.unique.iter_mut().chain([&mut collection.key]) {
        if key.len() > 1 && key.contains(name) {
            key.retain(|it| it != name);
            scoped_keys.push(key.clone());
        }
    }
    let (column, ty, value) = (name.clone(), column.ty.clone(), value.to_owned());
    Some(Tenancy::Confined(Confinement { column, ty, value, scoped_keys }.into()))
}

/// Returns whether the foreign key includes the tenant column at both ends, so that PostgreSQL
/// itself keeps it within a tenant. The column is then removed from the key, as both ends are
/// confined anyway: `(tenant_id, author_id)` becomes the relation `author_id`.
fn strip_tenant_column(key: &mut ForeignKey, own: &Confinement, other: &Confinement) -> bool {
    let mut pairs = key.columns.iter().zip(&key.target_columns);
    let position = pairs.position(|pair| pair == (&own.column, &other.column));
    let Some(position) = position.filter(|_| own.value == other.value) else { return false };
    if key.columns.len() > 1 {
        key.columns.remove(position);
        key.target_columns.remove(position);
    }
    true
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::catalog::{Catalog, Column, Compat, Type};

    fn idents(names: &[&str]) -> Vec<Ident> {
        names.iter().map(|name| Ident::new(name)).collect()
    }

    fn table_name(name: &str) -> TableName {
        TableName { schema: Ident::new("app"), name: Ident::new(name) }
    }

    /// A table whose columns are all in its primary key.
    fn table(name: &str, columns: &[&str]) -> Collection {
        Collection {
            columns: columns.iter().map(|name| Column::new(name, Type::TEXT)).collect(),
            key: idents(columns),
            ..Collection::outline("app".to_owned(), table_name(name))
        }
    }

    fn confined(mut collections: Vec<Collection>) -> Catalog {
        let tenant = Tenant {
            column: Ident::new("org"),
            value: "acme".to_owned(),
            common: idents(&["countries"]),
        };
        let attachment = Attachment {
            schema: Ident::new("app"),
            db: "app".to_owned(),
            cache_ttl: Duration::ZERO,
            watch: false,
            tenant: Some(tenant),
            row_security: None,
            roles: None,
        };
        confine(&mut collections, &[attachment]);
        Catalog::new(Compat::Standard, collections)
    }

    #[test]
    fn a_table_without_the_tenant_column_is_served_only_if_it_is_common() {
        let catalog = confined(vec![
            table("users", &["org", "id"]),
            table("countries", &["id"]),
            table("invoices", &["id"]),
        ]);
        for (name, is_read_only) in
            [("users", Some(false)), ("countries", Some(true)), ("invoices", None)]
        {
            assert_eq!(catalog.find(name).map(|it| it.is_read_only()), is_read_only, "{name}");
        }
        assert_eq!(catalog.find("users").unwrap().key, idents(&["id"]));
    }

    #[test]
    fn a_foreign_key_is_checked_unless_postgresql_keeps_it_within_the_tenant() {
        let cases: [(&[&str], &str, &[&str], bool); 3] = [
            (&["org", "owner"], "users", &["org", "id"], false),
            (&["owner"], "users", &["id"], true),
            (&["owner"], "countries", &["id"], false),
        ];
        for (columns, target, target_columns, is_checked) in cases {
            let mut posts = table("posts", &["org", "id", "owner"]);
            posts.foreign_keys.push(ForeignKey {
                name: Ident::new("posts_owner_fkey"),
                columns: idents(columns),
                target: table_name(target),
                target_columns: idents(target_columns),
                is_temporal: false,
                on_delete: crate::catalog::DeleteAction::Restrict,
            });
            let catalog =
                confined(vec![posts, table("users", &["org", "id"]), table("countries", &["id"])]);
            let posts = catalog.find("posts").unwrap();
            assert_eq!(
                !posts.cross_tenant_keys().is_empty(),
                is_checked,
                "{columns:?} to {target}"
            );
            assert!(!posts.relation("owner").unwrap().many);
            assert!(catalog.find(target).unwrap().relation("posts_via_owner").unwrap().many);
        }
    }
}
