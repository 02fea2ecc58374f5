//! Converts a known value to a column's type.
//!
//! Rules check the converted value, and the same value is written, so no second spelling of it
//! (`"T"` for true, `"{a}"` for a list) can slip past a rule.

use std::str::FromStr;

use jiff::Timestamp;
use postern_model::catalog::{Kind, Type};
use postern_query::{Clock, Object, Unit};
use postern_text::input::json::Document;
use serde_json::Value as Json;

use super::array::{delimited_array, hstore_literal, parse_array, record_literal};
use super::spelling::boolean;
use super::{Datum, clock, decimal::Decimal};

/// PostgreSQL's words for times, each as a macro and a number of days from it.
const TIME_WORDS: [(&str, Clock, i64); 5] = [
    ("now", Clock::Now, 0),
    ("now()", Clock::Now, 0),
    ("yesterday", Clock::Start(Unit::Day), -1),
    ("today", Clock::Start(Unit::Day), 0),
    ("tomorrow", Clock::Start(Unit::Day), 1),
];

impl Datum {
    /// As [`fit`](Self::fit), for a value in a write or a `column=op.value` filter: PostgreSQL's
    /// special words are allowed, and numbers are not read as Unix seconds. `now` is called only
    /// for a word such as `today`, so that other values leave the plan cacheable.
    pub(crate) fn accept(&self, ty: &Type, now: impl FnOnce() -> Timestamp) -> Option<Self> {
        if let Some((clock, days)) = self.time_word(ty) {
            return clock::evaluate(clock, days * clock::DAY, now())?.fit(ty);
        }
        match self {
            _ if self.is_special(ty) => Some(self.clone()),
            Self::Number(_) if ty.is_time() => None,
            Self::Text(text) if ty.kind == Kind::Bool => boolean(text).or_else(|| self.fit(ty)),
            _ => self.fit(ty),
        }
    }

    /// As [`fit`](Self::fit), for a value that a reply has shown, which may be any that a column holds.
    pub(crate) fn fit_stored(&self, ty: &Type) -> Option<Self> {
        if self.is_special(ty) { Some(self.clone()) } else { self.fit(ty) }
    }

    /// Whether a column of `ty` can hold the value, though it has no canonical form.
    fn is_special(&self, ty: &Type) -> bool {
        self.is_non_finite(ty) || self.is_before_year_one(ty)
    }

    /// The macro and the days from it that a word such as `today` stands for.
    pub(super) fn time_word(&self, ty: &Type) -> Option<(Clock, i64)> {
        let found = TIME_WORDS.into_iter().find(|(word, ..)| ty.is_time() && self.is_word(word));
        found.map(|(_, clock, days)| (clock, days))
    }

    /// Whether the value is `infinity`, `-infinity` or `NaN`, and the type allows that.
    fn is_non_finite(&self, ty: &Type) -> bool {
        let is_float = ty.is_number() && !ty.is_whole();
        let is_infinite = self.is_word("infinity") || self.is_word("-infinity");
        ((is_float || ty.is_time()) && is_infinite) || (is_float && self.is_word("nan"))
    }

    fn is_word(&self, word: &str) -> bool {
        matches!(self, Self::Text(text) if text.eq_ignore_ascii_case(word))
    }

    /// The value in the canonical form of `ty`, or `None` if it is not a value of that type.
    pub(crate) fn fit(&self, ty: &Type) -> Option<Self> {
        match (&ty.kind, self) {
            (_, Self::Missing) => Some(Self::Missing),
            (Kind::Json | Kind::Jsonb, _) => is_storable(&self.json()).then(|| self.clone()),
            (Kind::Array(item), Self::List(items)) => {
                let fit = |it: &Self| match it {
                    _ if it.is_non_finite(item) => Some(it.clone()),
                    _ => it.fit(if it.is_sublist(item) { ty } else { item }),
                };
                items.iter().map(fit).collect::<Option<_>>().map(Self::List)
            }
            (Kind::Array(item), Self::Text(_)) if item.delimiter() != ',' => self.fit(&Type::TEXT),
            (Kind::Array(_), Self::Text(text)) => Self::List(parse_array(text)?).fit(ty),
            (Kind::Array(_), _) => None,
            (_, Self::Object(json)) if is_storable(json) => {
                object_literal(json, ty).map(Self::Text)
            }
            (Kind::Date | Kind::Timestamp | Kind::TimestampTz, _) => {
                clock::read(self, &ty.kind).map(Self::Time)
            }
            // Extension types such as `vector` read a list of numbers as JSON spells it.
            (Kind::Other, Self::List(_)) => Some(Self::Text(self.json().to_string())),
            (kind, _) => fit_text(self.text().filter(|text| !text.contains('\0'))?, kind),
        }
    }

    /// A value that [`fit`](Self::fit) has returned for `ty`, in PostgreSQL's text form.
    pub(crate) fn input(&self, ty: &Type) -> Option<String> {
        match (&ty.kind, self) {
            (_, Self::Missing) => None,
            (Kind::Json | Kind::Jsonb, _) => Some(self.json().to_string()),
            (Kind::Array(item), Self::List(items))
                if items.iter().any(|it| it.is_sublist(item)) =>
            {
                let rows: Vec<_> =
                    items.iter().map(|it| it.input(ty).unwrap_or_default()).collect();
                Some(format!("{{{}}}", rows.join(&item.delimiter().to_string())))
            }
            (Kind::Array(item), Self::List(items)) => {
                Some(delimited_array(item.delimiter(), items.iter().map(|it| it.input(item))))
            }
            (_, Self::Time(time)) => Some(format!("{time}Z")),
            _ => self.text(),
        }
    }

    /// Whether this is a row of an array of several dimensions, and no item of type `item`.
    fn is_sublist(&self, item: &Type) -> bool {
        matches!(self, Self::List(_)) && !item.is_json()
    }
}

/// The text form of a value that replies show as this object.
fn object_literal(json: &Json, ty: &Type) -> Option<String> {
    match &ty.kind {
        Kind::Composite(attributes) => composite_literal(json.as_object()?, attributes),
        _ if ty.is_hstore() => hstore_literal(json.as_object()?),
        _ => ty.is_shape().then(|| json.to_string()),
    }
}

/// `None` if a key is not an attribute of the type, since its value would be lost.
fn composite_literal(object: &Object, attributes: &[(String, Type)]) -> Option<String> {
    if !object.keys().all(|key| attributes.iter().any(|(name, _)| name == key)) {
        return None;
    }
    let mut fields = Vec::with_capacity(attributes.len());
    for (name, ty) in attributes {
        fields.push(match object.get(name).map_or(Datum::Missing, Datum::from) {
            Datum::Missing => None,
            value if ty.is_json() || ty.is_structured() => value.fit(ty)?.input(ty),
            value => Some(value.show()),
        });
    }
    Some(record_literal(fields))
}

fn fit_text(text: String, kind: &Kind) -> Option<Datum> {
    // As in PostgreSQL, space around a number or a boolean means nothing.
    let word = text.trim_ascii();
    match kind {
        Kind::Bool => match word.to_ascii_lowercase().as_str() {
            "true" | "t" | "1" => Some(Datum::Bool(true)),
            "false" | "f" | "0" => Some(Datum::Bool(false)),
            _ => None,
        },
        Kind::SmallInt => whole::<i16>(word),
        Kind::Int => whole::<i32>(word),
        Kind::BigInt => whole::<i64>(word),
        Kind::Real => float::<f32>(word),
        Kind::Double => float::<f64>(word),
        Kind::Numeric => Decimal::parse(word).map(|_| Datum::Number(word.to_owned())),
        Kind::Uuid => uuid(&text).map(Datum::Text),
        Kind::Enum(labels) => labels.contains(&text).then_some(Datum::Text(text)),
        _ => Some(Datum::Text(text)),
    }
}

fn whole<T: FromStr + ToString>(text: &str) -> Option<Datum> {
    text.parse::<T>().ok().map(|number| Datum::Number(number.to_string()))
}

/// The number is printed again, because PostgreSQL rejects one that is too small to tell from zero.
fn float<T: FromStr + ToString + Into<f64> + Copy>(text: &str) -> Option<Datum> {
    let number = text.parse::<T>().ok().filter(|number| (*number).into().is_finite())?;
    Some(Datum::Number(number.to_string()))
}

fn uuid(text: &str) -> Option<String> {
    let mut hex = text.replace('-', "").to_ascii_lowercase();
    if hex.len() != 32 || !hex.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        return None;
    }
    for dash in [8, 13, 18, 23] {
        hex.insert(dash, '-');
    }
    (text.len() == 32 || hex.eq_ignore_ascii_case(text)).then_some(hex)
}

/// PostgreSQL can store neither a NUL character nor an arbitrarily large number.
pub(crate) fn is_storable(json: &Json) -> bool {
    match json {
        Json::String(text) => !text.contains('\0'),
        Json::Number(number) => Decimal::parse(number.as_str()).is_some(),
        Json::Array(items) => items.iter().all(is_storable),
        Json::Object(map) => map.iter().all(|(key, it)| !key.contains('\0') && is_storable(it)),
        Json::Null | Json::Bool(_) => true,
    }
}

/// As [`is_storable`], for JSON that is kept as text.
pub(crate) fn is_storable_document(document: &Document) -> bool {
    !document.has_nul() && document.numbers().all(|number| Decimal::parse(number).is_some())
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use serde_json::json;

    use super::*;

    fn input(json: &Json, ty: &Type) -> Option<String> {
        Datum::from(json).fit(ty)?.input(ty)
    }

    #[test]
    fn each_value_has_one_spelling() {
        let uuid = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11";
        for (json, ty, expected) in [
            (json!(" T "), Type::BOOL, "true"),
            (json!("+007"), Type::INT, "7"),
            (json!("1e-999"), Type::DOUBLE, "0"),
            (json!(uuid.replace('-', "").to_uppercase()), Type::UUID, uuid),
            (json!("{a, b}"), Type::TEXT.array(), r#"{"a","b"}"#),
            (json!([[1], [2]]), Type::INT.array(), r#"{{"1"},{"2"}}"#),
            (json!(86_400), Type::TIMESTAMPTZ, "1970-01-02T00:00:00Z"),
        ] {
            assert_eq!(input(&json, &ty).as_deref(), Some(expected), "{json}");
        }
    }

    #[test]
    fn what_postgresql_would_reject_does_not_fit() {
        for (json, ty) in [
            (json!(32_768), Type::SMALLINT),
            (json!(1.5), Type::INT),
            (json!("1e999"), Type::DOUBLE),
            (json!("a\0"), Type::TEXT),
            (json!({"a\0": 1}), Type::JSONB),
            (json!(["x"]), Type::INT.array()),
            (json!("2023-02-29"), Type::DATE),
        ] {
            assert_eq!(input(&json, &ty), None, "{json}");
        }
    }

    #[test]
    fn only_a_time_word_for_a_time_reads_the_clock() {
        let accept = |text, ty: &Type| {
            let was_read = Cell::new(false);
            let now = || {
                was_read.set(true);
                Timestamp::UNIX_EPOCH
            };
            (Datum::from(Some(text)).accept(ty, now).unwrap().input(ty).unwrap(), was_read.get())
        };
        assert_eq!(accept("Tomorrow", &Type::DATE), ("1970-01-02T00:00:00Z".into(), true));
        assert_eq!(accept("tomorrow", &Type::TEXT), ("tomorrow".into(), false));
        assert_eq!(accept("infinity", &Type::DATE), ("infinity".into(), false));
    }
}
