//! Tells the keys of the gateway from other text, so that they can be kept from a space's own code.

use std::sync::Arc;

use postern_compiler::plan::Headers;
use postern_control::tenant::{Key, PreviousSecret, Space};
use postern_crypto::Digest;

/// The admin key, any customer's key, and the server key of one space.
#[derive(Clone, Copy)]
pub struct KeyFilter {
    admin: Digest,
    server: Digest,
    old_server: Option<Digest>,
}

impl KeyFilter {
    pub(super) fn new(admin: Digest, space: &Space) -> Self {
        let old_server = space.old_server_key.as_ref().and_then(PreviousSecret::get).copied();
        Self { admin, server: space.server_key, old_server }
    }

    /// Whether a header's value is a key, alone, after a scheme or as a cookie. Clients put keys in other
    /// headers than those that the gateway reads, such as `apikey`.
    pub fn matches(&self, value: &str) -> bool {
        tokens(value).any(|token| {
            let digest = Digest::of(token);
            self.is_wide(token, digest) || digest == self.server || self.old_server == Some(digest)
        })
    }

    /// As [`matches`](Self::matches), for the keys that may open more than this space.
    pub fn matches_wide(&self, value: &str) -> bool {
        tokens(value).any(|token| self.is_wide(token, Digest::of(token)))
    }

    /// Hides the keys among headers that a client has written inside a body.
    pub(crate) fn apply(self, headers: Arc<dyn Headers>) -> Arc<dyn Headers> {
        Arc::new(WithoutKeys { headers, keys: self })
    }

    fn is_wide(&self, token: &str, digest: Digest) -> bool {
        Key::resembles(token.as_bytes()) || digest == self.admin
    }
}

struct WithoutKeys {
    headers: Arc<dyn Headers>,
    keys: KeyFilter,
}

impl Headers for WithoutKeys {
    fn get(&self, name: &str) -> Option<&str> {
        self.headers.get(name).filter(|value| !self.keys.matches(value))
    }
}

fn tokens(value: &str) -> impl Iterator<Item = &str> {
    let value = value.trim();
    let after_scheme = value.split_once(char::is_whitespace).map(|(_, token)| token);
    let in_cookies = value.split(';').filter_map(|pair| Some(pair.split_once('=')?.1));
    let all = std::iter::once(value).chain(after_scheme).chain(in_cookies);
    all.map(|token| token.trim().trim_matches('"'))
}
