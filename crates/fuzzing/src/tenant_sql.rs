//! Fuzzes the SQL that tenants write for views, indexes and scripts.

use postern_compiler::tenant_sql::{Piece, index, rename_in_index, statement, view};
use postern_model::catalog::ManagedSchema;
use serde_json::json;
use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::tokenizer::{Token, Tokenizer, Whitespace};

use super::CANARY;
use super::space::DEFINITIONS;

/// The input is a statement.
pub fn tenant_sql(text: &str) {
    if let Ok(view) =
        view(text, &ManagedSchema::of_space("own"), &DEFINITIONS).map_err(|it| it.to_string())
    {
        assert_quoted(&view.sql);
    }
    of_a_script(text);
    let posts = DEFINITIONS.iter().find(|it| it.name == "posts").unwrap();
    if let Ok(before) = index(text, posts) {
        assert_quoted(&before.body);
        let renamed = rename_in_index(text, "articles", &[("title", "title")]);
        assert_eq!(index(&renamed, posts).ok(), Some(before), "renaming changes {renamed}");
    }
}

/// A script's statement is quoted as a view's is, and reads no secret.
fn of_a_script(text: &str) {
    let values =
        [json!(format!("bound {CANARY}'")), json!(7), json!(0.5), json!(true), json!(null)];
    let collections: Vec<_> = DEFINITIONS.iter().collect();
    let Ok(raw) = statement(text, &values, &ManagedSchema::of_space("own"), &collections) else {
        return;
    };
    let pieces = raw.sql.pieces().map(|piece| match piece {
        Piece::Text(text) => text,
        Piece::Parameter(..) | Piece::Space => "NULL",
    });
    let sql: String = pieces.collect();
    assert_quoted(&sql);
    for secret in [r#"."password""#, r#"."tokenKey""#] {
        // `OR REPLACE` resets them, from a row that cannot have been given them.
        let reads = sql.replace(&format!("excluded{secret}"), "").contains(secret);
        assert!(!reads || text.contains(secret), "a script reads {secret}: {sql}");
    }
}

/// Asserts that the tenant's text appears only inside literals and quoted identifiers.
fn assert_quoted(sql: &str) {
    for token in Tokenizer::new(&PostgreSqlDialect {}, sql).tokenize().unwrap() {
        let is_leak = match &token {
            Token::Word(word) => word.quote_style.is_none() && word.value.contains(CANARY),
            Token::Whitespace(space) => *space != Whitespace::Space,
            Token::SemiColon | Token::Placeholder(_) | Token::DollarQuotedString(_) => true,
            _ => false,
        };
        assert!(!is_leak, "{token:?} in {sql}");
    }
}
