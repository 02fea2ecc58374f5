//! What a script's routes may not do on a shared gateway, and what PocketBase has nothing like.

use serde_json::{Value, json};

use super::parity::Mock;
use crate::harness::{Launch, Space, Who, assert_subset, eventually, get, operators, patch, post};

const FILE: &str = r#"
routerAdd("GET", "/headers", (e) => e.json(200, [e.requestInfo().headers, e.request.header.pairs()]));
routerAdd("GET", "/caller", (e) => e.json(200, { auth: e.auth, superuser: e.hasSuperuserAuth() }));
routerAdd("GET", "/settings", (e) => e.json(200, $app.settings()));
routerAdd("GET", "/page", (e) => {
  const header = e.response.header();
  header.set("Content-Security-Policy", "default-src *");
  header.set("Strict-Transport-Security", "max-age=1");
  header.set("Set-Cookie", e.request.url.query().get("cookie"));
  return e.html(200, "<script>alert(1)</script>");
});
routerAdd("GET", "/home", (e) => e.redirect(302, "/page"));
routerAdd("POST", "/api/count", (e) => {
  const count = ($app.store().get("count") ?? 0) + 1;
  $app.store().set("count", count);
  return e.json(200, count);
});
routerAdd("GET", "/try", (e) => {
  try {
    return e.json(200, eval(e.request.url.query().get("code")));
  } catch (error) {
    return e.json(200, error.message);
  }
});
routerAdd("GET", "/command", () => $os.cmd("ls"));
routerAdd("GET", "/bug", () => {
  console.log("about to fail with %d", 7, { a: 1 });
  missing();
});
onBootstrap((e) => {
  e.next();
  $app.logger().info("started", "app", "shop");
});
"#;

async fn with_hooks(space: Space, file: &str) -> Space {
    super::put(&space, &[("main.pb.js", file)]).await;
    space
}

#[tokio::test]
async fn neither_a_script_nor_a_rule_sees_a_key_or_a_secret() {
    let space = with_hooks(Space::new().await, FILE).await;
    let (admin_key, server_key) = (space.gateway.admin_key(), space.server_key.as_str());
    let smtp = json!({"smtp": {"host": "mail.example.com", "password": "the-smtp-password"}});
    let rule = "@request.headers.x_server_key != '' || @request.headers.x_note != ''";
    space.collection(json!({"name": "notes", "listRule": rule})).await;
    space.record("notes", json!({})).await;
    let (server, notes) = (Who::headers("ann", ""), || get("/api/collections/notes/records"));
    let customer = "Bearer postern_key_0123456789";
    space
        .check([
            get("/headers")
                .by(&Who::Operator)
                .header("apikey", admin_key)
                .expect(200)
                .lacks(admin_key),
            get("/headers").by(&server).expect(200).contains("x_user_id").lacks(server_key),
            get("/headers").header("x-note", customer).expect(200).lacks("postern_key_"),
            get("/headers").header("x-note", "plain").expect(200).contains("plain"),
            notes().by(&server).expect(200).json(json!({"totalItems": 0})),
            notes().header("x-note", admin_key).expect(200).json(json!({"totalItems": 0})),
            notes().header("x-note", "plain").expect(200).json(json!({"totalItems": 1})),
            patch("/api/settings").body(smtp).by(&Who::Operator).expect(200),
            get("/settings").expect(200).contains("mail.example.com").lacks("the-smtp-password"),
            get("/caller").by(&Who::Operator).expect(200).json(json!({"superuser": true})),
            get("/caller")
                .by(&Who::Claims(
                    json!({"sub": "ann", "collectionName": "_superusers", "team": "red"}),
                ))
                .expect(200)
                .json(json!({"superuser": false, "auth": {"id": "ann", "team": "red"}})),
        ])
        .await;
}

#[tokio::test]
async fn a_reply_is_confined_to_its_space() {
    let space = with_hooks(Space::new().await, FILE).await;
    let prefix = format!("/t/{}", space.path());
    for (cookie, confined) in [
        ("a=1", format!("a=1; Path={prefix}")),
        ("a=1; path=/; Domain=example.com; HttpOnly", format!("a=1; HttpOnly; Path={prefix}")),
        ("a=1; Path=/t/other/shop/prod", format!("a=1; Path={prefix}/t/other/shop/prod")),
        ("a=1; Path=//", format!("a=1; Path={prefix}")),
    ] {
        let page = space.send(get("/page").query("cookie", cookie)).await.expect(200);
        assert_eq!(page.header("set-cookie"), Some(confined.as_str()));
        assert!(page.header("content-security-policy").unwrap().starts_with("sandbox;"));
        assert_eq!(page.header("strict-transport-security"), None);
    }
    space.check([get("/home").expect(302).header("location", &format!("{prefix}/page"))]).await;
    let other = Space::new().await;
    other.check([get("/page").expect(404)]).await;
}

#[tokio::test]
async fn a_route_runs_once_for_each_request_and_within_the_rate_limit() {
    let space = with_hooks(Space::new().await, FILE).await;
    let count = || post("/api/count").header("cache-control", "no-cache");
    space.check((1..=3).map(|expected| count().expect(200).exactly(json!(expected)))).await;
    space.configure(json!({"rateLimit": {"perSecond": 0.01, "burst": 1}})).await;
    space.check([get("/caller").expect(200), get("/caller").expect(429)]).await;
}

#[tokio::test]
async fn middlewares_guard_every_dialect_and_are_never_cached() {
    let file = r#"routerUse((e) => {
        if ($app.countRecords("locks") > 0 && !e.hasSuperuserAuth()) throw new ForbiddenError("locked");
        return e.next();
    });"#;
    let space = Space::new().await;
    space.collection(json!({"name": "notes", "listRule": ""})).await;
    space.collection(json!({"name": "locks"})).await;
    let space = with_hooks(space, file).await;
    let by_operators = operators("main/notes?pg=0&ps=1");
    let paths =
        ["/api/collections/notes/records", "/api/v1/notes", "/rest/v1/notes", &by_operators];
    space.check(paths.repeat(4).into_iter().map(|path| get(path).expect(200))).await;
    space.record("locks", json!({})).await;
    space.check(paths.map(|path| get(path).expect(403).contains("Locked."))).await;
}

#[tokio::test]
async fn what_is_not_served_says_so_and_errors_reach_the_log() {
    let space = with_hooks(Space::new().await, FILE).await;
    let says = |code: &str, text: &str| get("/try").query("code", code).expect(200).contains(text);
    space
        .check([
            get("/command").expect(501).contains("$os.cmd is not served"),
            says("$os.writeFile('a', 'b')", "$os.writeFile is not served"),
            says("$os.readFile('data.db')", "is not one of the space's hook files"),
            says("new Collection({})", "Collection is not served"),
            says("$app.newFilesystem()", "$app.newFilesystem is not served"),
            says("$security.randomString(1e9)", "the length is over"),
            says("$app.findRecordsByFilter('_superusers', 'id = {:id}')", "invalid filter"),
            get("/try")
                .query("code", "$app.logger().info('', 'a', Array(600000).fill([]))")
                .expect(500)
                .contains("more than"),
            get("/bug").expect(400).lacks("missing"),
        ])
        .await;

    let line = FILE.lines().position(|line| line.contains("missing()")).unwrap() + 1;
    let expected = [
        ("started", json!({"app": "shop"})),
        (r#"about to fail with 7 {"a":1}"#, json!({"file": "main.pb.js", "line": line - 1})),
        ("ReferenceError: missing is not defined", json!({"file": "main.pb.js", "line": line})),
    ];
    let mut entries = Vec::new();
    let find = |entries: &[Value], text| entries.iter().find(|it| it["message"] == text).cloned();
    eventually("the log has the entries", async || {
        let log = space.send(get("/api/logs").by(&Who::Operator)).await.expect(200).json();
        entries.clone_from(log["items"].as_array().unwrap());
        expected.iter().all(|(message, _)| find(&entries, *message).is_some())
    })
    .await;
    for (message, data) in &expected {
        assert_subset(&find(&entries, *message).unwrap()["data"], data);
    }
}

#[tokio::test]
async fn a_request_out_passes_the_guard_and_holds_no_connection() {
    let mock = Mock::start().await;
    let url = format!("{}/held", mock.url);
    let file = r#"routerAdd("GET", "/fetch", (e) => {
        $app.countRecords("notes");
        try {
            return e.string(200, $http.send({ url: e.request.url.query().get("url") }).raw);
        } catch (error) {
            return e.string(502, error.message);
        }
    });"#;
    let open = Space::with(json!({"share": {"connections": 1}})).await;
    let closed =
        Launch::with_database().await.env("POSTERN_OUTBOUND_ALLOW", "192.0.2.0/24").start();
    let closed = Space::created(&closed, json!({})).await;
    for space in [&open, &closed] {
        space.collection(json!({"name": "notes"})).await;
        with_hooks(space.clone(), file).await;
    }
    let fetch = || get("/fetch").query("url", &url);
    closed.check([fetch().expect(502).contains("is not a public address")]).await;

    let write_meanwhile = async {
        eventually("the script waits", async || mock.held() == 1).await;
        open.record("notes", json!({})).await;
        mock.release.send_replace(true);
    };
    tokio::join!(open.check([fetch().expect(200).contains("true")]), write_meanwhile);
}

#[tokio::test]
async fn a_route_runs_to_its_end_after_its_client_has_hung_up() {
    let mock = Mock::start().await;
    let file = r#"
        routerAdd("POST", "/slow", (e) => {
            $http.send({ url: e.requestInfo().body.url });
            $app.store().set("ended", true);
        });
        routerAdd("GET", "/ended", (e) => e.json(200, $app.store().has("ended")));"#;
    let space = with_hooks(Space::new().await, file).await;
    let slow = post("/slow").body(json!({"url": format!("{}/held", mock.url)}));
    tokio::select! {
        reply = space.send(slow) => panic!("it did not wait: {reply}"),
        () = eventually("the script waits", async || mock.held() == 1) => {}
    }
    space.check([get("/ended").expect(200).exactly(json!(false))]).await;
    mock.release.send_replace(true);
    eventually("the script ends", async || space.send(get("/ended")).await.json() == true).await;
}
