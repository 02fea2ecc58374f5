//! The catalog and the callers that the cases run against.

use std::sync::{Arc, LazyLock};

use jiff::Timestamp;
use postern_compiler::plan::{Caller, Privilege, Request};
use postern_model::catalog::managed::{self, Guarantees, StoredCollection};
use postern_model::catalog::{Action, Catalog, CollectionId, Compat, Layout, ManagedSchema, Rule};
use postern_model::definition::Definition;
use postern_query::Object;
use serde_json::{Value, json};

use crate::attached;

static DEFINITIONS: LazyLock<Vec<StoredCollection>> = LazyLock::new(|| {
    let bodies: Vec<Object> = serde_json::from_str(include_str!("space.json")).unwrap();
    let store = |body| StoredCollection {
        definition: Arc::new(Definition::submitted(body, &[]).unwrap()),
        guarantees: Guarantees::default(),
        named: Timestamp::UNIX_EPOCH,
    };
    bodies.iter().map(store).collect()
});

/// The catalog of `space.json`, in which `rule`, if given, replaces the rule for `action`.
pub(crate) fn catalog(collection: &str, action: Action, rule: Option<&str>) -> Catalog {
    catalog_in(Layout::Schema, collection, action, rule)
}

pub(crate) fn catalog_in(
    layout: Layout,
    collection: &str,
    action: Action,
    rule: Option<&str>,
) -> Catalog {
    let schema = ManagedSchema { layout, ..ManagedSchema::of_space("app") };
    let mut collections = managed::collections(&DEFINITIONS, &schema);
    collections.extend([attached::people(), attached::leads()]);
    if rule.is_some() {
        let collection = collections.iter_mut().find(|it| it.name() == collection).unwrap();
        collection.rules.set(action, Rule::new(rule));
    }
    Catalog::new(Compat::Standard, collections).with_routines(attached::routines())
}

/// A request from each kind of caller, all made at the same fixed time.
pub(crate) fn requests() -> [(&'static str, Request); 3] {
    let user = Caller {
        id: Some("u1".to_owned()),
        collection: Some(CollectionId::new("users")),
        claims: object(&json!({"id": "u1", "role": "editor"})),
        ..Caller::of(Privilege::User)
    };
    let now: Timestamp = "2025-06-01T12:00:00Z".parse().unwrap();
    [("guest", Caller::default()), ("user", user), ("superuser", Caller::of(Privilege::Superuser))]
        .map(|(name, caller)| (name, Request { now: now.into(), ..Request::new(caller) }))
}

pub(crate) fn object(json: &Value) -> Object {
    json.as_object().unwrap().clone()
}
