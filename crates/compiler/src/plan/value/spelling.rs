//! The less usual spellings of booleans and times. The planner reads those of booleans itself, and
//! leaves those of times to PostgreSQL.

use postern_model::catalog::{Kind, Type};

use super::array::array_literal;
use super::{Datum, clock};

/// PostgreSQL's words for booleans, each with the length of its shortest abbreviation.
const BOOLEAN_WORDS: [(&str, usize, bool); 6] = [
    ("true", 1, true),
    ("yes", 1, true),
    ("on", 2, true),
    ("false", 1, false),
    ("no", 1, false),
    ("off", 2, false),
];

impl Datum {
    /// The text to give PostgreSQL for a value that [`accept`](Self::accept) has refused, of a type
    /// that [`has_other_spellings`]. No rule can judge that text.
    pub(crate) fn other_spelling(&self, ty: &Type) -> Option<String> {
        let text = match self {
            Self::Text(text) => text.clone(),
            Self::List(items) if ty.item().is_some() => {
                let text = |it: &Self| match it {
                    Self::Missing => Some(None),
                    other => other.text().map(Some),
                };
                array_literal(items.iter().map(text).collect::<Option<Vec<_>>>()?)
            }
            _ => return None,
        };
        Some(text).filter(|text| !text.contains('\0'))
    }

    /// The text to give PostgreSQL for a time whose meaning depends on the session's time zone: a
    /// word such as `today`, or an instant without an offset.
    pub(crate) fn local_time(&self, ty: &Type) -> Option<String> {
        match self {
            Self::Text(text) if self.time_word(ty).is_some() => Some(text.clone()),
            Self::Text(text) if ty.kind == Kind::TimestampTz => clock::without_offset(text),
            _ => None,
        }
    }

    /// Whether the value is a time before the year 1, as a reply shows it.
    pub(super) fn is_before_year_one(&self, ty: &Type) -> bool {
        let Self::Text(text) = self else { return false };
        let rest = text.strip_suffix(" BC").filter(|_| ty.is_time());
        rest.is_some_and(|rest| Self::from(Some(rest)).fit(ty).is_some())
    }
}

/// Whether PostgreSQL reads spellings of the type that the planner does not, such as `Jan 8 1999`.
pub(crate) fn has_other_spellings(ty: &Type) -> bool {
    ty.is_time() || ty.item().is_some_and(|item| item.is_time() || item.kind == Kind::Bool)
}

pub(super) fn boolean(text: &str) -> Option<Datum> {
    let text = text.trim_ascii();
    let found = BOOLEAN_WORDS.iter().find(|(word, shortest, _)| {
        let start = word.get(..text.len()).filter(|it| it.len() >= *shortest);
        start.is_some_and(|it| it.eq_ignore_ascii_case(text))
    });
    found.map(|(.., value)| Datum::Bool(*value))
}

#[cfg(test)]
mod tests {
    use jiff::Timestamp;

    use super::*;

    #[test]
    fn a_boolean_may_be_abbreviated_while_it_stays_clear() {
        for (text, expected) in [
            (" Ye ", Some(true)),
            ("tru", Some(true)),
            ("of", Some(false)),
            ("0", Some(false)),
            ("o", None),
            ("", None),
            ("yess", None),
        ] {
            let accepted = Datum::from(Some(text)).accept(&Type::BOOL, || Timestamp::UNIX_EPOCH);
            assert_eq!(accepted, expected.map(Datum::Bool), "{text}");
        }
    }
}
