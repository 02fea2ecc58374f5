//! Validation of settings. Whether a host may be reached is checked when connecting, not here.

use std::net::IpAddr;

use postern_model::definition::json::object;
use postern_model::definition::{Fault, Faults};
use serde_json::{Map, Value};
use url::{Host, Url};

use super::document::SUPERUSER_IPS;
use super::{BatchSettings, Meta, S3, Settings, Smtp, proxy};
use crate::outbound::network;

const MAX_TEXT: usize = 255;
const MAX_LONG_TEXT: usize = 2048;
const MAX_NETWORKS: usize = 100;
const MAX_BATCH_REQUESTS: u32 = 10_000;
/// The limit is low because a batch holds a connection, and its locks, for as long as it runs.
const MAX_BATCH_SECONDS: u32 = 300;

impl Settings {
    /// Sections that 0.1.0 stored unchecked are checked only if they differ from `old`.
    pub(super) fn check(&self, old: &Self) -> Result<(), Faults> {
        let mut faults = Faults::new();
        faults.nest("meta", self.meta.faults());
        faults.nest("smtp", self.smtp.faults());
        faults.nest("s3", self.s3.faults());
        faults.nest("batch", self.batch.faults());
        faults.nest("logs", self.logs.faults());
        if self.rate_limits != old.rate_limits {
            faults.nest("rateLimits", self.rate_limits.faults());
        }
        if object(&self.backups) != object(&old.backups)
            || self.backups.s3.secret != old.backups.s3.secret
        {
            let mut own = self.backups.faults();
            own.nest("s3", self.backups.s3.faults());
            faults.nest("backups", own);
        }
        faults.nest(proxy::SECTION, self.trusted_proxy.faults(&old.trusted_proxy));
        faults.check(SUPERUSER_IPS, networks(&self.superuser_ips));
        faults.into_result()
    }

    /// Fails if `patch` changes the SMTP or S3 server without giving its secret again. Otherwise
    /// anyone who can change the settings could have the stored secret sent to a server of their
    /// own.
    pub(super) fn check_move(&self, old: &Self, patch: &Map<String, Value>) -> Result<(), Faults> {
        let moves = [
            (&self.smtp.host, self.smtp.port) != (&old.smtp.host, old.smtp.port),
            self.s3.endpoint_url() != old.s3.endpoint_url(),
            self.backups.s3.endpoint_url() != old.backups.s3.endpoint_url(),
        ];
        let (mut faults, patch) = (Faults::new(), Value::Object(patch.clone()));
        for ((path, secret), moves) in old.secrets().into_iter().zip(moves) {
            let is_given = path.iter().fold(&patch, |section, key| &section[*key]).is_string();
            if let [sections @ .., key] = path
                && moves
                && !is_given
                && !secret.expose().is_empty()
            {
                let message = "Give this again for the new server, or an empty text to clear it.";
                let fault = Faults::one(key, Fault::new("validation_required", message));
                faults.merge(sections.iter().rev().fold(fault, Faults::under));
            }
        }
        faults.into_result()
    }
}

impl Meta {
    fn faults(&self) -> Faults {
        let mut faults = Faults::new();
        faults.check("appName", line(&self.app_name, true, MAX_TEXT));
        faults.check("appURL", line(&self.app_url, true, MAX_LONG_TEXT));
        faults.check("appURL", link(&self.app_url));
        faults.check("senderName", line(&self.sender_name, true, MAX_TEXT));
        faults.check("senderAddress", line(&self.sender_address, true, MAX_TEXT));
        faults.check("senderAddress", address(&self.sender_address));
        faults.check("accentColor", line(&self.accent_color, false, MAX_TEXT));
        faults
    }
}

impl Smtp {
    pub fn faults(&self) -> Faults {
        let mut faults = Faults::new();
        faults.check("host", host(&self.host, self.enabled));
        faults.check("localName", host(&self.local_name, false));
        faults.check("username", line(&self.username, false, MAX_TEXT));
        faults.check("password", line(self.password.expose(), false, MAX_LONG_TEXT));
        if self.enabled && self.port == 0 {
            faults.add("port", Fault::required());
        }
        if !matches!(self.auth_method.as_str(), "" | "PLAIN" | "LOGIN") {
            faults.add("authMethod", Fault::new("validation_in_invalid", "Use PLAIN or LOGIN."));
        }
        faults
    }
}

impl S3 {
    pub fn faults(&self) -> Faults {
        let mut faults = Faults::new();
        faults.check("bucket", word(&self.bucket, self.enabled, "._-"));
        faults.check("region", word(&self.region, self.enabled, "._-"));
        faults.check("accessKey", word(&self.access_key, self.enabled, "._-+=:@$/"));
        faults.check("secret", line(self.secret.expose(), self.enabled, MAX_LONG_TEXT));
        faults.check("endpoint", line(&self.endpoint, self.enabled, MAX_TEXT));
        let url = if faults.is_empty() && self.enabled { self.url() } else { self.endpoint_url() };
        if !self.endpoint.is_empty() && url.is_none() {
            let message = "Use a host, or an http or https URL without credentials or a query.";
            faults.add("endpoint", Fault::new("validation_is_url", message));
        }
        faults
    }
}

impl BatchSettings {
    fn faults(self) -> Faults {
        let mut faults = Faults::new();
        for (key, value, most) in [
            ("maxRequests", self.max_requests, MAX_BATCH_REQUESTS),
            ("timeout", self.timeout, MAX_BATCH_SECONDS),
        ] {
            if self.enabled && value == 0 {
                faults.add(key, Fault::required());
            }
            faults.check(key, Fault::unless_within(value, 0, most));
        }
        faults
    }
}

/// Accepts only text that is safe in a mail header or an SMTP command.
fn line(text: &str, required: bool, most: usize) -> Result<(), Fault> {
    Fault::unless_length(text, usize::from(required), most)?;
    if text.contains(char::is_control) {
        return Err(Fault::new("validation_invalid_format", "Use one line of text."));
    }
    Ok(())
}

/// Accepts only text that is safe in a URL or a request signature.
fn word(text: &str, required: bool, marks: &str) -> Result<(), Fault> {
    line(text, required, MAX_TEXT)?;
    if text.starts_with('.')
        || !text.chars().all(|c| c.is_ascii_alphanumeric() || marks.contains(c))
    {
        let message = format!("Use only letters, digits and {marks}");
        return Err(Fault::new("validation_match_invalid", message));
    }
    Ok(())
}

fn host(text: &str, required: bool) -> Result<(), Fault> {
    line(text, required, MAX_TEXT)?;
    let is_name = word(text, true, "._-").is_ok() && Host::parse(text).is_ok();
    if text.is_empty() || is_name || text.parse::<IpAddr>().is_ok() {
        return Ok(());
    }
    Err(Fault::new("validation_is_host", "Use a host name or an IP address."))
}

fn networks(texts: &[String]) -> Result<(), Fault> {
    if texts.len() <= MAX_NETWORKS && texts.iter().all(|text| network(text).is_some()) {
        return Ok(());
    }
    let message = format!("Use at most {MAX_NETWORKS} addresses, or networks such as 10.0.0.0/8.");
    Err(Fault::new("validation_invalid_format", message))
}

/// Accepts any scheme as long as the URL has a host, because links may lead into a mobile app.
fn link(text: &str) -> Result<(), Fault> {
    let url = Url::parse(text).ok().filter(|url| url.has_host() && url.scheme() != "javascript");
    url.map(drop).ok_or_else(|| Fault::new("validation_is_url", "Use a whole URL."))
}

fn address(text: &str) -> Result<(), Fault> {
    let parsed = text.parse::<lettre::Address>();
    parsed.map(drop).map_err(|_| Fault::new("validation_is_email", "Use an email address."))
}
