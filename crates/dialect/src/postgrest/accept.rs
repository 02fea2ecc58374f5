//! The `Accept` header: its media ranges, and choosing among them.

use axum::http::{HeaderMap, header};

use super::error::Error;

/// What a request accepts.
#[derive(Clone, Copy)]
pub(super) enum Accept<'a> {
    Header(&'a HeaderMap),
    /// The media type of the reply whose plan is asked for.
    Planned(&'a str),
}

/// One item of `Accept`, in lower case.
#[derive(Clone, Copy)]
pub(super) struct MediaRange<'a> {
    /// The type and the subtype.
    pub essence: &'a str,
    parameters: &'a str,
}

impl<'a> Accept<'a> {
    /// What `offer` gives for the range that ranks highest among those it can serve. Ranges rank by
    /// their quality, then by being free of wildcards, and then by their order.
    pub(super) fn choose<T>(self, offer: impl Fn(MediaRange<'_>) -> Option<T>) -> Result<T, Error> {
        let candidate = |range: &str| {
            let range = range.to_ascii_lowercase();
            let range = MediaRange::parse(&range);
            let quality = range.parameter("q").and_then(|it| it.parse().ok()).unwrap_or(1.0_f32);
            let rank = (quality, !range.essence.ends_with('*'));
            Some((offer(range).filter(|_| quality > 0.0)?, rank))
        };
        let chosen = if self.ranges().next().is_none() {
            offer(MediaRange::ANY)
        } else {
            let candidates = self.ranges().filter_map(candidate);
            candidates.reduce(|best, next| if next.1 > best.1 { next } else { best }).map(|it| it.0)
        };
        chosen.ok_or_else(|| Error::Unacceptable(self.ranges().collect::<Vec<_>>().join(", ")))
    }

    fn ranges(self) -> impl Iterator<Item = &'a str> {
        let (headers, planned) = match self {
            Self::Header(headers) => (Some(headers), None),
            Self::Planned(media_type) => (None, Some(media_type)),
        };
        let lines = headers.into_iter().flat_map(|it| it.get_all(header::ACCEPT));
        let lines = lines.filter_map(|it| it.to_str().ok()).chain(planned);
        lines.flat_map(|line| line.split(',')).map(str::trim).filter(|it| !it.is_empty())
    }
}

impl<'a> MediaRange<'a> {
    const ANY: Self = Self { essence: "*/*", parameters: "" };

    fn parse(range: &'a str) -> Self {
        let (essence, parameters) = range.split_once(';').unwrap_or((range, ""));
        Self { essence: essence.trim(), parameters }
    }

    /// The last value of a parameter, without its quotes.
    pub(super) fn parameter(self, name: &str) -> Option<&'a str> {
        let mut pairs = self.parameters.rsplit(';').filter_map(|part| part.trim().split_once('='));
        pairs.find(|pair| pair.0 == name).map(|pair| pair.1.trim_matches('"'))
    }
}
