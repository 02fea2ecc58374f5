//! A user's profile at an OAuth2 provider.

use jiff::{SignedDuration, Timestamp};
use postern_model::definition::preset::{Check, EmailList, Preset, Text, scalar};
use serde_json::Value;

use crate::auth::AccountError;
use crate::auth::sign_in::Result;

/// A user's profile. It does not implement `Debug`, because it holds the provider's tokens.
pub struct Profile {
    pub id: String,
    pub name: String,
    pub username: String,
    pub avatar_url: String,
    pub email: EmailAddress,
    pub access_token: String,
    pub refresh_token: String,
    /// When the access token expires.
    pub expiry: Option<Timestamp>,
    /// The provider's raw description of the user.
    pub user: Value,
}

/// An email address, which is empty if the provider gave none.
#[derive(Default)]
pub struct EmailAddress {
    pub text: String,
    pub is_verified: bool,
}

impl Profile {
    /// The `meta` of the reply. Apps trust `email`, so an address that the provider has not verified
    /// is only in `rawUser`.
    pub(super) fn meta(&self, is_new: bool) -> serde_json::Value {
        serde_json::json!({
            "id": self.id,
            "name": self.name,
            "username": self.username,
            "email": self.verified_email().unwrap_or_default(),
            "avatarURL": self.avatar_url,
            "avatarUrl": self.avatar_url,
            "accessToken": self.access_token,
            "refreshToken": self.refresh_token,
            "expiry": self.expiry.map(postern_model::definition::date::format).unwrap_or_default(),
            "rawUser": self.user,
            "isNew": is_new,
        })
    }

    /// Reads everything except the email address. `tokens` is the reply of the token endpoint.
    pub(super) fn new(preset: &Preset, tokens: &Value, user: Value) -> Result<Self> {
        let person = person(preset, &user);
        let id = preset.id.read(person);
        if id.is_empty() {
            return Err(AccountError::provider("it gave no id for the user"));
        }
        if preset.active.as_ref().is_some_and(|active| !active.holds(person)) {
            return Err(AccountError::provider("the user's account there is not active"));
        }
        let lifetime = scalar(tokens, "/expires_in").parse().ok().filter(|seconds| *seconds > 0);
        let expiry =
            |seconds| Timestamp::now().checked_add(SignedDuration::from_secs(seconds)).ok();
        Ok(Self {
            id,
            name: preset.full_name.read(person),
            username: preset.username.read(person),
            avatar_url: preset.avatar.read(person),
            email: EmailAddress::default(),
            access_token: scalar(tokens, "/access_token"),
            refresh_token: scalar(tokens, "/refresh_token"),
            expiry: lifetime.and_then(expiry),
            user,
        })
    }

    /// The email address, if the provider has verified that the user owns it.
    pub fn verified_email(&self) -> Option<&str> {
        let EmailAddress { text, is_verified } = &self.email;
        (*is_verified && !text.is_empty()).then_some(text.as_str())
    }
}

impl EmailAddress {
    pub(super) fn at(json: &Value, pointer: &str, is_verified: bool) -> Self {
        Self { text: scalar(json, pointer), is_verified }
    }

    /// The primary address among those listed in `reply`.
    pub(super) fn primary(list: &EmailList, reply: &Value) -> Option<Self> {
        let entries = reply.pointer(list.root)?.as_array()?;
        let primary = entries.iter().find(|entry| list.primary.holds(entry))?;
        Some(Self::at(primary, "/email", list.verified.holds(primary)))
    }

    /// The admin of any Microsoft directory can give a user any address. Only two optional claims
    /// of the ID token show that an address is verified, and `choice` selects which to trust.
    pub(super) fn of_microsoft(choice: &str, claims: &Value) -> Self {
        const PRIMARY: Text = Text::FirstOf(&[
            Text::At("/verified_primary_email/0"),
            Text::At("/verified_primary_email"),
        ]);
        const OF_OWNED_DOMAIN: Text = Text::If(Check::True("/xms_edov"), &Text::At("/email"));
        let verified = match choice {
            "verified_primary_email" => PRIMARY,
            "email_and_xms_edov" => OF_OWNED_DOMAIN,
            "any_verified" => Text::FirstOf(&[PRIMARY, OF_OWNED_DOMAIN]),
            _ => return Self::at(claims, "/email", false),
        };
        Self { text: verified.read(claims), is_verified: true }
    }
}

/// The part of a provider's reply that describes the person.
pub(super) fn person<'a>(preset: &Preset, user: &'a Value) -> &'a Value {
    user.pointer(preset.root).unwrap_or(&Value::Null)
}
