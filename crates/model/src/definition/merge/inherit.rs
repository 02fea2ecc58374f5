//! Completes the fields and providers of a submitted collection with what they leave out.

use std::collections::HashSet;

use serde_json::{Map, Value};

use super::Convention;
use super::overlay::is_given;
use crate::definition::id::derived_id;
use crate::definition::json::object;
use crate::definition::{AuthOptions, Definition, Field, OnDelete, options};

type Object = Map<String, Value>;

/// The options that `null` unsets. For any other option but a rule, `null` means "not given".
const NULLABLE: [&str; 7] =
    ["min", "max", "onDelete", "pkce", "default", "setOnCreate", "setOnUpdate"];

/// The options of a field that PocketBase's clients do not know, and so cannot mean to reset.
const NOT_IN_POCKETBASE: [&str; 8] = [
    "readRule",
    "writeRule",
    "onDelete",
    "dimensions",
    "scale",
    "default",
    "setOnCreate",
    "setOnUpdate",
];

/// How a submitted list of fields relates to those that a collection has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FieldList {
    /// The list replaces the old fields. A field with an unknown id is new, even under an old name.
    Exact,
    /// The list replaces the old fields. Its ids may come from another space, so a field with an
    /// unknown id is matched by name.
    Whole,
    /// As `Whole`, but the fields that it leaves out stay.
    Partial,
}

/// The body of a new collection, with an id for each field. `blank` has the system fields.
pub(super) fn for_new(body: &Object, blank: &Definition, convention: Convention) -> Object {
    let mut body = body.clone();
    identify_fields(&mut body, blank, FieldList::Whole);
    for field in objects(body.get_mut("fields")) {
        add_defaults(field, convention);
    }
    body
}

/// The body of a change to `old`, with an id for each field, and with the keys that are to stay.
pub(super) fn for_change(
    body: &Object,
    old: &Definition,
    convention: Convention,
    list: FieldList,
) -> Object {
    let mut body = body.clone();
    identify_fields(&mut body, old, list);
    for field in objects(body.get_mut("fields")) {
        match old.field_by_id(text(field, "id")) {
            Some(before) => complete_field(field, before, convention),
            None => add_defaults(field, convention),
        }
    }
    if let (Some(auth), Convention::Standard) = (old.auth(), convention) {
        complete_providers(&mut body, auth);
    }
    body
}

/// Gives each field its id. A field without one is matched to the old field of its name, so that
/// omitting ids never drops a column.
fn identify_fields(body: &mut Object, old: &Definition, list: FieldList) {
    let listed = objects(body.get_mut("fields")).map(|field| text(field, "id").to_owned());
    let mut listed: HashSet<_> = listed.collect();
    for field in objects(body.get_mut("fields")) {
        let [id, name, kind] = ["id", "name", "type"].map(|key| text(field, key));
        let is_malformed = field.get("id").is_some_and(|id| !id.is_string() && !id.is_null());
        if is_malformed || old.field_by_id(id).is_some() {
            continue;
        }
        let is_replaced = |same_name: &Field| {
            !id.is_empty()
                && (!has_type_of(field, same_name)
                    || (list == FieldList::Exact && !same_name.system))
        };
        let id = match old.field(name).filter(|it| !is_replaced(it) && !listed.contains(&it.id)) {
            Some(same_name) => same_name.id.clone(),
            None if !id.is_empty() => continue,
            None => unused(&derived_id(kind, name), |id| {
                listed.contains(id) || old.field_by_id(id).is_some()
            }),
        };
        listed.insert(id.clone());
        field.insert("id".to_owned(), id.into());
    }
}

fn has_type_of(field: &Object, other: &Field) -> bool {
    ["", other.kind.name()].contains(&text(field, "type"))
}

/// Stored definitions and archives read a missing `protected` as false, so the default of a new
/// field is written into its body.
fn add_defaults(field: &mut Object, convention: Convention) {
    if convention == Convention::Standard && text(field, "type") == "file" {
        inherit(field, Map::from_iter([("protected".to_owned(), true.into())]));
    }
}

fn complete_field(field: &mut Object, before: &Field, convention: Convention) {
    let mut kept = before.to_json();
    match convention {
        _ if !has_type_of(field, before) => return,
        Convention::Standard => {}
        Convention::Pocketbase => {
            // PocketBase expresses a cascade as `cascadeDelete`, so a cascade is reset like its
            // other options.
            let is_cascade = before.relation().is_some_and(|it| it.action() == OnDelete::Cascade);
            kept.retain(|key, _| {
                NOT_IN_POCKETBASE.contains(&key.as_str()) && !(is_cascade && key == "onDelete")
            });
        }
        Convention::Document | Convention::Archive => return,
    }
    if field.contains_key("onDelete") {
        kept.shift_remove("cascadeDelete");
    }
    inherit(field, kept);
    if let Some(before) = before.relation() {
        yield_to_cascade_delete(field, before);
    }
}

/// Lets a changed `cascadeDelete` win over an unchanged `onDelete`, for a client that knows only
/// the former.
fn yield_to_cascade_delete(field: &mut Object, before: &options::Relation) {
    let cascades = field.get("cascadeDelete").and_then(Value::as_bool);
    if cascades == Some(!before.cascade_delete)
        && field.get("onDelete") == object(before).get("onDelete")
    {
        field.shift_remove("onDelete");
    }
}

fn complete_providers(body: &mut Object, old: &AuthOptions) {
    for provider in objects(body.get_mut("oauth2").and_then(|it| it.get_mut("providers"))) {
        if let Some(before) = old.oauth2.provider(text(provider, "name")) {
            inherit(provider, object(before));
        }
    }
}

fn inherit(given: &mut Object, old: Object) {
    for (key, value) in old {
        let is_set = |it: &Value| is_given(&key, it) || NULLABLE.contains(&key.as_str());
        if !given.get(&key).is_some_and(is_set) {
            given.insert(key, value);
        }
    }
}

fn objects(list: Option<&mut Value>) -> impl Iterator<Item = &mut Object> {
    list.and_then(Value::as_array_mut).into_iter().flatten().filter_map(Value::as_object_mut)
}

fn text<'a>(json: &'a Object, key: &str) -> &'a str {
    json.get(key).and_then(Value::as_str).unwrap_or_default()
}

/// `id`, or the first of `id2`, `id3`, … that is free.
pub(super) fn unused(id: &str, taken: impl Fn(&str) -> bool) -> String {
    let (mut candidate, mut count) = (id.to_owned(), 1_u32);
    while taken(&candidate) {
        count += 1;
        candidate = format!("{id}{count}");
    }
    candidate
}
