//! Setting `roles`, and taking them off.

use serde_json::{Value, json};

use super::{App, rest};
use crate::harness::{Gateway, Launch, Space, Who, get, patch, post, put, unique};

#[tokio::test]
async fn roles_that_would_defeat_policies_are_refused() {
    let app = App::new().await;
    let refused =
        |roles: Value, why| app.attaching(json!({"roles": roles})).expect(400).contains(why);
    app.space
        .check([
            refused(json!({"guest": "no_such_role"}), "does not exist"),
            refused(json!({"guest": "none"}), "does not exist"),
            refused(json!({"allow": [app.own_role().await]}), "is a superuser"),
            refused(json!({"guest": app.service}), "BYPASSRLS"),
            refused(json!({"user": app.service}), "BYPASSRLS"),
            refused(json!({"user": "a\0b"}), "control character"),
            refused(json!({"allow": vec![&app.user; 101]}), "at most 100"),
            refused(json!({"claim": ""}), "`claim`"),
            refused(json!({"preRequest": "reply"}), "without arguments"),
            refused(json!({"gest": app.guest}), "gest"),
            rest("notes").expect(200).ids([1]),
        ])
        .await;
}

/// As PostgREST's `authenticator`, the gateway's role has no privilege of its own on the app.
#[tokio::test]
async fn an_ordinary_role_must_be_granted_the_roles_that_it_takes() {
    let (shared, [own, guest]) = (Gateway::shared(), ["gateway", "anon"].map(unique));
    let mut url = url::Url::parse(&shared.create_database().await).unwrap();
    let admin = crate::harness::connect(url.as_str()).await;
    let database = url.path().trim_start_matches('/').to_owned();
    let setup = format!(
        "CREATE ROLE {own} LOGIN NOINHERIT PASSWORD 'secret'; CREATE ROLE {guest};
        GRANT CREATE ON DATABASE {database} TO {own};
        ALTER DEFAULT PRIVILEGES FOR ROLE {own} REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC;
        CREATE TABLE public.prices (id int PRIMARY KEY); INSERT INTO public.prices VALUES (1);
        GRANT SELECT ON public.prices TO {guest}"
    );
    admin.batch_execute(&setup).await.unwrap();
    url.query_pairs_mut().append_pair("user", &own).append_pair("password", "secret");
    let launch = Launch::new().env("DATABASE_URL", url.as_str());
    let gateway = tokio::task::spawn_blocking(|| launch.start()).await.unwrap();
    let space = Space::created(&gateway, json!({})).await;
    let attach = |role: &str| {
        let body = json!({"attach": [{"schema": "public", "roles": {"guest": role}}]});
        put(format!("/admin/v1/spaces/{}", space.path())).body(body).by(&Who::Operator)
    };
    let grant = format!("GRANT {guest} TO {own}");
    space
        .check([
            attach(&own).expect(400).contains("Postern's own"),
            attach(&guest).expect(400).contains(&grant),
        ])
        .await;
    admin.batch_execute(&grant).await.unwrap();
    space
        .check([
            attach(&guest).expect(200),
            rest("prices").expect(200).ids([1]),
            get("/api/v1/prices/2").expect(404),
            rest("prices").by(&Who::Operator).expect(403),
        ])
        .await;
}

#[tokio::test]
async fn taking_roles_off_locks_all_that_they_had_opened() {
    let (app, ann) = (App::new().await, Who::user("ann"));
    let space = &app.space;
    let detach = || put(format!("/admin/v1/spaces/{}", space.path())).body(json!({"attach": []}));
    for removals in [
        vec![app.attaching(json!({"roles": null}))],
        vec![app.attaching(json!({}))],
        vec![detach().by(&Who::Operator), app.attaching(json!({}))],
    ] {
        // The console sends back the empty rules that it was shown.
        space.rules("ledger", json!({"listRule": ""})).await;
        space.rules("profiles", json!({"listRule": "id != ''"})).await;
        space.check(removals.into_iter().map(|request| request.expect(200))).await;
        let paths = ["prices", "notes", "ledger", "profiles", "rpc/team_count"];
        space.check(paths.map(|path| rest(path).by(&ann).expect(403))).await;
        app.attach(json!({})).await;
        space
            .check([
                rest("prices").by(&ann).expect(200),
                rest("ledger").by(&app.by_service()).expect(200),
                rest("profiles?select=id").by(&ann).expect(403),
            ])
            .await;
    }
}

#[tokio::test]
async fn a_rule_cannot_cross_into_or_out_of_roles() {
    let App { space, .. } = App::new().await;
    let bans = space
        .collection(json!({"name": "bans", "fields": [{"name": "title", "type": "text"}]}))
        .await;
    let ban =
        json!([{"name": "ban", "type": "relation", "collectionId": bans["id"], "maxSelect": 1}]);
    space.collection(json!({"name": "people", "type": "auth", "fields": ban})).await;
    let set = |name, rule: &str| {
        patch(format!("/api/collections/{name}")).body(json!({"listRule": rule})).by(&Who::Operator)
    };
    space
        .check([
            set("notes", "@collection.bans.title ?= title").expect(400).contains("`roles`"),
            set("notes", "@request.auth.id != '' && @collection.bans.title ?= title").expect(400),
            set("notes", "@request.auth.ban.title = title").expect(400).contains("`roles`"),
            set("bans", "@collection.notes.title ?= title").expect(400).contains("`roles`"),
            set("notes", "@collection.prices.title ?!= title").expect(200),
        ])
        .await;
}

#[tokio::test]
async fn a_function_without_roles_gives_no_superuser_a_table_that_has_them() {
    let app = App::new().await;
    let (space, superuser, other) = (&app.space, app.superuser().await, unique("other"));
    let function = "all_of() RETURNS SETOF ledger LANGUAGE sql BEGIN ATOMIC TABLE ledger; END";
    space.sql(&format!("CREATE SCHEMA {other}; CREATE FUNCTION {other}.{function}")).await;
    let attach = |roles: Value| {
        let app = json!({"schema": space.schema, "as": "app", "roles": roles});
        space.configure(json!({"attach": [app, {"schema": other, "as": "other"}]}))
    };
    attach(Value::Null).await;
    let rule = patch(format!("/admin/v1/spaces/{}/functions/all_of", space.path()));
    let call = |who: &Who| rest("rpc/all_of").header("accept-profile", "other").by(who);
    space.run(rule.body(json!({"rule": ""})).by(&Who::Operator).expect(200)).await;
    space.run(call(&superuser).expect(200).contains("paid")).await;
    attach(app.roles()).await;
    space.run(call(&superuser).expect(403).lacks("paid")).await;
    space.run(call(&Who::Operator).expect(200).contains("paid")).await;
}

#[tokio::test]
async fn a_claim_that_rules_cannot_see_may_name_the_role() {
    let app = App::new().await;
    app.attach(json!({"claim": "type"})).await;
    let who = |role: &str| rest("who").by(&Who::Claims(json!({"sub": "ann", "type": role})));
    let named = who(&app.service).expect(200).ids([app.service.as_str()]);
    app.space.check([named, who("banned").expect(403)]).await;
}

#[tokio::test]
async fn only_the_operator_sets_roles_and_rules_do_not_travel_without_them() {
    let app = App::new().await;
    let space = &app.space;
    space.rules("prices", json!({"deleteRule": null})).await;
    let keys = post(format!("/admin/v1/orgs/{}/keys", space.org)).body(json!({"name": "ci"}));
    let key = Who::Token(space.run(keys.by(&Who::Operator).expect(201)).await.string("/key"));
    let admin = |rest: &str| format!("/admin/v1/spaces/{}{rest}", space.path());
    let document =
        space.run(get(admin("/schema")).by(&key).expect(200).lacks(&app.guest)).await.json();
    let archive = space.run(get(admin("/export")).by(&Who::Operator).expect(200)).await.body;
    let import = |name: &str, query: &str| {
        let path = format!("/admin/v1/spaces/{}/shop/{name}/import{query}", space.org);
        post(path).raw("application/x-tar", archive.to_vec())
    };
    let notes = |name: &str| get(format!("/t/{}/shop/{name}/rest/v1/notes", space.org));
    let apply = || put(admin("/schema")).body(&document).by(&key);
    space
        .check([
            app.attaching(json!({"roles": {"guest": app.user}})).by(&key).expect(403),
            app.attaching(json!({})).by(&key).expect(403),
            put(admin("")).body(json!({"jwtExpiry": "optional"})).by(&key).expect(403),
            import("kept", "?operatorOptions=keep").by(&Who::Operator).expect(201),
            notes("kept").expect(200).ids([1]),
            import("dropped", "").by(&key).expect(201).lacks(&app.guest),
            notes("dropped").expect(404),
            apply().expect(200),
            rest("notes").expect(200).ids([1]),
            app.attaching(json!({"roles": null})).expect(200),
            apply().expect(400).contains("written under `roles`"),
            rest("prices").expect(401),
        ])
        .await;
}
