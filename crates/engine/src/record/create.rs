//! Creates records in a managed collection, atomically.

use std::mem;

use postern_model::catalog::Action;
use postern_model::definition::{Definition, SetOn};
use postern_query::{Change, Conflict, Resolution, Row, RowList};
use postern_resources::memory::{MemoryAccount, Reservation};

use super::context::WriteContext;
use super::draft::RecordDraft;
use super::{Error, FieldUpload, account};
use crate::store::{self, CheckedRow, Page, Session};

/// Checked before any row is validated.
const MAX_ROWS: usize = 100_000;
/// Hashing is slow by design, so the number of passwords in one request is limited.
const MAX_PASSWORDS: usize = 100;
/// The memory of validated rows is reserved ahead, in steps of this size.
const RESERVATION_STEP: usize = 256 << 10;

/// The rows of an insert, once they have been validated.
#[derive(Default)]
struct ValidRows {
    rows: RowList,
    /// The drafts that have slow work, each with the index that its row was moved to.
    slow: Vec<(usize, RecordDraft)>,
    /// Generated values can make the rows far larger than the body, which has its own reservation.
    memory: Option<Reservation>,
}

impl ValidRows {
    async fn push(&mut self, account: &MemoryAccount, mut draft: RecordDraft) -> Result<(), Error> {
        let index = self.rows.len();
        self.rows.push(mem::take(&mut draft.row))?;
        if draft.has_slow_work() {
            self.slow.push((index, draft));
        }
        if self.rows.packed_bytes() > 0 {
            let memory = self.memory.get_or_insert_with(|| account.empty());
            memory.grow_to(self.rows.packed_bytes().next_multiple_of(RESERVATION_STEP)).await?;
        }
        Ok(())
    }
}

impl WriteContext<'_> {
    pub(super) async fn create(
        &self,
        session: &mut Session,
        definition: &Definition,
        rows: RowList,
        conflict: Option<Conflict>,
        uploads: &[FieldUpload],
    ) -> Result<Page, Error> {
        let merges = conflict.as_ref().is_some_and(|it| it.resolution == Resolution::Merge);
        // A merge would set the password of an account without asking for its old one.
        if merges && definition.auth().is_some() && !self.request.caller.is_superuser() {
            return Err(Error::Bulk("only a superuser can upsert into an auth collection"));
        }
        let ValidRows { mut rows, slow, memory: _memory } =
            self.validate(session, definition, rows, merges, uploads).await?;
        let mut prepared = Vec::new();
        for (index, draft) in slow {
            let mut work = Box::pin(self.prepare(session, &draft)).await?;
            rows.edit(index, |row| row.values.append(&mut work.hashes))?;
            prepared.push(work);
        }
        self.run(session, Change::Insert { rows, conflict }).await
    }

    /// Validates every row, and fails at the first one with a fault. A draft that needs slow work
    /// (hashing or storing files) has already passed the create rule when this returns.
    async fn validate(
        &self,
        session: &mut Session,
        definition: &Definition,
        rows: RowList,
        merges: bool,
        uploads: &[FieldUpload],
    ) -> Result<ValidRows, Error> {
        let (count, mut passwords) = (rows.len(), 0);
        if count > MAX_ROWS {
            return Err(Error::Bulk("one request can insert at most 100000 records"));
        }
        self.check_lookups(session, definition, count)?;
        let mut valid = ValidRows::default();
        for (index, row) in rows.into_rows().enumerate() {
            let mut draft = self.draft(session, definition, row?, uploads).await?;
            if merges {
                Box::pin(self.prepare_merge(session, definition, &mut draft)).await?;
            }
            passwords += draft.passwords.len();
            if passwords > MAX_PASSWORDS {
                return Err(Error::Bulk("one request can set at most 100 passwords"));
            }
            let checks_rule = draft.has_slow_work() || !draft.faults.is_empty();
            if checks_rule
                && !self.permits(session, Action::Create, &CheckedRow::New(&draft.row)).await?
            {
                return Err(store::Error::Refused.into());
            }
            if !draft.faults.is_empty() {
                return Err(if count > 1 { draft.faults.under(index) } else { draft.faults }.into());
            }
            valid.push(&session.space().memory, draft).await?;
            // Yield now and then, so that validating many rows does not starve other tasks.
            tokio::task::coop::consume_budget().await;
        }
        Ok(valid)
    }

    pub(super) async fn draft(
        &self,
        session: &mut Session,
        definition: &Definition,
        row: Row,
        uploads: &[FieldUpload],
    ) -> Result<RecordDraft, Error> {
        let submission = self.submission(session, definition, SetOn::Create, row, uploads).await?;
        let mut draft = RecordDraft::new(&submission, None);
        let can_manage = account::needs_manager(&submission)
            && self.can_manage(session, &CheckedRow::New(&draft.row)).await?;
        account::check_new(&mut draft, &submission, self.request, can_manage);
        Ok(draft)
    }
}
