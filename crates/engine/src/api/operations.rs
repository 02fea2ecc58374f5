//! What a dialect can do besides reading through a session. Each makes the response uncacheable.

use std::net::Ipv4Addr;
use std::sync::Arc;
use std::time::Duration;

use postern_compiler::plan::{Caller, Privilege, Request};
use postern_control::settings::{self, S3, Settings};
use postern_control::tenant::{self, RateTarget, TrafficReport};
use postern_model::catalog::Collection;
use postern_model::definition::{Definition, Thumb};
use postern_query::{Object, Query};
use postern_text::input::precondition::Precondition;

use super::SpaceApi;
use crate::auth::membership;
use crate::auth::sign_in::PostedNames;
use crate::auth::{AccountError, SignIn};
use crate::files::{self, Files};
use crate::hooks;
use crate::mail::{self, Message};
use crate::memberships::Memberships;
use crate::realtime::{self, Command, Stream, TopicParser};
use crate::record::{self, FieldUpload, Records};
use crate::schema::{self, Applied, ChangeOptions, SchemaChange};
use crate::store::{self, Page, Session};

/// Records and files.
impl SpaceApi {
    /// The one way to write records: it validates them, and applies the rules.
    pub fn records(&self) -> Records<'_> {
        let (engine, _) = self.unrecorded();
        Records { writer: &engine.data.records, hooks: engine }
    }

    /// Reads records in one of the record styles, and runs their hooks. The response stays
    /// cacheable only if there are none.
    pub async fn read(
        &self,
        session: &mut Session,
        request: &Request,
        collection: &Collection,
        query: &Query,
    ) -> Result<Page, store::Error> {
        if hooks::has_read_hooks(session, collection, query) {
            let (engine, _) = self.unrecorded();
            let request = &request.toward(collection);
            return Box::pin(hooks::read(engine, session, request, collection, query)).await;
        }
        session.read_for_hooks(request, collection, query).await
    }

    /// For staging uploads.
    pub fn files(&self) -> &Files {
        &self.unrecorded().0.data.files
    }

    /// Stores uploads before a transaction begins, so that it does not wait for the storage.
    pub async fn store_uploads(
        &self,
        collection: &Collection,
        uploads: &mut [FieldUpload],
    ) -> Result<(), record::Error> {
        let (engine, space) = self.unrecorded();
        engine.data.records.store_ahead(space.home_of(collection), uploads).await
    }

    pub async fn find_file(
        &self,
        collection: &Collection,
        name: &str,
    ) -> Result<Option<files::Object>, files::Error> {
        let (engine, space) = self.unrecorded();
        engine.data.files.find(space.home_of(collection), name).await
    }

    pub async fn thumbnail(
        &self,
        collection: &Collection,
        original: files::Object,
        size: Thumb,
    ) -> Result<files::Object, files::Error> {
        let (engine, space) = self.unrecorded();
        engine.data.files.thumbnail(space.home_of(collection), original, size).await
    }
}

/// Schema and settings.
impl SpaceApi {
    /// The caller must be a superuser.
    pub async fn change_schema(
        &self,
        caller: &Caller,
        change: SchemaChange,
        options: &ChangeOptions,
    ) -> Result<Applied, schema::Error> {
        let (engine, space) = self.unrecorded();
        if space.is_pooled() && !caller.manages_project() {
            return Err(schema::Error::OfProject);
        }
        let applied = engine.editor(space).apply(change, options).await?;
        engine.invalidate_schema(space);
        Ok(applied)
    }

    /// Deletes every record of a managed collection. The caller must be a superuser.
    pub async fn truncate(
        &self,
        caller: &Caller,
        collection: &Definition,
        precondition: &Precondition,
    ) -> Result<(), schema::Error> {
        let (engine, space) = self.unrecorded();
        if !caller.toward(collection.scope).is_superuser() {
            return Err(schema::Error::OfProject);
        }
        engine.editor(space).truncate(&collection.id, precondition).await?;
        engine.invalidate(if collection.scope.is_project() {
            &space.owner().id
        } else {
            &space.id
        });
        Ok(())
    }

    /// A session on the space's latest revision, for use after this request has changed it.
    pub async fn latest_session(&self) -> Result<Result<Session, store::Error>, tenant::Error> {
        let (engine, space) = self.unrecorded();
        let space = engine.control.spaces.get(&space.path()).await?;
        Ok(engine.data.store.session(space, self.freshness).await)
    }

    pub async fn settings(&self) -> Result<Arc<Settings>, settings::Error> {
        let (engine, space) = self.unrecorded();
        engine.data.settings.get(space).await
    }

    pub async fn change_settings(
        &self,
        patch: &Object,
        precondition: &Precondition,
    ) -> Result<Settings, settings::Error> {
        let (engine, space) = self.unrecorded();
        let changed = engine.data.settings.patch(space, patch, space.compat.into(), precondition);
        let changed = changed.await?;
        engine.invalidate(&space.id);
        Ok(changed)
    }

    /// Sends a mail at once, without the outbox, so that the caller sees any failure.
    pub async fn test_mail(&self, message: &Message) -> Result<mail::Via, mail::Error> {
        let (engine, space) = self.unrecorded();
        engine.data.mailer.test(space, message).await
    }

    pub async fn test_bucket(&self, bucket: &S3) -> Result<(), files::Error> {
        let (engine, space) = self.unrecorded();
        engine.data.files.test_bucket(&space.id, bucket).await
    }
}

/// Identity.
impl SpaceApi {
    /// The sign-in flows of `collection`, for a request with the bearer token `token`.
    pub fn sign_in<'a>(
        &'a self,
        collection: &'a Collection,
        request: &'a Request,
        token: &'a str,
    ) -> Result<SignIn<'a>, AccountError> {
        let (engine, space) = self.unrecorded();
        let services = hooks::sign_in_services(engine, space);
        SignIn::new(services, space, collection, request, token, self.client.address)
    }

    pub fn posted_names(&self) -> PostedNames<'_> {
        let (_, space) = self.unrecorded();
        PostedNames(space.project.as_ref().unwrap_or(space))
    }

    /// A caller who has just signed in, with its membership of this space.
    pub async fn admitted(&self, mut caller: Arc<Caller>) -> Result<Arc<Caller>, store::Error> {
        if caller.is_account() {
            membership::resolve_one(&mut self.session().await?, Arc::make_mut(&mut caller)).await?;
        }
        Ok(caller)
    }

    /// The spaces of the request's caller.
    pub fn memberships(&self, request: &Request) -> Memberships {
        let (engine, space) = self.unrecorded();
        Memberships { engine: engine.clone(), space: space.clone(), request: request.clone() }
    }

    /// Whether the setting `superuserIPs` allows superusers at the client's address.
    pub async fn admits_superuser(&self) -> Result<bool, settings::Error> {
        // An unknown origin is allowed only if every address is.
        let address = self.client.origin.unwrap_or(Ipv4Addr::UNSPECIFIED.into());
        Ok(self.settings().await?.admits_superuser(address))
    }

    /// A short-lived token with which `caller` can open protected files.
    pub async fn file_token(&self, caller: &Caller) -> Result<String, AccountError> {
        let accounts = &self.unrecorded().0.identity.accounts;
        accounts.file_token(&mut self.session().await?, caller).await
    }

    /// The caller that a file token stands for, or a guest if the token is no longer valid.
    pub async fn file_caller(&self, token: &str) -> Result<Arc<Caller>, AccountError> {
        let (engine, _) = self.unrecorded();
        // The session ends here, so that no connection is held while waiting for another.
        let caller =
            engine.identity.accounts.file_caller(&mut self.session().await?, token).await?;
        let caller = caller.unwrap_or_default();
        match caller.key_id() {
            Some(key) if engine.control.keys.remaining(&[key]).await?.is_empty() => {
                Ok(Arc::default())
            }
            _ => Ok(caller),
        }
    }

    /// Whether `superuserIPs` applies to `caller`. The operator may come from anywhere.
    pub fn is_limited_by_address(caller: &Caller) -> bool {
        caller.privilege == Privilege::Superuser && caller.id.is_some()
    }
}

/// Realtime and limits.
impl SpaceApi {
    pub async fn open_stream(&self, parse_topic: TopicParser) -> Result<Stream, realtime::Error> {
        let (engine, space) = self.unrecorded();
        engine.data.realtime.open(space, self.client.address, parse_topic).await
    }

    /// Sends a command to the stream `id`, on whichever node holds it.
    pub async fn command_stream(&self, id: &str, command: Command) -> Result<(), realtime::Error> {
        let (engine, space) = self.unrecorded();
        engine.data.realtime.command(space, self.client.address, id, command).await
    }

    /// Counts one request of a batch against the rate limits of its own route and collection.
    /// The error is how long to wait.
    pub fn admit_part(&self, target: RateTarget<'_>) -> Result<(), Duration> {
        let (_, space) = self.unrecorded();
        if let Some((limiter, key)) = space.limiter.as_ref().zip(self.rate_key) {
            limiter.admit_part(key, target)?;
        }
        let own = space.rule_limiter.as_ref().zip(self.rate_client);
        own.map_or(Ok(()), |(limiter, client)| limiter.admit(client, target))
    }

    /// The space's traffic on this node in the last hour.
    pub fn traffic(&self) -> TrafficReport {
        self.unrecorded().1.traffic.report(self.now())
    }
}
