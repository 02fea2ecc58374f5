//! The options of `EXPLAIN`.

use std::fmt;

/// The default gives the plain text of a plan, and does not run the statement.
#[derive(Debug, Clone, Default)]
pub struct ExplainOptions {
    is_json: bool,
    flags: Vec<&'static str>,
}

impl ExplainOptions {
    const FLAGS: [&str; 5] = ["analyze", "verbose", "settings", "buffers", "wal"];

    /// A name that is not one of the known flags is left out.
    pub fn new(is_json: bool, names: &[&str]) -> Self {
        Self { is_json, flags: Self::FLAGS.into_iter().filter(|it| names.contains(it)).collect() }
    }

    pub fn is_json(&self) -> bool {
        self.is_json
    }

    pub fn flags(&self) -> &[&'static str] {
        &self.flags
    }
}

/// The list that goes in the parentheses after `EXPLAIN`.
impl fmt::Display for ExplainOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_json { "FORMAT JSON" } else { "FORMAT TEXT" })?;
        self.flags.iter().try_for_each(|flag| write!(f, ", {flag}"))
    }
}
