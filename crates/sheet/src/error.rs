//! Why a file cannot be read, and where.

use std::{fmt, io};

use postern_text::password_hash;

const MAX_SHOWN: usize = 60;
/// Enough to tell which scheme a password's hash has, and too little to guess the password from.
const MAX_SHOWN_OF_HASH: usize = 7;

/// A problem with a file. Its message ends with the flag that resolves it, if there is one.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("{0}")]
    File(String),
    #[error("line {line}: {problem}")]
    Line { line: u64, problem: String },
    #[error("line {line}, column {column}: {problem}")]
    Cell { line: u64, column: String, problem: String },
}

impl Error {
    pub(super) fn line(line: u64, problem: impl Into<String>) -> Self {
        Self::Line { line, problem: problem.into() }
    }
}

/// The start of a text from the file, quoted, and with terminal control characters escaped.
pub(super) fn quoted(text: &str) -> impl fmt::Display {
    let most = if password_hash::names_scheme(text) { MAX_SHOWN_OF_HASH } else { MAX_SHOWN };
    let start = &text[..text.floor_char_boundary(most)];
    let more = if start.len() < text.len() { "…" } else { "" };
    fmt::from_fn(move |f| write!(f, "{start:?}{more}"))
}
