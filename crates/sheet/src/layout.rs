//! Finds the table in a CSV file: its separator, and the line with the names of its columns.

use std::cmp::Reverse;
use std::io::{BufRead, Read};

use postern_text::password_hash;

use super::csv::Csv;
use super::date::DateParts;
use super::error::quoted;
use super::number::{self, Mark};
use super::row::Row;
use super::{CsvOptions, Error};

const SAMPLE_BYTES: u64 = 256 << 10;
const SAMPLE_ROWS: usize = 100;
const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];
/// A title, or a label and its value.
const MAX_TITLE_CELLS: usize = 2;

#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub separator: char,
    pub header_line: u64,
    pub first_line: Option<u64>,
    pub last_line: Option<u64>,
    /// Whether lines above the header were skipped without the user asking for that.
    pub has_title: bool,
}

/// The start of a file.
struct Sample {
    text: Vec<u8>,
    first_line: u64,
    last_line: Option<u64>,
}

impl Layout {
    pub(crate) fn detect(input: impl BufRead, given: &CsvOptions) -> Result<Self, Error> {
        let mut text = Vec::new();
        input.take(SAMPLE_BYTES).read_to_end(&mut text)?;
        let declared = declared_separator(&text);
        let first_line = given.header_line.unwrap_or(1 + u64::from(declared.is_some()));
        let sample = Sample { text, first_line, last_line: given.last_line };
        let separator = given.separator.or(declared).map_or_else(|| sample.separator(), Ok)?;
        let rows = sample.rows(separator);
        let (header_line, has_title) = match given.header_line {
            Some(line) => (line, false),
            None => header(&rows)?.unwrap_or((first_line, false)),
        };
        let CsvOptions { first_line, last_line, .. } = *given;
        if first_line.is_none() {
            refuse_units(&rows[rows.partition_point(|row| row.line <= header_line)..])?;
        }
        Ok(Self { separator, header_line, first_line, last_line, has_title })
    }
}

impl Sample {
    /// The sample's rows, up to the first error. That error is reported when the whole file is
    /// read.
    fn rows(&self, separator: char) -> Vec<Row> {
        let (mut csv, mut row) = (Csv::new(self.text.as_slice(), separator), Row::default());
        if csv.skip_to(self.first_line).is_err() {
            return Vec::new();
        }
        let next = || csv.next(&mut row, self.last_line).ok()?.then(|| row.clone());
        std::iter::from_fn(next).take(SAMPLE_ROWS).collect()
    }

    /// The separator that cuts the most rows into the same number of cells.
    fn separator(&self) -> Result<char, Error> {
        let mut scores = SEPARATORS.map(|separator| {
            let rows = self.rows(separator);
            let width = typical(&rows, Row::width);
            (rows.iter().filter(|row| width > 1 && row.width() == width).count(), separator)
        });
        scores.sort_by_key(|(score, _)| Reverse(*score));
        match scores {
            [(best, one), (next, other), ..] if best > 0 && best == next => Err(Error::line(
                self.first_line,
                format!(
                    "{one:?} or {other:?} could separate the columns: say which with --separator"
                ),
            )),
            [(_, separator), ..] => Ok(separator),
        }
    }
}

/// Excel's `sep=;` on the first line.
fn declared_separator(text: &[u8]) -> Option<char> {
    match text.strip_prefix(b"sep=")? {
        [separator, b'\r' | b'\n', ..] if separator.is_ascii() => Some(char::from(*separator)),
        _ => None,
    }
}

/// The median over the later half of the rows, which are past any title.
fn typical(rows: &[Row], measure: fn(&Row) -> usize) -> usize {
    let mut values: Vec<_> = rows[rows.len() / 2..].iter().map(measure).collect();
    values.sort_unstable();
    values.get(values.len().saturating_sub(1) / 2).copied().unwrap_or_default()
}

/// The line of the first row that is no title, and whether any is above it.
fn header(rows: &[Row]) -> Result<Option<(u64, bool)>, Error> {
    let extent = typical(rows, Row::extent);
    let is_title = |row: &Row| row.filled().count() <= MAX_TITLE_CELLS && row.extent() < extent;
    let Some((above, header)) = rows.iter().enumerate().find(|(_, row)| !is_title(row)) else {
        return Ok(None);
    };
    // An Argon2 hash has commas, which widen its row unless it is in quotes.
    let has_hash = header.filled().any(password_hash::names_scheme);
    if let [title] = &rows[..above]
        && (could_be_header(title, &rows[above..]) || has_hash)
    {
        let problem = "this is a title, or the header of rows with a value that lacks its quotes: \
            say which line has the names with --header-line";
        return Err(Error::line(title.line, problem));
    }
    if let Some(value) = header.filled().find(|text| is_data(text) || is_of_account(text)) {
        let problem = format!(
            "{} looks like a value, not a column's name: say which line has the names with \
             --header-line, or add a line that has them",
            quoted(value)
        );
        return Err(Error::line(header.line, problem));
    }
    Ok(Some((header.line, above > 0)))
}

/// Whether `title` could be the header of rows with an unquoted separator: `name` above `Roe, Ann`
/// looks just like a title above two names.
fn could_be_header(title: &Row, below: &[Row]) -> bool {
    let is_one_short =
        |next: &Row| next.line == title.line + 1 && next.width() == title.width() + 1;
    below.first().is_some_and(is_one_short) && !below.iter().flat_map(Row::filled).any(is_data)
}

/// Fails if the first of `rows` looks like a row of units: it has no number or date, and has a word
/// above a column of numbers or dates.
fn refuse_units(rows: &[Row]) -> Result<(), Error> {
    let Some((first, rest)) = rows.split_first().filter(|(_, rest)| rest.len() > 1) else {
        return Ok(());
    };
    let is_above_data = |column| rest.iter().all(|row| is_data(row.cell(column).text));
    let mut cells = first.cells().enumerate();
    let unit = cells.find(|(column, cell)| !cell.text.is_empty() && is_above_data(*column));
    let has_values = first
        .filled()
        .any(|text| text.starts_with(|it: char| it.is_ascii_digit()) || is_data(text));
    let Some((_, unit)) = unit.filter(|_| !has_values) else { return Ok(()) };
    let problem = format!(
        "{} looks like a unit, or more of the header: leave the row out with --first-line {}, or \
         keep it with --first-line {}",
        quoted(unit.text),
        rest[0].line,
        first.line
    );
    Err(Error::line(first.line, problem))
}

/// Whether a cell is a number or a date. A year does not count, since it may well name a column.
fn is_data(text: &str) -> bool {
    let is_year = text.parse().is_ok_and(|year: u16| (1900..2100).contains(&year));
    let is_number = |mark| number::read(text, mark, &mut String::new()).is_some();
    !is_year && (Mark::BOTH.into_iter().any(is_number) || DateParts::parse(text).is_some())
}

/// Whether a cell is an email address or a password's hash.
fn is_of_account(text: &str) -> bool {
    let is_address = text.split_once('@').is_some_and(|(name, host)| {
        !name.is_empty() && host.contains('.') && !text.contains(char::is_whitespace)
    });
    is_address || password_hash::names_scheme(text)
}
