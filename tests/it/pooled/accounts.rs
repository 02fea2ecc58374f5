//! Collections of project scope, and one account in many spaces.

use reqwest::multipart::{Form, Part};
use serde_json::{Value, json};

use super::{NOTES, OPERATOR, SAME, pair, person, sign_in};
use crate::harness::{Inbox, Source, Space, Who, delete, get, patch, post, put};
use crate::hooks;
use crate::realtime::Subscriber;
use crate::transfer::{back_up, export, move_to, restore};

pub(super) const ANN: &str = "annannannannann";
const PLANS: &str = "/api/collections/plans/records";
const SIGNED_IN: &str = "@request.auth.id != ''";

/// Two spaces with accounts, and Ann, who is an admin of the first.
pub(super) async fn team() -> ([Space; 2], Who) {
    let [a, b] = pair().await;
    let accounts = json!({
        "name": "accounts", "type": "auth", "scope": "project",
        "viewRule": "id = @request.auth.id", "authAlert": {"enabled": false},
    });
    a.collection(accounts).await;
    let ann = person(&b, "accounts", ANN).await;
    a.record("_members", json!({"id": SAME, "account": ANN, "roles": ["admin"]})).await;
    ([a, b], ann)
}

async fn add_plans(space: &Space) -> Value {
    let plans = json!({
        "id": "plans_id", "name": "plans", "scope": "project", "history_enabled": true,
        "fields": [{"name": "title", "type": "text"}], "listRule": SIGNED_IN, "viewRule": SIGNED_IN,
    });
    space.collection(plans).await;
    space.record("plans", json!({"title": "gold plan"})).await
}

#[tokio::test]
async fn a_token_works_where_its_account_is_a_member_and_on_its_own_routes() {
    let ([a, b], ann) = team().await;
    a.rules("notes", json!({"listRule": "@request.member.roles ?= 'admin'"})).await;
    let lists = [NOTES, "/rest/v1/notes", "/api/v1/notes"];
    a.check(lists.map(|path| get(path).by(&ann).expect(200).contains("prod"))).await;
    b.check(lists.map(|path| get(path).by(&ann).expect(403))).await;
    b.check([
        post(NOTES).body(json!({})).by(&ann).expect(403),
        get(format!("/api/collections/accounts/records/{ANN}")).by(&ann).expect(200),
        post("/api/collections/accounts/auth-refresh").by(&ann).expect(200),
        get("/api/spaces").by(&ann).expect(200).column("slug", ["prod"]),
        get("/api/spaces").expect(401),
    ])
    .await;
    a.run(sign_in("accounts", &format!("{ANN}@example.com")).expect(200)).await;

    b.record("_members", json!({"account": ANN, "roles": ["reader"]})).await;
    b.run(get(NOTES).by(&ann).expect(200).count(0)).await;
    let demote = patch(format!("/api/collections/_members/records/{SAME}"));
    a.check([
        demote.body(json!({"roles": []})).by(OPERATOR).expect(200),
        get(NOTES).by(&ann).expect(200).count(0),
    ])
    .await;
}

#[tokio::test]
async fn an_account_can_be_deleted_while_the_rows_of_its_deleted_space_are_still_there() {
    let ([a, b], _) = team().await;
    // The entry that deleting the space makes, without the job that would end it in a moment.
    let erase = "INSERT INTO postern.erasures SELECT id, project_id FROM postern.spaces WHERE id";
    a.sql(&format!("{erase} = '{}'", a.id)).await;
    a.run(post(NOTES).body(json!({})).expect(503)).await;
    let account = format!("/api/collections/accounts/records/{ANN}");
    b.run(delete(account).by(OPERATOR).expect(204)).await;
    assert_eq!(b.select("SELECT id FROM _members").await, json!([]));
}

#[tokio::test]
async fn a_removed_member_is_refused_at_once_and_hears_no_more() {
    let ([a, _], ann) = team().await;
    a.rules("_members", json!({"deleteRule": "account = @request.auth.id"})).await;
    let mut stream = Subscriber::to(&a, &ann, &["notes"]).await;
    a.record("notes", json!({"title": "first"})).await;
    stream.hears(&["create first"]).await;
    a.check([
        get(NOTES).by(&ann).expect(200),
        delete(format!("/api/collections/_members/records/{SAME}")).by(&ann).expect(204),
        get(NOTES).by(&ann).expect(403),
    ])
    .await;
    a.record("notes", json!({"title": "second"})).await;
    stream.ends().await;
}

#[tokio::test]
async fn to_a_collection_of_project_scope_a_spaces_own_callers_are_guests() {
    let ([a, b], ann) = team().await;
    let plan = add_plans(&b).await["id"].as_str().unwrap().to_owned();
    a.collection(json!({"name": "users", "type": "auth"})).await;
    let superuser = person(&a, "_superusers", ANN).await;
    let own =
        [person(&a, "users", ANN).await, Who::user(ANN), Who::headers(ANN, ""), superuser.clone()];
    a.run(get(PLANS).by(&ann).expect(200).count(1)).await;
    for who in &own {
        a.check([
            get(PLANS).by(who).expect(200).count(0),
            get("/rest/v1/plans").by(who).expect(200).count(0),
            post(PLANS).body(json!({})).by(who).expect(403),
            get(format!("/api/collections/accounts/records/{ANN}")).by(who).expect(404),
        ])
        .await;
    }
    let webhook = json!({"url": "https://example.com", "collections": ["plans"]});
    let for_keys = [
        get(format!("/api/v1/plans/{plan}/history")),
        get("/api/collections/plans/deleted"),
        delete("/api/collections/plans/truncate"),
        post(format!("/api/collections/accounts/impersonate/{ANN}")).body(json!({})),
        post("/api/webhooks").body(webhook),
    ];
    a.check(for_keys.map(|request| request.by(&superuser).expect(403))).await;
    a.run(get(format!("/api/v1/plans/{plan}/history")).by(OPERATOR).expect(200).contains("gold"))
        .await;
    let archive = export(&a, OPERATOR).await;
    assert!(!String::from_utf8_lossy(&archive).contains("gold plan"));
}

#[tokio::test]
async fn a_spaces_records_relate_to_the_projects() {
    let ([a, b], ann) = team().await;
    let plan = add_plans(&b).await["id"].take();
    let field = json!({"name": "plan", "type": "relation", "collectionId": "plans_id"});
    a.collection(json!({"name": "orders", "fields": [field], "listRule": ""})).await;
    a.record("orders", json!({"plan": plan})).await;
    let orders = || get("/api/collections/orders/records").query("expand", "plan");
    a.check([
        orders().by(&ann).expect(200).contains("gold plan"),
        orders().expect(200).count(1).lacks("gold plan"),
    ])
    .await;
    let rename = patch(format!("{PLANS}/{}", plan.as_str().unwrap()));
    b.run(rename.body(json!({"title": "iron plan"})).by(OPERATOR).expect(200)).await;
    a.run(orders().by(&ann).expect(200).contains("iron plan")).await;
    b.run(get(PLANS).query("expand", "orders_via_plan").by(OPERATOR).expect(200).lacks("orders"))
        .await;
}

#[tokio::test]
async fn an_account_makes_a_space_if_the_rule_and_the_limit_allow() {
    let ([a, _], ann) = team().await;
    let make = |slug: &str| post("/api/spaces").body(json!({"slug": slug})).by(&ann);
    let terms = |body| put("/admin/v1/projects/{org}/{project}").body(body).by(OPERATOR);
    a.check([
        make("mine").expect(403),
        terms(json!({"spaceCreateRule": "nonsense ="})).expect(400),
        terms(json!({"spaceCreateRule": "@request.auth.verified = true"})).expect(200),
        make("mine").expect(403),
        terms(json!({"spaceCreateRule": SIGNED_IN, "maxSpaces": 3})).expect(200),
        make("mine").by(&Who::user(ANN)).expect(403),
        make("second").expect(409),
        make("_project").expect(409),
        make("no/slug").expect(400),
        make("mine").expect(201).json(json!({"slug": "mine", "roles": ["owner"]})).lacks("Secret"),
        make("another").expect(403).contains("3"),
        get("/api/spaces").by(&ann).expect(200).count(2),
    ])
    .await;
}

#[tokio::test]
async fn the_rule_for_making_spaces_follows_renames_and_keeps_its_fields() {
    const PROJECT: &str = "/admin/v1/projects/{org}/{project}";
    let [a, _] = pair().await;
    let terms =
        put(PROJECT).body(json!({"spaceCreateRule": "plan = '' && @request.body.plan = ''"}));
    a.run(terms.by(OPERATOR).expect(200)).await;
    a.collection(json!({"name": "accounts", "type": "auth", "scope": "project"})).await;
    let ann = person(&a, "accounts", ANN).await;
    let make = || post("/api/spaces").body(json!({"slug": "mine"})).by(&ann);
    let change = |fields| {
        let path = "/api/collections/accounts?allowDrop=true";
        patch(path).body(json!({"fields": fields})).by(OPERATOR)
    };
    let renamed = json!({"spaceCreateRule": "tier = '' && @request.body.plan = ''"});
    let field = |name| json!([{"id": "plan_id", "name": name, "type": "text"}]);
    a.check([
        make().expect(403).contains("spaceCreateRule does not fit"),
        change(field("plan")).expect(200),
        change(field("tier")).expect(200),
        get(PROJECT).by(OPERATOR).expect(200).json(renamed),
        change(json!([])).expect(400).contains("spaceCreateRule would break"),
        make().expect(201),
    ])
    .await;
}

#[tokio::test]
async fn records_of_project_scope_count_toward_the_quota_of_the_projects_own_space() {
    let [a, _] = pair().await;
    add_plans(&a).await;
    a.rules("plans", json!({"createRule": ""})).await;
    let own = Space { slug: "_project".to_owned(), ..a.clone() };
    let usage = get(format!("/admin/v1/spaces/{}/usage", own.path())).by(OPERATOR);
    a.run(usage.expect(200).json(json!({"storedRows": 1}))).await;
    let (full, create) = (json!({"quota": {"storedRows": 1}}), |path| post(path).body(json!({})));
    a.configure(full.clone()).await;
    a.check([create(NOTES).expect(403), create(PLANS).expect(200)]).await;
    own.configure(full).await;
    a.configure(json!({"quota": null})).await;
    let keys = post("/admin/v1/projects/{org}/{project}/keys").body(json!({"name": "ci"}));
    let key = Who::Token(a.run(keys.by(OPERATOR).expect(201)).await.string("/key"));
    let import = post(format!("/admin/v1/spaces/{}/collections/plans/import", a.path()));
    let import = import.raw("text/plain", "{\"fields\": [\"title\"]}\n[\"a\"]\n{\"rows\": 1}\n");
    a.check([create(PLANS), import.by(&key)].map(|it| it.expect(403).contains("storedRows"))).await;
}

#[tokio::test]
async fn a_file_token_opens_an_accounts_file_in_the_projects_own_space() {
    let ([a, _], ann) = team().await;
    a.rules("accounts", json!({"fields": [{"name": "avatar", "type": "file"}]})).await;
    let form = Form::new().part("avatar", Part::text("a face").file_name("ann.txt"));
    let upload = patch(format!("/api/collections/accounts/records/{ANN}")).multipart(form);
    let name = a.run(upload.by(OPERATOR).expect(200)).await.string("/avatar");
    let token = a.run(post("/api/files/token").by(&ann).expect(200)).await.string("/token");
    let file =
        || get(format!("/t/{}/{}/_project/api/files/accounts/{ANN}/{name}", a.org, a.project));
    assert_eq!(a.gateway.send(file().query("token", token)).await.expect(200).text(), "a face");
    a.gateway.send(file()).await.expect(404);
}

#[tokio::test]
async fn a_rule_for_making_spaces_that_is_only_white_space_is_refused() {
    let ([without_accounts, _], ([with_accounts, _], _)) = (pair().await, team().await);
    let project = "/admin/v1/projects/{org}/{project}";
    for space in [without_accounts, with_accounts] {
        let change = put(project).body(json!({"spaceCreateRule": " \t\n"}));
        space
            .check([
                change.by(OPERATOR).expect(400).contains("spaceCreateRule"),
                get(project).by(OPERATOR).expect(200).json(json!({"spaceCreateRule": null})),
            ])
            .await;
    }
}

#[tokio::test]
async fn a_collection_of_project_scope_keeps_every_space_in_its_source() {
    let [a, b] = pair().await;
    let source = Source::on(&a.gateway).await;
    add_plans(&a).await;
    let abroad =
        put("/admin/v1/spaces/{org}/{project}/abroad").body(json!({"source": source.name}));
    b.check([
        move_to(&b, &source.name).expect(409).contains("collections of project scope"),
        abroad.by(OPERATOR).expect(409),
        get(format!("/admin/v1/spaces/{}", b.path())).by(OPERATOR).expect(200).lacks(&source.name),
        post(NOTES).body(json!({})).expect(200),
    ])
    .await;
}

#[tokio::test]
async fn an_accounts_mail_is_the_projects_whatever_a_space_sets() {
    let ([a, _], _) = team().await;
    let project = Space { slug: "_project".into(), ..a.clone() };
    let (ours, theirs) = (Inbox::of(&project).await, Inbox::of(&a).await);
    let elsewhere = json!({"meta": {"appURL": "https://elsewhere.example"}});
    let reset = json!({"email": format!("{ANN}@example.com")});
    a.check([
        patch("/api/settings").body(elsewhere).by(OPERATOR).expect(200),
        post("/api/collections/accounts/request-password-reset").body(reset).expect(204),
    ])
    .await;
    let route = format!(
        r#"routerAdd("POST", "/remind", (e) => {{
            $mails.sendRecordPasswordReset($app, $app.findRecordById("accounts", "{ANN}"));
            return e.noContent(204);
        }})"#
    );
    hooks::put(&a, &[("main.pb.js", &route)]).await;
    a.run(post("/remind").expect(204)).await;
    for mail in [ours.next().await, ours.next().await] {
        assert!(mail.html.contains("confirm-password-reset") && !mail.html.contains("elsewhere"));
    }
    assert!(theirs.all().is_empty());
}

#[tokio::test]
async fn a_restore_follows_the_deletion_of_an_account_since_the_backup() {
    let ([a, _], _) = team().await;
    let accounts =
        a.run(get("/api/collections/accounts").by(OPERATOR).expect(200)).await.string("/id");
    let author = json!({"name": "author", "type": "relation", "collectionId": accounts});
    a.collection(json!({"name": "posts", "fields": [author]})).await;
    a.record("posts", json!({"author": ANN})).await;
    let records = |name: &str| get(format!("/api/collections/{name}/records")).by(OPERATOR);
    a.check([
        back_up("a.tar").expect(204),
        delete(format!("/api/collections/accounts/records/{ANN}")).by(OPERATOR).expect(204),
        restore("a.tar").expect(204),
        records("_members").expect(200).count(0),
        records("posts").expect(200).column("author", [""]),
    ])
    .await;
}

#[tokio::test]
async fn a_restore_takes_a_deleted_record_of_the_project_out_of_lists() {
    let [a, _] = pair().await;
    let gone = add_plans(&a).await["id"].take();
    let (first, last) = ("aaaaaaaaaaaaaaa", "zzzzzzzzzzzzzzz");
    for id in [first, last] {
        a.record("plans", json!({"id": id})).await;
    }
    for (name, cascades) in [("wishes", false), ("bundles", true)] {
        let field = json!({"name": "plans", "type": "relation", "collectionId": "plans_id",
            "maxSelect": 9, "cascadeDelete": cascades});
        a.collection(json!({"name": name, "fields": [field]})).await;
        for plans in [json!([last, gone, first]), json!([gone]), json!([])] {
            a.record(name, json!({"plans": plans})).await;
        }
    }
    let records = |name: &str| get(format!("/api/collections/{name}/records")).by(OPERATOR);
    let (shortened, empty) = (json!([last, first]), json!([]));
    a.check([
        back_up("a.tar").expect(204),
        delete(format!("{PLANS}/{}", gone.as_str().unwrap())).by(OPERATOR).expect(204),
        restore("a.tar").expect(204),
        records("wishes")
            .expect(200)
            .column("plans", [shortened.clone(), empty.clone(), empty.clone()]),
        // The one that is left empty had no plan to begin with.
        records("bundles").expect(200).column("plans", [shortened, empty]),
    ])
    .await;
}

#[tokio::test]
async fn a_hook_reads_the_projects_collections_and_fills_a_new_space() {
    let ([a, _], ann) = team().await;
    add_plans(&a).await;
    let hook = r#"onRecordAfterCreateSuccess((e) => {
        const plan = $app.findFirstRecordByFilter("plans", "title != ''");
        $app.save(new Record($app.findCollectionByNameOrId("notes"), {title: plan.get("title")}));
        e.next();
    }, "_members")"#;
    hooks::put(&a, &[("main.pb.js", hook)]).await;
    let terms = put("/admin/v1/projects/{org}/{project}").body(json!({"spaceCreateRule": ""}));
    let notes = get(format!("/t/{{org}}/{{project}}/mine{NOTES}")).by(&ann);
    a.check([
        terms.by(OPERATOR).expect(200),
        post("/api/spaces").body(json!({"slug": "mine"})).by(&ann).expect(201),
        notes.expect(200).column("title", ["gold plan"]),
    ])
    .await;
}
