//! A script can neither read a key from inside a body, nor have a client carry one elsewhere.

use serde_json::json;

use crate::harness::{Space, Who, delete, patch, post};
use crate::hooks;
use crate::realtime::subscriber::Subscriber;

const CUSTOMER_KEY: &str = "postern_key_0123456789";

#[tokio::test]
async fn a_rule_sees_no_key_in_a_batch_or_a_topic() {
    let (space, rule) = (Space::new().await, "@request.headers.x_note != ''");
    space.collection(json!({"name": "notes", "listRule": rule, "createRule": rule})).await;
    let topic = |note: &str| format!(r#"notes/*?options={{"headers":{{"x-note":"{note}"}}}}"#);
    let (with_key, plain) = (topic(CUSTOMER_KEY), topic("plain"));
    let mut subscriber = Subscriber::to(&space, &Who::Guest, &[&with_key, &plain]).await;
    let batch = |note: &str| {
        let url = "/api/collections/notes/records";
        let request = json!({"method": "POST", "url": url, "headers": {"x-note": note}});
        post("/api/batch").body(json!({"requests": [request]}))
    };
    let settings = json!({"batch": {"enabled": true, "maxRequests": 5, "timeout": 30}});
    space
        .check([
            patch("/api/settings").body(settings).by(&Who::Operator).expect(200),
            batch(space.gateway.admin_key()).expect(400),
            batch(&space.server_key).expect(400),
            batch(&format!("Bearer {CUSTOMER_KEY}")).expect(400),
            batch("plain").expect(200),
            batch("plain").expect(200),
        ])
        .await;
    for _ in 0..2 {
        assert_eq!(subscriber.event().await.topic, plain);
    }
}

#[tokio::test]
async fn a_request_with_a_key_is_redirected_only_within_its_space() {
    let space = Space::new().await;
    let source = r#"routerUse((e) => e.redirect(307, e.request.url.query().get("to")))"#;
    hooks::put(&space, &[("main.pb.js", source)]).await;
    let redirect = |to: &str| delete("/api/v1/notes/1").query("to", to);
    let admin_route = format!("{}/admin/v1/orgs/other", space.gateway.url());
    let outside = [
        admin_route.as_str(),
        "//example.com/",
        "../../../../../../../admin/v1/orgs/other",
        "/../../../../admin/v1/orgs/other",
        "/%2e%2e/%2e%2e/%2e%2e/%2e%2e/admin/v1/orgs/other",
        "/.\t./other",
    ];
    let dropped = |to| redirect(to).by(&Who::Operator).expect(307).header("location", "<absent>");
    space.check(outside.map(dropped)).await;
    let (inside, site) = (format!("/t/{}/page?at=%2F", space.path()), "https://example.com/");
    space
        .check([
            redirect("/page?at=%2F").by(&Who::Operator).expect(307).header("location", &inside),
            redirect(site)
                .header("apikey", CUSTOMER_KEY)
                .expect(307)
                .header("location", "<absent>"),
            redirect(site).by(&Who::user("ann")).expect(307).header("location", site),
        ])
        .await;
}
