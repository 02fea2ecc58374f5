//! One space's credentials find nothing of another's, on any route and in any layout.

mod routes;
mod tenant;
mod walk;

use regex::Regex;
use serde_json::{Value, json};

use self::routes::Route;
use self::tenant::{EMAIL, SHOP, Tenant};
use self::walk::{Credential, Findings, Walk};
use crate::harness::{Gateway, Inbox, Launch, Source, Space, Who, get, post};
use crate::realtime::Subscriber;

/// A route of each kind, on which the walk must find a tenant's marks with its own credentials.
const REVEALING: [&str; 18] = [
    "GET /minimal/api/rest/auto/v1/{org}/{project}/{engine}/{db}/{table}: docs",
    "GET /minimal/api/rest/auto/v1/{org}/{project}/{engine}/{db}/{table}: orders",
    "GET /rest/v1/{table}: docs",
    "GET /rest/v1/{table}: orders",
    "GET /rest/v1/rpc/{name}:",
    "GET /api/collections/{collection}/records: orders",
    "GET /api/collections/{collection}/records: users",
    "GET /api/collections/{collection}/records/{id}: docs",
    "GET /api/v1/{collection}/{id}: orders",
    "GET /api/{collection}: docs",
    "GET /api/v1/{collection}/{id}/history: docs",
    "GET /api/files/{collection}/{record}/{name}: docs",
    "GET /admin/v1/keys:",
    "POST /api/collections/{collection}/auth-with-password:",
    "GET /admin/v1/spaces:",
    "GET /api/settings:",
    "GET /api/webhooks/{id}:",
    "GET /api/webhooks/{id}/deliveries/{delivery}:",
];

/// The routes on which the walk's request would fail for anyone, as it lacks a bucket, a stream, an
/// archive, a private key or a mailed token, or as the method is never allowed. Any other needs a
/// sound request in `walk`.
const NOT_UNDERSTOOD: &[&str] = &[
    "POST /api/settings/test/s3",
    "POST /api/settings/apple/generate-client-secret",
    "POST /api/realtime",
    "POST /api/backups/upload",
    "POST /api/collections/{collection}/confirm-verification",
    "POST /api/collections/{collection}/confirm-password-reset",
    "POST /api/collections/{collection}/confirm-email-change",
    "PUT /rest/v1/rpc/{name}",
    "PATCH /rest/v1/rpc/{name}",
    "DELETE /rest/v1/rpc/{name}",
];

#[tokio::test]
async fn with_a_schema_for_each_space() {
    let gateway = start().await;
    let tenant = async || {
        let space = Space::on(&gateway).await.attach("shop", SHOP).await;
        Tenant::new(space.clone(), attachment(&space)).await
    };
    nothing_crosses(tenant().await, tenant().await).await;
}

#[tokio::test]
async fn with_a_database_for_each_space() {
    let gateway = start().await;
    let tenant = async || {
        let space = Space { schema: "shop".into(), ..Source::on(&gateway).await.space().await };
        space.sql(&format!("CREATE SCHEMA shop; {SHOP}")).await;
        Tenant::new(space.clone(), attachment(&space)).await
    };
    nothing_crosses(tenant().await, tenant().await).await;
}

#[tokio::test]
async fn with_shared_tables() {
    let gateway = start().await;
    let first = Space::on(&gateway).await.attach("shop", SHOP).await;
    let second = Space { schema: first.schema.clone(), ..Space::on(&gateway).await };
    let tenant = async |space: Space| {
        let mut attach = attachment(&space);
        attach["tenant"] =
            json!({"column": "tenant_id", "value": space.org, "common": ["all_orders"]});
        Tenant::new(space, attach).await
    };
    nothing_crosses(tenant(first).await, tenant(second).await).await;
}

#[tokio::test]
async fn with_a_pooled_project() {
    let first = Space::pooled(&start().await).await.attach("shop", SHOP).await;
    let second = first.beside("second").await.attach("shop", SHOP).await;
    let a = Tenant::new(first.clone(), attachment(&first)).await;
    let b = a.twin(second.clone(), attachment(&second)).await;
    nothing_crosses(a, b).await;
}

async fn start() -> Gateway {
    Launch::with_database().await.env("POSTERN_LOG", routes::LOG).start()
}

fn attachment(space: &Space) -> Value {
    json!({"schema": space.schema, "as": "shop", "watch": true})
}

async fn nothing_crosses(a: Tenant, b: Tenant) {
    let routes = &routes::of(&a.space.gateway);
    let mut of_a = Credential::all_of(&a).await;
    // The key of an org is rightly let into each of its spaces.
    let strongest = if a.space.org == b.space.org {
        of_a.retain(|it| it.kind != "org key");
        "superuser"
    } else {
        "org key"
    };
    no_event_crosses(&a, &of_a, &b).await;
    for credential in &of_a {
        a.space.run(credential.on(get("/rest/v1/orders")).expect(200).ids([&*a.record])).await;
    }

    let before = (b.rows().await, b.entries().await);
    let inbox = Inbox::of(&a.space).await;
    no_mailed_token_crosses(&a, &inbox, &b).await;
    let walk = Walk { routes, walker: &a, target: &b };
    let Findings { leaks, admissions, .. } = walk.through(&b.space, &of_a).await;
    assert!(leaks.is_empty() && admissions.is_empty(), "{leaks:#?} {admissions:#?}");
    // In its own space a tenant is let in, under the rules or above them, and asks for the other's.
    let inside = of_a.into_iter().filter(|it| ["user", strongest].contains(&it.kind));
    let Findings { leaks, .. } = walk.through(&a.space, &inside.collect::<Vec<_>>()).await;
    assert!(leaks.is_empty(), "{leaks:#?}");
    assert_eq!((b.rows().await, b.entries().await), before);

    the_owner_finds_it_all(routes, &b).await;
}

/// The walk can fail: with the tenant's own key, it sees what there is to see.
async fn the_owner_finds_it_all(routes: &[Route], tenant: &Tenant) {
    let walk = Walk { routes, walker: tenant, target: tenant };
    let own = walk.through(&tenant.space, &[Credential::bearer("org key", &tenant.key)]).await;
    let is_found = |route: &&str| own.leaks.iter().any(|leak| leak.starts_with(route));
    let missed: Vec<_> = REVEALING.into_iter().filter(|route| !is_found(route)).collect();
    let walked = routes.iter().filter(|route| !route.is_stream()).map(Route::to_string);
    let malformed: Vec<_> = walked
        .filter(|it| !own.understood.contains(it) && !NOT_UNDERSTOOD.contains(&it.as_str()))
        .collect();
    assert!(missed.is_empty() && malformed.is_empty(), "{missed:#?} {malformed:#?}");
    assert!(own.admissions.len() > 50, "{:#?}", own.admissions);
}

async fn no_mailed_token_crosses(a: &Tenant, inbox: &Inbox, b: &Tenant) {
    let link = Regex::new(r"/_/#/auth/[a-z-]+/([\w.-]+)").unwrap();
    for flow in ["password-reset", "verification"] {
        let route = |step| post(format!("/api/collections/users/{step}-{flow}"));
        a.space.run(route("request").body(json!({"email": EMAIL})).expect(204)).await;
        let (mail, password) = (inbox.next().await, &a.password);
        let token = &link.captures(&mail.html).unwrap()[1];
        let body = json!({"token": token, "password": password, "passwordConfirm": password});
        b.space.run(route("confirm").body(&body).expect(400).contains("token")).await;
        // A reset would revoke the credentials that the walk needs.
        if flow == "verification" {
            a.space.run(route("confirm").body(&body).expect(204)).await;
        }
    }
}

/// Events come in order, so a stream that has heard the public news has been told all it would be.
async fn no_event_crosses(a: &Tenant, credentials: &[Credential], b: &Tenant) {
    let topics = ["docs", &b.docs_id, "orders", "users", "news"];
    let mut streams = Vec::new();
    for space in [&a.space, &b.space] {
        for credential in credentials {
            let stream = Subscriber::connect(space).await;
            if space.send(credential.on(stream.request(&topics))).await.status == 204 {
                streams.push(stream);
            }
        }
    }
    assert!(streams.len() >= credentials.len());
    let mut own = Subscriber::to(&b.space, &Who::user("ann"), &["docs", "orders"]).await;
    a.space.check(credentials.iter().map(|it| it.on(own.request(&[])).expect(404))).await;

    let order = format!("UPDATE orders SET title = title WHERE id = '{}'", b.record);
    b.space.sql(&(b.touch_docs() + &order)).await;
    let event = format!("update {}", b.mark);
    own.hears(&[&event, &event]).await;
    for space in [&a.space, &b.space] {
        space.record("news", json!({"title": "public"})).await;
    }
    for stream in &mut streams {
        stream.hears(&["create public"]).await;
    }
}
