//! Hooks and views give a space's own callers no more of project scope than its routes do.

use serde_json::json;

use super::accounts::{ANN, team};
use super::{NOTES, OPERATOR, SAME, person, sign_in};
use crate::harness::{Who, get, post};
use crate::hooks;

fn token(who: &Who) -> &str {
    let Who::Token(token) = who else { panic!("the caller has no token") };
    token
}

#[tokio::test]
async fn hooks_show_a_spaces_superuser_no_more_of_an_account_than_a_guest_sees() {
    let ([a, _], _) = team().await;
    a.rules("accounts", json!({"viewRule": ""})).await;
    let superuser = person(&a, "_superusers", SAME).await;
    hooks::put(&a, &[("main.pb.js", "onRecordEnrich((e) => e.next())")]).await;
    let members = "/api/collections/_members/records?expand=account";
    a.check([
        get(members).by(OPERATOR).expect(200).contains("@example.com"),
        get(members).by(&superuser).expect(200).contains("emailVisibility").lacks("@example.com"),
        post("/api/explain").body(json!({"path": members})).by(&superuser).expect(403),
    ])
    .await;
}

#[tokio::test]
async fn to_the_sign_in_hooks_of_accounts_a_spaces_own_callers_are_guests() {
    let ([a, _], ann) = team().await;
    a.collection(json!({"name": "users", "type": "auth"})).await;
    // A space can give its callers any id, so a hook that trusted them would take these for Ann.
    let own = [
        (person(&a, "users", ANN).await, false),
        (person(&a, "_superusers", ANN).await, true),
        (Who::user(ANN), false),
        (Who::headers(ANN, ""), false),
    ];
    let hook = r"const show = (e) => e.json(200, {id: e.auth?.id ?? null, superuser: e.hasSuperuserAuth()});
        onRecordAuthWithPasswordRequest(show);
        onRecordAuthRequest(show);
        routerAdd('POST', '/enter/{id}', (e) =>
            $apis.recordAuthResponse(e, $app.findRecordById('accounts', e.request.pathValue('id')), ''));";
    hooks::put(&a, &[("main.pb.js", hook)]).await;
    let email = format!("{ANN}@example.com");
    let seen = |collection: &str, who: &Who| sign_in(collection, &email).by(who).expect(200);
    for (who, is_superuser) in &own {
        a.check([
            seen("accounts", who).exactly(json!({"id": null, "superuser": false})),
            post(format!("/enter/{ANN}"))
                .by(who)
                .expect(200)
                .exactly(json!({"id": null, "superuser": false})),
            seen("users", who).exactly(json!({"id": ANN, "superuser": is_superuser})),
        ])
        .await;
    }
    a.check([
        seen("accounts", &ann).exactly(json!({"id": ANN, "superuser": false})),
        seen("accounts", OPERATOR).json(json!({"superuser": true})),
    ])
    .await;
}

#[tokio::test]
async fn a_spaces_superuser_is_a_guest_however_a_script_learns_of_it() {
    let ([a, _], ann) = team().await;
    let superuser = person(&a, "_superusers", ANN).await;
    let script = format!(
        r#"routerUse((e) => {{
            const token = e.request.header.get("X-Token");
            if (token) e.auth = $app.findAuthRecordByToken(token);
            return e.next();
        }});
        routerAdd("GET", "/ann", (e) => {{
            const ann = $app.findRecordById("accounts", "{ANN}");
            const can = $app.canAccessRecord(ann, e.requestInfo(), ann.collection().viewRule);
            $apis.enrichRecord(e, ann);
            return e.json(200, {{can, email: ann.publicExport().email ?? null}});
        }});"#
    );
    hooks::put(&a, &[("main.pb.js", &script)]).await;
    let (nothing, all) = (
        json!({"can": false, "email": null}),
        json!({"can": true, "email": format!("{ANN}@example.com")}),
    );
    a.check([
        get("/ann").by(&superuser).expect(200).exactly(nothing.clone()),
        get("/ann").header("x-token", token(&superuser)).expect(200).exactly(nothing),
        get("/ann").header("x-token", token(&ann)).expect(200).exactly(all.clone()),
        get("/ann").by(OPERATOR).expect(200).exactly(all),
    ])
    .await;
}

#[tokio::test]
async fn an_account_whose_token_a_middleware_supplies_must_be_a_member() {
    let ([a, b], ann) = team().await;
    a.rules("notes", json!({"listRule": ""})).await;
    let script = r#"routerUse(new Middleware((e) => {
            e.request.header.set("Authorization", e.request.header.get("X-Token"));
            return e.next();
        }, -2000));
        routerAdd("GET", "/report", (e) => e.json(200, {}), $apis.requireAuth("accounts"));"#;
    hooks::put(&a, &[("main.pb.js", script)]).await;
    let ask = |path: &str| get(path).header("x-token", token(&ann));
    let own = format!("/api/collections/accounts/records/{ANN}");
    a.check(["/report", NOTES, &own].map(|path| ask(path).expect(200))).await;
    b.check(["/report", NOTES].map(|path| ask(path).expect(403).contains("not a member"))).await;
    b.run(ask(&own).expect(200)).await;
}

#[tokio::test]
async fn a_spaces_view_keeps_the_projects_hidden_fields_from_its_superusers() {
    let ([a, _], _) = team().await;
    let superuser = person(&a, "_superusers", ANN).await;
    for (name, query) in [
        ("people", "SELECT id, email FROM accounts"),
        ("mailboxes", "SELECT id, upper(email) AS email FROM people"),
        ("admins", "SELECT id, email FROM _superusers"),
    ] {
        a.collection(json!({"name": name, "type": "view", "viewQuery": query})).await;
    }
    let list = |view: &str| get(format!("/api/collections/{view}/records"));
    // A hook is given the whole record, and must not pass it on.
    hooks::put(&a, &[("main.pb.js", "onRecordEnrich((e) => e.next(), 'mailboxes')")]).await;
    for view in ["people", "mailboxes"] {
        a.check([
            list(view).by(&superuser).expect(200).ids([ANN]).lacks("email"),
            list(view).query("filter", "email != ''").by(&superuser).expect(400),
            list(view).by(OPERATOR).expect(200).contains("email"),
        ])
        .await;
    }
    a.run(list("admins").by(&superuser).expect(200).contains("@example.com")).await;
}
