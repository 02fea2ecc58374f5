//! Why a request failed. Messages that PostgREST also has are the same, as clients may match them.

use postern_engine::record;
use postern_engine::store;
use postern_query::SyntaxError;

use crate::Refusal;

#[derive(Debug, thiserror::Error)]
pub(super) enum Error {
    #[error("failed to parse the parameter \"{parameter}\"")]
    Syntax { parameter: String, cause: SyntaxError },
    #[error("\"{0}\" must be a whole number")]
    NotANumber(String),
    #[error("a query string may hold at most {0} parameters")]
    TooManyParameters(usize),
    #[error("'{0}' is not an embedded resource in this request")]
    NotEmbedded(String),
    #[error("{0}")]
    Body(String),
    #[error("Requested range not satisfiable")]
    Range(#[from] BadRange),
    #[error("Invalid schema: {wanted}")]
    Profile { wanted: String, served: String },
    #[error("None of these media types are available: {0}")]
    Unacceptable(String),
    #[error("only the operator may ask for a plan in a space that has shared tables or roles")]
    PlanForOperator,
    #[error("Invalid preferences given with handling=strict")]
    Preferences(String),
    #[error("Unsupported HTTP method: {0}")]
    Method(&'static str),
    #[error("Could not find the table '{db}.{name}' in the schema cache")]
    NoTable { db: String, name: String, hint: Option<String> },
    #[error("Could not find the '{key}' column of '{table}' in the schema cache")]
    UnknownKey { key: String, table: String },
    #[error("Could not find the function {db}.{name} in the schema cache")]
    NoFunction { db: String, name: String },
    #[error("Cannot use the {0} method on RPC")]
    CallMethod(&'static str),
    #[error("only superusers may ask for tx=rollback of a volatile function")]
    CallRollback,
    #[error(
        "Function must return SETOF or TABLE when max-affected preference is used with handling=strict"
    )]
    NotASet,
    #[error("Cannot coerce the result to a single JSON object")]
    NotOne(u64),
    #[error("Query result exceeds max-affected preference constraint")]
    TooManyAffected(u64),
    #[error("an update or a delete needs a filter on the table itself")]
    NoFilter,
    #[error("an update or a delete takes no offset: pick its rows with a filter")]
    WriteOffset,
    #[error("Filters must include all and only primary key columns with 'eq' operators")]
    PutFilter,
    #[error("limit/offset querystring parameters are not allowed for PUT")]
    PutWindow,
    #[error("Payload values do not match URL in primary key column(s)")]
    PutKey,
    #[error("the rows cannot be put in this media type: {0}")]
    Render(serde_json::Error),
    #[error(transparent)]
    Refusal(#[from] Refusal),
    #[error(transparent)]
    Store(#[from] store::Error),
    #[error(transparent)]
    Record(#[from] record::Error),
}

#[derive(Debug, thiserror::Error)]
pub(super) enum BadRange {
    #[error("Limit should be greater than or equal to zero.")]
    NegativeLimit,
    #[error("The range ends before it starts, or lies outside limit and offset.")]
    Empty,
    #[error("An offset of {offset} was requested, but there are only {total} rows.")]
    PastTheEnd { offset: u64, total: u64 },
}

impl Error {
    pub(super) fn syntax(parameter: &str, cause: SyntaxError) -> Self {
        Self::Syntax { parameter: parameter.to_owned(), cause }
    }

    pub(super) fn body(message: &str) -> Self {
        Self::Body(message.to_owned())
    }
}
