//! The values that a script binds to its statement.

use std::sync::Arc;

use postern_model::catalog;
use serde_json::Value as Json;

use super::fragment::Fragment;
use super::value::{Nulls, Type, Value};
use super::{Error, error};

/// Text up to this length may stand where quoted text must, as a date or a JSON path.
const MAX_LITERAL_BYTES: usize = 1024;

#[derive(Debug, Clone)]
pub enum Parameter {
    Null,
    Bool(bool),
    Integer(i64),
    Real(f64),
    Text(Arc<str>),
}

impl Parameter {
    /// A list or an object is bound as its JSON text.
    pub(super) fn new(position: usize, json: &Json) -> Result<Self, Error> {
        let refused = |problem| Error::Parameter(format!("?{position}"), problem);
        Ok(match json {
            Json::Null => Self::Null,
            Json::Bool(truth) => Self::Bool(*truth),
            Json::Number(number) => match (number.as_i64(), number.as_f64()) {
                (Some(integer), _) => Self::Integer(integer),
                (None, Some(real)) => Self::Real(real),
                (None, None) => return Err(refused("is too large a number")),
            },
            Json::String(text) if text.contains('\0') => return Err(refused("holds a NUL")),
            Json::String(text) => Self::Text(text.as_str().into()),
            Json::Array(_) | Json::Object(_) => Self::Text(json.to_string().into()),
        })
    }

    /// The value in PostgreSQL's text form.
    pub fn text(&self) -> Option<String> {
        match self {
            Self::Null => None,
            Self::Bool(truth) => Some(truth.to_string()),
            Self::Integer(integer) => Some(integer.to_string()),
            Self::Real(real) => Some(format!("{real:e}")),
            Self::Text(text) => Some(text.to_string()),
        }
    }

    pub fn column_type(&self) -> catalog::Type {
        match self {
            Self::Bool(_) => catalog::Type::BOOL,
            Self::Integer(_) => catalog::Type::BIGINT,
            Self::Real(_) => catalog::Type::DOUBLE,
            Self::Null | Self::Text(_) => catalog::Type::TEXT,
        }
    }
}

/// The value of the placeholder `name`, such as `?1`.
pub(super) fn value(parameters: Option<&[Parameter]>, name: &str) -> Result<Value, Error> {
    let parameters = parameters.ok_or_else(|| Error::refused("literal", &name))?;
    let index = name.strip_prefix('?').and_then(|it| it.parse::<usize>().ok()?.checked_sub(1));
    let Some((index, parameter)) = index.and_then(|index| Some((index, parameters.get(index)?)))
    else {
        return Err(Error::Parameter(error::excerpt(&name), "has no value"));
    };
    let bound = |ty, bytes| Value {
        nulls: Nulls::Never,
        ..Value::new(ty, Fragment::parameter(index, bytes))
    };
    Ok(match parameter {
        Parameter::Null => Value::null(),
        Parameter::Bool(_) => bound(Type::Bool, 0),
        Parameter::Integer(_) => bound(Type::Integer, 0),
        Parameter::Real(_) => bound(Type::Real, 0),
        Parameter::Text(text) => {
            let literal = (text.len() <= MAX_LITERAL_BYTES).then(|| text.to_string());
            Value { literal, ..bound(Type::Text, text.len()) }
        }
    })
}
