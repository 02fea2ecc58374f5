//! Running a request to see what it does, in a transaction that is never committed.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use postern_compiler::plan::{Privilege, Request};
use postern_compiler::sql::Sql;
use postern_model::catalog::{Action, Collection};
use postern_query::{Change, Query, Read, Row, Rows, Write};

use super::{ExplainOptions, Page};

/// Collects what a request does. Clones share the report.
#[derive(Clone, Default)]
pub struct DryRun {
    notes: Arc<Mutex<Notes>>,
    /// Set if only the plan is wanted.
    pub(super) plan_only: Option<Arc<ExplainOptions>>,
}

/// What a request asked of the store, up to the point where it ended or failed.
#[derive(Default)]
pub struct Notes {
    pub collection: Option<Arc<Collection>>,
    pub action: Option<Action>,
    /// What a list asked for.
    pub list: Option<Read>,
    /// The first row that was to be written.
    pub row: Option<Row>,
    pub sql: Option<Sql>,
    /// PostgreSQL's plan for it.
    pub plan: Option<String>,
    /// How many rows were read or written.
    pub affected: Option<u64>,
    /// The next statement is the request's main one, and not a preparatory read.
    is_next: bool,
}

impl Notes {
    pub(super) fn expects_statement(&self) -> bool {
        self.is_next
    }
}

impl DryRun {
    /// A dry run that ends once it has the plan of the request's main statement. The request then
    /// fails as one that has been rolled back.
    pub fn for_plan(options: ExplainOptions) -> Self {
        Self { plan_only: Some(options.into()), ..Self::default() }
    }

    pub(super) fn notes(&self) -> MutexGuard<'_, Notes> {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn take(&self) -> Notes {
        std::mem::take(&mut self.notes())
    }

    pub(super) fn found(&self, collection: &Arc<Collection>) {
        self.notes().collection.get_or_insert_with(|| collection.clone());
    }

    pub(super) fn reading(&self, request: &Request, query: &Query) {
        let mut notes = self.notes();
        if notes.action.is_none() && request.caller.privilege != Privilege::System {
            let is_list = query.rows == Rows::List;
            notes.action = Some(if is_list { Action::List } else { Action::View });
            (notes.list, notes.is_next) = (is_list.then(|| query.read.clone()), true);
        }
    }

    pub(super) fn writing(&self, write: &Write) {
        let (action, row) = match &write.change {
            Change::Insert { rows, .. } => (Action::Create, rows.first()),
            Change::Update { row, .. } => (Action::Update, Some(row)),
            Change::Delete { .. } => (Action::Delete, None),
        };
        let mut notes = self.notes();
        let collection = notes.collection.take();
        *notes = Notes {
            collection,
            action: Some(action),
            row: row.cloned(),
            is_next: true,
            ..Notes::default()
        };
    }

    pub(super) fn calling(&self) {
        self.notes().is_next = self.plan_only.is_some();
    }

    pub(super) fn ran(&self, page: &Page) {
        let mut notes = self.notes();
        if std::mem::take(&mut notes.is_next) {
            let is_read = matches!(notes.action, Some(Action::List | Action::View));
            notes.affected = if is_read { Some(page.len as u64) } else { page.total };
        }
    }
}
