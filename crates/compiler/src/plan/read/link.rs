//! Finds the foreign keys that an embed's name stands for, as PostgREST does.

use postern_model::catalog::{Action, Collection, Direction, Ident, Relation};
use postern_query::Link;

use crate::plan::error::shorten;
use crate::plan::planner::Planner;
use crate::plan::{Choice, Error};

/// One relation, or two through a join table.
#[derive(Clone, Copy)]
pub(super) struct JoinPath<'a> {
    pub first: &'a Relation,
    pub onward: Option<&'a Relation>,
}

/// Which foreign keys to look at.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Keys {
    Declared,
    /// Also the foreign keys that views inherit from their tables.
    Inherited,
}

impl<'a> JoinPath<'a> {
    pub(super) fn last(self) -> &'a Relation {
        self.onward.unwrap_or(self.first)
    }

    pub(super) fn is_many(self) -> bool {
        self.first.many || self.onward.is_some()
    }
}

impl<'a> Planner<'a> {
    pub(super) fn join_path(
        &self,
        from: &'a Collection,
        link: &Link,
    ) -> Result<JoinPath<'a>, Error> {
        // Inherited keys are tried last, so that adding a view never makes an existing embed
        // ambiguous.
        let mut join_paths = self.join_paths(from, link, Keys::Declared)?;
        if join_paths.is_empty() {
            join_paths = self.join_paths(from, link, Keys::Inherited)?;
            let fewest = join_paths.iter().map(|join_path| self.views_on(*join_path)).min();
            join_paths.retain(|join_path| Some(self.views_on(*join_path)) == fewest);
            // A column that leads to several views of the same table leads to the view itself.
            let is_parent = |it: &JoinPath<'_>| {
                it.first.direction == Direction::Forward && it.first.target == from.id
            };
            if join_paths.iter().any(is_parent) {
                join_paths.retain(is_parent);
            }
        }
        if join_paths.is_empty() && link.hint.is_none() {
            // The column that another table's key refers to names the rows of that table.
            let back = self.relations(from, Keys::Declared).filter(|it| {
                it.direction == Direction::Back
                    && it.target != from.id
                    && is_column(&it.columns, &link.name)
            });
            join_paths.extend(back.map(|first| JoinPath { first, onward: None }));
        }
        let (from, to) = (from.name().to_owned(), shorten(&link.name));
        match join_paths.as_slice() {
            [join_path] => Ok(*join_path),
            [] => Err(Error::NoLink { from, to }),
            _ => {
                // The choices reveal tables and their keys, so only unlocked tables are listed.
                let admits = |relation| self.admit(self.target_of(relation)?, Action::List);
                join_paths.iter().try_for_each(|join_path| admits(join_path.last()))?;
                let open = join_paths.iter().filter(|join_path| admits(join_path.first).is_ok());
                let choices =
                    open.map(|join_path| self.choice(*join_path)).collect::<Result<_, _>>()?;
                Err(Error::AmbiguousLink { from, to, choices })
            }
        }
    }

    fn join_paths(
        &self,
        from: &'a Collection,
        link: &Link,
        keys: Keys,
    ) -> Result<Vec<JoinPath<'a>>, Error> {
        let mut join_paths = Vec::new();
        for first in self.relations(from, keys) {
            let target = self.target_of(first)?;
            if is_named(from, first, target, link) {
                join_paths.push(JoinPath { first, onward: None });
            }
            let onwards = self.relations(target, keys);
            for onward in onwards.filter(|onward| self.is_junction(first, target, onward)) {
                let is_hinted = link.hint.as_ref().is_none_or(|hint| hint == target.name());
                if is_hinted && is_called(self.target_of(onward)?, from, &link.name) {
                    join_paths.push(JoinPath { first, onward: Some(onward) });
                }
            }
        }
        Ok(join_paths)
    }

    fn relations(&self, of: &'a Collection, keys: Keys) -> impl Iterator<Item = &'a Relation> {
        let inherited = self.catalog.inherited(of).filter(|_| keys == Keys::Inherited);
        let inherited = inherited.into_iter().flat_map(|it| &it.relations);
        of.relations.iter().chain(inherited).filter(move |relation| self.may_follow(of, relation))
    }

    fn views_on(&self, join_path: JoinPath<'_>) -> usize {
        let is_view = |relation: &&Relation| {
            let target = self.target_of(relation).ok().and_then(|it| self.catalog.inherited(it));
            target.is_some_and(|it| it.is_view)
        };
        join_path.onward.into_iter().chain([join_path.first]).filter(is_view).count()
    }

    /// Whether `table` only pairs rows: both of its foreign keys lie within its own key.
    fn is_junction(&self, first: &Relation, table: &Collection, onward: &Relation) -> bool {
        let holds_both = |key: &Vec<Ident>| {
            first.target_columns.iter().chain(&onward.columns).all(|name| key.contains(name))
        };
        first.direction == Direction::Back
            && onward.direction == Direction::Forward
            && first.constraint != onward.constraint
            && (holds_both(&table.key)
                || (table.is_managed() && table.unique.iter().any(holds_both))
                || self.catalog.inherited(table).is_some_and(|it| it.keys.iter().any(holds_both)))
    }

    fn choice(&self, join_path: JoinPath<'_>) -> Result<Choice, Error> {
        let JoinPath { first, onward } = join_path;
        let cardinality = match (first.direction, first.many) {
            (Direction::Forward, true) => "many-to-many",
            _ if onward.is_some() => "many-to-many",
            (Direction::Forward, false) => "many-to-one",
            (Direction::Back, true) => "one-to-many",
            (Direction::Back, false) => "one-to-one",
        };
        let hint = if onward.is_some() {
            self.target_of(first)?.name()
        } else {
            first.constraint.as_str()
        };
        Ok(Choice {
            target: self.target_of(join_path.last())?.name().to_owned(),
            hint: hint.to_owned(),
            cardinality,
            columns: (first.columns.clone(), join_path.last().target_columns.clone()),
        })
    }
}

fn is_column(columns: &[Ident], name: &str) -> bool {
    matches!(columns, [only] if only == name)
}

fn is_called(target: &Collection, from: &Collection, name: &str) -> bool {
    if target.db == from.db { target.name() == name } else { target.qualified_name() == name }
}

fn is_named(from: &Collection, relation: &Relation, target: &Collection, link: &Link) -> bool {
    let is_forward = relation.direction == Direction::Forward;
    // In a self-reference, the table's name means the children and the key column means the parent.
    let is_own = from.id == target.id;
    let by_table = is_called(target, from, &link.name) && !(is_own && is_forward);
    match &link.hint {
        None => {
            by_table || relation.name == link.name || (relation.constraint == *link.name && !is_own)
        }
        Some(hint) => {
            by_table
                && (relation.constraint == **hint
                    || is_column(&relation.target_columns, hint)
                    || (is_column(&relation.columns, hint) && !is_own))
        }
    }
}
