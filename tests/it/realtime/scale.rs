//! Thousands of subscribers, each with an identity of its own.

use futures_util::{StreamExt, stream};
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use serde_json::json;

use super::Subscriber;
use super::notes;
use crate::harness::{Gateway, Space, Who};

const SUBSCRIBERS: usize = 5000;

#[tokio::test]
async fn five_thousand_subscribers_each_get_just_their_own_events() {
    let (_, most_files) = getrlimit(Resource::RLIMIT_NOFILE).unwrap();
    setrlimit(Resource::RLIMIT_NOFILE, most_files, most_files).unwrap();
    let node =
        Gateway::shared().sibling().env("POSTERN_LOG", "info,postern_engine::store=debug").start();
    let space = Space::on(&node).await;
    space.configure(json!({"rateLimit": null})).await;
    notes(&space, "owner = @request.auth.id").await;
    let subscribe = async |number| {
        (number, Subscriber::to(&space, &Who::user(&format!("u{number}")), &["notes/*"]).await)
    };
    let subscribers: Vec<_> =
        stream::iter(0..SUBSCRIBERS).map(subscribe).buffer_unordered(100).collect().await;

    let rows = format!("SELECT n, n, 'u' || n FROM generate_series(0, {SUBSCRIBERS}) n");
    space.sql(&format!("INSERT INTO notes (id, title, owner) {rows}")).await;
    space.sql("DELETE FROM notes").await;
    for (number, mut subscriber) in subscribers {
        subscriber.hears(&[&format!("create {number}"), &format!("delete {number}")]).await;
    }
    let statements = node.log().matches("WITH past").count();
    // There are 22 pages of changes. Each takes at most ten statements to check visibility, and one
    // to render.
    assert!((1..=22 * 11).contains(&statements), "{statements} statements");
}
