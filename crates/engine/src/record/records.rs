//! The way in for every write: it picks the plain path, or the one that runs hooks row by row.

use futures_util::future::BoxFuture;
use postern_compiler::plan::{Privilege, Request};
use postern_model::catalog::{Action, Catalog, Collection, Hook};
use postern_query::Write;

use super::writer::{Writer, actions, admit};
use super::{Error, FieldUpload};
use crate::store::{self, Page, Session};

/// Makes a write whose collection has hooks. Scripts write records too, so this module sits below
/// the one that runs them.
pub(crate) trait WriteHooks: Sync {
    fn write<'a>(
        &'a self,
        session: &'a mut Session,
        request: &'a Request,
        collection: &'a Collection,
        write: Write,
        uploads: &'a [FieldUpload],
    ) -> BoxFuture<'a, Result<Page, Error>>;

    fn reserve_worker<'a>(&'a self, session: &'a mut Session) -> BoxFuture<'a, Result<(), Error>>;
}

/// Validates and writes records for every dialect.
#[derive(Clone, Copy)]
pub struct Records<'a> {
    pub(crate) writer: &'a Writer,
    pub(crate) hooks: &'a dyn WriteHooks,
}

impl Records<'_> {
    /// Performs `write`, whose rows hold what the client sent. An update or delete that finds no
    /// row under its rule returns an empty page. After an error, the caller's transaction, if any,
    /// can no longer be used.
    pub async fn write(
        self,
        session: &mut Session,
        request: &Request,
        collection: &Collection,
        write: Write,
    ) -> Result<Page, Error> {
        self.write_with(session, request, collection, write, &[]).await
    }

    /// Like [`write`](Self::write), with the uploads of its single record. Inside a transaction,
    /// the uploads must have been stored ahead.
    pub async fn write_with(
        self,
        session: &mut Session,
        request: &Request,
        collection: &Collection,
        write: Write,
        uploads: &[FieldUpload],
    ) -> Result<Page, Error> {
        let request = &*request.toward(collection);
        let actions = actions(&write.change);
        let name_rule = |error| match error {
            Error::Store(store::Error::Refused) => Error::refused_by(collection, actions),
            other => other,
        };
        admit(request, collection, actions)?;
        if session.catalog().has_hooks() {
            if write.style.is_table() && write.returning.is_some() {
                session.admit_without_hooks(request, collection)?;
            }
            if needs_hooks(session.catalog(), request, collection, &write) && !session.is_dry_run()
            {
                return self
                    .hooks
                    .write(session, request, collection, write, uploads)
                    .await
                    .map_err(name_rule);
            }
        }
        self.writer.write(session, request, collection, write, uploads).await.map_err(name_rule)
    }

    /// Call it before a transaction that will write to `collection`. A transaction that waited for
    /// a worker could hold the connection that the workers are waiting for.
    pub async fn prepare_transaction(
        self,
        session: &mut Session,
        collection: &Collection,
    ) -> Result<(), Error> {
        let hooks = session.catalog().hooks(collection);
        let mut actions = [Action::Create, Action::Update, Action::Delete].into_iter();
        if hooks.has(Hook::Enrich) || actions.any(|action| hooks.has_any(hooks_of(action))) {
            self.hooks.reserve_worker(session).await?;
        }
        Ok(())
    }
}

fn needs_hooks(
    catalog: &Catalog,
    request: &Request,
    collection: &Collection,
    write: &Write,
) -> bool {
    let hooks = catalog.hooks(collection);
    // The gateway's own writes are no client's request, and have no reply to enrich.
    let is_own = request.caller.privilege == Privilege::System;
    let applies = |action: &Action| hooks.has_any(&hooks_of(*action)[usize::from(is_own)..]);
    let shown = write.returning.as_ref().filter(|_| !is_own && !write.style.is_table());
    actions(&write.change).iter().any(applies)
        || shown.is_some_and(|read| store::enriched(catalog, collection, &read.select).is_some())
}

/// The hooks of a write, of which the first is that of the request.
fn hooks_of(action: Action) -> &'static [Hook] {
    match action {
        Action::Create => &[Hook::CreateRequest, Hook::Create],
        Action::Update => &[Hook::UpdateRequest, Hook::Update],
        _ => &[Hook::DeleteRequest, Hook::Delete, Hook::Cascade],
    }
}
