//! The only ways to read a table. Each adds the tenant condition if spaces share the table.

use postern_model::catalog::attached::{Confinement, Tenancy};
use postern_model::catalog::{Collection, Ident};
use postern_model::definition::system;

use super::{Alias, Cond, FromClause, FromItem, Table, Term};
use crate::plan::value::Datum;

/// The space's own rows of a collection that pass `filter`.
pub(in crate::plan) fn rows_of(collection: &Collection, alias: Alias, filter: Cond) -> FromClause {
    FromClause::one(table(collection), alias, confined(collection, alias, filter))
}

/// The condition that some row which does not belong to the space passes `filter`.
pub(in crate::plan) fn any_of_other_tenants(
    collection: &Collection,
    alias: Alias,
    filter: Cond,
) -> Cond {
    let is_own = Cond::Const(*collection.tenancy() != Tenancy::Common);
    let filter = Cond::all([filter, confined(collection, alias, is_own).failing()]);
    Cond::exists(FromClause::one(table(collection), alias, filter))
}

/// The condition that the row `alias` belongs to the space, and passes `cond`.
pub(in crate::plan) fn confined(collection: &Collection, alias: Alias, cond: Cond) -> Cond {
    let (column, value) = match collection.tenancy() {
        Tenancy::Whole | Tenancy::Common => return cond,
        Tenancy::Pooled => (Term::Column(alias, Ident::new(system::SPACE)), Term::Space),
        Tenancy::Confined(it) => (Term::column(alias, &it.column, &it.ty), tenant_value(it)),
    };
    Cond::all([Cond::equal(column, value), cond])
}

/// The space's value of the tenant column. It is NULL, and so matches no row, if the column's type
/// has changed and the value no longer fits.
pub(in crate::plan) fn tenant_value(tenant: &Confinement) -> Term {
    Datum::Text(tenant.value.clone()).bind_or_null(&tenant.ty)
}

fn table(collection: &Collection) -> FromItem {
    FromItem::Table(Table(collection.table.clone()))
}
