//! What explain and lint ask of the database.

use postern_compiler::plan::{self, CheckedRow, Indexes, Request};
use postern_model::catalog::attached::Tenancy;
use postern_model::catalog::{Action, Collection, Ident, TableName};
use postern_model::definition::system;
use postern_pg::db;

use super::run::Compiled;
use super::{Error, Page, Session};

impl Session {
    /// Evaluates each clause of a rule on one row. See [`plan::clauses`].
    pub async fn clauses(
        &mut self,
        request: &Request,
        collection: &Collection,
        action: Action,
        subject: CheckedRow<'_>,
    ) -> Result<Page, Error> {
        let plan = plan::clauses(self.catalog(), request, collection, action, subject)?;
        self.run(request, &Compiled::new(&plan)?).await
    }

    /// The indexes of the space's tables, as they are now. Every statement fixes a shared table's
    /// tenant column, so an index that starts with it also serves its next column.
    pub async fn indexes(&mut self) -> Result<Indexes, Error> {
        const SQL: &str = "SELECT t.schema, t.name, a.attname::text
            FROM unnest($1::text[], $2::text[], $3::text[]) AS t(schema, name, tenant)
            JOIN pg_catalog.pg_namespace n ON n.nspname = t.schema::name
            JOIN pg_catalog.pg_class c ON (c.relname, c.relnamespace) = (t.name::name, n.oid)
            JOIN pg_catalog.pg_index i ON i.indrelid = c.oid AND i.indisvalid
            LEFT JOIN pg_catalog.pg_attribute tenant
                ON (tenant.attrelid, tenant.attnum, tenant.attname) = (c.oid, i.indkey[0], t.tenant::name)
            JOIN pg_catalog.pg_attribute a ON a.attrelid = c.oid AND (a.attnum = i.indkey[0]
                OR (a.attnum = i.indkey[1] AND tenant.attnum IS NOT NULL AND i.indnkeyatts > 1))";
        let catalog = self.catalog().clone();
        let tables = catalog.collections().iter().map(|it| (it.table.schema.as_str(), it.name()));
        let (schemas, names): (Vec<_>, Vec<_>) = tables.unzip();
        let tenants: Vec<_> = catalog.collections().iter().map(|it| tenant_column(it)).collect();
        let rows = self.connection().await?.query(SQL, &[&schemas, &names, &tenants]).await;
        self.release();
        let index = |row: &db::Row| -> Result<_, db::Error> {
            let ident = |column: usize| row.try_get(column).map(Ident::new);
            Ok((TableName { schema: ident(0)?, name: ident(1)? }, ident(2)?))
        };
        Ok(rows?.iter().map(index).collect::<Result<_, _>>()?)
    }
}

fn tenant_column(collection: &Collection) -> Option<&str> {
    match collection.tenancy() {
        Tenancy::Confined(confinement) => Some(confinement.column.as_str()),
        Tenancy::Pooled => Some(system::SPACE),
        Tenancy::Whole | Tenancy::Common => None,
    }
}
