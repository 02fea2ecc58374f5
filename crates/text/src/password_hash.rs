//! Recognises password hashes by their form, whether or not Postern can check passwords against them.

use std::sync::LazyLock;

use regex::RegexSet;

/// What a text looks like. The first that fits is the one that counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// It holds part or all of a bcrypt or an Argon2 hash of the password itself.
    Supported,
    /// It names some other scheme.
    Foreign,
    /// It is a digest in hex or Base64, which could also be a checksum or a key.
    Bare,
}

const FORMS: [(&str, Form); 7] = [
    // Django and WordPress, which give bcrypt a digest of the password.
    (r"^(?:bcrypt_sha256|\$wp)\$", Form::Foreign),
    // Commas divide an Argon2 hash, and the last alternative is what follows them.
    (r"2[abxy]\$[0-9]{2}\$|argon2(?:id|i|d)\$|^p=[0-9]+\$[!-~]{20}", Form::Supported),
    // crypt(3) and its imitators.
    (r"^\$[0-9A-Za-z-]{1,24}\$[!-~]{20}", Form::Foreign),
    // LDAP, Dovecot and Spring.
    (r"^\{[0-9A-Za-z_@.-]{3,32}\}[!-~]{20}", Form::Foreign),
    // Django and Werkzeug.
    (r"^(?:pbkdf2|scrypt|sha[0-9]|md5|crypt|unsalted_)[0-9a-z_:]*\$[!-~]*\$", Form::Foreign),
    (r"^(?:md5|\*)?[0-9A-Fa-f]{32}(?:[0-9A-Fa-f]{8})*(?::[!-~]*)?$", Form::Bare),
    (r"^(?:[0-9A-Za-z+/_-]{22,}={1,2}|[0-9A-Za-z+/_-]{43,})$", Form::Bare),
];

/// What frameworks put before a hash that they have not otherwise changed.
const LABELS: [&str; 9] = [
    "bcrypt$",
    "argon2",
    "{bcrypt}",
    "{argon2}",
    "{CRYPT}",
    "{BLF-CRYPT}",
    "{ARGON2I}",
    "{ARGON2ID}",
    "{argon2@SpringSecurity_v5_8}",
];

/// `None` if the text looks like no hash.
pub fn form(text: &str) -> Option<Form> {
    static PATTERNS: LazyLock<RegexSet> =
        LazyLock::new(|| RegexSet::new(FORMS.map(|(pattern, _)| pattern)).unwrap_or_default());
    PATTERNS.matches(text).iter().next().map(|index| FORMS[index].1)
}

/// Whether the text names a scheme for passwords, and so can hardly be anything but a hash.
pub fn names_scheme(text: &str) -> bool {
    form(text).is_some_and(|form| form != Form::Bare)
}

/// The hash without a framework's label, or the quotes and invisible characters that copying adds.
pub fn unwrapped(text: &str) -> &str {
    let text = text.strip_prefix("b'").unwrap_or(text);
    let text = text.trim_matches(|it: char| !it.is_ascii_graphic() || "'\"".contains(it));
    let mut labelled = LABELS.iter().filter_map(|label| text.strip_prefix(label));
    labelled.find(|hash| hash.starts_with('$')).unwrap_or(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    const TAIL: &str = "abcdefghijklmnopqrstuvwxyz0123456789";

    #[test]
    fn hashes_are_told_from_passwords() {
        let hex = "0123456789abcdef".repeat(2);
        let cases = [
            (format!("$2b$10${TAIL}"), Some(Form::Supported)),
            (format!("2b$10${TAIL}"), Some(Form::Supported)),
            ("$argon2id$v=19$m=19456".to_owned(), Some(Form::Supported)),
            (format!("p=1${TAIL}"), Some(Form::Supported)),
            (format!("bcrypt_sha256$$2b$10${TAIL}"), Some(Form::Foreign)),
            (format!("$wp$2y$10${TAIL}"), Some(Form::Foreign)),
            (format!("$P$B{TAIL}"), Some(Form::Foreign)),
            (format!("$6$salt${TAIL}"), Some(Form::Foreign)),
            (format!("{{SSHA}}{TAIL}"), Some(Form::Foreign)),
            (format!("sha1$salt${hex}"), Some(Form::Foreign)),
            (format!("scrypt:32768:8:1$salt${hex}"), Some(Form::Foreign)),
            (hex.clone(), Some(Form::Bare)),
            (format!("{hex}{hex}:salt"), Some(Form::Bare)),
            (format!("{TAIL}{TAIL}=="), Some(Form::Bare)),
            (format!("{}==", &TAIL[..22]), Some(Form::Bare)),
            ("correct horse battery staple, and a long way beyond it".to_owned(), None),
            ("$ecret$auce2024".to_owned(), None),
            ("{curly}braces".to_owned(), None),
            (TAIL.to_owned(), None),
        ];
        for (text, expected) in cases {
            assert_eq!(form(&text), expected, "{text}");
        }
    }

    #[test]
    fn what_is_round_a_hash_is_taken_off() {
        for text in
            ["'$2b$x", "b'$2b$x'", "“$2b$x”", "\u{200b}$2b$x ", "bcrypt$$2b$x", "{CRYPT}$2b$x"]
        {
            assert_eq!(unwrapped(text), "$2b$x", "{text}");
        }
        assert_eq!(unwrapped("argon2$argon2id$x"), "$argon2id$x");
        assert_eq!(unwrapped("argon2id$x"), "argon2id$x");
    }
}
