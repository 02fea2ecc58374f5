//! What applies to one value: a sign, `NOT`, `CAST` and `COLLATE`.

use sqlparser::ast::{self, DataType, UnaryOperator};

use super::fragment::Fragment;
use super::origin::Origin;
use super::value::{Type, Value};
use super::{Error, parse};

pub(super) fn unary(op: UnaryOperator, value: &Value) -> Result<Value, Error> {
    let number = if value.ty == Type::Integer { Type::Integer } else { value.ty.fractional() };
    let (ty, template) = match op {
        UnaryOperator::Not => (Type::Bool, "(NOT $1)"),
        UnaryOperator::Minus => (number, "(0 - $1)"),
        UnaryOperator::Plus => (number, "$1"),
        _ => return Err(Error::refused("operator", &op)),
    };
    let exact = value.exact.as_ref().filter(|_| ty == Type::Real).map(|it| it.within(template));
    Ok(Value { exact, ..Value::new(ty, value.to(ty)?.within(template)) })
}

pub(super) fn cast(value: &Value, target: &DataType) -> Result<Value, Error> {
    let written = target.to_string().to_ascii_uppercase();
    let (ty, origin) = match written.split('(').next().unwrap_or_default() {
        "TEXT" | "VARCHAR" => (Type::Text, Origin::Text),
        "INT" | "INTEGER" | "BIGINT" => (Type::Integer, Origin::Integer),
        "DECIMAL" | "NUMERIC" if value.ty == Type::Decimal => (Type::Decimal, Origin::Computed),
        "REAL" | "FLOAT" | "DOUBLE" | "DECIMAL" | "NUMERIC" => (Type::Real, Origin::Real),
        "BOOL" | "BOOLEAN" => (Type::Bool, Origin::Bool),
        _ => return Err(Error::refused("cast to", target)),
    };
    // As in SQLite, a number quoted inside JSON is a number once it is cast.
    let sql = match (value.ty, ty) {
        (Type::Json, Type::Integer | Type::Real) => {
            let quoted = Value::new(Type::Text, value.to(Type::Text)?).to(ty)?;
            Fragment::fill("COALESCE($1, $2)", &[&value.to(ty)?, &quoted])
        }
        _ => value.operand(ty)?,
    };
    Ok(Value { origin, ..Value::new(ty, sql) })
}

pub(super) fn collate(value: Value, collation: &ast::ObjectName) -> Result<Value, Error> {
    let ignores_case = match parse::bare_name(collation)?.to_ascii_uppercase().as_str() {
        "NOCASE" => true,
        "BINARY" => false,
        _ => return Err(Error::refused("collation", collation)),
    };
    Ok(Value { ignores_case, ..value })
}
