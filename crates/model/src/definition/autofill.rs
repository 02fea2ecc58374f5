//! The values that the server gives a field: its `default`, `setOnCreate` and `setOnUpdate`.

use std::sync::Arc;

use postern_query::{Operand, Path, Root, SyntaxError};
use serde::{Deserialize, Serialize};
use serde_json::Value;

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Autofill {
    /// What a new record holds if the field is not sent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub default: Option<Value>,
    #[serde(rename = "setOnCreate", skip_serializing_if = "Formula::is_empty")]
    pub on_create: Formula,
    #[serde(rename = "setOnUpdate", skip_serializing_if = "Formula::is_empty")]
    pub on_update: Formula,
}

/// The kind of write in which a formula sets its field.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SetOn {
    Create,
    Update,
}

/// An operand of the rule language, parsed once. The empty text is no formula.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
pub struct Formula(Option<Arc<(String, Result<Operand, SyntaxError>)>>);

impl Autofill {
    pub(super) const KEYS: [&str; 3] = ["default", SetOn::Create.key(), SetOn::Update.key()];

    /// Whether the field is the server's to set, so that what a client sends for it is ignored.
    pub fn has_formula(&self) -> bool {
        !self.on_create.is_empty() || !self.on_update.is_empty()
    }

    pub fn formula(&self, when: SetOn) -> &Formula {
        match when {
            SetOn::Create => &self.on_create,
            SetOn::Update => &self.on_update,
        }
    }

    pub fn formula_mut(&mut self, when: SetOn) -> &mut Formula {
        match when {
            SetOn::Create => &mut self.on_create,
            SetOn::Update => &mut self.on_update,
        }
    }

    /// The length of the default as JSON.
    pub(super) fn default_bytes(&self) -> usize {
        self.default.as_ref().map_or(0, |value| value.to_string().len())
    }
}

impl SetOn {
    pub const BOTH: [Self; 2] = [Self::Create, Self::Update];

    /// The option's name in the collections API.
    pub const fn key(self) -> &'static str {
        match self {
            Self::Create => "setOnCreate",
            Self::Update => "setOnUpdate",
        }
    }
}

impl Formula {
    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// The formula as it was written.
    pub fn source(&self) -> &str {
        self.0.as_ref().map_or("", |parsed| &parsed.0)
    }

    /// `None` if there is no formula.
    pub fn operand(&self) -> Option<Result<&Operand, &SyntaxError>> {
        self.0.as_ref().map(|parsed| parsed.1.as_ref())
    }

    /// Every path that the formula reads.
    pub fn paths(&self) -> Vec<&Path> {
        self.operand().and_then(Result::ok).map(Operand::paths).unwrap_or_default()
    }

    /// The keys of `@request.body` that the formula reads.
    pub fn body_keys(&self) -> impl Iterator<Item = &str> {
        let of_body = self.paths().into_iter().filter(|path| path.root == Root::Body);
        of_body.filter_map(|path| path.names().next())
    }
}

impl From<String> for Formula {
    fn from(source: String) -> Self {
        Self((!source.is_empty()).then(|| {
            let operand = postern_query::parse_operand(&source);
            Arc::new((source, operand))
        }))
    }
}

impl From<Formula> for String {
    fn from(formula: Formula) -> Self {
        formula.source().to_owned()
    }
}
