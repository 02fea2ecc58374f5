//! Comparisons and arithmetic, with SQLite's meaning.

use postern_model::definition::date;
use sqlparser::ast::BinaryOperator as Op;

use super::Error;
use super::blank::{self, Operands};
use super::fragment::Fragment;
use super::value::{Type, Value};

const LONG_LIST: usize = 10;

pub(super) fn binary(left: &Value, op: &Op, right: &Value) -> Result<Value, Error> {
    let both = |ty, template| {
        Ok(Value::new(ty, Fragment::fill(template, &[&left.operand(ty)?, &right.operand(ty)?])))
    };
    let whole = |value: &Value| matches!(value.ty, Type::Integer | Type::Bool);
    let fractional = left.ty.fractional().unify(right.ty.fractional());
    let number = if whole(left) && whole(right) { Type::Integer } else { fractional };
    match op {
        Op::And => both(Type::Bool, "($1 AND $2)"),
        Op::Or => both(Type::Bool, "($1 OR $2)"),
        Op::StringConcat => both(Type::Text, "($1 || $2)"),
        Op::Plus => both(number, "($1 + $2)"),
        Op::Minus => both(number, "($1 - $2)"),
        Op::Multiply => both(number, "($1 * $2)"),
        Op::Divide => both(number, "($1 / NULLIF($2, 0))"),
        Op::Modulo => both(Type::Integer, "($1 % NULLIF($2, 0))"),
        Op::BitwiseAnd => both(Type::Integer, "($1 & $2)"),
        Op::BitwiseOr => both(Type::Integer, "($1 | $2)"),
        Op::Arrow | Op::LongArrow => super::json::extract(left, right),
        _ => compare(left, op, right).map(|sql| Value::new(Type::Bool, sql)),
    }
}

pub(super) fn compare(left: &Value, op: &Op, right: &Value) -> Result<Fragment, Error> {
    if let Some(test) = blank::compare_with_empty(left, op, right) {
        return Ok(test);
    }
    let template = match op {
        Op::Eq => "($1 = $2)",
        Op::NotEq => "($1 <> $2)",
        Op::Lt => "($1 < $2)",
        Op::LtEq => "($1 <= $2)",
        Op::Gt => "($1 > $2)",
        Op::GtEq => "($1 >= $2)",
        Op::Is => "($1 IS NOT DISTINCT FROM $2)",
        Op::IsNot => "($1 IS DISTINCT FROM $2)",
        _ => return Err(Error::refused("operator", op)),
    };
    let operands = comparable(left, right)?;
    Ok(operands.complete(op, Fragment::fill(template, &[&operands.left.1, &operands.right.1])))
}

/// `IN` for a long list of texts that are not empty, such as ids, which names `value` only once.
pub(super) fn among_texts(value: &Value, items: &[Value]) -> Option<Fragment> {
    let is_plain = |text: &Value| text.ty == Type::Text && !text.ignores_case;
    let is_set = |item: &Value| item.literal.as_ref().is_some_and(|text| !text.is_empty());
    if items.len() < LONG_LIST
        || !is_plain(value)
        || !items.iter().all(|it| is_plain(it) && is_set(it))
    {
        return None;
    }
    let list = Fragment::join(items.iter().map(|item| item.sql.clone()), ", ");
    let found = Fragment::fill("($1 IN ($2))", &[&value.sql, &list]);
    Some(match blank::is_unset(value) {
        Some(unset) => Fragment::fill("($1 AND NOT $2)", &[&found, &unset]),
        None => found,
    })
}

/// Both values as the type that they are compared in.
pub(super) fn comparable<'v>(left: &'v Value, right: &'v Value) -> Result<Operands<'v>, Error> {
    let is_date = |value: &Value| value.literal.as_deref().and_then(date::parse).is_some();
    let is_bit = |value: &Value| [0, 1].iter().any(|bit| value.sql == Value::integer(*bit).sql);
    let ty = match (left.ty, right.ty) {
        // `flag = 1` leaves the column as it is, for an index to serve.
        (Type::Bool, Type::Integer) if is_bit(right) => Type::Bool,
        (Type::Date, Type::Text) if is_date(right) => Type::Date,
        (Type::Text, Type::Date) if is_date(left) => Type::Date,
        (Type::Json, Type::Text | Type::Date) | (Type::Text | Type::Date, Type::Json) => Type::Text,
        (Type::Json, other) | (other, Type::Json) if other.is_numeric() => other.fractional(),
        // Beside a number, a quoted number is a number.
        (Type::Text, other) if other.is_numeric() && left.literal.is_some() => other.fractional(),
        (other, Type::Text) if other.is_numeric() && right.literal.is_some() => other.fractional(),
        (left, right) => left.unify(right),
    };
    let fold = ty == Type::Text && (left.ignores_case || right.ignores_case);
    let side =
        |value: &Value| value.to(ty).map(|sql| if fold { sql.within("@lower($1)") } else { sql });
    Ok(Operands { ty, left: (left, side(left)?), right: (right, side(right)?) })
}

/// SQLite's `LIKE` ignores case, and has no escape character unless it is given one.
pub(super) fn like(
    text: &Value,
    pattern: &Value,
    escape: Option<&Value>,
) -> Result<Fragment, Error> {
    let escape = match escape.map(|escape| escape.literal.as_deref()) {
        None => "",
        Some(Some(escape)) if escape.chars().count() == 1 => escape,
        Some(_) => return Err(Error::Shape("ESCAPE takes one quoted character")),
    };
    let parts =
        [&text.operand(Type::Text)?, &pattern.operand(Type::Text)?, &Fragment::text(escape)];
    Ok(Fragment::fill("($1 ILIKE $2 ESCAPE $3)", &parts))
}
