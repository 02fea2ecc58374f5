//! Exports a space's document, and brings a space in line with one, in one transaction.

use postern_control::settings::{self, Settings, SettingsStore};
use postern_crypto::Digest;
use postern_model::catalog::{Catalog, Routine};
use postern_model::definition::Convention;
use postern_pg::db::{self, Connection};
use postern_query::Object;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::hooks::HookFiles;
use super::plan::{self, ObjectKind, PlanStep};
use super::rules::{FunctionRule, TableRules};
use super::version::Version;
use super::{Document, definitions, identity, secrets};
use crate::schema::loss::Losses;
use crate::schema::{self, ChangeOptions, Editor, SchemaChange, Transaction, execute};
use crate::scripts::{self, Change, Prepared, Scripts, Stored};

/// Exports, plans and applies documents. After applying one, the caller must invalidate the space's
/// caches.
pub struct Applier<'a> {
    pub editor: Editor<'a>,
    pub settings: &'a SettingsStore,
    pub scripts: &'a Scripts,
    /// A function's SQL can reach beyond the space, so only the operator may set its rule.
    pub is_operator: bool,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct ApplyOptions {
    pub allow_drop: bool,
    /// The [`ApplyReport::plan`] that was reviewed. If the plan has changed since, nothing is applied.
    pub plan: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct ApplyReport {
    /// A digest of the steps, which identifies the plan.
    pub plan: String,
    pub steps: Vec<PlanStep>,
    pub applied: bool,
    /// Notes on the parts of the document that were ignored.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("this would drop the data of {0}, which takes allowDrop")]
    WouldDrop(String),
    #[error("the space has changed since the plan was made")]
    Outdated,
    #[error("only the operator can change the rule of the function {0}")]
    OperatorOnly(String),
    #[error(transparent)]
    Schema(#[from] schema::Error),
    #[error(transparent)]
    Settings(#[from] settings::Error),
    #[error(transparent)]
    Hooks(#[from] scripts::Error),
}

impl From<db::Error> for Error {
    fn from(error: db::Error) -> Self {
        Self::Schema(error.into())
    }
}

/// The changes that a document requires in one space.
#[derive(Default)]
struct PendingChanges {
    steps: Vec<PlanStep>,
    /// All the managed collections, if any is to change.
    collections: Option<Vec<Object>>,
    attached: Vec<Object>,
    functions: Vec<Routine>,
    settings: Option<Settings>,
    hooks: Option<Prepared>,
    notes: Vec<String>,
}

impl Applier<'_> {
    pub async fn export(&self) -> Result<Document, Error> {
        let (mut connection, space) = (self.editor.begin().await?, self.editor.space);
        let catalog = self.editor.catalog(&mut connection).await?;
        let settings = self.settings.load(&mut connection, space).await?;
        let hooks =
            HookFiles { files: Stored::current(&mut connection, &space.owner().id).await?.files };
        connection.rollback().await?;
        let mut chosen = self.settings.changes(space, &settings);
        settings::remove_ineffective(&mut chosen);
        // `batch` is exported in full, so that turning it off is applied too. Other settings that
        // are at their defaults are left out, as each space may set them for itself.
        chosen.insert("batch".to_owned(), json!(settings.batch));
        Ok(Document::of(&catalog, chosen, hooks))
    }

    pub async fn plan(&self, document: &Document) -> Result<ApplyReport, Error> {
        let mut connection = self.editor.begin().await?;
        let pending = self.pending_changes(&mut connection, document).await?;
        connection.rollback().await?;
        Ok(ApplyReport {
            plan: plan_digest(&pending.steps),
            steps: pending.steps,
            applied: false,
            notes: pending.notes,
        })
    }

    /// Applies a document. A space that already matches it is not touched, so this is idempotent.
    pub async fn apply(
        &self,
        document: &Document,
        options: &ApplyOptions,
    ) -> Result<ApplyReport, Error> {
        let work = async {
            self.build_ahead(document, options).await?;
            self.apply_now(document, options).await
        };
        let outcome = Box::pin(work).await;
        self.editor.settle_indexes().await;
        outcome
    }

    /// In a pooled project, builds the document's new indexes before its transaction begins.
    async fn build_ahead(&self, document: &Document, options: &ApplyOptions) -> Result<(), Error> {
        if !self.editor.space.is_pooled() {
            return Ok(());
        }
        let mut connection = self.editor.begin().await?;
        let pending = self.pending_changes(&mut connection, document).await?;
        connection.rollback().await?;
        let Some(collections) = pending.collections else { return Ok(()) };
        options.admit(&plan_digest(&pending.steps), &pending.steps)?;
        let import = SchemaChange::Import { collections, delete_missing: true };
        let options = document.version.change_options(self.editor.space.compat);
        Ok(self.editor.build_ahead(&import, &options).await?)
    }

    async fn apply_now(
        &self,
        document: &Document,
        options: &ApplyOptions,
    ) -> Result<ApplyReport, Error> {
        let mut connection = self.editor.begin().await?;
        let mut pending = self.pending_changes(&mut connection, document).await?;
        let (steps, notes) =
            (std::mem::take(&mut pending.steps), std::mem::take(&mut pending.notes));
        let (plan, applied) = (plan_digest(&steps), !steps.is_empty());
        if applied {
            options.admit(&plan, &steps)?;
            self.apply_pending(connection, pending, document.version).await?;
        } else {
            connection.rollback().await?;
        }
        Ok(ApplyReport { plan, steps, applied, notes })
    }

    async fn pending_changes(
        &self,
        connection: &mut Connection,
        document: &Document,
    ) -> Result<PendingChanges, Error> {
        let catalog = self.editor.catalog(connection).await?;
        let mut pending = PendingChanges::default();
        if let Some(compat) = document.compat.filter(|compat| *compat != catalog.compat) {
            let reason = format!(
                "the rules are written for the compat {}: set that on the space first",
                json!(compat)
            );
            return Err(schema::Error::Refused(reason).into());
        }
        if let Some(listed) = &document.collections {
            let mut listed = listed.clone();
            for collection in &mut listed {
                document.version.complete_collection(collection, catalog.compat);
            }
            let losses = Losses::load(connection, &self.editor.space.owner().id).await?;
            let options = document.version.change_options(catalog.compat);
            self.plan_collections(&mut pending, listed, &catalog, &losses, &options).await?;
        }
        if let Some(listed) = &document.attached {
            let steps: Vec<_>;
            (steps, pending.attached) = TableRules::changes(listed, &catalog)?.into_iter().unzip();
            pending.steps.extend(steps);
        }
        if let Some(listed) = &document.functions {
            for (step, routine) in FunctionRule::changes(listed, &catalog)? {
                if !self.is_operator {
                    return Err(Error::OperatorOnly(step.name));
                }
                pending.steps.push(step);
                pending.functions.push(routine);
            }
        }
        if let Some(patch) = &document.settings {
            let old = self.settings.load(connection, self.editor.space).await?;
            pending.plan_settings(&old, patch.clone(), document.version)?;
        }
        if let Some(listed) = &document.hooks {
            self.plan_hooks(connection, &mut pending, listed).await?;
        }
        Ok(pending)
    }

    async fn plan_hooks(
        &self,
        connection: &mut Connection,
        pending: &mut PendingChanges,
        listed: &HookFiles,
    ) -> Result<(), scripts::Error> {
        let space = self.editor.space;
        let old = Stored::current(connection, &space.owner().id).await?;
        let steps = listed.steps(&old.files);
        if !steps.is_empty() {
            let change = Change { files: Some(listed.files.clone()), env: None };
            pending.hooks = Some(self.scripts.prepare(space, old, change).await?);
            pending.steps.extend(steps);
        }
        Ok(())
    }

    async fn plan_collections(
        &self,
        pending: &mut PendingChanges,
        listed: Vec<Object>,
        catalog: &Catalog,
        losses: &Losses,
        options: &ChangeOptions,
    ) -> Result<(), schema::Error> {
        let old = definitions(catalog);
        let known = old.clone();
        let bodies =
            tokio::task::spawn_blocking(move || identity::resolve_ids(listed, &known)).await??;
        let import = SchemaChange::Import { collections: bodies.clone(), delete_missing: true };
        let (_, validated) =
            execute::validate_change(import, options, old.clone(), self.editor.space.schema())
                .await?;
        let new: Vec<_> = validated.into_iter().map(|it| it.definition).collect();
        let mut steps = plan::collections(&old, &new, losses);
        steps.extend(bodies.iter().flat_map(secrets::of_collection));
        pending.collections = (!steps.is_empty()).then_some(bodies);
        pending.steps.extend(steps);
        Ok(())
    }

    async fn apply_pending(
        &self,
        mut connection: Transaction,
        pending: PendingChanges,
        version: Version,
    ) -> Result<(), Error> {
        let space = self.editor.space;
        let delete_missing = pending.collections.is_some();
        let collections =
            pending.collections.into_iter().flatten().chain(pending.attached).collect();
        let import = SchemaChange::Import { collections, delete_missing };
        let options = version.change_options(space.compat);
        let applied =
            self.editor.apply_with(&mut connection, import, &pending.functions, &options).await?;
        if let Some(settings) = &pending.settings {
            self.settings.put(&mut connection, space, settings).await?;
        }
        if let Some(hooks) = &pending.hooks {
            hooks.write(&mut connection, space).await?;
        }
        Ok(self.editor.commit_applied(connection, &applied).await?)
    }
}

impl PendingChanges {
    fn plan_settings(
        &mut self,
        old: &Settings,
        mut patch: Object,
        version: Version,
    ) -> Result<(), Error> {
        self.notes = version.remove_ineffective_settings(&mut patch);
        let new = old.revised(&patch, Convention::Document)?;
        let step =
            PlanStep::update(ObjectKind::Settings, String::new(), &old.to_json(), &new.to_json());
        let steps: Vec<_> = step.into_iter().chain(secrets::of_settings(&patch)).collect();
        self.settings = (!steps.is_empty()).then_some(new);
        self.steps.extend(steps);
        Ok(())
    }
}

impl ApplyOptions {
    fn admit(&self, plan: &str, steps: &[PlanStep]) -> Result<(), Error> {
        if self.plan.as_deref().is_some_and(|reviewed| reviewed != plan) {
            return Err(Error::Outdated);
        }
        let drops: Vec<_> = steps.iter().filter(|it| it.drops_data).map(|it| &*it.name).collect();
        if drops.is_empty() || self.allow_drop {
            Ok(())
        } else {
            Err(Error::WouldDrop(drops.join(", ")))
        }
    }
}

fn plan_digest(steps: &[PlanStep]) -> String {
    Digest::of(json!(steps).to_string()).to_hex()
}
