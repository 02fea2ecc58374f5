//! The records of a collection in bulk: all in, or all out.

mod export;
mod file;
mod import;
mod lines;

use std::sync::Arc;
use std::time::Duration;

use axum::extract::{FromRequestParts, Path};
use axum::http::StatusCode;
use axum::http::request::Parts;
use postern_control::tenant::{Space, SpacePath};
use postern_dialect::Refusal;
use postern_engine::store::{self, Class, Freshness, Session};

pub(super) use self::{export::export, file::import};
use crate::admin::state::AdminState;
use crate::problem::Problem;

/// An open transaction keeps PostgreSQL from cleaning up after every space.
const MAX_DURATION: Duration = Duration::from_hours(2);

/// The space and the collection that a route's path names.
pub(super) struct Target {
    space: Arc<Space>,
    name: String,
}

impl FromRequestParts<AdminState> for Target {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &AdminState) -> Result<Self, Problem> {
        let names = Path::<[String; 4]>::from_request_parts(parts, state).await;
        let Path([org, project, space, name]) =
            names.map_err(|e| Problem::bad_request(e.body_text()))?;
        let space = state.control.spaces.get(&SpacePath::new([&org, &project, &space])?).await?;
        Ok(Self { space, name })
    }
}

impl Target {
    async fn session(&self, state: &AdminState) -> Result<Session, store::Error> {
        let mut session = state.data.store.session(self.space.clone(), Freshness::Fresh).await?;
        session.refresh().await?;
        Ok(session)
    }
}

impl From<store::Error> for Problem {
    fn from(error: store::Error) -> Self {
        match error.class() {
            Class::NotFound => Self::new(StatusCode::NOT_FOUND, error.to_string()),
            Class::TimedOut | Class::Unavailable => Refusal::unavailable(error).into(),
            _ if error.needs_sign_in().is_some() => {
                Self::new(StatusCode::FORBIDDEN, error.to_string())
            }
            Class::Internal => Refusal::internal(error).into(),
            _ => Self::bad_request(error.to_string()),
        }
    }
}
