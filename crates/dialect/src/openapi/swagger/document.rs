//! The whole document, and the parts of it that every schema has.

use postern_engine::api::plan::{self, Request};
use postern_engine::store::SchemaDetails;
use postern_model::catalog::{Catalog, Routine};
use postern_query::Object;
use serde_json::{Value, json};

use super::function;
use super::table::Table;
use super::value::{ROW_TYPES, split_comment};
use crate::openapi::visible::VisibleCollection;

/// The tables and functions of one schema that the caller may use.
pub(super) struct Profile<'a> {
    catalog: &'a Catalog,
    pub tables: Vec<VisibleCollection<'a>>,
    pub routines: Vec<&'a Routine>,
}

impl<'a> Profile<'a> {
    pub(super) fn visible(catalog: &'a Catalog, request: &'a Request, db: &str) -> Self {
        let tables = catalog.collections().iter().filter(|it| it.db == db);
        let is_callable = |routine: &&Routine| {
            plan::admit_call(request, routine).is_ok()
                && request.caller.is_granted(routine.grants.as_ref())
        };
        Self {
            catalog,
            tables: tables.filter_map(|it| VisibleCollection::open(catalog, request, it)).collect(),
            routines: catalog.routines().filter(|it| it.db == db).filter(is_callable).collect(),
        }
    }

    /// It names no host, so a tool uses the one that it got the document from.
    pub(super) fn document(&self, details: &SchemaDetails, base_path: &str) -> Value {
        let (mut definitions, mut parameters) = (Object::new(), common_parameters());
        let mut paths = Object::from_iter([("/".to_owned(), root_path())]);
        for visible in &self.tables {
            let Some(details) = details.table(visible.collection) else { continue };
            let table = Table { catalog: self.catalog, visible, details, others: &self.tables };
            let name = visible.collection.name();
            paths.insert(format!("/{name}"), table.path());
            definitions.insert(name.to_owned(), table.definition());
            parameters.extend(table.parameters());
        }
        for routine in &self.routines {
            let path = function::path(routine, details);
            paths.extend(path.map(|path| (format!("/rpc/{}", routine.name()), path)));
        }
        let (title, description) = split_comment(details.comment.as_deref());
        json!({
            "swagger": "2.0",
            "info": {
                "title": title.unwrap_or("PostgREST API"),
                "description": description.unwrap_or("The tables and functions that you may use"),
                "version": env!("CARGO_PKG_VERSION"),
            },
            "basePath": base_path,
            "consumes": ["application/json", "text/csv"],
            "produces": ROW_TYPES,
            "paths": paths,
            "definitions": definitions,
            "parameters": parameters,
            "externalDocs": {
                "description": "PostgREST's reference",
                "url": "https://postgrest.org/en/latest/references/api.html",
            },
        })
    }
}

fn root_path() -> Value {
    json!({"get": {
        "tags": ["Introspection"],
        "summary": "This document",
        "produces": ["application/openapi+json", "application/json"],
        "responses": {"200": {"description": "OK"}},
    }})
}

/// The parameters that operations refer to by these keys.
fn common_parameters() -> Object {
    const RETURN: [&str; 3] = ["return=representation", "return=minimal", "return=headers-only"];
    const RESOLUTION: [&str; 2] = ["resolution=ignore-duplicates", "resolution=merge-duplicates"];
    const COUNT: [&str; 3] = ["count=exact", "count=planned", "count=estimated"];
    let post = [RETURN.as_slice(), &RESOLUTION].concat();
    let parameters: [(_, _, _, _, &[&str]); 11] = [
        ("select", "select", "query", "The columns and embeds to return", &[]),
        ("order", "order", "query", "The columns to sort by", &[]),
        ("offset", "offset", "query", "How many rows to skip", &[]),
        ("limit", "limit", "query", "The most rows to return", &[]),
        ("on_conflict", "on_conflict", "query", "The unique columns of an upsert", &[]),
        ("range", "Range", "header", "The positions of the first and the last row", &[]),
        ("rangeUnit", "Range-Unit", "header", "What a range counts", &["items"]),
        ("preferParams", "Prefer", "header", "Preferences for the call", &[]),
        ("preferReturn", "Prefer", "header", "What to return", &RETURN),
        ("preferCount", "Prefer", "header", "How to count the rows", &COUNT),
        ("preferPost", "Prefer", "header", "What to return, and what to do with duplicates", &post),
    ];
    let described = parameters.into_iter().map(|(key, name, place, description, choices)| {
        let mut parameter = json!({
            "name": name, "in": place, "description": description, "required": false, "type": "string",
        });
        if !choices.is_empty() {
            parameter["enum"] = choices.into();
        }
        (key.to_owned(), parameter)
    });
    described.collect()
}
