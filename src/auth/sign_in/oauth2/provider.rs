//! The authorization code grant with PKCE, against one provider.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jiff::Timestamp;
use reqwest::header::ACCEPT;
use reqwest::{Method, StatusCode};
use serde::de::DeserializeOwned;
use serde_json::Value;
use serde_json::value::RawValue;
use url::Url;

use super::presets::{Email, OPENID, PRESETS, Preset};
use super::profile::text;
use super::{Authorization, Profile};
use crate::auth::sign_in::Result;
use crate::auth::{AccountError, Services, outside};
use crate::crypto::{ALPHANUMERIC, Digest, Secret, random_text};
use crate::outbound::Reply;
use crate::{definition, input};

const STATE_LENGTH: usize = 30;
/// The least that RFC 7636 allows.
const VERIFIER_LENGTH: usize = 43;
const MAX_ERROR_CHARS: usize = 100;
const JSON: &str = "application/json";

/// A collection's settings for a provider, over its preset.
pub(super) struct Provider<'a> {
    settings: &'a definition::Provider,
    preset: &'static Preset,
}

/// What a client needs to send someone to a provider. The client keeps it; the gateway does not.
pub struct Offer {
    pub name: String,
    pub display_name: String,
    pub state: String,
    /// It ends in `redirect_uri=`, for the client to complete.
    pub url: String,
    /// The verifier and its S256 challenge, unless PKCE is off.
    pub pkce: Option<(String, String)>,
}

impl<'a> Provider<'a> {
    pub fn new(settings: &'a definition::Provider) -> Self {
        let preset = PRESETS.iter().find(|preset| preset.name == settings.name);
        Self { settings, preset: preset.unwrap_or(&OPENID) }
    }

    pub fn offer(&self) -> Option<Offer> {
        let Self { settings, preset } = self;
        let state = random_text(ALPHANUMERIC, STATE_LENGTH);
        let pkce = self.uses_pkce().then(|| {
            let verifier = random_text(ALPHANUMERIC, VERIFIER_LENGTH);
            let challenge = URL_SAFE_NO_PAD.encode(Digest::of(&verifier).as_bytes());
            (verifier, challenge)
        });
        let mut query = vec![
            ("client_id", settings.client_id.as_str()),
            ("response_type", "code"),
            ("scope", preset.scope),
            ("state", &state),
        ];
        if let Some((_, challenge)) = &pkce {
            query.extend([
                ("code_challenge", challenge.as_str()),
                ("code_challenge_method", "S256"),
            ]);
        }
        query.push(("redirect_uri", ""));
        let url = Url::parse_with_params(or(&settings.auth_url, preset.auth_url), query).ok()?;
        Some(Offer {
            name: settings.name.clone(),
            display_name: or(&settings.display_name, preset.display_name).to_owned(),
            state,
            url: url.into(),
            pkce,
        })
    }

    /// Trades the code for the person's profile.
    pub async fn profile(
        &self,
        services: Services<'_>,
        authorization: &Authorization<'_>,
    ) -> Result<Profile> {
        let tokens = self.exchange(services, authorization).await?;
        let access_token = text(&tokens, "/access_token");
        let user_url = or(&self.settings.user_info_url, self.preset.user_info_url);
        let user = if user_url.is_empty() {
            self.id_token_claims(services, &text(&tokens, "/id_token")).await?
        } else {
            let user = fetch(services, user_url, &access_token).await?;
            check_subject(&user, &text(&tokens, "/id_token"))?;
            user
        };
        let mut profile = Profile::new(self.preset, &tokens, user);
        if profile.id.is_empty() {
            return Err(refused("it gave no id for the user"));
        }
        if let Email::Listed(path) = self.preset.email {
            let url = format!("{user_url}{path}");
            // A user may withhold the permission to list addresses, and can still sign in.
            let list: Vec<Value> = fetch(services, &url, &access_token).await.unwrap_or_default();
            profile.take_email(&list);
        }
        Ok(profile)
    }

    fn uses_pkce(&self) -> bool {
        self.settings.pkce != Some(false)
    }

    async fn exchange(
        &self,
        services: Services<'_>,
        authorization: &Authorization<'_>,
    ) -> Result<Value> {
        let secret = self.settings.client_secret.open(services.sealer)?;
        // Every preset takes the secret in the form. Others must accept Basic by the standard,
        // but a client may be registered for the form alone; that refusal does not use up the code.
        let is_basic = self.preset.name == OPENID.name;
        let mut reply = self.ask(services, authorization, &secret, is_basic).await?;
        let mut body: Value = input::json::parse(&reply.body).unwrap_or_default();
        if is_basic
            && (reply.status == StatusCode::UNAUTHORIZED || body["error"] == "invalid_client")
        {
            reply = self.ask(services, authorization, &secret, false).await?;
            body = input::json::parse(&reply.body).unwrap_or_default();
        }
        match (body["access_token"].is_string(), body["error"].as_str()) {
            (true, _) if reply.status.is_success() => Ok(body),
            (_, Some(error)) => Err(refused(format!("it answered {error:.MAX_ERROR_CHARS$}"))),
            _ => Err(refused(format!("it answered {} with no access token", reply.status))),
        }
    }

    async fn ask(
        &self,
        services: Services<'_>,
        authorization: &Authorization<'_>,
        secret: &Secret,
        is_basic: bool,
    ) -> Result<Reply> {
        let (id, secret) = (self.settings.client_id.as_str(), secret.expose());
        let mut form = vec![
            ("grant_type", "authorization_code"),
            ("code", authorization.code),
            ("redirect_uri", authorization.redirect_url),
        ];
        if self.uses_pkce() {
            form.push(("code_verifier", authorization.verifier));
        }
        if !is_basic {
            form.extend([("client_id", id), ("client_secret", secret)]);
        }
        let url = or(&self.settings.token_url, self.preset.token_url);
        let sent = services.outbound.send(Method::POST, url, |request| {
            let request = request.header(ACCEPT, JSON).form(&form);
            if is_basic { request.basic_auth(encoded(id), Some(encoded(secret))) } else { request }
        });
        sent.await.map_err(refused)
    }

    /// The token came straight from the provider, so OpenID Connect lets its signature go
    /// unchecked. It is checked all the same where `extra.jwksURL` says what with.
    async fn id_token_claims(&self, services: Services<'_>, token: &str) -> Result<Value> {
        let extra = &self.settings.extra;
        let claims: Value = match extra.get("jwksURL").and_then(Value::as_str) {
            Some(url) if !url.is_empty() => {
                services.key_sets.claims(url, token.as_bytes()).await.map_err(refused)?.into()
            }
            _ => unverified_claims(token)
                .ok_or_else(|| refused("it sent no ID token, and there is no userInfoURL"))?,
        };
        let client = &self.settings.client_id;
        // Of several audiences, `azp` names the one that the token was issued to.
        let is_shared = claims["aud"].as_array().is_some_and(|all| all.len() > 1);
        if !outside::names(&claims["aud"], client) || (is_shared && claims["azp"] != *client) {
            return Err(refused("its ID token is for another client"));
        }
        let issuers = extra.get("issuers").and_then(Value::as_array);
        if issuers.is_some_and(|issuers| !issuers.is_empty() && !issuers.contains(&claims["iss"])) {
            return Err(refused("its ID token is from none of the issuers"));
        }
        if claims["exp"]
            .as_f64()
            .is_none_or(|exp| exp <= Timestamp::now().as_duration().as_secs_f64())
        {
            return Err(refused("its ID token has expired"));
        }
        Ok(claims)
    }
}

fn unverified_claims(token: &str) -> Option<Value> {
    let claims: Box<RawValue> = jsonwebtoken::dangerous::insecure_decode_claims(token).ok()?;
    input::json::parse(claims.get().as_bytes()).ok()
}

/// OpenID Connect forbids the use of a profile that is not of the ID token's subject.
fn check_subject(user: &Value, id_token: &str) -> Result<()> {
    let claims = unverified_claims(id_token).unwrap_or_default();
    let [described, signed_in] = [user, &claims].map(|json| text(json, "/sub"));
    if described.is_empty() || signed_in.is_empty() || described == signed_in {
        return Ok(());
    }
    Err(refused("its profile is of another person than its ID token"))
}

async fn fetch<T: DeserializeOwned>(services: Services<'_>, url: &str, token: &str) -> Result<T> {
    let sent = services
        .outbound
        .send(Method::GET, url, |request| request.header(ACCEPT, JSON).bearer_auth(token));
    sent.await.and_then(|reply| reply.json()).map_err(refused)
}

fn refused(reason: impl std::fmt::Display) -> AccountError {
    AccountError::Provider(format!("{reason}"))
}

fn or<'a>(setting: &'a str, preset: &'a str) -> &'a str {
    if setting.is_empty() { preset } else { setting }
}

/// OAuth2 form-encodes the two halves of Basic credentials.
fn encoded(text: &str) -> String {
    form_urlencoded::byte_serialize(text.as_bytes()).collect()
}
