//! The `Prefer` header, and `Preference-Applied`.

use axum::http::HeaderMap;
use postern_query::Resolution;

use super::error::Error;

/// `return=`: what the reply to a write contains.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Return {
    Minimal,
    HeadersOnly,
    Representation,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Count {
    Exact,
    /// The estimate of PostgreSQL's planner.
    Planned,
    /// Exact up to the row cap, and planned beyond it.
    Estimated,
}

/// What a write does with a key that `columns` names and the body lacks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Missing {
    Null,
    Default,
}

/// `tx=`: how the request's transaction ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum TransactionEnd {
    Commit,
    Rollback,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Handling {
    Strict,
    Lenient,
}

/// A preference with a fixed set of values.
trait Preference: Copy + PartialEq + 'static {
    const TOKENS: &[(&str, Self)];

    /// Returns whether `token` is a value of this preference, and stores it if `slot` is empty.
    /// When a preference repeats, the first value wins (RFC 7240).
    fn take(slot: &mut Option<Self>, token: &str) -> bool {
        let found = Self::TOKENS.iter().find(|entry| entry.0.eq_ignore_ascii_case(token));
        *slot = slot.or(found.map(|entry| entry.1));
        found.is_some()
    }

    fn token(self) -> Option<&'static str> {
        Self::TOKENS.iter().find(|entry| entry.1 == self).map(|entry| entry.0)
    }
}

impl Preference for Resolution {
    const TOKENS: &[(&str, Self)] = &[
        ("resolution=merge-duplicates", Self::Merge),
        ("resolution=ignore-duplicates", Self::Ignore),
    ];
}

impl Preference for Missing {
    const TOKENS: &[(&str, Self)] =
        &[("missing=null", Self::Null), ("missing=default", Self::Default)];
}

impl Preference for Return {
    const TOKENS: &[(&str, Self)] = &[
        ("return=minimal", Self::Minimal),
        ("return=headers-only", Self::HeadersOnly),
        ("return=representation", Self::Representation),
    ];
}

impl Preference for Count {
    const TOKENS: &[(&str, Self)] = &[
        ("count=exact", Self::Exact),
        ("count=planned", Self::Planned),
        ("count=estimated", Self::Estimated),
    ];
}

impl Preference for TransactionEnd {
    const TOKENS: &[(&str, Self)] = &[("tx=commit", Self::Commit), ("tx=rollback", Self::Rollback)];
}

impl Preference for Handling {
    const TOKENS: &[(&str, Self)] =
        &[("handling=strict", Self::Strict), ("handling=lenient", Self::Lenient)];
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Preferences<'a> {
    pub resolution: Option<Resolution>,
    pub missing: Option<Missing>,
    pub returning: Option<Return>,
    pub count: Option<Count>,
    pub transaction_end: Option<TransactionEnd>,
    pub handling: Option<Handling>,
    /// It is left to PostgreSQL to say whether this is a time zone.
    pub time_zone: Option<&'a str>,
    /// Set only under `handling=strict`.
    pub max_affected: Option<u64>,
}

impl<'a> Preferences<'a> {
    pub(super) fn parse(headers: &'a HeaderMap) -> Result<Self, Error> {
        let mut preferences = Self::default();
        let mut unknown = Vec::new();
        for value in headers.get_all("prefer") {
            let tokens = value.as_bytes().split(|byte| *byte == b',').map(<[u8]>::trim_ascii);
            for token in tokens.filter(|token| !token.is_empty()) {
                if !str::from_utf8(token).is_ok_and(|token| preferences.take(token)) {
                    unknown.push(String::from_utf8_lossy(token));
                }
            }
        }
        if preferences.handling != Some(Handling::Strict) {
            preferences.max_affected = None;
        } else if !unknown.is_empty() {
            return Err(Error::Preferences(unknown.join(", ")));
        }
        Ok(preferences)
    }

    fn take(&mut self, token: &'a str) -> bool {
        if let Some(zone) = token.strip_prefix("timezone=") {
            self.time_zone.get_or_insert(zone.trim_matches('"'));
            return true;
        }
        if let Some(max) = token.strip_prefix("max-affected=").and_then(|it| it.parse().ok()) {
            self.max_affected.get_or_insert(max);
            return true;
        }
        Preference::take(&mut self.resolution, token)
            || Preference::take(&mut self.missing, token)
            || Preference::take(&mut self.returning, token)
            || Preference::take(&mut self.count, token)
            || Preference::take(&mut self.transaction_end, token)
            || Preference::take(&mut self.handling, token)
    }

    /// Keeps only the preferences that apply to a read.
    pub(super) fn for_read(self) -> Self {
        Self { resolution: None, missing: None, returning: None, max_affected: None, ..self }
    }

    pub(super) fn rolls_back(self) -> bool {
        self.transaction_end == Some(TransactionEnd::Rollback)
    }

    /// The value of `Preference-Applied`, or `None` if no preference is set.
    pub(super) fn applied(self) -> Option<String> {
        let max = self.max_affected.map(|max| format!("max-affected={max}"));
        let zone = self.time_zone.map(|zone| format!("timezone={zone}"));
        let tokens = [
            self.resolution.and_then(Preference::token),
            self.missing.and_then(Preference::token),
            self.returning.and_then(Preference::token),
            self.count.and_then(Preference::token),
            self.transaction_end.and_then(Preference::token),
            self.handling.and_then(Preference::token),
            zone.as_deref(),
            max.as_deref(),
        ];
        let tokens: Vec<_> = tokens.into_iter().flatten().collect();
        (!tokens.is_empty()).then(|| tokens.join(", "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Parses `text` with one `Prefer` header for each of its lines.
    fn applied_of(text: &str) -> Result<Option<String>, Error> {
        let mut headers = HeaderMap::new();
        for line in text.lines() {
            headers.append("prefer", line.parse().unwrap());
        }
        Preferences::parse(&headers).map(Preferences::applied)
    }

    #[test]
    fn applies_known_preferences() {
        for (text, applied) in [
            ("", None),
            ("COUNT=Exact", Some("count=exact")),
            ("count=planned, count=exact", Some("count=planned")),
            ("tx=rollback\n, return=minimal ,", Some("return=minimal, tx=rollback")),
            ("count=many, count=exact", Some("count=exact")),
            ("max-affected=3", None),
            ("timezone=\"Asia/Tokyo\", timezone=UTC", Some("timezone=Asia/Tokyo")),
            (
                "max-affected=3, max-affected=9, handling=strict",
                Some("handling=strict, max-affected=3"),
            ),
            ("handling=lenient, handling=strict, nonsense", Some("handling=lenient")),
        ] {
            assert_eq!(applied_of(text).unwrap().as_deref(), applied, "{text}");
        }
    }

    #[test]
    fn strict_handling_names_every_unknown_preference() {
        let result = applied_of("count=many\nhandling=strict, max-affected=-1");
        let Err(Error::Preferences(unknown)) = result else { panic!("{result:?}") };
        assert_eq!(unknown, "count=many, max-affected=-1");
    }
}
