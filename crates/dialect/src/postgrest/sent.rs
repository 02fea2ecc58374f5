//! The rows that a write's body holds, and what must be known of them before they are written.

use axum::body::Body;
use postern_engine::record;
use postern_model::catalog::{Action, Collection};
use postern_query::{Row, RowList};
use serde_json::Value;

use super::error::Error;
use super::exchange::Exchange;
use super::payload::{ContentType, RowReader};

/// The rows of a body.
pub(super) struct Sent {
    pub rows: RowList,
    pub findings: Findings,
}

/// What was seen while the rows were read.
#[derive(Default)]
pub(super) struct Findings {
    /// The first key that is not a column. Its error code differs from that of an unknown name in
    /// the URL.
    pub unknown_key: Option<String>,
    /// Whether there is a value that only PostgreSQL can read.
    pub has_unconverted_input: bool,
}

impl Sent {
    /// Reads the body, unless all of `actions` are locked to the caller.
    pub(super) async fn read(
        exchange: &Exchange<'_>,
        collection: &Collection,
        actions: &[Action],
        columns: Option<&[String]>,
        body: Body,
    ) -> Result<Self, Error> {
        let (call, missing) = (exchange.call, exchange.preferences.missing);
        record::admit(&call.request, collection, actions)?;
        if actions == [Action::Create]
            && call.is_refused_unread(&exchange.session, collection, Action::Create, &body)
        {
            return Err(record::Error::refused_by(collection, &[Action::Create]).into());
        }
        let content = ContentType::of(call.headers())?;
        let reader = RowReader { content, collection: Some(collection), columns, missing };
        let mut findings = Findings::default();
        let rows = reader.parse(&reader.receive(call, body).await?, |row| {
            settle_defaults(row, collection, actions);
            // A managed collection also accepts keys that are not columns, and the engine reports
            // bad ones.
            if findings.unknown_key.is_none() && !collection.is_managed() {
                let mut keys = row.keys().chain(&row.defaults);
                findings.unknown_key = keys.find(|key| collection.column(key).is_none()).cloned();
            }
            findings.has_unconverted_input |=
                exchange.session.has_unconverted_input(collection, row);
        })?;
        Ok(Self { rows, findings })
    }
}

/// Keeps the columns that `missing=default` resets only where a stored row can be reset. Rules then
/// see each as sent, with the value null, or a reset would pass a rule that forbids sending it.
fn settle_defaults(row: &mut Row, collection: &Collection, actions: &[Action]) {
    let may_insert = actions.contains(&Action::Create);
    if may_insert && (collection.is_managed() || !actions.contains(&Action::Update)) {
        // A new row gets the default of any column that it leaves out.
        row.defaults.clear();
    } else if !row.defaults.is_empty() && !collection.is_managed() {
        let resets = row.defaults.iter().map(|name| (name.clone(), Value::Null));
        row.body = Some(row.values.clone().into_iter().chain(resets).collect());
    }
}
