//! Imports a CSV or JSON file as it was saved, by turning it into the stream that `import` takes.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek};

use axum::Extension;
use axum::Json;
use axum::body::Body;
use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use axum::response::{IntoResponse, Response};
use clap::{Parser, ValueEnum};
use postern_control::tenant::Admin;
use postern_dialect::Refusal;
use postern_engine::record::bulk::{self, BadRow};
use postern_model::definition::Field;
use postern_sheet::{CsvOptions, Format, Options, Sheet};
use serde::{Deserialize, Serialize};
use serde_json::json;
use serde_json::value::RawValue;
use tokio_util::io::ReaderStream;

use super::Target;
use super::import::load;
use crate::admin::state::AdminState;
use crate::admin::upload::{BUFFER_BYTES, Upload, scratch};
use crate::problem::Problem;

const MAX_FILE_BYTES: u64 = 256 << 20;
const SAMPLE_ROWS: usize = 10;
const MAX_SAMPLE_BYTES: u64 = 1 << 20;

/// The query string, whose parameters are the flags of `postern import`.
#[derive(Parser)]
#[command(no_binary_name = true, disable_help_flag = true)]
struct Params {
    #[arg(long)]
    format: FormatName,
    #[arg(long)]
    preview: Option<bool>,
    #[command(flatten)]
    layout: CsvOptions,
    #[command(flatten)]
    options: Options,
}

#[derive(Clone, Copy, ValueEnum)]
enum FormatName {
    Csv,
    Json,
}

#[derive(Serialize)]
struct Report {
    rows: u64,
    fields: Vec<String>,
    notes: Vec<String>,
    /// The first rows, as they were converted.
    sample: Vec<Box<RawValue>>,
}

struct Converted {
    sheet: Sheet<File>,
    stream: File,
    report: Report,
}

/// The body is a file if the request has a query string, and otherwise a stream of records.
pub(crate) async fn import(
    State(state): State<AdminState>,
    Extension(admin): Extension<Admin>,
    target: Target,
    query: Result<Query<Vec<(String, String)>>, QueryRejection>,
    body: Body,
) -> Result<Response, Problem> {
    let Query(query) = query.map_err(|rejection| Problem::bad_request(rejection.body_text()))?;
    if query.is_empty() {
        let rows = load(&state, &admin, &target, body).await?;
        return Ok(Json(json!({ "rows": rows })).into_response());
    }
    let params = Params::of(&query)?;
    let is_preview = params.preview == Some(true);
    let Converted { sheet, stream, report } = receive(&state, &target, params, body).await?;
    if !is_preview {
        let stream = ReaderStream::with_capacity(tokio::fs::File::from(stream), BUFFER_BYTES);
        if let Err(problem) = load(&state, &admin, &target, Body::from_stream(stream)).await {
            return Err(locate(sheet, problem).await?);
        }
    }
    Ok(Json(report).into_response())
}

async fn receive(
    state: &AdminState,
    target: &Target,
    params: Params,
    body: Body,
) -> Result<Converted, Problem> {
    let collection = target.session(state).await?.find(&target.name).await?;
    let definition = collection.definition().cloned();
    let definition = definition.ok_or_else(|| bulk::Error::Attached(target.name.clone()))?;
    let mut upload = Upload::new(body, state.config.limits.body_timeout);
    let file = upload.save(scratch(&state.data.files).await?, MAX_FILE_BYTES).await?;
    let stream = scratch(&state.data.files).await?.into_inner();
    let (file, stream) = (file.into_std().await, stream.into_std().await);
    Ok(blocking(move || convert(file, stream, params, &definition.fields)).await??)
}

fn convert(
    mut file: File,
    mut stream: File,
    params: Params,
    fields: &[Field],
) -> Result<Converted, postern_sheet::Error> {
    let format = match params.format {
        FormatName::Csv => Format::Csv(params.layout),
        FormatName::Json => Format::Json,
    };
    file.rewind()?;
    let mut sheet = Sheet::survey(file, &format, &params.options, Some(fields))?;
    sheet.write_import(false, &mut BufWriter::with_capacity(BUFFER_BYTES, &stream))?;
    let report = Report {
        rows: sheet.rows(),
        fields: sheet.fields().map(|field| field.name.clone()).collect(),
        notes: sheet.notes().to_vec(),
        sample: sample(&mut stream)?,
    };
    Ok(Converted { sheet, stream, report })
}

/// Reads the first rows of `stream`, and leaves it at its start.
fn sample(stream: &mut File) -> io::Result<Vec<Box<RawValue>>> {
    stream.rewind()?;
    let lines =
        BufReader::new(Read::take(&*stream, MAX_SAMPLE_BYTES)).lines().map_while(Result::ok);
    let rows = lines.filter(|line| line.starts_with('[')).take(SAMPLE_ROWS);
    let sample = rows.filter_map(|line| RawValue::from_string(line).ok()).collect();
    stream.rewind().map(|()| sample)
}

/// Makes a complaint about a row name the file's line and column.
async fn locate(mut sheet: Sheet<File>, problem: Problem) -> Result<Problem, Refusal> {
    let bad_row = problem.details().and_then(|details| BadRow::deserialize(details).ok());
    let Some(BadRow { row, field, reason }) = bad_row else { return Ok(problem) };
    Ok(blocking(move || sheet.locate_error(row, field.as_deref(), &reason)).await?.into())
}

async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Refusal> {
    tokio::task::spawn_blocking(work).await.map_err(Refusal::internal)
}

impl Params {
    fn of(query: &[(String, String)]) -> Result<Self, Problem> {
        let flags = query.iter().map(|(name, value)| format!("--{name}={value}"));
        Self::try_parse_from(flags).map_err(|error| {
            // What follows the first paragraph is advice for a terminal.
            let text = error.to_string();
            let reason =
                text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
            Problem::bad_request(format!("the query string is not valid: {reason}"))
        })
    }
}

impl From<postern_sheet::Error> for Problem {
    fn from(error: postern_sheet::Error) -> Self {
        match error {
            postern_sheet::Error::Io(cause) => Refusal::internal(cause).into(),
            other => Self::bad_request(other.to_string()),
        }
    }
}
