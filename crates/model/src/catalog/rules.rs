//! The rules of a collection, parsed once.

use std::sync::Arc;

use postern_query::{Expr, Root, SyntaxError};

use crate::definition::FieldRuleTexts;

/// What a rule guards.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Action {
    List,
    View,
    Create,
    Update,
    Delete,
    /// Signing in as a record of an auth collection.
    Auth,
    /// Changing another's auth record without their password.
    Manage,
    /// Requiring a second factor when a record signs in.
    Mfa,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum Rule {
    /// For superusers alone.
    #[default]
    Locked,
    Public,
    /// A condition. Text that does not parse is kept so that it can be shown, and refuses everyone.
    When {
        source: Arc<str>,
        expr: Arc<Result<Expr, SyntaxError>>,
    },
}

/// A rule for each action; all locked by default.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Rules([Rule; Action::ALL.len()]);

/// Who may read a field, and who may send it. Both are public unless they are set.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct FieldRules {
    pub read: Rule,
    pub write: Rule,
}

impl Default for FieldRules {
    fn default() -> Self {
        Self { read: Rule::Public, write: Rule::Public }
    }
}

impl From<&FieldRuleTexts> for FieldRules {
    fn from(texts: &FieldRuleTexts) -> Self {
        Self { read: Rule::new(texts.read.as_deref()), write: Rule::new(texts.write.as_deref()) }
    }
}

impl FieldRules {
    pub fn texts(&self) -> FieldRuleTexts {
        let [read, write] = [&self.read, &self.write].map(|rule| rule.source().map(str::to_owned));
        FieldRuleTexts { read, write }
    }
}

impl Action {
    /// The actions of every collection.
    pub const BASIC: [Self; 5] = [Self::List, Self::View, Self::Create, Self::Update, Self::Delete];

    pub const ALL: [Self; 8] = [
        Self::List,
        Self::View,
        Self::Create,
        Self::Update,
        Self::Delete,
        Self::Auth,
        Self::Manage,
        Self::Mfa,
    ];

    /// The rule's name in the collections API.
    pub fn key(self) -> &'static str {
        match self {
            Self::List => "listRule",
            Self::View => "viewRule",
            Self::Create => "createRule",
            Self::Update => "updateRule",
            Self::Delete => "deleteRule",
            Self::Auth => "authRule",
            Self::Manage => "manageRule",
            Self::Mfa => "mfa.rule",
        }
    }
}

impl Rule {
    /// `None` is locked, `""` is public, and anything else is an expression.
    pub fn new(source: Option<&str>) -> Self {
        match source {
            None => Self::Locked,
            Some("") => Self::Public,
            Some(text) => {
                Self::When { source: text.into(), expr: postern_query::parse_expr(text).into() }
            }
        }
    }

    /// The rule of an attached table or function until one is set. Under roles it is public, so
    /// that grants and policies decide.
    pub fn unset(grants: Option<&super::Grants>) -> Self {
        if grants.is_some() { Self::Public } else { Self::Locked }
    }

    /// The rule as it was written.
    pub fn source(&self) -> Option<&str> {
        match self {
            Self::Locked => None,
            Self::Public => Some(""),
            Self::When { source, .. } => Some(source),
        }
    }

    /// The rule's expression, if it has one that parses.
    pub fn expr(&self) -> Option<&Expr> {
        let Self::When { expr, .. } = self else { return None };
        expr.as_ref().as_ref().ok()
    }

    /// Whether the rule reads `@request.query.<name>`.
    pub fn reads_parameter(&self, name: &str) -> bool {
        self.expr().into_iter().flat_map(Expr::paths).any(|path| {
            path.root == Root::Query && path.steps.first().is_some_and(|step| step.text == name)
        })
    }
}

impl Rules {
    pub fn get(&self, action: Action) -> &Rule {
        &self.0[action as usize]
    }

    pub fn set(&mut self, action: Action, rule: Rule) {
        self.0[action as usize] = rule;
    }
}
