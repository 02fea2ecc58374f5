//! Changes records of a managed collection.
//!
//! An update that does not depend on stored values is a single statement. One that does, such as
//! `views+`, locks its record first, so that nothing changes between the read and the write.

use postern_model::catalog::Action;
use postern_model::definition::{Definition, Faults, SetOn, system};
use postern_query::{
    Change, Comparison, Expr, Item, Literal, Object, Path, Query, Read, Row, Style, Target, Window,
};
use serde_json::Value;

use super::context::{PreparedWrite, WriteContext, end_transaction};
use super::draft::{RecordDraft, StoredRecord};
use super::old_password::{self, PasswordCheck};
use super::submission::Submission;
use super::{Error, FieldUpload, account, auth_fields, modifier};
use crate::store::{CheckedRow, Page, Session};

/// An update of one record that has been validated against the stored values.
pub(super) struct CheckedUpdate {
    pub draft: RecordDraft,
    pub password_check: Option<PasswordCheck>,
}

/// An update that targets exactly one record.
struct SingleUpdate<'a> {
    id: String,
    target: Target,
    submission: Submission<'a>,
    /// The columns that must be read under a lock.
    columns: Vec<&'a str>,
}

impl WriteContext<'_> {
    pub(super) async fn update(
        &self,
        session: &mut Session,
        definition: &Definition,
        target: Target,
        row: Row,
        uploads: &[FieldUpload],
    ) -> Result<Page, Error> {
        let submission = self.submission(session, definition, SetOn::Update, row, uploads).await?;
        let columns = submission.depends_on();
        let (id, target) = match target {
            Target::Record { ref id, .. } => (id.clone(), target),
            Target::Filter(filter) if self.needs_single_record(&submission, &columns) => {
                let Some(id) = self.only_match(session, &filter).await? else {
                    return Ok(Page::empty());
                };
                let has_id = Comparison::equal(Path::field(system::ID), Literal::Text(id.clone()));
                (id, Target::Filter(Expr::And(vec![filter, has_id.into()])))
            }
            Target::Filter(_) => {
                let unread = StoredRecord { id: None, values: &Object::new() };
                let draft = RecordDraft::new(&submission, Some(unread));
                draft.faults.into_result()?;
                return self.run(session, Change::Update { target, row: draft.row }).await;
            }
        };
        let page =
            self.update_one(session, SingleUpdate { id, target, submission, columns }).await?;
        if !uploads.is_empty() {
            session.space().source.unused_files.notify_one();
        }
        Ok(page)
    }

    /// Whether the submitted values can be written to only one record at a time.
    fn needs_single_record(&self, submission: &Submission, columns: &[&str]) -> bool {
        let is_free = |name: &&str| *name == system::VERIFIED && self.request.caller.is_superuser();
        !columns.iter().all(is_free)
            || submission.has_slow_work()
            || submission.value(system::ID).is_some()
    }

    async fn only_match(
        &self,
        session: &mut Session,
        filter: &Expr,
    ) -> Result<Option<String>, Error> {
        let read = Read {
            filter: Some(filter.clone()),
            window: Window { limit: Some(2), ..Window::default() },
            ..Read::of(vec![Item::column(system::ID)])
        };
        // Reading in a transaction bypasses the result cache.
        session.begin().await?;
        let page =
            session.read(self.request, self.collection, &Query::list(Style::Table, read)).await;
        match end_transaction(session, page.map_err(Error::from)).await?.objects()?.as_slice() {
            [] => Ok(None),
            [one] => Ok(one.get(system::ID).and_then(Value::as_str).map(str::to_owned)),
            _ => Err(Error::Bulk(
                "an id, a file, a password, or an account's email or verified can be written to \
                 one record at a time, and the filter matches more",
            )),
        }
    }

    async fn update_one(
        &self,
        session: &mut Session,
        one: SingleUpdate<'_>,
    ) -> Result<Page, Error> {
        let (mut prepared, mut proven) = (PreparedWrite::default(), None);
        if one.submission.has_slow_work() {
            // Validate once before the slow work, so that hashing and storing hold no lock and no
            // connection.
            session.begin().await?;
            let trial = self.check_update(session, &one, true).await;
            let Some(trial) = end_transaction(session, trial).await? else {
                return Ok(Page::empty());
            };
            if let Some(check) = trial.password_check {
                proven = self
                    .verify_old_password(session, one.submission.definition, &one.id, check)
                    .await?;
            }
            prepared = self.prepare(session, &trial.draft).await?;
        }
        if one.columns.is_empty() {
            return self.apply(session, one, &prepared, proven).await;
        }
        session.begin().await?;
        let outcome = self.apply(session, one, &prepared, proven).await;
        end_transaction(session, outcome).await
    }

    /// Validates and writes the update. `proven` is the hash that the caller's old password
    /// matched.
    async fn apply(
        &self,
        session: &mut Session,
        one: SingleUpdate<'_>,
        prepared: &PreparedWrite,
        proven: Option<String>,
    ) -> Result<Page, Error> {
        let Some(CheckedUpdate { mut draft, password_check }) =
            self.check_update(session, &one, false).await?
        else {
            return Ok(Page::empty());
        };
        if password_check.is_some_and(|check| proven.is_none() || check.hash != proven) {
            return Err(old_password::wrong());
        }
        draft.row.values.extend(prepared.hashes.clone());
        self.run(session, Change::Update { target: one.target, row: draft.row }).await
    }

    /// Validates the update against the stored record. Returns `None` if the record is missing or
    /// the rule refuses. The rule is evaluated if `checks_rule` is set, and always before a fault
    /// is reported.
    async fn check_update(
        &self,
        session: &mut Session,
        one: &SingleUpdate<'_>,
        checks_rule: bool,
    ) -> Result<Option<CheckedUpdate>, Error> {
        let SingleUpdate { id, submission, columns, .. } = one;
        let Some(mut checked) = self.draft_update(session, id, submission, columns).await? else {
            return Ok(None);
        };
        if checks_rule || !checked.draft.faults.is_empty() {
            let subject = CheckedRow::Stored { id, body: Some(checked.draft.body()) };
            if !self.permits(session, Action::Update, &subject).await? {
                return Ok(None);
            }
        }
        std::mem::take(&mut checked.draft.faults).into_result()?;
        Ok(Some(checked))
    }

    /// Applies the submission to the stored `columns`, and leaves its faults in the draft.
    pub(super) async fn draft_update(
        &self,
        session: &mut Session,
        id: &str,
        submission: &Submission<'_>,
        columns: &[&str],
    ) -> Result<Option<CheckedUpdate>, Error> {
        let stored = match columns {
            [] => Some(Object::new()),
            columns => self.lock(session, id, columns).await?,
        };
        let Some(mut stored) = stored else { return Ok(None) };
        let unreadable = self.remove_unreadable(session, id, &mut stored).await?;
        let mut draft =
            RecordDraft::new(submission, Some(StoredRecord { id: Some(id), values: &stored }));
        let mut edits = submission.edits.iter();
        if let Some(edit) = edits.find(|it| it.op.reads() && unreadable.contains(&it.field.name)) {
            draft.faults = Faults::one(&edit.field.name, modifier::unreadable());
        }
        let is_guarded =
            columns.iter().any(|name| auth_fields::is_guarded(submission.definition, name));
        let can_manage = is_guarded
            && self
                .can_manage(session, &CheckedRow::Stored { id, body: Some(draft.body()) })
                .await?;
        let old_password =
            account::check_change(&mut draft, submission, self.request, &stored, can_manage);
        let hash = stored.get(system::PASSWORD).and_then(Value::as_str).map(str::to_owned);
        let password_check = old_password.map(|password| PasswordCheck { password, hash });
        Ok(Some(CheckedUpdate { draft, password_check }))
    }
}
