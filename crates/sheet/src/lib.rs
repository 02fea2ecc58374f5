//! CSV and JSON files as people save them, read as the values of a collection's fields.
//!
//! A file is read twice, in constant space. [`Sheet::survey`] looks at every value, so that an
//! ambiguous one (03/04/2025) is resolved by the others, or refused, before [`Sheet::write_rows`]
//! converts any. Nothing here does I/O beyond the reader and the writer that it is given.
//!
//! | Stage | Modules |
//! |---|---|
//! | Decode the bytes, and find the rows | `encoding`, `layout`, `wrapper` |
//! | Read the rows | `csv` and `table`, or `scanner` and `json` |
//! | Profile each column | `profile`, `evidence`, `number`, `date`, `boolean`, `unit`, `codes` |
//! | Choose fields and notations | `column`, `names`, `conventions`, `notes` |
//! | Convert the cells | `value` |
//!
//! Start with [`Sheet::survey`], which chains the stages. [`mod@write`] goes the other way, from
//! values to CSV.

mod boolean;
mod codes;
mod column;
mod conventions;
mod csv;
mod date;
mod encoding;
mod error;
mod evidence;
mod formula;
mod json;
mod layout;
mod names;
mod notes;
mod number;
mod options;
mod profile;
mod row;
mod scanner;
mod table;
#[cfg(test)]
mod tests;
mod unit;
mod value;
mod wrapper;
pub mod write;

use std::io::{Read, Seek, Write};

use postern_model::definition::Field;
use serde_json::{Value, json};

use self::column::Column;
use self::encoding::Charset;
use self::json::Objects;
use self::layout::Layout;
pub use self::options::{CsvOptions, Format, Options, Type};
use self::profile::{Profile, Profiler};
use self::row::{Row, RowReader};
use self::table::Table;
use self::wrapper::FirstObject;
pub use self::{date::Order, error::Error, number::Mark};

/// A file that has been surveyed.
pub struct Sheet<F> {
    input: InputFile<F>,
    columns: Vec<Column>,
    /// How many columns the file has, imported or not.
    width: usize,
    rows: u64,
    notes: Vec<String>,
}

struct InputFile<F> {
    file: F,
    charset: Charset,
    shape: Shape,
}

/// Where in a file the rows are.
enum Shape {
    Table(Layout),
    /// JSON objects, with the key that they are under if they are wrapped.
    Objects(Option<String>),
}

impl<F: Read + Seek> Sheet<F> {
    /// Reads the whole file, and maps its columns to an existing collection's `fields`, or to new
    /// fields if `fields` is `None`.
    pub fn survey(
        file: F,
        format: &Format,
        options: &Options,
        fields: Option<&[Field]>,
    ) -> Result<Self, Error> {
        let mut notes = Vec::new();
        let mut input = InputFile::open(file, format, options, fields, &mut notes)?;
        let trusts_points = !matches!(input.shape, Shape::Table(it) if it.separator != ',');
        let mut profiler = Profiler { trusts_points, scratch: String::new() };
        let (mut reader, mut row) = (input.rows()?, Row::default());
        let (mut by_column, mut rows) = (vec![Profile::default(); reader.names().len()], 0);
        while reader.next(&mut row)? {
            by_column.resize_with(reader.names().len(), Profile::default);
            for (profile, cell) in by_column.iter_mut().zip(row.cells()) {
                profile.add(row.line, cell, &mut profiler);
            }
            rows += 1;
        }
        let width = by_column.len();
        notes.extend(reader.notes());
        let mut columns = column::assign(reader.names(), by_column, options, fields, &mut notes)?;
        drop(reader);
        if columns.is_empty() {
            return Err(Error::File("there is no column to import".to_owned()));
        }
        notes.splice(..0, notes::encoding(input.charset, &columns));
        notes.extend(conventions::resolve(&mut columns, options)?);
        for column in &columns {
            notes.extend(notes::unit(column)?);
            notes.extend(notes::type_note(column, rows, fields.is_none()));
        }
        Ok(Self { input, columns, width, rows, notes })
    }

    /// The fields that its columns fill, in the order of a row's values.
    pub fn fields(&self) -> impl Iterator<Item = &Field> {
        self.columns.iter().map(|column| &column.field)
    }

    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// A note for each way in which the imported values differ from the file's.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Writes each row as a JSON array on a line.
    pub fn write_rows(&mut self, out: &mut impl Write) -> Result<(), Error> {
        let (mut reader, mut row) = (self.input.rows()?, Row::default());
        let (mut line, mut scratch, mut rows) = (Vec::new(), String::new(), 0);
        while reader.next(&mut row)? {
            line.clear();
            for column in &self.columns {
                line.push(if line.is_empty() { b'[' } else { b',' });
                let written = column.write(row.cell(column.position), &mut line, &mut scratch);
                written.map_err(|problem| column.error(row.line, problem))?;
            }
            line.extend_from_slice(b"]\n");
            out.write_all(&line)?;
            rows += 1;
        }
        if (rows, reader.names().len()) != (self.rows, self.width) {
            return Err(Error::File("the file changed while it was being read".to_owned()));
        }
        Ok(())
    }

    /// Writes the body of the gateway's import, which with `is_new` creates the collection. An error
    /// leaves out the closing line, and the gateway then keeps nothing.
    pub fn write_import(&mut self, is_new: bool, out: &mut impl Write) -> Result<(), Error> {
        let names: Value = self.fields().map(|field| field.name.as_str()).collect();
        let create = is_new.then(|| json!({"fields": self.fields().collect::<Vec<_>>()}));
        writeln!(out, "{}", json!({"fields": names, "create": create}))?;
        self.write_rows(out)?;
        writeln!(out, "{}", json!({"rows": self.rows}))?;
        Ok(out.flush()?)
    }

    /// Turns the gateway's complaint about a row, counted from 1, and optionally a field, into an
    /// error that names the file's line and column.
    pub fn locate_error(&mut self, row_number: u64, field: Option<&str>, problem: &str) -> Error {
        let line = match self.input.line_of(row_number) {
            Ok(line) => line,
            Err(error) => return error,
        };
        match (self.columns.iter().find(|it| Some(it.field.name.as_str()) == field), field) {
            (Some(column), _) => column.error(line, problem.to_owned()),
            (None, Some(field)) => Error::line(line, format!("no column fills {field}. {problem}")),
            (None, None) => Error::line(line, problem),
        }
    }
}

impl<F: Read + Seek> InputFile<F> {
    fn open(
        mut file: F,
        format: &Format,
        options: &Options,
        fields: Option<&[Field]>,
        notes: &mut Vec<String>,
    ) -> Result<Self, Error> {
        let charset = Charset::of(&mut file, options.encoding)?;
        let text = charset.decode(&mut file)?;
        let shape = match (format, options.records.as_deref()) {
            (Format::Csv(given), None) => Shape::Table(Layout::detect(text, given)?),
            (Format::Csv(_), Some(_)) => {
                return Err(Error::File("--records is for JSON files".to_owned()));
            }
            (Format::Json, given) => {
                let first_object = FirstObject::read(text)?;
                let key =
                    given.or_else(|| first_object.as_ref()?.records(fields.unwrap_or_default()));
                notes.extend(first_object.as_ref().and_then(|first_object| first_object.note(key)));
                Shape::Objects(key.map(str::to_owned))
            }
        };
        Ok(Self { file, charset, shape })
    }

    /// Reads the rows from the start of the file.
    fn rows(&mut self) -> Result<Box<dyn RowReader + '_>, Error> {
        let text = self.charset.decode(&mut self.file)?;
        Ok(match &self.shape {
            Shape::Table(layout) => Box::new(Table::open(text, *layout)?),
            Shape::Objects(key) => Box::new(Objects::new(text, key.clone())),
        })
    }

    fn line_of(&mut self, row_number: u64) -> Result<u64, Error> {
        let (mut reader, mut row, mut read) = (self.rows()?, Row::default(), 0);
        while read < row_number && reader.next(&mut row)? {
            read += 1;
        }
        Ok(row.line)
    }
}
