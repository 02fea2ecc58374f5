//! `postern hooks`: keeps a space's hooks in a folder.

mod folder;
mod variables;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, io};

use anyhow::{Context, ensure};
use postern_control::tenant::{Registry, SpacePath};
use postern_engine::scripts::{Change, Files, Variable};
use reqwest::Method;
use serde::Deserialize;
use serde_json::json;

pub(super) use self::folder::Folder;
pub(super) use self::variables::Variables;
use super::Common;
use super::admin::{self, Admin, Refused, print};
use super::rules::printable;

const WATCH_EVERY: Duration = Duration::from_millis(300);

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    gateway: admin::Args,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Replace a space's hooks with the files of a folder
    Push(Push),
    /// Write a space's hook files to a folder
    Pull(Pull),
    /// Print TypeScript declarations of what hooks can use
    Types,
}

#[derive(clap::Args)]
struct Place {
    /// The space, such as acme/shop/dev
    #[arg(value_name = "ORG/PROJECT/SPACE")]
    space: SpacePath,
    /// The folder of the hooks
    #[arg(value_name = "DIR", default_value = "pb_hooks")]
    folder: PathBuf,
}

#[derive(clap::Args)]
struct Push {
    #[command(flatten)]
    place: Place,
    /// Keep running, and push again whenever a file changes
    #[arg(long)]
    watch: bool,
    #[command(flatten)]
    variables: Variables,
    /// Remove a variable; the others stay as they are
    #[arg(long, value_name = "NAME")]
    unset: Vec<String>,
    /// Go ahead even if the folder has no file to run, which turns the space's hooks off
    #[arg(long)]
    allow_empty: bool,
}

#[derive(clap::Args)]
struct Pull {
    #[command(flatten)]
    place: Place,
    /// Overwrite files that differ from the space's
    #[arg(long)]
    force: bool,
}

/// A reply of the admin API.
#[derive(Deserialize)]
struct Described {
    files: Files,
    env: Vec<String>,
    registered: Registry,
}

pub(super) async fn run(common: &Common, args: Args) -> anyhow::Result<()> {
    let admin = || Admin::new(common, &args.gateway);
    match &args.command {
        Command::Push(push) if push.watch => push.watch(&admin()?).await,
        Command::Push(push) => push.once(&admin()?, &Folder::read(&push.place.folder)?).await,
        Command::Pull(pull) => pull.run(&admin()?).await,
        Command::Types => print(postern_script::DECLARATIONS.trim_end()),
    }
}

impl Place {
    async fn call(&self, admin: &Admin, change: Option<Change>) -> anyhow::Result<Described> {
        let method = if change.is_some() { Method::PUT } else { Method::GET };
        let (route, body) = (format!("spaces/{}/hooks", self.space), change.map(|it| json!(it)));
        Ok(serde_json::from_value(admin.call(method, &route, body.as_ref()).await?)?)
    }
}

impl Push {
    async fn once(&self, admin: &Admin, folder: &Folder) -> anyhow::Result<()> {
        // Hooks may be all that guards a collection, so a wrong folder must not remove them.
        let is_run = |name: &String| {
            !name.contains('/') && [".pb.js", ".pb.ts"].iter().any(|end| name.ends_with(end))
        };
        ensure!(
            self.allow_empty || folder.files.keys().any(is_run),
            "{} has no file named *.pb.js: pass --allow-empty to turn the space's hooks off",
            self.place.folder.display()
        );
        folder.left_out.iter().for_each(|note| eprintln!("left out: {note}"));
        let change = Change { files: Some(folder.files.clone()), env: self.env(admin).await? };
        change.check()?;
        let Described { files, registered, .. } = self.place.call(admin, Some(change)).await?;
        let Registry { routes, middlewares, hooks, crons } = registered;
        print(format_args!(
            "{}: {}, with {}, {}, {} and {}",
            self.place.space,
            counted(files.len(), "file"),
            counted(routes.len(), "route"),
            counted(middlewares, "middleware"),
            counted(hooks.len(), "hook"),
            counted(crons.len(), "cron job"),
        ))
    }

    /// All the variables that the space is to have, if the flags change any.
    async fn env(&self, admin: &Admin) -> anyhow::Result<Option<BTreeMap<String, Variable>>> {
        let mut env = self.variables.read()?;
        if env.is_empty() && self.unset.is_empty() {
            return Ok(None);
        }
        for name in self.place.call(admin, None).await?.env {
            env.entry(name).or_insert(Variable::Kept);
        }
        env.retain(|name, _| !self.unset.contains(name));
        Ok(Some(env))
    }

    /// Compares the files themselves, since editors replace a file in many ways. Files that the
    /// gateway refused are sent again when they change, and others as soon as it answers.
    async fn watch(&self, admin: &Admin) -> anyhow::Result<()> {
        let mut folder = Folder::read(&self.place.folder)?;
        let (mut is_due, mut last_error) = (true, String::new());
        loop {
            if is_due {
                let error = self.once(admin, &folder).await.err();
                is_due = error.as_ref().is_some_and(is_passing);
                let text = error.map(|it| printable(&format!("{it:#}"))).unwrap_or_default();
                if !text.is_empty() && (!is_due || text != last_error) {
                    eprintln!("error: {text}");
                }
                last_error = text;
            }
            tokio::time::sleep(WATCH_EVERY).await;
            // A file may vanish between the listing and the reading. The next look will do.
            if let Some(now) = Folder::read(&self.place.folder).ok().filter(|it| *it != folder) {
                (folder, is_due) = (now, true);
            }
        }
    }
}

fn is_passing(error: &anyhow::Error) -> bool {
    error.is::<reqwest::Error>()
        || error.downcast_ref::<Refused>().is_some_and(|it| it.status.is_server_error())
}

impl Pull {
    async fn run(&self, admin: &Admin) -> anyhow::Result<()> {
        let Described { files, env, .. } = self.place.call(admin, None).await?;
        let Place { space, folder } = &self.place;
        // Every file is checked before any is written. A hidden one, such as `.git/config`, could
        // make this machine run a tenant's commands.
        for (name, text) in &files {
            let is_hidden = name.split('/').any(|part| part.starts_with('.'));
            ensure!(
                Change::is_file_name(name) && !is_hidden,
                "the space has a file named {name:?}"
            );
            let differs = fs::read(folder.join(name)).is_ok_and(|old| old != text.as_bytes());
            ensure!(self.force || !differs, "{name} differs here: pass --force to overwrite it");
        }
        for (name, text) in &files {
            let path = folder.join(name);
            write(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
        }
        if !env.is_empty() {
            eprintln!("The values of these variables are never shown: {}", env.join(", "));
        }
        print(format_args!("{space}: {} in {}", counted(files.len(), "file"), folder.display()))
    }
}

fn write(path: &Path, text: &str) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    fs::write(path, text)
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
