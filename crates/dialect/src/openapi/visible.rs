//! The parts of a collection that the caller is allowed to know about.

use std::fmt::Write;

use postern_engine::api::plan::{self, Request};
use postern_engine::record;
use postern_model::catalog::{Action, Catalog, Collection, Column, Direction, Relation, Rule};
use postern_model::definition::Field;
use serde_json::{Value, json};

pub(super) struct VisibleCollection<'a> {
    catalog: &'a Catalog,
    request: &'a Request,
    pub collection: &'a Collection,
    /// The name that resolves to this collection and to no other.
    pub name: String,
    /// `name`, escaped to the characters that OpenAPI allows in a component's name.
    pub key: String,
}

impl<'a> VisibleCollection<'a> {
    /// Returns `None` if every action is locked to the caller.
    pub(super) fn open(
        catalog: &'a Catalog,
        request: &'a Request,
        collection: &'a Collection,
    ) -> Option<Self> {
        let name = catalog.name_of(collection);
        let visible = Self { catalog, request, collection, key: key(&name), name };
        let is_open = Action::BASIC.into_iter().any(|action| visible.may(action));
        (is_open && request.caller.is_granted(collection.grants.as_ref())).then_some(visible)
    }

    pub(super) fn is_for_superuser(&self) -> bool {
        self.request.caller.is_superuser()
    }

    /// Whether the action is not locked. Its rule may still refuse any one record.
    pub(super) fn may(&self, action: Action) -> bool {
        match action {
            Action::Create | Action::Update | Action::Delete => {
                record::admit(self.request, self.collection, &[action]).is_ok()
            }
            _ => plan::admit(self.request, self.collection, action).is_ok(),
        }
    }

    pub(super) fn may_see(&self, column: &Column) -> bool {
        let access = self.request.caller.access_to(column);
        access.is_granted() || access.is_conditional()
    }

    /// Whether the column is not hidden and `rule`, its read or write rule, is not locked.
    pub(super) fn may_use(&self, column: &Column, rule: &Rule) -> bool {
        self.request.caller.access_to(column).exists()
            && (self.is_for_superuser() || *rule != Rule::Locked)
    }

    pub(super) fn visible_columns(&self) -> impl Iterator<Item = &'a Column> {
        self.collection.columns.iter().filter(|column| self.may_see(column))
    }

    /// The managed field that a column stores.
    pub(super) fn field(&self, column: &Column) -> Option<&'a Field> {
        self.collection.definition()?.field(column.name.as_str())
    }

    /// The relations that `expand` follows for this caller, each with its target.
    pub(super) fn expansions(&self) -> impl Iterator<Item = (&'a Relation, Self)> {
        self.collection.relations.iter().filter_map(|relation| {
            let target =
                Self::open(self.catalog, self.request, self.catalog.get(&relation.target)?)?;
            let (owner, names) = match relation.direction {
                Direction::Forward => (self.collection, &relation.columns),
                Direction::Back => (target.collection, &relation.target_columns),
            };
            let is_visible = |name: &str| owner.column(name).is_some_and(|it| self.may_see(it));
            let is_open =
                target.may(Action::View) && names.iter().all(|it| is_visible(it.as_str()));
            is_open.then_some((relation, target))
        })
    }

    /// A reference to one of the collection's schemas.
    pub(super) fn reference(&self, part: &str) -> Value {
        json!({"$ref": format!("#/components/schemas/{}.{part}", self.key)})
    }
}

/// Escapes a name for use in a component's name. Distinct names give distinct keys.
fn key(name: &str) -> String {
    name.bytes().fold(String::new(), |mut key, byte| {
        if byte.is_ascii_alphanumeric() || byte == b'_' {
            key.push(byte.into());
        } else {
            let _ = write!(key, "-{byte:02X}");
        }
        key
    })
}
