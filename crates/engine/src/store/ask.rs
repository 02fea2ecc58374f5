//! Questions about one row that do not return the row itself.

use postern_compiler::plan::{self, CheckedRow, Plan, Request};
use postern_model::catalog::{Action, Collection, Column};
use postern_model::definition::options;
use postern_query::{Item, Query, Style};
use serde_json::Value;

use super::run::Compiled;
use super::{Error, Session};

impl Session {
    /// Whether a row passes a rule. No row passes one that is locked.
    pub async fn permits(
        &mut self,
        request: &Request,
        collection: &Collection,
        action: Action,
        subject: &CheckedRow<'_>,
    ) -> Result<bool, Error> {
        let plan = plan::permits(&self.catalog, request, collection, action, *subject);
        self.ask(request, &plan.map_err(Error::from).inspect_err(Error::log)?).await
    }

    /// Whether a create or, with an `id`, an update passes its rule and those of its fields.
    pub(crate) async fn may_write(
        &mut self,
        request: &Request,
        collection: &Collection,
        id: Option<&str>,
        row: &postern_query::Row,
    ) -> Result<bool, Error> {
        let plan = plan::may_write(&self.catalog, request, collection, id, row);
        self.ask(request, &plan.map_err(Error::from).inspect_err(Error::log)?).await
    }

    /// Whether a reply would show the caller this field of a row.
    pub async fn may_read(
        &mut self,
        request: &Request,
        collection: &Collection,
        column: &Column,
        subject: CheckedRow<'_>,
    ) -> Result<bool, Error> {
        let access = request.caller.access_to(column);
        if !access.is_conditional() {
            return Ok(access.is_granted());
        }
        let plan = plan::may_read(&self.catalog, request, collection, column, subject)?;
        self.ask(request, &plan).await
    }

    /// The version of a record, read under no rule, or `None` if there is no such record. It lets
    /// a dialect tell a missing record from one that a rule hides.
    pub async fn version_of(
        &mut self,
        collection: &Collection,
        id: &str,
    ) -> Result<Option<String>, Error> {
        let query = Query::record(Style::Records, id, Vec::new());
        Ok(self.read(&crate::system::request(), collection, &query).await?.version)
    }

    /// Whether a record exists, under no rule.
    pub async fn exists(&mut self, collection: &Collection, id: &str) -> Result<bool, Error> {
        let key = collection.id_columns().into_iter().map(|it| Item::column(it.name.as_str()));
        let query = Query::record(Style::Table, id, key.collect());
        Ok(self.read(&crate::system::request(), collection, &query).await?.len > 0)
    }

    /// The name and options of the field in which a record holds the file `name`. No rule applies,
    /// since an unprotected file is guarded only by its unguessable name.
    pub async fn field_of_file<'a>(
        &mut self,
        collection: &'a Collection,
        id: &str,
        name: &str,
    ) -> Result<Option<(&'a String, &'a options::File)>, Error> {
        let fields = collection.definition().into_iter().flat_map(|definition| &definition.fields);
        let fields: Vec<_> = fields.filter_map(|it| Some((&it.name, it.file()?))).collect();
        if fields.is_empty() {
            return Ok(None);
        }
        let select = fields.iter().map(|(column, _)| Item::column(column)).collect();
        let query = Query::record(Style::Table, id, select);
        let rows = self.read(&crate::system::request(), collection, &query).await?.objects()?;
        let holds = |column: &str| match rows.first().and_then(|row| row.get(column)) {
            Some(Value::Array(names)) => names.iter().any(|held| held == name),
            held => held.is_some_and(|held| held == name),
        };
        Ok(fields.into_iter().find(|(column, _)| holds(column)))
    }

    /// Locks a record until the transaction ends, and says whether it exists.
    pub(crate) async fn lock(&mut self, collection: &Collection, id: &str) -> Result<bool, Error> {
        let own = crate::system::request();
        let request = self.acting(&own);
        self.ask(&request, &plan::lock(&self.catalog, &request, collection, id)).await
    }

    /// Makes other transactions wait to reserve this key of the collection, until this one ends. No
    /// row lock can keep two of them from finding the key free and inserting it.
    pub(crate) async fn reserve_key(
        &mut self,
        collection: &Collection,
        key: &str,
    ) -> Result<(), Error> {
        const SQL: &str = "SELECT pg_advisory_xact_lock_shared(hashtextextended($1, 0)),
            pg_advisory_xact_lock(hashtextextended($1 || ':' || $2, 0))";
        let (keys, key) = (self.keys_of(collection), key.replace('\0', ""));
        Ok(self.connection().await?.execute(SQL, &[&keys, &key]).await.map(drop)?)
    }

    /// [Reserves](Self::reserve_key) every key, as a lock for each of many would fill the lock table.
    pub(crate) async fn reserve_keys(&mut self, collection: &Collection) -> Result<(), Error> {
        const SQL: &str = "SELECT pg_advisory_xact_lock(hashtextextended($1, 0))";
        let keys = self.keys_of(collection);
        Ok(self.connection().await?.execute(SQL, &[&keys]).await.map(drop)?)
    }

    fn keys_of(&self, collection: &Collection) -> String {
        format!("postern keys of {} in {}", collection.id, self.space().home_of(collection).id)
    }

    pub(super) async fn ask(&mut self, request: &Request, plan: &Plan) -> Result<bool, Error> {
        if let Some(answer) = plan.answer() {
            return Ok(answer);
        }
        Ok(self.run(request, &Compiled::new(plan)?).await.inspect_err(Error::log)?.total == Some(1))
    }
}
