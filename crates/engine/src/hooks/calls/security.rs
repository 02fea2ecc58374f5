//! The cryptography behind `$security`. Every key is the script's own.

use aws_lc_rs::aead::{self, Aad, Nonce, RandomizedNonceKey};
use aws_lc_rs::{digest, hmac};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use md5::Digest;
use postern_model::definition::Pattern;
use serde::Deserialize;

use crate::hooks::Thrown;
use crate::reply::payload::Payload;

const MAX_RANDOM_LENGTH: usize = 64 << 10;
const MAX_PATTERN_BYTES: usize = 255;

#[derive(Deserialize)]
pub(super) struct Digesting {
    algorithm: Algorithm,
    data: Payload,
    key: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Algorithm {
    Md5,
    Sha256,
    Sha512,
    Hs256,
    Hs512,
}

#[derive(Deserialize)]
pub(super) struct RandomText {
    length: usize,
    alphabet: String,
}

/// AES-GCM. A ciphertext is the Base64 of the nonce and the sealed data, as PocketBase writes it.
#[derive(Deserialize)]
pub(super) struct Cipher {
    data: Payload,
    key: String,
}

impl Digesting {
    pub(super) fn to_hex(&self) -> String {
        let data = &self.data.0[..];
        let keyed = |algorithm| hmac::sign(&hmac::Key::new(algorithm, self.key.as_bytes()), data);
        match self.algorithm {
            Algorithm::Md5 => hex(&md5::Md5::digest(data)),
            Algorithm::Sha256 => hex(digest::digest(&digest::SHA256, data).as_ref()),
            Algorithm::Sha512 => hex(digest::digest(&digest::SHA512, data).as_ref()),
            Algorithm::Hs256 => hex(keyed(hmac::HMAC_SHA256).as_ref()),
            Algorithm::Hs512 => hex(keyed(hmac::HMAC_SHA512).as_ref()),
        }
    }
}

fn hex(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 0xf]);
    digits.filter_map(|digit| char::from_digit(digit.into(), 16)).collect()
}

impl RandomText {
    pub(super) fn draw(&self) -> Result<String, Thrown> {
        if self.length > MAX_RANDOM_LENGTH {
            return Err(Thrown::failure(format_args!("the length is over {MAX_RANDOM_LENGTH}")));
        } else if self.alphabet.is_empty() || !self.alphabet.is_ascii() {
            return Err(Thrown::failure("the alphabet must be ASCII, and not empty"));
        }
        Ok(postern_crypto::random_text(&self.alphabet, self.length))
    }
}

pub(super) fn random_match(pattern: String) -> Result<String, Thrown> {
    let pattern = Some(pattern).filter(|pattern| pattern.len() <= MAX_PATTERN_BYTES);
    let text = pattern.and_then(|pattern| Pattern::new(pattern).generate());
    text.ok_or_else(|| Thrown::failure("the pattern is not valid, or it or its text is too long"))
}

impl Cipher {
    pub(super) fn encrypt(&self) -> Result<String, Thrown> {
        let mut sealed = self.data.0.to_vec();
        let nonce = self.key()?.seal_in_place_append_tag(Aad::empty(), &mut sealed);
        let nonce = nonce.map_err(Thrown::internal)?;
        Ok(STANDARD.encode([&nonce.as_ref()[..], &sealed].concat()))
    }

    pub(super) fn decrypt(&self) -> Result<String, Thrown> {
        let key = self.key()?;
        let open = || {
            let mut bytes = STANDARD.decode(&self.data.0).ok()?;
            let (nonce, sealed) = bytes.split_at_mut_checked(aead::NONCE_LEN)?;
            let nonce = Nonce::try_assume_unique_for_key(nonce).ok()?;
            let plain = key.open_in_place(nonce, Aad::empty(), sealed).ok()?;
            Some(String::from_utf8_lossy(plain).into_owned())
        };
        open().ok_or_else(|| Thrown::failure("the text was not encrypted with this key"))
    }

    fn key(&self) -> Result<RandomizedNonceKey, Thrown> {
        let algorithm = if self.key.len() == 16 { &aead::AES_128_GCM } else { &aead::AES_256_GCM };
        RandomizedNonceKey::new(algorithm, self.key.as_bytes())
            .map_err(|_| Thrown::failure("the key must have 16 or 32 bytes"))
    }
}
