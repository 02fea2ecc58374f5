//! `postern space`: creates, lists, changes and deletes spaces.

use std::ops::ControlFlow;

use ipnet::IpNet;
use postern_control::tenant::{Domain, ScopePath, SpacePath};
use reqwest::Method;
use serde_json::{Value, json};

use super::{
    Common,
    admin::{self, Admin, path_of, print},
    archive,
    parsers::network,
    prompt::confirm_deletion,
};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    gateway: admin::Args,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Create a space, or change the one that is there, and print it with any new secrets
    Create(Create),
    /// Print every space's path
    List {
        /// Only those of this org or project
        #[arg(value_name = "ORG[/PROJECT]")]
        within: Option<ScopePath>,
    },
    /// Serve an existing schema in a space, with every table locked until it has rules
    Attach(Attach),
    /// Refuse a space's requests and end its streams, until it is resumed
    Suspend {
        /// The space, such as acme/shop/prod
        #[arg(value_name = "ORG/PROJECT/SPACE")]
        space: SpacePath,
        /// What its callers are told
        #[arg(long)]
        reason: Option<String>,
    },
    /// Lift a suspension
    Resume {
        /// The space, such as acme/shop/prod
        #[arg(value_name = "ORG/PROJECT/SPACE")]
        space: SpacePath,
    },
    /// Move a space to another database, refusing its writes meanwhile
    Move {
        /// The space, such as acme/shop/prod
        #[arg(value_name = "ORG/PROJECT/SPACE")]
        space: SpacePath,
        /// The database to move it to: main, or a registered source
        #[arg(long, value_name = "NAME")]
        source: String,
    },
    /// Write a space, with its users, history and files, to an archive
    Export(archive::Export),
    /// Create a space from an archive, and print it with its new secrets
    Import(archive::Import),
    /// Delete a space with its collections, users and files; attached schemas stay as they are
    Delete(Delete),
}

#[derive(clap::Args)]
struct Create {
    /// The space, such as acme/shop/prod
    #[arg(value_name = "ORG/PROJECT/SPACE")]
    space: SpacePath,
    /// Networks whose identity headers need no server key
    #[arg(long, value_name = "CIDR", value_delimiter = ',', value_parser = network)]
    trust: Vec<IpNet>,
    /// Host names at which it is served without a prefix
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    domain: Vec<Domain>,
    /// Whose behaviour holds where Postern and PocketBase differ: how rules compare missing values,
    /// how values are converted, when a change may drop data, whether new files are protected, and
    /// what views show
    #[arg(long, value_parser = ["standard", "pocketbase"])]
    compat: Option<String>,
    /// A space whose collections, rules and settings the new one starts with
    #[arg(long, value_name = "ORG/PROJECT/SPACE")]
    clone_from: Option<SpacePath>,
    /// Copy its records, users, history and files too
    #[arg(long, requires = "clone_from")]
    with_data: bool,
    /// The database to create it in [default: main]
    #[arg(long, value_name = "NAME")]
    source: Option<String>,
    /// The attached schema, or main, that PostgREST requests are about unless they name one
    #[arg(long, value_name = "NAME")]
    default_profile: Option<String>,
}

#[derive(clap::Args)]
struct Attach {
    /// The space, such as acme/shop/prod
    #[arg(value_name = "ORG/PROJECT/SPACE")]
    space: SpacePath,
    /// A schema of the database
    schema: String,
    /// The name to serve it under [default: its own]
    #[arg(long = "as", value_name = "NAME")]
    name: Option<String>,
    /// How long replies may be cached, unaware of writes that bypass the gateway [default: 0]
    #[arg(long, value_name = "SECONDS")]
    cache_ttl: Option<u32>,
    /// Serve only the rows whose COLUMN holds VALUE
    #[arg(long, value_name = "COLUMN=VALUE", value_parser = column_and_value)]
    tenant: Option<(String, String)>,
    /// Tables without that column, and functions, to serve as well; the tables are read-only
    #[arg(long, value_name = "NAME", value_delimiter = ',', requires = "tenant")]
    common: Vec<String>,
    /// Let rules open tables that have row-level security, whose policies then do not apply
    #[arg(long, value_parser = ["bypass"])]
    row_security: Option<String>,
    /// Run requests under database roles, as in {"guest": "anon"}; null takes them off
    #[arg(long, value_name = "JSON", value_parser = json_value)]
    roles: Option<Value>,
}

#[derive(clap::Args)]
struct Delete {
    /// The space, such as acme/shop/prod
    #[arg(value_name = "ORG/PROJECT/SPACE")]
    space: SpacePath,
    /// Also drop the views, foreign keys and other objects elsewhere that depend on its tables
    #[arg(long)]
    cascade: bool,
    /// Do not ask first
    #[arg(long, short)]
    yes: bool,
}

pub(super) async fn run(common: &Common, args: Args) -> anyhow::Result<()> {
    let admin = Admin::new(common, &args.gateway)?;
    match args.command {
        Command::Create(args) => create(&admin, args).await,
        Command::List { within } => list(&admin, within.as_ref()).await,
        Command::Suspend { space, reason } => {
            let (path, body) = (format!("spaces/{space}/suspend"), json!({"reason": reason}));
            admin.call(Method::POST, &path, Some(&body)).await.map(drop)
        }
        Command::Resume { space } => {
            admin.call(Method::POST, &format!("spaces/{space}/resume"), None).await.map(drop)
        }
        Command::Move { space, source } => {
            let (path, body) = (format!("spaces/{space}/move"), json!({"source": source}));
            admin.call_long_running(Method::POST, &path, &body).await.map(drop)
        }
        Command::Attach(args) => attach(&admin, args).await,
        Command::Export(args) => archive::export(&admin, args).await,
        Command::Import(args) => archive::import(&admin, args).await,
        Command::Delete(args) => delete(&admin, args).await,
    }
}

async fn create(admin: &Admin, args: Create) -> anyhow::Result<()> {
    let Create { space, trust, domain, compat, source, clone_from, with_data, default_profile } =
        args;
    let mut body = json!({});
    if !trust.is_empty() {
        body["trustedNetworks"] = json!(trust);
    }
    if !domain.is_empty() {
        body["domains"] = json!(domain);
    }
    if let Some(compat) = compat {
        body["compat"] = compat.into();
    }
    if let Some(source) = source {
        body["source"] = source.into();
    }
    if let Some(name) = default_profile {
        body["defaultProfile"] = name.into();
    }
    if let Some(original) = clone_from {
        (body["cloneFrom"], body["withData"]) = (json!(original), with_data.into());
    }
    archive::report(&admin.call_long_running(Method::PUT, &format!("spaces/{space}"), &body).await?)
}

async fn list(admin: &Admin, within: Option<&ScopePath>) -> anyhow::Result<()> {
    admin.walk("spaces", within, |space| print(path_of(space)).map(ControlFlow::Continue)).await
}

fn column_and_value(text: &str) -> Result<(String, String), &'static str> {
    let (column, value) = text.split_once('=').ok_or("write it as in tenant_id=acme")?;
    Ok((column.to_owned(), value.to_owned()))
}

fn json_value(text: &str) -> serde_json::Result<Value> {
    serde_json::from_str(text)
}

async fn attach(admin: &Admin, args: Attach) -> anyhow::Result<()> {
    let path = format!("spaces/{}", args.space);
    let reply = admin.update(&path, |space| with_attachment(space, args)).await?;
    print(format_args!("{reply:#}"))
}

/// The API replaces the whole list, so the other attachments are sent again.
fn with_attachment(space: &Value, args: Attach) -> Value {
    let mut attachments: Vec<Value> = space["attach"].as_array().cloned().unwrap_or_default();
    let known = attachments.iter().position(|known| known["schema"] == args.schema);
    // What no flag sets stays as it is.
    let mut attachment =
        known.map_or_else(|| json!({"schema": args.schema}), |at| attachments.remove(at));
    let flags =
        json!({"as": args.name, "cacheTtl": args.cache_ttl, "rowSecurity": args.row_security});
    for (key, value) in flags.as_object().into_iter().flatten().filter(|it| !it.1.is_null()) {
        attachment[key] = value.clone();
    }
    if let Some(roles) = args.roles {
        attachment["roles"] = roles;
    }
    if let Some((column, value)) = args.tenant {
        attachment["tenant"] = json!({"column": column, "value": value, "common": args.common});
    }
    attachments.insert(known.unwrap_or(attachments.len()), attachment);
    json!({"attach": attachments})
}

async fn delete(admin: &Admin, Delete { space, cascade, yes }: Delete) -> anyhow::Result<()> {
    if !yes {
        let others = if cascade { ", and all that depends on its tables" } else { "" };
        confirm_deletion(&space, &format!("its collections, users and files{others}"))?;
    }
    admin.call(Method::DELETE, &format!("spaces/{space}?cascade={cascade}"), None).await.map(drop)
}
