//! Reads the rows of a CSV body, one at a time.

use csv::{Position, Reader, StringRecord};
use postern_model::catalog::{Collection, Column};
use postern_query::Row;
use postern_sheet::write::unguard;
use postern_text::input;
use serde_json::Value;

use super::csv::NULL;
use super::error::Error;
use crate::ingest::cost::{self, RowsCost};

/// PostgreSQL's limit on the columns of a table.
const MAX_COLUMNS: usize = 1600;

/// A body whose header line has been read.
pub(super) struct CsvBody<'a> {
    body: &'a [u8],
    collection: Option<&'a Collection>,
    pub names: Vec<String>,
}

/// A field of a body.
#[derive(Clone, Copy)]
struct Cell<'a> {
    text: &'a str,
    is_quoted: bool,
}

impl<'a> CsvBody<'a> {
    /// CSV is untyped, so its values take the column types of `collection`.
    pub(super) fn new(body: &'a [u8], collection: Option<&'a Collection>) -> Result<Self, Error> {
        let mut reader = Reader::from_reader(body);
        let header = reader.headers()?;
        if header.len() > MAX_COLUMNS {
            return Err(Error::Body(format!("The header has more than {MAX_COLUMNS} columns")));
        }
        let names = header.iter().map(|name| unguard(name).unwrap_or(name).to_owned()).collect();
        Ok(Self { body, collection, names })
    }

    pub(super) fn cost(&self) -> Result<RowsCost, Error> {
        let mut rows = RowsCost::default();
        self.each_record(|record| {
            let texts = self.names.iter().zip(record);
            let trees = texts.map(|(name, text)| cost::text(self.collection, name, text)).sum();
            rows.add(record.len(), trees);
            Ok(())
        })?;
        Ok(rows)
    }

    /// Calls `visit` with each row after the header line, until it fails.
    pub(super) fn each_row(
        &self,
        mut visit: impl FnMut(Row) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut spells_null = false;
        self.each_record(|record| {
            spells_null |= cells(self.body, record).any(|cell| cell.is_bare(NULL));
            Ok(())
        })?;
        let columns: Vec<_> = self.names.iter().map(|name| self.collection?.column(name)).collect();
        self.each_record(|record| {
            let mut row = Row::default();
            for ((name, column), cell) in
                self.names.iter().zip(&columns).zip(cells(self.body, record))
            {
                row.set(name.clone(), cell.value(*column, spells_null)?);
            }
            visit(row)
        })
    }

    /// The names with the texts of the first row, as the arguments of a function. An unquoted
    /// `NULL` leaves its argument out.
    pub(super) fn first_row(self) -> Result<Vec<(String, String)>, Error> {
        let (mut reader, mut record) = (Reader::from_reader(self.body), StringRecord::new());
        reader.headers()?;
        reader.read_record(&mut record)?;
        let pairs = self.names.into_iter().zip(cells(self.body, &record));
        let given = pairs.filter(|(_, cell)| !cell.is_bare(NULL));
        Ok(given.map(|(name, cell)| (name, cell.text.to_owned())).collect())
    }

    fn each_record(
        &self,
        mut visit: impl FnMut(&StringRecord) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (mut reader, mut record) = (Reader::from_reader(self.body), StringRecord::new());
        // Read apart, or the first record would be given the header's position.
        reader.headers()?;
        while reader.read_record(&mut record)? {
            visit(&record)?;
        }
        Ok(())
    }
}

impl From<csv::Error> for Error {
    fn from(error: csv::Error) -> Self {
        Self::Body(error.to_string())
    }
}

/// The `csv` crate does not say which fields were quoted, so each is looked up again in the body.
fn cells<'a>(body: &'a [u8], record: &'a StringRecord) -> impl Iterator<Item = Cell<'a>> {
    let start = record.position().map(Position::byte).and_then(|it| usize::try_from(it).ok());
    let mut rest = start.and_then(|start| body.get(start..)).unwrap_or_default();
    while let [b'\r' | b'\n', after @ ..] = rest {
        rest = after;
    }
    record.iter().map(move |text| {
        let is_quoted = rest.starts_with(b"\"");
        let quotes = if is_quoted { 2 + text.matches('"').count() } else { 0 };
        rest = rest.get(text.len() + quotes + 1..).unwrap_or_default();
        Cell { text, is_quoted }
    })
}

impl Cell<'_> {
    fn is_bare(self, word: &str) -> bool {
        !self.is_quoted && self.text == word
    }

    /// Converts the cell to JSON. If the body `spells_null` as the word `NULL` anywhere, as
    /// PostgREST's clients do, an empty field in a text column is an empty string. In any other
    /// body it is null, as in a reply, unless the text column is not nullable.
    fn value(self, column: Option<&Column>, spells_null: bool) -> Result<Value, Error> {
        let means_text = column.is_none_or(|it| it.ty.is_text() && (spells_null || !it.nullable));
        if self.is_bare(NULL) || (self.is_bare("") && !means_text) {
            return Ok(Value::Null);
        }
        let text = unguard(self.text).filter(|_| self.is_quoted).unwrap_or(self.text);
        let Some(Column { name, ty, .. }) = column else { return Ok(text.into()) };
        let opening = if ty.item().is_some() { '[' } else { '{' };
        if !(ty.is_json() || (ty.is_structured() && text.starts_with(opening))) {
            return Ok(text.into());
        }
        match input::json::parse(text.as_bytes()) {
            Ok(json) => Ok(json),
            Err(error) if text.starts_with(['{', '[', '"']) => {
                Err(Error::Body(format!("A value of {} is not JSON: {error}", name.quoted())))
            }
            // A plain word in a JSON column is a string.
            Err(_) => Ok(text.into()),
        }
    }
}
