//! Which columns can be written without parsing their JSON.
//!
//! A rule sees only the `values` of a row. So a value may come as one of its `documents` only if
//! nothing that the planner evaluates depends on it.

use postern_model::catalog::{Action, Collection, Column, Generated, Rule};
use postern_query::{Path, Root};

/// Whether a value for `column` goes to PostgreSQL without anything here looking into it.
pub fn takes_document(collection: &Collection, column: &Column) -> bool {
    let name = column.name.as_str();
    let foreign_keys = collection.foreign_keys.iter().map(|key| &key.columns);
    let mut keys = collection.unique.iter().chain([&collection.key]).chain(foreign_keys);
    let is_computed_from_it = |other: &Column| {
        matches!(&other.generated, Some(Generated::Expression(sql))
            if sql.contains(&name.replace('"', "\"\"")))
    };
    column.ty.is_json()
        && column.ty.representation().is_none()
        && column.generated.is_none()
        && !column.is_tenant_column
        && column.rules.write == Rule::Public
        && !keys.any(|key| key.contains(&column.name))
        && !collection.columns.iter().any(is_computed_from_it)
        && !is_read_on_write(collection, name)
}

/// Whether a rule that guards writes, or a formula, reads the field `name` of the body or the row.
pub fn is_read_on_write(collection: &Collection, name: &str) -> bool {
    let actions = [Action::Create, Action::Update, Action::Manage];
    let of_fields = collection.columns.iter().map(|column| &column.rules.write);
    let rules = actions.into_iter().map(|action| collection.rules.get(action)).chain(of_fields);
    let reads = |path: &Path| {
        matches!(path.root, Root::Body | Root::Row)
            && path.steps.first().is_some_and(|step| step.text == name)
    };
    let fields = collection.definition().into_iter().flat_map(|definition| &definition.fields);
    let mut formulas = fields.flat_map(|it| [&it.autofill.on_create, &it.autofill.on_update]);
    rules.filter_map(Rule::expr).any(|expr| expr.paths().any(reads))
        || formulas.any(|formula| formula.body_keys().any(|key| key == name))
}
