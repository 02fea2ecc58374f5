//! A mail as its sender describes it: a template, and the values for its placeholders.

use std::collections::BTreeMap;

use postern_control::settings::Meta;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::composed::{Contact, Mail};
use super::html;

const MAX_SUBJECT_CHARS: usize = 255;
/// Many placeholders times a long value would otherwise make a mail of any size.
const MAX_VALUE_CHARS: usize = 2000;
const MAX_FILLED_BYTES: usize = 1 << 20;

/// A mail before its template is filled in. It has no `Debug`, as its values are codes and tokens
/// that sign people in.
#[derive(Clone, Serialize, Deserialize)]
pub struct Message {
    pub(super) to: String,
    subject: String,
    body: String,
    values: BTreeMap<String, String>,
    #[serde(default)]
    pub(super) occasion: Option<Occasion>,
}

/// What a mail to an account is about, for the hook that may change it.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Occasion {
    pub hook: String,
    pub collection: String,
    pub record: String,
    /// The tokens and codes in the mail, by the names that the hook knows them by.
    pub meta: BTreeMap<String, String>,
}

impl Message {
    /// `subject` is plain text and `body` is HTML. Both may hold `{APP_NAME}` and `{APP_URL}`.
    pub fn new(to: &str, subject: &str, body: &str) -> Self {
        let (to, subject, body) = (to.to_owned(), subject.to_owned(), body.to_owned());
        Self { to, subject, body, values: BTreeMap::new(), occasion: None }
    }

    /// Gives `{name}` a value, which is always shown as text.
    pub fn with(mut self, name: &str, value: impl AsRef<str>) -> Self {
        let placeholder = format!("{{{name}}}");
        if self.subject.contains(&placeholder) || self.body.contains(&placeholder) {
            let value = value.as_ref().chars().take(MAX_VALUE_CHARS).collect();
            self.values.insert(name.to_owned(), value);
        }
        self
    }

    /// Gives each `{RECORD:field}` its value. Pass only fields that the recipient may see.
    pub fn with_record(self, record: &Map<String, Value>) -> Self {
        record.iter().fold(self, |message, (field, value)| {
            message.with(&format!("RECORD:{field}"), shown(value))
        })
    }

    pub(crate) fn about(self, occasion: Occasion) -> Self {
        Self { occasion: Some(occasion), ..self }
    }

    pub(super) fn render(&self, app: &Meta) -> Mail {
        let subject = one_line(&self.fill(&self.subject, app, str::to_owned));
        Mail {
            from: Contact { name: app.sender_name.clone(), address: app.sender_address.clone() },
            to: vec![Contact { name: String::new(), address: self.to.clone() }],
            subject: subject.chars().take(MAX_SUBJECT_CHARS).collect(),
            html: html::page(&self.fill(&self.body, app, html::escape)),
            ..Mail::default()
        }
    }

    /// Fills in the placeholders in one pass, so a value that looks like a placeholder is left as
    /// it is. Other braces are left too, as style sheets are full of them.
    fn fill(&self, template: &str, app: &Meta, encode: fn(&str) -> String) -> String {
        let mut pieces = template.split('{');
        let mut filled = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let known =
                piece.split_once('}').and_then(|(name, rest)| Some((self.value(name, app)?, rest)));
            match known {
                Some((_, rest)) if filled.len() > MAX_FILLED_BYTES => filled.push_str(rest),
                Some((value, rest)) => filled.extend([&encode(value), rest]),
                None => filled.extend(["{", piece]),
            }
        }
        filled
    }

    fn value<'a>(&'a self, name: &str, app: &'a Meta) -> Option<&'a str> {
        match name {
            "APP_NAME" => Some(&app.app_name),
            "APP_URL" => Some(app.app_url.trim_end_matches('/')),
            _ => self.values.get(name).map(String::as_str),
        }
    }
}

/// Text for a header, which a line break would end.
pub(super) fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

fn shown(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(shown).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}
