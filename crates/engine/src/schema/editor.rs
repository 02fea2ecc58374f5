//! Applies a schema change in one transaction.

use postern_control::tenant::{self, Sources, Space};
use postern_crypto::Sealer;
use postern_model::catalog::{Catalog, Collection, CollectionId, Column, Routine};
use postern_model::definition::{Convention, Definition, system};
use postern_pg::db::{Connection, SqlState};
use postern_text::input::precondition::Precondition;

use super::loss::Losses;
use super::owner::Owner;
use super::renames::{OldNames, Rewritten};
use super::{
    ChangeOptions, Error, SchemaChange, Transaction, entity_tag, execute, pool, rules,
    space_create_rule, webhooks,
};

/// Changes the managed collections of one space, or through it those of its pooled project. Afterwards,
/// the caller must invalidate the caches of the space and of its [owner](Space::owner).
pub struct Editor<'a> {
    pub sealer: &'a Sealer,
    pub sources: &'a Sources,
    pub space: &'a Space,
}

/// The result of a change: the submitted definitions, and the catalog before and after.
pub struct Applied {
    pub submitted: Vec<Definition>,
    pub before: Catalog,
    pub after: Catalog,
}

impl Editor<'_> {
    /// Applies `change` atomically.
    pub async fn apply(
        &self,
        change: SchemaChange,
        options: &ChangeOptions,
    ) -> Result<Applied, Error> {
        let work = async {
            self.build_ahead(&change, options).await?;
            let mut transaction = self.begin().await?;
            let applied = self.apply_with(&mut transaction, change, &[], options).await?;
            self.commit_applied(transaction, &applied).await.map(|()| applied)
        };
        let outcome = Box::pin(work).await;
        self.settle_indexes().await;
        outcome
    }

    /// Call it before the transaction of `change`, and [`settle_indexes`](Self::settle_indexes) after.
    pub(super) async fn build_ahead(
        &self,
        change: &SchemaChange,
        options: &ChangeOptions,
    ) -> Result<(), Error> {
        if !self.space.is_pooled() {
            return Ok(());
        }
        pool::build_ahead(self.sources, &Owner::of(self.space), change, options).await
    }

    /// A job does what this fails to do, since the change may have been committed by now.
    pub(super) async fn settle_indexes(&self) {
        if self.space.is_pooled()
            && let Err(error) = pool::settle_indexes(self.sources, &Owner::of(self.space)).await
        {
            tracing::info!(space = %self.space.lineage, %error, "a project's indexes are left to a job");
        }
    }

    /// Commits a transaction from [`begin`](Self::begin).
    pub async fn commit(&self, transaction: Transaction) -> Result<(), Error> {
        Box::pin(transaction.commit(self.sources, self.space)).await
    }

    pub(super) async fn commit_applied(
        &self,
        mut transaction: Transaction,
        Applied { before, after, .. }: &Applied,
    ) -> Result<(), Error> {
        let owner = &self.space.owner().id;
        space_create_rule::follow(transaction.directory(), owner, before, after).await?;
        self.commit(transaction).await?;
        if retypes_columns(before, after) {
            self.space.db().forget_statements();
        }
        Ok(())
    }

    /// Makes `change` in a transaction from [`begin`](Self::begin), which the caller commits.
    pub async fn apply_in(
        &self,
        connection: &mut Connection,
        change: SchemaChange,
    ) -> Result<Applied, Error> {
        let options = ChangeOptions::new(self.space.compat.into());
        self.apply_with(connection, change, &[], &options).await
    }

    /// Like [`apply_in`](Self::apply_in), and also saves the rules of `functions`.
    pub(super) async fn apply_with(
        &self,
        connection: &mut Connection,
        change: SchemaChange,
        functions: &[Routine],
        options: &ChangeOptions,
    ) -> Result<Applied, Error> {
        let before = self.catalog(connection).await?;
        let target = change.target().and_then(|id| find(&before, id));
        options.precondition.check(target.map(entity_tag).as_ref())?;
        let is_guarded = options.refuses_loss() && !matches!(change, SchemaChange::Delete { .. });

        let submitted = self.execute(connection, change, &before, options).await?;
        let mut after = self.catalog(connection).await?;
        if !functions.is_empty() {
            rules::save_functions(connection, &self.space.id, &after, functions).await?;
            after = self.catalog(connection).await?;
        }
        let after = self.follow_renames(connection, &before, after, options.convention).await?;
        rules::check(&before, &after)?;
        webhooks::follow(connection, self.space, &before, &after).await?;
        // This check comes last, so that nobody is asked to allow data loss for a change that would
        // then be refused.
        if is_guarded {
            self.refuse_losses(connection, &before, &after).await?;
        }
        let submitted = submitted.iter().filter_map(|id| definition(&after, id)).cloned().collect();
        Ok(Applied { submitted, before, after })
    }

    /// Runs `change`, and returns the ids of the managed collections that it submitted.
    async fn execute(
        &self,
        connection: &mut Connection,
        mut change: SchemaChange,
        before: &Catalog,
        options: &ChangeOptions,
    ) -> Result<Vec<String>, Error> {
        let space = &self.space.id;
        if let SchemaChange::Update { id, body } = &change
            && let Some(table) = find(before, id).filter(|it| !it.is_managed())
        {
            rules::save(connection, space, table, body).await?;
            return Ok(Vec::new());
        }
        for body in change.take_attached() {
            rules::import(connection, space, before, body, options.convention).await?;
        }
        execute::apply_change(connection, self.sealer, &Owner::of(self.space), change, options)
            .await
    }

    /// Rewrites the rules that use renamed fields or collections, and returns the resulting
    /// catalog.
    async fn follow_renames(
        &self,
        connection: &mut Connection,
        before: &Catalog,
        after: Catalog,
        convention: Convention,
    ) -> Result<Catalog, Error> {
        let is_document = convention == Convention::Document;
        let old_names = if is_document { OldNames::Refuse } else { OldNames::Rewrite };
        let rewritten = Rewritten::of(before, &after, old_names)?;
        if rewritten.is_empty() {
            return Ok(after);
        }
        execute::save_rewritten(connection, self.sealer, self.space, &rewritten).await?;
        self.catalog(connection).await
    }

    async fn refuse_losses(
        &self,
        connection: &mut Connection,
        before: &Catalog,
        after: &Catalog,
    ) -> Result<(), Error> {
        let losses = Losses::load(connection, &self.space.owner().id).await?;
        let old = before.collections().iter().filter_map(|it| it.definition());
        let lost: Vec<_> =
            old.flat_map(|old| losses.of_collection(old, definition(after, &old.id))).collect();
        if lost.is_empty() { Ok(()) } else { Err(Error::WouldDrop(lost)) }
    }

    /// Deletes every record of a collection, with the same cascades and triggers as deleting each
    /// one.
    pub async fn truncate(&self, id: &str, precondition: &Precondition) -> Result<(), Error> {
        let mut connection = self.space.connection().await?;
        pool::begin(&mut connection).await?;
        tenant::touch(&mut connection, &self.space.id).await?;
        let catalog = self.catalog(&mut connection).await?;
        precondition.check(find(&catalog, id).map(entity_tag).as_ref())?;
        let found = definition(&catalog, id).ok_or(Error::NotFound)?;
        let name = &found.name;
        if found.is_view() {
            return Err(Error::Refused(format!("{name} is a view, and has no records of its own")));
        }
        if found.is_superusers() {
            return Err(Error::Refused("the last superuser cannot be deleted".to_owned()));
        }
        let schema = self.space.schema();
        let own = if schema.pools(found) {
            format!("WHERE {} = '{}'", system::SPACE, self.space.id)
        } else {
            String::new()
        };
        if found.scope.is_project() {
            tenant::touch(&mut connection, &self.space.owner().id).await?;
        }
        let sql = format!(
            "DELETE FROM {} {own}; SET CONSTRAINTS ALL IMMEDIATE",
            schema.table(found).quoted()
        );
        match connection.batch(&sql).await {
            Err(error) if error.code() == Some(&SqlState::FOREIGN_KEY_VIOLATION) => {
                Err(Error::Refused(format!("other records still need some of those in {name}")))
            }
            Err(error) => Err(error.into()),
            Ok(()) => Ok(connection.commit().await?),
        }
    }

    /// Begins a transaction, and locks the space against other schema changes.
    pub async fn begin(&self) -> Result<Transaction, Error> {
        Box::pin(Transaction::begin(self.sources, self.sealer, self.space)).await
    }

    pub(super) async fn catalog(&self, connection: &mut Connection) -> Result<Catalog, Error> {
        Ok(self.space.catalog_loader().load(connection).await?)
    }
}

fn find<'a>(catalog: &'a Catalog, id: &str) -> Option<&'a Collection> {
    catalog.get(&CollectionId::new(id)).map(AsRef::as_ref)
}

fn definition<'a>(catalog: &'a Catalog, id: &str) -> Option<&'a Definition> {
    find(catalog, id)?.definition().map(AsRef::as_ref)
}

/// Whether a column changed type, which invalidates the statements that were prepared for it.
fn retypes_columns(before: &Catalog, after: &Catalog) -> bool {
    before.collections().iter().any(|old| {
        let Some(new) = after.table(&old.db, old.name()) else { return false };
        let retyped =
            |old: &Column| new.column(old.name.as_str()).is_some_and(|new| new.ty != old.ty);
        old.columns.iter().any(retyped)
    })
}
