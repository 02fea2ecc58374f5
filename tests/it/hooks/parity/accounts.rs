//! The auth hooks, a record's tokens and password, and mail.

use serde_json::{Value, json};

use super::pair::Case;
use super::{App, Pair, case};
use crate::harness::{Inbox, Mail, Request, Who, get, patch, post};

const PASSWORD: &str = "a-members-password";

fn members(route: &str, body: Value) -> Request {
    post(format!("/api/collections/members/{route}")).body(body)
}

fn with_password(identity: &str, password: &str) -> Request {
    members("auth-with-password", json!({"identity": identity, "password": password}))
}

fn sign_ins() -> Vec<Case> {
    let sign_up = |name: &'static str, password: &'static str| {
        let (id, email) = (format!("{name:0<15}"), format!("{name}@example.com"));
        let member = json!({"id": id, "name": name, "email": email, "password": password, "passwordConfirm": password});
        move || members("records", member.clone())
    };
    let own =
        |password: &'static str| move || post("/sign-in/ann").body(json!({"password": password}));
    vec![
        case(200, || with_password("ann@example.com", PASSWORD)),
        case(200, || with_password("alias", PASSWORD).query("fields", "record.name,meta")),
        case(400, || with_password("ann@example.com", "a wrong one")),
        case(400, || with_password("nobody@example.com", PASSWORD)),
        case(400, || {
            members(
                "auth-with-password",
                json!({"identity": "a", "password": "b", "captcha": "failed"}),
            )
        }),
        case(403, || with_password("blocked@example.com", PASSWORD)),
        case(403, || with_password("ann@example.com", PASSWORD).query("closed", "1")),
        case(200, || get("/trace")),
        case(200, || members("auth-refresh", json!({}))).by("ann"),
        case(401, || members("auth-refresh", json!({}))).by("bob"),
        case(200, || members("impersonate/ann000000000000", json!({}))).by("superuser"),
        case(200, sign_up("trusted", PASSWORD)),
        case(400, sign_up("hasty", "")).in_other_words(),
        case(200, sign_up("passwordless", "")),
        case(200, || with_password("passwordless@example.com", "chosen by the hook")),
        case(400, || {
            patch("/api/collections/members/records/ann000000000000")
                .body(json!({"verified": true}))
        })
        .by("ann")
        .in_other_words(),
        case(400, || {
            patch("/api/collections/members/records/ann000000000000")
                .body(json!({"email": "NEW@example.com"}))
        })
        .by("ann")
        .in_other_words(),
        case(429, || members("request-verification", json!({"email": "ann@example.com"}))),
        case(400, || members("request-email-change", json!({"newEmail": "a@example.com"})))
            .by("ann"),
        case(200, own(PASSWORD)),
        case(400, own("a wrong one")),
        case(200, || get("/trace")),
    ]
}

fn tokens() -> Vec<Case> {
    let kinds = ["auth", "static", "verification", "passwordReset", "emailChange", "file"];
    let tokens = kinds.map(|kind| case(200, move || get(format!("/token/{kind}"))));
    tokens.into_iter().chain([case(200, || post("/password"))]).collect()
}

/// PocketBase wraps a template in a page of its own, so the hooks here write each mail whole.
fn essence(mail: &Mail) -> Value {
    json!([mail.to, mail.subject, mail.html.trim(), mail.text.trim(), mail.headers.get("x-order")])
}

#[tokio::test]
async fn auth_and_mailer_hooks_agree() {
    let files =
        [("main.pb.js", include_str!("accounts.pb.js")), ("trace.js", include_str!("trace.js"))];
    let pair = Pair::start(App { files: &files, ..App::default() }).await;
    pair.agree(sign_ins().into_iter().chain(tokens())).await;

    let token = || get("/token/verification");
    let confirm = |token| members("confirm-verification", json!({"token": token}));
    pair.real.send(confirm(pair.real.send(token()).await.string("/token"))).await.expect(204);
    pair.space.send(confirm(pair.space.send(token()).await.string("/token"))).await.expect(204);
    let ann = case(200, || get("/api/collections/members/records/ann000000000000"));
    pair.agree([ann, case(200, || get("/trace"))]).await;

    let (real, ours) = (Inbox::start(&[]), Inbox::of(&pair.space).await);
    let settings = patch("/api/settings").body(real.settings()).by(&Who::Operator);
    pair.real.send(settings).await.expect(200);
    let reset = || members("request-password-reset", json!({"email": "ann@example.com"}));
    for (case, subject) in [
        (case(204, || post("/mail")), "[app] Your order"),
        (case(204, || post("/mail/reset")), "[app] Reset for bob"),
        (case(204, reset), "[app] Reset for confirmed"),
    ] {
        pair.agree([case]).await;
        let mail = ours.next().await;
        assert_eq!(mail.subject, subject);
        assert_eq!(essence(&mail), essence(&real.next().await));
    }
}
