//! Creates a space from an archive, in one transaction.

use std::collections::BTreeMap;

use postern_control::settings;
use postern_control::tenant::{
    self, Admin, Draft, Saved, Space, SpaceChange, SpacePath, StorageBudget,
};
use postern_model::catalog::Catalog;
use postern_model::definition::Convention;
use tokio::fs::File;

use super::archive::Manifest;
use super::destination::Destination;
use super::load::{self, Loader, Report};
use super::{
    ArchiveOrigin, Error, STATEMENT_TIMEOUT, Services, attached, left_behind, options, secrets,
};
use crate::schema::pool::PoolTransactions;
use crate::schema::{self, Owner};
use crate::scripts::{self, Stored};
use crate::webhooks;

/// A request to create a space from an archive.
pub struct Import<'a> {
    pub services: &'a Services,
    pub admin: &'a Admin,
    pub path: &'a SpacePath,
    pub origin: ArchiveOrigin,
    /// Options that override those of the archive.
    pub change: SpaceChange,
}

pub struct Imported {
    pub saved: Saved,
    pub report: Report,
}

impl Import<'_> {
    /// Fails if the name is taken. Call this before the archive is uploaded or made, to fail early.
    pub async fn check_name(&self) -> Result<(), Error> {
        match self.services.spaces.info(self.path).await {
            Err(tenant::Error::NotFound) => Ok(()),
            Err(error) => Err(error.into()),
            Ok(_) => Err(Error::Exists(self.path.clone())),
        }
    }

    /// Imports the archive. It is read from a file so that no transaction waits for a client, and
    /// so that its checksum can be verified before any of it is used.
    pub async fn run(self, file: File) -> Result<Imported, Error> {
        let Self { services, admin, path, origin, change } = self;
        let (reader, mut manifest) = load::open(file).await?;

        let mut report = Report::default();
        secrets::replace_missing(&mut manifest, &mut report.notes);
        report.notes.extend(settings::remove_ineffective(&mut manifest.settings));
        report.notes.extend(left_behind::notes(&manifest));
        let options = std::mem::take(&mut manifest.options);
        let change =
            change.over(options::carried(options.clone(), origin, admin, &mut report.notes)?);
        let mut draft = services.spaces.put(admin, path, &change).await?;
        if !draft.saved.created {
            return Err(Error::Exists(path.clone()));
        }
        let space = services.spaces.preview(&mut draft).await?;
        report.notes.extend(attached::drop_unconfined(&mut manifest, &options, &space));
        draft.connection().set_local_timeout(STATEMENT_TIMEOUT).await?;
        if space.is_pooled() {
            Box::pin(join_pool(services, &mut draft, &space, &mut manifest, &mut report)).await?;
        }
        let connection = draft.connection();
        let quota = StorageBudget::of_new(&space);
        let loader = Loader { space: &space, connection, reader, quota, report: &mut report };
        fill(services, loader, manifest).await?;
        let saved = draft.commit().await?;
        services.spaces.forget(&space.owner().id);
        Ok(Imported { saved, report })
    }
}

/// A pooled project that has no collections of its own yet gets those of the archive, and its hooks. Any
/// other keeps what it has.
async fn join_pool(
    services: &Services,
    draft: &mut Draft,
    space: &Space,
    manifest: &mut Manifest,
    report: &mut Report,
) -> Result<(), Error> {
    schema::provision(draft, &services.sealer).await?;
    let is_adopted = schema::adopt(draft, &services.sealer, &manifest.collections).await?;
    let present = Stored::current(draft.connection(), &space.owner().id).await?;
    match manifest.hooks.take() {
        Some(hooks) if is_adopted && present.files.is_empty() => {
            services
                .scripts
                .prepare(space, present, hooks)
                .await?
                .write(draft.connection(), space)
                .await?;
        }
        Some(hooks) => report.notes.extend(notes_on_kept_hooks(hooks, &present)),
        None => {}
    }
    if is_adopted {
        let (directory, home) = draft.both();
        let home = home.map(|it| (&space.source.name, it));
        PoolTransactions { directory, home }.publish(&Owner::of(space)).await?;
    }
    Ok(())
}

fn notes_on_kept_hooks(archived: scripts::Change, kept: &Stored) -> impl Iterator<Item = String> {
    let files = archived.files.filter(|files| *files != kept.files);
    let files =
        files.map(|_| "the project's hooks were kept, and differ from the archive's".to_owned());
    let names: Vec<_> = archived.env.into_iter().flat_map(BTreeMap::into_keys).collect();
    let variables = format!("a pooled space uses its project's values of {}", names.join(", "));
    files.into_iter().chain((!names.is_empty()).then_some(variables))
}

/// Gives the new space all that the archive holds.
async fn fill(
    services: &Services,
    loader: Loader<'_, File>,
    mut manifest: Manifest,
) -> Result<(), Error> {
    let Loader { space, connection, reader, quota, report } = loader;
    let initial = services.settings.load(connection, space).await?;
    let settings = initial.revised(&manifest.settings, Convention::Archive)?;
    if let Some(hooks) = manifest.hooks.take() {
        let hooks = services.scripts.prepare(space, Stored::default(), hooks).await?;
        hooks.write(connection, space).await?;
    }
    let collections = std::mem::take(&mut manifest.collections);
    let destination =
        Destination::open(connection, &services.sealer, space, collections, &[]).await?;
    attached::restore(connection, space, &manifest).await?;

    let file_import = services.files.file_import(connection, space, &settings.s3).await?;
    Loader { space, connection, reader, quota, report }.run(destination, Some(file_import)).await?;
    // The settings are saved last, because the file intake registers the same bucket from another
    // transaction.
    services.settings.put(connection, space, &settings).await?;
    let catalog = space.catalog_loader().load(connection).await?;
    report.notes.extend(broken_rules(&catalog));
    let notes = webhooks::archive::restore(
        connection,
        &services.sealer,
        space,
        &catalog,
        &manifest.webhooks,
    );
    report.notes.extend(notes.await?);
    Ok(())
}

/// A note for each collection with a rule that depends on something missing here, such as an
/// attached table. The rule is kept for its author to fix, and refuses every request until then.
fn broken_rules(catalog: &Catalog) -> Vec<String> {
    let nothing = Catalog::new(catalog.compat, Vec::new());
    let notes = catalog.collections().iter().filter_map(|collection| {
        let faults = schema::rule_faults(&nothing, catalog, collection).into_result().err()?;
        Some(format!("{} refuses requests until it is mended. {faults}", collection.name()))
    });
    notes.collect()
}
