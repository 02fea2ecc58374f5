//! An in-memory space to plan inputs against, and the invariants of every generated statement.

use std::sync::{Arc, LazyLock};

use jiff::Timestamp;
use postern_compiler::plan::{self, Caller, Plan, Privilege, Request};
use postern_compiler::sql::{self, Sql};
use postern_model::catalog::managed::{self, Guarantees, StoredCollection};
use postern_model::catalog::{
    Action, Catalog, Collection, Column, Compat, DeleteAction, ForeignKey, Ident, Kind,
    ManagedSchema, Rule, TableName, Type,
};
use postern_model::definition::Definition;
use postern_query::{Change, Object, Query, Read, Style, Write};
use serde::Deserialize;
use serde_json::{Value, json};

use super::CANARY;

#[derive(Deserialize)]
struct Description {
    collections: Vec<Object>,
    /// The columns of an attached table, with their types.
    items: Object,
}

static DESCRIPTION: LazyLock<Description> =
    LazyLock::new(|| serde_json::from_str(include_str!("space.json")).unwrap());

pub(crate) static DEFINITIONS: LazyLock<Vec<Definition>> = LazyLock::new(|| {
    DESCRIPTION.collections.iter().map(|it| Definition::submitted(it, &[]).unwrap()).collect()
});

pub(crate) static CATALOGS: LazyLock<[Catalog; 2]> =
    LazyLock::new(|| [Compat::Standard, Compat::Pocketbase].map(catalog));

fn catalog(compat: Compat) -> Catalog {
    let store = |definition: &Definition| StoredCollection {
        definition: Arc::new(definition.clone()),
        guarantees: Guarantees::default(),
        named: Timestamp::UNIX_EPOCH,
    };
    let stored: Vec<_> = DEFINITIONS.iter().map(store).collect();
    let mut collections: Vec<_> = managed::collections(&stored, &ManagedSchema::of_space("own"));
    collections.push(items());
    for collection in &mut collections {
        for action in Action::BASIC {
            collection.rules.set(action, Rule::Public);
        }
    }
    Catalog::new(compat, collections)
}

fn items() -> Collection {
    let table = TableName { schema: Ident::new("shop"), name: Ident::new("items") };
    let column = |(name, ty): (&String, &Value)| Column::new(name, type_of(ty.as_str().unwrap()));
    let parent = ForeignKey {
        name: Ident::new("items_parent_fkey"),
        columns: vec![Ident::new("parent")],
        target: table.clone(),
        target_columns: vec![Ident::new("id")],
        is_temporal: false,
        on_delete: DeleteAction::Restrict,
    };
    Collection {
        columns: DESCRIPTION.items.iter().map(column).collect(),
        key: vec![Ident::new("id")],
        foreign_keys: vec![parent],
        ..Collection::outline("shop".to_owned(), table)
    }
}

fn type_of(name: &str) -> Type {
    match name.strip_suffix("[]") {
        Some(item) => type_of(item).array(),
        None => Type::named(&Ident::new("pg_catalog"), &Ident::new(name), Kind::Other),
    }
}

/// A managed collection and an attached table, which share the names of most of their fields.
pub(crate) fn sample_collections(catalog: &Catalog) -> [&Collection; 2] {
    ["posts", "items"].map(|name| catalog.find(name).unwrap().as_ref())
}

pub(crate) fn user() -> Request {
    let claims = json!({"title": CANARY, "views": 3, "tags": ["a", CANARY], "meta": {"a": [1]}});
    let claims = claims.as_object().unwrap().clone();
    let id = Some(CANARY.to_owned());
    Request::new(Caller { id, claims, ..Caller::of(Privilege::User) })
}

/// Plans a client's read, which must not touch a hidden column.
pub(crate) fn read(collection: &Collection, query: &Query) {
    let Some(text) = check_statement(plan::read(&CATALOGS[0], &user(), collection, query)) else {
        return;
    };
    for hidden in ["\"secret\"", "\"password\"", "\"tokenKey\""] {
        assert!(!text.contains(hidden), "a client reads {hidden}: {text}");
    }
}

pub(crate) fn write(collection: &Collection, change: Change, returning: Option<Read>) {
    let write = Write { change, returning, style: Style::Table };
    for step in plan::write(&CATALOGS[0], &user(), collection, &write) {
        check_statement(step.map(|step| step.plan));
    }
}

/// Compiles a plan and returns its SQL, which must contain no input text and use every bind value.
pub(crate) fn check_statement(plan: Result<Plan, plan::Error>) -> Option<String> {
    let Sql { text, binds, .. } = sql::compile(&plan.map_err(|error| error.to_string()).ok()?);
    assert!(!text.contains(CANARY), "the input reaches the SQL: {text}");
    let mut used = vec![false; binds.len()];
    for after in text.split('$').skip(1) {
        let digits = after.split(|c: char| !c.is_ascii_digit()).next().unwrap_or_default();
        if let Ok(number) = digits.parse::<usize>() {
            used[number - 1] = true;
        }
    }
    assert!(!used.contains(&false), "a value is not used: {text}");
    Some(text)
}
