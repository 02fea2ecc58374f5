//! Paging by position: the `Range` header and `Content-Range`.

use std::fmt;

use axum::http::StatusCode;
use postern_query::Window;

use super::error::BadRange;

/// Positions are clamped to this, so that an offset plus a limit fits in a `bigint`.
pub(super) const MAX_POSITION: u64 = 1 << 61;

/// Narrows `window` to the rows that a `Range` header asks for. As HTTP specifies, a header that is
/// not understood is ignored.
pub(super) fn narrow(window: &mut Window, header: &str) -> Result<(), BadRange> {
    let Some((first, last)) = bounds(header) else { return Ok(()) };
    if window.limit == Some(0) {
        return Ok(());
    }
    let start = window.offset.max(first);
    let ends = [window.limit.map(|limit| window.offset + limit), last.map(|last| last + 1)];
    let end = ends.into_iter().flatten().min();
    if end.is_some_and(|end| end <= start) {
        return Err(BadRange::Empty);
    }
    window.offset = start;
    window.limit = end.map(|end| end - start);
    Ok(())
}

fn bounds(header: &str) -> Option<(u64, Option<u64>)> {
    let position = |text: &str| text.parse().ok().map(|it: u64| it.min(MAX_POSITION));
    let (first, last) = header.trim().split_once('-')?;
    Some((position(first)?, if last.is_empty() { None } else { Some(position(last)?) }))
}

/// The position of a reply's rows among all the rows. Displays as the `Content-Range` header.
#[derive(Debug, Clone, Copy)]
pub(super) struct ContentRange {
    pub offset: u64,
    pub len: u64,
    pub total: Option<u64>,
}

impl ContentRange {
    /// An empty range out of `total` rows.
    pub(super) fn none(total: Option<u64>) -> Self {
        Self { offset: 0, len: 0, total }
    }

    /// The reply's status. Without a total it is always 200, since only a total shows that the rows
    /// are a subset, or that the offset is past the end.
    pub(super) fn status(self) -> Result<StatusCode, BadRange> {
        match self.total {
            Some(total) if self.offset > total => {
                Err(BadRange::PastTheEnd { offset: self.offset, total })
            }
            Some(total) if self.len < total => Ok(StatusCode::PARTIAL_CONTENT),
            _ => Ok(StatusCode::OK),
        }
    }
}

impl fmt::Display for ContentRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.len {
            0 => f.write_str("*/")?,
            len => write!(f, "{}-{}/", self.offset, self.offset + len - 1)?,
        }
        match self.total {
            Some(total) => write!(f, "{total}"),
            None => f.write_str("*"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intersects_the_header_with_offset_and_limit() {
        // A window is `(offset, limit)`, and `None` is an unsatisfiable range.
        for (header, (offset, limit), expected) in [
            ("0-9", (0, None), Some((0, Some(10)))),
            ("5-", (0, None), Some((5, None))),
            ("5-", (0, Some(8)), Some((5, Some(3)))),
            ("0-9", (4, Some(20)), Some((4, Some(6)))),
            ("0-18446744073709551615", (0, None), Some((0, Some(MAX_POSITION + 1)))),
            ("5-9", (0, Some(0)), Some((0, Some(0)))),
            ("-5", (2, None), Some((2, None))),
            ("items=0-9", (2, None), Some((2, None))),
            ("9-5", (0, None), None),
            ("5-9", (0, Some(5)), None),
            ("0-9", (10, None), None),
        ] {
            let mut window = Window { limit, offset, cursor: None };
            let narrowed = narrow(&mut window, header).ok().map(|()| (window.offset, window.limit));
            assert_eq!(narrowed, expected, "{header} at offset {offset}, limit {limit:?}");
        }
    }
}
