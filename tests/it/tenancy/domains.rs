//! Spaces at host names of their own.

use serde_json::{Value, json};

use crate::harness::{
    Gateway, Inbox, Launch, Reply, Request, Space, Who, eventually, get, post, put, unique,
};
use crate::hooks;
use crate::realtime::Subscriber;

const OPERATOR: &Who = &Who::Operator;

fn fresh_domain() -> String {
    format!("{}.example.com", unique("api").replace('_', "-"))
}

async fn at(gateway: &Gateway, host: &str, request: Request) -> Reply {
    gateway.send(request.header("host", host)).await
}

async fn check(gateway: &Gateway, domain: &str) -> u16 {
    gateway.send(get("/domains/check").query("domain", domain)).await.status
}

fn set(space: &Space, domains: impl serde::Serialize) -> Request {
    put(format!("/admin/v1/spaces/{}", space.path())).body(json!({"domains": domains})).by(OPERATOR)
}

#[tokio::test]
async fn a_domain_serves_its_space_and_nothing_of_the_gateway() {
    let (space, other, domain) = (Space::new().await, Space::new().await, fresh_domain());
    let (gateway, page) = (
        &space.gateway,
        r#"routerAdd("GET", "/{path...}", (e) => {
        e.response.header().add("Set-Cookie", "a=1; Domain=example.com");
        return e.html(200, "<p>Hello</p>");
    })"#,
    );
    hooks::put(&space, &[("a.pb.js", page)]).await;
    at(gateway, &domain, get("/admin/v1/spaces").by(OPERATOR)).await.expect(200);
    assert_eq!(check(gateway, &domain).await, 404);

    space
        .run(
            set(&space, json!([format!("{}.", domain.to_uppercase())]))
                .expect(200)
                .json(json!({"domains": [domain]})),
        )
        .await;
    assert_eq!(check(gateway, &domain).await, 200);
    let settings = at(gateway, &format!("{domain}:443"), get("/api/settings").by(OPERATOR)).await;
    assert_eq!(settings.string("/meta/appURL"), format!("https://{domain}"));
    let foreign = format!("/t/{}/api/health", other.path());
    for path in
        ["/admin/v1/spaces", "/admin", "/metrics", "/_/index.html", "/domains/check", &foreign]
    {
        at(gateway, &domain, get(path).by(OPERATOR)).await.expect(404);
    }
    let named = get("/api/health").header("x-org-id", &other.org).header("x-project-id", "shop");
    at(gateway, &domain, named.header("x-space-id", "prod")).await.expect(404);
    assert!(
        at(gateway, &domain, get("/_/"))
            .await
            .expect(200)
            .text()
            .contains("This page needs JavaScript")
    );

    let (own, shared) =
        (at(gateway, &domain, get("/")).await.expect(200), space.send(get("/page")).await);
    assert_eq!(
        (own.header("content-security-policy"), own.header("set-cookie")),
        (None, Some("a=1; Path=/"))
    );
    assert!(shared.header("content-security-policy").unwrap().contains("sandbox"));
}

#[tokio::test]
async fn a_mailed_link_leads_to_the_first_domain() {
    let (space, domain) = (Space::new().await, fresh_domain());
    // Settings that were saved before the space had a domain must not keep the old address.
    let inbox = Inbox::of(&space).await;
    space.collection(json!({"name": "users", "type": "auth"})).await;
    let (email, password) = ("ann@example.com", "correct horse");
    let ann = json!({"email": email, "password": password, "passwordConfirm": password});
    space.record("users", ann).await;
    let reset = post("/api/collections/users/request-password-reset").body(json!({"email": email}));
    space.check([set(&space, [&domain, &fresh_domain()]).expect(200), reset.expect(204)]).await;

    let html = inbox.next().await.html;
    let link = format!("https://{domain}/_/#/auth/confirm-password-reset/");
    assert!(html.contains(&link) && !html.contains(space.gateway.url()), "{html}");
}

#[tokio::test]
async fn an_oauth2_provider_redirects_to_a_domain() {
    let (space, domain) = (Space::new().await, fresh_domain());
    space.run(set(&space, [&domain]).expect(200)).await;
    let mut subscriber = Subscriber::to(&space, &Who::Guest, &["@oauth2"]).await;
    let state = subscriber.id.clone();
    let back = get("/api/oauth2-redirect").query("state", &state).query("code", "granted");
    let redirect = at(&space.gateway, &domain, back).await.expect(307);
    assert_eq!(subscriber.event().await.data, json!({"state": state, "code": "granted"}));

    // The address is relative, so the browser stays at the domain.
    assert_eq!(redirect.header("location"), Some("oauth2-redirect-success"));
    let page = at(&space.gateway, &domain, get("/api/oauth2-redirect-success")).await.expect(200);
    assert!(page.text().contains("window.close()"));
}

#[tokio::test]
async fn a_domain_is_the_operators_to_give_to_one_space() {
    let (space, other, domain) = (Space::new().await, Space::new().await, fresh_domain());
    let key = post("/admin/v1/orgs/{org}/keys").body(json!({"name": "ci"})).by(OPERATOR);
    let key = Who::Token(space.run(key.expect(201)).await.string("/key"));
    let bad = [
        "https://a.example.com",
        "a.example.com:80",
        "*.example.com",
        "localhost",
        "10.0.0.1",
        "a_b.example.com",
        "",
    ];
    space.check(bad.map(|name| set(&space, json!([name])).expect(400).contains("host name"))).await;
    let clone = put("/admin/v1/spaces/{org}/shop/copy")
        .body(json!({"cloneFrom": space.path()}))
        .by(OPERATOR);
    space
        .check([
            set(&space, json!([domain])).by(&key).expect(403),
            set(&space, json!([domain, domain])).expect(400).contains("twice"),
            set(&space, json!([format!("bücher.{domain}"), domain]))
                .expect(200)
                .contains("xn--bcher-kva."),
            set(&other, json!([domain])).expect(409),
            clone.expect(201).json(json!({"domains": []})),
            set(&space, Value::Null).expect(200),
            set(&other, json!([domain])).expect(200),
        ])
        .await;
    other.collection(json!({"name": "others", "listRule": ""})).await;
    at(&space.gateway, &domain, get("/api/v1/others")).await.expect(200);
}

#[tokio::test]
async fn every_space_has_names_of_its_own_under_the_wildcard_on_every_node() {
    let configured = |launch: Launch| {
        launch
            .env("POSTERN_WILDCARD_DOMAIN", "*.apps.test")
            .env("POSTERN_PUBLIC_URL", "https://admin.apps.test")
            .start()
    };
    let gateway = configured(Launch::with_database().await);
    let sibling = configured(gateway.sibling());
    let mut spaces = Vec::new();
    // The last two would both be `c--b--a--acme`.
    for (path, label) in
        [("acme/shop/prod", Some("prod--shop--acme")), ("acme/a/c--b", None), ("acme/b--a/c", None)]
    {
        let created = gateway.send(put(format!("/admin/v1/spaces/{path}")).by(OPERATOR)).await;
        let space = Space::of(&gateway, &created.expect(201).json());
        let name = format!("{}.apps.test", label.unwrap_or(&space.id.to_lowercase()));
        let settings = at(&sibling, &name, get("/api/settings").by(OPERATOR)).await.expect(200);
        assert_eq!(settings.string("/meta/appURL"), format!("https://{name}"));
        spaces.push(space);
    }
    for name in
        ["c--b--a--acme.apps.test", "x.prod--shop--acme.apps.test", "dev--shop--acme.apps.test"]
    {
        assert_eq!(check(&gateway, name).await, 404, "{name}");
        at(&gateway, name, get("/admin/v1/spaces").by(OPERATOR)).await.expect(404);
    }
    assert_eq!(check(&gateway, "admin.apps.test").await, 200);
    at(&gateway, "admin.apps.test", get("/admin/v1/spaces").by(OPERATOR)).await.expect(200);
    gateway.send(set(&spaces[1], json!(["prod--shop--acme.apps.test"]))).await.expect(400);

    assert_eq!(check(&sibling, "late.test").await, 404);
    gateway.send(set(&spaces[0], json!(["late.test"]))).await.expect(200);
    eventually("the other node serves the domain", async || {
        check(&sibling, "late.test").await == 200
    })
    .await;
    gateway.send(set(&spaces[0], json!([]))).await.expect(200);
    assert_eq!(check(&sibling, "late.test").await, 404);
}
