//! Bounded readers and small converters of text. Nothing here does I/O.
//!
//! | Module | Job |
//! |---|---|
//! | [`input`] | Reads the JSON, query strings, forms and entity tags that clients send |
//! | [`html`] | Escapes text, and turns HTML into plain text for excerpts and mail |
//! | [`ascii`] | Transliterates a name in any script to ASCII |
//! | [`password_hash`] | Recognises the hashes that other systems store for passwords |
//!
//! The modules are independent. Start with [`input::json`], through which JSON bodies are parsed.

pub mod ascii;
pub mod html;
pub mod input;
pub mod password_hash;
