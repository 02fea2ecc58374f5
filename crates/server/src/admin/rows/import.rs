//! Adds a stream of records to a collection in one transaction, which may also create it.
//!
//! The body is JSON on lines: a head, an array of values for each record, and a tail. Without its
//! tail a body was cut short, even if a proxy has made it look whole.

use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::http::StatusCode;
use postern_control::tenant::{Admin, StorageBudget};
use postern_dialect::Refusal;
use postern_engine::record::bulk::{self, BadRow, BulkLoader, Encoder};
use postern_engine::schema::{self, SchemaChange, Transaction};
use postern_engine::store;
use postern_model::catalog::{Catalog, Collection};
use postern_pg::db::{Connection, CopyRows};
use postern_query::Object;
use postern_text::input::json;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use tokio::time::timeout;

use super::lines::Lines;
use super::{MAX_DURATION, Target};
use crate::admin::state::AdminState;
use crate::admin::upload::Upload;
use crate::problem::Problem;

/// Enough to check the relations of millions of records.
const STATEMENT_TIMEOUT: Duration = Duration::from_mins(10);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Head {
    /// Whose values each record has, in order.
    fields: Vec<String>,
    /// The definition of the collection, if it is to be made.
    create: Option<Object>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Tail {
    rows: u64,
}

/// The body after its head.
struct Records<'a> {
    lines: Lines,
    encoder: Encoder<'a>,
    has_ended: bool,
}

/// Returns how many records were added.
pub(super) async fn load(
    state: &AdminState,
    admin: &Admin,
    target: &Target,
    body: Body,
) -> Result<u64, Problem> {
    let upload = Upload::new(body, state.config.limits.body_timeout);
    let lines = Lines::new(upload, &target.space.memory).await?;
    let work = target.space.share.clone().scope(run(state, admin, target, lines));
    timeout(MAX_DURATION, work).await.map_err(|_| Refusal::BodyTimedOut)?
}

async fn run(
    state: &AdminState,
    admin: &Admin,
    target: &Target,
    mut lines: Lines,
) -> Result<u64, Problem> {
    let Head { fields, create } = parse(lines.next().await?, r#"begin with {"fields": […]}"#)?;
    let (mut session, is_new) = (target.session(state).await?, create.is_some());
    let room = match admin {
        Admin::Operator => StorageBudget::default(),
        Admin::Customer(_) => {
            let known = session.catalog().find(&target.name);
            let home = known.map_or(&target.space, |it| target.space.home_of(it));
            StorageBudget::of(home).await.map_err(Refusal::from)?
        }
    };
    let (mut creation, mut plain) = (None, None);
    let (connection, collection): (&mut Connection, _) = if let Some(definition) = create {
        let (transaction, collection) = begin_by_creating(state, target, definition).await?;
        (&mut **creation.insert(transaction), collection)
    } else {
        let collection = session.find(&target.name).await?;
        let connection = plain.insert(target.space.db().get().await.map_err(Refusal::from)?);
        connection.begin_with_timeout(STATEMENT_TIMEOUT).await.map_err(Refusal::from)?;
        (connection, collection)
    };
    let loader = BulkLoader::begin(connection, &target.space, &collection, room).await?;
    let catalog = session.catalog().clone();
    let encoder = loader.encoder(&catalog, &fields, &state.identity.passwords)?;
    let rows = Records { lines, encoder, has_ended: false }.load(loader, &catalog).await?;
    if let Some(transaction) = creation {
        state.editor(&target.space).commit(transaction).await?;
    }
    if let Some(mut connection) = plain {
        connection.commit().await.map_err(Refusal::from)?;
    }
    target.space.home_of(&collection).meter.wrote(rows);
    session.touched(&collection);
    if is_new {
        state.invalidate_schema(&target.space);
    }
    Ok(rows)
}

async fn begin_by_creating(
    state: &AdminState,
    Target { space, name }: &Target,
    mut definition: Object,
) -> Result<(Transaction, Arc<Collection>), Problem> {
    definition.insert("name".to_owned(), name.as_str().into());
    let editor = state.editor(space);
    let mut connection = editor.begin().await?;
    let applied = editor.apply_in(&mut connection, SchemaChange::Create(definition)).await?;
    let collection = applied.submitted.first().and_then(|it| applied.after.find(&it.id));
    Ok((connection, collection.ok_or(store::Error::NoCollection)?.clone()))
}

impl Records<'_> {
    /// Checks each batch while PostgreSQL stores the one before.
    async fn load(mut self, mut loader: BulkLoader<'_>, catalog: &Catalog) -> Result<u64, Problem> {
        let mut batch = self.batch().await?;
        while !self.has_ended {
            let copy = async { Ok(loader.copy(batch).await?) };
            ((), batch) = tokio::try_join!(copy, self.batch())?;
        }
        loader.copy(batch).await?;
        Ok(loader.finish(catalog).await?)
    }

    async fn batch(&mut self) -> Result<CopyRows, Problem> {
        let mut batch = CopyRows::default();
        while !batch.is_full() && !self.has_ended {
            let rows = self.encoder.rows();
            match self.lines.next().await? {
                Some(line) if line.trim_ascii_start().starts_with(b"[") => {
                    let values = json::parse(line).map_err(|error| {
                        let reason = format!("The line is not valid: {error}.");
                        bulk::Error::from(BadRow { row: rows + 1, field: None, reason })
                    })?;
                    self.encoder.add(values, &mut batch).await?;
                }
                line => {
                    let tail: Tail = parse(line, r#"end with {"rows": COUNT}"#)?;
                    self.end(&tail).await?;
                }
            }
            // Checking many rows must not keep other requests from the thread.
            tokio::task::coop::consume_budget().await;
        }
        Ok(batch)
    }

    async fn end(&mut self, tail: &Tail) -> Result<(), Problem> {
        let rows = self.encoder.rows();
        if tail.rows != rows || self.lines.next().await?.is_some() {
            let message = format!(r#"the body must end with {{"rows": {rows}}}, and nothing more"#);
            return Err(Problem::bad_request(message));
        }
        self.has_ended = true;
        Ok(())
    }
}

fn parse<T: DeserializeOwned>(line: Option<&[u8]>, duty: &str) -> Result<T, Problem> {
    json::parse(line.unwrap_or_default())
        .map_err(|error| Problem::bad_request(format!("the body must {duty}: {error}")))
}

impl From<bulk::Error> for Problem {
    fn from(error: bulk::Error) -> Self {
        match error {
            bulk::Error::Attached(_) | bulk::Error::InvalidTarget(_) => {
                Self::bad_request(error.to_string())
            }
            bulk::Error::Row(row) => {
                Self::bad_request(row.to_string()).with_details(serde_json::json!(row))
            }
            bulk::Error::Full(_) => Self::new(StatusCode::FORBIDDEN, error.to_string()),
            bulk::Error::Password(error) => Refusal::unavailable(error).into(),
            bulk::Error::Store(error) => error.into(),
        }
    }
}

impl From<schema::Error> for Problem {
    fn from(error: schema::Error) -> Self {
        match error {
            schema::Error::Database(error) => Refusal::from(error).into(),
            schema::Error::Tenant(error) => error.into(),
            schema::Error::Hooks(error) => (*error).into(),
            schema::Error::Differs(_) => Self::new(StatusCode::CONFLICT, error.to_string()),
            schema::Error::Seal(_) | schema::Error::Check(_) => Refusal::internal(error).into(),
            schema::Error::Busy => Self::new(StatusCode::SERVICE_UNAVAILABLE, error.to_string()),
            _ => Self::bad_request(error.to_string()),
        }
    }
}
