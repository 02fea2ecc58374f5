//! Puts a snapshot back, through the same checks as any other write.

use postern_compiler::plan::Request;
use postern_crypto::{ALPHANUMERIC, random_text};
use postern_model::catalog::{Collection, Column};
use postern_model::definition::{Definition, FieldKind, system};
use postern_query::{Change, Object, Read, Style, Target, Write};

use super::entry::Entry;
use super::log::Log;
use super::{Error, log};
use crate::record::Records;
use crate::store::{Page, Session};
use crate::webhooks;

const PASSWORD_LENGTH: u64 = 40;

pub struct Restore<'a> {
    pub id: &'a str,
    /// The time in Unix seconds. The last snapshot up to the end of that second is restored.
    pub at: i64,
    /// Whether a deleted record is brought back.
    pub undelete: bool,
    /// If given, the record must be live and at one of them.
    pub versions: Option<Vec<String>>,
    /// What to read from the record afterwards.
    pub returning: Read,
}

/// Restores a record, which its history then shows as one update.
pub async fn restore(
    records: Records<'_>,
    session: &mut Session,
    request: &Request,
    collection: &Collection,
    restore: Restore<'_>,
) -> Result<Page, Error> {
    log::check_scope(request, collection)?;
    if !request.caller.is_superuser() {
        return Err(Error::NotSuperuser);
    }
    let Restore { id, at, undelete, versions, returning } = restore;
    let log = Log::of(collection, id)?;
    let write = |change, returning| Write { change, returning, style: Style::Records };
    let update = |values: Object| {
        write(Change::Update { target: Target::record(id), row: values.into() }, Some(returning))
    };

    records.prepare_transaction(session, collection).await?;
    // An early return leaves the transaction open, and the session rolls it back.
    session.begin().await?;
    let is_live = session.lock(collection, id).await?;
    if let Some(versions) = versions
        && !session.version_of(collection, id).await?.is_some_and(|it| versions.contains(&it))
    {
        return Err(Error::Changed);
    }
    let entry = log.last_by(session, at).await?.ok_or(Error::NoSnapshot)?;
    let mut values = writable(&entry, log.definition);
    let page = if is_live {
        records.write(session, request, collection, update(values)).await?
    } else if undelete {
        values.insert(system::ID.to_owned(), id.into());
        values.extend(unknown_passwords(log.definition));
        let insert = Change::insert(values);
        records.write(session, request, collection, write(insert, None)).await?;
        if session.exists(collection, id).await? {
            // This is the same record as before, so drop the insert from its history and restore
            // its creation time.
            log.retract(session).await?;
            let times = update(creation_times(&entry, log.definition));
            let (page, space) =
                (session.write(request, collection, &times).await?, session.space().clone());
            webhooks::merge_into_create(session.connection().await?, &space, log.definition, id)
                .await?;
            page
        } else {
            // A hook has left the record out, so the last entry is still that of its delete.
            Page::empty()
        }
    } else {
        return Err(Error::Deleted);
    };
    session.commit().await?;
    Ok(page)
}

/// The values to write back. Files are left out, because a file is deleted once no record refers to
/// it.
fn writable(entry: &Entry, definition: &Definition) -> Object {
    let values = entry.values(definition).filter(|(field, _)| {
        field.name != system::ID
            && !matches!(field.kind, FieldKind::File(_) | FieldKind::Autodate(_))
    });
    values.map(|(field, value)| (field.name.clone(), value)).collect()
}

/// The timestamps that were set when the record was first created.
fn creation_times(entry: &Entry, definition: &Definition) -> Object {
    let dates = entry.values(definition).filter_map(|(field, value)| {
        matches!(field.kind, FieldKind::Autodate(_)).then(|| (field.name.clone(), value))
    });
    dates.chain([(Column::CREATED.to_owned(), entry.born.to_string().into())]).collect()
}

/// Snapshots hold no passwords, so each required password is set to a random value.
fn unknown_passwords(definition: &Definition) -> Object {
    let mut values = Object::new();
    for field in definition.fields.iter().filter(|field| field.required) {
        let FieldKind::Password(options) = &field.kind else { continue };
        let length = PASSWORD_LENGTH.min(options.max_length()).max(options.min);
        let password = random_text(ALPHANUMERIC, usize::try_from(length).unwrap_or_default());
        if field.name == system::PASSWORD {
            values.insert("passwordConfirm".to_owned(), password.as_str().into());
        }
        values.insert(field.name.clone(), password.into());
    }
    values
}
