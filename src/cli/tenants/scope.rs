//! `postern org` and `postern project`.

use std::ops::ControlFlow;

use anyhow::ensure;
use postern_control::tenant::ScopePath;
use reqwest::Method;
use serde_json::{Map, Value};

use super::shared::{bound, route};
use crate::cli::admin::{Admin, path_of, print};
use crate::cli::prompt::confirm_deletion;

#[derive(Clone, Copy)]
pub(super) enum Level {
    Org,
    Project,
}

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Create it, or change the one that is there, and print it
    Create(Box<Create>),
    /// Print the path of each
    List {
        /// Only those of this org
        #[arg(value_name = "ORG")]
        within: Option<ScopePath>,
    },
    /// Print it with its terms
    Show {
        /// Such as acme, or acme/shop
        path: ScopePath,
    },
    /// Delete it with its keys
    Delete {
        /// Such as acme, or acme/shop
        path: ScopePath,
        /// Delete its spaces too, with their collections, users and files
        #[arg(long)]
        cascade: bool,
        /// Do not ask first
        #[arg(long, short)]
        yes: bool,
    },
}

#[derive(clap::Args)]
struct Create {
    /// Such as acme, or acme/shop
    path: ScopePath,
    /// Beyond this many spaces, or `none`, a key can make no further one
    #[arg(long, value_name = "NUMBER", value_parser = bound)]
    max_spaces: Option<Value>,
    /// The source, rateLimit, share, maxRows and quota that a new space starts with
    #[arg(long, value_name = "JSON", value_parser = str::parse::<Value>)]
    space_defaults: Option<Value>,
    /// For a project without spaces: a schema for each space, or one set of tables for all
    #[arg(long, value_parser = ["schema", "pooled"])]
    layout: Option<String>,
}

pub(super) async fn run(admin: &Admin, level: Level, args: Args) -> anyhow::Result<()> {
    let reply = match args.command {
        Command::Create(create) => {
            let Create { path, max_spaces, space_defaults, layout } = *create;
            let given = [
                ("maxSpaces", max_spaces),
                ("spaceDefaults", space_defaults),
                ("layout", layout.map(Value::from)),
            ];
            let body: Map<_, _> =
                given.into_iter().filter_map(|(name, it)| Some((name.to_owned(), it?))).collect();
            admin.call(Method::PUT, &level.route(&path)?, Some(&body.into())).await?
        }
        Command::Show { path } => admin.call(Method::GET, &level.route(&path)?, None).await?,
        Command::List { within } => {
            let show = |item: &Value| print(path_of(item)).map(ControlFlow::Continue);
            return admin.walk(level.list(), within.as_ref(), show).await;
        }
        Command::Delete { path, cascade, yes } => {
            let route = format!("{}?cascade={cascade}", level.route(&path)?);
            if !yes {
                confirm_deletion(
                    &path,
                    if cascade { "all its spaces and keys" } else { "its keys" },
                )?;
            }
            return admin.call(Method::DELETE, &route, None).await.map(drop);
        }
    };
    print(format_args!("{reply:#}"))
}

impl Level {
    fn list(self) -> &'static str {
        match self {
            Self::Org => "orgs",
            Self::Project => "projects",
        }
    }

    /// The admin route of `path`, which must be of this level, so that `project delete acme` cannot
    /// delete the whole org.
    fn route(self, path: &ScopePath) -> anyhow::Result<String> {
        match self {
            Self::Org => ensure!(path.project().is_none(), "{path} is a project, not an org"),
            Self::Project => ensure!(path.project().is_some(), "a project is written org/project"),
        }
        Ok(route(path))
    }
}
