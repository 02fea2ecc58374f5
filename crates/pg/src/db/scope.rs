//! The role and the settings that one statement runs under.

use tokio_postgres::types::ToSql;

use super::query::{Params, Step};

/// What goes with a statement, in its transaction and in its round trip.
#[derive(Debug)]
pub struct Scope {
    /// Runs first, and still as the gateway's role.
    pub check: Option<Setup>,
    /// Sets the role and the settings. It may change only what [`LEAVE`] restores, and settings of
    /// which PostgreSQL itself takes no notice.
    pub setup: Vec<Setup>,
    /// A query to run afterwards. Its rows follow those of the statement.
    pub report: Option<&'static str>,
    /// If the statement writes, a text that tells its caller and role from others.
    pub writer: Option<String>,
}

/// A statement whose parameters are all of the type `text`, and whose result is not needed.
#[derive(Debug)]
pub struct Setup {
    pub sql: String,
    pub values: Vec<Option<String>>,
}

/// Returns an open transaction to the gateway's own role and settings.
pub(super) const LEAVE: &str = "SET LOCAL role TO DEFAULT; SET LOCAL row_security = off; \
    SET LOCAL search_path TO DEFAULT; SET LOCAL TimeZone = 'UTC'";

impl Scope {
    /// Unless the statement writes, a transaction of its own is rolled back. That also undoes
    /// whatever a function has set for the session.
    pub(super) fn writes(&self) -> bool {
        self.writer.is_some()
    }

    /// The steps that run `sql` in this scope. With `begin`, they start a transaction, and end it
    /// unless it has writes to commit.
    pub(super) fn script<'a>(
        &'a self,
        begin: Option<&'a str>,
        sql: &'a str,
        params: Params<'a>,
    ) -> Vec<Step<'a>> {
        let mut steps = Vec::with_capacity(self.setup.len() + 5);
        steps.extend(begin.map(Step::command));
        steps.extend(self.check.iter().chain(&self.setup).map(Setup::step));
        steps.push(Step { sql, params: params.to_vec(), is_returned: true });
        steps.extend(self.report.map(|sql| Step { is_returned: true, ..Step::command(sql) }));
        steps.extend((begin.is_some() && !self.writes()).then(|| Step::command("ROLLBACK")));
        steps
    }
}

impl Setup {
    pub(super) fn step(&self) -> Step<'_> {
        let params = self.values.iter().map(|value| value as &(dyn ToSql + Sync)).collect();
        Step { params, ..Step::command(&self.sql) }
    }
}
