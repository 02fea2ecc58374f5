//! Which collections have record hooks, so that a request learns it without asking a script.

use ahash::HashMap;

use super::{Collection, CollectionId, Direction};
use crate::definition::OnDelete;

/// A moment at which a script has asked to be run for a collection's records.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Hook {
    ListRequest,
    ViewRequest,
    Enrich,
    CreateRequest,
    UpdateRequest,
    DeleteRequest,
    /// Any hook around the saving of a new record, whoever saves it.
    Create,
    Update,
    Delete,
    /// Deleting a record may delete or change records that have hooks.
    Cascade,
}

/// The hooks of one collection.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct HookSet(u16);

impl Hook {
    /// What registering a handler with the function `name` asks for.
    fn named(name: &str) -> &'static [Self] {
        let name = name.strip_prefix("onRecord").or_else(|| name.strip_prefix("onModel"));
        match name.unwrap_or_default() {
            "sListRequest" => &[Self::ListRequest],
            "ViewRequest" => &[Self::ViewRequest],
            "Enrich" => &[Self::Enrich],
            "CreateRequest" => &[Self::CreateRequest],
            "UpdateRequest" => &[Self::UpdateRequest],
            "DeleteRequest" => &[Self::DeleteRequest],
            "Validate" => &[Self::Create, Self::Update],
            "Create" | "CreateExecute" | "AfterCreateSuccess" | "AfterCreateError" => {
                &[Self::Create]
            }
            "Update" | "UpdateExecute" | "AfterUpdateSuccess" | "AfterUpdateError" => {
                &[Self::Update]
            }
            "Delete" | "DeleteExecute" | "AfterDeleteSuccess" | "AfterDeleteError" => {
                &[Self::Delete]
            }
            _ => &[],
        }
    }
}

impl HookSet {
    pub fn has(self, hook: Hook) -> bool {
        self.0 & (1 << hook as u16) != 0
    }

    pub fn has_any(self, hooks: &[Hook]) -> bool {
        hooks.iter().any(|hook| self.has(*hook))
    }

    /// The name of a hook that may hide records or fields from a reader, if there is one.
    pub fn hiding(self) -> Option<&'static str> {
        let enrich = self.has(Hook::Enrich).then_some("onRecordEnrich");
        self.guarding_reads().or(enrich)
    }

    /// The name of a hook that may refuse a request to list or view, if there is one.
    pub fn guarding_reads(self) -> Option<&'static str> {
        let list = self.has(Hook::ListRequest).then_some("onRecordsListRequest");
        list.or(self.has(Hook::ViewRequest).then_some("onRecordViewRequest"))
    }

    /// Whether a delete that reaches these records through a relation must run hooks.
    pub fn follows(self, action: OnDelete) -> bool {
        match action {
            // A multiple relation is only shortened while it holds other ids.
            OnDelete::Cascade => self.has_any(&[Hook::Update, Hook::Delete, Hook::Cascade]),
            OnDelete::SetNull => self.has(Hook::Update),
            OnDelete::Restrict => false,
        }
    }

    fn insert(&mut self, hook: Hook) {
        self.0 |= 1 << hook as u16;
    }
}

/// Finds the hooks of each collection that has any. A handler is the name of the function that
/// registered it, and the names or ids of its collections: all of them, if there are none.
pub(super) fn resolve<'a>(
    catalog: &[&'a Collection],
    handlers: impl IntoIterator<Item = (&'a str, &'a [String])>,
) -> HashMap<CollectionId, HookSet> {
    let mut sets = HashMap::<_, HookSet>::default();
    for (name, tags) in handlers {
        let is_tagged = |it: &&&Collection| {
            tags.is_empty() || tags.iter().any(|tag| tag == it.name() || tag == it.id.as_str())
        };
        for hook in Hook::named(name) {
            for collection in catalog.iter().filter(is_tagged) {
                sets.entry(collection.id.clone()).or_default().insert(*hook);
            }
        }
    }
    mark_cascades(catalog, &mut sets);
    sets
}

/// Follows relations from the collections that have hooks to those whose deletes reach them.
fn mark_cascades(catalog: &[&Collection], sets: &mut HashMap<CollectionId, HookSet>) {
    let by_id: HashMap<_, _> = catalog.iter().map(|it| (&it.id, *it)).collect();
    let mut pending: Vec<_> = sets.keys().cloned().collect();
    while let Some(id) = pending.pop() {
        let (Some(source), Some(hooks)) = (by_id.get(&id), sets.get(&id).copied()) else {
            continue;
        };
        for relation in source.relations.iter().filter(|it| it.direction == Direction::Forward) {
            let field = source.definition().and_then(|it| it.field(&relation.name));
            if !field.and_then(|it| it.relation()).is_some_and(|it| hooks.follows(it.action())) {
                continue;
            }
            let target = sets.entry(relation.target.clone()).or_default();
            if !target.has(Hook::Cascade) {
                target.insert(Hook::Cascade);
                pending.push(relation.target.clone());
            }
        }
    }
}
