//! The settings for what lies outside the node: its address, bucket, mail server and Valkey.

use anyhow::{Context, ensure};
use ipnet::IpNet;
use lettre::Address;
use postern_control::settings::{S3, Smtp};
use postern_control::tenant::{BadDomain, Domain};
use postern_crypto::Secret;
use postern_engine::Config;
use postern_engine::mail;
use url::Url;

use super::parsers::network;

#[derive(clap::Args)]
#[group(id = "services")]
pub(super) struct Args {
    /// Where clients reach the gateway, for the links in mail [default: the listening address]
    #[arg(long, env = "POSTERN_PUBLIC_URL", value_name = "URL", value_parser = web_address)]
    public_url: Option<String>,

    /// Domain under which every space is served, as prod--shop--acme.DOMAIN
    #[arg(long, env = "POSTERN_WILDCARD_DOMAIN", value_name = "DOMAIN", value_parser = wildcard)]
    wildcard_domain: Option<Domain>,

    /// Private networks that tenants' providers, mail servers and buckets may be in
    #[arg(long, env = "POSTERN_OUTBOUND_ALLOW", value_name = "CIDR")]
    #[arg(value_delimiter = ',', value_parser = network)]
    outbound_allow: Vec<IpNet>,

    /// Mail server for spaces without their own [default: mail is written to the data folder]
    #[arg(long, env = "POSTERN_SMTP_URL", value_name = "URL", hide_env_values = true)]
    smtp_url: Option<Secret>,

    /// Address that this mail server sends as
    #[arg(long, env = "POSTERN_SMTP_FROM", value_name = "ADDRESS")]
    smtp_from: Option<Address>,

    /// Name to greet mail servers with [default: the host name of the public URL, or of the
    /// machine]
    #[arg(long, env = "POSTERN_SMTP_LOCAL_NAME", value_name = "HOST", value_parser = mail::local_name)]
    smtp_local_name: Option<String>,

    /// Bucket for the files of spaces without their own [default: the data folder]
    #[arg(long, env = "POSTERN_S3_BUCKET", value_name = "NAME")]
    s3_bucket: Option<String>,

    /// Region of the bucket
    #[arg(long, env = "POSTERN_S3_REGION", value_name = "REGION", default_value = "us-east-1")]
    s3_region: String,

    /// Address of an S3-compatible service, which is asked in path style [default: AWS]
    #[arg(long, env = "POSTERN_S3_ENDPOINT", value_name = "URL")]
    s3_endpoint: Option<String>,

    /// Access key for the bucket
    #[arg(long, env = "POSTERN_S3_ACCESS_KEY", value_name = "KEY")]
    s3_access_key: Option<String>,

    /// Secret of that access key
    #[arg(long, env = "POSTERN_S3_SECRET", value_name = "SECRET", hide_env_values = true)]
    s3_secret: Option<Secret>,

    /// Valkey or Redis, through which rate limits hold over all nodes [default: each counts alone]
    #[arg(long, env = "POSTERN_VALKEY_URL", value_name = "URL", hide_env_values = true)]
    valkey_url: Option<Secret>,
}

impl Args {
    /// Fills in `config` for a node that listens at `own_url`.
    pub(super) fn apply(&self, config: &mut Config, own_url: &str) -> anyhow::Result<()> {
        self.public_url.as_deref().unwrap_or(own_url).clone_into(&mut config.public_url);
        config.wildcard_domain.clone_from(&self.wildcard_domain);
        config.outbound_allow.clone_from(&self.outbound_allow);
        config.bucket = self.bucket()?;
        config.smtp = self.smtp()?;
        config.smtp_local_name.clone_from(&self.smtp_local_name);
        let valkey = self.valkey_url.as_ref().map(Secret::expose).filter(|url| !url.is_empty());
        config.valkey =
            valkey.map(str::parse).transpose().context("POSTERN_VALKEY_URL cannot be used")?;
        if config.smtp.is_none() {
            let folder = mail::folder(&config.data_dir);
            tracing::info!("no SMTP server is set, so mail is written to {}", folder.display());
        }
        Ok(())
    }

    fn smtp(&self) -> anyhow::Result<Option<(Smtp, Address)>> {
        let Some(url) = &self.smtp_url else { return Ok(None) };
        let server = mail::server_from_url(url.expose()).context(
            "POSTERN_SMTP_URL must look like smtp://user:password@host:587, or smtps://…",
        )?;
        let from = self.smtp_from.clone().context("POSTERN_SMTP_URL needs POSTERN_SMTP_FROM")?;
        Ok(Some((server, from)))
    }

    fn bucket(&self) -> anyhow::Result<Option<S3>> {
        let Some(name) = &self.s3_bucket else {
            let stray = self.s3_endpoint.is_some() || self.s3_secret.is_some();
            ensure!(!stray, "the POSTERN_S3_ settings need POSTERN_S3_BUCKET");
            return Ok(None);
        };
        let aws = || format!("s3.{}.amazonaws.com", self.s3_region);
        let bucket = S3 {
            enabled: true,
            bucket: name.clone(),
            region: self.s3_region.clone(),
            endpoint: self.s3_endpoint.clone().unwrap_or_else(aws),
            access_key: self.s3_access_key.clone().unwrap_or_default(),
            secret: self.s3_secret.clone().unwrap_or_else(|| Secret::new("")),
            // AWS's certificate does not cover a host made of a name with dots.
            force_path_style: self.s3_endpoint.is_some() || name.contains('.'),
        };
        bucket.faults().into_result().context("the POSTERN_S3_ settings cannot be used")?;
        Ok(Some(bucket))
    }
}

/// Takes the domain with or without the `*.` of its DNS record.
fn wildcard(text: &str) -> Result<Domain, BadDomain> {
    text.strip_prefix("*.").unwrap_or(text).parse()
}

fn web_address(text: &str) -> Result<String, &'static str> {
    let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    url.map(String::from).ok_or("expected a URL such as https://api.example.com")
}
