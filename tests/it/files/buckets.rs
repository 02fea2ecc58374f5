//! Files in a real S3 server: the installation's bucket, and a space's own.

use axum::Router;
use axum::body::{Body, Bytes};
use axum::http::StatusCode;
use futures_util::stream;
use image::ImageFormat;
use reqwest::multipart::Form;
use serde_json::json;
use tokio::net::TcpListener;

use super::{alone, create, only_these_remain, part, picture, upload, with_docs};
use crate::harness::{Bucket, Launch, Request, Space, Who, delete, eventually, get, post};
use crate::settings::change;

fn trial() -> Request {
    post("/api/settings/test/s3").by(&Who::Operator).body(json!({"filesystem": "storage"}))
}

/// One server for all, as it takes seconds to start.
#[tokio::test]
async fn files_live_in_a_bucket() {
    let bucket = Bucket::start().await;
    tokio::join!(
        Box::pin(of_the_installation(&bucket)),
        Box::pin(of_a_space(&bucket)),
        Box::pin(for_backups(&bucket))
    );
}

async fn for_backups(bucket: &Bucket) {
    let space = Space::new().await;
    let send = |path: &str, body| crate::harness::post(path).body(body).by(&Who::Operator);
    let route = r#"routerAdd("GET", "/word", (e) => e.string(200, "new"))"#;
    let settings = |fields| crate::settings::change(json!({"backups": fields}));
    space
        .check([
            settings(bucket.settings()).expect(200).lacks(Bucket::SECRET),
            settings(json!({"s3": {"endpoint": "http://127.0.0.1:1"}}))
                .expect(400)
                .contains("secret"),
            send("/api/settings/test/s3", json!({"filesystem": "backups"})).expect(204),
            send("/api/backups", json!({"name": "nightly.tar"})).expect(204),
            crate::hooks::change(&space, json!({"files": {"a.pb.js": route}})).expect(200),
            // A backup stays where it was put.
            settings(json!({"s3": {"enabled": false}})).expect(200),
            send("/api/backups/nightly.tar/restore", json!({})).expect(204),
            // A superuser could have changed the backup, so its hooks are not restored.
            get("/word").expect(200).contains("new"),
        ])
        .await;
    let keys = bucket.keys(&space.id).await;
    assert!(matches!(&keys[..], [key] if key.contains("/files/nightly_")), "{keys:?}");
}

async fn of_the_installation(bucket: &Bucket) {
    let launch = Launch::with_database()
        .await
        .env("POSTERN_S3_BUCKET", Bucket::NAME)
        .env("POSTERN_S3_ENDPOINT", &bucket.endpoint)
        .env("POSTERN_S3_ACCESS_KEY", Bucket::ACCESS_KEY)
        .env("POSTERN_S3_SECRET", Bucket::SECRET)
        .env("POSTERN_OUTBOUND_ALLOW", "192.0.2.0/24");
    let space = with_docs(Space::on(&launch.start()).await, json!({"maxSize": 32 << 20})).await;
    // Larger than a part, and than any other body may be.
    let large: Vec<u8> = (0..=250).collect::<Vec<_>>().repeat(70_000);
    let doc = upload(&space, "large.bin", large.clone()).await;
    assert_eq!(bucket.keys(&space.id).await, [format!("{}/files/{}", space.id, doc.name())]);
    assert!(space.run(get(doc.url()).expect(200)).await.body == large);
    let middle = get(doc.url()).header("range", "bytes=9000000-9000009").expect(206);
    assert_eq!(space.run(middle).await.body, large[9_000_000..9_000_010]);

    space.run(delete(doc.path()).by(&Who::Operator).expect(204)).await;
    eventually("the object is deleted", async || bucket.keys(&space.id).await.is_empty()).await;

    // The same server is out of bounds when it is the space that names it.
    for host in ["127.0.0.1", "localhost"] {
        let mut own = bucket.settings();
        own["s3"]["endpoint"] = bucket.endpoint.replace("127.0.0.1", host).into();
        space
            .check([
                change(own).expect(200),
                trial().expect(400).contains("not a public address"),
                create(Form::new().part("file", part("a.txt", "a"))).expect(503),
            ])
            .await;
    }
    assert!(bucket.keys(&space.id).await.is_empty());
}

async fn of_a_space(bucket: &Bucket) {
    let space = with_docs(alone().await, json!({})).await;
    let on_disk = upload(&space, "early.txt", "early").await;
    let secret = |secret: &str| change(json!({"s3": {"secret": secret}})).expect(200);
    space
        .check([
            trial().expect(400).contains("not enabled"),
            change(bucket.settings()).expect(200),
            secret("wrong"),
            trial().expect(400).contains("403"),
            create(Form::new().part("file", part("a.txt", "a"))).expect(503).lacks("127.0.0.1"),
            secret(Bucket::SECRET),
            trial().expect(204),
        ])
        .await;
    let photo = upload(&space, "photo.png", picture(60, 90, ImageFormat::Png)).await;
    space
        .check([
            get(on_disk.url()).expect(200).contains("early"),
            change(json!({"s3": {"enabled": false, "secret": ""}})).expect(200),
            get(photo.url()).query("thumb", "100x100").expect(200),
        ])
        .await;
    let (id, name) = (&space.id, photo.name());
    assert_eq!(
        bucket.keys(id).await,
        [format!("{id}/files/{name}"), format!("{id}/thumbs/{name}/100x100")]
    );

    // The sweep of the refused upload may have met the wrong secret: its next try is brought on.
    space
        .run(delete(format!("/admin/v1/spaces/{}", space.path())).by(&Who::Operator).expect(204))
        .await;
    space.sql("UPDATE postern.files SET due = now() WHERE sweeps > 0").await;
    only_these_remain(&space, &[]).await;
    assert!(bucket.keys(id).await.is_empty());
}

#[tokio::test]
async fn a_bucket_needs_keys_of_its_own() {
    let launch = Launch::with_database().await.env("POSTERN_S3_ENDPOINT", "http://127.0.0.1");
    let log = launch.env("POSTERN_S3_BUCKET", Bucket::NAME).refusal();
    assert!(log.contains("accessKey: A value is required"), "{log}");
}

#[tokio::test]
async fn a_bucket_that_never_stops_talking_is_hung_up_on() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let endpoint = format!("http://{}", listener.local_addr().unwrap());
    let endless = async || {
        let chunks = stream::repeat_with(|| Ok::<_, std::io::Error>(Bytes::from(vec![b'x'; 4096])));
        (StatusCode::FORBIDDEN, Body::from_stream(chunks))
    };
    tokio::spawn(axum::serve(listener, Router::new().fallback(endless)).into_future());
    let bucket = json!({"s3": {
        "enabled": true, "endpoint": endpoint, "bucket": "b", "region": "r",
        "accessKey": "a", "secret": "s",
    }});
    let refused = trial().expect(400).contains("length limit");
    Space::new().await.check([change(bucket).expect(200), refused]).await;
}
