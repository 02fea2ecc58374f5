//! What explain and lint ask of the database about roles.

use postern_control::tenant::{self, Exposure};
use postern_model::catalog::{Action, Collection, Ident, Rule};
use postern_pg::db;
use serde_json::Value;

use super::{Error, Session};

/// The policies of the table `$1`.`$2` that bind the role `$3` in one of the commands `$4`. A role
/// that bypasses row-level security has none.
const POLICIES: &str = "SELECT coalesce(json_agg(json_build_object(
        'name', p.polname,
        'command', CASE p.polcmd WHEN 'r' THEN 'SELECT' WHEN 'a' THEN 'INSERT'
            WHEN 'w' THEN 'UPDATE' WHEN 'd' THEN 'DELETE' ELSE 'ALL' END,
        'permissive', p.polpermissive,
        'using', pg_catalog.pg_get_expr(p.polqual, c.oid),
        'check', pg_catalog.pg_get_expr(p.polwithcheck, c.oid)
    ) ORDER BY p.polname), '[]')::text
    FROM pg_catalog.pg_namespace n
    JOIN pg_catalog.pg_class c ON c.relnamespace = n.oid AND c.relname = $2::text::name
    JOIN pg_catalog.pg_policy p ON p.polrelid = c.oid
    JOIN pg_catalog.pg_roles r ON r.rolname = $3::text::name
    WHERE n.nspname = $1::text::name AND strpos($4::text, p.polcmd::text) > 0
      AND c.relrowsecurity AND NOT r.rolbypassrls
      AND (c.relforcerowsecurity OR NOT pg_catalog.pg_has_role(r.oid, c.relowner, 'USAGE'))
      AND EXISTS (
          SELECT FROM unnest(p.polroles) AS member
          WHERE CASE member WHEN 0 THEN true ELSE pg_catalog.pg_has_role(r.oid, member, 'USAGE') END
      )";

impl Session {
    /// The policies that apply when `role` takes `action` on a table, as a JSON array.
    pub async fn policies(
        &mut self,
        collection: &Collection,
        role: &Ident,
        action: Action,
    ) -> Result<Value, Error> {
        // An update or a delete finds its rows under the policies for reading too.
        let commands = match action {
            Action::Create => "*a",
            Action::Update => "*rw",
            Action::Delete => "*rd",
            _ => "*r",
        };
        let (schema, name) = (collection.table.schema.as_str(), collection.name());
        let values: db::Params = &[&schema, &name, &role.as_str(), &commands];
        let row = self.connection().await?.query_one(POLICIES, values).await;
        self.release();
        let json = serde_json::from_str(row?.try_get(0).map_err(db::Error::from)?);
        json.map_err(|error| db::Error::Driver(error.into()).into())
    }

    /// What guests can reach with no policy to limit them, unless the space does not serve it or
    /// has locked it.
    pub async fn exposures(&mut self) -> Result<Vec<Exposure>, Error> {
        let space = self.space().clone();
        let found = tenant::exposures(self.connection().await?, &space.attachments).await;
        self.release();
        let is_open = |it: &Exposure| {
            if it.is_function() {
                return self
                    .catalog
                    .routine(&it.db, &it.name)
                    .is_some_and(|it| it.rule != Rule::Locked);
            }
            self.catalog.table(&it.db, &it.name).is_some_and(|table| {
                Action::BASIC.into_iter().any(|action| *table.rules.get(action) != Rule::Locked)
            })
        };
        Ok(found?.into_iter().filter(is_open).collect())
    }
}
