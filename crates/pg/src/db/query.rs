//! The inputs and the output of one statement, for both direct and pooler connections.

use bytes::Bytes;
use tokio_postgres::{Row, types::ToSql};

/// Names the isolation level, so that the defaults of the server and the role do not matter.
pub(super) const BEGIN: &str = "BEGIN ISOLATION LEVEL READ COMMITTED";

/// The values of a statement's `$1`, `$2` and so on.
pub type Params<'a> = &'a [&'a (dyn ToSql + Sync)];

/// How SQL is sent, and what is wanted back.
#[derive(Clone, Copy)]
pub(super) enum QueryMode<'a> {
    /// One statement, whose rows are returned.
    Query(Params<'a>),
    /// One statement, whose rows are only counted.
    Execute(Params<'a>),
    /// Any number of statements without parameters, in the simple query protocol.
    Simple,
    /// `COPY … FROM STDIN`, with its data.
    CopyIn(&'a Bytes),
    /// Several statements in one round trip, which take the place of the SQL.
    Script(&'a [Step<'a>]),
}

/// One statement of a script.
pub(super) struct Step<'a> {
    pub sql: &'a str,
    pub params: Vec<&'a (dyn ToSql + Sync)>,
    /// Whether its rows are among those that the script returns.
    pub is_returned: bool,
}

impl<'a> Step<'a> {
    /// A statement with no parameters and no result.
    pub(super) fn command(sql: &'a str) -> Self {
        Self { sql, params: Vec::new(), is_returned: false }
    }
}

#[derive(Default)]
pub(super) struct QueryOutput {
    pub rows: Vec<Row>,
    pub affected: u64,
}

/// Whether a statement is known to change nothing.
pub(super) fn is_read(sql: &str) -> bool {
    sql.starts_with("SELECT")
}
