//! Events of a watched schema, judged under each subscriber's role.

use serde_json::json;

use super::App;
use crate::harness::Who;
use crate::realtime::subscriber::Subscriber;

#[tokio::test]
async fn a_subscriber_hears_what_its_role_could_have_read() {
    let app = App::new().await;
    let space = &app.space;
    space.run(app.attaching(json!({"roles": app.roles(), "watch": true})).expect(200)).await;
    let topics = ["notes/*", "teams/*", "profiles/*", "ledger/*", "prices/*"];
    let mut guest = Subscriber::to(space, &Who::Guest, &topics).await;
    let mut cat = Subscriber::to(space, &Who::user("cat"), &topics).await;
    let mut bob = Subscriber::to(space, &Who::user("bob"), &topics).await;
    let mut service = Subscriber::to(space, &app.by_service(), &["ledger/*"]).await;

    // The row is Bob's only at first, and is gone by the time that its events are judged.
    space
        .sql(
            "INSERT INTO notes VALUES (6, 'private', 'bob');
        UPDATE notes SET title = 'shared', owner = 'ann', team_id = 1 WHERE id = 6;
        DELETE FROM notes WHERE id = 6;
        INSERT INTO notes VALUES (7, 'withdrawn', 'bob', true), (8, 'news', 'ann', true);
        UPDATE teams SET title = 'crimson' WHERE id = 1;
        INSERT INTO ledger VALUES (2, 'owed');
        INSERT INTO profiles VALUES ('dan', 'Dan');
        INSERT INTO prices VALUES (2, 'last')",
        )
        .await;

    guest.hears(&["create news", "create last"]).await;
    cat.hears(&[
        "update shared",
        "delete shared",
        "create news",
        "update crimson",
        "create Dan",
        "create last",
    ])
    .await;
    bob.hears(&["create private", "create news"]).await;
    let profile = bob.event().await.data["record"].take();
    assert_eq!((&profile["title"], profile.get("secret")), (&json!("Dan"), None));
    service.hears(&["create owed"]).await;

    // The feed's triggers need no privilege of the role that writes.
    let note = crate::harness::post("/rest/v1/notes").body(json!({"id": 9, "title": "sent"}));
    space.run(note.by(&Who::user("bob")).expect(201)).await;
    bob.hears(&["create last", "create sent"]).await;
}
