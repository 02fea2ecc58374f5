//! The secrets by which a space reaches other services: SMTP, S3, OAuth2 providers and the
//! variables of its hooks.
//!
//! These secrets are archived unencrypted, because another installation has another key. The
//! space's own credentials are never archived: every imported or cloned space gets new ones.

use postern_crypto::{Sealer, Secret};
use postern_model::definition::Definition;
use postern_query::Object;
use serde_json::Value;

use super::archive::Manifest;
use crate::scripts::Variable;

const CLIENT_SECRET: &str = "clientSecret";

/// Adds the secrets of `definition` to its JSON. A secret that was sealed with a lost key is left
/// out.
pub(super) fn add_to_collection(json: &mut Object, definition: &Definition, sealer: &Sealer) {
    let known = definition.auth().into_iter().flat_map(|auth| &auth.oauth2.providers);
    for (json, provider) in providers(json).zip(known) {
        if let Ok(secret) = provider.client_secret.open(sealer) {
            json.insert(CLIENT_SECRET.to_owned(), secret.expose().into());
        }
    }
}

/// Removes every secret from a manifest. Returns whether it had any.
pub(crate) fn withhold_secrets(manifest: &mut Manifest) -> bool {
    let mut had_any = false;
    for provider in manifest.collections.iter_mut().flat_map(providers) {
        had_any |= provider.shift_remove(CLIENT_SECRET).is_some();
    }
    let env = manifest.hooks.as_mut().and_then(|hooks| hooks.env.as_mut());
    for variable in env.into_iter().flat_map(|env| env.values_mut()) {
        had_any |= matches!(std::mem::replace(variable, Variable::Kept), Variable::Value(_));
    }
    let settings = [("smtp", "", "password"), ("s3", "", "secret"), ("backups", "/s3", "secret")];
    for (section, inner, key) in settings {
        let section = manifest.settings.get_mut(section).and_then(|it| it.pointer_mut(inner));
        if let Some(Value::Object(section)) = section {
            had_any |= section.shift_remove(key).is_some();
        }
    }
    had_any
}

/// Makes a manifest valid despite missing secrets, and notes which must be set again.
pub(super) fn replace_missing(manifest: &mut Manifest, notes: &mut Vec<String>) {
    for collection in &mut manifest.collections {
        // The name is truncated, because it has not been validated yet and every note repeats it.
        let name = format!("{:.100}", collection.get("name").unwrap_or_default().to_string());
        for provider in providers(collection).filter(|it| !has(it, CLIENT_SECRET)) {
            // Turning the provider off instead could leave MFA with too few ways to sign in.
            provider.insert(CLIENT_SECRET.to_owned(), Secret::generate().expose().into());
            let provider = provider.get("name").unwrap_or_default();
            notes.push(format!("set the {CLIENT_SECRET} of the provider {provider} in {name}"));
        }
    }
    if let Some(env) = manifest.hooks.as_mut().and_then(|hooks| hooks.env.as_mut()) {
        let withheld = env.extract_if(.., |_, variable| matches!(variable, Variable::Kept));
        let names: Vec<_> = withheld.map(|(name, _)| name.escape_debug().to_string()).collect();
        if !names.is_empty() {
            notes.push(format!("set the variables of the hooks: {:.2000}", names.join(", ")));
        }
    }
    if let Some(Value::Object(smtp)) = manifest.settings.get("smtp")
        && has(smtp, "username")
        && !has(smtp, "password")
    {
        notes.push("set smtp.password in the settings".to_owned());
    }
    if manifest.settings.get_mut("s3").is_some_and(turn_off_without_secret) {
        notes.push("S3 is off until s3.secret is set, and the files are not in it".to_owned());
    }
    let backups = manifest.settings.get_mut("backups");
    if backups.and_then(|it| it.get_mut("s3")).is_some_and(turn_off_without_secret) {
        notes.push("the bucket for backups is off until backups.s3.secret is set".to_owned());
    }
}

/// Returns whether the bucket had to be turned off.
fn turn_off_without_secret(bucket: &mut Value) -> bool {
    let Value::Object(bucket) = bucket else { return false };
    let is_unusable = bucket.get("enabled") == Some(&Value::Bool(true)) && !has(bucket, "secret");
    if is_unusable {
        bucket.insert("enabled".to_owned(), false.into());
    }
    is_unusable
}

fn providers(collection: &mut Object) -> impl Iterator<Item = &mut Object> {
    let list = collection.get_mut("oauth2").and_then(|oauth2| oauth2.get_mut("providers"));
    list.and_then(Value::as_array_mut).into_iter().flatten().filter_map(Value::as_object_mut)
}

fn has(section: &Object, key: &str) -> bool {
    section.get(key).and_then(Value::as_str).is_some_and(|text| !text.is_empty())
}
