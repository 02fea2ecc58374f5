//! What a catalog counts for in the cache of catalogs.

use postern_model::catalog::managed::{self, Guarantees, StoredCollection};
use postern_model::catalog::{Catalog, Compat, ManagedSchema};
use postern_model::definition::Definition;
use serde_json::{Value, json};

fn weight(mut definition: Value) -> usize {
    definition["name"] = "notes".into();
    let definition = Definition::submitted(definition.as_object().unwrap(), &[]).unwrap().into();
    let named = jiff::Timestamp::UNIX_EPOCH;
    let stored = StoredCollection { definition, guarantees: Guarantees::default(), named };
    Catalog::new(
        Compat::Standard,
        managed::collections(&[stored], &ManagedSchema::of_space("main")),
    )
    .weight()
}

fn field(kind: &str, option: &str, value: impl Into<Value>) -> Value {
    json!({"fields": [{"name": "a", "type": kind, option: value.into()}]})
}

#[test]
fn what_a_tenant_can_enlarge_is_weighed_once_it_is_large() {
    let definitions: [fn(String) -> Value; 6] = [
        |text| field("select", "values", [text]),
        |text| field("file", "mimeTypes", [text]),
        |text| field("email", "onlyDomains", [text]),
        |text| json!({"indexes": [text]}),
        |text| json!({"type": "auth", "verificationTemplate": {"body": text}}),
        |text| json!({"type": "auth", "otp": {"emailTemplate": {"body": text}}}),
    ];
    for definition in definitions {
        let [least, small, large] = [1, 200, 100_000].map(|n| weight(definition("a".repeat(n))));
        assert!(small == least && large > least + 90_000, "{}", definition(String::new()));
    }
    let pattern = |text: String| weight(field("text", "pattern", text));
    assert!(pattern("a+".repeat(500)) > pattern(String::new()) + 90_000);
    // Each of these is close to the most that may be compiled.
    for short in [r"\w{18}", r"(\d{10}){1,18}", ".{1000}", "[a-z]{13000}"] {
        assert!(pattern(short.to_owned()) > 900_000, "{short}");
    }
    assert!(pattern("^[a-z]{2,8}$".to_owned()) < pattern(String::new()) + 10_000);
}
