//! A space's settings as one JSON document: its defaults, and how a patch is applied to it.

use std::net::IpAddr;

use postern_crypto::Secret;
use postern_model::definition::json::{object, read};
use postern_model::definition::{Convention, Fault, Faults};
use postern_text::input::precondition::EntityTag;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use super::proxy::{self, TrustedProxy};
use super::{BackupSettings, BatchSettings, Error, LogSettings, Meta, S3, Smtp};
use crate::outbound::network;
use crate::tenant::{RateLimitSettings, Space};

pub(super) const SUPERUSER_IPS: &str = "superuserIPs";

/// The installation-wide values from which each space's default settings are made.
#[derive(Debug, Clone)]
pub struct Defaults {
    /// Where clients reach the gateway.
    public_url: String,
    sender_address: String,
}

impl Defaults {
    pub fn new(public_url: &str, sender: Option<&lettre::Address>) -> Self {
        Self {
            public_url: public_url.trim_end_matches('/').to_owned(),
            sender_address: sender.map_or("noreply@example.com", AsRef::as_ref).to_owned(),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Settings {
    pub meta: Meta,
    pub smtp: Smtp,
    pub s3: S3,
    pub batch: BatchSettings,
    pub logs: LogSettings,
    pub backups: BackupSettings,
    pub(super) rate_limits: RateLimitSettings,
    /// The addresses and networks that superusers must come from. An empty list allows all.
    pub(super) superuser_ips: Vec<String>,
    pub(super) trusted_proxy: TrustedProxy,
    /// The `ETag` of the stored row that these settings were read from.
    pub tag: EntityTag,
}

impl Settings {
    /// The settings of a space that has changed none.
    pub(super) fn initial(space: &Space, defaults: &Defaults) -> Self {
        let name = &space.lineage.project.slug;
        let meta = Meta {
            app_name: name.clone(),
            app_url: match space.domains.first() {
                Some(domain) => format!("https://{domain}"),
                None => format!("{}/t/{}", defaults.public_url, space.path()),
            },
            sender_name: name.clone(),
            sender_address: defaults.sender_address.clone(),
            ..Meta::default()
        };
        Self {
            meta,
            smtp: Smtp::default(),
            s3: S3::default(),
            batch: BatchSettings::default(),
            logs: LogSettings::default(),
            backups: BackupSettings::default(),
            rate_limits: RateLimitSettings::default(),
            superuser_ips: Vec::new(),
            trusted_proxy: TrustedProxy::default(),
            tag: EntityTag::of(&space.id.as_str()),
        }
    }

    pub fn admits_superuser(&self, address: IpAddr) -> bool {
        let mut networks = self.superuser_ips.iter().filter_map(|text| network(text));
        self.superuser_ips.is_empty() || networks.any(|network| network.contains(&address))
    }

    /// The settings as JSON, without the secrets.
    pub fn to_json(&self) -> Map<String, Value> {
        object(&json!({
            "meta": self.meta,
            "smtp": self.smtp,
            "s3": self.s3,
            "batch": self.batch,
            "logs": self.logs,
            SUPERUSER_IPS: self.superuser_ips,
            "backups": self.backups,
            "rateLimits": self.rate_limits,
            proxy::SECTION: self.trusted_proxy,
        }))
    }

    /// Adds the secrets that `wants` to `json`, which holds some or all of these settings.
    pub fn add_secrets(&self, json: &mut Map<String, Value>, wants: impl Fn(&Secret) -> bool) {
        let mut whole = Value::Object(std::mem::take(json));
        for (path, secret) in self.secrets().into_iter().filter(|(_, secret)| wants(secret)) {
            *path.iter().fold(&mut whole, |section, key| &mut section[*key]) =
                secret.expose().into();
        }
        *json = object(&whole);
    }

    /// Each secret, and the keys under which it is set.
    pub(super) fn secrets(&self) -> [(&'static [&'static str], &Secret); 3] {
        [
            (&["smtp", "password"], &self.smtp.password),
            (&["s3", "secret"], &self.s3.secret),
            (&["backups", "s3", "secret"], &self.backups.s3.secret),
        ]
    }

    /// The values that differ from `base`. Only these are stored, so that the rest keep following
    /// the defaults.
    pub(super) fn changes_from(&self, base: &Self) -> Map<String, Value> {
        difference(self.to_json(), &base.to_json())
    }

    /// Applies `patch` and validates the result.
    pub fn revised(
        &self,
        patch: &Map<String, Value>,
        convention: Convention,
    ) -> Result<Self, Error> {
        let revise = || {
            convention.unknown_keys("settings", patch, &self.known_keys()).into_result()?;
            let new = self.patched(patch)?;
            new.check(self)?;
            new.check_move(self, patch).map(|()| new)
        };
        revise().map_err(Error::Invalid)
    }

    /// The keys that a patch may have: every key that is shown, and the write-only secrets.
    fn known_keys(&self) -> Map<String, Value> {
        let mut known = Value::Object(self.to_json());
        known["smtp"]["password"] = Value::Null;
        known["s3"]["secret"] = Value::Null;
        known["backups"]["s3"]["secret"] = Value::Null;
        // Null turns off the check of keys inside `rules`, whose items are stored as given.
        known["rateLimits"]["rules"] = Value::Null;
        object(&known)
    }

    /// Applies `patch`, checking only the types of its values. A key that is unknown or null
    /// changes nothing.
    pub(super) fn patched(&self, patch: &Map<String, Value>) -> Result<Self, Faults> {
        let mut json = self.to_json();
        self.add_secrets(&mut json, |_| true);
        overlay(&mut json, patch).into_result()?;
        Ok(Self {
            meta: take(&mut json, "meta")?,
            smtp: take(&mut json, "smtp")?,
            s3: take(&mut json, "s3")?,
            batch: take(&mut json, "batch")?,
            logs: take(&mut json, "logs")?,
            rate_limits: take(&mut json, "rateLimits")?,
            superuser_ips: take_texts(&mut json, SUPERUSER_IPS)?,
            backups: take(&mut json, "backups")?,
            trusted_proxy: take(&mut json, proxy::SECTION)?,
            tag: self.tag.clone(),
        })
    }
}

fn overlay(base: &mut Map<String, Value>, patch: &Map<String, Value>) -> Faults {
    let mut faults = Faults::new();
    for (key, old) in base {
        match (old, patch.get(key)) {
            (_, None | Some(Value::Null)) => {}
            (Value::Object(old), Some(Value::Object(new))) => faults.nest(key, overlay(old, new)),
            (old, Some(new)) if kind(old) == kind(new) => old.clone_from(new),
            (old, Some(_)) => {
                let message = format!("Use {}.", kind(old));
                faults.add(key, Fault::new("validation_invalid_format", message));
            }
        }
    }
    faults
}

fn difference(new: Map<String, Value>, old: &Map<String, Value>) -> Map<String, Value> {
    let changed = new.into_iter().filter(|(key, value)| old.get(key) != Some(value));
    let narrowed = changed.map(|(key, value)| match (value, old.get(&key)) {
        (Value::Object(new), Some(Value::Object(old))) => (key, difference(new, old).into()),
        (value, _) => (key, value),
    });
    narrowed.collect()
}

fn kind(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "true or false",
        Value::Number(_) => "a number",
        Value::String(_) => "a text",
        Value::Array(_) => "a list",
        Value::Object(_) => "an object",
    }
}

fn take<T: DeserializeOwned>(json: &mut Map<String, Value>, section: &str) -> Result<T, Faults> {
    let keys = object(&json.shift_remove(section));
    read(&keys).map_err(|faults| faults.under(section))
}

fn take_texts(json: &mut Map<String, Value>, key: &str) -> Result<Vec<String>, Faults> {
    serde_json::from_value(json.shift_remove(key).unwrap_or_default()).map_err(|_| {
        Faults::one(key, Fault::new("validation_invalid_format", "Use a list of texts."))
    })
}
