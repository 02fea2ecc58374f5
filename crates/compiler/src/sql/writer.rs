//! Builds the text and the bind values of a statement.

use std::fmt::{Display, Write as _};

use postern_model::catalog::{Ident, Type};
use postern_model::definition::system;

use super::returning::Returning;
use super::{MAX_REPLY_BYTES, Sql};
use crate::plan::{Alias, Term};

/// Spare capacity for what is usually appended to a finished statement.
const USUAL_BYTES: usize = 512;
const USUAL_BINDS: usize = 4;

#[derive(Default)]
pub(super) struct SqlWriter {
    text: String,
    binds: Vec<Option<String>>,
    /// The terms that the enclosing selects group by, and their text. PostgreSQL matches an
    /// expression to a `GROUP BY` key only if its parameters have the same numbers.
    groups: Vec<(Term, String)>,
    /// Set if values are written as columns of `asker`, and not as parameters. It collects their
    /// types.
    value_types: Option<Vec<Type>>,
    /// The most that an embedded list may take, if it has to share the limit of a reply.
    list_bytes: Option<usize>,
    /// Set if a `RETURNING` list is to be filled in when the statement is finished.
    returning: Option<Returning>,
    space: SpaceValue,
}

/// Where a statement gets the id of the space from.
#[derive(Default, Clone, Copy)]
enum SpaceValue {
    #[default]
    Unused,
    /// The bind value with this index.
    Bound(usize),
    /// The written row, in an insert for many spaces.
    OfTarget,
}

impl SqlWriter {
    pub(super) fn with_capacity(bytes: usize, binds: usize) -> Self {
        Self {
            text: String::with_capacity(bytes),
            binds: Vec::with_capacity(binds),
            ..Self::default()
        }
    }

    /// A writer that appends to a finished statement.
    pub(super) fn after(sql: &Sql) -> Self {
        let mut writer =
            Self::with_capacity(sql.text.len() + USUAL_BYTES, sql.binds.len() + USUAL_BINDS);
        writer.push(&sql.text);
        writer.binds.extend_from_slice(&sql.binds);
        writer.space = sql.space.map_or(SpaceValue::Unused, SpaceValue::Bound);
        writer
    }

    pub(super) fn for_many_spaces() -> Self {
        Self { space: SpaceValue::OfTarget, ..Self::default() }
    }

    pub(super) fn with_value_columns() -> Self {
        Self { value_types: Some(Vec::new()), ..Self::default() }
    }

    pub(super) fn take_value_types(&mut self) -> Vec<Type> {
        self.value_types.take().unwrap_or_default()
    }

    pub(super) fn finish(mut self) -> Sql {
        if let Some(returning) = &self.returning {
            self.text.insert_str(returning.position, &returning.list());
        }
        let space = if let SpaceValue::Bound(index) = self.space { Some(index) } else { None };
        Sql { text: self.text, binds: self.binds, space }
    }

    /// Appends trusted SQL, from the gateway or the catalog.
    pub(super) fn push(&mut self, sql: &str) {
        self.text.push_str(sql);
    }

    pub(super) fn show(&mut self, sql: impl Display) {
        // Writing to a `String` cannot fail.
        let _ = write!(self.text, "{sql}");
    }

    pub(super) fn ident(&mut self, name: &Ident) {
        self.show(name.quoted());
    }

    pub(super) fn alias(&mut self, alias: Alias) {
        self.numbered("t", alias.number());
    }

    pub(super) fn column(&mut self, alias: Alias, name: &Ident) {
        self.alias(alias);
        self.push(".");
        self.ident(name);
        if let Some(returning) = &mut self.returning {
            returning.uses.push((alias, Some(name.clone())));
        }
    }

    /// Writes an alias that stands for its whole row.
    pub(super) fn row(&mut self, alias: Alias) {
        self.alias(alias);
        if let Some(returning) = &mut self.returning {
            returning.uses.push((alias, None));
        }
    }

    /// Leaves room for the columns of the written rows that the rest of the statement uses.
    pub(super) fn return_used_columns(&mut self) {
        self.returning = Some(Returning::at(self.text.len()));
    }

    /// Writes the name of the written rows, which are about to get `alias`.
    pub(super) fn written(&mut self, alias: Alias) {
        self.push("written");
        if let Some(returning) = &mut self.returning {
            returning.aliases.push(alias);
        }
    }

    fn numbered(&mut self, prefix: &str, number: usize) {
        self.text.extend([prefix, itoa::Buffer::new().format(number)]);
    }

    pub(super) fn bind(&mut self, value: Option<String>, ty: &Type) {
        self.binds.push(value);
        self.value_types.iter_mut().for_each(|types| types.push(ty.clone()));
        self.parameter(self.binds.len(), ty);
    }

    /// Writes the id of the space, which is one value however often the statement needs it.
    pub(super) fn space(&mut self) {
        match self.space {
            SpaceValue::Unused => {
                self.space = SpaceValue::Bound(self.binds.len());
                self.bind(None, &Type::TEXT);
            }
            SpaceValue::Bound(index) => self.parameter(index + 1, &Type::TEXT),
            SpaceValue::OfTarget => self.column(Alias::TARGET, &Ident::new(system::SPACE)),
        }
    }

    fn parameter(&mut self, number: usize, ty: &Type) {
        if self.value_types.is_some() {
            return self.numbered("asker.v", number);
        }
        self.numbered("$", number);
        self.text.extend(["::", ty.sql()]);
    }

    /// Binds a text array inside a subquery. That hides its length from PostgreSQL, which then has
    /// no reason to plan again for each array.
    pub(super) fn opaque_list(&mut self, literal: String) {
        self.between("(SELECT ", ")", |sql| sql.bind(Some(literal), &Type::TEXT.array()));
    }

    /// Ends a `CASE WHEN` whose condition must hold, or else the statement fails.
    pub(super) fn or_refuse(&mut self, code: &'static str, reason: &'static str) {
        self.text.extend([" THEN true ELSE postern.refuse('", code, "', '", reason, "') END"]);
    }

    /// Writes each item, with `separator` between them.
    pub(super) fn list<T>(
        &mut self,
        separator: &str,
        items: impl IntoIterator<Item = T>,
        mut write: impl FnMut(&mut Self, T),
    ) {
        for (index, item) in items.into_iter().enumerate() {
            if index > 0 {
                self.push(separator);
            }
            write(self, item);
        }
    }

    pub(super) fn between(&mut self, open: &str, close: &str, write: impl FnOnce(&mut Self)) {
        self.push(open);
        write(self);
        self.push(close);
    }

    /// Returns the text that `write` writes instead of appending it, so that the text can be
    /// repeated without repeating its binds.
    pub(super) fn capture(&mut self, write: impl FnOnce(&mut Self)) -> String {
        let start = self.text.len();
        write(self);
        self.text.split_off(start)
    }

    pub(super) fn list_bytes(&self) -> usize {
        self.list_bytes.unwrap_or(MAX_REPLY_BYTES)
    }

    /// Divides the current limit among the `count` lists of the row that `write` writes.
    pub(super) fn among_lists(&mut self, count: usize, write: impl FnOnce(&mut Self)) {
        let outer = self.list_bytes.replace(self.list_bytes() / count.max(1));
        write(self);
        self.list_bytes = outer;
    }

    /// Writes each of `terms` as the matching text from now on, until the returned mark is passed
    /// to `end_grouping`.
    pub(super) fn start_grouping(&mut self, terms: &[Term], texts: &[String]) -> usize {
        let outer = self.groups.len();
        self.groups.extend(terms.iter().cloned().zip(texts.iter().cloned()));
        outer
    }

    pub(super) fn end_grouping(&mut self, outer: usize) {
        self.groups.truncate(outer);
    }

    pub(super) fn grouped(&self, term: &Term) -> Option<String> {
        self.groups.iter().find(|(grouped, _)| grouped == term).map(|(_, text)| text.clone())
    }
}
