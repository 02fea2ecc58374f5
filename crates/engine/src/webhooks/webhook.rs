//! A webhook as it is stored, and as it is shown.

use std::fmt;
use std::sync::Arc;

use postern_control::tenant::Space;
use postern_crypto::{LOWER_ALPHANUMERIC, random_text};
use postern_model::catalog::{Catalog, Collection, Ident};
use postern_model::definition::date;
use serde::{Deserialize, Serialize};

const ID_LENGTH: usize = 15;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct WebhookId(String);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Event {
    Create,
    Update,
    Delete,
}

/// The table of a collection that a webhook follows.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
pub(crate) struct FollowedTable {
    pub schema: Ident,
    /// A managed collection's id, which survives a rename, or an attached table's name.
    pub key: String,
}

/// The URL may hold a token, so this does not implement `Debug`.
#[derive(Serialize, Deserialize)]
#[serde(rename_all(serialize = "camelCase"))]
pub(crate) struct Webhook {
    pub id: WebhookId,
    pub url: String,
    #[serde(skip_serializing)]
    pub tables: Vec<FollowedTable>,
    pub events: Vec<Event>,
    pub filter: String,
    pub enabled: bool,
    /// Set if it was not a superuser who disabled the webhook.
    pub disabled_reason: Option<String>,
    created: String,
    updated: String,
}

/// A webhook as a superuser sees it.
#[derive(Serialize)]
pub struct ShownWebhook {
    #[serde(flatten)]
    webhook: Webhook,
    collections: Vec<String>,
    /// Set only in the reply that first tells the secret.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) secret: Option<String>,
}

impl WebhookId {
    /// PostgreSQL takes no NUL, and an id that has one names no webhook anyway.
    pub fn new(id: &str) -> Self {
        Self(id.replace('\0', " "))
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for WebhookId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Event {
    pub(super) const ALL: [Self; 3] = [Self::Create, Self::Update, Self::Delete];

    pub(super) fn as_str(self) -> &'static str {
        match self {
            Self::Create => "create",
            Self::Update => "update",
            Self::Delete => "delete",
        }
    }
}

impl FollowedTable {
    pub(super) fn of(collection: &Collection) -> Self {
        Self { schema: collection.table.schema.clone(), key: key_of(collection).to_owned() }
    }

    /// The collection, unless it has been deleted or is no longer attached.
    pub(crate) fn find<'a>(&self, catalog: &'a Catalog) -> Option<&'a Arc<Collection>> {
        let mut all = catalog.collections().iter();
        all.find(|it| it.table.schema == self.schema && key_of(it) == self.key)
    }

    /// Whether this is a managed collection that a restore has taken away.
    fn is_removed(&self, space: &Space, catalog: &Catalog) -> bool {
        self.schema == space.schema().name && self.find(catalog).is_none()
    }

    pub(super) fn name(&self, catalog: &Catalog) -> String {
        self.find(catalog).map_or_else(|| self.key.clone(), |it| catalog.name_of(it))
    }
}

fn key_of(collection: &Collection) -> &str {
    if collection.is_managed() { collection.id.as_str() } else { collection.name() }
}

impl Webhook {
    pub(super) fn follows_project(&self, catalog: &Catalog) -> bool {
        self.tables.iter().filter_map(|table| table.find(catalog)).any(|it| it.scope().is_project())
    }

    /// A new webhook, which has yet to get its URL and its collections.
    pub(super) fn blank() -> Self {
        Self {
            id: WebhookId(random_text(LOWER_ALPHANUMERIC, ID_LENGTH)),
            url: String::new(),
            tables: Vec::new(),
            events: Event::ALL.into(),
            filter: String::new(),
            enabled: true,
            disabled_reason: None,
            created: String::new(),
            updated: String::new(),
        }
    }

    pub(super) fn shown(mut self, space: &Space, catalog: &Catalog) -> ShownWebhook {
        for time in [&mut self.created, &mut self.updated] {
            *time = date::parse(time).map(date::format).unwrap_or_default();
        }
        let tables = self.tables.iter().filter(|table| !table.is_removed(space, catalog));
        let collections = tables.map(|table| table.name(catalog)).collect();
        ShownWebhook { webhook: self, collections, secret: None }
    }
}
