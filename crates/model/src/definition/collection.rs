//! The definition of a managed collection: its type, fields, rules and indexes.

use jiff::Timestamp;

use super::{AuthOptions, Field, FieldKind, Scope, options, system};

/// The auth collection that every space has, whose records bypass its rules.
pub const SUPERUSERS: &str = "_superusers";

/// The collection that every space has for the OAuth2 identities linked to its auth records.
pub const EXTERNAL_AUTHS: &str = "_externalAuths";

/// A managed collection. It serialises as PocketBase's JSON, without its secrets.
#[derive(Debug, Clone, PartialEq)]
pub struct Definition {
    pub id: String,
    pub name: String,
    pub kind: Kind,
    pub scope: Scope,
    /// Whether the collection cannot be deleted, and its name and rules are fixed.
    pub system: bool,
    pub rules: RuleTexts,
    pub fields: Vec<Field>,
    /// `CREATE INDEX` statements, as their author wrote them.
    pub indexes: Vec<String>,
    pub history: History,
    pub created: Option<Timestamp>,
    pub updated: Option<Timestamp>,
}

/// The type of a collection, with what only that type has.
#[derive(Debug, Clone, PartialEq)]
pub enum Kind {
    Base,
    Auth(Box<AuthOptions>),
    View { query: String },
}

/// The five rules as written: `None` is locked, and an empty text is public.
#[derive(Debug, Clone, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub struct RuleTexts {
    #[serde(rename = "listRule")]
    pub list: Option<String>,
    #[serde(rename = "viewRule")]
    pub view: Option<String>,
    #[serde(rename = "createRule")]
    pub create: Option<String>,
    #[serde(rename = "updateRule")]
    pub update: Option<String>,
    #[serde(rename = "deleteRule")]
    pub delete: Option<String>,
}

/// Whether writes are logged, and for how long.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub struct History {
    #[serde(rename = "history_enabled")]
    pub enabled: bool,
    /// Zero keeps entries for ever.
    #[serde(rename = "history_retention_days")]
    pub retention_days: u16,
}

impl Definition {
    pub fn field(&self, name: &str) -> Option<&Field> {
        self.fields.iter().find(|field| field.name == name)
    }

    pub fn field_by_id(&self, id: &str) -> Option<&Field> {
        self.fields.iter().find(|field| field.id == id)
    }

    /// The relation fields, each with its options.
    pub fn relations(&self) -> impl Iterator<Item = (&Field, &options::Relation)> {
        self.fields.iter().filter_map(|field| Some((field, field.relation()?)))
    }

    pub fn auth(&self) -> Option<&AuthOptions> {
        match &self.kind {
            Kind::Auth(options) => Some(options),
            _ => None,
        }
    }

    /// Whether a field holds what only the gateway may read: a password's hash or a token key.
    pub fn is_secret(&self, field: &Field) -> bool {
        matches!(field.kind, FieldKind::Password(_))
            || (self.auth().is_some() && field.name == system::TOKEN_KEY)
    }

    pub fn view_query(&self) -> Option<&str> {
        match &self.kind {
            Kind::View { query } => Some(query),
            _ => None,
        }
    }

    pub fn is_view(&self) -> bool {
        self.view_query().is_some()
    }

    pub fn is_superusers(&self) -> bool {
        self.name == SUPERUSERS
    }
}

impl Kind {
    /// The value of the JSON key `type`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Base => "base",
            Self::Auth(_) => "auth",
            Self::View { .. } => "view",
        }
    }

    /// The type of that name, with its default options.
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "base" => Some(Self::Base),
            "auth" => Some(Self::Auth(Box::default())),
            "view" => Some(Self::View { query: String::new() }),
            _ => None,
        }
    }
}

impl RuleTexts {
    /// Each rule under its JSON key.
    pub fn entries(&self) -> [(&'static str, Option<&str>); 5] {
        [
            ("listRule", self.list.as_deref()),
            ("viewRule", self.view.as_deref()),
            ("createRule", self.create.as_deref()),
            ("updateRule", self.update.as_deref()),
            ("deleteRule", self.delete.as_deref()),
        ]
    }
}
