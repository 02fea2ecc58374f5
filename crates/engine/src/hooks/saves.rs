//! The calls with which a script writes records, and makes transactions. `save.js` and
//! `transaction.js` have the other side, and run the hooks.

use std::sync::Arc;

use postern_model::catalog::{Collection, Direction, Hook};
use postern_model::definition::{OnDelete, system};
use postern_query::{Comparison, Item, Literal, Object, Path, Query, Read, Style, Target, Window};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::finders::{RecordRef, raw};
use super::host::superuser;
use super::{Host, Thrown};
use crate::record::{self, FieldUpload, Save};
use crate::store::{self, Freshness, Savepoint};

const MAX_NESTED_TRANSACTIONS: usize = 32;
/// The most records with hooks that may point at one that is deleted.
const MAX_DEPENDENTS: usize = 2000;

/// What a script has set on a record.
#[derive(Deserialize)]
pub(super) struct Changes {
    values: Object,
    uploads: Vec<HeldUpload>,
}

#[derive(Deserialize)]
struct HeldUpload {
    key: String,
    file: usize,
}

#[derive(Deserialize)]
pub(super) struct Saving {
    collection: String,
    /// `None` for a new record.
    id: Option<String>,
    changes: Changes,
    validates: bool,
}

/// A record that points at one that is being deleted.
#[derive(Serialize)]
pub(super) struct Dependent {
    collection: String,
    id: String,
    field: String,
    /// Whether it goes too, if it points at no other.
    deletes: bool,
}

impl Host<'_> {
    pub(super) async fn begin(&mut self) -> Result<(), Thrown> {
        if self.transactions.len() >= MAX_NESTED_TRANSACTIONS {
            let limit = MAX_NESTED_TRANSACTIONS;
            return Err(Thrown::failure(format_args!("transactions nest at most {limit} deep")));
        }
        let savepoint = if self.session.is_in_transaction() || !self.transactions.is_empty() {
            Some(self.guard_transaction().await?)
        } else {
            self.session.begin().await?;
            None
        };
        self.transactions.push(savepoint);
        Ok(())
    }

    pub(super) async fn end_transaction(&mut self, commits: bool) -> Result<(), Thrown> {
        match self.transactions.pop().ok_or_else(|| Thrown::failure("no transaction is open"))? {
            _ if commits && !self.session.is_in_transaction() => {
                return Err(store::Error::RolledBack.into());
            }
            Some(savepoint) => self.session.end_savepoint(savepoint, commits).await?,
            None if commits => self.session.commit().await?,
            None => self.session.rollback().await,
        }
        Ok(())
    }

    /// Call it before a write whose failure a script may catch. It refuses one that would take
    /// effect at once because the script's transaction has been lost.
    pub(super) async fn guard_transaction(&mut self) -> Result<Savepoint, store::Error> {
        if !self.transactions.is_empty() && !self.session.is_in_transaction() {
            return Err(store::Error::RolledBack);
        }
        self.session.savepoint().await
    }

    /// Has the hooks that follow `writes` run when the gateway's transaction has ended. By then the
    /// request's outcome is decided, so their failures are only logged.
    pub(super) async fn conclude_later(
        &mut self,
        writes: Box<RawValue>,
    ) -> Result<(), store::Error> {
        let memory = self.space().memory.reserve(writes.get().len()).await?;
        let (engine, space, worker) =
            (self.engine.clone(), self.space().clone(), self.lease.clone());
        self.session.after_transaction(move |is_committed| {
            Box::pin(async move {
                let _memory = memory;
                let session = engine.data.store.session(space, Freshness::Cached).await;
                let session =
                    session.inspect_err(|error| tracing::warn!(%error, "hooks were lost"));
                if let Ok(mut session) = session {
                    let input = (writes, is_committed);
                    let mut host = Host::new(&engine, &mut session, worker);
                    host.run::<()>("transactionEnded", &input).await.ok();
                }
            })
        });
        Ok(())
    }

    pub(super) fn generate(&self, collection: &str) -> Result<Object, Thrown> {
        Ok(self.known(collection)?.definition().map(|it| record::generate(it)).unwrap_or_default())
    }

    pub(super) async fn validate(&mut self, saving: Saving) -> Result<(), Thrown> {
        let (request, collection) = (superuser(), self.known(&saving.collection)?);
        let save = self.to_save(saving.id.as_deref(), saving.changes)?;
        let context =
            self.engine.data.records.context(&request, &collection, None, Style::PocketBase);
        Ok(context.check(self.session, &save).await?)
    }

    pub(super) async fn save(&mut self, saving: Saving) -> Result<Option<Box<RawValue>>, Thrown> {
        let (request, collection) = (superuser(), self.known(&saving.collection)?);
        record::admit(&request, &collection, &[])?;
        let save = self.to_save(saving.id.as_deref(), saving.changes)?;
        let save = Save { validates: saving.validates, ..save };
        let whole = Some(Read::of(vec![Item::All]));
        let context =
            self.engine.data.records.context(&request, &collection, whole, Style::PocketBase);
        let savepoint = self.guard_transaction().await?;
        self.has_written = true;
        let page = context.save(self.session, &save).await;
        self.session.end_savepoint(savepoint, page.is_ok()).await?;
        page?.first().map(|record| raw(&record)).transpose()
    }

    pub(super) async fn delete(&mut self, record: RecordRef) -> Result<(), Thrown> {
        let (request, collection) = (superuser(), self.known(&record.collection)?);
        let context =
            self.engine.data.records.context(&request, &collection, None, Style::PocketBase);
        let savepoint = self.guard_transaction().await?;
        self.has_written = true;
        let page = context.remove(self.session, Target::record(record.id)).await;
        self.session.end_savepoint(savepoint, page.is_ok()).await?;
        Ok(page.map(drop)?)
    }

    pub(super) fn to_save<'a>(
        &self,
        id: Option<&'a str>,
        changes: Changes,
    ) -> Result<Save<'a>, Thrown> {
        let held = |it: HeldUpload| Ok(FieldUpload::new(it.key, self.upload(it.file)?.clone()));
        Ok(Save {
            id,
            versions: None,
            staged: None,
            changes: changes.values,
            uploads: changes.uploads.into_iter().map(held).collect::<Result<_, Thrown>>()?,
            validates: true,
            names_fields: true,
        })
    }

    pub(super) fn cascades(&self, collection: &str) -> Result<bool, Thrown> {
        Ok(self.session.catalog().hooks(&*self.known(collection)?).has(Hook::Cascade))
    }

    /// Locks a record, so that no more can come to point at it, and lists those with hooks that do.
    pub(super) async fn dependents(&mut self, record: RecordRef) -> Result<Vec<Dependent>, Thrown> {
        let (catalog, target) = (self.session.catalog().clone(), self.known(&record.collection)?);
        self.session.lock(&target, &record.id).await?;
        let mut dependents = Vec::new();
        for relation in target.relations.iter().filter(|it| it.direction == Direction::Back) {
            let (Some(source), [column]) =
                (catalog.get(&relation.target), &*relation.target_columns)
            else {
                continue;
            };
            let field = source.definition().and_then(|it| it.field(column.as_str()));
            let action = field.and_then(|field| Some(field.relation()?.action()));
            let follows = |it: &OnDelete| !source.is_view && catalog.hooks(source).follows(*it);
            let Some(action) = action.filter(follows) else { continue };
            let query = pointing_at(column.as_str(), &record.id);
            let rows = self.session.read(&crate::system::request(), source, &query).await?;
            let ids = rows.objects()?.into_iter().filter_map(|row| record::id_of(source, &row));
            dependents.extend(ids.map(|id| Dependent {
                collection: source.id.as_str().to_owned(),
                id,
                field: column.as_str().to_owned(),
                deletes: action == OnDelete::Cascade,
            }));
            if dependents.len() > MAX_DEPENDENTS {
                let message = format!(
                    "more than {MAX_DEPENDENTS} records with hooks point at this one: delete some \
                     of them first"
                );
                return Err(Thrown::with_status(http::StatusCode::BAD_REQUEST, message));
            }
        }
        Ok(dependents)
    }

    /// A collection that the library has been told of already.
    pub(super) fn known(&self, collection: &str) -> Result<Arc<Collection>, store::Error> {
        self.session.catalog().find(collection).cloned().ok_or(store::Error::NoCollection)
    }
}

fn pointing_at(field: &str, id: &str) -> Query {
    let steps = [field, system::ID].into_iter().flat_map(|it| Path::field(it).steps).collect();
    let equal = Comparison::equal(Path { steps, ..Path::field("") }, Literal::Text(id.to_owned()));
    let read = Read {
        filter: Some(Comparison { any: true, ..equal }.into()),
        window: Window { limit: Some(MAX_DEPENDENTS as u64 + 1), ..Window::default() },
        ..Read::of(vec![Item::column(system::ID)])
    };
    Query::list(Style::PocketBase, read)
}
