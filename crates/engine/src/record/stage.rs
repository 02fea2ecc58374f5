//! The first half of a write that has hooks: what a client sent for one record is cast, and judged
//! by the rules. Its faults are only noted, since a hook may still mend them.

use postern_compiler::plan;
use postern_model::definition::{Definition, Faults, FieldKind, SetOn, options, system};
use postern_query::{BadRow, Object, Query, Read, Row, Rows};
use serde_json::Value;

use super::auth_fields::{OLD_PASSWORD, PASSWORD_CONFIRM};
use super::context::{WriteContext, is_expand};
use super::draft::{self, RecordDraft};
use super::modifier::{self, EditOp};
use super::submission::Submission;
use super::update::CheckedUpdate;
use super::{Error, FieldUpload, attached, id};
use crate::store::{self, Session};

/// One record of a write, which has passed its rules.
#[derive(Default)]
pub(crate) struct Staged {
    /// The values as they would be stored, but with passwords in plain text.
    pub row: Row,
    pub faults: Faults,
    /// The keys such as `views+` behind some of the values. They are applied again to what is then
    /// stored, so that neither a hook's own write nor a file uploaded meanwhile is lost.
    pub(super) modifiers: Object,
    /// Whether it changes an account.
    is_account_change: bool,
}

impl Staged {
    fn of(draft: RecordDraft, modifiers: Object) -> Self {
        let RecordDraft { mut row, faults, passwords, .. } = draft;
        row.values.extend(passwords.into_iter().map(|(name, it)| (name, it.expose().into())));
        Self { row, faults, modifiers, is_account_change: false }
    }

    /// The values that were made from a pattern, such as a new record's id.
    pub(crate) fn generated(&self, definition: &Definition) -> Object {
        let was_blank = |name: &str| self.row.body().get(name).is_none_or(|sent| sent == "");
        let names = patterns(definition).map(|(name, _)| name).filter(|name| was_blank(name));
        names.filter_map(|name| Some((name.clone(), self.row.values.get(name)?.clone()))).collect()
    }

    /// The faults that remain when a hook has set the fields in `changes`.
    pub(super) fn faults_after(&self, changes: &Object) -> Faults {
        let mut faults = self.faults.clone();
        faults.retain(|key| {
            let field = if [PASSWORD_CONFIRM, OLD_PASSWORD].contains(&key) {
                system::PASSWORD
            } else {
                key
            };
            // A hook that tidies an address or a password does not waive the proof for changing it.
            let is_proof = self.is_account_change && [system::EMAIL, OLD_PASSWORD].contains(&key);
            !changes.contains_key(field) || is_proof
        });
        faults
    }
}

/// A new value for each field that has a pattern.
pub(crate) fn generate(definition: &Definition) -> Object {
    let values = patterns(definition).map(|(name, text)| (name, draft::generated(text)));
    values.filter_map(|(name, value)| Some((name.clone(), value?.into()))).collect()
}

fn patterns(definition: &Definition) -> impl Iterator<Item = (&String, &options::Text)> {
    definition.fields.iter().filter_map(|field| match &field.kind {
        FieldKind::Text(text) if !text.autogenerate_pattern.is_empty() => Some((&field.name, text)),
        _ => None,
    })
}

impl WriteContext<'_> {
    /// Stages a new record or, with an `id`, a change. Returns `None` if the rule refuses, or if
    /// there is no such record.
    pub(crate) async fn stage(
        &self,
        session: &mut Session,
        id: Option<&str>,
        mut row: Row,
        uploads: &[FieldUpload],
    ) -> Result<Option<Staged>, Error> {
        // A hook reads every value, however large.
        for (name, document) in std::mem::take(&mut row.documents) {
            let value = serde_json::from_str(document.as_str());
            row.values.insert(name, value.map_err(BadRow::from)?);
        }
        let staged = match (self.collection.definition(), id) {
            (Some(definition), Some(id)) => {
                return self.stage_change(session, definition, id, row, uploads).await;
            }
            (Some(definition), None) => {
                Staged::of(self.draft(session, definition, row, uploads).await?, Object::new())
            }
            (None, _) if self.style.is_table() => Staged { row, ..Staged::default() },
            (None, _) => self.to_columns(session, id, row).await?,
        };
        let passes = session.may_write(self.request, self.collection, id, &staged.row).await?;
        Ok(passes.then_some(staged))
    }

    async fn stage_change(
        &self,
        session: &mut Session,
        definition: &Definition,
        id: &str,
        row: Row,
        uploads: &[FieldUpload],
    ) -> Result<Option<Staged>, Error> {
        let submission = self.submission(session, definition, SetOn::Update, row, uploads).await?;
        let columns = submission.depends_on();
        let drafted = self.draft_update(session, id, &submission, &columns).await?;
        let Some(CheckedUpdate { draft, password_check }) = drafted else { return Ok(None) };
        if !session.may_write(self.request, self.collection, Some(id), &draft.row).await? {
            return Ok(None);
        }
        if let Some(check) = password_check {
            self.verify_old_password(session, definition, id, check).await?;
        }
        let is_account_change = definition.auth().is_some();
        Ok(Some(Staged { is_account_change, ..Staged::of(draft, modifiers(&submission)) }))
    }

    /// Converts a record of an attached table to a row. Its modifiers are applied now, so a change
    /// must be in a transaction, which keeps the record locked.
    pub(super) async fn to_columns(
        &self,
        session: &mut Session,
        id: Option<&str>,
        mut record: Row,
    ) -> Result<Staged, Error> {
        match id {
            Some(id) => id::to_columns(self.collection, id, &mut record.values)?,
            None => id::to_key(self.collection, &mut record.values),
        }
        let (mut row, edits) = attached::split_modifiers(self.collection, record);
        if let Some(id) = id {
            id::omit_repeated(self.collection, id, &mut row.values);
        }
        let (mut stored, mut faults) = (Object::new(), Faults::new());
        if let Some(id) = id.filter(|_| !edits.is_empty()) {
            let mut columns: Vec<_> = edits.iter().map(|it| it.column.name.as_str()).collect();
            columns.sort_unstable();
            columns.dedup();
            stored = self.lock(session, id, &columns).await?.unwrap_or_default();
            for name in self.remove_unreadable(session, id, &mut stored).await? {
                faults.add(name, modifier::unreadable());
            }
        }
        faults
            .merge(attached::apply_modifiers(&mut row, &edits, &stored).err().unwrap_or_default());
        Ok(Staged { row, faults, ..Staged::default() })
    }

    /// Fails as the plain write would if its reply cannot be read, before anything is written.
    pub(crate) fn check_reply(&self, session: &Session) -> Result<(), store::Error> {
        let may_fail = |read: &&Read| self.style.is_table() || read.select.iter().any(is_expand);
        let Some(read) = self.returning.as_ref().filter(may_fail).cloned() else { return Ok(()) };
        let query = Query { rows: Rows::Written(String::new()), ..Query::list(self.style, read) };
        plan::read(session.catalog(), self.request, self.collection, &query)?;
        Ok(())
    }
}

/// The keys of the fields that are only modified, and not also set.
fn modifiers(submission: &Submission) -> Object {
    let edits = submission.edits.iter().filter(|it| submission.value(&it.field.name).is_none());
    let keyed = edits.filter_map(|edit| -> Option<(String, Value)> {
        let name = &edit.field.name;
        let key = match edit.op {
            EditOp::Prepend => format!("+{name}"),
            EditOp::Add => format!("{name}+"),
            EditOp::Remove => format!("{name}-"),
            EditOp::Set | EditOp::Generate => return None,
        };
        Some((key, edit.operand.clone()))
    });
    keyed.collect()
}
