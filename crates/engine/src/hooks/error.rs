//! What a script throws, what the host throws into a script, and why a run failed.

use std::fmt::Display;

use http::StatusCode;
use postern_control::{outbound, settings};
use postern_query::Object;
use serde::{Deserialize, Serialize};

use crate::logs::{Entry, Level};
use crate::record;
use crate::store::{self, Class};

/// Apps show these to their users and test for them, so they are PocketBase's to the letter.
const GENERIC: &str = "Something went wrong while processing your request.";
const NOT_FOUND: &str = "The requested resource wasn't found.";

/// Why a run did not return a value. The message is safe to send to the client.
#[derive(Debug, Clone, thiserror::Error)]
pub enum Error {
    #[error("{}", .0.public_message())]
    Thrown(Box<Thrown>),
    #[error(transparent)]
    Worker(#[from] postern_script::Error),
    #[error("the hook's result cannot be read: {0}")]
    Malformed(String),
}

/// An error on its way into or out of a script. `errors.js` has its other side.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Thrown {
    pub(crate) kind: Kind,
    pub(crate) message: String,
    /// With a status, the message is meant for the client.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) status: Option<u16>,
    /// What is wrong with each field.
    pub(crate) data: Object,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) place: Option<Box<Place>>,
}

/// Where in the space's files an error was thrown.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Place {
    file: String,
    line: u32,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum Kind {
    /// An `ApiError`, with which a script refuses a request.
    Api,
    NotFound,
    /// A call to the host failed.
    #[default]
    Failure,
    /// Anything else that a script threw, such as a `TypeError`.
    Script,
}

impl Error {
    pub fn status(&self) -> StatusCode {
        let status = match self {
            Self::Thrown(thrown) if thrown.kind == Kind::NotFound => 404,
            Self::Thrown(thrown) => thrown.status.unwrap_or(400),
            Self::Worker(error) => error.status(),
            Self::Malformed(_) => 500,
        };
        let status = Some(status).filter(|status| (200..600).contains(status));
        let status = status.and_then(|status| StatusCode::from_u16(status).ok());
        status.unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
    }

    /// What is wrong with each field, in PocketBase's form.
    pub fn data(&self) -> Object {
        match self {
            Self::Thrown(thrown) => thrown.data.clone(),
            Self::Worker(_) | Self::Malformed(_) => Object::new(),
        }
    }

    /// What the space's log should say. A refusal is no failure of the hook.
    pub(super) fn entry(&self) -> Option<Entry> {
        let Self::Thrown(thrown) = self else {
            return Some(Entry::new(Level::Error, self.to_string()));
        };
        let level = match thrown.kind {
            Kind::Api => return None,
            Kind::NotFound => Level::Warn,
            Kind::Failure | Kind::Script => Level::Error,
        };
        let entry = Entry::new(level, thrown.message.as_str());
        Some(match thrown.place.as_deref() {
            Some(Place { file, line }) => entry.with("file", file.as_str()).with("line", *line),
            None => entry,
        })
    }
}

impl From<Thrown> for Error {
    fn from(thrown: Thrown) -> Self {
        Self::Thrown(Box::new(thrown))
    }
}

impl From<store::Error> for Error {
    fn from(error: store::Error) -> Self {
        Thrown::from(error).into()
    }
}

impl Thrown {
    /// A failure that the script may catch. If it does not, the client is not told the message.
    pub(crate) fn failure(message: impl Display) -> Self {
        Self { message: message.to_string(), ..Self::default() }
    }

    /// A failure that the client is told of, unless the script catches it.
    pub(crate) fn with_status(status: StatusCode, message: impl Display) -> Self {
        Self { status: Some(status.as_u16()), ..Self::failure(message) }
    }

    /// Logs `cause`, which the script is not told.
    pub(crate) fn internal(cause: impl Display) -> Self {
        tracing::error!(%cause, "a hook's call failed");
        let message = "something went wrong in the gateway; its log has the cause";
        Self::with_status(StatusCode::INTERNAL_SERVER_ERROR, message)
    }

    fn of_class(class: Class, message: impl Display) -> Self {
        match class {
            Class::NotFound => Self { kind: Kind::NotFound, ..Self::failure(message) },
            Class::Unavailable => Self::with_status(StatusCode::SERVICE_UNAVAILABLE, message),
            Class::TimedOut => Self::with_status(StatusCode::GATEWAY_TIMEOUT, message),
            Class::Internal => Self::with_status(StatusCode::INTERNAL_SERVER_ERROR, message),
            _ => Self::failure(message),
        }
    }

    fn public_message(&self) -> &str {
        match (self.kind, self.status) {
            (Kind::NotFound, _) => NOT_FOUND,
            (_, Some(_)) => &self.message,
            (_, None) => GENERIC,
        }
    }
}

impl From<store::Error> for Thrown {
    fn from(error: store::Error) -> Self {
        Self::of_class(error.class(), error)
    }
}

impl From<record::Error> for Thrown {
    fn from(error: record::Error) -> Self {
        Self::from(&error)
    }
}

impl From<&record::Error> for Thrown {
    fn from(error: &record::Error) -> Self {
        let data = match error {
            record::Error::Invalid(faults) => faults.to_json(),
            _ => Object::new(),
        };
        Self { data, ..Self::of_class(error.class(), error) }
    }
}

impl From<outbound::Error> for Thrown {
    fn from(error: outbound::Error) -> Self {
        Self::failure(error)
    }
}

impl From<settings::Error> for Thrown {
    fn from(error: settings::Error) -> Self {
        match error {
            settings::Error::Invalid(ref faults) => {
                Self { data: faults.to_json(), ..Self::failure(&error) }
            }
            settings::Error::Database(error) => store::Error::from(error).into(),
            _ => Self::internal(error),
        }
    }
}
