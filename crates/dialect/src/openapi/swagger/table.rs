//! A table or a view: its path, its definition and its parameters.

use postern_engine::store::{ColumnDetails, TableDetails};
use postern_model::catalog::{Action, Catalog, Column, Direction, Kind, Relation};
use postern_query::Object;
use serde_json::{Value, json};

use super::value::{self, reference, without_nulls};
use crate::openapi::visible::VisibleCollection;

pub(super) struct Table<'a> {
    pub catalog: &'a Catalog,
    pub visible: &'a VisibleCollection<'a>,
    pub details: &'a TableDetails,
    /// The tables that a foreign key may be said to lead to.
    pub others: &'a [VisibleCollection<'a>],
}

impl<'a> Table<'a> {
    pub(super) fn path(&self) -> Value {
        let (name, comment) = (self.name(), self.details.comment.as_deref());
        let filters: Vec<_> = self.columns().map(|(column, _)| self.filter_key(column)).collect();
        let filters: Vec<_> = filters.iter().map(String::as_str).collect();
        let body = self.body_key();
        let page = ["select", "order", "range", "rangeUnit", "offset", "limit", "preferCount"];
        let rows = json!({"type": "array", "items": reference("definitions", name)});
        let listed = json!({
            "200": {"description": "OK", "schema": rows}, "206": {"description": "Partial Content"},
        });
        let created = json!({"201": {"description": "Created"}});
        let changed = json!({"204": {"description": "No Content"}});
        let operations: [(_, _, [&[&str]; 2], _); 4] = [
            ("get", Action::List, [&filters, &page], &listed),
            ("post", Action::Create, [&[], &[&body, "select", "preferPost"]], &created),
            ("patch", Action::Update, [&filters, &[&body, "preferReturn"]], &changed),
            ("delete", Action::Delete, [&filters, &["preferReturn"]], &changed),
        ];
        let mut path = Object::new();
        for (method, action, keys, responses) in operations {
            let is_possible = action == Action::List || !self.visible.collection.is_read_only();
            if is_possible && self.details.supports(action) && self.visible.may(action) {
                let keys = keys.into_iter().flatten();
                let parameters: Vec<_> = keys.map(|key| reference("parameters", key)).collect();
                path.insert(method.into(), value::operation(name, comment, &parameters, responses));
            }
        }
        path.into()
    }

    pub(super) fn definition(&self) -> Value {
        let properties = self.columns().map(|it| (it.0.name.as_str(), self.property(it.0, it.1)));
        let required = self.columns().filter(|(column, _)| !column.nullable);
        let required: Vec<_> = required.map(|(column, _)| column.name.as_str()).collect();
        value::object(self.details.comment.as_deref(), &properties.collect(), &required)
    }

    /// The body of a write, and a filter for each column.
    pub(super) fn parameters(&self) -> impl Iterator<Item = (String, Value)> {
        let name = self.name();
        let body = json!({
            "name": name, "in": "body", "description": name, "required": false,
            "schema": reference("definitions", name),
        });
        let filters = self.columns().map(|(column, details)| {
            let filter = json!({
                "name": column.name, "in": "query", "description": details.comment,
                "required": false, "type": "string",
            });
            (self.filter_key(column), without_nulls(filter))
        });
        std::iter::once((self.body_key(), body)).chain(filters)
    }

    fn name(&self) -> &'a str {
        self.visible.collection.name()
    }

    fn body_key(&self) -> String {
        format!("body.{}", self.name())
    }

    fn filter_key(&self, column: &Column) -> String {
        format!("rowFilter.{}.{}", self.name(), column.name.as_str())
    }

    fn columns(&self) -> impl Iterator<Item = (&'a Column, &'a ColumnDetails)> {
        let details = &self.details.columns;
        self.visible
            .visible_columns()
            .filter_map(move |it| Some((it, details.get(it.name.as_str())?)))
    }

    fn property(&self, column: &Column, details: &ColumnDetails) -> Value {
        let mut schema = value::schema(&details.type_name);
        let default = column.default.as_deref();
        schema["default"] = default.and_then(|sql| value::default(sql, &details.type_name)).into();
        schema["description"] = self.description(column, details.comment.as_deref()).into();
        schema["maxLength"] = details.max_length.into();
        if let Kind::Enum(labels) = &column.ty.kind {
            schema["enum"] = labels.iter().cloned().collect();
        }
        without_nulls(schema)
    }

    /// A column's comment, and the notes in which tools find its keys.
    fn description(&self, column: &Column, comment: Option<&str>) -> Option<String> {
        let collection = self.visible.collection;
        let inherited = self.catalog.inherited(collection).into_iter().flat_map(|it| &it.keys);
        let is_key = inherited.chain([&collection.key]).any(|key| key.contains(&column.name));
        let primary = is_key.then(|| "This is a Primary Key.<pk/>".to_owned());
        let foreign = self.foreign_key(column).map(|(table, key)| {
            format!("This is a Foreign Key to `{table}.{key}`.<fk table='{table}' column='{key}'/>")
        });
        let notes: Vec<_> = primary.into_iter().chain(foreign).collect();
        let notes = (!notes.is_empty()).then(|| format!("Note:\n{}", notes.join("\n")));
        let parts: Vec<_> = comment.into_iter().chain(notes.as_deref()).collect();
        (!parts.is_empty()).then(|| parts.join("\n\n"))
    }

    /// The visible table and column that `column` alone refers to. A table goes before its views.
    fn foreign_key(&self, column: &Column) -> Option<(&'a str, &'a str)> {
        let collection = self.visible.collection;
        let inherited = self.catalog.inherited(collection).into_iter().flat_map(|it| &it.relations);
        let is_own = |relation: &&Relation| {
            relation.direction == Direction::Forward
                && !relation.many
                && relation.columns == std::slice::from_ref(&column.name)
        };
        let targets =
            collection.relations.iter().chain(inherited).filter(is_own).filter_map(|it| {
                let target = self.others.iter().find(|other| other.collection.id == it.target)?;
                let key = target.collection.column(it.target_columns.first()?.as_str())?;
                target.may_see(key).then_some((target.collection, key))
            });
        let is_view = |it| self.catalog.inherited(it).is_some_and(|inherited| inherited.is_view);
        let (target, key) = targets.min_by_key(|(target, _)| is_view(*target))?;
        Some((target.name(), key.name.as_str()))
    }
}
