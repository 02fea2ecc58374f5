//! A mail with nothing left to fill in: a script's, or a template's once it has been rendered.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Error;

const MAX_RECIPIENTS: usize = 50;
const MAX_HEADERS: usize = 50;
const MAX_ATTACHMENTS: usize = 20;
/// The most text in one mail, with its attachments in base64.
const MAX_BYTES: usize = 8 << 20;

/// The headers that say who sent a mail and who gets it, or how to read it.
const RESERVED_HEADERS: [&str; 8] =
    ["from", "sender", "to", "cc", "bcc", "subject", "return-path", "mime-version"];
const RESERVED_PREFIXES: [&str; 2] = ["content-", "resent-"];

/// It has no `Debug`, as it may hold a code or a token that signs someone in.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Mail {
    /// The space's own sender, if its address is empty.
    pub from: Contact,
    pub to: Vec<Contact>,
    pub cc: Vec<Contact>,
    pub bcc: Vec<Contact>,
    pub subject: String,
    pub html: String,
    /// Made from the HTML, if it is empty.
    pub text: String,
    pub headers: BTreeMap<String, String>,
    pub attachments: Vec<Attachment>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Contact {
    pub name: String,
    pub address: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Attachment {
    pub name: String,
    pub base64: String,
    /// Whether the HTML shows it, as `cid:{name}`.
    pub inline: bool,
}

impl Mail {
    /// Checks the limits on a mail that a script has made.
    pub(super) fn check(&self) -> Result<(), Error> {
        let contacts = || self.to.iter().chain(&self.cc).chain(&self.bcc);
        let headers = self.headers.iter().flat_map(|(name, value)| [name, value]);
        let names = contacts().chain([&self.from]).flat_map(|it| [&it.name, &it.address]);
        let names = names.chain(self.attachments.iter().map(|it| &it.name));
        let lines = headers.chain(names).chain([&self.subject]);
        let bodies = self.attachments.iter().map(|it| &it.base64).chain([&self.html, &self.text]);
        let fault = if !(1..=MAX_RECIPIENTS).contains(&contacts().count()) {
            format!("it needs from 1 to {MAX_RECIPIENTS} recipients")
        } else if self.headers.len() > MAX_HEADERS || self.attachments.len() > MAX_ATTACHMENTS {
            format!("it may have {MAX_HEADERS} headers and {MAX_ATTACHMENTS} attachments at most")
        } else if lines.clone().chain(bodies).map(String::len).sum::<usize>() > MAX_BYTES {
            format!("it is larger than {} MiB", MAX_BYTES >> 20)
        } else if let Some(name) = self.headers.keys().find(|name| !is_free_header(name)) {
            format!("the header {name:.80?} cannot be set")
        } else {
            return Ok(());
        };
        Err(Error::Invalid(fault))
    }
}

fn is_free_header(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    name.bytes().all(|it| it.is_ascii_alphanumeric() || matches!(it, b'-' | b'_'))
        && !RESERVED_HEADERS.contains(&name.as_str())
        && !RESERVED_PREFIXES.iter().any(|prefix| name.starts_with(prefix))
}
