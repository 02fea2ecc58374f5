//! Lists the deleted records that a collection's history holds.

use postern_compiler::plan::Request;
use postern_model::catalog::{Collection, Reader};

use super::log::Log;
use super::{Entries, Error, log};
use crate::store::Session;

const READER: Reader = Reader::History { is_superuser: true };

/// The last entry of up to `limit` deleted records, after the `offset` most recently deleted.
/// Unless `search` is empty, one of a record's values must hold it, in any case.
pub async fn deleted(
    session: &mut Session,
    request: &Request,
    collection: &Collection,
    search: &str,
    (limit, offset): (u64, u64),
) -> Result<Entries, Error> {
    log::check_scope(request, collection)?;
    if !request.caller.is_superuser() {
        return Err(Error::NotSuperuser);
    }
    let columns = collection.columns.iter().filter(|column| column.access(READER).exists());
    let readable: Vec<_> = columns.map(|column| column.name.as_str()).collect();
    let log = Log::of_deletes(collection, search, &readable)?;
    let total = log.count(session).await?;
    let (page, reservation) = log.page(session, limit, offset).await?;
    let shown: Vec<_> =
        page.iter().map(|entry| entry.shown_to(log.definition, READER, &readable)).collect();
    Entries::new(&shown, reservation, total)
}
