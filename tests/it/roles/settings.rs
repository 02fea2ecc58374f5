//! What SQL learns of a request, and how it changes the response.

use serde_json::json;

use super::{App, rest, rpc};
use crate::harness::{Launch, Space, Who, get, patch, post, put};

#[tokio::test]
async fn sql_sees_the_request_and_none_of_the_gateways_keys() {
    let app = App::new().await;
    let (space, user, superuser) = (&app.space, &app.user, app.superuser().await);
    let (admin_key, Who::Token(token)) = (space.gateway.admin_key(), &superuser) else {
        unreachable!()
    };
    let ann = Who::Claims(json!({"sub": "ann", "id": 7, "plan": {"seats": 3}}));
    let settings = || rest("rpc/settings");
    space
        .check([
            settings()
                .by(&ann)
                .header("X-Team", "red")
                .header("cookie", "a=1; b=x=y")
                .expect(200)
                .json(json!({
                    "claims": {"sub": "ann", "id": 7, "plan": {"seats": 3}, "role": user},
                    "headers": {"x-team": "red", "authorization": "<any>", "cookie": "<absent>"},
                    "cookies": {"a": "1", "b": "x=y"},
                    "method": "GET",
                    "path": "/rpc/settings",
                    "space": space.path(),
                })),
            settings().expect(200).json(json!({"claims": {"role": app.guest, "sub": "<absent>"}})),
            settings()
                .by(&Who::headers("cat", "staff"))
                .expect(200)
                .lacks(&space.server_key)
                .json(json!({"claims": {"sub": "cat", "roles": ["staff"], "role": user}})),
            settings().by(&Who::Operator).expect(200).lacks(admin_key),
            settings()
                .by(&ann)
                .header("apikey", admin_key)
                .header("x-token", format!("Bearer\t{admin_key}"))
                .header("cookie", format!("a=1; k={admin_key}; quoted=\"{admin_key}\""))
                .expect(200)
                .json(json!({"cookies": {"a": "1"}}))
                .lacks(admin_key),
            settings()
                .by(&superuser)
                .header("apikey", token)
                .header("cookie", format!("a=1; session={token}"))
                .expect(200)
                .lacks(token)
                .json(json!({"cookies": {"a": "1"}}))
                .json(json!({"claims": {"sub": "<any>", "tokenKey": "<absent>"}})),
        ])
        .await;
}

#[tokio::test]
async fn sql_sets_the_status_and_headers_but_cannot_make_a_page() {
    let App { space, .. } = App::new().await;
    let reply = |status: &str, headers| {
        rpc("reply", json!({"status": status, "headers": format!("{headers}")}))
    };
    let page = json!([{"Content-Type": "text/html"}, {"Content-Security-Policy": "script-src *"}, {"Content-Length": "1"}]);
    space
        .check([
            reply("201", json!([{"Location": "/x"}, {"Cache-Control": "max-age=9"}]))
                .expect(201)
                .header("location", "/x")
                .header("cache-control", "max-age=9")
                .contains("replied"),
            reply("", page)
                .expect(200)
                .contains("replied")
                .header("content-type", "text/html")
                .header("content-security-policy", "<re:^sandbox; default-src 'none'>"),
            reply("204", json!([])).expect(204).lacks("replied"),
            reply("101", json!([])).expect(500).json(json!({"code": "PGRST112"})),
            reply("", json!({"Location": "/x"})).expect(500).json(json!({"code": "PGRST111"})),
            reply("", json!([{"X-A": "a\r\nX-B: b"}])).expect(500).header("x-b", "<absent>"),
            rest("prices").expect(200).header("location", "<absent>"),
        ])
        .await;
}

#[tokio::test]
async fn a_cookie_is_confined_to_its_space_unless_that_is_served_at_the_root() {
    const SQL: &str = r#"CREATE FUNCTION bake() RETURNS text LANGUAGE sql RETURN set_config(
        'response.headers',
        '[{"Set-Cookie": "a=1; Path=/; Domain=example.com"}, {"Set-Cookie": "b=2; HttpOnly"}]',
        true)"#;
    let gateway = Launch::with_database().await.env("POSTERN_DEFAULT_SPACE", "a/b/c").start();
    let created = gateway.send(put("/admin/v1/spaces/a/b/c").by(&Who::Operator)).await.expect(201);
    let space = Space::of(&gateway, &created.json()).attach("app", SQL).await;
    let bake = || rpc("bake", json!({})).by(&Who::Operator);
    let named =
        bake().header("x-org-id", "a").header("x-project-id", "b").header("x-space-id", "c");
    let confined = ["a=1; Path=/t/a/b/c", "b=2; HttpOnly; Path=/t/a/b/c"];
    for (reply, expected) in [
        (space.send(bake()).await, confined),
        (gateway.send(named).await, confined),
        (gateway.send(bake()).await, ["a=1; Path=/; Domain=example.com", "b=2; HttpOnly"]),
    ] {
        let reply = reply.expect(200);
        let cookies = reply.headers.get_all("set-cookie").iter().map(|it| it.to_str().unwrap());
        assert_eq!(cookies.collect::<Vec<_>>(), expected);
    }
}

#[tokio::test]
async fn the_pre_request_function_runs_before_each_statement() {
    let (app, mallory) = (App::new().await, Who::user("mallory"));
    app.attach(json!({"preRequest": "gate"})).await;
    let note = json!({"id": 6, "title": "x"});
    app.space
        .check([
            rest("prices").expect(200).header("x-gate", &app.guest),
            get("/api/v1/prices/1").by(&Who::user("ann")).expect(200).header("x-gate", &app.user),
            rest("prices").by(&mallory).expect(402).contains("pay first"),
            post("/rest/v1/notes").body(&note).by(&mallory).expect(402),
            rpc("settings", json!({})).by(&mallory).expect(402),
            get("/api/collections/prices/records").by(&mallory).expect(400).contains("ay first"),
            rest("notes?id=eq.6").by(&Who::Operator).expect(200).count(0),
        ])
        .await;
}

/// The PocketBase dialect takes a caller with a bad token for a guest.
#[tokio::test]
async fn a_bad_token_hides_no_other_header() {
    let App { space, guest, .. } = App::new().await;
    let view = "CREATE VIEW seen AS SELECT 1 AS id, current_setting('request.headers') AS headers";
    space.sql(&format!("{view}; GRANT SELECT ON seen TO {guest}")).await;
    let seen = get("/api/collections/seen/records").header("x-real-ip", "192.0.2.1");
    let shown = seen.header("authorization", "1").expect(200).contains("192.0.2.1");
    space.run(shown.lacks("authorization")).await;
}

const WITHOUT_ROLES: &str = r#"
    CREATE TABLE posts (id int PRIMARY KEY, author text);
    CREATE FUNCTION caller() RETURNS text LANGUAGE sql STABLE
    RETURN current_setting('request.jwt.claims')::json ->> 'sub';
    CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN
        NEW.author := caller();
        PERFORM set_config('response.headers', '[{"X-Stamped": "yes"}]', true);
        RETURN NEW;
    END $$;
    CREATE TRIGGER stamp BEFORE INSERT ON posts FOR EACH ROW EXECUTE FUNCTION stamp();
    CREATE FUNCTION all_posts() RETURNS SETOF posts LANGUAGE sql AS 'TABLE posts'"#;

#[tokio::test]
async fn functions_and_triggers_get_the_settings_without_roles() {
    let (space, ann) = (Space::attached("app", WITHOUT_ROLES).await, Who::user("ann"));
    space.rules("posts", json!({"createRule": "", "listRule": ""})).await;
    let open = |name| {
        let path = format!("/admin/v1/spaces/{}/functions/{name}", space.path());
        patch(path).body(json!({"rule": ""})).by(&Who::Operator)
    };
    space
        .check([
            open("caller").expect(200),
            open("all_posts").expect(200),
            rest("rpc/caller").by(&ann).expect(200).exactly(json!("ann")),
            post("/rest/v1/posts")
                .body(json!({"id": 1}))
                .by(&ann)
                .expect(201)
                .header("x-stamped", "yes"),
            post("/api/v1/posts")
                .body(json!({"id": 2}))
                .by(&Who::user("bob"))
                .expect(201)
                .header("x-stamped", "yes"),
            rest("rpc/all_posts").expect(200).column("author", ["ann", "bob"]),
        ])
        .await;

    // A function that returns a table's rows is no way round that table's row-level security.
    space.sql("ALTER TABLE posts ENABLE ROW LEVEL SECURITY").await;
    space
        .check([
            open("all_posts").expect(400).contains("row-level security"),
            rest("rpc/all_posts").by(&ann).expect(403).lacks("bob"),
        ])
        .await;
    space.configure(json!({"attach": [{"schema": space.schema, "rowSecurity": "bypass"}]})).await;
    space.run(rest("rpc/all_posts").by(&ann).expect(200).count(2)).await;
}
