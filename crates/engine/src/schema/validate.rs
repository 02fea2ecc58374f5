//! Validates a space's definitions as a whole, and translates the SQL in them.

use std::collections::HashSet;

use postern_compiler::tenant_sql::{self, Index, View};
use postern_model::catalog::managed::Guarantees;
use postern_model::catalog::{Ident, ManagedSchema};
use postern_model::definition::{Definition, Fault, Faults, system};

use super::change::DraftSchema;
use super::view_fields::{self, ViewChange};
use super::{ChangeOptions, Error, members};

/// A valid definition, with all that is needed to build it.
#[derive(Debug)]
pub(super) struct ValidDefinition {
    pub definition: Definition,
    pub shape: Shape,
}

#[derive(Debug)]
pub(super) enum Shape {
    Table { indexes: Vec<Index> },
    View { select: String, guarantees: Guarantees },
}

/// Validates `draft`. The result has the tables first, and then each view after the views that it
/// reads.
pub(super) fn schema(
    mut draft: DraftSchema,
    old: &[Definition],
    options: &ChangeOptions,
    schema: &ManagedSchema,
) -> Result<Vec<ValidDefinition>, Error> {
    members::settle(&mut draft, schema)?;
    check_submitted(&draft, old)?;
    check_references(&draft.definitions, old)?;
    let (views, mut known): (Vec<_>, Vec<_>) =
        draft.definitions.into_iter().partition(Definition::is_view);
    let tables = known.iter().map(|it| table(it).map_err(|faults| Error::invalid(it, faults)));
    let mut shapes = tables.collect::<Result<Vec<_>, _>>()?;
    let with_fields = |view: &Definition, query: &View| {
        let stored = old.iter().find(|it| it.id == view.id);
        let old = stored.and_then(|it| Some((it, view_fields::translate(it, old)?)));
        let submitted = draft.view_fields.get(&view.id).map(Vec::as_slice);
        let view = view.with_view_fields(ViewChange { options, old, submitted }.fields(query)?)?;
        members::check_field_names(&view, schema).map(|()| view)
    };
    shapes.extend(derive_views(views, &mut known, schema, with_fields)?);
    let validated = known.into_iter().zip(shapes);
    Ok(validated.map(|(definition, shape)| ValidDefinition { definition, shape }).collect())
}

fn check_submitted(draft: &DraftSchema, old: &[Definition]) -> Result<(), Error> {
    for id in &draft.submitted {
        // Search from the end, where a new collection that reuses an existing id has been appended.
        let Some(position) = draft.definitions.iter().rposition(|it| it.id == *id) else {
            continue;
        };
        let mut others = Vec::from_iter(&draft.definitions);
        let new = others.remove(position);
        let is_update = !others.iter().any(|other| other.id == *id);
        let before = old.iter().find(|it| is_update && it.id == *id);
        new.faults(before, &others).into_result().map_err(|faults| Error::invalid(new, faults))?;
    }
    Ok(())
}

/// Refuses to delete a collection that a relation still points at.
fn check_references(new: &[Definition], old: &[Definition]) -> Result<(), Error> {
    for deleted in old.iter().filter(|old| !new.iter().any(|it| it.id == old.id)) {
        for source in new.iter().filter(|it| !it.is_view()) {
            if let Some((field, _)) =
                source.relations().find(|(_, to)| to.collection_id == deleted.id)
            {
                return Err(Error::Refused(format!(
                    "{} cannot be deleted while the relation {}.{} points at it",
                    deleted.name, source.name, field.name
                )));
            }
        }
    }
    Ok(())
}

fn table(definition: &Definition) -> Result<Shape, Faults> {
    let (mut indexes, mut faults) = (Vec::new(), Faults::new());
    for (position, statement) in definition.indexes.iter().enumerate() {
        let index = index(statement, definition, &indexes);
        indexes.extend(faults.check(position, index));
    }
    faults.under("indexes").into_result()?;
    check_identities(definition, &indexes)
        .map_err(|fault| Faults::one("identityFields", fault).under("passwordAuth"))?;
    Ok(Shape::Table { indexes })
}

fn index(statement: &str, definition: &Definition, earlier: &[Index]) -> Result<Index, Fault> {
    let index = tenant_sql::index(statement, definition).map_err(|error| {
        Fault::new("validation_invalid_index_expression", format!("Not a valid index: {error}."))
    })?;
    if earlier.iter().any(|other| other.name.eq_ignore_ascii_case(&index.name)) {
        let message = format!("Another index is named {}.", index.name);
        return Err(Fault::new("validation_duplicated_index_name", message));
    }
    Ok(index)
}

/// An identity field must identify one record, so it needs a unique index. The email address and
/// the id always have one.
fn check_identities(definition: &Definition, indexes: &[Index]) -> Result<(), Fault> {
    let Some(auth) = definition.auth().filter(|auth| auth.password_auth.enabled) else {
        return Ok(());
    };
    for name in &auth.password_auth.identity_fields {
        let covers = |index: &Index| index.unique && index.width == 1 && index.keys.contains(name);
        if name != system::EMAIL && name != system::ID && !indexes.iter().any(covers) {
            let message = format!("The field {name} needs a unique index of its own.");
            let fault = Fault::new("validation_missing_unique_constraint", message);
            return Err(fault.with("fieldName", name.as_str()));
        }
    }
    Ok(())
}

/// Derives each view's fields and adds the view to `known`. A view that reads another view is
/// derived after it.
fn derive_views(
    mut waiting: Vec<Definition>,
    known: &mut Vec<Definition>,
    schema: &ManagedSchema,
    with_fields: impl Fn(&Definition, &View) -> Result<Definition, Faults>,
) -> Result<Vec<Shape>, Error> {
    let mut shapes = Vec::new();
    // A stack of views, each of which the one below it depends on.
    let mut stack = Vec::<Definition>::new();
    let mut project_fields = ProjectFields::default();
    waiting.reverse();
    while let Some(view) = stack.pop().or_else(|| waiting.pop()) {
        let error = match translate(&view, schema, known) {
            Ok(derived) => {
                let of_project = project_fields.of_view(&view, &derived, known);
                known.push(
                    with_fields(&view, &derived).map_err(|faults| Error::invalid(&view, faults))?,
                );
                let guarantees =
                    Guarantees { ordered: derived.ordered, of_project, ..Guarantees::default() };
                shapes.push(Shape::View { select: derived.sql, guarantees });
                continue;
            }
            Err(error) => error,
        };
        let mut reason = error.to_string();
        if let tenant_sql::Error::UnknownCollection(name) = &error {
            let is_named = |other: &Definition| other.name.eq_ignore_ascii_case(name);
            if let Some(position) = waiting.iter().position(is_named) {
                stack.extend([view, waiting.remove(position)]);
                continue;
            }
            if is_named(&view) || stack.iter().any(is_named) {
                reason = format!("it would read itself, through {name}");
            }
        }
        let fault =
            Fault::new("validation_invalid_view_query", format!("Not a valid view: {reason}."));
        return Err(Error::invalid(&view, Faults::one("viewQuery", fault)));
    }
    Ok(shapes)
}

/// A view of project scope is the same for every space, so it can read nothing of theirs.
fn translate(
    view: &Definition,
    schema: &ManagedSchema,
    known: &[Definition],
) -> Result<View, tenant_sql::Error> {
    let query = view.view_query().unwrap_or_default();
    if !view.scope.is_project() {
        return tenant_sql::view(query, schema, known);
    }
    let shared: Vec<_> = known.iter().filter(|it| it.scope.is_project()).collect();
    tenant_sql::view(query, &ManagedSchema::of_space(schema.name.as_str()), &shared)
}

/// The fields of spaces' views that come from restricted fields of project scope, as `view.field`.
#[derive(Default)]
struct ProjectFields(HashSet<String>);

impl ProjectFields {
    /// Those of `view`, which may read the views that were given before it.
    fn of_view(&mut self, view: &Definition, query: &View, known: &[Definition]) -> Vec<Ident> {
        let is_of_project = |source: &str| {
            let collection = source.split_once('.').map_or(source, |(name, _)| name);
            self.0.contains(source)
                || known.iter().any(|it| it.name == collection && it.scope.is_project())
        };
        let found =
            query.columns().filter(|(_, sources)| sources.iter().any(|it| is_of_project(it)));
        let names: Vec<_> = found.map(|(field, _)| Ident::new(&field.name)).collect();
        self.0.extend(names.iter().map(|name| format!("{}.{}", view.name, name.as_str())));
        names
    }
}
