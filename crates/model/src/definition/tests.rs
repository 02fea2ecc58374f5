//! Definitions on their way from submitted JSON: merging, validation and secrets.

use postern_crypto::{Sealer, Secret};
use serde_json::{Value, json};

use super::json::object;
use super::{Convention, Definition, Faults, FieldList, Fixed, TokenKind};

fn create(body: &Value) -> Result<Definition, Faults> {
    let new = Definition::from_body(&object(body), &[], Convention::Standard)?;
    new.faults(None, &[]).into_result().map(|()| new)
}

fn posts() -> Definition {
    let title = json!({"name": "title", "type": "text", "max": 80, "readRule": null});
    create(&json!({"name": "posts", "fields": [title]})).unwrap()
}

#[test]
fn a_definition_survives_its_json() {
    for definition in Definition::built_in().into_iter().chain([posts()]) {
        assert_eq!(Definition::from_json(&definition.to_json()), Ok(definition));
    }
}

#[test]
fn a_fault_names_its_place_and_its_code() {
    let with_field = |field: Value| json!({"name": "posts", "fields": [field]});
    for (body, path, code) in [
        (json!({}), "name", "validation_required"),
        (json!({"name": "a_via_b"}), "name", "validation_found_via"),
        (json!({"name": "posts", "type": "table"}), "type", "validation_in_invalid"),
        (json!({"name": "posts", "listrule": ""}), "listrule", "validation_unknown_key"),
        (json!({"name": "posts", "type": "view"}), "viewQuery", "validation_required"),
        (
            json!({"name": "users", "type": "auth", "manageRule": ""}),
            "manageRule",
            "validation_nil_or_not_empty_required",
        ),
        (
            with_field(json!({"name": "xmin", "type": "bool"})),
            "fields.1.name",
            "validation_not_in_invalid",
        ),
        (
            with_field(json!({"name": "a", "type": "text", "pattern": "("})),
            "fields.1.pattern",
            "validation_invalid_regex",
        ),
    ] {
        let faults = create(&body).unwrap_err();
        let found: Vec<_> =
            faults.leaves().into_iter().map(|(path, fault)| (path, fault.code)).collect();
        assert_eq!(found, [(path.to_owned(), code)], "{body}");
    }
}

#[test]
fn the_convention_decides_whether_omitted_options_are_kept() {
    let change = object(&json!({"fields": [{"name": "title", "type": "text"}]}));
    let old = posts();
    for (convention, max, is_locked) in [
        (Convention::Standard, 80, true),
        (Convention::Pocketbase, 0, true),
        (Convention::Document, 0, false),
    ] {
        let new = old.patched(&change, convention, FieldList::Whole).unwrap();
        let title = new.field("title").unwrap();
        assert_eq!(title.id, old.field("title").unwrap().id);
        assert_eq!(title.to_json()["max"], max, "{convention:?}");
        assert_eq!(title.rules.read.is_none(), is_locked, "{convention:?}");
    }
}

#[test]
fn the_convention_decides_whether_unknown_keys_are_refused() {
    for (convention, key, is_refused) in [
        (Convention::Standard, "colour", true),
        (Convention::Pocketbase, "colour", false),
        (Convention::Pocketbase, "listrule", true),
        (Convention::Archive, "listrule", false),
    ] {
        let patched = posts().patched(&object(&json!({key: ""})), convention, FieldList::Whole);
        assert_eq!(patched.is_err(), is_refused, "{convention:?} {key}");
    }
}

#[test]
fn a_token_secret_lasts_until_the_auth_rule_changes() {
    let sealer = Sealer::new(&Secret::new("key")).unwrap();
    let secret =
        |it: &Definition| it.auth().unwrap().token(TokenKind::Auth).secret.open(&sealer).ok();
    let mut old = create(&json!({"name": "users", "type": "auth"})).unwrap();
    let stored = old.seal_secrets(&sealer, "space").unwrap();

    for (space, opens) in [("space", true), ("other", false)] {
        let mut loaded = Definition::from_json(&old.to_json()).unwrap();
        loaded.restore_secrets(space, stored.clone());
        assert_eq!(secret(&loaded).is_some(), opens, "{space}");
    }
    for (change, is_kept) in
        [(json!({"listRule": ""}), true), (json!({"authRule": "verified = true"}), false)]
    {
        let mut new =
            old.patched(&object(&change), Convention::Standard, FieldList::Whole).unwrap();
        new.seal_secrets(&sealer, "space").unwrap();
        assert_eq!(secret(&new) == secret(&old), is_kept, "{change}");
    }
}

#[test]
fn a_decimal_is_read_exactly_or_not_at_all() {
    let widest = "99999999999999999999.999999999999999999";
    for (text, scale, expected) in [
        ("12.5", 2, Ok("12.50")),
        ("-.05", 2, Ok("-0.05")),
        ("-0.000", 1, Ok("0.0")),
        ("1.2500", 2, Ok("1.25")),
        ("1250e-3", 2, Ok("1.25")),
        ("007E2", 0, Ok("700")),
        (widest, 18, Ok(widest)),
        ("1.005", 2, Err("validation_scale_constraint")),
        ("1e-2000000000", 2, Err("validation_scale_constraint")),
        ("1e20", 2, Err("validation_precision_constraint")),
        ("1e2000000000", 2, Err("validation_precision_constraint")),
        ("NaN", 2, Err("validation_invalid_type")),
        ("--1", 2, Err("validation_invalid_type")),
        (".", 2, Err("validation_invalid_type")),
    ] {
        let read = Fixed::parse(text, scale).map(|it| it.to_string()).map_err(|it| it.code);
        assert_eq!(read, expected.map(str::to_owned), "{text}");
    }
    let widest = Fixed::parse(widest, 18).unwrap();
    assert!(widest.plus(widest).is_err());
}
