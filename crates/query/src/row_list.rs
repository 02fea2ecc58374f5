//! The rows of an insert.

use std::borrow::Cow;

use postern_text::input::json::Document;
use serde_json::Value;

use super::Row;

/// A list of rows in little memory. A parsed row takes some twenty times the memory of its text, so
/// only the first rows stay parsed. The others are stored as text, and parsed as they are read.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct RowList {
    parsed: Vec<Row>,
    /// The values in all parsed rows but the first.
    parsed_values: usize,
    /// The rows after the parsed ones.
    packed: Vec<PackedRow>,
    packed_bytes: usize,
}

#[derive(Debug, Clone, PartialEq, Eq)]
struct PackedRow {
    json: Box<str>,
    documents: Box<[(String, Document)]>,
}

/// A row has a value that is nested too deeply to be read back.
#[derive(Debug, thiserror::Error)]
#[error("a row cannot be read: {0}")]
pub struct BadRow(#[from] serde_json::Error);

impl RowList {
    /// How many values, at any depth, stay parsed besides those of the first row.
    pub const MAX_PARSED_VALUES: usize = 10_000;

    pub fn len(&self) -> usize {
        self.parsed.len() + self.packed.len()
    }

    pub fn is_empty(&self) -> bool {
        self.parsed.is_empty()
    }

    pub fn first(&self) -> Option<&Row> {
        self.parsed.first()
    }

    /// The memory of the rows that are stored as text.
    pub fn packed_bytes(&self) -> usize {
        self.packed_bytes
    }

    pub fn push(&mut self, row: Row) -> Result<(), BadRow> {
        if !self.parsed.is_empty() && self.packed.is_empty() {
            let values = row.values.values().chain(row.body.iter().flat_map(|it| it.values()));
            self.parsed_values += 1 + row.defaults.len() + values.map(count).sum::<usize>();
        }
        if self.parsed_values <= Self::MAX_PARSED_VALUES {
            self.parsed.push(row);
        } else {
            let packed = PackedRow::new(row)?;
            self.packed_bytes += size_of::<PackedRow>() + packed.json.len();
            self.packed.push(packed);
        }
        Ok(())
    }

    /// The rows from the index `start` on.
    pub fn iter_from(&self, start: usize) -> impl Iterator<Item = Result<Cow<'_, Row>, BadRow>> {
        let parsed = self.parsed.iter().skip(start).map(|row| Ok(Cow::Borrowed(row)));
        let packed = self.packed.iter().skip(start.saturating_sub(self.parsed.len()));
        parsed.chain(packed.map(|row| row.unpack().map(Cow::Owned)))
    }

    /// Takes the rows out, freeing each as it goes.
    pub fn into_rows(self) -> impl Iterator<Item = Result<Row, BadRow>> {
        self.parsed.into_iter().map(Ok).chain(self.packed.into_iter().map(|row| row.unpack()))
    }

    /// Changes the row at `index`, if there is one.
    pub fn edit(&mut self, index: usize, change: impl FnOnce(&mut Row)) -> Result<(), BadRow> {
        if let Some(row) = self.parsed.get_mut(index) {
            change(row);
        } else if let Some(packed) = self.packed.get_mut(index - self.parsed.len()) {
            let mut row = packed.unpack()?;
            change(&mut row);
            *packed = PackedRow::new(row)?;
        }
        Ok(())
    }
}

impl From<Row> for RowList {
    fn from(row: Row) -> Self {
        Self { parsed: vec![row], ..Self::default() }
    }
}

impl PackedRow {
    fn new(row: Row) -> Result<Self, BadRow> {
        let Row { values, documents, defaults, initial, body, on_merge } = row;
        let json = serde_json::to_string(&(values, defaults, initial, body, on_merge))?;
        // Copied, because shrinking in place would keep the larger allocation.
        Ok(Self { json: json.as_str().into(), documents: documents.into() })
    }

    fn unpack(&self) -> Result<Row, BadRow> {
        let (values, defaults, initial, body, on_merge) = serde_json::from_str(&self.json)?;
        Ok(Row { values, documents: self.documents.to_vec(), defaults, initial, body, on_merge })
    }
}

fn count(value: &Value) -> usize {
    1 + match value {
        Value::Array(items) => items.iter().map(count).sum(),
        Value::Object(members) => members.values().map(count).sum(),
        _ => 0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Object;

    fn row(number: usize) -> Row {
        let text =
            format!(r#"{{"z": {number}, "a": [1.50, 123456789012345678901234567890, "\n"]}}"#);
        Row {
            values: serde_json::from_str(&text).unwrap(),
            documents: vec![("doc".into(), Document::parse("[1]").unwrap())],
            defaults: vec!["b".into()],
            initial: vec!["z".into()],
            body: number.is_multiple_of(2).then(Object::new),
            on_merge: number.is_multiple_of(3).then(Box::default),
        }
    }

    #[test]
    fn rows_come_back_as_they_went_in() {
        let mut rows = RowList::default();
        (0..2000).for_each(|number| rows.push(row(number)).unwrap());
        assert!(rows.packed_bytes() > 0);
        for start in [0, 7, 1990] {
            let read = rows.iter_from(start).map(|row| row.unwrap().into_owned());
            assert!(read.eq((start..2000).map(row)));
        }
        rows.edit(1999, |last| *last = row(0)).unwrap();
        assert!(rows.into_rows().map(Result::unwrap).eq((0..1999).chain([0]).map(row)));
    }
}
