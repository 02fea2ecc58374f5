//! The names of a table's indexes, constraints and triggers.
//!
//! The names are built from ids, so that a rename leaves them alone. They contain dots, so that
//! none can collide with the name of a collection.

use postern_compiler::tenant_sql;
use postern_crypto::Digest;
use postern_model::catalog::Ident;
use postern_model::definition::{Definition, Field, system};

const MAX_LENGTH: usize = 63;
const DIGEST_LENGTH: usize = 16;

/// `{role}.{collection id}.{label}`, made of letters, digits, `_` and `.` whatever `label` holds.
pub(crate) fn object(role: &str, definition: &Definition, label: &str) -> Ident {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || letter == '_';
    let name = format!("{role}.{}.{label}", definition.id);
    if name.len() <= MAX_LENGTH && label.chars().all(is_plain) {
        return Ident::new(&name);
    }
    let start = name.chars().filter(|&letter| is_plain(letter) || letter == '.');
    let start: String = start.take(MAX_LENGTH - DIGEST_LENGTH - 1).collect();
    Ident::new(&format!("{start}.{:.DIGEST_LENGTH$}", Digest::of(name).to_hex()))
}

pub(crate) fn primary_key(definition: &Definition) -> Ident {
    object("key", definition, system::ID)
}

pub(crate) fn email_index(definition: &Definition) -> Ident {
    object("key", definition, system::EMAIL)
}

/// The name of a relation's foreign key, or of the constraint trigger of a multiple relation.
pub(crate) fn foreign_key(definition: &Definition, field: &Field) -> Ident {
    object("fk", definition, &field.id)
}

pub(crate) fn tenant_index(definition: &Definition, name: &str) -> Ident {
    object("ix", definition, name)
}

/// The fields of `definition` that the violated `constraint` covers. Empty if the constraint
/// belongs to something else.
pub(crate) fn violated_fields(definition: &Definition, constraint: &str) -> Vec<String> {
    let mut built_in =
        vec![(primary_key(definition), system::ID), (email_index(definition), system::EMAIL)];
    let relations = definition.relations();
    built_in
        .extend(relations.map(|(field, _)| (foreign_key(definition, field), field.name.as_str())));
    if let Some((_, field)) = built_in.iter().find(|(name, _)| name == constraint) {
        return vec![(*field).to_owned()];
    }
    let statements = definition.indexes.iter();
    statements
        .filter_map(|statement| tenant_sql::index(statement, definition).ok())
        .find(|index| tenant_index(definition, &index.name) == *constraint)
        .map(|index| index.keys)
        .unwrap_or_default()
}
