//! SQLite's JSON functions, over `jsonb` and over lists.

use super::Error;
use super::fragment::Fragment;
use super::value::{Type, Value};

/// PostgreSQL takes no more than this in one call.
const MAX_ARGUMENTS: usize = 100;

/// Calls `name`, if it is a JSON function.
pub(super) fn call(name: &str, arguments: &[Value]) -> Result<Option<Value>, Error> {
    let json = |sql| Value::new(Type::Json, sql);
    let misused = |problem| Error::Arguments { function: name.to_owned(), problem };
    Ok(Some(match (name, arguments) {
        ("json", [value]) => json(document(value)?),
        ("json_extract", [value, path]) => extract(value, path)?,
        ("json_array_length", [value]) => length(value)?,
        ("json_array_length", [value, path]) => length(&extract(value, path)?)?,
        ("json_valid", [value]) if matches!(value.ty, Type::Json | Type::List) => {
            Value::new(Type::Bool, value.sql.within("($1 IS NOT NULL)"))
        }
        ("json_valid", _) => return Err(misused("takes a JSON or multi-valued field")),
        ("json" | "json_extract" | "json_array_length", _) => {
            return Err(misused("has the wrong number of arguments"));
        }
        ("json_array" | "json_object", _) if arguments.len() > MAX_ARGUMENTS => {
            return Err(misused("takes at most 100 arguments"));
        }
        ("json_array", _) => {
            let items = arguments.iter().map(member).collect::<Result<Vec<_>, _>>()?;
            json(Fragment::join(items, ", ").within("@jsonb_build_array($1)"))
        }
        ("json_object", _) => {
            let (pairs, []) = arguments.as_chunks::<2>() else {
                return Err(misused("takes keys and values in pairs"));
            };
            let pairs = pairs.iter().map(|[key, value]| pair(key, value));
            let pairs = pairs.collect::<Result<Vec<_>, _>>()?;
            json(Fragment::join(pairs, ", ").within("@jsonb_build_object($1)"))
        }
        _ => return Ok(None),
    }))
}

/// A value as it appears inside a document.
pub(super) fn member(value: &Value) -> Result<Fragment, Error> {
    match value.ty {
        Type::Text | Type::Date => {
            Value::new(Type::Text, value.operand(Type::Text)?).to(Type::Json)
        }
        _ => value.to(Type::Json),
    }
}

pub(super) fn pair(key: &Value, value: &Value) -> Result<Fragment, Error> {
    Ok(Fragment::fill("$1, $2", &[&key.operand(Type::Text)?, &member(value)?]))
}

/// The part of `value` at a path such as `$.tags[0]`, or under one key.
pub(super) fn extract(value: &Value, path: &Value) -> Result<Value, Error> {
    let path = path.literal.as_deref().ok_or(Error::Shape("a JSON path must be quoted text"))?;
    let steps = match path.strip_prefix('$') {
        Some(steps) => steps.split(['.', '[', ']']).filter(|step| !step.is_empty()).collect(),
        None => vec![path],
    };
    // SQLite's `[#-1]`, the last item, is PostgreSQL's -1.
    let steps =
        steps.iter().map(|step| Fragment::text(step.trim_matches('"').trim_start_matches('#')));
    let parts = [&document(value)?, &Fragment::join(steps, ", ")];
    Ok(Value::new(Type::Json, Fragment::fill("NULLIF($1 #> ARRAY[$2]::text[], 'null')", &parts)))
}

/// The rows of `json_each`, as a query, and the types of its `key` and `value`.
pub(super) fn each(value: &Value) -> Result<(Fragment, [Type; 2]), Error> {
    if value.ty == Type::List {
        let items = "SELECT n - 1, v FROM @unnest($1) WITH ORDINALITY AS e (v, n)";
        return Ok((value.sql.within(items), [Type::Integer, Type::Text]));
    }
    let members = "SELECT @to_jsonb(n - 1), v FROM @jsonb_array_elements(\
         CASE @jsonb_typeof($1) WHEN 'array' THEN $1 END) WITH ORDINALITY AS e (v, n) \
         UNION ALL SELECT @to_jsonb(k), v FROM @jsonb_each(\
         CASE @jsonb_typeof($1) WHEN 'object' THEN $1 END) AS e (k, v)";
    Ok((document(value)?.within(members), [Type::Json, Type::Json]))
}

/// A value read as a document: text is parsed, not quoted.
pub(super) fn document(value: &Value) -> Result<Fragment, Error> {
    match value.ty {
        Type::Text => Ok(value.sql.within("NULLIF($1, '')::jsonb")),
        _ => value.to(Type::Json),
    }
}

fn length(value: &Value) -> Result<Value, Error> {
    let sql = match value.ty {
        Type::List => value.sql.within("@cardinality($1)::int8"),
        _ => document(value)?.within(
            "(CASE WHEN @jsonb_typeof($1) = 'array' THEN @jsonb_array_length($1) \
             WHEN $1 IS NOT NULL THEN 0 END)::int8",
        ),
    };
    Ok(Value::new(Type::Integer, sql))
}
