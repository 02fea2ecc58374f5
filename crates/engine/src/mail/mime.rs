//! Builds the MIME form of a message, and saves it to a file if there is no server.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use lettre::message::header::{ContentType, HeaderName, HeaderValue};
use lettre::message::{self, Mailbox, MultiPart, SinglePart};
use lettre::{Address, Message as MimeMessage};
use postern_control::settings::Meta;
use ulid::Ulid;
use url::Host;

use super::composed::{Attachment, Contact, Mail};
use super::message::one_line;
use super::{Error, html};
use crate::files;

/// How many mails a space's folder keeps.
const MAX_FILES: usize = 1000;

/// Whose address a mail comes from.
#[derive(Clone, Copy)]
pub(super) enum Sender<'a> {
    Space,
    /// On a shared server a tenant must not choose the sender's address. Replies still go to the
    /// tenant.
    Installation(&'a Address),
}

/// Parses an address and converts its domain to ASCII, which needs no SMTP extension.
pub(super) fn address(text: &str) -> Result<Address, Error> {
    let address = text.parse().ok().filter(|_| !text.contains(char::is_control));
    let address: Address = address.ok_or(Error::Address)?;
    if address.domain().is_ascii() {
        return Ok(address);
    }
    let domain = Host::parse(address.domain()).map_err(|_| Error::Address)?;
    Address::new(address.user(), domain.to_string()).map_err(|_| Error::Address)
}

pub(super) fn compose(mail: &Mail, app: &Meta, sender: Sender<'_>) -> Result<MimeMessage, Error> {
    let usual = Contact { name: app.sender_name.clone(), address: app.sender_address.clone() };
    let own = mailbox(if mail.from.address.is_empty() { &usual } else { &mail.from })?;
    let (from, mut builder) = match sender {
        Sender::Installation(from) if *from != own.email => {
            (Mailbox::new(own.name.clone(), from.clone()), MimeMessage::builder().reply_to(own))
        }
        _ => (own, MimeMessage::builder()),
    };
    builder = builder.message_id(Some(format!("<{}@{}>", Ulid::generate(), from.email.domain())));
    for contact in &mail.to {
        builder = builder.to(mailbox(contact)?);
    }
    for contact in &mail.cc {
        builder = builder.cc(mailbox(contact)?);
    }
    for contact in &mail.bcc {
        builder = builder.bcc(mailbox(contact)?);
    }
    for (name, value) in &mail.headers {
        let name = HeaderName::new_from_ascii(name.clone())
            .map_err(|_| Error::Invalid("a header's name is empty or too long".to_owned()))?;
        builder = builder.raw_header(HeaderValue::new(name, one_line(value)));
    }
    let builder = builder.from(from).subject(one_line(&mail.subject));
    builder.multipart(body(mail)?).map_err(|_| Error::Address)
}

fn mailbox(contact: &Contact) -> Result<Mailbox, Error> {
    let name = Some(one_line(&contact.name)).filter(|name| !name.is_empty());
    Ok(Mailbox::new(name, address(&contact.address)?))
}

fn body(mail: &Mail) -> Result<MultiPart, Error> {
    let text = if mail.text.is_empty() { html::to_text(&mail.html) } else { mail.text.clone() };
    let mut body = MultiPart::alternative().singlepart(SinglePart::plain(text));
    if !mail.html.is_empty() {
        body = body.singlepart(SinglePart::html(mail.html.clone()));
    }
    for (inline, outer) in [(true, MultiPart::related()), (false, MultiPart::mixed())] {
        let parts = mail.attachments.iter().filter(|it| it.inline == inline).map(attachment);
        let parts = parts.collect::<Result<Vec<_>, _>>()?;
        if !parts.is_empty() {
            body = parts.into_iter().fold(outer.multipart(body), MultiPart::singlepart);
        }
    }
    Ok(body)
}

fn attachment(Attachment { name, base64, inline }: &Attachment) -> Result<SinglePart, Error> {
    let content = STANDARD.decode(base64).map_err(|_| Error::Damaged)?;
    let media_type = ContentType::parse(&files::media_type(&content, name)?);
    let part = if *inline { message::Attachment::new_inline } else { message::Attachment::new };
    Ok(part(one_line(name)).body(content, media_type.map_err(|_| Error::Damaged)?))
}

/// Saves a message as a file that a mail program opens. The names sort by time.
pub(super) async fn write_to(folder: PathBuf, message: &MimeMessage) -> io::Result<PathBuf> {
    let bytes = message.formatted();
    let written = tokio::task::spawn_blocking(move || {
        fs::create_dir_all(&folder)?;
        let path = folder.join(format!("{}.eml", Ulid::generate()));
        // A temporary file is readable by its owner alone, and appears whole or not at all.
        let mut file = tempfile::NamedTempFile::new_in(&folder)?;
        file.write_all(&bytes)?;
        file.persist(&path)?;
        remove_oldest(&folder)?;
        Ok(path)
    });
    written.await?
}

fn remove_oldest(folder: &Path) -> io::Result<()> {
    let paths = fs::read_dir(folder)?.flatten().map(|entry| entry.path());
    let mut mails: Vec<_> = paths.filter(|path| path.extension() == Some("eml".as_ref())).collect();
    mails.sort_unstable();
    for old in mails.iter().rev().skip(MAX_FILES) {
        // Another delivery may have been quicker.
        fs::remove_file(old).ok();
    }
    Ok(())
}
