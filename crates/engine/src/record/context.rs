//! The context of one write, and the steps that create, update and delete share.

use postern_compiler::plan::Request;
use postern_crypto::Sealer;
use postern_model::catalog::{Action, Collection, Column, Rule};
use postern_model::definition::system;
use postern_query::{Change, Item, Object, Query, Read, Rows, Style, Write};
use serde_json::Value;

use super::draft::RecordDraft;
use super::{Error, cast};
use crate::files::{Files, StoredUploads};
use crate::passwords::Passwords;
use crate::store::{CheckedRow, Page, Session};

pub(crate) struct WriteContext<'a> {
    pub files: &'a Files,
    pub passwords: &'a Passwords,
    pub sealer: &'a Sealer,
    pub request: &'a Request,
    pub collection: &'a Collection,
    pub returning: Option<Read>,
    pub style: Style,
}

/// The result of a draft's slow work: hashing passwords and storing files.
#[derive(Default)]
pub(super) struct PreparedWrite {
    /// The password hashes, by field name.
    pub hashes: Object,
    /// Keeps the files from being swept until the write has ended.
    _files: Option<StoredUploads>,
}

impl WriteContext<'_> {
    /// Hands `change` to the store, which applies the rule.
    pub(super) async fn run(&self, session: &mut Session, change: Change) -> Result<Page, Error> {
        let is_delete = matches!(change, Change::Delete { .. });
        let mut write = Write { change, returning: self.returning.clone(), style: self.style };
        let expands = |read: &mut Read| !is_delete && read.select.iter().any(is_expand);
        let Some(read) = write.returning.take_if(expands) else {
            return Ok(session.write(self.request, self.collection, &write).await?);
        };
        Box::pin(async {
            session.begin().await?;
            let outcome = self.write_then_expand(session, write, read).await;
            end_transaction(session, outcome).await
        })
        .await
    }

    /// A statement does not see its own write in the tables that it reads. So a second statement
    /// reads the related records, and evaluates the rules that guard them.
    async fn write_then_expand(
        &self,
        session: &mut Session,
        write: Write,
        read: Read,
    ) -> Result<Page, Error> {
        let own = read.select.iter().filter(|item| !is_expand(item)).cloned().collect();
        let write = Write { returning: Some(Read::of(own)), ..write };
        let written = session.write(self.request, self.collection, &write).await?;
        let id = match written.objects()?.as_mut_slice() {
            [record] => record.remove(system::ID).and_then(cast::text),
            _ => None,
        };
        let Some(id) = id else { return Ok(written) };
        let query = Query { rows: Rows::Written(id), ..Query::list(self.style, read) };
        let expanded = session.read(self.request, self.collection, &query).await?;
        Ok(if expanded.len == 1 { Page { json: expanded.json, ..written } } else { written })
    }

    pub(super) async fn permits(
        &self,
        session: &mut Session,
        action: Action,
        subject: &CheckedRow<'_>,
    ) -> Result<bool, Error> {
        Ok(Box::pin(session.permits(self.request, self.collection, action, subject)).await?)
    }

    /// Whether the caller may change an account without knowing its password.
    pub(super) async fn can_manage(
        &self,
        session: &mut Session,
        subject: &CheckedRow<'_>,
    ) -> Result<bool, Error> {
        let caller = &self.request.caller;
        let has_rule = matches!(self.collection.rules.get(Action::Manage), Rule::When { .. });
        if caller.is_superuser() || caller.is_guest() || !has_rule {
            return Ok(caller.is_superuser());
        }
        self.permits(session, Action::Manage, subject).await
    }

    /// Locks a record for the rest of the transaction, and reads its `columns`, bypassing rules.
    pub(super) async fn lock(
        &self,
        session: &mut Session,
        id: &str,
        columns: &[&str],
    ) -> Result<Option<Object>, Error> {
        if !session.lock(self.collection, id).await? {
            return Ok(None);
        }
        let select = columns.iter().copied().map(Item::column).collect();
        let query = Query::record(Style::Table, id, select);
        let page = session.read(&crate::system::request(), self.collection, &query).await?;
        Ok(page.objects()?.pop())
    }

    /// Removes from `stored` the values that the caller may not read, and returns their names.
    /// Otherwise the faults of a write that depends on one of them could reveal it.
    pub(super) async fn remove_unreadable(
        &self,
        session: &mut Session,
        id: &str,
        stored: &mut Object,
    ) -> Result<Vec<String>, Error> {
        // No caller can name a hidden column. Hidden columns are read only for the gateway's own
        // checks, so they stay.
        let is_guarded = |column: &Column| {
            let access = self.request.caller.access_to(column);
            access.exists() && !access.is_granted()
        };
        let guarded =
            stored.keys().filter(|name| self.collection.column(name).is_some_and(is_guarded));
        let mut names: Vec<_> = guarded.cloned().collect();
        if names.is_empty() {
            return Ok(names);
        }
        let read = Read::of(names.iter().map(|name| Item::column(name)).collect());
        let query = Query { rows: Rows::Written(id.to_owned()), ..Query::list(Style::Table, read) };
        let seen = session.read(self.request, self.collection, &query).await?.objects()?.pop();
        names.retain(|name| seen.as_ref().is_none_or(|seen| !seen.contains_key(name)));
        stored.retain(|name, _| !names.contains(name));
        Ok(names)
    }

    /// Hashes the passwords and stores the files of a draft that has passed its rule.
    pub(super) async fn prepare(
        &self,
        session: &mut Session,
        draft: &RecordDraft,
    ) -> Result<PreparedWrite, Error> {
        let mut hashes = Object::new();
        for (name, password) in &draft.passwords {
            let hash = self.passwords.hash(password.expose()).await?;
            hashes.insert(name.clone(), Value::String(hash));
        }
        let (space, uploads) = (session.space().home_of(self.collection).clone(), &draft.uploads);
        let files = if session.is_in_transaction() && !uploads.is_empty() {
            let connection = session.connection().await?;
            Box::pin(self.files.store_in_transaction(connection, &space, uploads)).await?
        } else {
            self.files.store(&space, uploads).await?
        };
        Ok(PreparedWrite { hashes, _files: Some(files) })
    }
}

pub(super) fn is_expand(item: &Item) -> bool {
    matches!(item, Item::Expand(_))
}

/// Commits the open transaction if `outcome` is `Ok`, and rolls it back otherwise.
pub(crate) async fn end_transaction<T>(
    session: &mut Session,
    outcome: Result<T, Error>,
) -> Result<T, Error> {
    if outcome.is_ok() {
        session.commit().await?;
    } else {
        session.rollback().await;
    }
    outcome
}
