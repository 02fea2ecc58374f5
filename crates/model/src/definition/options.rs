//! The options of each type of field. A limit of zero stands for the type's default.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Fault, Fixed, Pattern, date};

const DEFAULT_TEXT_LENGTH: u64 = 5000;
const DEFAULT_PASSWORD_LENGTH: u64 = 71;
const MIB: u64 = 1 << 20;

fn or_default(limit: u64, default: u64) -> u64 {
    if limit == 0 { default } else { limit }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Text {
    pub min: u64,
    pub max: u64,
    pub pattern: Pattern,
    /// Generates the value for a new record that has none.
    pub autogenerate_pattern: Pattern,
    pub primary_key: bool,
}

impl Text {
    /// In characters.
    pub fn max_length(&self) -> u64 {
        or_default(self.max, DEFAULT_TEXT_LENGTH)
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Editor {
    pub max_size: u64,
    #[serde(rename = "convertURLs")]
    pub convert_urls: bool,
}

impl Editor {
    pub fn max_bytes(&self) -> u64 {
        or_default(self.max_size, 5 * MIB)
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Number {
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub only_int: bool,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Decimal {
    /// The number of digits after the point.
    pub scale: u32,
    pub min: Option<serde_json::Number>,
    pub max: Option<serde_json::Number>,
}

impl Default for Decimal {
    fn default() -> Self {
        Self { scale: 2, min: None, max: None }
    }
}

impl Decimal {
    pub fn min(&self) -> Result<Option<Fixed>, Fault> {
        self.min.as_ref().map(|min| Fixed::parse(min.as_str(), self.scale)).transpose()
    }

    pub fn max(&self) -> Result<Option<Fixed>, Fault> {
        self.max.as_ref().map(|max| Fixed::parse(max.as_str(), self.scale)).transpose()
    }
}

/// The hosts that an email address or a URL may, or may not, have.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Domains {
    pub only_domains: Vec<String>,
    pub except_domains: Vec<String>,
}

impl Domains {
    pub fn allows(&self, domain: &str) -> bool {
        let listed = |list: &[String]| list.iter().any(|item| item.eq_ignore_ascii_case(domain));
        (self.only_domains.is_empty() || listed(&self.only_domains))
            && !listed(&self.except_domains)
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Date {
    #[serde(with = "date::optional")]
    pub min: Option<Timestamp>,
    #[serde(with = "date::optional")]
    pub max: Option<Timestamp>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Autodate {
    pub on_create: bool,
    pub on_update: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Select {
    pub values: Vec<String>,
    pub max_select: u64,
}

impl Select {
    /// The most characters in a value.
    pub const MAX_LENGTH: usize = 255;

    /// Only the roles of `_members` may list no values.
    pub fn takes_any_text(&self) -> bool {
        self.values.is_empty()
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Relation {
    pub collection_id: String,
    pub min_select: u64,
    pub max_select: u64,
    pub cascade_delete: bool,
    /// Takes precedence if it is set, and `cascade_delete` is then derived from it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub on_delete: Option<OnDelete>,
}

impl Relation {
    /// What the deletion of a related record does. Unsetting is refused where it would leave a
    /// required field empty.
    pub fn action(&self) -> OnDelete {
        let implied = if self.cascade_delete { OnDelete::Cascade } else { OnDelete::SetNull };
        self.on_delete.unwrap_or(implied)
    }
}

/// What happens to a record when one that it points at is deleted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum OnDelete {
    /// The deletion is refused.
    Restrict,
    /// The record is deleted too, once its relation points at no other record.
    Cascade,
    /// The deleted record is removed from the relation.
    SetNull,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct File {
    pub max_select: u64,
    pub max_size: u64,
    pub mime_types: Vec<String>,
    pub thumbs: Vec<String>,
    pub protected: bool,
}

impl File {
    /// The size limit of each file.
    pub fn max_bytes(&self) -> u64 {
        or_default(self.max_size, 5 * MIB)
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Json {
    pub max_size: u64,
}

impl Json {
    pub fn max_bytes(&self) -> u64 {
        or_default(self.max_size, MIB)
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Password {
    pub min: u64,
    pub max: u64,
    pub pattern: Pattern,
    /// PocketBase's bcrypt cost. It is kept for exports, and has no effect on argon2id.
    pub cost: u8,
}

impl Password {
    /// In characters.
    pub fn max_length(&self) -> u64 {
        or_default(self.max, DEFAULT_PASSWORD_LENGTH)
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Vector {
    pub dimensions: u32,
}
