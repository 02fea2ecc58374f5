//! A field of a managed collection, and its JSON.

use serde::{Deserialize, Serialize, Serializer};
use serde_json::{Map, Value};

use super::{
    Autofill, Fault, Faults, FieldRuleTexts,
    json::{object, read},
    options,
};

#[derive(Debug, Clone, PartialEq)]
#[expect(clippy::struct_excessive_bools, reason = "they are independent options")]
pub struct Field {
    /// Stays the same through a rename.
    pub id: String,
    pub name: String,
    pub kind: FieldKind,
    /// Whether the type's zero value is refused.
    pub required: bool,
    /// Whether only superusers and rules can see the field.
    pub hidden: bool,
    /// Whether the field can be neither renamed nor removed.
    pub system: bool,
    /// Whether an admin interface uses the field as the record's label.
    pub presentable: bool,
    pub help: String,
    pub rules: FieldRuleTexts,
    pub autofill: Autofill,
}

#[derive(Debug, Clone, PartialEq)]
pub enum FieldKind {
    Text(options::Text),
    Editor(options::Editor),
    Number(options::Number),
    Decimal(options::Decimal),
    Bool,
    Email(options::Domains),
    Url(options::Domains),
    Date(options::Date),
    Autodate(options::Autodate),
    Select(options::Select),
    Relation(options::Relation),
    File(options::File),
    Json(options::Json),
    GeoPoint,
    Password(options::Password),
    Vector(options::Vector),
}

/// The keys that fields of every type have.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
#[expect(clippy::struct_excessive_bools, reason = "they are independent options")]
struct Common {
    id: String,
    name: String,
    r#type: String,
    required: bool,
    hidden: bool,
    system: bool,
    presentable: bool,
    help: String,
}

impl Field {
    /// An optional, visible field, with the id that PocketBase would give it.
    pub fn new(name: &str, kind: FieldKind) -> Self {
        Self {
            id: super::id::derived_id(kind.name(), name),
            name: name.to_owned(),
            kind,
            required: false,
            hidden: false,
            system: false,
            presentable: false,
            help: String::new(),
            rules: FieldRuleTexts::default(),
            autofill: Autofill::default(),
        }
    }

    /// How many values a select, relation or file may hold; one for any other type.
    pub fn max_select(&self) -> u64 {
        match &self.kind {
            FieldKind::Select(options::Select { max_select, .. })
            | FieldKind::Relation(options::Relation { max_select, .. })
            | FieldKind::File(options::File { max_select, .. }) => (*max_select).max(1),
            _ => 1,
        }
    }

    /// Whether the field is a select, a relation or a file, which hold one or many items.
    pub fn is_choice(&self) -> bool {
        matches!(self.kind, FieldKind::Select(_) | FieldKind::Relation(_) | FieldKind::File(_))
    }

    pub fn is_multiple(&self) -> bool {
        self.max_select() > 1
    }

    pub fn relation(&self) -> Option<&options::Relation> {
        match &self.kind {
            FieldKind::Relation(relation) => Some(relation),
            _ => None,
        }
    }

    /// The length of a vector field's values.
    pub fn dimensions(&self) -> Option<u32> {
        match &self.kind {
            FieldKind::Vector(vector) => Some(vector.dimensions),
            _ => None,
        }
    }

    pub fn file(&self) -> Option<&options::File> {
        match &self.kind {
            FieldKind::File(file) => Some(file),
            _ => None,
        }
    }

    pub(super) fn from_json(json: &Map<String, Value>) -> Result<Self, Faults> {
        let Common { id, name, r#type, required, hidden, system, presentable, help } = read(json)?;
        let kind = FieldKind::from_json(&r#type, json)?;
        let (rules, autofill) = (read(json)?, read(json)?);
        Ok(Self { id, name, kind, required, hidden, system, presentable, help, rules, autofill })
    }

    pub fn to_json(&self) -> Map<String, Value> {
        let Self { id, name, kind, required, hidden, system, presentable, help, rules, autofill } =
            self.clone();
        let r#type = kind.name().to_owned();
        let mut json =
            object(&Common { id, name, r#type, required, hidden, system, presentable, help });
        json.extend(kind.to_json());
        json.extend(object(&rules));
        json.extend(object(&autofill));
        json
    }
}

impl Serialize for Field {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        self.to_json().serialize(to)
    }
}

impl FieldKind {
    /// The value of the JSON key `type`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Text(_) => "text",
            Self::Editor(_) => "editor",
            Self::Number(_) => "number",
            Self::Decimal(_) => "decimal",
            Self::Bool => "bool",
            Self::Email(_) => "email",
            Self::Url(_) => "url",
            Self::Date(_) => "date",
            Self::Autodate(_) => "autodate",
            Self::Select(_) => "select",
            Self::Relation(_) => "relation",
            Self::File(_) => "file",
            Self::Json(_) => "json",
            Self::GeoPoint => "geoPoint",
            Self::Password(_) => "password",
            Self::Vector(_) => "vector",
        }
    }

    fn from_json(name: &str, json: &Map<String, Value>) -> Result<Self, Faults> {
        match name {
            "text" => read(json).map(Self::Text),
            "editor" => read(json).map(Self::Editor),
            "number" => read(json).map(Self::Number),
            "decimal" => read(json).map(Self::Decimal),
            "bool" => Ok(Self::Bool),
            "email" => read(json).map(Self::Email),
            "url" => read(json).map(Self::Url),
            "date" => read(json).map(Self::Date),
            "autodate" => read(json).map(Self::Autodate),
            "select" => read(json).map(Self::Select),
            "relation" => read(json).map(Self::Relation),
            "file" => read(json).map(Self::File),
            "json" => read(json).map(Self::Json),
            "geoPoint" => Ok(Self::GeoPoint),
            "password" => read(json).map(Self::Password),
            "vector" => read(json).map(Self::Vector),
            _ => {
                let message = "Use one of text, editor, number, decimal, bool, email, url, date, \
                    autodate, select, relation, file, json, geoPoint, password and vector.";
                Err(Faults::one("type", Fault::new("validation_in_invalid", message)))
            }
        }
    }

    fn to_json(&self) -> Map<String, Value> {
        match self {
            Self::Bool | Self::GeoPoint => Map::new(),
            Self::Text(options) => object(options),
            Self::Editor(options) => object(options),
            Self::Number(options) => object(options),
            Self::Decimal(options) => object(options),
            Self::Email(options) | Self::Url(options) => object(options),
            Self::Date(options) => object(options),
            Self::Autodate(options) => object(options),
            Self::Select(options) => object(options),
            Self::Relation(options) => object(options),
            Self::File(options) => object(options),
            Self::Json(options) => object(options),
            Self::Password(options) => object(options),
            Self::Vector(options) => object(options),
        }
    }
}
