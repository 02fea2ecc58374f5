//! The path of a function.

use postern_engine::store::{FunctionDetails, SchemaDetails};
use postern_model::catalog::{Overload, Parameter, Routine};
use serde_json::{Value, json};

use super::value::{self, ROW_TYPES, json_type, without_nulls};

/// A path can describe one overload only, so this takes the one with the most parameters.
pub(super) fn path(routine: &Routine, details: &SchemaDetails) -> Option<Value> {
    let overload = routine.functions().max_by_key(|it| it.parameters.len())?;
    let details = details.function(routine, overload)?;
    let (tag, comment) = (format!("(rpc) {}", routine.name()), details.comment.as_deref());
    let operation = |parameters: &[Value]| {
        let responses = json!({"200": {"description": "OK"}});
        let mut operation = value::operation(&tag, comment, parameters, &responses);
        operation["produces"] = ROW_TYPES.as_slice().into();
        operation
    };
    let in_query: Vec<_> = named(overload, details).map(query_parameter).collect();
    let in_body = [body(overload, details), value::reference("parameters", "preferParams")];
    let get = (!overload.is_volatile).then(|| operation(&in_query));
    Some(without_nulls(json!({"get": get, "post": operation(&in_body)})))
}

/// The name, the parameter and the name of its type, for each parameter that has a name.
fn named<'a>(
    overload: &'a Overload,
    details: &'a FunctionDetails,
) -> impl Iterator<Item = (&'a str, &'a Parameter, &'a str)> {
    let typed = overload.parameters.iter().zip(&details.type_names);
    typed.filter_map(|(it, type_name)| Some((it.name.as_ref()?.as_str(), it, type_name.as_str())))
}

fn body(overload: &Overload, details: &FunctionDetails) -> Value {
    let properties = named(overload, details).map(|(name, _, ty)| (name, value::schema(ty)));
    let required = named(overload, details).filter(|(_, parameter, _)| !parameter.has_default);
    let required: Vec<_> = required.map(|(name, ..)| name).collect();
    let schema = value::object(details.comment.as_deref(), &properties.collect(), &required);
    json!({"name": "args", "in": "body", "required": true, "schema": schema})
}

fn query_parameter((name, parameter, type_name): (&str, &Parameter, &str)) -> Value {
    // In a query string, an array or a JSON value is text.
    let written = |type_name: &str| {
        let ty = json_type(type_name).filter(|it| *it != "array").unwrap_or("string");
        json!({"type": ty, "format": value::format(type_name)})
    };
    let mut described = match type_name.strip_suffix("[]").filter(|_| parameter.is_variadic) {
        Some(item) => json!({"type": "array", "collectionFormat": "multi", "items": written(item)}),
        None => written(type_name),
    };
    described["name"] = name.into();
    described["in"] = "query".into();
    described["required"] = (!parameter.has_default).into();
    described
}
