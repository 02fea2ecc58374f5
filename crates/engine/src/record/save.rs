//! The second half of a write that has hooks, and all of a script's own: the values that a script
//! has set are trusted as the gateway's are, so they are only validated.

use postern_model::definition::{Definition, Fault, Faults, Field, FieldKind, SetOn, system};
use postern_query::{Change, Object, Row, Target};

use super::cast::CastOptions;
use super::context::{PreparedWrite, WriteContext, end_transaction};
use super::draft::{RecordDraft, StoredRecord};
use super::submission::Submission;
use super::{Error, FieldUpload, Staged, account, modifier, violation};
use crate::store::{Page, Session};

/// One record to save.
pub(crate) struct Save<'a> {
    /// `None` for a new record.
    pub id: Option<&'a str>,
    /// The versions that the record must be at.
    pub versions: Option<Vec<String>>,
    /// What a client sent, if the write is a client's.
    pub staged: Option<&'a Staged>,
    /// What a script has set, which takes the place of the client's values.
    pub changes: Object,
    pub uploads: Vec<FieldUpload>,
    pub validates: bool,
    /// Whether a violated constraint is reported as faults of fields.
    pub names_fields: bool,
}

impl Save<'_> {
    fn change(&self, mut row: Row) -> Change {
        // If the rule is judged again, it must not see what a hook has set.
        if let Some(staged) = self.staged {
            row.body = Some(staged.row.body().clone());
        }
        let Some(id) = self.id else { return Change::insert(row) };
        let target = Target::Record { id: id.to_owned(), versions: self.versions.clone() };
        Change::Update { target, row }
    }

    fn client_faults(&self) -> Faults {
        self.staged.map(|staged| staged.faults_after(&self.changes)).unwrap_or_default()
    }

    fn values(&self) -> Object {
        let mut values = self.staged.map(|it| it.row.values.clone()).unwrap_or_default();
        for (key, operand) in self.staged.iter().flat_map(|it| &it.modifiers) {
            let name = modifier::split(key).0;
            if !self.changes.contains_key(name) {
                values.remove(name);
                values.insert(key.clone(), operand.clone());
            }
        }
        values.extend(self.changes.clone());
        values
    }
}

impl WriteContext<'_> {
    /// Validates a record as [`save`](Self::save) would.
    pub(crate) async fn check(&self, session: &mut Session, save: &Save<'_>) -> Result<(), Error> {
        let Some(definition) = self.collection.definition() else {
            return Ok(save.client_faults().into_result()?);
        };
        let submission = self.trusted(session, definition, save).await?;
        self.checked_draft(session, &submission, save).await.map(drop)
    }

    /// Returns an empty page if there is no such record. If it fails, a transaction that was open
    /// can still return to a savepoint.
    pub(crate) async fn save(&self, session: &mut Session, save: &Save<'_>) -> Result<Page, Error> {
        let outcome = match self.collection.definition() {
            Some(definition) => self.save_managed(session, definition, save).await,
            None => self.save_attached(session, save).await,
        };
        let explain = |error| violation::explain(error, self.collection);
        if save.names_fields { outcome.map_err(explain) } else { outcome }
    }

    /// Deletes one record, without its hooks.
    pub(crate) async fn remove(
        &self,
        session: &mut Session,
        target: Target,
    ) -> Result<Page, Error> {
        match self.collection.definition() {
            Some(definition) => self.delete(session, definition, target).await,
            None => self.run(session, Change::Delete { target }).await,
        }
    }

    async fn save_attached(&self, session: &mut Session, save: &Save<'_>) -> Result<Page, Error> {
        save.client_faults().into_result()?;
        let set = self.to_columns(session, save.id, save.changes.clone().into()).await?.row.values;
        let mut row = save.staged.map(|staged| staged.row.clone()).unwrap_or_default();
        row.defaults.retain(|name| !set.contains_key(name));
        row.values.extend(set);
        self.run(session, save.change(row)).await
    }

    async fn save_managed(
        &self,
        session: &mut Session,
        definition: &Definition,
        save: &Save<'_>,
    ) -> Result<Page, Error> {
        let submission = self.trusted(session, definition, save).await?;
        let mut prepared = PreparedWrite::default();
        if submission.has_slow_work() {
            let Some(trial) = self.checked_draft(session, &submission, save).await? else {
                return Ok(Page::empty());
            };
            prepared = Box::pin(self.prepare(session, &trial)).await?;
        }
        let locks = save.id.is_some() && !submission.depends_on().is_empty();
        let page = if locks && !session.is_in_transaction() {
            session.begin().await?;
            let outcome = self.store(session, &submission, save, &prepared).await;
            end_transaction(session, outcome).await?
        } else {
            self.store(session, &submission, save, &prepared).await?
        };
        if !save.uploads.is_empty() {
            session.space().source.unused_files.notify_one();
            if session.is_in_transaction() {
                session.after_transaction(move |_| Box::pin(async move { drop(prepared) }));
            }
        }
        Ok(page)
    }

    async fn store(
        &self,
        session: &mut Session,
        submission: &Submission<'_>,
        save: &Save<'_>,
        prepared: &PreparedWrite,
    ) -> Result<Page, Error> {
        let Some(mut draft) = self.checked_draft(session, submission, save).await? else {
            return Ok(Page::empty());
        };
        draft.row.values.extend(prepared.hashes.clone());
        self.run(session, save.change(draft.row)).await
    }

    /// The values have been cast once, and strict casting leaves them as they are.
    async fn trusted<'a>(
        &self,
        session: &mut Session,
        definition: &'a Definition,
        save: &'a Save<'_>,
    ) -> Result<Submission<'a>, Error> {
        let (request, style) = (&crate::system::request(), CastOptions::STRICT.style);
        if save.staged.is_some() {
            // The formulas have been evaluated already, on the client's request.
            let (casting, row) = (CastOptions::STRICT, save.values().into());
            return Submission::read(definition, &request.caller, casting, row, &save.uploads);
        }
        let gateway = WriteContext { request, style, returning: None, ..*self };
        let when = if save.id.is_some() { SetOn::Update } else { SetOn::Create };
        gateway.submission(session, definition, when, save.values().into(), &save.uploads).await
    }

    async fn checked_draft(
        &self,
        session: &mut Session,
        submission: &Submission<'_>,
        save: &Save<'_>,
    ) -> Result<Option<RecordDraft>, Error> {
        let (definition, gateway) = (submission.definition, crate::system::request());
        let mut draft = if let Some(id) = save.id {
            let stored = match submission.depends_on().as_slice() {
                [] => Some(Object::new()),
                columns => self.lock(session, id, columns).await?,
            };
            let Some(values) = &stored else { return Ok(None) };
            let mut draft =
                RecordDraft::new(submission, Some(StoredRecord { id: Some(id), values }));
            account::check_change(&mut draft, submission, &gateway, values, true);
            draft
        } else {
            let mut draft = RecordDraft::new(submission, None);
            account::check_new(&mut draft, submission, &gateway, true);
            let lacks_password = save.staged.is_none() && draft.passwords.is_empty();
            if lacks_password && definition.auth().is_some() {
                draft.faults.add(system::PASSWORD, Fault::required());
            }
            draft
        };
        if !save.validates {
            let is_blank = |name: &str| name == system::PASSWORD && draft.passwords.is_empty();
            let is_kept = |name: &str| definition.field(name).is_some_and(is_always_checked);
            draft.faults.retain(|name| is_kept(name) && !is_blank(name));
            draft.faults.merge(submission.faults.clone());
        }
        let mut faults = save.client_faults();
        faults.merge(std::mem::take(&mut draft.faults));
        faults.into_result()?;
        Ok(Some(draft))
    }
}

/// Whether the gateway itself relies on a field's values being valid.
fn is_always_checked(field: &Field) -> bool {
    field.name == system::ID || matches!(field.kind, FieldKind::File(_) | FieldKind::Password(_))
}
