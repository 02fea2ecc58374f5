//! Checks what a schema has of project scope, and keeps `_members` beside the project's accounts.

use postern_model::catalog::ManagedSchema;
use postern_model::definition::{Definition, Fault, Faults, MEMBERS, system};

use super::Error;
use super::change::DraftSchema;

/// Adds `_members` to a draft that has gained the project's accounts, and takes it from one that has
/// lost them.
pub(super) fn settle(draft: &mut DraftSchema, schema: &ManagedSchema) -> Result<(), Error> {
    for definition in &draft.definitions {
        check_layout(definition, schema).map_err(|faults| Error::invalid(definition, faults))?;
    }
    if !schema.is_pooled() {
        return Ok(());
    }
    let mut accounts = draft.definitions.iter().filter(|it| it.holds_accounts());
    let (expected, second) = (accounts.next().map(Definition::members), accounts.next());
    if let Some(second) = second {
        let message = "A project can have one auth collection of project scope.";
        return Err(Error::invalid(second, scope_fault(message)));
    }
    let present = draft.definitions.iter().find(|it| it.name.eq_ignore_ascii_case(MEMBERS));
    match (expected, present) {
        (Some(expected), None) => {
            draft.submitted.push(expected.id.clone());
            draft.definitions.push(expected);
        }
        (Some(expected), Some(present))
            if present.is_members() && present.keeps_memberships(&expected) => {}
        (None, Some(present)) if present.is_members() && !draft.submitted.contains(&present.id) => {
            draft.definitions.retain(|it| !it.is_members());
        }
        (_, Some(present)) => {
            let message = "Postern makes this collection for the accounts of the project. It must keep \
                           the field account and its unique index as they are, and roles as a list.";
            let fault = Fault::new("validation_system_field_change", message);
            return Err(Error::invalid(present, Faults::one("fields", fault)));
        }
        (None, None) => {}
    }
    Ok(())
}

fn check_layout(definition: &Definition, schema: &ManagedSchema) -> Result<(), Faults> {
    if definition.scope.is_project() && !schema.is_pooled() {
        return Err(scope_fault("Only a pooled project can have a collection of project scope."));
    }
    check_field_names(definition, schema)
}

/// Refuses a field that has the name of the space's column.
pub(super) fn check_field_names(
    definition: &Definition,
    schema: &ManagedSchema,
) -> Result<(), Faults> {
    let position = definition.fields.iter().position(|field| field.name == system::SPACE);
    let Some(position) = position.filter(|_| schema.is_pooled()) else { return Ok(()) };
    let message =
        format!("{} is a system column in a pooled project: choose another name.", system::SPACE);
    let fault = Fault::new("validation_not_in_invalid", message);
    Err(Faults::one("name", fault).under(position).under("fields"))
}

fn scope_fault(message: &str) -> Faults {
    Faults::one("scope", Fault::new("validation_in_invalid", message))
}
