//! The scalar functions that a tenant may call. None reads the server's state, and none makes a
//! value of a size that its arguments' sizes do not bound.

use sqlparser::ast::BinaryOperator;

use super::fragment::Fragment;
use super::value::Type::{self, Bool, Decimal, Integer, Real, Text};
use super::value::{Nulls, Value, unify};
use super::{Error, json, operator, time};

/// Name, parameters, result and translation.
const FIXED: &[(&str, &[Type], Type, &str)] = &[
    ("lower", &[Text], Text, "@lower($1)"),
    ("upper", &[Text], Text, "@upper($1)"),
    ("length", &[Text], Integer, "@length($1)::int8"),
    ("instr", &[Text, Text], Integer, "@strpos($1, $2)::int8"),
    ("trim", &[Text], Text, "@btrim($1)"),
    ("trim", &[Text, Text], Text, "@btrim($1, $2)"),
    ("ltrim", &[Text], Text, "@ltrim($1)"),
    ("ltrim", &[Text, Text], Text, "@ltrim($1, $2)"),
    ("rtrim", &[Text], Text, "@rtrim($1)"),
    ("rtrim", &[Text, Text], Text, "@rtrim($1, $2)"),
    // A negative start counts from the end.
    (
        "substr",
        &[Text, Integer],
        Text,
        "@substr($1, (CASE WHEN $2 < 0 THEN @length($1) + $2 + 1 ELSE $2 END)::int4)",
    ),
    (
        "substr",
        &[Text, Integer, Integer],
        Text,
        "@substr($1, (CASE WHEN $2 < 0 THEN @length($1) + $2 + 1 ELSE $2 END)::int4, \
         GREATEST($3, 0)::int4)",
    ),
    ("abs", &[Real], Real, "@abs($1)"),
    ("sign", &[Real], Integer, "@sign($1)::int8"),
    ("ceil", &[Real], Real, "@ceil($1)"),
    ("ceiling", &[Real], Real, "@ceil($1)"),
    ("floor", &[Real], Real, "@floor($1)"),
    ("round", &[Real], Real, "@round(($1)::numeric)::float8"),
    (
        "round",
        &[Real, Integer],
        Real,
        "@round(($1)::numeric, LEAST(GREATEST($2, 0), 30)::int4)::float8",
    ),
    ("sqrt", &[Real], Real, "(CASE WHEN $1 >= 0 THEN @sqrt($1) END)"),
    ("ln", &[Real], Real, "(CASE WHEN $1 > 0 THEN @ln($1) END)"),
    ("log", &[Real], Real, "(CASE WHEN $1 > 0 THEN @log($1) END)"),
    ("exp", &[Real], Real, "@exp($1)"),
    ("pow", &[Real, Real], Real, "@power($1, $2)"),
    ("power", &[Real, Real], Real, "@power($1, $2)"),
    ("pi", &[], Real, "@pi()"),
    ("radians", &[Real], Real, "@radians($1)"),
    ("degrees", &[Real], Real, "@degrees($1)"),
    ("sin", &[Real], Real, "@sin($1)"),
    ("cos", &[Real], Real, "@cos($1)"),
    ("asin", &[Real], Real, "(CASE WHEN @abs($1) <= 1 THEN @asin($1) END)"),
    ("acos", &[Real], Real, "(CASE WHEN @abs($1) <= 1 THEN @acos($1) END)"),
    ("atan2", &[Real, Real], Real, "@atan2($1, $2)"),
];

/// The forms that take the place of those above for a decimal, and keep it exact.
const EXACT: &[(&str, &[Type], Type, &str)] = &[
    ("abs", &[Decimal], Decimal, "@abs($1)"),
    ("ceil", &[Decimal], Decimal, "@ceil($1)"),
    ("ceiling", &[Decimal], Decimal, "@ceil($1)"),
    ("floor", &[Decimal], Decimal, "@floor($1)"),
    ("round", &[Decimal], Decimal, "@round($1)"),
    ("round", &[Decimal, Integer], Decimal, "@round($1, LEAST(GREATEST($2, 0), 30)::int4)"),
];

/// Calls the function `name`, given in lower case.
pub(super) fn call(name: &str, arguments: &[Value]) -> Result<Value, Error> {
    let over_unified = |template| {
        let (ty, values) = unify(arguments)?;
        Ok(Value::new(ty, Fragment::join(values, ", ").within(template)))
    };
    match (name, arguments) {
        ("coalesce", [_, _, ..]) | ("ifnull", [_, _]) => over_unified("COALESCE($1)"),
        ("max", [_, _, ..]) => over_unified("GREATEST($1)"),
        ("min", [_, _, ..]) => over_unified("LEAST($1)"),
        ("iif" | "if", [condition, then, otherwise]) => {
            case(&[condition.to(Bool)?], &[then.clone(), otherwise.clone()])
        }
        ("nullif", [value, other]) => {
            let equal = operator::compare(value, &BinaryOperator::Eq, other)?;
            case(&[equal], &[Value::null(), value.clone()])
        }
        ("concat", [_, ..]) => concat(arguments),
        ("replace", [text, from, to]) => replace(text, from, to),
        ("coalesce" | "ifnull" | "iif" | "if" | "nullif" | "concat" | "replace", _) => {
            Err(wrong_count(name))
        }
        _ => match time::call(name, arguments)? {
            Some(value) => Ok(value),
            None => json::call(name, arguments)?.map_or_else(|| fixed(name, arguments), Ok),
        },
    }
}

/// `CASE`, with a result for each condition and then one for `ELSE`.
pub(super) fn case(conditions: &[Fragment], results: &[Value]) -> Result<Value, Error> {
    let (ty, results) = unify(results)?;
    let mut conditions = conditions.iter();
    let branches = results.iter().map(|result| match conditions.next() {
        Some(condition) => Fragment::fill("WHEN $1 THEN $2", &[condition, result]),
        None => result.within("ELSE $1"),
    });
    Ok(Value::new(ty, Fragment::join(branches, " ").within("(CASE $1 END)")))
}

pub(super) fn wrong_count(name: &str) -> Error {
    Error::Arguments { function: name.to_owned(), problem: "has the wrong number of arguments" }
}

fn fixed(name: &str, arguments: &[Value]) -> Result<Value, Error> {
    let is_exact = arguments.first().is_some_and(|first| first.ty == Decimal);
    let forms = EXACT.iter().filter(|_| is_exact).chain(FIXED);
    let mut forms = forms.filter(|form| form.0 == name).peekable();
    if forms.peek().is_none() {
        return Err(Error::refused("function", &name));
    }
    let &(_, parameters, result, template) =
        forms.find(|form| form.1.len() == arguments.len()).ok_or_else(|| wrong_count(name))?;
    let parts = arguments.iter().zip(parameters).map(|(argument, ty)| argument.operand(*ty));
    let parts = parts.collect::<Result<Vec<_>, _>>()?;
    let value = Value::new(result, Fragment::fill(template, &parts.iter().collect::<Vec<_>>()));
    let is_total = result == Text && arguments.iter().all(|value| value.nulls != Nulls::Maybe);
    Ok(if is_total { Value { nulls: Nulls::Never, ..value } } else { value })
}

fn concat(arguments: &[Value]) -> Result<Value, Error> {
    let parts = arguments.iter().map(|part| Ok(part.to(Text)?.within("COALESCE($1, '')")));
    let parts = parts.collect::<Result<Vec<_>, Error>>()?;
    Ok(Value::new(Text, Fragment::join(parts, " || ").within("($1)")))
}

/// The replacement has to be a literal: a field in its place could square a value's size.
fn replace(text: &Value, from: &Value, to: &Value) -> Result<Value, Error> {
    let Some(replacement) = &to.literal else {
        let problem = "takes quoted text as its replacement";
        return Err(Error::Arguments { function: "replace".to_owned(), problem });
    };
    let shortest_match = from.literal.as_ref().map_or(1, |from| from.len().max(1));
    let parts = [&text.operand(Text)?, &from.operand(Text)?, &to.sql];
    let sql = Fragment::fill("@replace($1, $2, $3)", &parts);
    Ok(Value::new(Text, sql.grown(replacement.len().div_ceil(shortest_match))))
}
