//! Picks the overload that arguments are for, and reads them as its parameters' types.

use postern_model::catalog::{Overload, Parameter, Routine, Type};
use postern_query::{Arguments, BodyType, Object, Span};
use postern_text::input;
use serde_json::Value as Json;

use crate::plan::error::shorten;
use crate::plan::planner::Planner;
use crate::plan::value::{Datum, has_other_spellings};
use crate::plan::{Argument, Bind, Error, Term};

/// The arguments of a call, with the overload that takes them.
pub(super) struct Bound<'a> {
    pub overload: &'a Overload,
    /// What a rule sees: the arguments by name, or the keys of a lone JSON object.
    pub named: Object,
    /// The argument of an unnamed parameter.
    whole: Option<Json>,
    routine: &'a Routine,
}

pub(super) fn bind<'a>(routine: &'a Routine, arguments: &Arguments) -> Result<Bound<'a>, Error> {
    // As in PostgREST, a list of objects that no overload takes whole stands for its first object.
    if let Arguments::Json(Json::Array(items)) = arguments
        && items.iter().all(Json::is_object)
        && !routine.functions().any(|it| takes_whole(it, arguments))
    {
        let first = items.first().cloned().unwrap_or_else(|| Object::new().into());
        return bind(routine, &Arguments::Json(first));
    }
    let given = arguments.names();
    let fitting = |fits: &dyn Fn(&Overload) -> bool| {
        let found: Vec<_> = routine.functions().filter(|it| fits(it)).collect();
        if found.len() <= 1 {
            return Ok(found.first().copied());
        }
        let signatures = found.iter().map(|it| it.signature.clone()).collect();
        Err(Error::AmbiguousCall { function: routine.name().to_owned(), signatures })
    };
    let by_name = fitting(&|it| given.as_ref().is_some_and(|names| takes_names(it, names)))?;
    let overload = match by_name {
        None => fitting(&|it| takes_whole(it, arguments))?,
        found => found,
    };
    let overload = overload.ok_or_else(|| Error::NoOverload {
        function: routine.name().to_owned(),
        arguments: shorten(&given.unwrap_or_default().join(", ")),
        signatures: routine.functions().map(|it| it.signature.clone()).collect(),
    })?;
    let (named, whole) = match arguments {
        Arguments::Json(json) => {
            (json.as_object().cloned().unwrap_or_default(), by_name.is_none().then(|| json.clone()))
        }
        Arguments::Texts(pairs) => (from_texts(overload, pairs)?, None),
        Arguments::Whole(_, text) => (Object::new(), Some(text.as_str().into())),
    };
    Ok(Bound { overload, named, whole, routine })
}

fn takes_names(overload: &Overload, names: &[&str]) -> bool {
    let is_given = |it: &Parameter| it.name.as_ref().is_some_and(|it| names.contains(&it.as_str()));
    names.iter().all(|name| overload.parameter(name).is_some())
        && overload.parameters.iter().all(|it| it.has_default || is_given(it))
}

fn takes_whole(overload: &Overload, arguments: &Arguments) -> bool {
    let [Parameter { name: None, ty, .. }] = overload.parameters.as_slice() else { return false };
    match arguments {
        Arguments::Json(_) => ty.is_json(),
        Arguments::Texts(_) => false,
        Arguments::Whole(BodyType::Text, _) => ty.is_text(),
        Arguments::Whole(BodyType::Xml, _) => ty.sql() == Type::XML.sql(),
        Arguments::Whole(BodyType::Bytes, _) => ty.sql() == Type::BYTEA.sql(),
    }
}

/// Converts query parameters to arguments. If a name repeats the last value wins, unless its
/// parameter is variadic.
fn from_texts(overload: &Overload, pairs: &[(String, String)]) -> Result<Object, Error> {
    let mut named = Object::new();
    for (name, text) in pairs {
        let Some(parameter) = overload.parameter(name) else { continue };
        let ty = parameter.ty.item().filter(|_| parameter.is_variadic).unwrap_or(&parameter.ty);
        let value = if ty.is_json() {
            input::json::parse(text.as_bytes())
                .map_err(|_| Error::type_mismatch(text, name, ty, Span::default()))?
        } else {
            Json::from(text.as_str())
        };
        match named.entry(name).or_insert(Json::Array(Vec::new())) {
            Json::Array(items) if parameter.is_variadic => items.push(value),
            earlier => *earlier = value,
        }
    }
    Ok(named)
}

impl Bound<'_> {
    /// The arguments in the order of the parameters, so that a variadic one comes last.
    pub(super) fn terms(&self, planner: &Planner<'_>) -> Result<Vec<Argument>, Error> {
        let mut terms = Vec::new();
        for Parameter { name, ty, is_variadic, .. } in &self.overload.parameters {
            let (label, value) = match name {
                Some(name) => (name.as_str(), self.named.get(name.as_str())),
                None => ("the body", self.whole.as_ref()),
            };
            if let Some(value) = value {
                // The rule must judge the very value that the function gets.
                let is_judged = self.routine.judged_arguments().any(|it| it == label);
                let as_sent = (!is_judged && has_other_spellings(ty))
                    .then(|| planner.left_to_database(&Datum::from(value), ty));
                let text = match as_sent.flatten() {
                    None => planner.input(value, label, ty)?,
                    text => text,
                };
                let value = Term::Bind(Bind { text, ty: ty.clone() });
                terms.push(Argument { name: name.clone(), value, is_variadic: *is_variadic });
            }
        }
        Ok(terms)
    }
}
