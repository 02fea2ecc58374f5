//! Finds the JSON in which JavaScript would change a number. `digits.js` keeps those numbers.

/// A float keeps this many digits of any decimal number.
const EXACT_DIGITS: usize = 15;

/// Whether `json` has a long number, or a fraction that ends in a zero.
pub(super) fn may_lose_digits(json: &str) -> bool {
    let (mut is_in_string, mut is_escaped) = (false, false);
    let is_outside_number = |&byte: &u8| {
        is_in_string ^= byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        is_in_string || !(byte.is_ascii_digit() || byte == b'.')
    };
    json.as_bytes()
        .split(is_outside_number)
        .any(|it| it.len() > EXACT_DIGITS || (it.ends_with(b"0") && it.contains(&b'.')))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_numbers_count() {
        let cases = [
            (r#"{"a": 100, "b": -12.5}"#, false),
            (r#"["12.50", "\"9007199254740993"]"#, false),
            (r#"["\\", 12.50]"#, true),
            ("9007199254740993", true),
        ];
        for (json, expected) in cases {
            assert_eq!(may_lose_digits(json), expected, "{json}");
        }
    }
}
