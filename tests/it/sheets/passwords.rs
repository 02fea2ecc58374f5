//! The passwords of accounts that are imported from other systems.

use std::fmt::Write;

use argon2::password_hash::PasswordHasher;
use argon2::password_hash::phc::PasswordHash;
use argon2::{Algorithm, Argon2, Params, Version};
use serde_json::json;

use super::{assert_refused, count, run};
use crate::harness::{Request, Space, post};

const CSV: &str = "import csv -";
const PASSWORD: &str = "open sesame";

async fn with_members() -> Space {
    let space = Space::new().await;
    space.collection(json!({"name": "members", "type": "auth"})).await;
    space
}

/// The nth value is the password of the nth account.
fn file(values: &[impl AsRef<str>]) -> String {
    let mut file = "email,password\n".to_owned();
    for (n, value) in values.iter().enumerate() {
        writeln!(file, "user{n}@example.com,\"{}\"", value.as_ref()).unwrap();
    }
    file
}

fn sign_in(n: usize, password: &str) -> Request {
    post("/api/collections/members/auth-with-password")
        .body(json!({"identity": format!("user{n}@example.com"), "password": password}))
}

fn argon2(version: Version) -> String {
    let hasher = Argon2::new(Algorithm::Argon2id, version, Params::new(64, 1, 1, None).unwrap());
    let hash: PasswordHash = hasher.hash_password(PASSWORD.as_bytes()).unwrap();
    hash.to_string()
}

#[tokio::test]
async fn people_keep_the_passwords_whose_hashes_are_imported() {
    let space = with_members().await;
    let bcrypt = bcrypt::hash(PASSWORD, 4).unwrap();
    let hashes = [
        format!(" {bcrypt}"),
        format!("{{bcrypt}}{bcrypt}"),
        format!("b'{bcrypt}'"),
        format!("argon2{}", argon2(Version::V0x13)),
        argon2(Version::V0x10).replace("$v=16", ""),
    ];
    run(&space, "members", CSV, &file(&hashes)).unwrap();
    let json = json!([{"email": "user5@example.com", "hash": argon2(Version::V0x13)}]);
    run(&space, "members", "import json - --rename hash=password", &json.to_string()).unwrap();

    space.run(sign_in(0, &bcrypt).expect(400)).await;
    for n in 0..=hashes.len() {
        space.run(sign_in(n, PASSWORD).expect(200)).await;
    }
}

#[tokio::test]
async fn a_placeholder_does_not_become_a_password() {
    let space = with_members().await;
    let djangos = format!("!{}", "aB3d".repeat(10));
    let placeholders = ["NULL", "undefined", "UkVEQUNURUQ=", "        ", &djangos];
    run(&space, "members", CSV, &file(&placeholders)).unwrap();
    assert_eq!(count(&space, "members WHERE password = ''").await, 5);
    for (n, placeholder) in placeholders.iter().enumerate() {
        space.run(sign_in(n, placeholder).expect(400)).await;
    }
}

#[tokio::test]
async fn a_hash_that_no_password_would_match_is_refused_and_not_shown() {
    let space = with_members().await;
    let bcrypt = bcrypt::hash(PASSWORD, 4).unwrap();
    let cases = [
        (vec![bcrypt.replace("$04$", "$15$")], "a cost of 4 to 14"),
        (vec![bcrypt.replace("$04$", "$03$")], "a cost of 4 to 14"),
        (vec![bcrypt[..50].to_owned()], "cut short"),
        (vec![bcrypt[1..].to_owned()], "cut short"),
        (vec![format!("bcrypt_sha256${bcrypt}")], "not of bcrypt or Argon2"),
        (vec!["pbkdf2_sha256$260000$salt$digest".to_owned()], "not of bcrypt or Argon2"),
        (vec!["0123456789abcdef".repeat(2)], "not of bcrypt or Argon2"),
        (
            vec![bcrypt.clone(), "signs in by Google".to_owned()],
            "line 3, column \"password\": The column has both",
        ),
    ];
    for (values, complaint) in cases {
        assert_refused(run(&space, "members", CSV, &file(&values)), complaint);
    }
    let swapped = format!("email,verified,password\nann@example.com,{bcrypt},true");
    assert_refused(run(&space, "members", CSV, &swapped), "\"$2b$04$\"… is not true or false");
    assert_eq!(count(&space, "members").await, 0);
}

#[tokio::test]
async fn the_note_on_an_encoding_shows_no_password() {
    let space = with_members().await;
    let file = b"email,password\nuser0@example.com,geh\xe9imes pa\xdfwort\n";
    let printed = run(&space, "members", CSV, file).unwrap();
    assert!(printed.contains("not UTF-8") && !printed.contains("imes"), "{printed}");
}
