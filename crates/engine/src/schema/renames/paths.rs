//! Resolves a path of a rule in the catalog before a change, to find its names after the change.

use postern_model::catalog::{Catalog, Collection, Compat, Direction, Relation};
use postern_query::{Name, Path, Root};

/// Why a rule cannot keep its meaning.
#[derive(Debug, thiserror::Error)]
pub(super) enum StaleRule {
    #[error("`{0}` names what this change removes or renames, so change the rule as well")]
    Gone(String),
    #[error(
        "`{0}` would have another meaning for some of those who sign in, so change the rule as \
         well, or give the field the same name in every auth collection at once"
    )]
    Ambiguous(String),
    #[error("it cannot be written with the new name")]
    Unwritable,
}

#[derive(Clone, Copy)]
pub(super) struct Catalogs<'a> {
    pub before: &'a Catalog,
    pub after: &'a Catalog,
    /// Whether the keys of `@request.body` are the fields of the rule's own collection.
    pub is_body_a_record: bool,
}

impl<'a> Catalogs<'a> {
    /// The words of `path` that must change, each with its new text, in the order of the source.
    pub(super) fn edits<'p>(
        self,
        owner: Option<&'a Collection>,
        path: &'p Path,
        text: &str,
    ) -> Result<Vec<(&'p Name, String)>, StaleRule> {
        let gone = || StaleRule::Gone(text.to_owned());
        let starts = self.starts(owner, path);
        let mut readings = Vec::new();
        for start in &starts {
            readings.push(self.new_names(start, &path.steps).ok_or_else(gone)?);
        }
        let names = readings.iter().max_by_key(|it| it.len()).cloned().unwrap_or_default();
        let steps = path.steps.iter().zip(names.iter().cloned());
        let mut edits: Vec<_> = steps.filter(|(step, name)| step.text != *name).collect();

        if path.root == Root::Auth {
            let rest = path.steps.iter().skip(names.len()).map(|step| step.text.as_str());
            let new: Vec<_> = names.iter().map(String::as_str).chain(rest).collect();
            // Nor may the new name come to mean a field that another collection has already.
            let agrees = |(start, own): (&&Collection, &Vec<String>)| {
                names.starts_with(own)
                    && (edits.is_empty() || self.depth_after(start, &new) == own.len())
            };
            if !starts.iter().zip(&readings).all(agrees) || self.is_built_in(names.first()) {
                return Err(StaleRule::Ambiguous(text.to_owned()));
            }
        }
        if let (Root::Collection { name, .. }, [start]) = (&path.root, starts.as_slice())
            && self.after.find(&name.text).is_none_or(|it| it.id != start.id)
        {
            edits
                .insert(0, (name, self.after.name_of(self.after.get(&start.id).ok_or_else(gone)?)));
        }
        Ok(edits)
    }

    /// Whether a path under `@request` named a field before the change, and as written no longer
    /// does.
    ///
    /// With `for_any`, it is enough that one auth collection has lost the field.
    pub(super) fn is_orphaned(
        self,
        owner: Option<&'a Collection>,
        path: &Path,
        for_any: bool,
    ) -> bool {
        if !matches!(path.root, Root::Auth | Root::Member | Root::Body) {
            return false;
        }
        let steps: Vec<_> = path.steps.iter().map(|step| step.text.as_str()).collect();
        let starts = self.starts(owner, path).into_iter();
        let (before, after): (Vec<_>, Vec<_>) =
            starts.map(|it| (depth(self.before, it, &steps), self.depth_after(it, &steps))).unzip();
        if for_any {
            before.iter().zip(&after).any(|(before, after)| after < before)
        } else {
            after.iter().max() < before.iter().max()
        }
    }

    /// The collections, before the change, in which the first step of `path` may be a field.
    fn starts(self, owner: Option<&'a Collection>, path: &Path) -> Vec<&'a Collection> {
        match &path.root {
            Root::Row => Vec::from_iter(owner),
            Root::Body if self.is_body_a_record => Vec::from_iter(owner),
            Root::Member => Vec::from_iter(self.before.members().map(AsRef::as_ref)),
            Root::Collection { name, .. } => {
                Vec::from_iter(self.before.find(&name.text).map(AsRef::as_ref))
            }
            Root::Auth if !self.is_built_in(path.steps.first().map(|step| &step.text)) => {
                // The accounts of a deleted collection can no longer make requests.
                self.before
                    .user_collections()
                    .filter(|it| self.after.get(&it.id).is_some())
                    .collect()
            }
            _ => Vec::new(),
        }
    }

    /// Whether this name under `@request.auth` never means a field.
    fn is_built_in(self, name: Option<&String>) -> bool {
        self.after.compat == Compat::Standard && name.is_some_and(|name| name == "type")
    }

    /// The new names of the leading steps that are fields or relations; none if one is removed.
    fn new_names(self, start: &'a Collection, steps: &[Name]) -> Option<Vec<String>> {
        let (mut names, mut at) = (Vec::new(), Some(start));
        for step in steps {
            let Some(old) = at else { break };
            let relation = old.relation(&step.text);
            names.push(match relation {
                Some(back) if back.direction == Direction::Back => self.back_relation(old, back)?,
                None if old.column(&step.text).is_none() => break,
                _ => self.field(old, &step.text)?,
            });
            at = relation.and_then(|it| self.before.get(&it.target)).map(AsRef::as_ref);
        }
        Some(names)
    }

    /// The new name of a field. A field that was replaced by another of the same name counts as
    /// kept.
    fn field(self, old: &Collection, name: &str) -> Option<String> {
        let Some(field) = old.definition().and_then(|it| it.field(name)) else {
            return Some(name.to_owned());
        };
        let new = self.after.get(&old.id)?.definition()?;
        Some(new.field_by_id(&field.id).or_else(|| new.field(name))?.name.clone())
    }

    fn back_relation(self, old: &Collection, relation: &Relation) -> Option<String> {
        let source = self.before.get(&relation.target)?;
        let (true, [column]) = (source.is_managed(), relation.target_columns.as_slice()) else {
            return Some(relation.name.clone());
        };
        let column = self.field(source, column.as_str())?;
        let is_same = |it: &&Relation| {
            (it.direction, &it.target) == (Direction::Back, &source.id)
                && it.target_columns.iter().all(|name| *name == *column)
        };
        Some(self.after.get(&old.id)?.relations.iter().find(is_same)?.name.clone())
    }

    fn depth_after(self, old: &Collection, steps: &[&str]) -> usize {
        self.after.get(&old.id).map_or(0, |new| depth(self.after, new, steps))
    }
}

/// How many of the leading steps are fields or relations.
fn depth(catalog: &Catalog, start: &Collection, steps: &[&str]) -> usize {
    catalog.follow(start, steps.iter().copied()).len()
}
