//! The entry point of every write: it checks the collection's rules and picks the operation.

use std::sync::Arc;

use postern_compiler::plan::{self, Request};
use postern_control::tenant::Space;
use postern_crypto::Sealer;
use postern_model::catalog::{Action, Collection};
use postern_query::{Change, Conflict, Read, Resolution, Style, Write};

use super::context::WriteContext;
use super::{Error, FieldUpload, violation};
use crate::files::Files;
use crate::passwords::Passwords;
use crate::store::{self, Page, Session};

/// Validates and writes records for every dialect.
#[derive(Clone)]
pub(crate) struct Writer {
    files: Files,
    passwords: Passwords,
    sealer: Sealer,
}

impl Writer {
    pub(crate) fn new(files: Files, passwords: Passwords, sealer: Sealer) -> Self {
        Self { files, passwords, sealer }
    }

    /// Performs `write` without its hooks. See [`Records::write`](super::Records::write).
    pub(super) async fn write(
        &self,
        session: &mut Session,
        request: &Request,
        collection: &Collection,
        write: Write,
        uploads: &[FieldUpload],
    ) -> Result<Page, Error> {
        let Write { change, returning, style } = write;
        let names_fields = violation::names_fields(&change, style);
        let context = self.context(request, collection, returning, style);
        let outcome = context.dispatch(session, change, uploads).await;
        outcome.map_err(
            |error| if names_fields { violation::explain(error, collection) } else { error },
        )
    }

    pub(crate) fn context<'a>(
        &'a self,
        request: &'a Request,
        collection: &'a Collection,
        returning: Option<Read>,
        style: Style,
    ) -> WriteContext<'a> {
        let Self { files, passwords, sealer } = self;
        WriteContext { files, passwords, sealer, request, collection, returning, style }
    }

    /// Stores the files of writes that will run inside a transaction. Storing takes a connection
    /// of its own, and waiting for that while holding one could starve the pool.
    pub(crate) async fn store_ahead(
        &self,
        space: &Space,
        uploads: &mut [FieldUpload],
    ) -> Result<(), Error> {
        let files: Vec<_> = uploads.iter().map(|it| it.upload.clone()).collect();
        let stored = Arc::new(self.files.store(space, &files).await?);
        for attached in uploads {
            attached.stored = Some(Arc::clone(&stored));
        }
        Ok(())
    }
}

impl WriteContext<'_> {
    /// Each operation's future is boxed. Otherwise every caller's future would be as large as the
    /// largest of them.
    async fn dispatch(
        &self,
        session: &mut Session,
        change: Change,
        uploads: &[FieldUpload],
    ) -> Result<Page, Error> {
        let Some(definition) = self.collection.definition() else {
            return Box::pin(self.write_attached(session, change)).await;
        };
        match change {
            Change::Insert { rows, conflict } => {
                Box::pin(self.create(session, definition, rows, conflict, uploads)).await
            }
            Change::Update { target, row } => {
                Box::pin(self.update(session, definition, target, row, uploads)).await
            }
            Change::Delete { target } => Box::pin(self.delete(session, definition, target)).await,
        }
    }
}

/// Refuses a write early, before its body or any row is read: if the collection is read-only, or if
/// the rules of all of `actions` are locked.
pub fn admit(request: &Request, collection: &Collection, actions: &[Action]) -> Result<(), Error> {
    if collection.is_read_only() {
        return Err(Error::ReadOnly);
    }
    let results = actions.iter().map(|action| plan::admit(request, collection, *action));
    Ok(results.reduce(Result::or).unwrap_or(Ok(())).map_err(store::Error::from)?)
}

pub(super) fn actions(change: &Change) -> &'static [Action] {
    match change {
        Change::Insert {
            conflict: Some(Conflict { resolution: Resolution::Merge, .. }), ..
        } => &[Action::Update, Action::Create],
        Change::Insert { .. } => &[Action::Create],
        Change::Update { .. } => &[Action::Update],
        Change::Delete { .. } => &[Action::Delete],
    }
}
