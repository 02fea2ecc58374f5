//! A collection as PocketBase's JSON. An attached table appears with a field for each column.

use postern_model::catalog::{self, Action, Catalog, Collection, Column, Direction, Rules};
use postern_model::definition::{Definition, Field, FieldKind, Kind, RuleTexts, options};
use postern_query::Object;
use serde_json::{Value, json};

/// The collection without its secrets.
pub fn describe(catalog: &Catalog, collection: &Collection) -> Object {
    collection.definition().map_or_else(|| attached(catalog, collection), |it| it.to_json())
}

fn attached(catalog: &Catalog, collection: &Collection) -> Object {
    let has_bare_name = catalog.find(collection.name()).is_some_and(|it| it.id == collection.id);
    let kind = if collection.is_view { Kind::View { query: String::new() } } else { Kind::Base };
    let definition = Definition {
        id: collection.id.to_string(),
        name: if has_bare_name {
            collection.name().to_owned()
        } else {
            collection.qualified_name()
        },
        rules: texts(&collection.rules),
        fields: collection.columns.iter().map(|column| field(collection, column)).collect(),
        created: Some(collection.since),
        updated: Some(collection.since),
        ..Definition::scaffold(kind)
    };
    let mut json = definition.to_json();
    let table = json!({
        "db": collection.db,
        "table": collection.name(),
        "key": collection.key,
        "roles": collection.grants.is_some(),
        "columns": collection.columns.iter().map(column).collect::<Value>(),
        "foreignKeys": foreign_keys(collection),
    });
    json.insert("attached".to_owned(), table);
    json
}

/// What a field's type does not say about its column.
fn column(column: &Column) -> Value {
    json!({
        "name": column.name,
        "type": column.ty.sql(),
        "isText": column.ty.is_text(),
        "nullable": column.nullable,
        "hasDefault": column.default.is_some() || column.is_identity || column.is_tenant_column,
        "generated": column.generated.is_some(),
    })
}

/// The foreign keys that lead to a collection of the space.
fn foreign_keys(collection: &Collection) -> Value {
    let forward = collection.relations.iter().filter(|it| it.direction == Direction::Forward);
    let described = forward.filter_map(|relation| {
        let key = collection.foreign_keys.iter().find(|key| key.name == relation.constraint)?;
        Some(json!({
            "name": relation.name,
            "columns": relation.columns,
            "collectionId": relation.target.as_str(),
            "targetColumns": relation.target_columns,
            "onDelete": key.on_delete,
        }))
    });
    described.collect()
}

fn texts(rules: &Rules) -> RuleTexts {
    let [list, view, create, update, delete] =
        Action::BASIC.map(|action| rules.get(action).source().map(str::to_owned));
    RuleTexts { list, view, create, update, delete }
}

fn field(collection: &Collection, column: &Column) -> Field {
    let columns = std::slice::from_ref(&column.name);
    let mut relations = collection.relations.iter();
    let kind =
        match relations.find(|it| it.direction == Direction::Forward && it.columns == columns) {
            Some(relation) => FieldKind::Relation(options::Relation {
                collection_id: relation.target.to_string(),
                max_select: 1,
                ..options::Relation::default()
            }),
            None => kind(column, collection.key == columns),
        };
    Field {
        required: column.is_required(),
        rules: column.rules.texts(),
        system: collection.key.contains(&column.name),
        ..Field::new(column.name.as_str(), kind)
    }
}

/// The field type that is closest to the column's type.
fn kind(column: &Column, primary_key: bool) -> FieldKind {
    use catalog::Kind::{Array, BigInt, Bool, Composite, Enum, Int, Json, Jsonb, SmallInt};
    match &column.ty.kind {
        Bool => FieldKind::Bool,
        Json | Jsonb | Array(_) | Composite(_) => FieldKind::Json(options::Json::default()),
        Enum(labels) => {
            FieldKind::Select(options::Select { values: labels.to_vec(), max_select: 1 })
        }
        kind if column.ty.is_number() => {
            let only_int = matches!(kind, SmallInt | Int | BigInt);
            FieldKind::Number(options::Number { only_int, ..options::Number::default() })
        }
        _ if column.ty.is_time() => FieldKind::Date(options::Date::default()),
        _ => FieldKind::Text(options::Text { primary_key, ..options::Text::default() }),
    }
}
