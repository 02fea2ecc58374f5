//! The hooks that a space's scripts put around the steps of the sign-in flows.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use postern_compiler::plan::Request;
use postern_control::tenant::Space;
use postern_model::catalog::Collection;
use postern_query::Object;
use serde::Deserialize;
use serde_json::Value;

use super::{AccountError, Result, SignIn};
use crate::auth::Account;

/// What `e.next()` does. Its value goes to the script.
pub(crate) type Step<'a> = Box<dyn FnOnce(Changes) -> BoxFuture<'a, Result<Value>> + Send + 'a>;

/// Scripts use the sign-in flows too, so this module sits below the one that runs them.
pub(crate) trait SignInHooks: Sync {
    /// If a hook answers the request itself, its reply is the error.
    fn around<'a>(
        &'a self,
        space: &'a Arc<Space>,
        event: Event<'a>,
        step: Step<'a>,
    ) -> BoxFuture<'a, Result<()>>;
}

pub(crate) struct Event<'a> {
    /// The function that registers the hook.
    pub hook: &'static str,
    pub request: &'a Request,
    pub collection: &'a Collection,
    pub body: Object,
    pub record: Option<Object>,
    /// The event's other properties.
    pub fields: Value,
}

/// The event as the hooks have left it. The default is that of a step that has no hooks.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Changes {
    #[serde(skip)]
    has_run: bool,
    /// The id of `e.record`.
    record: Option<String>,
    fields: Object,
}

impl Changes {
    pub(super) fn text(&self, key: &str) -> Option<&str> {
        self.fields.get(key)?.as_str()
    }

    pub(super) fn object(&self, key: &str) -> Option<Object> {
        self.fields.get(key)?.as_object().cloned()
    }
}

impl<'a> SignIn<'a> {
    /// Lets hooks read the request's body, which may hold more than the flow itself needs.
    pub fn show_body(&self, body: &Object) {
        if self.space.hooks.is_some() {
            self.body.get_or_init(|| body.clone());
        }
    }

    /// The event for `hook`, if a script has registered it for this collection.
    pub(super) fn event(
        &self,
        hook: &'static str,
        account: Option<&Account>,
        fields: impl FnOnce() -> Value,
    ) -> Option<Event<'a>> {
        let (request, collection) = (self.request, self.auth_collection.collection);
        self.space.hooks.as_ref().filter(|it| it.registry.has(hook, collection))?;
        let record = account.map(|account| account.caller.claims.clone());
        let body = self.body.get().cloned().unwrap_or_default();
        Some(Event { hook, request, collection, body, record, fields: fields() })
    }

    /// Runs `step` inside the hooks of `event`.
    pub(super) async fn around<T: Send, Work: Future<Output = Result<T>> + Send>(
        &self,
        event: Option<Event<'_>>,
        step: impl FnOnce(Changes) -> Work + Send,
    ) -> Result<T> {
        let Some(event) = event else { return step(Changes::default()).await };
        let mut outcome = None;
        let slot = &mut outcome;
        let step: Step<'_> = Box::new(move |changes| {
            Box::pin(async move {
                *slot = Some(step(Changes { has_run: true, ..changes }).await?);
                Ok(Value::Null)
            })
        });
        self.services.hooks.around(self.space, event, step).await?;
        outcome.ok_or(AccountError::Changed)
    }

    /// The account that a step goes on with. A hook may have changed it, or have chosen another.
    pub(super) async fn chosen(
        &self,
        changes: &Changes,
        found: Option<Account>,
    ) -> Result<Option<Account>> {
        match &changes.record {
            _ if !changes.has_run => Ok(found),
            Some(id) => self.auth_collection.get(&mut self.session().await?, id).await,
            None => Ok(None),
        }
    }
}
