//! Random values, which a script's statement may use but a view or an index may not.

use sqlparser::ast::{Expr, FunctionArg, FunctionArgExpr, FunctionArguments};

use super::fragment::Fragment;
use super::value::{Nulls, Type, Value};
use super::{expr, parse};

/// The length of a SHA-256 digest.
const MAX_BYTES: i64 = 32;

/// Translates `random()` and `hex(randomblob(n))`.
pub(super) fn call(name: &str, arguments: &[&Expr]) -> Option<Value> {
    match (name, arguments) {
        ("random", []) => {
            Some(Value::new(Type::Integer, Fragment::fixed("((@random() - 0.5) * 1.8e19)::int8")))
        }
        ("hex", [blob]) => {
            let bytes = blob_length(blob).filter(|bytes| (1..=MAX_BYTES).contains(bytes))?;
            let sql = hex_digits(bytes * 2).within("@upper($1)");
            Some(Value { nulls: Nulls::Never, ..Value::new(Type::Text, sql) })
        }
        _ => None,
    }
}

/// Up to 64 hexadecimal digits in lower case, from PostgreSQL's source of strong randomness.
pub(super) fn hex_digits(count: i64) -> Fragment {
    Fragment::integer(count)
        .within("@left(@encode(@sha256(@uuid_send(@gen_random_uuid())), 'hex'), $1)")
}

fn blob_length(blob: &Expr) -> Option<i64> {
    let Expr::Function(call) = blob else { return None };
    let FunctionArguments::List(list) = &call.args else { return None };
    let [FunctionArg::Unnamed(FunctionArgExpr::Expr(length))] = list.args.as_slice() else {
        return None;
    };
    let is_random = parse::bare_name(&call.name).ok()?.eq_ignore_ascii_case("randomblob");
    expr::whole_number(length).filter(|_| is_random)
}
