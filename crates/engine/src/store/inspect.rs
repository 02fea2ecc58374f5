//! What explain and lint ask of the database.

use postern_compiler::plan::{self, CheckedRow, Indexes, Request};
use postern_model::catalog::{Action, Collection, Ident, TableName};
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

    /// The indexes of the space's tables, as they are now.
    pub async fn indexes(&mut self) -> Result<Indexes, Error> {
        const SQL: &str = "SELECT t.schema, t.name, a.attname::text
            FROM unnest($1::text[], $2::text[]) AS t(schema, name)
            JOIN pg_catalog.pg_namespace n ON n.nspname = t.schema::name
            JOIN pg_catalog.pg_class c ON (c.relname, c.relnamespace) = (t.name::name, n.oid)
            JOIN pg_catalog.pg_index i ON i.indrelid = c.oid AND i.indisvalid
            JOIN pg_catalog.pg_attribute a ON (a.attrelid, a.attnum) = (c.oid, i.indkey[0])";
        let catalog = self.catalog().clone();
        let tables = catalog.collections().iter().map(|it| (it.table.schema.as_str(), it.name()));
        let (schemas, names): (Vec<_>, Vec<_>) = tables.unzip();
        let rows = self.connection().await?.query(SQL, &[&schemas, &names]).await;
        self.release();
        let index = |row: &db::Row| -> Result<_, db::Error> {
            let ident = |column: usize| row.try_get(column).map(Ident::new);
            Ok((TableName { schema: ident(0)?, name: ident(1)? }, ident(2)?))
        };
        Ok(rows?.iter().map(index).collect::<Result<_, _>>()?)
    }
}
