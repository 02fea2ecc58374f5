//! The values that a write gives one row.

use postern_text::input::json::Document;
use serde_json::Value;

pub type Object = serde_json::Map<String, Value>;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Row {
    /// What is written, by column.
    pub values: Object,
    /// More that is written, by column: large JSON values that no rule reads, which stay text.
    pub documents: Vec<(String, Document)>,
    /// Columns that an update puts back to their default.
    pub defaults: Vec<String>,
    /// Columns of `values` that only a new row gets. An upsert that merges leaves them alone.
    pub initial: Vec<String>,
    /// What `@request.body` reads, if that differs from `values`. It lacks the values that the
    /// gateway filled in, and includes keys that name no field.
    pub body: Option<Object>,
    /// For an upsert that merges, if the gateway treats that unlike an insert: further values to
    /// write, and then what `@request.body` reads.
    pub on_merge: Option<Box<(Object, Object)>>,
}

impl Row {
    pub fn body(&self) -> &Object {
        self.body.as_ref().unwrap_or(&self.values)
    }

    /// The keys of the values and of the documents.
    pub fn keys(&self) -> impl Iterator<Item = &String> {
        self.values.keys().chain(self.documents.iter().map(|(key, _)| key))
    }

    pub fn has(&self, key: &str) -> bool {
        self.values.contains_key(key) || self.documents.iter().any(|(other, _)| other == key)
    }

    /// Sets a value, replacing whatever `key` had.
    pub fn set(&mut self, key: String, value: Value) {
        self.documents.retain(|(other, _)| *other != key);
        self.values.insert(key, value);
    }

    /// Sets a document, replacing whatever `key` had.
    pub fn set_document(&mut self, key: String, document: Document) {
        self.documents.retain(|(other, _)| *other != key);
        self.values.swap_remove(&key);
        self.documents.push((key, document));
    }
}

impl From<Object> for Row {
    fn from(values: Object) -> Self {
        Self { values, ..Self::default() }
    }
}
