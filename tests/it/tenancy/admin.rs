//! `/admin/v1/spaces`.

use futures_util::future::join_all;
use serde_json::{Value, json};

use super::{HEALTH, admin_path, notes, notes_under};
use crate::harness::{Launch, Space, Who, delete, eventually, get, post, put, unique};

const ULID: &str = "<re:^[0-9A-HJKMNP-TV-Z]{26}$>";
const OPERATOR: &Who = &Who::Operator;

#[tokio::test]
async fn a_new_space_has_the_defaults_and_shows_its_secrets_once() {
    let space = Space::new().await;
    let defaults = json!({
        "org": {"id": ULID, "slug": space.org},
        "project": {"id": ULID, "slug": "shop"},
        "space": {"id": space.id, "slug": "prod"},
        "attach": [],
        "trustedNetworks": [],
        "rateLimit": {"perSecond": 1000.0, "burst": 2000, "perCaller": null},
        "cache": {"enabled": true},
        "compat": "standard",
        "maxRows": 10_000,
        "jwtSecret": "<absent>",
        "serverKey": "<absent>",
    });
    let path = admin_path(&space);
    let by_id = format!("/admin/v1/spaces/{}/shop/{}", space.org, space.id);
    space
        .check([
            get(&path).by(OPERATOR).expect(200).json(defaults.clone()),
            put(&path).by(OPERATOR).expect(200).json(defaults.clone()),
            get(by_id).by(OPERATOR).expect(200).json(defaults).header("cache-control", "no-store"),
        ])
        .await;

    let row =
        space.select(&format!("SELECT * FROM postern.spaces WHERE id = '{}'", space.id)).await;
    assert_eq!(row[0]["slug"], "prod");
    let row = row.to_string();
    assert!(!row.contains(&space.jwt_secret) && !row.contains(&space.server_key), "{row}");
}

#[tokio::test]
async fn a_field_left_out_stays_and_null_resets_it() {
    let space = Space::attached("shop", "").await;
    let change = |body: Value| put(admin_path(&space)).body(body).by(OPERATOR).expect(200);
    let set = json!({
        "attach": [{"schema": space.schema, "as": "store", "cacheTtl": 5}],
        "trustedNetworks": ["10.0.0.0/8"],
        "rateLimit": {"perSecond": 0.5, "burst": 3, "perCaller": {"perSecond": 0.25, "burst": 1}},
        "cache": {"enabled": false},
        "compat": "pocketbase",
        "maxRows": 50,
    });
    let nulls = json!({
        "attach": null, "trustedNetworks": null, "rateLimit": null,
        "cache": null, "compat": null, "maxRows": null,
    });
    let reset = json!({
        "attach": [], "trustedNetworks": [], "rateLimit": null,
        "cache": {"enabled": true}, "compat": "standard", "maxRows": 10_000,
    });
    space
        .check([
            change(set.clone()).json(set.clone()),
            change(json!({})).json(set),
            change(nulls).json(reset),
            change(json!({"rateLimit": {"perSecond": 5}}))
                .json(json!({"rateLimit": {"burst": 10}})),
            change(json!({"attach": [{"schema": space.schema}]}))
                .json(json!({"attach": [{"as": space.schema, "cacheTtl": 0}]})),
            change(json!({"serverKey": null}))
                .json(json!({"serverKey": "<re:^\\w{48}$>", "jwtSecret": "<absent>"})),
            change(json!({"jwtSecret": "s".repeat(32)})).lacks("sssss"),
        ])
        .await;
}

#[tokio::test]
async fn a_bad_body_names_its_fault_and_creates_nothing() {
    let space = Space::attached("shop", "").await;
    let managed = format!("postern_{}", space.id.to_lowercase());
    let attach = |schema: &str| json!({"attach": [{"schema": schema}]});
    let bodies = [
        (json!([]), "JSON object"),
        (json!({"ratelimit": null}), "unknown field `ratelimit`"),
        (json!({"cache": {"enabled": true, "ttl": 1}}), "unknown field `ttl`"),
        (json!({"compat": "mysql"}), "compat"),
        (json!({"maxRows": 0}), "maxRows"),
        (json!({"maxRows": 1e30}), "maxRows"),
        (json!({"trustedNetworks": ["10.0.0.0/40"]}), "trustedNetworks"),
        (json!({"jwtSecret": "short"}), "jwtSecret"),
        (json!({"serverKey": "has a space in the middle"}), "serverKey"),
        (json!({"rateLimit": {"perSecond": 0}}), "perSecond"),
        (json!({"rateLimit": {"perSecond": -1}}), "perSecond"),
        (json!({"rateLimit": {"perSecond": 1e-300}}), "refill"),
        (json!({"rateLimit": {"burst": 0}}), "burst"),
        (json!({"rateLimit": {"perCaller": {"burst": 1}}}), "perSecond"),
        (attach("no_such_schema"), "does not exist"),
        (attach("pg_catalog"), "PostgreSQL's own"),
        (attach("pg_toast"), "PostgreSQL's own"),
        (attach("information_schema"), "PostgreSQL's own"),
        (attach("postern"), "Postern's own"),
        (attach(&managed), "Postern's own"),
        (attach("nul\0"), "control character"),
        (attach(&"x".repeat(64)), "63 bytes"),
        (json!({"attach": [{"schema": "public", "as": "main"}]}), "own collections"),
        (json!({"attach": [{"schema": "public", "cacheTtl": -1}]}), "cacheTtl"),
        (json!({"attach": [{"schema": "public"}, {"schema": "public", "as": "b"}]}), "twice"),
        (
            json!({"attach": [{"schema": "public"}, {"schema": space.schema, "as": "public"}]}),
            "two schemas",
        ),
    ];
    let org = unique("org");
    let path = format!("/admin/v1/spaces/{org}/p/s");
    let refused = |(body, fault)| put(&path).body(body).by(OPERATOR).expect(400).contains(fault);
    space.check(bodies.map(refused)).await;
    let orgs = space.select(&format!("SELECT id FROM postern.orgs WHERE slug = '{org}'")).await;
    assert_eq!(orgs, json!([]));
}

#[tokio::test]
async fn a_bad_slug_is_refused() {
    let space = Space::new().await;
    let slugs = ["a%20b", "Prod", "a%2Fb", "%00", "%FF", &"x".repeat(64), &"A".repeat(26)];
    let path = |slug| format!("/admin/v1/spaces/{}/shop/{slug}", space.org);
    space.check(slugs.map(|slug| put(path(slug)).by(OPERATOR).expect(400))).await;
    space.run(put(path(&"x".repeat(63))).by(OPERATOR).expect(201)).await;
}

#[tokio::test]
async fn every_route_needs_the_admin_key() {
    let space = Space::new().await;
    let path = admin_path(&space);
    let claims = Who::Claims(json!({"sub": "ann", "type": "admin", "role": "admin"}));
    let near_miss = Who::Token(format!("{}x", space.gateway.admin_key()));
    for who in [Who::Guest, claims, near_miss, Who::headers("ann", "admin")] {
        let requests = [
            get("/admin/v1/spaces"),
            get(&path),
            put(&path),
            delete(&path),
            post(format!("{path}/tokens")),
        ];
        space.check(requests.map(|request| request.by(&who).expect(401))).await;
    }
    let under_prefix = format!("/t/{}/admin/v1/spaces", space.path());
    space.run(get(under_prefix).by(OPERATOR).expect(404)).await;
}

#[tokio::test]
async fn the_list_is_paged_in_order_of_slugs() {
    let space = Space::new().await;
    let org = &space.org;
    for path in ["b/a", "a/b", "a/a"] {
        space.run(put(format!("/admin/v1/spaces/{org}/{path}")).by(OPERATOR).expect(201)).await;
    }
    let item = |project, slug| json!({"project": {"slug": project}, "space": {"slug": slug}});
    let page = |after| get(format!("/admin/v1/spaces?limit=2&after={org}/{after}")).by(OPERATOR);
    space
        .check([
            page("0/0").expect(200).json(
                json!({"items": [item("a", "a"), item("a", "b")], "next": format!("{org}/a/b")}),
            ),
            page("a/b").expect(200).json(json!({"items": [item("b", "a"), item("shop", "prod")]})),
            get("/admin/v1/spaces?limit=0").by(OPERATOR).expect(400),
            get("/admin/v1/spaces?after=x").by(OPERATOR).expect(400),
        ])
        .await;
}

#[tokio::test]
async fn deleting_drops_the_managed_schema_and_spares_the_attached() {
    let space = Space::attached("shop", "CREATE TABLE notes (id int)").await;
    let schemas = format!(
        "SELECT nspname FROM pg_namespace WHERE nspname IN ('{}', lower('postern_{}'))",
        space.schema, space.id
    );
    assert_eq!(space.select(&schemas).await.as_array().unwrap().len(), 2);
    let path = admin_path(&space);
    space
        .check([
            get(HEALTH).expect(200),
            delete(&path).by(OPERATOR).expect(204),
            get(HEALTH).expect(404),
            delete(&path).by(OPERATOR).expect(404),
            put(&path).by(OPERATOR).expect(201).lacks(&space.id),
            get(HEALTH).expect(200),
        ])
        .await;
    assert_eq!(space.select(&schemas).await, json!([{"nspname": space.schema}]));
}

#[tokio::test]
async fn rules_are_kept_while_their_schema_is_detached() {
    let space = notes_under("").await;
    let shop = json!({"schema": space.schema, "as": "shop"});
    let public = json!({"schema": "public"});
    for (attach, status) in [(json!([shop, public]), 200), (json!([]), 404), (json!([shop]), 200)] {
        space.configure(json!({"attach": attach})).await;
        space.run(notes().expect(status)).await;
    }
}

#[tokio::test]
async fn a_table_made_as_the_gateways_role_lands_where_it_can_be_attached() {
    let gateway = Launch::with_database().await.start();
    gateway.connect().await.batch_execute("CREATE TABLE notes (id int)").await.unwrap();
    let space = Space::on(&gateway).await;
    space.configure(json!({"attach": [{"schema": "public", "as": "shop"}]})).await;
    space.run(notes().by(OPERATOR).expect(200).count(0)).await;
}

#[tokio::test]
async fn of_racing_creations_one_makes_the_space() {
    let space = Space::new().await;
    let path = format!("/admin/v1/spaces/{}/p/s", unique("org"));
    let replies = join_all((0..8).map(|_| space.send(put(&path).by(OPERATOR)))).await;
    let mut outcomes: Vec<_> =
        replies.iter().map(|reply| (reply.status, reply.text().contains("jwtSecret"))).collect();
    outcomes.sort_unstable();
    assert_eq!(outcomes, [vec![(200, false); 7], vec![(201, true)]].concat());
    assert!(
        replies.iter().all(|reply| reply.string("/space/id") == replies[0].string("/space/id"))
    );
}

#[tokio::test]
async fn another_node_sees_a_new_space_at_once_and_changes_soon() {
    let first = Launch::with_database().await.start();
    let second = first.sibling().start();
    let space = Space::on(&first).await;
    let remote = space.via(&second);
    let newer = format!("/t/{}/shop/newer{HEALTH}", space.org);
    remote.run(get(&newer).expect(404)).await;
    space.run(put("/admin/v1/spaces/{org}/shop/newer").by(OPERATOR).expect(201)).await;
    remote.run(get(&newer).expect(200)).await;

    let status = async || remote.send(get(HEALTH).by(&Who::headers("ann", ""))).await.status;
    assert_eq!(status().await, 200);
    space.configure(json!({"serverKey": null})).await;
    eventually("the old key fails", async || status().await == 401).await;
    space.run(delete(admin_path(&space)).by(OPERATOR).expect(204)).await;
    eventually("the space is gone", async || status().await == 404).await;
}

#[tokio::test]
async fn a_change_shows_at_once_while_loads_are_in_flight() {
    let space = Space::with(json!({"rateLimit": null})).await;
    let load = async || -> () {
        loop {
            space.send(get(HEALTH)).await;
        }
    };
    let changes = async {
        for _ in 0..20 {
            let key = space.configure(json!({"serverKey": null})).await.string("/serverKey");
            space.run(get(HEALTH).header("x-server-key", key).expect(200)).await;
        }
    };
    tokio::select! {
        () = changes => {}
        _ = join_all((0..4).map(|_| load())) => {}
    }
}

#[tokio::test]
async fn spaces_are_found_by_any_part_of_their_path() {
    let (space, other) = (Space::new().await, Space::new().await);
    let create = crate::harness::post("/admin/v1/orgs/{org}/keys").body(json!({"name": "ci"}));
    let key = Who::Token(space.run(create.by(&Who::Operator).expect(201)).await.string("/key"));
    let search = |text: &str| get("/admin/v1/spaces").query("search", text).by(&Who::Operator);
    let across = format!("{}/SHOP/p", &space.org[5..]);
    space
        .check([
            search(&across).expect(200).count(1).contains(&space.id),
            search("%").expect(200).count(0),
            search("\0").expect(200).count(0),
            search("prod").by(&key).expect(200).count(1).contains(&space.id),
            search(&other.org).by(&key).expect(200).count(0),
            get("/admin/v1/orgs?search=a")
                .by(&Who::Operator)
                .expect(400)
                .contains("cannot be searched"),
        ])
        .await;
}
