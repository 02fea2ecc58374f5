//! Why a request cannot be planned. Every message is safe to show to its caller.

use postern_model::catalog::{Action, Collection, Ident, Type};
use postern_query::{BadRow, Span, Suggestion, SyntaxError};

const MAX_QUOTED: usize = 60;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("the {} of \"{collection}\" is locked: only superusers pass it", action.key())]
    Locked { collection: String, action: Action },
    /// The cause may name hidden fields, so it is for the log alone.
    #[error("the {} of \"{collection}\" no longer fits its schema, and lets no one in", action.key())]
    BrokenRule { collection: String, action: Action, cause: Box<Error> },
    #[error(
        "\"{collection}\" has an {hook} hook, which may hide data and cannot run for this kind of \
         read: list or view its records under /api"
    )]
    Hooked { collection: String, hook: &'static str },
    #[error(
        "{}",
        if *is_guest {
            "this schema has no database role for guests: sign in"
        } else {
            "this schema has no database role for this caller"
        }
    )]
    NoRole { is_guest: bool },
    #[error("the token names a database role that this schema does not allow")]
    RoleNotAllowed,
    #[error("only superusers may use @request and @collection in a filter or a sort")]
    Forbidden,
    #[error("\"{collection}\" has no field \"{name}\"{suggestion}")]
    UnknownField { collection: String, name: String, suggestion: Suggestion, span: Span },
    #[error("there is no collection \"{name}\"{suggestion}")]
    UnknownCollection { name: String, suggestion: Suggestion, span: Span },
    #[error("{value} does not fit {field}, which takes {}", ty.describe())]
    TypeMismatch { value: String, field: String, ty: Box<Type>, span: Span },
    #[error("{message}")]
    Invalid { message: String, span: Span },
    #[error(transparent)]
    Syntax(#[from] SyntaxError),
    /// Another error, with its position in a rule.
    #[error("{cause} at {position}")]
    At { cause: Box<Error>, position: String },
    #[error("no foreign key leads from \"{from}\" to \"{to}\"")]
    NoLink { from: String, to: String },
    #[error("more than one foreign key leads from \"{from}\" to \"{to}\"")]
    AmbiguousLink { from: String, to: String, choices: Vec<Choice> },
    #[error("\"{0}\" is not embedded in this request")]
    NotEmbedded(String),
    #[error("\"{0}\" has many rows for each parent, so it cannot order them")]
    OrderByMany(String),
    #[error("\"{0}\" is an embed, which can only be tested with is.null")]
    EmbedTest(String),
    #[error("\"{0}\" is spread over many rows, so it cannot aggregate")]
    SpreadAggregate(String),
    #[error("patterns are for text, and \"{0}\" is not")]
    NotText(String),
    #[error("geometry column is missing")]
    NoGeometry,
    #[error("type \"{0}\" does not exist, or cannot be cast to")]
    UnknownType(String),
    /// The cause is set if the rule no longer fits the schema, and is only for the log.
    #[error("the rule of the function \"{function}\" does not allow this call")]
    Uncallable { function: String, cause: Option<Box<Error>> },
    #[error("no function \"{function}\" takes the arguments ({arguments})")]
    NoOverload { function: String, arguments: String, signatures: Vec<String> },
    #[error("more than one function \"{function}\" takes these arguments")]
    AmbiguousCall { function: String, signatures: Vec<String> },
    #[error("the function \"{0}\" writes, so it must be volatile and be called with POST")]
    WritingCall(String),
    #[error("\"{0}\" is filled by the database, and cannot be written")]
    Generated(String),
    #[error("\"{0}\" says whose row this is, and cannot be set to anything else")]
    Stamped(String),
    #[error("\"{0}\" is a view or is common to all tenants, and cannot be written")]
    ReadOnly(String),
    #[error("the request is too complex: it may use at most {limit} {what}")]
    TooComplex { what: &'static str, limit: usize },
}

/// One of several ways to embed a table.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Choice {
    pub target: String,
    /// The hint that picks this way: a constraint, or a join table.
    pub hint: String,
    /// `many-to-one`, `one-to-many`, `one-to-one` or `many-to-many`.
    pub cardinality: &'static str,
    /// The columns of the parent table, and the columns of the target that they match.
    pub columns: (Vec<Ident>, Vec<Ident>),
}

impl Error {
    pub(super) fn invalid(message: impl Into<String>) -> Self {
        Self::invalid_at(Span::default(), message)
    }

    pub(super) fn invalid_at(span: Span, message: impl Into<String>) -> Self {
        Self::Invalid { message: message.into(), span }
    }

    pub(super) fn locked(collection: &Collection, action: Action) -> Self {
        Self::Locked { collection: collection.name().to_owned(), action }
    }

    /// A read of `collection` that would go round its `hook`.
    pub fn hooked(collection: &Collection, hook: &'static str) -> Self {
        Self::Hooked { collection: collection.name().to_owned(), hook }
    }

    /// Suggests one of the `known` names if it is close to `name`.
    pub(super) fn unknown_field<'n>(
        collection: &Collection,
        name: &str,
        span: Span,
        known: impl IntoIterator<Item = &'n str>,
    ) -> Self {
        let (collection, suggestion) = (collection.name().into(), Suggestion::among(name, known));
        Self::UnknownField { collection, name: shorten(name), suggestion, span }
    }

    pub(super) fn type_mismatch(value: &str, field: &str, ty: &Type, span: Span) -> Self {
        let (value, field) = (format!("\"{}\"", shorten(value)), format!("\"{field}\""));
        Self::TypeMismatch { value, field, ty: Box::new(ty.clone()), span }
    }

    /// Adds the position in `source`, the text that was planned.
    pub(super) fn locate(self, source: &str) -> Self {
        match self.span().filter(|_| !matches!(self, Self::Syntax(_) | Self::At { .. })) {
            Some(span) => Self::At { position: span.describe(source), cause: Box::new(self) },
            None => self,
        }
    }

    /// The position of the error in the rule or filter.
    pub fn span(&self) -> Option<Span> {
        match self {
            Self::UnknownField { span, .. }
            | Self::UnknownCollection { span, .. }
            | Self::TypeMismatch { span, .. }
            | Self::Invalid { span, .. } => Some(*span),
            Self::Syntax(error) => Some(error.span),
            Self::At { cause, .. } => cause.span(),
            _ => None,
        }
    }

    /// Whether a change to the schema, made since the catalog was read, could be the cause.
    pub fn may_be_stale(&self) -> bool {
        matches!(
            self,
            Self::UnknownField { .. }
                | Self::BrokenRule { .. }
                | Self::TypeMismatch { .. }
                | Self::NoLink { .. }
                | Self::UnknownType(_)
                | Self::NoOverload { .. }
                | Self::AmbiguousCall { .. }
                | Self::Generated(_)
        )
    }
}

pub(super) fn shorten(text: &str) -> String {
    match text.char_indices().nth(MAX_QUOTED) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

impl From<BadRow> for Error {
    fn from(error: BadRow) -> Self {
        Self::invalid(error.to_string())
    }
}
