//! The calls with which a script writes records. `save.js` has the other side, and runs the hooks.

use postern_query::{Item, Object, Read, Style, Target};
use serde::Deserialize;
use serde_json::value::RawValue;

use super::finders::{RecordRef, raw};
use crate::hooks::host::superuser;
use crate::hooks::{Host, Thrown};
use crate::record::{self, Save};

/// What a script has set on a record.
#[derive(Deserialize)]
pub(in crate::hooks) struct Changes {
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

impl Host<'_> {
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

    pub(in crate::hooks) fn to_save<'a>(
        &self,
        id: Option<&'a str>,
        changes: Changes,
    ) -> Result<Save<'a>, Thrown> {
        let held = |it: HeldUpload| Ok(self.held(it.file)?.with_key(it.key));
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
}
