//! Parses query strings and forms. Malformed input is refused, because a repaired filter could
//! select other rows than the client meant.

use std::sync::Arc;

use percent_encoding::percent_decode;

const MAX_PARAMETERS: usize = 1000;
pub const MAX_FORM_VALUES: usize = 100_000;

/// Why a text was refused, worded to follow the text's name: "the query string *is not UTF-8*".
pub type Flaw = &'static str;

/// The names and values of a query string, in order.
pub type Parameters = Arc<[(String, String)]>;

pub fn query(query: &str) -> Result<Parameters, Flaw> {
    let is_escape = |rest: &str| rest.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    if !query.split('%').skip(1).all(is_escape) {
        return Err("has a `%` that starts no escape; write it as `%25`");
    }
    query_with_patterns(query)
}

/// As [`query`], but a `%` that starts no escape stands for itself. PostgREST's clients write
/// patterns so: `like.%rock%`.
pub fn query_with_patterns(query: &str) -> Result<Parameters, Flaw> {
    if query.contains("%00") || query.contains('\0') {
        return Err("has a NUL character, which PostgreSQL cannot hold");
    }
    pairs(query.as_bytes(), MAX_PARAMETERS, "has more than 1000 parameters")
}

/// Parses a form body. A `%` that starts no escape stands for itself, because `curl --data` sends
/// it so.
pub fn form(body: &[u8]) -> Result<Vec<(String, String)>, Flaw> {
    pairs(body, MAX_FORM_VALUES, "has more than 100000 values")
}

fn pairs<T>(text: &[u8], most: usize, too_many: Flaw) -> Result<T, Flaw>
where
    T: FromIterator<(String, String)>,
{
    let pairs = text.split(|byte| *byte == b'&').filter(|pair| !pair.is_empty());
    let read = |(position, pair): (usize, &[u8])| {
        if position == most {
            return Err(too_many);
        }
        let mut halves = pair.splitn(2, |byte| *byte == b'=');
        let mut next = || decode(halves.next().unwrap_or_default());
        Ok((next()?, next()?))
    };
    pairs.enumerate().map(read).collect()
}

fn decode(text: &[u8]) -> Result<String, Flaw> {
    let mut bytes = text.to_vec();
    if text.iter().any(|byte| matches!(byte, b'+' | b'%')) {
        bytes.iter_mut().filter(|byte| **byte == b'+').for_each(|byte| *byte = b' ');
        bytes = percent_decode(&bytes).collect();
    }
    String::from_utf8(bytes).map_err(|_| "is not UTF-8")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_query_string_is_decoded() {
        for (text, name, value) in [
            ("a=b+c", "a", "b c"),
            ("&a&", "a", ""),
            ("a==b", "a", "=b"),
            ("%C3%A9=%2B%26", "é", "+&"),
        ] {
            assert_eq!(*query(text).unwrap(), [(name.to_owned(), value.to_owned())]);
        }
    }

    #[test]
    fn a_malformed_query_string_is_refused() {
        let many = "a&".repeat(MAX_PARAMETERS + 1);
        for (text, words) in [
            ("a=5%", "starts no escape"),
            ("a=%zz", "starts no escape"),
            ("a=%00", "NUL"),
            ("a=%FF", "not UTF-8"),
            (many.as_str(), "more than 1000"),
        ] {
            assert!(query(text).unwrap_err().contains(words), "{text}");
        }
    }

    #[test]
    fn a_form_may_have_a_bare_percent_sign() {
        assert_eq!(form(b"a=5%").unwrap(), [("a".to_owned(), "5%".to_owned())]);
    }
}
