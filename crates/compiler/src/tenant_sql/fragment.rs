//! Pieces of PostgreSQL text, made only of fixed templates, quoted names and escaped literals.

use std::collections::BTreeSet;
use std::sync::Arc;

use postern_model::catalog::Ident;

use super::Error;

/// What reading one stored value adds to a weight.
const STORED_VALUE_WEIGHT: usize = 256;
const MAX_WEIGHT: usize = 256 * 1024;

/// Stands on both sides of a parameter's index. No name or literal can hold it.
pub(super) const PARAMETER_MARK: char = '\0';
/// Stands in the place of an index, for the id of the space.
pub(super) const SPACE_PARAMETER: &str = "space";

#[derive(Clone, Debug, Default)]
pub(super) struct Fragment {
    text: String,
    /// The size after PostgreSQL has inlined the columns of each subquery. Thirty nested `SELECT x
    /// || x AS x` are short to write, but exhaust memory when planned or run.
    weight: usize,
    /// The restricted fields that the fragment is computed from, as `collection.field`. Every
    /// fragment passes them on, so no function or operator can lose one.
    withheld: BTreeSet<Arc<str>>,
}

impl Fragment {
    /// Fills `$1` to `$9` with `parts`. An `@` marks a function of PostgreSQL's own, and becomes
    /// its schema.
    pub(super) fn fill(template: &'static str, parts: &[&Self]) -> Self {
        let mut sql = Self::default();
        let mut rest = template;
        while let Some(at) = rest.find(['$', '@']) {
            sql.push_text(&rest[..at]);
            let marked = &rest[at..];
            let part = marked.get(1..2).and_then(|digit| digit.parse::<usize>().ok());
            if let Some(part) = part.and_then(|number| parts.get(number.checked_sub(1)?)) {
                sql.push(part);
                rest = &marked[2..];
            } else {
                sql.push_text(if marked.starts_with('@') { "pg_catalog." } else { "$" });
                rest = &marked[1..];
            }
        }
        sql.push_text(rest);
        sql
    }

    pub(super) fn fixed(template: &'static str) -> Self {
        Self::fill(template, &[])
    }

    /// Puts this piece in a template, as its `$1`.
    pub(super) fn within(&self, template: &'static str) -> Self {
        Self::fill(template, &[self])
    }

    pub(super) fn join(parts: impl IntoIterator<Item = Self>, separator: &'static str) -> Self {
        let mut sql = Self::default();
        for (position, part) in parts.into_iter().enumerate() {
            if position > 0 {
                sql.push_text(separator);
            }
            sql.push(&part);
        }
        sql
    }

    /// The list inside its template, or nothing at all for an empty list.
    pub(super) fn clause(template: &'static str, parts: impl IntoIterator<Item = Self>) -> Self {
        let list = Self::join(parts, ", ");
        if list.text.is_empty() { list } else { list.within(template) }
    }

    pub(super) fn name(name: &str) -> Self {
        Self::raw(Ident::new(name).quoted().to_string())
    }

    /// A name of our own making, such as `t1`.
    pub(super) fn numbered(prefix: &'static str, number: usize) -> Self {
        Self::raw(format!("{prefix}{number}"))
    }

    /// A string literal that reads the same whatever `standard_conforming_strings` says.
    pub(super) fn text(text: &str) -> Self {
        let quoted = text.replace('\'', "''");
        Self::raw(if quoted.contains('\\') {
            format!("E'{}'", quoted.replace('\\', "\\\\"))
        } else {
            format!("'{quoted}'")
        })
    }

    pub(super) fn integer(number: i64) -> Self {
        Self::raw(number.to_string())
    }

    /// The place of a bound value of `bytes`. A long one weighs as a stored value does.
    pub(super) fn parameter(index: usize, bytes: usize) -> Self {
        let mut sql = Self::raw(format!("{PARAMETER_MARK}{index}{PARAMETER_MARK}"));
        sql.weight += bytes.min(STORED_VALUE_WEIGHT);
        sql
    }

    /// The place of the id of the space.
    pub(super) fn space() -> Self {
        Self::raw(format!("{PARAMETER_MARK}{SPACE_PARAMETER}{PARAMETER_MARK}"))
    }

    /// Marks this as the name of a column that holds a stored value.
    pub(super) fn stored(mut self) -> Self {
        self.weight = self.weight.saturating_add(STORED_VALUE_WEIGHT);
        self
    }

    /// Marks this as the name of a field that not everyone may see.
    pub(super) fn withholding(mut self, field: &str) -> Self {
        self.withheld.insert(field.into());
        self
    }

    pub(super) fn withheld(&self) -> &BTreeSet<Arc<str>> {
        &self.withheld
    }

    /// Marks this as something whose outcome depends on `other`.
    pub(super) fn depending_on(mut self, other: &Self) -> Self {
        self.withheld.extend(other.withheld.iter().cloned());
        self
    }

    /// Marks this as a fragment that reveals none of the fields that it reads.
    pub(super) fn unread(mut self) -> Self {
        self.withheld.clear();
        self
    }

    /// Marks this as the name of a column that `definition` computes.
    pub(super) fn standing_for(self, definition: &Self) -> Self {
        self.weighing(definition).depending_on(definition)
    }

    /// Marks this as a name in whose place PostgreSQL puts `definition`.
    pub(super) fn weighing(mut self, definition: &Self) -> Self {
        self.weight = self.weight.saturating_add(definition.weight);
        self
    }

    /// Marks this as a value up to `factor` times as large as what it is made of.
    pub(super) fn grown(mut self, factor: usize) -> Self {
        self.weight = self.weight.saturating_mul(factor.max(1));
        self
    }

    pub(super) fn check_weight(&self) -> Result<(), Error> {
        if self.weight > MAX_WEIGHT {
            return Err(Error::TooComplex("it repeats or enlarges values too many times"));
        }
        Ok(())
    }

    pub(super) fn push(&mut self, part: &Self) {
        // Past the limit the piece is sure to be refused, so its text need not grow.
        if self.weight <= MAX_WEIGHT {
            self.text.push_str(&part.text);
            self.withheld.extend(part.withheld.iter().cloned());
        }
        self.weight = self.weight.saturating_add(part.weight);
    }

    pub(super) fn finish(self) -> Result<String, Error> {
        self.check_weight()?;
        Ok(self.text)
    }

    fn push_text(&mut self, text: &str) {
        self.text.push_str(text);
        self.weight = self.weight.saturating_add(text.len());
    }

    fn raw(text: String) -> Self {
        Self { weight: text.len(), text, withheld: BTreeSet::new() }
    }
}

impl PartialEq for Fragment {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}
