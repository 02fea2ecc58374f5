//! A check for each part of a fixture, named as the file in `scripts/fixture` that stores it.

use std::{fs, path::Path};

use aws_lc_rs::hmac;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};

use super::{API, SPACE, sign_in};
use crate::harness::{
    Gateway, Reply, Request, Who, assert_subset, eventually, get, patch, post, put,
};
use crate::webhooks::Receiver;

const SPACES: &str = "/admin/v1/spaces/acme";
const CRM: &str = "/t/acme/crm";
const INVOICES: &str = "/t/acme/shop/prod/api/collections/invoices/records";

/// Checks the parts that the fixture lists. The first release has no list.
pub async fn go_on_working(gateway: &Gateway, release: &Path) {
    let parts = fs::read_to_string(release.join("parts.txt")).unwrap_or_default();
    assert!(!parts.is_empty() || release.ends_with("0.1.0"), "parts.txt is missing");
    for part in parts.lines() {
        match part {
            "fields" => fields(gateway).await,
            "hooks" => hooks(gateway).await,
            "webhooks" => webhooks(gateway, release).await,
            "logs" => logs(gateway).await,
            "domains" => domains(gateway).await,
            "rate_limits" => rate_limits(gateway).await,
            "roles" => roles(gateway).await,
            "pooled" => pooled(gateway).await,
            "exports" => exports(gateway, release).await,
            "backups" => backups(gateway).await,
            _ => panic!("the part {part} has no check"),
        }
    }
}

async fn operate(gateway: &Gateway, request: Request, status: u16) -> Reply {
    gateway.send(request.by(&Who::Operator)).await.expect(status)
}

async fn log_entries(gateway: &Gateway, filter: &str) -> u64 {
    let list = get(format!("{API}/logs")).query("filter", filter);
    operate(gateway, list, 200).await.json()["totalItems"].as_u64().unwrap()
}

async fn fields(gateway: &Gateway) {
    let ann = sign_in(gateway, SPACE, "ann").await;
    let create = post(INVOICES).body(json!({"author": "bob000000000000"})).by(&ann);
    let invoice = json!({"amount": 9.125, "status": "open", "author": "ann000000000000"});
    assert_subset(&gateway.send(create).await.expect(200).json(), &invoice);

    let add = patch(format!("{INVOICES}/large0000000000")).body(json!({"amount+": 0.001}));
    let added = gateway.send(add.by(&ann)).await.expect(200);
    assert!(added.text().contains("12345678901234567890.126"), "{added}");
    assert_eq!(added.string("/editor"), "ann");
    gateway.send(post(INVOICES).body(json!({"amount": 0.25}))).await.expect(400);
}

/// The route is among the kept replies.
async fn hooks(gateway: &Gateway) {
    let invoice = gateway.send(post(INVOICES).body(json!({}))).await.expect(200);
    assert_eq!(invoice.string("/stamp"), "Acme");

    operate(gateway, post(format!("{API}/crons/report")), 204).await;
    let has_run = async || log_entries(gateway, "message = 'Report of Acme'").await > 0;
    eventually("the cron job has run", has_run).await;
}

async fn webhooks(gateway: &Gateway, release: &Path) {
    let first_of = async |list: String| {
        let id = operate(gateway, get(&list), 200).await.string("/items/0/id");
        format!("{list}/{id}")
    };
    let webhook = first_of(format!("{API}/webhooks")).await;
    let delivery = first_of(format!("{webhook}/deliveries")).await;
    // The stored endpoint is the gateway that wrote the fixture, whose port may be another's by now.
    let receiver = Receiver::start().await;
    operate(gateway, patch(webhook).body(json!({"url": receiver.url})), 200).await;

    operate(gateway, post(format!("{delivery}/resend")), 204).await;
    receiver.wait_for(1).await;
    let invoice = json!({"id": "later0000000000", "status": "paid"});
    operate(gateway, post(INVOICES).body(invoice), 200).await;
    let requests = receiver.wait_for(2).await;

    let secret = fs::read_to_string(release.join("webhook.secret")).unwrap();
    let secret = STANDARD.decode(secret.strip_prefix("whsec_").unwrap()).unwrap();
    let key = hmac::Key::new(hmac::HMAC_SHA256, &secret);
    for (request, id) in requests.iter().zip(["paid00000000000", "later0000000000"]) {
        assert_subset(&request.json(), &json!({"data": {"record": {"id": id}}}));
        let timestamp = &request.headers["webhook-timestamp"];
        let content = format!("{}.{timestamp}.{}", request.id(), request.body);
        let signature = STANDARD.encode(hmac::sign(&key, content.as_bytes()));
        assert_eq!(request.headers["webhook-signature"], format!("v1,{signature}"));
    }
}

async fn logs(gateway: &Gateway) {
    gateway.send(get(format!("{API}/collections/notes/records/other0000000000"))).await.expect(404);
    let has_both = async || log_entries(gateway, "data.url ~ 'other0000000000'").await == 2;
    eventually("the log has a new entry beside the stored one", has_both).await;
}

async fn domains(gateway: &Gateway) {
    let greeting = gateway.send(get("/greeting").header("host", "shop.localhost")).await;
    assert_eq!(greeting.expect(200).string("/from"), "Acme");
}

async fn rate_limits(gateway: &Gateway) {
    for status in [200, 429] {
        gateway.send(get(format!("{API}/collections/totals/records"))).await.expect(status);
    }
}

/// What the policy lets Ann read is among the kept replies.
async fn roles(gateway: &Gateway) {
    let ann = sign_in(gateway, SPACE, "ann").await;
    let tickets = format!("{API}/collections/tickets/records");
    gateway.send(get(&tickets)).await.expect(403);
    for (owner, status) in [("bob000000000000", 403), ("ann000000000000", 200)] {
        let create = post(&tickets).body(json!({"id": 3, "owner": owner}));
        gateway.send(create.by(&ann)).await.expect(status);
    }
}

async fn pooled(gateway: &Gateway) {
    let ann = sign_in(gateway, &format!("{CRM}/red"), "ann").await;
    let bob = sign_in(gateway, &format!("{CRM}/blue"), "bob").await;
    let deals = |slug: &str| format!("{CRM}/{slug}/api/collections/deals/records");
    let deal = |slug: &str| format!("{}/same00000000000", deals(slug));
    let win = |slug: &str| patch(deal(slug)).body(json!({"title": "Won"}));

    gateway.send(get(deal("red")).by(&bob)).await.expect(403);
    gateway.send(win("blue").by(&ann)).await.expect(404);
    gateway.send(win("red").by(&ann)).await.expect(200);
    assert_eq!(gateway.send(get(deal("blue")).by(&bob)).await.string("/title"), "Of blue");

    let create = post(format!("{CRM}/blue/api/spaces")).body(json!({"slug": "green"}));
    gateway.send(create.by(&bob)).await.expect(201);
    for (slug, status) in [("green", 200), ("red", 400)] {
        operate(gateway, post(deals(slug)).body(json!({"code": "same"})), status).await;
    }
}

async fn exports(gateway: &Gateway, release: &Path) {
    for project in ["shop", "crm"] {
        let archive = fs::read(release.join(format!("{project}.tar"))).unwrap();
        let import = post(format!("{SPACES}/{project}/copy/import?operatorOptions=keep"));
        operate(gateway, import.raw("application/x-tar", archive), 201).await;

        // The document and the archive describe the same space.
        let plan = post(format!("{SPACES}/{project}/copy/schema/plan"));
        let plan = operate(gateway, plan.body(document(release, project)), 200).await;
        assert_subset(&plan.json(), &json!({"steps": []}));
    }
    let ann = sign_in(gateway, "/t/acme/shop/copy", "ann").await;
    let note = get("/t/acme/shop/copy/api/collections/notes/records/kept00000000000");
    assert_eq!(gateway.send(note.by(&ann)).await.string("/title"), "Final");
    assert_eq!(gateway.send(get("/t/acme/shop/copy/greeting")).await.string("/from"), "Acme");

    let ann = sign_in(gateway, &format!("{CRM}/copy"), "ann").await;
    let deal = get(format!("{CRM}/copy/api/collections/deals/records/same00000000000"));
    assert_eq!(gateway.send(deal.by(&ann)).await.string("/title"), "Of red");

    let project = put("/admin/v1/projects/acme/fresh").body(json!({"layout": "pooled"}));
    operate(gateway, project, 201).await;
    operate(gateway, put(format!("{SPACES}/fresh/prod")).body(json!({})), 201).await;
    let apply = put(format!("{SPACES}/fresh/prod/schema")).body(document(release, "crm"));
    operate(gateway, apply, 200).await;
    operate(gateway, get("/t/acme/fresh/prod/api/collections/deals/records"), 200).await;
}

fn document(release: &Path, project: &str) -> Value {
    let text = fs::read(release.join(format!("{project}.schema.json"))).unwrap();
    serde_json::from_slice(&text).unwrap()
}

/// A restore makes the space's tables anew, so it comes after the checks of the stored ones.
async fn backups(gateway: &Gateway) {
    operate(gateway, post(format!("{API}/backups/kept.tar/restore")), 204).await;
    let invoices = json!({"items": [{"id": "large0000000000"}, {"id": "paid00000000000"}]});
    assert_subset(&operate(gateway, get(INVOICES), 200).await.json(), &invoices);
}
