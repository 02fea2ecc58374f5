//! Converts a cell to the JSON value that its field takes. The gateway validates the value.

use std::io::Write;

use postern_model::definition::FieldKind;
use postern_text::input;
use serde::Serialize;
use serde_json::Value;

use super::boolean;
use super::column::Column;
use super::date::DateParts;
use super::error::quoted;
use super::number::{self, Mark, Quality};
use super::row::{Cell, Form};
use super::unit::Amount;

impl Column {
    /// Appends the value to `out`, or says what is wrong with it.
    pub(crate) fn write(
        &self,
        cell: Cell<'_>,
        out: &mut Vec<u8>,
        scratch: &mut String,
    ) -> Result<(), String> {
        let text = cell.text.trim();
        let is_not = |what: &str| format!("{} is not {what}", quoted(text));
        match &self.field.kind {
            FieldKind::Json(_) if cell.form == Form::String => put(out, &cell.text),
            FieldKind::Text(_) | FieldKind::Editor(_) | FieldKind::Password(_) => {
                put(out, &cell.text)
            }
            _ if text.is_empty() => put(out, &Value::Null),
            FieldKind::Email(_) | FieldKind::Url(_) => put(out, &text),
            kind @ (FieldKind::Number(_) | FieldKind::Decimal(_)) => {
                let mark = if cell.form == Form::Json { Mark::Point } else { self.mark };
                let amount = Amount::parse(text);
                let number = amount.as_ref().map_or(text, |it| it.number.as_str());
                match number::read(number, mark, scratch).ok_or_else(|| is_not(mark.a_number()))? {
                    Quality::Lossy if !self.is_forced && matches!(kind, FieldKind::Number(_)) => {
                        Err(self.would_lose_digits(text))
                    }
                    _ => out.write_all(scratch.as_bytes()).map_err(|error| error.to_string()),
                }
            }
            FieldKind::Bool => {
                put(out, &boolean::parse(text).ok_or_else(|| is_not("true or false"))?)
            }
            FieldKind::Date(_) | FieldKind::Autodate(_) => {
                let time =
                    DateParts::parse(text).and_then(|it| it.read(self.order, self.years_from));
                let time = time.ok_or_else(|| is_not("a date"))?;
                write!(out, "\"{time}Z\"").map_err(|error| error.to_string())
            }
            FieldKind::Select(options) => put(out, &self.choices(cell.text, &options.values)?),
            FieldKind::Relation(_) => put(out, &self.choices(text, &[])?),
            FieldKind::File(_) if text == "[]" => put(out, &Value::Null),
            FieldKind::File(_) => {
                Err(format!("files cannot be imported: leave them out with --skip {}", self.label))
            }
            FieldKind::Json(_) | FieldKind::GeoPoint | FieldKind::Vector(_) => {
                match input::json::parse::<Value>(text.as_bytes()) {
                    Ok(value) => put(out, &value),
                    Err(_) if text.starts_with(['[', '{']) => Err(is_not("valid JSON")),
                    Err(_) => put(out, &cell.text),
                }
            }
        }
    }

    fn would_lose_digits(&self, text: &str) -> String {
        format!(
            "{} would lose digits in a number field: use a text field, or allow it with --type {}=number",
            quoted(text),
            self.label
        )
    }

    /// One choice, or several as a JSON array or with commas or semicolons between them. Each
    /// takes the letter case that it has among `known`.
    fn choices(&self, text: &str, known: &[String]) -> Result<Vec<String>, String> {
        let spelled = |item: &str| {
            let alike = || known.iter().find(|it| it.to_lowercase() == item.trim().to_lowercase());
            known.iter().find(|it| *it == item).or_else(alike).cloned()
        };
        let is_multiple = self.field.is_multiple();
        let items: Vec<String> = match spelled(text) {
            Some(one) => return Ok(vec![one]),
            None if text.starts_with('[') => serde_json::from_str(text)
                .map_err(|_| format!("{} is not a list of texts", quoted(text)))?,
            None if is_multiple => text.split([',', ';']).map(|it| it.trim().to_owned()).collect(),
            None => vec![text.to_owned()],
        };
        Ok(items.into_iter().map(|item| spelled(&item).unwrap_or(item)).collect())
    }
}

impl Mark {
    fn a_number(self) -> &'static str {
        match self {
            Self::Point => "a number with a decimal point",
            Self::Comma => "a number with a decimal comma",
        }
    }
}

fn put(out: &mut Vec<u8>, value: &impl Serialize) -> Result<(), String> {
    serde_json::to_writer(out, value).map_err(|error| error.to_string())
}
