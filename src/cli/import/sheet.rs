//! `postern import csv` and `postern import json`.
//!
//! The command reads the file and streams its rows to the gateway, which commits them only after
//! the last. If the command ends earlier, for any reason, nothing is imported.

use std::convert::Infallible;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use bytes::Bytes;
use futures_util::stream;
use http_body::Frame;
use http_body_util::StreamBody;
use indicatif::{ProgressBar, ProgressBarIter, ProgressFinish, ProgressStyle};
use postern_engine::record::bulk::{self, BadRow};
use postern_model::definition::{Definition, Field};
use postern_sheet::{CsvOptions, Format, Options};
use reqwest::{Body, Method, StatusCode};
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use tokio::task::{block_in_place, spawn_blocking};
use tokio_util::sync::CancellationToken;

use crate::cli::admin::{Admin, Refused, print};
use crate::cli::target::Target;

const PIECE_BYTES: usize = 256 << 10;
const PIECES_IN_FLIGHT: usize = 4;
const PROGRESS: &str = "{msg:9} {wide_bar} {bytes}/{total_bytes}, {eta} left";

type Sheet = postern_sheet::Sheet<ProgressBarIter<File>>;

#[derive(clap::Args)]
pub(super) struct Import {
    /// The file, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    target: Target,
    /// Create the collection if it is not there, with a field to suit each column
    #[arg(long)]
    create: bool,
    #[command(flatten)]
    options: Options,
}

#[derive(clap::Args)]
pub(super) struct Csv {
    #[command(flatten)]
    pub import: Import,
    #[command(flatten)]
    pub layout: CsvOptions,
}

/// The channel from the thread that reads the file to the body of the request.
struct Pipe {
    sender: mpsc::Sender<Bytes>,
    /// Cancelled when the gateway replies, as a refusal may come long before the end of the file.
    answered: CancellationToken,
}

pub(super) async fn run(admin: &Admin, args: Import, format: Format) -> anyhow::Result<()> {
    let Import { file, target, create, options } = args;
    let fields = fields(admin, &target, create).await?;
    let file = open(&file).with_context(|| format!("{} cannot be read", file.display()))?;
    let progress = ProgressBar::new(file.metadata()?.len())
        .with_style(ProgressStyle::with_template(PROGRESS)?)
        .with_finish(ProgressFinish::AndClear)
        .with_message("Reading");
    let file = progress.wrap_read(file);
    let sheet = block_in_place(|| Sheet::survey(file, &format, &options, fields.as_deref()))?;

    progress.reset();
    progress.set_message("Importing");
    let sheet = send(admin, &target, sheet, fields.is_none()).await?;
    progress.finish_and_clear();
    report(&sheet, &target.collection, fields.is_none())
}

/// The fields of the collection, or `None` if it is to be created.
async fn fields(
    admin: &Admin,
    target: &Target,
    create: bool,
) -> anyhow::Result<Option<Vec<Field>>> {
    let (Target { space, collection: name }, path) = (target, format!("api/{}", target.path()));
    let json = match admin.call_space(space, Method::GET, &path, None).await {
        Err(error) if refusal(&error).is_some_and(|it| it.status == StatusCode::NOT_FOUND) => {
            // It may be the space that is missing.
            admin.call(Method::GET, &format!("spaces/{space}"), None).await?;
            ensure!(
                create,
                "{space} has no collection {name}: make it from the file with --create"
            );
            return Ok(None);
        }
        reply => reply?,
    };
    let Some(json) = json.as_object().filter(|json| !json.contains_key("attached")) else {
        bail!(bulk::Error::Attached(name.clone()));
    };
    Ok(Some(Definition::from_json(json)?.fields))
}

/// Opens the input. A pipe can be read only once, so its data is copied to an anonymous file.
fn open(path: &Path) -> io::Result<File> {
    let mut input: Box<dyn io::Read> = match path.to_str() {
        Some("-") => Box::new(io::stdin()),
        _ if path.is_file() => return File::open(path),
        _ => Box::new(File::open(path)?),
    };
    let mut kept = tempfile::tempfile()?;
    io::copy(&mut input, &mut kept)?;
    Ok(kept)
}

async fn send(
    admin: &Admin,
    target: &Target,
    mut sheet: Sheet,
    is_new: bool,
) -> anyhow::Result<Sheet> {
    let (sender, mut receiver) = mpsc::channel(PIECES_IN_FLIGHT);
    let answered = CancellationToken::new();
    let pipe = Pipe { sender, answered: answered.clone() };
    let writer = spawn_blocking(move || {
        let written = sheet.write_import(is_new, &mut BufWriter::with_capacity(PIECE_BYTES, pipe));
        (sheet, written)
    });
    let frames = stream::poll_fn(move |context| {
        receiver
            .poll_recv(context)
            .map(|piece| piece.map(|it| Ok::<_, Infallible>(Frame::data(it))))
    });
    let reply = admin.upload(&target.route("import"), Body::wrap(StreamBody::new(frames))).await;
    answered.cancel();
    let (mut sheet, written) = writer.await?;
    let Err(error) = reply else { return Ok(written.map(|()| sheet)?) };
    let details = refusal(&error).map(|it| it.reply["details"].clone()).unwrap_or_default();
    Err(match (serde_json::from_value(details), written) {
        (Ok(BadRow { row, field, reason }), _) => {
            block_in_place(|| sheet.locate_error(row, field.as_deref(), &reason)).into()
        }
        (_, Err(postern_sheet::Error::Io(cause))) if cause.kind() == io::ErrorKind::BrokenPipe => {
            error
        }
        (_, Err(cause)) => cause.into(),
        (_, Ok(())) => error,
    })
}

fn refusal(error: &anyhow::Error) -> Option<&Refused> {
    error.downcast_ref()
}

fn report(sheet: &Sheet, collection: &str, is_new: bool) -> anyhow::Result<()> {
    for note in sheet.notes() {
        eprintln!("note: {note}");
    }
    if is_new {
        let fields = sheet.fields().map(|field| format!("{} ({})", field.name, field.kind.name()));
        print(format_args!("Created {collection} with {}", fields.collect::<Vec<_>>().join(", ")))?;
    }
    let plural = if sheet.rows() == 1 { "" } else { "s" };
    print(format_args!("Imported {} record{plural} into {collection}", sheet.rows()))
}

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let send = self.sender.send(Bytes::copy_from_slice(bytes));
        match Handle::current().block_on(self.answered.run_until_cancelled(send)) {
            Some(Ok(())) => Ok(bytes.len()),
            _ => Err(io::ErrorKind::BrokenPipe.into()),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
