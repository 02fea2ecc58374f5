//! The schema changes that a superuser can request, and the definitions that result.

use std::collections::HashMap;

use postern_compiler::tenant_sql;
use postern_model::definition::{Convention, Definition, FieldKind, FieldList};
use postern_query::Object;
use serde_json::Value;

use super::view_fields::SubmittedField;
use super::{ChangeOptions, Error};

/// PocketBase's exports list these collections, whose data Postern keeps elsewhere.
pub const POCKETBASE_ONLY: [&str; 3] = ["_mfas", "_otps", "_authOrigins"];
const MAX_COLLECTIONS: usize = 500;

#[derive(Debug, Clone)]
pub enum SchemaChange {
    Create(Object),
    /// For an attached table, only the rules can be updated.
    Update {
        id: String,
        body: Object,
    },
    Delete {
        id: String,
    },
    /// Creates or updates each of `collections`. With `delete_missing`, the collections and fields
    /// that are not among them are deleted.
    Import {
        collections: Vec<Object>,
        delete_missing: bool,
    },
    /// Creates the built-in collections that the space lacks.
    Provision,
}

/// The definitions of a space after a change, not yet checked.
pub(super) struct DraftSchema {
    pub definitions: Vec<Definition>,
    /// The ids of the submitted collections, in order.
    pub submitted: Vec<String>,
    /// The field options in the body of each submitted view, by the view's id.
    pub view_fields: HashMap<String, Vec<SubmittedField>>,
    convention: Convention,
}

impl SchemaChange {
    /// The id of the collection that this change updates or deletes, if it targets just one.
    pub(super) fn target(&self) -> Option<&str> {
        match self {
            Self::Update { id, .. } | Self::Delete { id } => Some(id),
            Self::Create(_) | Self::Import { .. } | Self::Provision => None,
        }
    }

    /// Removes and returns an import's attached tables, which an export lists among the
    /// collections.
    pub(super) fn take_attached(&mut self) -> Vec<Object> {
        let Self::Import { collections, .. } = self else { return Vec::new() };
        collections.extract_if(.., |body| body.contains_key("attached")).collect()
    }

    pub(super) fn draft(
        &self,
        old: Vec<Definition>,
        options: &ChangeOptions,
    ) -> Result<DraftSchema, Error> {
        let convention = options.convention;
        let mut draft = DraftSchema {
            definitions: old,
            submitted: Vec::new(),
            view_fields: HashMap::new(),
            convention,
        };
        match self {
            Self::Create(body) => draft.create(body)?,
            Self::Update { id, body } => {
                draft.update(draft.position(id)?, body, options.field_list_of_update())?
            }
            Self::Delete { id } => draft.delete(draft.position(id)?)?,
            Self::Import { collections, delete_missing } => {
                draft.import(collections, *delete_missing)?;
            }
            Self::Provision => draft.provision(),
        }
        Ok(draft)
    }
}

impl DraftSchema {
    fn position(&self, id: &str) -> Result<usize, Error> {
        self.definitions.iter().position(|it| it.id == id).ok_or(Error::NotFound)
    }

    fn provision(&mut self) {
        for built_in in Definition::built_in() {
            if self.position(&built_in.id).is_err() {
                self.submitted.push(built_in.id.clone());
                self.definitions.push(built_in);
            }
        }
    }

    fn create(&mut self, body: &Object) -> Result<(), Error> {
        if self.definitions.len() >= MAX_COLLECTIONS {
            let reason = format!("a space can have at most {MAX_COLLECTIONS} managed collections");
            return Err(Error::Refused(reason));
        }
        let others = Vec::from_iter(&self.definitions);
        let new = Definition::from_body(body, &others, self.convention).map_err(|faults| {
            Error::Invalid {
                id: text(body, "id").to_owned(),
                name: text(body, "name").to_owned(),
                faults,
            }
        })?;
        self.submit(&new, body);
        self.definitions.push(new);
        Ok(())
    }

    fn update(&mut self, position: usize, body: &Object, list: FieldList) -> Result<(), Error> {
        let old = &self.definitions[position];
        let new = old.patched(body, self.convention, list);
        let mut new = new.map_err(|faults| Error::invalid(old, faults))?;
        follow_renames(old, &mut new);
        self.submit(&new, body);
        self.definitions[position] = new;
        Ok(())
    }

    fn submit(&mut self, new: &Definition, body: &Object) {
        self.submitted.push(new.id.clone());
        if new.is_view() {
            self.view_fields.insert(new.id.clone(), SubmittedField::all_in(body));
        }
    }

    fn delete(&mut self, position: usize) -> Result<(), Error> {
        let Definition { name, system, .. } = self.definitions.remove(position);
        if system {
            return Err(Error::Refused(format!("the system collection {name} cannot be deleted")));
        }
        Ok(())
    }

    fn import(&mut self, bodies: &[Object], delete_missing: bool) -> Result<(), Error> {
        // Maps the import's collection ids to the ids that the same collections have in this space.
        let mut local_ids = HashMap::new();
        let list = if delete_missing { FieldList::Whole } else { FieldList::Partial };
        for body in bodies.iter().filter(|body| !POCKETBASE_ONLY.contains(&text(body, "name"))) {
            match self.counterpart(body, bodies) {
                Some(position) if self.submitted.contains(&self.definitions[position].id) => {
                    let name = &self.definitions[position].name;
                    return Err(Error::Refused(format!("the collection {name} is listed twice")));
                }
                Some(position) => {
                    local_ids.insert(text(body, "id"), self.definitions[position].id.clone());
                    self.update(position, body, list)?;
                }
                None => self.create(body)?,
            }
        }
        local_ids.remove("");
        for field in self.definitions.iter_mut().flat_map(|it| &mut it.fields) {
            if let FieldKind::Relation(relation) = &mut field.kind
                && let Some(id) = local_ids.get(relation.collection_id.as_str())
            {
                relation.collection_id.clone_from(id);
            }
        }
        if delete_missing {
            self.definitions.retain(|it| it.system || self.submitted.contains(&it.id));
        }
        Ok(())
    }

    /// The position of the collection with the id in `body`. Failing that, of the collection with
    /// its name, unless another body has that collection's id.
    fn counterpart(&self, body: &Object, bodies: &[Object]) -> Option<usize> {
        self.position(text(body, "id")).ok().or_else(|| {
            self.definitions.iter().position(|it| {
                it.name.eq_ignore_ascii_case(text(body, "name"))
                    && !bodies.iter().any(|other| text(other, "id") == it.id)
            })
        })
    }
}

/// Applies renames to the index statements that the update left unchanged.
fn follow_renames(old: &Definition, new: &mut Definition) {
    let renames = new.renames(old);
    let follow = |statement: &String| {
        if old.indexes.contains(statement) {
            tenant_sql::rename_in_index(statement, &new.name, &renames)
        } else {
            statement.clone()
        }
    };
    new.indexes = new.indexes.iter().map(follow).collect();
}

fn text<'a>(body: &'a Object, key: &str) -> &'a str {
    body.get(key).and_then(Value::as_str).unwrap_or_default()
}
