//! Which account an OAuth2 sign-in leads to, and how each preset reads its provider.
//!
//! The provider here answers with whatever the test put in the code. `sdk` uses a real one.

use std::collections::HashMap;

use axum::extract::Query;
use axum::http::HeaderMap;
use axum::{Json, Router, routing};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde_json::{Value, json};

use super::{ANN, ANN_ID, PASSWORD, Site, refresh, serve, users, with_password};
use crate::harness::{Launch, Request, Space, Who, delete, get};

const LINKS: &str = "/api/collections/_externalAuths/records";
const PICTURE: &[u8] = b"GIF89a\x01\0\x01\0\0\0\0;";

pub(super) async fn provider() -> String {
    async fn token(form: String) -> Json<Value> {
        let form: HashMap<_, _> = form_urlencoded::parse(form.as_bytes()).collect();
        let code = &form["code"];
        Json(match form.get("client_secret") {
            Some(secret) if secret == "a secret" => {
                json!({"access_token": code, "id_token": format!("eyJhbGciOiJSUzI1NiJ9.{code}.c2ln")})
            }
            _ => json!({"error": "invalid_client"}),
        })
    }
    fn user(headers: &HeaderMap) -> Value {
        let token = headers["authorization"].to_str().unwrap().strip_prefix("Bearer ").unwrap();
        let user: Value = serde_json::from_slice(&URL_SAFE_NO_PAD.decode(token).unwrap()).unwrap();
        user.get("userInfo").unwrap_or(&user).clone()
    }
    /// In pages, as GitHub gives them.
    async fn emails(
        headers: HeaderMap,
        Query(query): Query<HashMap<String, usize>>,
    ) -> Json<Value> {
        let all = user(&headers)["emails"].as_array().cloned().unwrap_or_default();
        Json(all.into_iter().take(*query.get("per_page").unwrap_or(&30)).collect())
    }
    let routes = Router::new()
        .route("/token", routing::post(token))
        .route("/user", routing::get(async |headers: HeaderMap| Json(user(&headers))))
        .route("/user/emails", routing::get(emails))
        .route("/picture", routing::get(async || PICTURE));
    serve(routes).await
}

fn settings(url: &str, name: &str) -> Value {
    let reads_id_token = matches!(name, "microsoft" | "oidc2");
    let preset = matches!(name, "gitlab" | "microsoft").then(|| format!("{name}-oidc"));
    json!({
        "preset": preset, "name": name, "clientId": "app", "clientSecret": "a secret",
        "authURL": format!("{url}/auth"), "tokenURL": format!("{url}/token"),
        "userInfoURL": if reads_id_token { String::new() } else { format!("{url}/user") },
    })
}

pub(super) fn options(url: &str) -> Value {
    let names = ["oidc", "oidc2", "google", "github", "gitlab", "microsoft", "discord", "facebook"];
    json!({"oauth2": {"enabled": true, "providers": names.map(|name| settings(url, name))}})
}

fn arriving_with(provider: &str, user: &Value, create_data: &Value) -> Request {
    let code = URL_SAFE_NO_PAD.encode(user.to_string());
    users(
        "auth-with-oauth2",
        json!({"provider": provider, "code": code, "redirectUrl": "app:/", "createData": create_data}),
    )
}

pub(super) fn arriving(provider: &str, user: &Value) -> Request {
    arriving_with(provider, user, &Value::Null)
}

pub(super) fn person(sub: &str, email: &str, is_verified: bool) -> Value {
    json!({"sub": sub, "email": email, "email_verified": is_verified})
}

#[tokio::test]
async fn the_owner_of_an_address_takes_over_from_whoever_registered_it() {
    let site = Site::new(options(&provider().await)).await;
    let squatter = site.ann().await;
    let elsewhere = person("squatter", "squatter@example.com", true);
    let is_ann = json!({"record": {"id": ANN_ID}, "meta": {"isNew": false}});
    site.check([
        arriving("gitlab", &elsewhere).by(&squatter).expect(200).json(is_ann.clone()),
        arriving("gitlab", &elsewhere)
            .expect(200)
            .json(json!({"record": {"id": ANN_ID, "verified": false}})),
        arriving("google", &person("ann", "Ann@example.com", true)).expect(200).json(is_ann),
        refresh(&squatter).expect(401),
        with_password(ANN, PASSWORD).expect(400),
        arriving("gitlab", &elsewhere).expect(200).lacks(ANN_ID),
    ])
    .await;
}

#[tokio::test]
async fn proving_an_address_by_mail_removes_earlier_links() {
    for route in ["verification", "password-reset"] {
        let site = Site::new(options(&provider().await)).await;
        let link = arriving("oidc", &person("squatter", "", false)).by(&site.ann().await);
        let squatter = Who::signed_in(&site.run(link.expect(200)).await);
        let request = users(&format!("request-{route}"), json!({"email": ANN}));
        let token = site.mailed_token(request, ANN).await;
        let body = json!({"token": token, "password": PASSWORD, "passwordConfirm": PASSWORD});
        site.check([
            users(&format!("confirm-{route}"), body).expect(204),
            get(LINKS).by(&Who::Operator).expect(200).count(0),
            refresh(&squatter).expect(401),
        ])
        .await;
    }
}

#[tokio::test]
async fn an_address_that_the_provider_has_not_verified_links_nothing() {
    let site = Site::new(options(&provider().await)).await;
    site.change_ann(json!({"verified": true})).await;
    site.check([
        arriving("oidc", &person("eve", ANN, false)).expect(400).lacks(ANN_ID),
        arriving("oidc", &json!({"sub": "eve", "email": ANN})).expect(400),
        arriving("facebook", &json!({"id": "1", "email": ANN, "verified": true})).expect(400),
        get(LINKS).by(&Who::Operator).expect(200).count(0),
        arriving("oidc", &person("eve", "eve@example.com", false))
            .expect(200)
            .json(json!({"record": {"email": "eve@example.com", "verified": false}, "meta": {"email": ""}})),
        arriving("oidc", &person("ann", ANN, true)).expect(200).contains(ANN_ID),
        with_password(ANN, PASSWORD).expect(200),
    ])
    .await;
}

#[tokio::test]
async fn an_address_that_only_looks_the_same_links_nothing() {
    let site = Site::new(options(&provider().await)).await;
    site.change_ann(json!({"email": "kim@example.com"})).await;
    let reply = site.send(arriving("oidc", &person("eve", "\u{212a}im@example.com", true))).await;
    assert!(matches!(reply.status, 200 | 400) && !reply.text().contains(ANN_ID), "{reply}");
}

#[tokio::test]
async fn each_preset_reads_its_providers_profile() {
    let site = Site::new(options(&provider().await)).await;
    let (email, picture) = ("bo@example.com", "https://cdn.discordapp.com/avatars/7/f00.png");
    let mut emails = vec![json!({"email": ANN, "verified": true}); 30];
    emails.push(json!({"email": email, "primary": true, "verified": true}));
    let openid = json!({"sub": "7", "name": "Bo", "preferred_username": "bo", "nickname": "bo", "picture": picture, "email": email, "email_verified": true});
    let id_token = |verified: Value| json!({"oid": "7", "aud": "app", "exp": i32::MAX, "name": "Bo", "preferred_username": "bo", "picture": picture, "email": email, "xms_edov": verified});
    let everything =
        json!({"id": "7", "name": "Bo", "username": "bo", "avatarURL": picture, "email": email});
    for (provider, user, meta) in [
        ("google", openid.clone(), everything.clone()),
        ("gitlab", openid, everything.clone()),
        (
            "github",
            json!({"id": 7, "name": "Bo", "login": "bo", "avatar_url": picture, "email": ANN, "emails": emails}),
            everything.clone(),
        ),
        ("github", json!({"id": 7, "email": ANN}), json!({"email": ""})),
        ("microsoft", id_token(true.into()), everything.clone()),
        ("microsoft", id_token(Value::Null), json!({"email": ""})),
        (
            "discord",
            json!({"id": "7", "global_name": "Bo", "username": "bo", "avatar": "f00", "email": email, "verified": true}),
            everything,
        ),
        (
            "facebook",
            json!({"id": "7", "name": "Bo", "email": "b@example.com", "picture": {"data": {"url": picture}}}),
            json!({"id": "7", "name": "Bo", "avatarURL": picture, "email": ""}),
        ),
    ] {
        site.run(arriving(provider, &user).expect(200).json(json!({"meta": meta}))).await;
    }
}

#[tokio::test]
async fn what_a_provider_gets_wrong_is_refused() {
    let site = Site::new(options(&provider().await)).await;
    let id_token = |aud: &str, exp: i32| json!({"sub": "1", "email": "bo@example.com", "aud": [aud], "exp": exp});
    let shared_with = |azp: &str| json!({"sub": "1", "aud": ["app", "other"], "azp": azp, "exp": 4_000_000_000.5});
    site.check([
        arriving("oidc2", &id_token("another app", i32::MAX))
            .expect(400)
            .contains("another client"),
        arriving("oidc2", &id_token("app", 1)).expect(400).contains("expired"),
        arriving("oidc2", &id_token("app", i32::MAX)).expect(200),
        arriving("oidc2", &shared_with("other")).expect(400).contains("another client"),
        arriving("oidc2", &shared_with("app")).expect(200),
        arriving("oidc", &json!({"sub": "eve", "userInfo": person("ann", ANN, true)}))
            .expect(400)
            .contains("another person"),
        arriving("oidc", &json!({"email": ANN, "email_verified": true}))
            .expect(400)
            .contains("no id"),
        arriving("oidc", &person("\0", "cy@example.com", true)).expect(400),
        arriving("oidc3", &json!({})).expect(400).json(json!({"data": {"provider": "<any>"}})),
    ])
    .await;
}

#[tokio::test]
async fn a_new_account_is_made_under_the_create_rule_with_mapped_fields() {
    let url = provider().await;
    let mut options = options(&url);
    options["oauth2"]["mappedFields"] =
        json!({"name": "name", "username": "handle", "avatarURL": "avatar"});
    options["createRule"] = "@request.context = 'oauth2' && team != ''".into();
    options["indexes"] =
        json!(["CREATE UNIQUE INDEX handles ON users (handle) WHERE handle != ''"]);
    options["fields"] = json!([
        {"name": "name", "type": "text"}, {"name": "handle", "type": "text"},
        {"name": "team", "type": "text"}, {"name": "avatar", "type": "file"},
    ]);
    let site = Site::new(options).await;
    let user = |sub: &str, picture: &str| {
        json!({
            "sub": sub, "email": format!("{sub}@example.com"), "email_verified": true,
            "name": "Bo", "preferred_username": "bo", "picture": format!("{url}/{picture}"),
        })
    };
    let (bo, team) = (user("bo", "picture"), json!({"team": "red"}));
    site.check([
        arriving("oidc", &bo).expect(400),
        arriving_with("oidc", &bo, &json!({"team": "red", "email": "boss@example.com", "verified": true})).expect(400),
        arriving_with("oidc", &bo, &team).expect(200).json(json!({
            "record": {"name": "Bo", "handle": "bo", "verified": true, "avatar": "<re:^avatar_.*gif$>"},
            "meta": {"isNew": true},
        })),
        arriving_with("oidc", &user("namesake", "missing"), &team)
            .expect(200)
            .json(json!({"record": {"name": "Bo", "handle": "", "avatar": ""}})),
        arriving_with("oidc", &user("cy", "missing"), &json!({"team": "red", "email": "boss@example.com"}))
            .expect(200)
            .json(json!({"record": {"email": "boss@example.com", "verified": false}})),
    ])
    .await;
}

#[tokio::test]
async fn a_link_does_not_outlive_its_account() {
    let site = Site::new(options(&provider().await)).await;
    let ann = person("ann", ANN, true);
    site.run(arriving("oidc", &ann).expect(200).contains(ANN_ID)).await;
    let record = format!("/api/collections/users/records/{ANN_ID}");
    site.run(delete(record).by(&Who::Operator).expect(204)).await;
    site.run(get(LINKS).by(&Who::Operator).expect(200).count(0)).await;
    let heir = json!({"id": ANN_ID, "email": "heir@example.com", "password": PASSWORD, "passwordConfirm": PASSWORD});
    site.record("users", heir).await;
    site.run(arriving("oidc", &ann).expect(200).lacks(ANN_ID)).await;
}

#[tokio::test]
async fn a_provider_on_a_private_address_is_not_called() {
    let gateway =
        Launch::with_database().await.env("POSTERN_OUTBOUND_ALLOW", "192.0.2.0/24").start();
    let space = Space::on(&gateway).await;
    let mut definition = options(&provider().await);
    definition["name"] = "users".into();
    definition["type"] = "auth".into();
    space.collection(definition).await;
    space
        .run(
            arriving("oidc", &person("bo", ANN, true)).expect(400).contains("not a public address"),
        )
        .await;
}

#[tokio::test]
async fn hooks_run_for_a_sign_up_through_a_provider_and_for_a_code() {
    let mut options = options(&provider().await);
    options["otp"] = json!({"enabled": true});
    options["fields"] = json!([{"name": "nick", "type": "text"}]);
    let site = Site::new(options).await;
    let source = r#"
        onRecordAuthWithOAuth2Request((e) => {
          if (e.oAuth2User.email.startsWith("spam")) throw new ForbiddenError("No spam");
          if (e.isNewRecord) e.createData = { nick: e.providerName };
          e.next();
        });
        onRecordCreateRequest((e) => {
          if (e.record.email().startsWith("closed")) throw new ForbiddenError("Closed");
          e.record.set("nick", `${e.record.get("nick")} by ${e.requestInfo().context}`);
          e.next();
        }, "users");
        onRecordRequestOTPRequest((e) => {
          if (!e.record) {
            e.record = new Record(e.collection, { email: e.requestInfo().body.email });
            e.record.setRandomPassword();
            $app.save(e.record);
          }
          e.next();
        });
        onRecordAuthWithOTPRequest((e) => {
          e.record.set("nick", "coded");
          $app.save(e.record);
          e.next();
        });"#;
    crate::hooks::put(&site, &[("main.pb.js", source)]).await;
    let visitor = |email: &str| arriving("oidc", &person(email, email, true));
    let made = json!({"record": {"nick": "oidc by oauth2"}, "meta": {"isNew": true}});
    site.check([
        visitor("spam@example.com").expect(403).contains("No spam"),
        visitor("closed@example.com").expect(403).contains("Closed"),
        visitor("new@example.com").expect(200).json(made),
    ])
    .await;
    let request = users("request-otp", json!({"email": "code@example.com"}));
    let otp_id = site.run(request.expect(200)).await.string("/otpId");
    let code = site.mailed("code@example.com", r">(\d{8})<").await;
    let signed_in = json!({"record": {"email": "code@example.com", "nick": "coded"}});
    site.run(super::with_code(&otp_id, &code).expect(200).json(signed_in)).await;
}
