//! The body of an auth route, read so that all its faults are reported together.

use axum::body::Body;
use postern_engine::auth::{AccountError, SignIn};
use postern_engine::record;
use postern_model::definition::{Fault, Faults};
use postern_query::Object;
use serde_json::Value;

use super::ApiError;
use crate::Call;
use crate::common::{Uploads, read_form};

/// The length limit on a value. The longest real values are Microsoft's authorization codes, at a
/// few thousand characters.
const MAX_CHARS: usize = 8192;
/// Anyone can send these bodies, and none has a reason to be large.
const MAX_BODY_BYTES: u64 = 256 << 10;

pub(super) struct Input {
    values: Object,
    pub faults: Faults,
}

impl Input {
    pub(super) async fn read(call: &Call, body: Body) -> Result<Self, ApiError> {
        let form = read_form(call, body, Uploads::RefusedWithin(MAX_BODY_BYTES)).await?;
        Ok(Self { values: form.row.values, faults: Faults::new() })
    }

    /// As [`read`](Self::read), for a flow whose hooks may read the body too.
    pub(super) async fn of(
        sign_in: &SignIn<'_>,
        call: &Call,
        body: Body,
    ) -> Result<Self, ApiError> {
        let input = Self::read(call, body).await?;
        sign_in.show_body(&input.values);
        Ok(input)
    }

    /// Takes a string. Returns `None` if it is absent, empty or invalid.
    pub(super) fn optional(&mut self, key: &str) -> Option<String> {
        let text = match self.values.remove(key)? {
            Value::Null => return None,
            Value::String(text) => text,
            Value::Number(number) => number.to_string(),
            _ => return self.faults.check(key, Err(wrong_type("a text"))),
        };
        self.faults.check(key, Fault::unless_length(&text, 0, MAX_CHARS))?;
        Some(text).filter(|text| !text.is_empty())
    }

    pub(super) fn required(&mut self, key: &str) -> String {
        let text = self.optional(key).ok_or_else(Fault::required);
        self.faults.check(key, text).unwrap_or_default()
    }

    pub(super) fn email(&mut self, key: &str) -> String {
        let email = self.required(key);
        if !record::is_email(&email) {
            self.faults
                .add(key, Fault::new("validation_is_email", "This is not an email address."));
        }
        email
    }

    pub(super) fn object(&mut self, key: &str) -> Object {
        match self.values.remove(key) {
            Some(Value::Object(object)) => object,
            None | Some(Value::Null) => Object::new(),
            Some(_) => self.faults.check(key, Err(wrong_type("an object"))).unwrap_or_default(),
        }
    }

    /// Takes a whole number of seconds up to `max`. Returns `None` if it is absent, zero or
    /// invalid.
    pub(super) fn seconds(&mut self, key: &str, max: u32) -> Option<u32> {
        let seconds = self.optional(key)?.parse().map_err(|_| wrong_type("a whole number"));
        let seconds: i64 = self.faults.check(key, seconds)?;
        self.faults.check(key, Fault::unless_within(seconds, 0, max.into()))?;
        u32::try_from(seconds).ok().filter(|seconds| *seconds > 0)
    }

    /// Fails with all the faults found so far, if there are any.
    pub(super) fn finish(self) -> Result<(), AccountError> {
        Ok(self.faults.into_result()?)
    }
}

fn wrong_type(expected: &str) -> Fault {
    Fault::new("validation_invalid_value", format!("Send {expected}."))
}
