//! `postern backup`: makes, lists, restores and deletes the backups that a space keeps.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use postern_control::tenant::SpacePath;
use reqwest::Method;
use serde_json::{Value, json};

use super::Common;
use super::admin::{self, Admin, print};
use super::prompt::confirm;

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    gateway: admin::Args,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Back a space up
    Create {
        #[command(flatten)]
        of: Owner,
        /// Such as friday.tar [default: made from the time]
        name: Option<String>,
    },
    /// Print the time, size and name of each backup, the newest first
    List(Owner),
    /// Put a space back to a backup, after backing up what that replaces
    Restore(Chosen),
    /// Delete a backup
    Delete(Chosen),
}

#[derive(clap::Args)]
struct Owner {
    /// The space, such as acme/shop/prod
    #[arg(value_name = "ORG/PROJECT/SPACE")]
    space: SpacePath,
}

#[derive(clap::Args)]
struct Chosen {
    #[command(flatten)]
    of: Owner,
    /// The backup's name
    #[arg(value_parser = clap::builder::NonEmptyStringValueParser::new())]
    name: String,
    /// Do not ask first
    #[arg(long, short)]
    yes: bool,
}

pub(super) async fn run(common: &Common, args: Args) -> anyhow::Result<()> {
    let admin = Admin::new(common, &args.gateway)?;
    match args.command {
        Command::Create { of, name } => {
            of.call(&admin, Method::POST, "", json!({"name": name})).await.map(drop)
        }
        Command::List(of) => {
            let list = of.call(&admin, Method::GET, "", Value::Null).await?;
            list.as_array().into_iter().flatten().try_for_each(|backup| {
                let [time, key] =
                    ["modified", "key"].map(|it| backup[it].as_str().unwrap_or_default());
                print(format_args!("{time} {:>12} {key}", backup["size"].to_string()))
            })
        }
        Command::Restore(chosen) => {
            let action = format!("put {} back to {}", chosen.of.space, chosen.name);
            chosen.call(&admin, Method::POST, "/restore", &action).await
        }
        Command::Delete(chosen) => {
            let action = format!("delete the backup {} of {}", chosen.name, chosen.of.space);
            chosen.call(&admin, Method::DELETE, "", &action).await
        }
    }
}

impl Owner {
    async fn call(
        &self,
        admin: &Admin,
        method: Method,
        rest: &str,
        body: Value,
    ) -> anyhow::Result<Value> {
        let path = format!("t/{}/api/backups{rest}", self.space);
        admin.send_long_running(method, &path, Some(&body).filter(|it| !it.is_null())).await
    }
}

impl Chosen {
    async fn call(
        &self,
        admin: &Admin,
        method: Method,
        rest: &str,
        action: &str,
    ) -> anyhow::Result<()> {
        if !self.yes {
            confirm(action)?;
        }
        let rest = format!("/{}{rest}", utf8_percent_encode(&self.name, NON_ALPHANUMERIC));
        self.of.call(admin, method, &rest, Value::Null).await.map(drop)
    }
}
