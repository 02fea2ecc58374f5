//! Four related tables, as managed collections or as SQL.

use serde_json::{Value, json};

use self::Kind::{Bool, Date, Id, Json, List, Many, Number, One, Text};

pub const TEAMS: &str = "teams";
pub const PEOPLE: &str = "people";
pub const POSTS: &str = "posts";
pub const NOTES: &str = "notes";

/// Each refers only to itself and to those before it.
pub const TABLES: [&str; 4] = [TEAMS, PEOPLE, POSTS, NOTES];

/// The options of every list.
pub const TAGS: &[&str] = &["ash", "elm", "oak", "ashen"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Storage {
    /// What is unset holds its zero value, and `people` can sign in.
    Managed,
    /// Managed, in tables that also hold another space's rows with the same ids.
    Pooled,
    /// Every column but the id may be NULL.
    Attached,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Id,
    Text,
    Number,
    Bool,
    Date,
    List,
    Json,
    One(&'static str),
    Many(&'static str),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Field {
    pub table: &'static str,
    pub name: &'static str,
    pub kind: Kind,
}

/// For superusers and rules alone.
pub const SECRET: &str = "secret";

const COMMON: [(&str, Kind); 4] = [("id", Id), ("name", Text), ("score", Number), (SECRET, Text)];

const OWN: &[(&str, &str, Kind)] = &[
    (TEAMS, "parent", One(TEAMS)),
    (PEOPLE, "tags", List),
    (PEOPLE, "team", One(TEAMS)),
    (POSTS, "done", Bool),
    (POSTS, "due", Date),
    (POSTS, "tags", List),
    (POSTS, "meta", Json),
    (POSTS, "author", One(PEOPLE)),
    (POSTS, "team", One(TEAMS)),
    (POSTS, "readers", Many(PEOPLE)),
    (NOTES, "due", Date),
    (NOTES, "post", One(POSTS)),
    (NOTES, "author", One(PEOPLE)),
];

/// A step along a relation field: from its table, or back to it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Hop {
    Forward(Field),
    Back(Field),
}

impl Field {
    pub fn target(self) -> Option<&'static str> {
        match self.kind {
            One(table) | Many(table) => Some(table),
            _ => None,
        }
    }

    pub fn is_list(self) -> bool {
        matches!(self.kind, List | Many(_))
    }

    fn definition(self) -> Option<Value> {
        let relation = |table, most| json!({"type": "relation", "collectionId": collection_id(table), "maxSelect": most});
        let mut field = match self.kind {
            Id => return None,
            Text => json!({"type": "text", "hidden": self.name == SECRET}),
            Number => json!({"type": "number"}),
            Bool => json!({"type": "bool"}),
            Date => json!({"type": "date"}),
            List => json!({"type": "select", "values": TAGS, "maxSelect": TAGS.len()}),
            Json => json!({"type": "json"}),
            One(table) => relation(table, 1),
            Many(table) => relation(table, 9),
        };
        field["name"] = self.name.into();
        Some(field)
    }

    fn column(self) -> String {
        let ty = match self.kind {
            Id => "text PRIMARY KEY",
            Text => r#"text COLLATE "C""#,
            Number => "numeric",
            Bool => "bool",
            Date => "timestamptz",
            List | Many(_) => r#"text[] COLLATE "C""#,
            Json => "jsonb",
            One(table) => &format!("text REFERENCES {table} ON DELETE SET NULL"),
        };
        format!("{} {ty}", self.name)
    }
}

impl Hop {
    pub fn name(self) -> String {
        match self {
            Self::Forward(field) => field.name.to_owned(),
            Self::Back(field) => format!("{}_via_{}", field.table, field.name),
        }
    }

    pub fn target(self) -> &'static str {
        match self {
            Self::Forward(field) => field.target().unwrap(),
            Self::Back(field) => field.table,
        }
    }

    pub fn is_many(self) -> bool {
        !matches!(self, Self::Forward(Field { kind: One(_), .. }))
    }
}

impl Storage {
    pub fn is_managed(self) -> bool {
        self != Self::Attached
    }

    pub fn fields(self, table: &'static str) -> Vec<Field> {
        let own = OWN.iter().filter(|it| it.0 == table).map(|it| (it.1, it.2));
        let fields = COMMON.into_iter().chain(own).map(|(name, kind)| Field { table, name, kind });
        // An array cannot be a foreign key.
        fields.filter(|it| self.is_managed() || !matches!(it.kind, Many(_))).collect()
    }

    pub fn hops(self, table: &'static str) -> Vec<Hop> {
        let relations = TABLES.into_iter().flat_map(|it| self.fields(it));
        let hops = relations.filter(|it| it.target().is_some()).flat_map(|field| {
            let forward = (field.table == table).then_some(Hop::Forward(field));
            forward.into_iter().chain((field.target() == Some(table)).then_some(Hop::Back(field)))
        });
        hops.collect()
    }

    /// What a field holds when nothing is written to it.
    pub fn unset(self, field: Field) -> Value {
        match field.kind {
            _ if self == Self::Attached => Value::Null,
            Id | Text | Date | One(_) => json!(""),
            Number => json!(0),
            Bool => json!(false),
            List | Many(_) => json!([]),
            Json => Value::Null,
        }
    }
}

fn collection_id(table: &str) -> String {
    format!("c_{table}")
}

/// The body of an import, with every rule public.
pub fn collections() -> Value {
    let collection = |table| {
        let fields = Storage::Managed.fields(table).into_iter().filter_map(Field::definition);
        json!({
            "id": collection_id(table), "name": table, "fields": fields.collect::<Value>(),
            "type": if table == PEOPLE { "auth" } else { "base" },
            "listRule": "", "viewRule": "", "createRule": "", "updateRule": "", "deleteRule": "",
        })
    };
    json!({"collections": TABLES.map(collection)})
}

pub fn sql() -> String {
    let create = |table| {
        let columns = Storage::Attached.fields(table).into_iter().map(Field::column);
        format!("CREATE TABLE {table} ({});", columns.collect::<Vec<_>>().join(", "))
    };
    TABLES.map(create).concat()
}
