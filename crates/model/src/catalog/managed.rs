//! Managed collections in the catalog: the columns, keys and rules that a definition gives.

use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::policy::Visibility;
use super::{
    Action, Collection, CollectionId, Column, DeleteAction, ForeignKey, Generated, Ident, MAIN,
    ManagedSchema, Origin, Rule, Rules, Type,
};
use crate::definition::{Definition, Field, FieldKind, OnDelete, Scope, system};

/// The SQL value of an autodate. It is truncated to the precision that clients see, so that they
/// can filter by it.
pub const AUTODATE: &str = "date_trunc('milliseconds', statement_timestamp(), 'UTC')";

/// A row of `postern.collections`.
#[derive(Debug, Clone, PartialEq)]
pub struct StoredCollection {
    pub definition: Arc<Definition>,
    pub guarantees: Guarantees,
    /// When the collection got its present name.
    pub named: Timestamp,
}

/// Constraints of a table that its definition alone does not reveal. Fields are given by name.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Guarantees {
    /// The required relations that no older row leaves unset.
    pub not_null: Vec<Ident>,
    /// The sets of fields that an index keeps unique over all rows.
    pub unique: Vec<Vec<Ident>>,
    /// Whether a view numbers its rows in `_seq`, as every table does.
    pub ordered: bool,
    /// A view's fields that are computed from restricted ones of project scope, on which a space's
    /// superusers have no more claim than guests.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub of_project: Vec<Ident>,
}

/// Builds the collections of one space from its stored definitions.
pub fn collections(all: &[StoredCollection], schema: &ManagedSchema) -> Vec<Collection> {
    all.iter().map(|one| collection(one, all, schema)).collect()
}

/// How a table stores `field`.
pub fn column(field: &Field) -> Column {
    let (ty, zero) = match &field.kind {
        _ if field.is_multiple() => (Type::TEXT.array(), Some("'{}'::text[]")),
        FieldKind::Text(text) if text.primary_key => (Type::TEXT, None),
        FieldKind::Text(_)
        | FieldKind::Editor(_)
        | FieldKind::Email(_)
        | FieldKind::Url(_)
        | FieldKind::Password(_)
        | FieldKind::Select(_)
        | FieldKind::File(_) => (Type::TEXT, Some("''::text")),
        FieldKind::Number(_) => (Type::DOUBLE, Some("0::float8")),
        FieldKind::Decimal(_) => (Type::NUMERIC, Some("0::numeric")),
        FieldKind::Bool => (Type::BOOL, Some("false")),
        FieldKind::GeoPoint => (Type::JSONB, Some(r#"'{"lon": 0, "lat": 0}'::jsonb"#)),
        FieldKind::Date(_) | FieldKind::Autodate(_) => (Type::TIMESTAMPTZ, None),
        FieldKind::Relation(_) => (Type::TEXT, None),
        FieldKind::Json(_) => (Type::JSONB, None),
        FieldKind::Vector(_) => (Type::REAL.array(), None),
    };
    let default = match &field.kind {
        FieldKind::Autodate(when) if when.on_create => Some(AUTODATE),
        _ => zero,
    };
    Column {
        nullable: zero.is_none() && field.name != system::ID,
        default: default.map(str::to_owned),
        ..Column::new(&field.name, ty)
    }
}

/// The columns that every table has besides those of its fields.
pub fn own_columns() -> [Column; 3] {
    let internal = |name, ty| Column {
        nullable: false,
        visibility: Visibility::Internal,
        ..Column::new(name, ty)
    };
    let timestamp = |name| Column {
        default: Some("clock_timestamp()".to_owned()),
        ..internal(name, Type::TIMESTAMPTZ)
    };
    let sequence = internal(Column::SEQUENCE, Type::BIGINT);
    [
        Column { generated: Some(Generated::Identity), ..sequence },
        timestamp(Column::CREATED),
        timestamp(Column::UPDATED),
    ]
}

fn collection(
    stored: &StoredCollection,
    all: &[StoredCollection],
    schema: &ManagedSchema,
) -> Collection {
    let definition = &stored.definition;
    let is_view = definition.is_view();
    let mut relations = all.iter().flat_map(|other| other.definition.relations());
    let is_target = relations.any(|(_, relation)| relation.collection_id == definition.id);
    // Deleting an auth record also deletes its OAuth2 identities.
    let reaches_others = is_view || is_target || definition.auth().is_some();
    Collection {
        id: CollectionId::new(&definition.id),
        db: MAIN.to_owned(),
        table: schema.table(definition),
        origin: Origin::Managed {
            definition: Arc::clone(definition),
            is_pooled: schema.pools(definition),
        },
        is_view,
        since: stored.named,
        columns: columns(stored),
        key: if is_view { Vec::new() } else { vec![Ident::new(system::ID)] },
        unique: stored.guarantees.unique.clone(),
        foreign_keys: foreign_keys(definition, all, schema),
        relations: Vec::new(),
        reaches: if reaches_others { vec![schema.name.clone()] } else { Vec::new() },
        rules: rules(definition),
        grants: None,
        lost_fields: Vec::new(),
    }
}

fn columns(StoredCollection { definition, guarantees, .. }: &StoredCollection) -> Vec<Column> {
    let of_field = |field| {
        let mut column = column(field);
        column.visibility = Visibility::of(definition, field);
        column.rules = (&field.rules).into();
        column.nullable &= !guarantees.not_null.contains(&column.name);
        column.nullable |= definition.is_view();
        column
    };
    let own = own_columns().into_iter().filter(|column| {
        !definition.is_view() || (guarantees.ordered && column.name == *Column::SEQUENCE)
    });
    let all = definition.fields.iter().map(of_field).chain(own);
    let scope_of = |column: &Column| {
        if guarantees.of_project.contains(&column.name) { Scope::Project } else { definition.scope }
    };
    all.map(|column| Column { scope: scope_of(&column), ..column }).collect()
}

/// The foreign keys of the relation fields. Each has the name that PostgreSQL would choose, which
/// is what PostgREST's clients give as a hint.
fn foreign_keys(
    definition: &Definition,
    all: &[StoredCollection],
    schema: &ManagedSchema,
) -> Vec<ForeignKey> {
    let keys = definition.relations().filter_map(|(field, relation)| {
        let target = all.iter().find(|other| other.definition.id == relation.collection_id)?;
        Some(ForeignKey {
            name: Ident::new(&format!("{}_{}_fkey", definition.name, field.name)),
            columns: vec![Ident::new(&field.name)],
            target: schema.table(&target.definition),
            target_columns: vec![Ident::new(system::ID)],
            is_temporal: false,
            on_delete: match relation.action() {
                OnDelete::Cascade => DeleteAction::Cascade,
                OnDelete::SetNull if !field.required => DeleteAction::SetNull,
                OnDelete::SetNull | OnDelete::Restrict => DeleteAction::Restrict,
            },
        })
    });
    keys.collect()
}

fn rules(definition: &Definition) -> Rules {
    let mut rules = Rules::default();
    for (action, (_, text)) in Action::BASIC.into_iter().zip(definition.rules.entries()) {
        rules.set(action, Rule::new(text));
    }
    if let Some(auth) = definition.auth() {
        rules.set(Action::Auth, Rule::new(auth.auth_rule.as_deref()));
        rules.set(Action::Manage, Rule::new(auth.manage_rule.as_deref()));
        rules.set(Action::Mfa, Rule::new(Some(&auth.mfa.rule)));
    }
    rules
}
