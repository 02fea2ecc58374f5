//! `postern token`: has the gateway sign a token as an outside identity provider would.

use anyhow::Context;
use postern_control::tenant::SpacePath;
use reqwest::Method;
use serde_json::{Map, Value, json};

use super::{
    Common,
    admin::{self, Admin, print},
};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The space, such as acme/shop/prod
    #[arg(value_name = "ORG/PROJECT/SPACE")]
    space: SpacePath,
    /// The user, whom rules see as @request.auth.id; a token that only names a role needs none
    #[arg(long, value_name = "ID", required_unless_present = "claims")]
    sub: Option<String>,
    /// Another claim; the value is JSON, or else text
    #[arg(long = "claim", value_name = "NAME=VALUE", value_parser = claim)]
    claims: Vec<(String, Value)>,
    /// How long the token is good for
    #[arg(long, value_name = "SECONDS", default_value = "3600")]
    expires_in: u32,
    #[command(flatten)]
    gateway: admin::Args,
}

pub(super) async fn run(common: &Common, args: Args) -> anyhow::Result<()> {
    let mut claims = Map::from_iter(args.claims);
    claims.extend(args.sub.map(|sub| ("sub".to_owned(), sub.into())));
    let body = json!({"claims": claims, "expiresIn": args.expires_in});
    let path = format!("spaces/{}/tokens", args.space);
    let reply = Admin::new(common, &args.gateway)?.call(Method::POST, &path, Some(&body)).await?;
    print(reply["token"].as_str().context("the gateway's reply holds no token")?)
}

fn claim(text: &str) -> Result<(String, Value), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    Ok((name.to_owned(), serde_json::from_str(value).unwrap_or_else(|_| value.into())))
}
