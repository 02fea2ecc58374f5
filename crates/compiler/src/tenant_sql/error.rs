//! Why a tenant's SQL is refused.

use std::fmt::Display;

/// The most characters of the tenant's own text that a message repeats.
const EXCERPT_CHARS: usize = 60;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the SQL is longer than {0} bytes")]
    TooLong(usize),
    #[error("the SQL is too complex: {0}")]
    TooComplex(&'static str),
    #[error("the SQL does not parse: {0}")]
    Syntax(String),
    #[error("expected exactly one {0} statement")]
    WrongStatement(&'static str),
    #[error("{0} is not allowed")]
    NotAllowed(String),
    #[error("there is no collection \"{0}\" in this space")]
    UnknownCollection(String),
    #[error("there is no field \"{0}\"")]
    UnknownField(String),
    #[error("\"{0}\" could mean more than one field: put a collection's name or alias before it")]
    Ambiguous(String),
    #[error("the field \"{0}\" is a secret, which SQL may not read")]
    Secret(String),
    #[error("SQL cannot write \"{0}\": {1}")]
    Unwritable(String, &'static str),
    #[error("the parameter {0} {1}")]
    Parameter(String, &'static str),
    #[error("{function}() {problem}")]
    Arguments { function: String, problem: &'static str },
    #[error("{from} cannot be used as {to}")]
    Mismatch { from: &'static str, to: &'static str },
    #[error("{0}")]
    Shape(&'static str),
    #[error(
        "the column {0} needs a name of up to 63 letters, digits and \"_\": give it one with AS"
    )]
    Unnamed(usize),
    #[error("the name \"{0}\" is used twice")]
    Duplicate(String),
}

impl Error {
    /// Refuses a construct of some `kind`, quoting how it starts.
    pub(super) fn refused(kind: &str, text: &impl Display) -> Self {
        Self::NotAllowed(format!("the {kind} `{}`", excerpt(text)))
    }

    /// Refuses the first of the named clauses that is present.
    pub(super) fn unless_absent(clauses: &[(bool, &str)]) -> Result<(), Self> {
        match clauses.iter().find(|(present, _)| *present) {
            Some((_, name)) => Err(Self::NotAllowed((*name).to_owned())),
            None => Ok(()),
        }
    }
}

pub(super) fn excerpt(text: &impl Display) -> String {
    let text = text.to_string();
    match text.char_indices().nth(EXCERPT_CHARS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}
