//! Finds fields whose values reach more callers than the collection's rules suggest.

use postern_model::catalog::{Action, Catalog, Collection, Column, ManagedSchema, Rule};
use postern_model::definition::{Definition, Field};

use crate::tenant_sql::{self, Withheld};

/// A message for each file field that anyone can download from, though not everyone can read it.
pub(super) fn open_files(collection: &Collection) -> Vec<String> {
    let is_public = |field: &Field| {
        *collection.rules.get(Action::View) == Rule::Public
            && collection.column(&field.name).is_some_and(Column::is_open)
    };
    let is_open =
        |field: &&Field| field.file().is_some_and(|it| !it.protected) && !is_public(field);
    let fields =
        collection.definition().filter(|it| !it.is_view()).into_iter().flat_map(|it| &it.fields);
    let message = |field: &Field| {
        let name = &field.name;
        format!("anyone who has its URL can download a file of \"{name}\": set protected: true")
    };
    fields.filter(is_open).map(message).collect()
}

/// A message for each visible field of a view that is computed from a restricted field.
pub(super) fn exposed_fields(catalog: &Catalog, view: &Collection) -> Vec<String> {
    let is_locked =
        [Action::List, Action::View].iter().all(|it| *view.rules.get(*it) == Rule::Locked);
    let Some(query) = view.definition().and_then(|it| it.view_query()).filter(|_| !is_locked)
    else {
        return Vec::new();
    };
    let all: Vec<&Definition> =
        catalog.collections().iter().filter_map(|it| it.definition().map(AsRef::as_ref)).collect();
    let Ok(translated) = tenant_sql::view(query, &ManagedSchema::of_space("space"), &all) else {
        return Vec::new();
    };
    let is_exposed = |(field, withheld): &(&Field, &Withheld)| {
        !withheld.is_empty() && view.column(&field.name).is_some_and(Column::is_open)
    };
    let message = |(field, withheld): (&Field, &Withheld)| {
        let (name, sources) =
            (&field.name, withheld.iter().cloned().collect::<Vec<_>>().join(", "));
        format!(
            "\"{name}\" is computed from {sources}, which not everyone may see, and is not hidden"
        )
    };
    translated.columns().filter(is_exposed).map(message).collect()
}
