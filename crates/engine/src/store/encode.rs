//! Writes PostgreSQL's records straight to JSON bytes.
//!
//! A function that writes gives `None` once the JSON is too large, or for a value that is not of the
//! type its format expects, which means that the table has changed since it was planned for.

use std::io::{self, Write};

use bytes::Bytes;
use jiff::SignedDuration;
use jiff::civil::{DateTime, datetime};
use postern_compiler::plan::{Format, Shape, Slot, Trailer, cursor, record_id};
use postern_compiler::sql::MAX_REPLY_BYTES;
use postern_model::definition::date;
use tokio_postgres::types::Type;

use super::Page;
use super::wire::{Raw, Values};

/// What PostgreSQL counts a time from.
const EPOCH: DateTime = datetime(2000, 1, 1, 0, 0, 0, 0);
const EPOCH_IN_UNIX_SECONDS: i64 = 946_684_800;

/// Why records did not become a page.
#[derive(Debug)]
pub(super) enum Failure {
    /// A value is not of the type that was planned for.
    Changed,
    /// The JSON takes this many bytes, which is more than it was given room for.
    Needs(usize),
    TooLarge,
}

/// JSON that is kept while it fits in its room, and only counted after that. Keys and escapes can
/// make it many times larger than the records.
struct Output {
    bytes: Vec<u8>,
    len: usize,
    room: usize,
}

impl Output {
    fn new(expected: usize, room: usize) -> Self {
        Self { bytes: Vec::with_capacity(expected.min(room)), len: 0, room }
    }

    fn put(&mut self, bytes: &[u8]) -> Option<()> {
        self.put_all([bytes])
    }

    #[inline]
    fn put_all<const N: usize>(&mut self, parts: [&[u8]; N]) -> Option<()> {
        self.len += parts.iter().map(|part| part.len()).sum::<usize>();
        if self.len <= self.room {
            for part in parts {
                self.bytes.extend_from_slice(part);
            }
        }
        (self.len <= MAX_REPLY_BYTES).then_some(())
    }

    fn comma_if(&mut self, is_needed: bool) -> Option<()> {
        if is_needed { self.put(b",") } else { Some(()) }
    }

    /// The JSON, together with what the function that wrote it has returned.
    fn finish<T>(mut self, outcome: Option<T>) -> Result<(Bytes, T), Failure> {
        match outcome {
            None if self.len > MAX_REPLY_BYTES => Err(Failure::TooLarge),
            None => Err(Failure::Changed),
            Some(_) if self.len > self.room => Err(Failure::Needs(self.len)),
            Some(outcome) => {
                // The cache and the memory budget count a reply by its length.
                self.bytes.shrink_to_fit();
                Ok((self.bytes.into(), outcome))
            }
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.put(bytes).map(|()| bytes.len()).ok_or_else(|| io::ErrorKind::OutOfMemory.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Enough for the JSON of records that take `bytes`, unless their keys are very long.
pub(super) const fn escaped_len(bytes: usize) -> usize {
    bytes * 8
}

/// The usual length of the JSON of records that take `bytes`, or a little more.
pub(super) fn expected_len(bytes: usize) -> usize {
    bytes * 3 / 2
}

/// A page whose JSON takes at most `room` bytes.
pub(super) fn page(
    records: Raw<'_>,
    shape: &Shape,
    trailer: Trailer,
    room: usize,
) -> Result<Page, Failure> {
    let mut out = Output::new(expected_len(records.bytes.len()), room);
    let page = records.items().and_then(|records| list(&mut out, records, shape, trailer));
    out.finish(page).map(|(json, page)| Page { json, ..page })
}

/// A page for each record, and an empty one for each NULL. Together they take at most `room` bytes.
pub(super) fn each(
    records: Raw<'_>,
    shape: &Shape,
    trailer: Trailer,
    mut room: usize,
) -> Option<Vec<Page>> {
    let page = |record: Option<Raw>| {
        let Some(record) = record else { return Some(Page::empty()) };
        let mut out = Output::new(expected_len(record.bytes.len()), room);
        let page = list(&mut out, [Some(record)], shape, trailer);
        let (json, page) = out.finish(page).ok()?;
        room -= json.len();
        Some(Page { json, ..page })
    };
    records.items()?.map(page).collect()
}

/// Writes the records as an array, and returns all of their page but its JSON.
fn list<'a>(
    out: &mut Output,
    records: impl IntoIterator<Item = Option<Raw<'a>>>,
    shape: &Shape,
    trailer: Trailer,
) -> Option<Page> {
    let (mut page, mut last, names) = (Page::empty(), None, Names::of(shape));
    out.put(b"[")?;
    for record in records {
        if trailer == (Trailer::Cursor { page_size: page.len as u64 }) {
            page.cursor = last.take().and_then(texts).map(|keys| cursor::encode(&keys));
            break;
        }
        out.comma_if(page.len > 0)?;
        let mut fields = record?.fields()?;
        object(out, &mut fields, shape, names)?;
        (page.len, last) = (page.len + 1, Some(fields));
    }
    out.put(b"]")?;
    if trailer == Trailer::Version {
        page.version = last.and_then(|mut rest| Some(rest.next()??.text()?.to_owned()));
    }
    Some(page)
}

pub(super) fn record(record: Raw<'_>, shape: &Shape) -> Option<Bytes> {
    let mut out = Output::new(expected_len(record.bytes.len()), MAX_REPLY_BYTES);
    let written = object(&mut out, &mut record.fields()?, shape, Names::Unchecked);
    out.finish(written).ok().map(|(json, ())| json)
}

fn texts(values: Values<'_>) -> Option<Vec<Option<&str>>> {
    values.map(|value| value.map_or(Some(None), |raw| raw.text().map(Some))).collect()
}

/// What is known of a shape's own keys and constants, which every record of a page repeats.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Names {
    NeedNoEscape,
    Unchecked,
}

impl Names {
    fn of(shape: &Shape) -> Self {
        let is_plain = |slot: &Slot| match &slot.format {
            _ if needs_escape(slot.key.as_bytes()) => false,
            Format::Constant(constant) => !needs_escape(constant.as_bytes()),
            _ => true,
        };
        if shape.0.iter().all(is_plain) { Self::NeedNoEscape } else { Self::Unchecked }
    }
}

fn object(out: &mut Output, fields: &mut Values<'_>, shape: &Shape, names: Names) -> Option<()> {
    out.put(b"{")?;
    let start = out.len;
    for slot in &shape.0 {
        let field =
            if matches!(slot.format, Format::Constant(_)) { None } else { fields.next()? };
        if slot.optional && is_nothing(field, &slot.format) {
            continue;
        }
        out.comma_if(out.len > start)?;
        if names == Names::NeedNoEscape {
            out.put_all([b"\"", slot.key.as_bytes(), b"\":"])?;
        } else {
            text(out, &slot.key)?;
            out.put(b":")?;
        }
        match (&slot.format, names) {
            (Format::Constant(constant), Names::NeedNoEscape) => quoted(out, constant.as_bytes())?,
            (format, _) => value(out, field, format)?,
        }
    }
    out.put(b"}")
}

fn is_nothing(field: Option<Raw<'_>>, format: &Format) -> bool {
    field.is_none_or(|raw| {
        matches!(format, Format::List(_)) && raw.items().is_some_and(|it| it.is_empty())
    })
}

fn value(out: &mut Output, raw: Option<Raw<'_>>, format: &Format) -> Option<()> {
    match (format, raw) {
        (Format::Constant(constant), _) => text(out, constant),
        (Format::Blank | Format::Date, None) => text(out, ""),
        (_, None) => out.put(b"null"),
        (Format::Plain | Format::Blank, Some(raw)) => plain(out, raw),
        (Format::Json, Some(raw)) => out.put(raw.text()?.as_bytes()),
        (Format::Date, Some(raw)) => date(out, raw),
        (Format::Seconds, Some(raw)) => seconds(out, raw),
        (Format::Id, Some(raw)) => {
            let parts: Option<Vec<_>> = texts(raw.fields()?)?.into_iter().collect();
            text(out, &record_id::join(&parts?))
        }
        (Format::Object(shape), Some(raw)) => {
            object(out, &mut raw.fields()?, shape, Names::Unchecked)
        }
        (Format::Only(format), Some(raw)) => value(out, raw.fields()?.next()?, format),
        (Format::List(format), Some(raw)) => {
            out.put(b"[")?;
            for (index, item) in raw.items()?.enumerate() {
                out.comma_if(index > 0)?;
                value(out, item, format)?;
            }
            out.put(b"]")
        }
    }
}

/// Most text needs none. With no early exit, the search is vectorised.
fn needs_escape(text: &[u8]) -> bool {
    text.iter().fold(false, |found, byte| found | matches!(byte, ..b' ' | b'"' | b'\\'))
}

fn text(out: &mut Output, text: &str) -> Option<()> {
    if needs_escape(text.as_bytes()) {
        return serde_json::to_writer(out, text).ok();
    }
    quoted(out, text.as_bytes())
}

fn quoted(out: &mut Output, text: &[u8]) -> Option<()> {
    out.put_all([b"\"", text, b"\""])
}

fn plain(out: &mut Output, raw: Raw<'_>) -> Option<()> {
    let bytes = raw.bytes;
    // PostgreSQL sends text only in valid UTF-8.
    if raw.is(&Type::TEXT) && !needs_escape(bytes) {
        return quoted(out, bytes);
    }
    match Type::from_oid(raw.oid)? {
        Type::BOOL => serde_json::to_writer(out, &(bytes == [1])).ok(),
        Type::INT2 => serde_json::to_writer(out, &i16::from_be_bytes(bytes.try_into().ok()?)).ok(),
        Type::INT4 => serde_json::to_writer(out, &i32::from_be_bytes(bytes.try_into().ok()?)).ok(),
        Type::INT8 => serde_json::to_writer(out, &i64::from_be_bytes(bytes.try_into().ok()?)).ok(),
        Type::FLOAT8 => float(out, f64::from_be_bytes(bytes.try_into().ok()?)),
        _ => text(out, raw.text()?),
    }
}

/// A whole number is written without a fraction, as PocketBase and `to_json` do.
fn float(out: &mut Output, number: f64) -> Option<()> {
    let mut digits = io::Cursor::new([0; 32]);
    serde_json::to_writer(&mut digits, &number).ok()?;
    let digits = digits.get_ref().get(..usize::try_from(digits.position()).ok()?)?;
    out.put(digits.strip_suffix(b".0").unwrap_or(digits))
}

/// Since [`EPOCH`]. The least and the greatest number are the infinities.
fn microseconds(raw: Raw<'_>) -> Option<i64> {
    raw.bytes.try_into().ok().filter(|_| raw.is(&Type::TIMESTAMPTZ)).map(i64::from_be_bytes)
}

fn seconds(out: &mut Output, raw: Raw<'_>) -> Option<()> {
    let finite = Some(microseconds(raw)?).filter(|it| !matches!(*it, i64::MIN | i64::MAX));
    let seconds = finite.map(|it| it.div_euclid(1_000_000) + EPOCH_IN_UNIX_SECONDS);
    serde_json::to_writer(out, &seconds).ok()
}

fn date(out: &mut Output, raw: Raw<'_>) -> Option<()> {
    match EPOCH.checked_add(SignedDuration::from_micros(microseconds(raw)?)).ok() {
        Some(time) => write!(out, "\"{}\"", date::display(time)).ok(),
        // Only SQL can store `infinity`, for which PocketBase's clients have no word.
        None => text(out, ""),
    }
}
