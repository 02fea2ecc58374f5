//! An archive may come from anyone. These are made with the `tar` crate, as the manual describes them.

use postern_crypto::Digest;
use postern_engine::transfer::archive;
use serde_json::{Value, json};
use tar::{Builder, EntryType, Header};

use super::{OPERATOR, create, fresh_path, import, route};
use crate::harness::{Gateway, Space, get};

const PAGE: &str = "records/notes/1.jsonl";

fn manifest(changes: Value) -> Value {
    let fields = json!([
        {"name": "title", "type": "text"}, {"name": "file", "type": "file"},
        {"name": "see", "type": "relation", "collectionId": "notes_id", "maxSelect": 2},
    ]);
    let notes = json!({"id": "notes_id", "name": "notes", "fields": fields});
    over(json!({"format": 1, "collections": [notes]}), changes)
}

fn note(changes: Value) -> String {
    let time = "2025-01-02T03:04:05Z";
    let note = json!({"id": "a", "title": "", "file": "", "see": [], "_seq": 1, "_created": time, "_updated": time});
    format!("{}\n", over(note, changes))
}

fn over(mut base: Value, changes: Value) -> Value {
    let Value::Object(changes) = changes else { panic!() };
    base.as_object_mut().unwrap().extend(changes);
    base
}

/// The header is written as it is given, since the crate would refuse a path that leads astray.
fn header(path: &str, kind: EntryType, size: usize) -> Header {
    let mut header = Header::new_gnu();
    header.as_old_mut().name[..path.len()].copy_from_slice(path.as_bytes());
    header.set_entry_type(kind);
    header.set_size(size as u64);
    header.set_cksum();
    header
}

fn pack(manifest: &Value, entries: &[(&str, &str)]) -> Vec<u8> {
    let manifest = manifest.to_string();
    let entries = [&[("space.json", manifest.as_str())], entries].concat();
    let contents: String = entries.iter().map(|(_, content)| *content).collect();
    let end = json!({"sha256": Digest::of(contents).to_hex()}).to_string();
    let mut tar = Builder::new(Vec::new());
    for (path, content) in entries.into_iter().chain([("end.json", end.as_str())]) {
        tar.append(&header(path, EntryType::Regular, content.len()), content.as_bytes()).unwrap();
    }
    tar.into_inner().unwrap()
}

fn holding(entries: &[(&str, &str)]) -> Vec<u8> {
    pack(&manifest(json!({})), entries)
}

/// A manifest, and then a header with nothing after it.
fn announcing(path: &str, kind: EntryType, size: usize) -> Vec<u8> {
    let mut start = holding(&[]);
    start.truncate(start.len() - 4 * 512);
    [start, header(path, kind, size).as_bytes().to_vec()].concat()
}

fn sound() -> Vec<u8> {
    holding(&[("files/a.txt", "Hello"), (PAGE, &note(json!({"file": "a.txt", "see": ["a"]})))])
}

#[tokio::test]
async fn a_missing_key_keeps_its_meaning_and_a_trusted_proxy_gets_a_note() {
    let settings =
        json!({"trustedProxy": {"useLeftmostIP": true}, "logs": {"maxDays": 7}, "later": 1});
    let entries = [("files/a.txt", "Hello"), (PAGE, &note(json!({"file": "a.txt"})))];
    let archive = pack(&manifest(json!({"settings": settings})), &entries);
    let (space, report) = create(&Gateway::shared(), import(&fresh_path(), &archive)).await;
    crate::harness::assert_subset(&report["notes"], &json!(["<re:trustedProxy is left out>"]));
    let kept = json!({"trustedProxy": {"useLeftmostIP": false}, "logs": {"maxDays": 7}});
    space
        .check([
            get("/api/files/notes/a/a.txt").expect(200).contains("Hello"),
            get("/api/settings").by(OPERATOR).expect(200).json(kept),
        ])
        .await;
}

#[tokio::test]
async fn a_provider_of_format_1_follows_the_preset_that_it_did() {
    let gitlab = json!({"name": "gitlab", "clientId": "id", "clientSecret": "secret"});
    let users = json!({"name": "users", "type": "auth", "oauth2": {"enabled": true, "providers": [gitlab]}});
    for (format, scope) in [(1, "scope=openid"), (2, "scope=read_user")] {
        let archive = pack(&manifest(json!({"format": format, "collections": [users]})), &[]);
        let (space, _) = create(&Gateway::shared(), import(&fresh_path(), &archive)).await;
        space.run(get("/api/collections/users/auth-methods").expect(200).contains(scope)).await;
    }
}

#[tokio::test]
async fn an_archive_that_is_cut_or_changed_anywhere_is_noticed() {
    let whole = sound();
    archive::verify(&whole[..]).await.unwrap();
    for end in 0..whole.len() {
        assert!(archive::verify(&whole[..end]).await.is_err(), "cut at {end}");
    }
    for at in (0..whole.len()).filter(|&at| whole[at] != 0) {
        let mut changed = whole.clone();
        changed[at] ^= 0x41;
        assert!(archive::verify(&changed[..]).await.is_err(), "changed at {at}");
    }
}

#[tokio::test]
async fn what_an_archive_holds_stays_data() {
    let title = "x\n\\.\nDROP TABLE notes; --";
    let page = note(json!({"title": title, "file": "a.png"}));
    let archive = holding(&[("files/a.png", "<html><script>alert(1)</script>"), (PAGE, &page)]);
    let (space, _) = create(&Gateway::shared(), import(&fresh_path(), &archive)).await;
    space
        .check([
            get("/api/collections/notes/records").by(OPERATOR).expect(200).column("title", [title]),
            get("/api/files/notes/a/a.png")
                .expect(200)
                .header("content-disposition", "<re:^attachment>"),
        ])
        .await;
}

#[tokio::test]
async fn a_bad_archive_is_refused_with_its_fault_and_makes_nothing() {
    let with = |changes| pack(&manifest(changes), &[]);
    let defining = |collection: Value| with(json!({"collections": [collection]}));
    let of_note = |changes| holding(&[(PAGE, &note(changes))]);
    let view = "SELECT id, sealed_jwt_secret FROM postern.spaces";
    let index = "CREATE INDEX i ON notes (id); DROP SCHEMA postern";
    let cases = [
        (Vec::new(), 400, "not the archive"),
        (b"\x1f\x8b compressed".repeat(99), 400, "decompress"),
        (
            [header("./", EntryType::Directory, 0).as_bytes(), &sound()[..]].concat(),
            400,
            "packed again",
        ),
        (sound()[..2000].to_vec(), 400, "cut short"),
        (with(json!({"format": 3, "collections": 1})), 400, "upgrade Postern"),
        (with(json!({"collections": 1})), 400, "space.json"),
        (with(json!({"padding": " ".repeat(16 << 20)})), 413, "the manifest"),
        (announcing("x", EntryType::GNULongName, 1 << 40), 413, "a path"),
        (announcing("files/a", EntryType::Regular, 1 << 60), 400, "cut short"),
        (announcing("files/a", EntryType::Symlink, 0), 400, "no plain file"),
        (holding(&[("files/../../admin.key", "x")]), 400, "no place"),
        (holding(&[("files/..", "x")]), 400, "no place"),
        (holding(&[("files/a\"\r\nSet-Cookie: b", "x")]), 400, "no place"),
        (holding(&[("/etc/motd", "x")]), 400, "no place"),
        (holding(&[("files/a", "x"), ("files/a", "y"), (PAGE, "")]), 400, "two files"),
        (holding(&[("records/spaces/1.jsonl", "{}")]), 400, "no such table"),
        (holding(&[(PAGE, "[]")]), 400, "records of notes"),
        (holding(&[(PAGE, &"x".repeat((64 << 20) + 2))]), 413, "a record"),
        (holding(&[(PAGE, &note(json!({})).repeat(2))]), 400, "already exists"),
        (holding(&[("history/notes/1.jsonl", "{\"space_id\": \"another\"}")]), 400, "is missing"),
        (of_note(json!({"more": 1})), 400, "more is no field"),
        (of_note(json!({"title": "\0"})), 400, "records of notes"),
        (of_note(json!({"_seq": "1); DROP TABLE notes"})), 400, "bigint"),
        (of_note(json!({"see": ["b"]})), 400, "does not exist"),
        (of_note(json!({"file": "b.txt"})), 400, "uploaded"),
        (defining(json!({"name": "a\"; DROP SCHEMA postern; --"})), 400, "name"),
        (defining(json!({"name": "v", "type": "view", "viewQuery": view})), 400, "viewQuery"),
        (defining(json!({"name": "notes", "indexes": [index]})), 400, "indexes"),
        (defining(json!({"name": "_superusers", "createRule": ""})), 400, "createRule"),
        (with(json!({"settings": {"batch": {"timeout": 9999}}})), 400, "batch.timeout"),
        (with(json!({"options": {"compat": "other"}})), 400, "options"),
        (with(json!({"options": {"jwtSecret": "x".repeat(40)}})), 400, "jwtSecret"),
    ];
    let (space, path) = (Space::new().await, fresh_path());
    let refusals =
        cases.map(|(archive, status, text)| import(&path, &archive).expect(status).contains(text));
    space.check(refusals).await;
    space.run(get(route(&path)).by(OPERATOR).expect(404)).await;
    space.run(import(&path, &sound()).expect(201)).await;
}

#[tokio::test]
async fn a_line_is_read_within_bounds() {
    let many_keys: Value = (0..1600).map(|n| (format!("k{n}"), 0)).collect();
    let disguised = json!({"see": [{"$serde_json::private::Number": "1"}]});
    for (changes, words) in [(many_keys, "over 1600 keys"), (disguised, "reserved")] {
        let archive = holding(&[(PAGE, &note(changes))]);
        let reply = Gateway::shared().send(import(&fresh_path(), &archive)).await.expect(400);
        assert!(reply.text().contains(words), "{reply}");
    }
}
