//! Export, then import, gives an equal space.

use std::os::unix::fs::PermissionsExt;

use reqwest::multipart::Form;
use serde_json::json;

use super::shop::{self, ANN, NOTE, NOTES, assert_alike, portrait};
use super::{OPERATOR, PASSWORD, create, export, fresh_path, import, key, route, run, sign_in};
use crate::harness::{
    Bucket, Gateway, Launch, Source, Space, Who, assert_subset, delete, eventually, files_under,
    get, patch, post,
};

fn has(archive: &[u8], text: &str) -> bool {
    String::from_utf8_lossy(archive).contains(text)
}

#[tokio::test]
async fn a_space_is_the_same_beside_its_original_and_in_another_source() {
    let space = shop::stock(Space::new().await).await;
    let (original, archive) = (portrait(&space).await, export(&space, OPERATOR).await);
    let source = Source::on(&space.gateway).await;
    for source in ["main", &source.name] {
        let request = import(&fresh_path(), &archive).query("source", source);
        let (copy, report) = create(&space.gateway, request).await;
        assert_eq!(report, json!({"records": 5, "history": 5, "files": 2, "notes": []}));
        assert_alike(&portrait(&copy).await, &original);
        copy.run(get(route(&copy.path())).by(OPERATOR).expect(200).json(json!({"source": source})))
            .await;

        // It goes on where the original stood.
        let ann = copy.run(sign_in("users", "ann@example.com", PASSWORD).expect(200)).await;
        let new = json!({"id": "added0000000000", "title": "new", "owner": ANN, "editor": ANN});
        copy.record("notes", new).await;
        let ann = Who::signed_in(&ann);
        copy.check([
            get(NOTES).by(&ann).expect(200).ids([NOTE, "second000000000", "added0000000000"]),
            get("/api/v1/notes/added0000000000/history").by(&ann).expect(200).contains("create"),
            get(NOTES).expect(200).count(0),
            post(NOTES)
                .body(json!({"title": "new", "owner": ANN, "editor": ANN}))
                .by(OPERATOR)
                .expect(400),
        ])
        .await;
    }
}

#[tokio::test]
async fn the_commands_take_a_space_to_an_installation_with_other_keys() {
    let space = shop::stock(Space::new().await).await;
    let (folder, elsewhere) = (tempfile::tempdir().unwrap(), Launch::with_database().await.start());
    let file = folder.path().join("shop.tar");
    let exported =
        run(&space.gateway, &format!("space export {} {}", space.path(), file.display()));
    assert!(exported.succeeded, "{}", exported.remarks);
    assert_eq!(files_under(folder.path()), [file.as_path()]);
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o600);

    let line = format!("space import acme/shop/prod {}", file.display());
    let copy = run(&elsewhere, &line).space(&elsewhere);
    assert_alike(&portrait(&copy).await, &portrait(&space).await);
    copy.run(sign_in("_superusers", "root@example.com", PASSWORD).expect(200)).await;
    let again = export(&copy, OPERATOR).await;
    assert!(has(&again, "the client's secret") && has(&again, "the mail's secret"));
    assert!(!has(&again, &copy.jwt_secret) && !has(&again, &copy.server_key));

    run(&elsewhere, &line).assert_says(&["exists already", "409"]);
    let before = std::fs::read(&file).unwrap();
    run(&elsewhere, &format!("space export acme/shop/none {}", file.display()))
        .assert_says(&["404"]);
    assert_eq!(std::fs::read(&file).unwrap(), before);
}

#[tokio::test]
async fn an_export_is_of_one_moment_and_keeps_its_files_from_the_sweeper() {
    let gateway = Launch::with_database().await.start();
    let space = shop::stock(Space::on(&gateway).await).await;
    // It comes first, and is more than the sockets hold, so the export waits there for its reader.
    let form = Form::new().part("files+", shop::file("aaa.bin", vec![7; 24 << 20]));
    space.run(patch(format!("{NOTES}/{NOTE}")).multipart(form).by(OPERATOR).expect(200)).await;
    let (original, other) = (portrait(&space).await, shop::stock(Space::on(&gateway).await).await);

    let client = reqwest::Client::builder().no_proxy().build().unwrap();
    let url = format!("{}{}/export", gateway.url(), route(&space.path()));
    let reply = client.get(url).bearer_auth(gateway.admin_key()).send().await.unwrap();
    let is_swept =
        |space: &Space| files_under(&gateway.data_dir().join("storage").join(&space.id)).is_empty();
    for space in [&space, &other] {
        space.record("notes", json!({"title": "later", "owner": ANN, "editor": ANN})).await;
        space.run(delete(format!("{NOTES}/{NOTE}")).by(OPERATOR).expect(204)).await;
    }
    eventually("the sweeper has been round", async || is_swept(&other)).await;

    let (copy, _) = create(&gateway, import(&fresh_path(), &reply.bytes().await.unwrap())).await;
    assert_alike(&portrait(&copy).await, &original);
    eventually("the files are swept after all", async || is_swept(&space)).await;
}

#[tokio::test]
async fn an_export_that_breaks_off_replaces_no_backup() {
    let space = shop::stock(Space::new().await).await;
    let stored = files_under(&space.gateway.data_dir().join("storage").join(&space.id));
    std::fs::remove_file(&stored[0]).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let line = format!("space export {} {}/shop.tar", space.path(), folder.path().display());
    assert!(!run(&space.gateway, &line).succeeded);
    assert!(files_under(folder.path()).is_empty());
    assert!(space.gateway.log().contains(stored[0].file_name().unwrap().to_str().unwrap()));
}

#[tokio::test]
async fn files_go_to_the_spaces_own_bucket_unless_its_secret_is_withheld() {
    let (bucket, space) = (Bucket::start().await, Space::new().await);
    space.run(patch("/api/settings").body(bucket.settings()).by(OPERATOR).expect(200)).await;
    let space = shop::stock(space).await;
    let (original, archive) = (portrait(&space).await, export(&space, OPERATOR).await);
    let (copy, _) = create(&space.gateway, import(&fresh_path(), &archive)).await;
    assert_alike(&portrait(&copy).await, &original);
    assert_eq!(bucket.keys(&copy.id).await.len(), 2);

    let key = key(&space).await;
    let archive = export(&space, &key).await;
    for secret in ["the client's secret", "the mail's secret", Bucket::SECRET] {
        assert!(!has(&archive, secret), "{secret}");
    }
    let request = import(&format!("{}/shop/copy", space.org), &archive).by(&key);
    let (copy, report) = create(&space.gateway, request).await;
    assert_subset(&report["notes"], &json!(["<re:clientSecret>", "<re:smtp>", "<re:S3 is off>"]));
    assert_eq!(portrait(&copy).await["files"], original["files"]);
    assert!(bucket.keys(&copy.id).await.is_empty());
}

#[tokio::test]
async fn only_the_operator_carries_its_options_and_only_by_saying_so() {
    let sql = "CREATE TABLE stock (id int PRIMARY KEY); INSERT INTO stock VALUES (1), (2);
        CREATE FUNCTION one() RETURNS int LANGUAGE sql AS 'SELECT 1'";
    let space = Space::attached("shop", sql).await;
    space.rules("stock", json!({"listRule": "id = 2"})).await;
    space.collection(json!({"name": "offers", "listRule": "@collection.stock.id ?= 1"})).await;
    let open = patch(format!("{}/functions/one", route(&space.path()))).body(json!({"rule": ""}));
    space.run(open.by(OPERATOR).expect(200)).await;
    let options = json!({"trustedNetworks": ["10.0.0.0/8"], "rateLimit": null, "maxRows": 7,
        "quota": {"requests": 1000}, "compat": "pocketbase"});
    let source = space.configure(options.clone()).await.string("/source");

    let (gateway, archive, key) =
        (Gateway::shared(), export(&space, OPERATOR).await, key(&space).await);
    let at = |slug: &str| import(&format!("{}/shop/{slug}", space.org), &archive);
    space
        .check([
            at("a").expect(400).contains("`attach`").contains("operatorOptions=keep"),
            at("a").query("operatorOptions", "keep").by(&key).expect(403),
            at("a").query("source", Source::on(&gateway).await.name).by(&key).expect(403),
            import(&fresh_path(), &archive).by(&key).expect(404),
            get(route("{org}/shop/a")).by(OPERATOR).expect(404),
        ])
        .await;

    let trusting = at("kept").query("operatorOptions", "keep").query("source", source);
    let (kept, _) = create(&gateway, trusting).await;
    kept.check([
        get(route(&kept.path())).by(OPERATOR).expect(200).json(options),
        get("/rest/v1/stock").expect(200).ids([2]),
        post("/rest/v1/rpc/one").expect(200).exactly(json!(1)),
    ])
    .await;
    for request in [at("dropped").query("operatorOptions", "drop"), at("keyed").by(&key)] {
        let (copy, report) = create(&gateway, request).await;
        assert_subset(&report["notes"], &json!(["<re:attach.*maxRows>", "<re:offers.*listRule>"]));
        let plain = json!({"attach": [], "trustedNetworks": [], "rateLimit": {}, "maxRows": 10_000,
            "quota": {"requests": "<absent>"}, "compat": "pocketbase"});
        copy.run(get(route(&copy.path())).by(OPERATOR).expect(200).json(plain)).await;
        copy.record("offers", json!({})).await;
        assert_ne!(copy.send(get("/api/collections/offers/records")).await.status, 200);
    }
}
