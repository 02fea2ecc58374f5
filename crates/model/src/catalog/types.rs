//! Column types, as far as the planner tells them apart.

use std::sync::Arc;

use super::{Ident, TableName};

/// A type without its length or precision. A domain is its base type: the table still checks it.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Type {
    pub kind: Kind,
    name: Name,
    is_domain: bool,
    behavior: Option<Arc<Behavior>>,
    /// A collation under which different texts can be equal, as one that ignores case.
    collation: Option<Arc<TableName>>,
    representation: Option<Arc<Representation>>,
}

/// The functions behind a domain's implicit casts. PostgreSQL ignores such casts, and PostgREST
/// uses them to show and read the domain's values.
#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub struct Representation {
    /// Formats a value for a reply.
    pub to_json: Option<TableName>,
    /// Parses a value of a body.
    pub from_json: Option<TableName>,
    /// Parses a value of a filter.
    pub from_text: Option<TableName>,
}

/// How a type differs from the built-in ones, mostly through what its extension defines.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Behavior {
    pub schema: Ident,
    /// The operators and aggregates for this type in its own schema, which no `search_path` need
    /// include.
    pub operations: Vec<String>,
    /// The separator of items in the text format of the type's arrays.
    pub delimiter: char,
    pub json_form: JsonForm,
}

/// What `to_json` makes of a value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum JsonForm {
    Usual,
    /// An object of the pairs of an `hstore`.
    Pairs,
    /// The `GeoJSON` of a `geometry`.
    Shape,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
enum Name {
    BuiltIn(&'static str),
    Qualified(Arc<str>),
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Kind {
    Bool,
    SmallInt,
    Int,
    BigInt,
    Real,
    Double,
    Numeric,
    Text,
    Uuid,
    Date,
    Timestamp,
    TimestampTz,
    Json,
    Jsonb,
    /// An enum, with its labels.
    Enum(Arc<[String]>),
    Array(Arc<Type>),
    /// A composite type, with the names and types of its attributes.
    Composite(Arc<[(String, Type)]>),
    /// Ranges, addresses, intervals and the rest: PostgreSQL alone reads their values.
    Other,
}

impl Type {
    pub const BOOL: Self = Self::built_in("bool", Kind::Bool);
    pub const SMALLINT: Self = Self::built_in("int2", Kind::SmallInt);
    pub const INT: Self = Self::built_in("int4", Kind::Int);
    pub const BIGINT: Self = Self::built_in("int8", Kind::BigInt);
    pub const REAL: Self = Self::built_in("float4", Kind::Real);
    pub const DOUBLE: Self = Self::built_in("float8", Kind::Double);
    pub const NUMERIC: Self = Self::built_in("numeric", Kind::Numeric);
    pub const TEXT: Self = Self::built_in("text", Kind::Text);
    pub const UUID: Self = Self::built_in("uuid", Kind::Uuid);
    pub const DATE: Self = Self::built_in("date", Kind::Date);
    pub const TIMESTAMP: Self = Self::built_in("timestamp", Kind::Timestamp);
    pub const TIMESTAMPTZ: Self = Self::built_in("timestamptz", Kind::TimestampTz);
    pub const JSON: Self = Self::built_in("json", Kind::Json);
    pub const JSONB: Self = Self::built_in("jsonb", Kind::Jsonb);
    pub const TIME: Self = Self::built_in("time", Kind::Other);
    pub const INTERVAL: Self = Self::built_in("interval", Kind::Other);
    pub const TSVECTOR: Self = Self::built_in("tsvector", Kind::Other);
    pub const BYTEA: Self = Self::built_in("bytea", Kind::Other);
    pub const XML: Self = Self::built_in("xml", Kind::Other);
    pub const REGCONFIG: Self = Self::built_in("regconfig", Kind::Other);

    const fn built_in(name: &'static str, kind: Kind) -> Self {
        Self::new(Name::BuiltIn(name), kind)
    }

    const fn new(name: Name, kind: Kind) -> Self {
        Self { kind, name, is_domain: false, behavior: None, collation: None, representation: None }
    }

    /// The type `schema.name`. One of the constants above keeps its own kind.
    pub fn named(schema: &Ident, name: &Ident, kind: Kind) -> Self {
        let known = [
            Self::BOOL,
            Self::SMALLINT,
            Self::INT,
            Self::BIGINT,
            Self::REAL,
            Self::DOUBLE,
            Self::NUMERIC,
            Self::TEXT,
            Self::UUID,
            Self::DATE,
            Self::TIMESTAMP,
            Self::TIMESTAMPTZ,
            Self::JSON,
            Self::JSONB,
            Self::TIME,
            Self::INTERVAL,
            Self::TSVECTOR,
            Self::BYTEA,
            Self::XML,
            Self::built_in("varchar", Kind::Text),
            Self::built_in("bpchar", Kind::Text),
        ];
        known.into_iter().find(|it| schema == "pg_catalog" && name == it.sql()).unwrap_or_else(
            || {
                let name = format!("{}.{}", schema.quoted(), name.quoted());
                Self::new(Name::Qualified(name.into()), kind)
            },
        )
    }

    /// An array of this type.
    pub fn array(&self) -> Self {
        let name = Name::Qualified(format!("{}[]", self.sql()).into());
        Self::new(name, Kind::Array(Arc::new(self.clone())))
    }

    pub fn with_behavior(self, behavior: Behavior) -> Self {
        let is_usual = behavior.operations.is_empty()
            && behavior.delimiter == ','
            && behavior.json_form == JsonForm::Usual;
        Self { behavior: (!is_usual).then(|| behavior.into()), ..self }
    }

    /// This type, in a column that has a nondeterministic collation.
    pub fn with_collation(mut self, collation: &TableName) -> Self {
        if let Kind::Array(item) = &mut self.kind {
            *item = item.as_ref().clone().with_collation(collation).into();
        }
        Self { collation: Some(collation.clone().into()), ..self }
    }

    /// The collation that a value needs in order to compare as its column does.
    pub fn collation(&self) -> Option<&TableName> {
        self.collation.as_deref()
    }

    /// The schema of the type's own operator or aggregate of this name, if it has one.
    pub fn schema_of(&self, operation: &str) -> Option<&Ident> {
        let behavior = self.behavior.as_ref()?;
        behavior.operations.iter().any(|it| it == operation).then_some(&behavior.schema)
    }

    /// Whether generated SQL needs special handling for this type.
    pub fn is_custom(&self) -> bool {
        self.behavior.is_some() || self.holds_shapes()
    }

    /// Whether this is a text type in which different strings can be equal, as in `citext`.
    pub fn is_inexact_text(&self) -> bool {
        self.is_text()
            && (self.schema_of("=").is_some() || self.collation.is_some() || self.sql() == "bpchar")
    }

    /// Whether values have operators only once they are cast to the type that [`sql`](Self::sql)
    /// names. PostgreSQL looks through a domain by itself, but not over an enum or inside an array.
    pub fn needs_cast(&self) -> bool {
        match &self.kind {
            Kind::Enum(_) => self.is_domain,
            Kind::Array(item) => item.is_domain,
            _ => false,
        }
    }

    /// The separator of items in the text format of an array of this type.
    pub fn delimiter(&self) -> char {
        self.behavior.as_ref().map_or(',', |it| it.delimiter)
    }

    pub fn is_hstore(&self) -> bool {
        self.behavior.as_ref().is_some_and(|it| it.json_form == JsonForm::Pairs)
    }

    pub fn is_shape(&self) -> bool {
        self.behavior.as_ref().is_some_and(|it| it.json_form == JsonForm::Shape)
    }

    /// Whether the type is a `geometry`, or contains one.
    pub fn holds_shapes(&self) -> bool {
        match &self.kind {
            Kind::Array(item) => item.holds_shapes(),
            Kind::Composite(attributes) => attributes.iter().any(|(_, ty)| ty.holds_shapes()),
            _ => self.is_shape(),
        }
    }

    /// Whether replies show its values as arrays or objects, though it is not JSON itself.
    pub fn is_structured(&self) -> bool {
        self.item().is_some() || self.is_composite() || self.is_hstore() || self.is_shape()
    }

    /// A domain over this type.
    pub fn domain(self) -> Self {
        Self { is_domain: true, representation: None, ..self }
    }

    /// This domain, with the functions of its casts.
    pub fn with_representation(self, representation: Representation) -> Self {
        let has_any = representation != Representation::default();
        Self { representation: has_any.then(|| representation.into()), ..self }
    }

    pub fn representation(&self) -> Option<&Representation> {
        self.representation.as_deref()
    }

    /// Whether values have exactly the type that [`sql`](Self::sql) names.
    pub fn is_plain(&self) -> bool {
        !self.is_domain
    }

    /// This type with a length, as a cast may give it.
    pub fn with_length(self, length: u32) -> Self {
        Self { name: Name::Qualified(format!("{}({length})", self.sql()).into()), ..self }
    }

    /// The name as SQL spells it.
    pub fn sql(&self) -> &str {
        match &self.name {
            Name::BuiltIn(name) => name,
            Name::Qualified(name) => name,
        }
    }

    /// The type of an array's items.
    pub fn item(&self) -> Option<&Self> {
        match &self.kind {
            Kind::Array(item) => Some(item),
            _ => None,
        }
    }

    pub fn is_text(&self) -> bool {
        self.kind == Kind::Text
    }

    /// Text, or something that people write and compare as text.
    pub fn is_label(&self) -> bool {
        matches!(self.kind, Kind::Text | Kind::Uuid | Kind::Enum(_))
    }

    pub fn is_whole(&self) -> bool {
        matches!(self.kind, Kind::SmallInt | Kind::Int | Kind::BigInt)
    }

    pub fn is_number(&self) -> bool {
        self.is_whole() || matches!(self.kind, Kind::Real | Kind::Double | Kind::Numeric)
    }

    pub fn is_composite(&self) -> bool {
        matches!(self.kind, Kind::Composite(_))
    }

    pub fn is_time(&self) -> bool {
        matches!(self.kind, Kind::Date | Kind::Timestamp | Kind::TimestampTz)
    }

    pub fn is_json(&self) -> bool {
        matches!(self.kind, Kind::Json | Kind::Jsonb)
    }

    /// The type in a message for people, which names no schema.
    pub fn describe(&self) -> String {
        match &self.kind {
            Kind::Bool => "true or false".to_owned(),
            Kind::SmallInt | Kind::Int | Kind::BigInt => format!("a whole number ({})", self.sql()),
            Kind::Real | Kind::Double | Kind::Numeric => "a number".to_owned(),
            Kind::Text => "text".to_owned(),
            Kind::Uuid => "a UUID".to_owned(),
            Kind::Date => "a date".to_owned(),
            Kind::Timestamp | Kind::TimestampTz => "a date and time".to_owned(),
            Kind::Json | Kind::Jsonb => "JSON".to_owned(),
            Kind::Enum(labels) => format!("one of {}", labels.join(", ")),
            Kind::Array(item) => format!("a list, each item {}", item.describe()),
            Kind::Composite(attributes) => {
                let names: Vec<_> = attributes.iter().map(|(name, _)| name.as_str()).collect();
                format!("an object with the keys {}", names.join(", "))
            }
            Kind::Other => {
                format!("a value of type {}", self.sql().rsplit('.').next().unwrap_or(""))
            }
        }
    }
}
