//! Signing in with a password: identities, throttling and alerts.

use futures_util::future::join_all;
use postern_engine::passwords::Padding;
use serde_json::json;

use super::{ANN, NOBODY, PASSWORD, Site, from_client, trusting, users, with_password};
use crate::harness::eventually;

#[tokio::test]
async fn an_unknown_identity_is_answered_as_a_wrong_password_is() {
    let site = Site::new(json!({
        "fields": [{"name": "badge", "type": "number"}],
        "indexes": ["CREATE UNIQUE INDEX badges ON users (badge)"],
        "passwordAuth": {"enabled": true, "identityFields": ["badge", "email"]},
    }))
    .await;
    site.change_ann(json!({"badge": 7})).await;
    let wrong = site.run(with_password(ANN, "another").expect(400)).await.json();
    site.check([
        with_password("ANN@Example.com", PASSWORD).expect(200),
        with_password("7", PASSWORD).expect(200),
        with_password(NOBODY, PASSWORD).expect(400).exactly(wrong.clone()),
        with_password("%@example.com", PASSWORD).expect(400).exactly(wrong.clone()),
        with_password("ann\0", PASSWORD).expect(400).exactly(wrong.clone()),
        with_password(ANN, &"p".repeat(5000)).expect(400).exactly(wrong),
        users("auth-with-password", json!({"identity": [ANN], "password": "p".repeat(9000)}))
            .expect(400)
            .json(json!({"data": {"identity": "<any>", "password": "<any>"}})),
    ])
    .await;
}

#[tokio::test]
async fn an_identity_ignores_case_where_its_index_does() {
    let site = Site::new(json!({
        "fields": [{"name": "handle", "type": "text"}, {"name": "pin", "type": "text"}],
        "indexes": [
            "CREATE UNIQUE INDEX handles ON users (handle COLLATE NOCASE)",
            "CREATE UNIQUE INDEX pins ON users (pin)",
        ],
        "passwordAuth": {"enabled": true, "identityFields": ["email", "handle", "pin"]},
    }))
    .await;
    site.change_ann(json!({"email": "İÉ.ΟΣ@example.com", "handle": "Ann", "pin": "Ab"})).await;
    let table = [("İÉ.ΟΣ@Example.com", 200), ("aNN", 200), ("Ab", 200), ("ab", 400)];
    site.check(table.map(|(identity, status)| with_password(identity, PASSWORD).expect(status)))
        .await;
}

#[tokio::test]
async fn failures_are_throttled_by_account_and_address_across_nodes() {
    let site = Site::behind_proxy(json!({})).await;
    let nodes = [site.space.clone(), site.via(&trusting(site.gateway.sibling()))];
    let guesses = async |identity, client| {
        let sent = (0..14)
            .map(|n| nodes[n % 2].send(from_client(client, with_password(identity, "guess"))));
        join_all(sent).await.iter().filter(|reply| reply.status == 400).count()
    };
    let right = |client| from_client(client, with_password(ANN, PASSWORD));

    assert_eq!([guesses(ANN, 1).await, guesses(NOBODY, 1).await], [10, 10]);
    site.check([right(1).expect(429).header("retry-after", r"<re:^\d{3}$>"), right(2).expect(200)])
        .await;

    for client in 2..=5 {
        guesses(ANN, client).await;
    }
    site.run(right(6).expect(429)).await;

    site.sql("UPDATE postern.throttles SET expires_at = now()").await;
    site.run(right(1).expect(200)).await;
    let _pruner = site.gateway.sibling().start();
    let is_pruned = async || site.select("SELECT count FROM postern.throttles").await == json!([]);
    eventually("a node that starts prunes what has expired", is_pruned).await;
}

#[tokio::test]
async fn right_passwords_sent_at_once_are_not_throttled() {
    let site = Site::new(json!({})).await;
    join_all((0..15).map(|_| site.run(with_password(ANN, PASSWORD).expect(200)))).await;
}

#[tokio::test]
async fn a_sign_in_from_a_new_place_is_reported_once() {
    let site = Site::new(json!({"authAlert": {"enabled": true}})).await;
    let from = |agent| with_password(ANN, PASSWORD).header("user-agent", agent).expect(200);
    site.check([from("Laptop"), from("Laptop"), from("<b>Phone")]).await;
    assert_eq!(site.mailed(ANN, r"127\.0\.0\.1 ([^<]+)").await, "&lt;b&gt;Phone");
    site.check([from("<b>Phone"), from("Laptop"), from("Tablet")]).await;
    assert_eq!(site.mailed(ANN, r"127\.0\.0\.1 ([^<]+)").await, "Tablet");
}

#[test]
fn every_failed_check_comes_to_the_same_work_beside_imported_hashes() {
    let bcrypt = |cost: u32| format!("$2a${cost:02}${}", ".".repeat(53));
    let argon2 = "$argon2id$v=19$m=19456,t=2,p=1$c2FsdHNhbHQ$aGFzaGhhc2hoYXNoaGFzaA".to_owned();
    for (stored, own_rounds) in
        [(None, 0), (Some(argon2), 0), (Some(bcrypt(10)), 1 << 10), (Some(bcrypt(13)), 1 << 13)]
    {
        let padding = Padding::after(stored.as_deref(), 13);
        let rounds: u32 = padding.bcrypt.iter().map(|cost| 1 << cost).sum();
        assert_eq!((own_rounds + rounds, padding.argon2), (1 << 13, own_rounds > 0), "{stored:?}");
    }
}

#[tokio::test]
async fn a_password_longer_than_bcrypt_reads_signs_in_even_after_a_mistake_at_its_end() {
    let (site, password) = (Site::new(json!({})).await, "пароль".repeat(7));
    let hash = bcrypt::hash(&password, 4).unwrap();
    site.sql(&format!("UPDATE users SET password = '{hash}'")).await;
    site.check([
        with_password(ANN, &format!("{password}!")).expect(200),
        with_password(ANN, &password).expect(200),
        with_password(ANN, &format!("!{password}")).expect(400),
    ])
    .await;
}

#[tokio::test]
async fn an_imported_hash_takes_its_own_password_and_no_other() {
    let site = Site::new(json!({})).await;
    let hash = bcrypt::hash("imported", 4).unwrap();
    site.sql(&format!("UPDATE users SET password = '{hash}'")).await;
    site.check([
        with_password(NOBODY, "imported").expect(400),
        with_password(ANN, PASSWORD).expect(400),
        with_password(ANN, "imported").expect(200),
    ])
    .await;
}
