//! Checks the `default`, `setOnCreate` and `setOnUpdate` of a collection that is being saved.

use postern_compiler::plan::{self, Caller, FormulaPlan, Request};
use postern_model::catalog::{Catalog, Collection};
use postern_model::definition::{Fault, Faults, Field, FieldKind, SetOn};
use postern_query::Operand;
use serde_json::Value;

use super::{cast, check};

/// The faults, under `fields` and the position of each field.
pub(crate) fn autofill_faults(catalog: &Catalog, collection: &Collection) -> Faults {
    let mut faults = Faults::new();
    let fields = collection.definition().into_iter().flat_map(|definition| &definition.fields);
    for (position, field) in fields.enumerate() {
        let mut own = Faults::new();
        if let Some(default) = &field.autofill.default {
            own.check("default", check_default(field, default));
        }
        for when in SetOn::BOTH.into_iter().filter(|it| !field.autofill.formula(*it).is_empty()) {
            own.check(when.key(), check_formula(catalog, collection, field, when));
        }
        faults.nest(position, own);
    }
    faults.under("fields")
}

fn check_default(field: &Field, default: &Value) -> Result<(), Fault> {
    // The other spellings of a truth value are for forms, and SQL would read them differently.
    if field.kind == FieldKind::Bool && !default.is_boolean() {
        return Err(Fault::new("validation_invalid_type", "Use true or false."));
    }
    check_constant(field, default.clone())
}

fn check_constant(field: &Field, value: Value) -> Result<(), Fault> {
    let value = cast::given(field, value)?;
    check::storable(&value)?;
    check::value(field, &value)
}

fn check_formula(
    catalog: &Catalog,
    collection: &Collection,
    field: &Field,
    when: SetOn,
) -> Result<(), Fault> {
    let invalid =
        |error| Fault::new("validation_invalid_operand", format!("Not a valid operand: {error}."));
    plan::check_formula(catalog, collection, (field, when)).map_err(invalid)?;
    let guest = Request::new(Caller::default());
    let planned =
        plan::formula(catalog, &guest, collection, (field, when), None).map_err(invalid)?;
    // What a request holds is known only when it comes, and is validated then.
    match (field.autofill.formula(when).operand(), planned) {
        (Some(Ok(Operand::Literal(_))), FormulaPlan::Known(value)) => check_constant(field, value),
        (Some(Ok(Operand::Clock(..))), FormulaPlan::Known(value)) => {
            cast::given(field, value).map(drop)
        }
        _ => Ok(()),
    }
}
