//! Acting as an account that a script names: `$app.canAccessRecord`, and a middleware's `e.auth`.

use std::collections::HashMap;
use std::sync::Arc;

use postern_compiler::plan::{Caller, CheckedRow, Headers, Request, Standing};
use postern_model::catalog::Action;
use postern_query::Object;
use serde::Deserialize;

use super::finders::RecordRef;
use crate::auth::{AccountError, AuthCollection};
use crate::hooks::{Host, Thrown};

#[derive(Deserialize)]
pub(super) struct RuleCheck {
    collection: String,
    id: String,
    /// The text of one of the collection's rules.
    rule: String,
    caller: Option<RecordRef>,
    method: String,
    query: Vec<(String, String)>,
    headers: NamedHeaders,
    body: Object,
}

/// Headers under the names that rules give them.
#[derive(Deserialize)]
pub(super) struct NamedHeaders(HashMap<String, String>);

impl Headers for NamedHeaders {
    fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }
}

impl Host<'_> {
    pub(super) async fn passes_rule(&mut self, check: RuleCheck) -> Result<bool, Thrown> {
        let collection = self.session.find(&check.collection).await?;
        let has_text = |it: &Action| collection.rules.get(*it).source() == Some(&check.rule);
        let action = Action::ALL.into_iter().find(has_text).ok_or_else(|| {
            Thrown::failure("canAccessRecord takes only a rule of the record's own collection")
        })?;
        let method = ["POST", "PATCH", "PUT", "DELETE"].into_iter().find(|it| *it == check.method);
        let request = Request {
            method: method.unwrap_or("GET"),
            query: check.query.into(),
            headers: Arc::new(check.headers),
            ..Request::new(self.caller(check.caller).await?)
        };
        let row = CheckedRow::Stored { id: &check.id, body: Some(&check.body) };
        Ok(self.session.permits(&request, &collection, action, &row).await?)
    }

    /// Whether an account of the project is no member of the space.
    pub(super) async fn is_outsider(&mut self, account: RecordRef) -> Result<bool, Thrown> {
        Ok(self.caller(Some(account)).await?.standing == Standing::Outsider)
    }

    /// The caller that an account is, as it is stored. No account is a guest.
    pub(in crate::hooks) async fn caller(
        &mut self,
        account: Option<RecordRef>,
    ) -> Result<Caller, Thrown> {
        let Some(RecordRef { collection, id }) = account else { return Ok(Caller::default()) };
        let missing = || Thrown::failure("the caller is not a stored record of an auth collection");
        let collection = self.session.catalog().find(&collection).cloned().ok_or_else(missing)?;
        match AuthCollection::of(&collection).ok_or_else(missing)?.get(self.session, &id).await {
            Ok(account) => Ok(account.ok_or_else(missing)?.caller),
            Err(AccountError::Store(error)) => Err(error.into()),
            Err(error) => Err(Thrown::internal(error)),
        }
    }
}
