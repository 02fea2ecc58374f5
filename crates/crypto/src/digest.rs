//! SHA-256 digests, and constant-time comparison.

use std::fmt::{self, Write as _};
use std::hash::{Hash, Hasher};

use aws_lc_rs::digest::{self, Context, SHA256, digest};
use aws_lc_rs::{constant_time, hmac};

/// The SHA-256 digest of a key or token. A digest does not protect a guessable text, such as a
/// password. Digests are compared in constant time.
#[derive(Clone, Copy)]
pub struct Digest([u8; 32]);

impl Digest {
    pub fn of(data: impl AsRef<[u8]>) -> Self {
        Self::from(digest(&SHA256, data.as_ref()))
    }

    /// An HMAC, which protects even a short text as long as `key` stays secret. Each part is
    /// prefixed with its length, so that two different lists of parts never give the same input.
    pub fn keyed(key: &[u8], parts: &[&[u8]]) -> Self {
        let mut mac = hmac::Context::with_key(&hmac::Key::new(hmac::HMAC_SHA256, key));
        for part in parts {
            mac.update(&(part.len() as u64).to_be_bytes());
            mac.update(part);
        }
        let mut bytes = [0; 32];
        bytes.copy_from_slice(mac.sign().as_ref());
        Self(bytes)
    }

    /// The standard HMAC-SHA256 of the parts joined together, for a protocol that prescribes it.
    pub fn hmac(key: &[u8], parts: &[&[u8]]) -> Self {
        let mut mac = hmac::Context::with_key(&hmac::Key::new(hmac::HMAC_SHA256, key));
        for part in parts {
            mac.update(part);
        }
        let mut bytes = [0; 32];
        bytes.copy_from_slice(mac.sign().as_ref());
        Self(bytes)
    }

    /// The inverse of [`Self::as_bytes`]. Returns `None` unless there are exactly 32 bytes.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        bytes.try_into().ok().map(Self)
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn to_hex(self) -> String {
        self.0.iter().fold(String::with_capacity(64), |mut hex, byte| {
            let _ = write!(hex, "{byte:02x}");
            hex
        })
    }
}

impl From<digest::Digest> for Digest {
    fn from(sha256: digest::Digest) -> Self {
        let mut bytes = [0; 32];
        bytes.copy_from_slice(sha256.as_ref());
        Self(bytes)
    }
}

impl PartialEq for Digest {
    fn eq(&self, other: &Self) -> bool {
        constant_time::verify_slices_are_equal(&self.0, &other.0).is_ok()
    }
}

impl Eq for Digest {}

impl Hash for Digest {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write(&self.0);
    }
}

impl fmt::Debug for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Digest(..)")
    }
}

/// Makes the [`Digest`] of data that comes in pieces.
#[derive(Clone)]
pub struct Digester(Context);

impl Default for Digester {
    fn default() -> Self {
        Self(Context::new(&SHA256))
    }
}

impl Digester {
    pub fn update(&mut self, data: &[u8]) {
        self.0.update(data);
    }

    pub fn finish(self) -> Digest {
        self.0.finish().into()
    }
}

/// Whether two texts are equal, in a time that does not show where they differ.
pub fn constant_time_eq(left: impl AsRef<[u8]>, right: impl AsRef<[u8]>) -> bool {
    Digest::of(left) == Digest::of(right)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_digest_is_sha_256_whether_whole_or_in_pieces() {
        let mut digester = Digester::default();
        digester.update(b"a");
        digester.update(b"bc");
        let expected = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
        for digest in [Digest::of("abc"), digester.finish()] {
            assert_eq!(digest.to_hex(), expected);
            assert_eq!(Digest::from_bytes(digest.as_bytes()), Some(digest));
        }
        assert_eq!(Digest::from_bytes(&[0; 31]), None);
    }

    #[test]
    fn a_keyed_digest_depends_on_the_key_and_on_where_parts_end() {
        type Bytes = &'static [u8];
        let original = Digest::keyed(b"key", &[b"ab", b"c"]);
        let cases: [(Bytes, &[Bytes], bool); 5] = [
            (b"key", &[b"ab", b"c"], true),
            (b"other", &[b"ab", b"c"], false),
            (b"key", &[b"a", b"bc"], false),
            (b"key", &[b"abc"], false),
            (b"key", &[b"ab", b"c", b""], false),
        ];
        for (key, parts, is_equal) in cases {
            assert_eq!(Digest::keyed(key, parts) == original, is_equal, "{key:?} {parts:?}");
        }
    }
}
