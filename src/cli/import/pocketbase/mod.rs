//! `postern import pocketbase`: turns an app's data into the archive of a space, and imports that.
//!
//! The records are read twice. The first pass finds what cannot be imported, before anything is
//! sent.

mod collections;
mod database;
mod hook_needs;
mod hooks;
mod input;
mod leftovers;
mod paths;
mod records;
mod rules;
mod script;
mod settings;
mod value;
mod widening;

use std::io;
use std::path::PathBuf;

use anyhow::{Context, ensure};
use indicatif::ProgressBar;
use postern_control::tenant::SpacePath;
use postern_engine::scripts::Change;
use postern_engine::transfer::archive::{Error, Manifest, RowKind, Writer};
use postern_model::definition::Definition;
use postern_model::definition::json::object;
use postern_query::Object;
use reqwest::Body;
use serde_json::json;
use tokio::io::AsyncWrite;
use tokio_util::io::ReaderStream;

use self::input::Input;
use self::records::{Finding, Record};
use self::rules::AppRules;
use self::script::Script;
use crate::cli::admin::{Admin, print};
use crate::cli::archive::{self, Destination};
use crate::cli::hooks::{Folder, Variables};
use crate::cli::rules::printable;

const PIPE_BYTES: usize = 256 << 10;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The app's `pb_data` folder, or a backup of it
    #[arg(value_name = "FOLDER|ZIP")]
    input: PathBuf,
    /// The space to create, such as acme/shop/prod
    #[arg(long, value_name = "ORG/PROJECT/SPACE")]
    space: SpacePath,
    #[command(flatten)]
    destination: Destination,
    /// A copy of the app's S3 bucket, to take its files from
    #[arg(long, value_name = "FOLDER")]
    storage: Option<PathBuf>,
    /// Go on even if values must be dropped, such as relations to records that are gone
    #[arg(long)]
    drop_bad_values: bool,
    /// Leave the app's hooks behind, and lock the rules of the collections that they may guard
    #[arg(long, conflicts_with = "variables")]
    without_hooks: bool,
    #[command(flatten)]
    variables: Variables,
    /// List what could not be carried, and import nothing
    #[arg(long)]
    dry_run: bool,
}

/// An app, with the collections that its space will have.
struct App {
    input: Input,
    manifest: Manifest,
    definitions: Vec<Definition>,
    rules: AppRules,
}

#[derive(Default, PartialEq, Eq)]
struct Counts {
    records: u64,
    files: u64,
    losses: u64,
}

pub(super) async fn run(admin: &Admin, args: Args) -> anyhow::Result<()> {
    let app = App::read(Input::open(&args.input, args.storage.as_deref())?, &args)?;
    let (counts, access_losses) = app.survey().await?;
    if args.dry_run {
        print_notes("check", app.rules.review());
        let Counts { records, files, losses } = counts;
        return print(format_args!("{records} records, {files} files, {losses} bad values"));
    }
    let blockers = blockers(&app, &args, counts.losses, access_losses);
    ensure!(blockers.is_empty(), "nothing was imported, as {}", blockers.join(". Also, "));

    let bar =
        archive::progress(Some(counts.records + counts.files), "{human_pos} records and files");
    let (sink, source) = tokio::io::duplex(PIPE_BYTES);
    let body = Body::wrap_stream(ReaderStream::with_capacity(source, PIPE_BYTES));
    let write = async {
        match app.write(sink, &counts, &bar).await {
            // The gateway has stopped listening, and its reply tells why.
            Err(error) if error.downcast_ref().is_some_and(is_broken_pipe) => Ok(()),
            outcome => outcome,
        }
    };
    let send = args.destination.send(admin, &args.space, None, body);
    let (reply, ()) = tokio::try_join!(send, write)?;
    bar.finish_and_clear();
    archive::report(&reply)?;
    print_notes("check", app.rules.review());
    Ok(())
}

/// Why the import must not go on. `access_losses` counts the bad values that decide who has access.
fn blockers(app: &App, args: &Args, losses: u64, access_losses: u64) -> Vec<String> {
    let linked = &app.input.hooks.linked;
    let hooks = format!(
        "links in {} lead out of it, to files that the space could then read: replace {} with \
         copies, or pass --without-hooks",
        hooks::FOLDER,
        printable(&linked.join(", "))
    );
    let dropped = format!(
        "the {losses} bad values above cannot be carried as they are: mend them in PocketBase, or \
         pass --drop-bad-values"
    );
    let opened = format!(
        "{access_losses} of the bad values above decide who has access, and dropping them could open \
         records: mend them in PocketBase, or delete their records there"
    );
    let all = [
        (!linked.is_empty() && !args.without_hooks, hooks),
        (losses > 0 && !args.drop_bad_values, dropped),
        (access_losses > 0, opened),
    ];
    all.into_iter().filter_map(|(holds, why)| holds.then_some(why)).collect()
}

/// The hooks for the archive. Prints what they will lack.
fn carry_hooks(folder: &Folder, variables: &Variables) -> anyhow::Result<Option<Change>> {
    let env = variables.read()?;
    print_notes("not carried", folder.left_out.iter().map(|it| format!("{}/{it}", hooks::FOLDER)));
    for (file, source) in folder.scripts() {
        let script = Script::new(source)?;
        print_notes("carried", [format!("the hook {}/{file}", hooks::FOLDER)]);
        print_notes("not served", hook_needs::unserved(file, &script)?);
        print_notes("check", hook_needs::unset_variables(file, &script, &env));
    }
    let is_empty = folder.files.is_empty() && env.is_empty();
    let change = Change { files: Some(folder.files.clone()), env: Some(env) };
    change.check().context("the hooks cannot come along, so pass --without-hooks")?;
    Ok((!is_empty).then_some(change))
}

/// Locks the rules that the hooks may have tightened, and prints them.
fn leave_hooks(folder: &Folder, collections: &mut [Object]) -> anyhow::Result<()> {
    for (file, source) in folder.scripts() {
        print_notes("not carried", [format!("the hook {}/{file}", hooks::FOLDER)]);
        print_notes("locked", hooks::lock(file, &Script::new(source)?, collections));
    }
    Ok(())
}

fn print_notes(kind: &str, lines: impl IntoIterator<Item = String>) {
    for line in lines {
        eprintln!("{kind}: {}", printable(&line));
    }
}

fn is_broken_pipe(error: &Error) -> bool {
    matches!(error, Error::Io(error) if error.kind() == io::ErrorKind::BrokenPipe)
}

impl App {
    /// Reads the app, and prints what must be left out of its collections and settings.
    fn read(input: Input, args: &Args) -> anyhow::Result<Self> {
        let mut notes = input.notes();
        let (mut bodies, definitions) = collections::read(&input.database, &mut notes)?;
        notes.extend(leftovers::list(&input.database)?);
        let settings = settings::read(&input.database, args.storage.is_some(), &mut notes)?;
        print_notes("not carried", notes);
        // The rules are reviewed before any is locked, as the user will unlock them again.
        let rules = AppRules::of(&bodies)?;
        let hooks = if args.without_hooks {
            leave_hooks(&input.hooks, &mut bodies)?;
            None
        } else {
            carry_hooks(&input.hooks, &args.variables)?
        };
        let options = object(&json!({"compat": "pocketbase"}));
        let manifest =
            Manifest { options, settings, collections: bodies, hooks, ..Manifest::default() };
        Ok(Self { input, manifest, definitions, rules })
    }

    /// Counts the records and files, and prints every value that will change. Also returns the
    /// number of bad values that decide who has access.
    async fn survey(&self) -> anyhow::Result<(Counts, u64)> {
        let bar = archive::progress(None, "{human_pos} records read");
        let (mut counts, mut access_losses) = (Counts::default(), 0);
        let visit = async |definition: &Definition, record: Record| {
            counts.add(&record);
            bar.inc(1);
            for Finding { field, is_loss, text } in &record.findings {
                let kind = if *is_loss { "bad value" } else { "changed" };
                let (collection, id) = (&definition.name, record.id.escape_debug());
                let reader = self.rules.reader(collection, field).filter(|_| *is_loss);
                access_losses += u64::from(reader.is_some());
                let verdict = reader
                    .map(|it| format!("; but {it} reads the field, so this stops the import"));
                let verdict = verdict.unwrap_or_default();
                bar.suspend(|| eprintln!("{kind}: {collection}/{id}/{field}: {text}{verdict}"));
            }
            Ok(())
        };
        records::walk(&self.input, &self.definitions, visit).await?;
        bar.finish_and_clear();
        Ok((counts, access_losses))
    }

    async fn write(
        &self,
        sink: impl AsyncWrite + Unpin,
        surveyed: &Counts,
        bar: &ProgressBar,
    ) -> anyhow::Result<()> {
        let mut writer = Writer::start(sink, &self.manifest, u64::MAX).await?;
        let mut counts = Counts::default();
        let visit = async |definition: &Definition, record: Record| {
            counts.add(&record);
            for (name, key) in &record.files {
                let copied = self.input.storage.copy(key, name, &mut writer).await;
                copied.with_context(|| format!("cannot copy the file {}", key.escape_debug()))?;
                bar.inc(1);
            }
            let json = serde_json::to_string(&record.values)?;
            writer.line(RowKind::Records, &definition.name, &json).await?;
            bar.inc(1);
            Ok(())
        };
        records::walk(&self.input, &self.definitions, visit).await?;
        ensure!(
            counts == *surveyed,
            "files were deleted meanwhile: stop PocketBase, and try again"
        );
        writer.finish().await?;
        Ok(())
    }
}

impl Counts {
    fn add(&mut self, record: &Record) {
        self.records += 1;
        self.files += record.files.len() as u64;
        self.losses += record.findings.iter().filter(|it| it.is_loss).count() as u64;
    }
}
