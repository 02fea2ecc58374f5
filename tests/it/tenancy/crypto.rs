//! Sealed secrets and password hashes.

use postern_crypto::{Sealer, Secret};
use postern_engine::passwords::{PasswordError, Passwords};

#[test]
fn a_sealed_secret_opens_only_whole_for_its_key_and_purpose() {
    let (sealer, secret) = (Sealer::new(&Secret::generate()).unwrap(), Secret::new("hunter2"));
    let text = sealer.seal("smtp", &secret).unwrap();
    assert_eq!(sealer.open("smtp", &text).unwrap(), secret);
    assert_ne!(sealer.seal("smtp", &secret).unwrap(), text);
    assert!(sealer.open("s3", &text).is_err());
    assert!(Sealer::new(&Secret::generate()).unwrap().open("smtp", &text).is_err());
    assert!((0..text.len()).all(|end| sealer.open("smtp", &text[..end]).is_err()));
    assert!(!format!("{secret:?}").contains("hunter2"));
}

#[tokio::test]
async fn only_the_right_password_matches_its_hash() {
    let passwords = Passwords::default();
    let hash = passwords.hash("correct horse").await.unwrap();
    assert!(hash.starts_with("$argon2id$"), "{hash}");
    let cases = [
        ("correct horse", Some(hash.as_str()), true),
        ("Correct horse", Some(&hash), false),
        ("correct horse", None, false),
        ("", Some(""), false),
    ];
    for (password, stored, matches) in cases {
        assert_eq!(passwords.verify(password, stored).await.unwrap(), matches, "{password}");
    }
}

#[tokio::test]
async fn an_imported_hash_is_checked_only_if_its_cost_is_bounded() {
    let passwords = Passwords::default();
    let longest = "x".repeat(72);
    let bcrypt = bcrypt::hash(&longest, 4).unwrap();
    let argon2 = passwords.hash(&longest).await.unwrap();
    assert!(Passwords::is_outdated(&bcrypt, "x") && !Passwords::is_outdated(&argon2, "x"));
    for (password, matches) in
        [(&longest[..], true), (&longest[1..], false), (&"x".repeat(73), true)]
    {
        assert_eq!(passwords.verify(password, Some(&bcrypt)).await.unwrap(), matches, "{password}");
    }
    for (hash, cheap, costly) in [
        (&bcrypt, "$04$", "$31$"),
        (&argon2, "m=19456", "m=4000000000"),
        (&argon2, "t=2", "t=4000000000"),
    ] {
        let costly = hash.replacen(cheap, costly, 1);
        assert!(Passwords::is_usable(hash) && !Passwords::is_usable(&costly), "{costly}");
        assert!(!passwords.verify(&longest, Some(&costly)).await.unwrap());
    }
}

#[tokio::test]
async fn a_full_queue_of_passwords_turns_work_away() {
    let passwords = Passwords::new(0, 1);
    tokio::select! {
        biased;
        queued = passwords.hash("waits for a worker") => panic!("{queued:?}"),
        refused = passwords.hash("finds no place") => {
            assert!(matches!(refused, Err(PasswordError::Busy)));
        }
    }
}
