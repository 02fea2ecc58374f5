//! Follows a path from a row, through relations, to a value.

use postern_model::catalog::{Action, Collection, Column, Direction, Ident, Reader, Relation};
use postern_query::{Modifier, Name, Path, Root, Suggestion};

use super::operand::{Provenance, Resolved, Stored};
use super::{ExprPlanner, Trust};
use crate::plan::error::shorten;
use crate::plan::row_ref::{RowKind, RowRef};
use crate::plan::tree::rows_of;
use crate::plan::{Cond, Error, Quantifier, Term};

/// The most relations in one path.
const MAX_HOPS: usize = 6;

/// The most related rows that a client's filter or sort key may mention.
const MAX_CLIENT_VARIABLES: usize = 64;

/// The part of a path that has been followed so far.
pub(super) struct WalkedPath {
    /// The path so far, which names the variable that it has reached.
    pub name: String,
    hops: usize,
}

impl WalkedPath {
    pub(super) fn new(root: impl Into<String>) -> Self {
        Self { name: root.into(), hops: 0 }
    }

    pub(super) fn step(&mut self, step: &Name) {
        if !self.name.is_empty() {
            self.name.push('.');
        }
        // The key "a.b" must not name the same variable as the key "b" inside "a".
        if step.text.contains(['.', '>', '"']) {
            self.name.push_str(&serde_json::Value::from(step.text.as_str()).to_string());
        } else {
            self.name.push_str(&step.text);
        }
    }
}

impl<'a> ExprPlanner<'_, 'a> {
    pub(super) fn path(&mut self, path: &'a Path) -> Result<Resolved, Error> {
        let is_client = self.trust == Trust::Client && !self.caller().is_superuser();
        if is_client && (path.root != Root::Row || path.modifier == Some(Modifier::Changed)) {
            return Err(Error::Forbidden);
        }
        let mut walked = WalkedPath::new("");
        let value = match (&path.root, path.modifier) {
            (Root::Row | Root::Body, Some(Modifier::Changed)) => return self.changed(path),
            (Root::Row | Root::Collection { .. }, Some(Modifier::IsSet)) => {
                return Err(Error::invalid_at(path.span, ":isset is for parts of @request"));
            }
            (_, Some(Modifier::Changed)) => {
                return Err(Error::invalid_at(path.span, ":changed is for fields of the row"));
            }
            (_, Some(Modifier::IsSet)) => {
                return Ok(Resolved::truth(Cond::Const(self.is_set(path))));
            }
            (Root::Row, _) => self.walk(self.row, &path.steps, &mut walked)?,
            (Root::Collection { name, alias }, _) => {
                walked.name = format!("@{}:{}", name.text, alias.as_deref().unwrap_or_default());
                let row_ref =
                    self.row_of(self.collection(name)?, &walked, true, |_, _| Ok(Cond::TRUE))?;
                self.walk(row_ref, &path.steps, &mut walked)?
            }
            _ => self.request(path, &mut walked)?,
        };
        match path.modifier {
            Some(modifier) => self.modify(value, modifier, &walked.name, path.span),
            None => Ok(value),
        }
    }

    fn collection(&self, name: &Name) -> Result<&'a Collection, Error> {
        let catalog = self.planner.catalog;
        catalog.find(&name.text).map(AsRef::as_ref).ok_or_else(|| Error::UnknownCollection {
            name: shorten(&name.text),
            suggestion: Suggestion::among(
                &name.text,
                catalog.collections().iter().map(|it| it.name()),
            ),
            span: name.span,
        })
    }

    fn walk(
        &mut self,
        row_ref: RowRef<'a>,
        steps: &[Name],
        walked: &mut WalkedPath,
    ) -> Result<Resolved, Error> {
        let Some((step, rest)) = steps.split_first() else {
            return Err(Error::invalid(format!("\"{}\" needs a field after it", walked.name)));
        };
        walked.step(step);
        let collection = row_ref.collection;
        let column = self.column(collection, &step.text);
        let stored = column
            .map(|it| Ok::<_, Error>(Stored::column(row_ref, it, self.term(row_ref, it)?)))
            .transpose()?;
        match (self.relation(collection, &step.text), stored) {
            (Some(relation), Some(key)) if is_only_key(relation, rest) => {
                self.item_of_key(key, walked).map(Resolved::Stored)
            }
            (Some(relation), Some(list)) if !rest.is_empty() && list.ty.item().is_some() => {
                let key = self.item_of_key(list, walked)?;
                self.follow(relation, vec![key.term], step, rest, walked)
            }
            (Some(relation), _) if !rest.is_empty() => {
                let readable = self.readable(row_ref, &relation.columns)?;
                let keys = row_ref
                    .terms(&relation.columns)
                    .into_iter()
                    .map(|key| key.guarded(readable.clone()));
                self.follow(relation, keys.collect(), step, rest, walked)
            }
            (_, Some(stored)) => {
                // Two lists in one JSON value are two variables.
                for key in rest {
                    walked.step(key);
                }
                inside_json(stored, step, rest)
            }
            (Some(_), None) => {
                let message =
                    format!("\"{0}\" is a relation: name a field, as in {0}.id", step.text);
                Err(Error::invalid_at(step.span, message))
            }
            (None, None) => Err(self.unknown(collection, step)),
        }
    }

    fn term(&mut self, row_ref: RowRef<'a>, column: &'a Column) -> Result<Term, Error> {
        match self.trust {
            Trust::Rule => Ok(row_ref.term(column)),
            Trust::Client => self.planner.masked(row_ref, column),
        }
    }

    fn readable(&mut self, row_ref: RowRef<'a>, names: &[Ident]) -> Result<Cond, Error> {
        match self.trust {
            Trust::Rule => Ok(Cond::TRUE),
            Trust::Client => self.planner.are_readable(row_ref, names),
        }
    }

    /// One key of a multiple relation, or a single relation's own.
    pub(super) fn item_of_key(
        &mut self,
        key: Stored,
        walked: &WalkedPath,
    ) -> Result<Stored, Error> {
        if key.ty.item().is_none() {
            return Ok(key);
        }
        Ok(Stored { blank: false, ..self.item_of(key, Some(&walked.name))? })
    }

    /// Follows the rest of the path from the rows that `keys` reach through the relation.
    pub(super) fn follow(
        &mut self,
        relation: &'a Relation,
        keys: Vec<Term>,
        step: &Name,
        rest: &[Name],
        walked: &mut WalkedPath,
    ) -> Result<Resolved, Error> {
        walked.hops += 1;
        if walked.hops > MAX_HOPS {
            let message = format!("a path may follow at most {MAX_HOPS} relations");
            return Err(Error::invalid_at(step.span, message));
        }
        let target = self.planner.target_of(relation)?;
        if self.trust == Trust::Client && self.planner.admit(target, Action::List).is_err() {
            let message = format!("\"{}\" leads to a collection that is locked", step.text);
            return Err(Error::invalid_at(step.span, message));
        }
        // The mark keeps this variable apart from the item of a multiple relation, whose name is
        // the bare path.
        walked.name.push('>');
        let many = relation.many && relation.direction == Direction::Back;
        let link = |expr_planner: &mut Self, row: RowRef<'a>| {
            let readable = expr_planner.readable(row, &relation.target_columns)?;
            Ok(Cond::all([row.is_reached(relation, Quantifier::One, keys), readable]))
        };
        let row_ref = self.row_of(target, walked, many, link)?;
        self.walk(row_ref, rest, walked)
    }

    /// The variable for a row of `collection`. In a client's filter, a row that the caller may not
    /// list counts as missing.
    fn row_of(
        &mut self,
        collection: &'a Collection,
        walked: &WalkedPath,
        many: bool,
        link: impl FnOnce(&mut Self, RowRef<'a>) -> Result<Cond, Error>,
    ) -> Result<RowRef<'a>, Error> {
        if let Some(alias) = self.variables.find(Some(&walked.name), self.any) {
            return Ok(RowRef { collection, kind: RowKind::Joined(alias) });
        }
        if self.trust == Trust::Client && self.variables.len() >= MAX_CLIENT_VARIABLES {
            return Err(Error::TooComplex {
                what: "relations in a filter",
                limit: MAX_CLIENT_VARIABLES,
            });
        }
        let alias = self.planner.alias_for(collection)?;
        let row = RowRef::stored(collection, alias);
        let mut join = rows_of(collection, alias, link(self, row)?);
        if self.trust == Trust::Client {
            join.narrow(self.planner.rule(row, Action::List, None)?);
        }
        self.variables.add_row(&walked.name, self.any, many, join, collection);
        Ok(RowRef { collection, kind: RowKind::Joined(alias) })
    }

    pub(super) fn column(&self, collection: &'a Collection, name: &str) -> Option<&'a Column> {
        match self.trust {
            Trust::Rule => collection.column(name).filter(|it| it.access(Reader::Rule).exists()),
            Trust::Client => self.planner.find_column(collection, name),
        }
    }

    fn relation(&self, collection: &'a Collection, name: &str) -> Option<&'a Relation> {
        collection.relation(name).filter(|relation| self.may_follow(collection, relation))
    }

    fn may_follow(&self, collection: &Collection, relation: &Relation) -> bool {
        self.trust == Trust::Rule || self.planner.may_follow(collection, relation)
    }

    pub(super) fn unknown(&self, collection: &'a Collection, step: &Name) -> Error {
        let columns = collection.columns.iter().map(|column| column.name.as_str());
        let columns = columns.filter(|name| self.column(collection, name).is_some());
        // Suggesting a back-relation could reveal a collection that is closed to the client.
        let relations = collection.relations.iter().filter(|_| self.trust == Trust::Rule);
        let known = columns.chain(relations.map(|relation| relation.name.as_str()));
        Error::unknown_field(collection, &step.text, step.span, known)
    }
}

/// Whether `rest` names just the key that the relation already holds, as in `author.id`.
pub(in crate::plan) fn is_only_key(relation: &Relation, rest: &[Name]) -> bool {
    match (relation.direction, relation.target_columns.as_slice(), rest) {
        (Direction::Forward, [key], [step]) => *key == *step.text,
        _ => false,
    }
}

/// The value itself, or what `rest` names inside its JSON.
fn inside_json(stored: Stored, step: &Name, rest: &[Name]) -> Result<Resolved, Error> {
    let Some(next) = rest.first() else { return Ok(Resolved::Stored(stored)) };
    if !stored.ty.is_json() && !stored.ty.is_composite() {
        let message = format!("\"{}\" is neither a relation nor JSON", step.text);
        return Err(Error::invalid_at(next.span, message));
    }
    let inner = stored.typed().at(rest.iter().map(|step| step.text.clone()), false);
    Ok(Resolved::Stored(Stored::derived(inner.term, inner.ty, Provenance::Other)))
}
