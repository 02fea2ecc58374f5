//! The gateway's steps in the write of one row: writing it, and reading it back for the client.

use postern_compiler::plan::{CheckedRow, Privilege, Request, WriteRules};
use postern_model::catalog::Action;
use postern_model::definition::system;
use postern_query::{Change, Item, Query, Read, Rows, Style, Target, Write};
use serde_json::value::RawValue;

use crate::Engine;
use crate::hooks::calls::{Changes, raw};
use crate::hooks::host::superuser;
use crate::hooks::{self, Host, Thrown, reads};
use crate::record::{Error, FieldUpload, Save, Staged, WriteContext};
use crate::store::{self, Page, Session};

pub(in crate::hooks) struct RowWriter<'a> {
    pub engine: &'a Engine,
    /// The write as the client asked for it.
    pub context: WriteContext<'a>,
    pub uploads: &'a [FieldUpload],
    /// Whether the write is the whole of a request to one of PocketBase's record routes.
    pub may_reply: bool,
}

/// One row that has passed its rule.
#[derive(Default)]
pub(super) struct Subject<'a> {
    /// `None` for a new record.
    pub id: Option<&'a str>,
    pub versions: Option<Vec<String>>,
    pub stored: Option<Box<RawValue>>,
    /// `None` for a delete.
    pub staged: Option<Staged>,
}

impl RowWriter<'_> {
    /// Whether grants and policies decide on the write, besides the rules.
    pub(in crate::hooks) fn is_under_role(&self) -> bool {
        let WriteContext { request, collection, .. } = self.context;
        collection.grants.is_some() && request.caller.privilege < Privilege::Operator
    }

    /// Hooks count on access having been checked, so they must not run for a write that the
    /// caller's role may not make.
    pub(super) async fn role_permits(
        &self,
        session: &mut Session,
        subject: &Subject<'_>,
    ) -> Result<bool, Error> {
        if !self.is_under_role() {
            return Ok(true);
        }
        let change = match (subject.id, subject.staged.as_ref().map(|it| it.row.clone())) {
            (Some(id), Some(row)) => Change::Update { target: Target::record(id), row },
            (Some(id), None) => Change::Delete { target: Target::record(id) },
            (None, row) => Change::insert(row.unwrap_or_default()),
        };
        let WriteContext { request, collection, style, .. } = self.context;
        let write = Write { change, returning: None, style };
        // A hook may yet mend what breaks a constraint.
        let tried = Box::pin(session.try_write(request, collection, &write)).await?;
        Ok(tried.is_none_or(|it| it.total != Some(0)))
    }

    /// The first record of `page` for a script. What the caller's role may not select of it is read
    /// under the role of scripts.
    pub(super) async fn for_script(
        &self,
        session: &mut Session,
        page: &Page,
    ) -> Result<Option<Box<RawValue>>, Error> {
        let WriteContext { request, collection, .. } = self.context;
        if collection.columns.iter().all(|column| request.caller.may_select(collection, column)) {
            return page.first().map(|record| raw(&record).map_err(thrown)).transpose();
        }
        let Some(mut record) = page.objects()?.pop() else { return Ok(None) };
        if let Some(id) = record.get(system::ID) {
            let id = id.as_str().map_or_else(|| id.to_string(), str::to_owned);
            let query = Query::record(Style::PocketBase, id, vec![Item::All]);
            let savepoint = session.savepoint().await?;
            let whole = session.read(&superuser(), collection, &query).await;
            let whole = session.unless_denied(savepoint, whole).await?;
            record.extend(whole.unwrap_or_else(Page::empty).objects()?.into_iter().flatten());
        }
        let json = serde_json::value::to_raw_value(&record);
        json.map(Some).map_err(|error| thrown(Thrown::internal(error)))
    }

    pub(super) fn save<'a>(
        &self,
        host: &Host<'_>,
        subject: &'a Subject<'_>,
        changes: Changes,
    ) -> Result<Save<'a>, Error> {
        let mut save = host.to_save(subject.id, changes).map_err(thrown)?;
        // The values name the client's files already, so these are attached to no field.
        let sent = self.uploads.iter().map(FieldUpload::detached);
        save.uploads.splice(..0, sent);
        save.staged = subject.staged.as_ref();
        save.versions = subject.versions.clone().filter(|_| !host.has_written);
        save.names_fields = !self.context.style.is_table();
        Ok(save)
    }

    /// An update or a delete meets its rule again in its own statement, so that of two racing
    /// writes only one passes. That is left out if a hook may itself have changed the outcome.
    pub(super) fn rules(host: &Host<'_>, subject: &Subject<'_>) -> WriteRules {
        if subject.id.is_none() || host.has_written {
            WriteRules::Passed
        } else {
            WriteRules::Pending
        }
    }

    /// Whether the client's reply must come from the write itself, as no key leads back to the row.
    pub(super) fn replies_with_write(&self) -> bool {
        let WriteContext { collection, returning, style, .. } = &self.context;
        returning.is_some() && style.is_table() && collection.id_columns().is_empty()
    }

    /// Writes the row while a script waits, which needs the whole record back whatever the client has
    /// asked for. It goes without if the client has asked for nothing, and its role may not select it.
    pub(super) async fn write_for_script(
        &self,
        host: &mut Host<'_>,
        subject: &Subject<'_>,
        changes: Changes,
    ) -> Result<Page, Error> {
        let (save, rules) = (self.save(host, subject, changes)?, Self::rules(host, subject));
        let is_wanted = subject.staged.is_some() && !self.replies_with_write();
        let mut whole = is_wanted.then(|| Read::of(vec![Item::All]));
        loop {
            let may_go_without = whole.is_some() && self.context.returning.is_none();
            let savepoint = host.guard_transaction().await?;
            let page = self.write_row(host.session, subject, &save, rules, whole.take()).await;
            host.session.end_savepoint(savepoint, page.is_ok()).await?;
            if !(may_go_without && matches!(page, Err(Error::Store(store::Error::Denied { .. })))) {
                return page;
            }
        }
    }

    /// With `whole`, that is read back in PocketBase's form, in place of the client's reply.
    pub(super) async fn write_row(
        &self,
        session: &mut Session,
        subject: &Subject<'_>,
        save: &Save<'_>,
        write_rules: WriteRules,
        whole: Option<Read>,
    ) -> Result<Page, Error> {
        let request = &Request { write_rules, ..self.context.request.clone() };
        let (style, returning) = match whole {
            Some(whole) => (Style::PocketBase, Some(whole)),
            None => (self.context.style, self.context.returning.clone()),
        };
        let context = WriteContext { request, returning, style, ..self.context };
        match (subject.id, &subject.staged) {
            (Some(id), None) => {
                let target = Target::Record { id: id.to_owned(), versions: save.versions.clone() };
                Box::pin(context.remove(session, target)).await
            }
            _ => Box::pin(context.save(session, save)).await,
        }
    }

    /// What the client gets of the record `id`. `written` has it whole, unless it may have changed.
    pub(super) async fn reply(
        &self,
        session: &mut Session,
        id: &str,
        written: Option<Page>,
        shown: Option<String>,
    ) -> Result<Page, Error> {
        let WriteContext { request, collection, style, .. } = self.context;
        let one = Page { total: Some(1), ..Page::empty() };
        let Some(read) = self.context.returning.clone() else { return Ok(one) };
        let row = CheckedRow::Stored { id, body: None };
        let is_listable =
            !style.is_table() || session.permits(request, collection, Action::List, &row).await?;
        let version = match &written {
            Some(page) => page.version.clone(),
            None if style == Style::Records => session.version_of(collection, id).await?,
            None => None,
        };
        let page = match (shown, written) {
            (Some(record), _) => reads::shaped(session, format!("[{record}]")).await?,
            (None, Some(page)) if style == Style::PocketBase && read.select == [Item::All] => page,
            _ if !is_listable => Page::empty(),
            _ => {
                let query =
                    Query { rows: Rows::Written(id.to_owned()), ..Query::list(style, read) };
                session.read(request, collection, &query).await?
            }
        };
        Ok(Page { json: page.json, len: page.len, version, ..one })
    }
}

pub(super) fn thrown(thrown: Thrown) -> Error {
    store::Error::from(hooks::Error::from(thrown)).into()
}
