//! Makes room for the rows of an archive in the tables of a pooled project.

use postern_control::tenant::pool::Lock;
use postern_control::tenant::{self, Draft, Space, SpaceId};
use postern_crypto::Sealer;
use postern_model::catalog::TableName;
use postern_model::definition::{Convention, Definition};
use postern_pg::db::Connection;
use postern_pg::feed::triggers;
use postern_pg::loader::definitions;
use postern_query::Object;

use super::dangling::Dangling;
use super::owner::Owner;
use super::pool::PoolTransactions;
use super::{ChangeOptions, Error, SchemaChange, erase, execute};

const MAX_NAMED: usize = 10;

/// A pooled space whose rows are being replaced, in one transaction.
///
/// Until [`finish`](Self::finish), rows may come in any order and reach neither the change feed, nor the
/// history, nor a webhook.
pub(crate) struct Refill {
    owner: Owner,
    space: SpaceId,
    definitions: Vec<Definition>,
    follows_deletions: bool,
}

impl Refill {
    /// Deletes the space's rows. Fails unless the project has the archive's `collections`, and no others.
    pub(crate) async fn begin(
        connection: &mut Connection,
        space: &Space,
        collections: Vec<Object>,
    ) -> Result<Self, Error> {
        let owner = Owner::of(space);
        let (change, options) = import(collections);
        let built_in = Definition::built_in().into();
        let (_, archived) =
            execute::validate_change(change, &options, built_in, owner.schema.clone()).await?;
        connection.batch(erase::REPLACING).await?;
        let known = stored(connection, &owner).await?;
        erase::delete_all(connection, &owner, &known, &space.id).await?;
        // The deletion has locked the tables against changes, so what is read now stays true.
        let definitions = stored(connection, &owner).await?;
        check_agreement(
            &archived.into_iter().map(|it| it.definition).collect::<Vec<_>>(),
            &definitions,
        )?;
        connection.batch("SET CONSTRAINTS ALL DEFERRED").await?;
        Ok(Self { owner, space: space.id.clone(), definitions, follows_deletions: false })
    }

    /// The collection of that name, if its table has rows of spaces.
    pub(crate) fn table(&self, name: &str) -> Option<&Definition> {
        erase::tables(&self.owner, &self.definitions).find(|it| it.name == name)
    }

    /// For rows that were once in this project: where one points at a record of project scope that has
    /// been deleted since, it gets what that deletion would have done to it.
    pub(crate) fn following_deletions(self) -> Self {
        Self { follows_deletions: true, ..self }
    }

    /// Checks the rows' relations, and tells the nodes that the space's rows have changed.
    pub(crate) async fn finish(self, connection: &mut Connection) -> Result<(), Error> {
        for statement in self.missed_deletions() {
            connection
                .execute(&statement, &[&self.space.as_str()])
                .await
                .map_err(Error::of_statement)?;
        }
        connection.batch("SET CONSTRAINTS ALL IMMEDIATE").await.map_err(Error::of_statement)?;
        for definition in erase::tables(&self.owner, &self.definitions) {
            let table =
                TableName { schema: self.space.schema(), ..self.owner.schema.table(definition) };
            triggers::suppress_rows(connection, &table).await?;
        }
        Ok(())
    }

    fn missed_deletions(&self) -> Vec<String> {
        let tables =
            erase::tables(&self.owner, &self.definitions).filter(|_| self.follows_deletions);
        let relations = tables.flat_map(|from| from.relations().map(move |link| (from, link)));
        let dangling = relations.filter_map(|(from, (field, relation))| {
            let target = self.definitions.iter().find(|it| it.id == relation.collection_id)?;
            let [table, target_table] = [from, target].map(|it| self.owner.schema.table(it));
            target.scope.is_project().then_some(Dangling {
                table,
                field,
                relation,
                target: target_table,
            })
        });
        dangling.flat_map(|it| it.repairs()).collect()
    }
}

/// Gives the archive's `collections` to a pooled project that has only the built-in ones, in the
/// transactions that create the archive's space. Returns whether it did.
pub(crate) async fn adopt(
    draft: &mut Draft,
    sealer: &Sealer,
    collections: &[Object],
) -> Result<bool, Error> {
    let (lineage, source) = (draft.saved.info.lineage.clone(), draft.saved.info.source.clone());
    let owner = Owner::of_pool(&lineage);
    let is_blank = |all: Vec<Definition>| check_agreement(&Definition::built_in(), &all).is_ok();
    if !is_blank(stored(draft.connection(), &owner).await?) {
        return Ok(false);
    }
    let (directory, home) = draft.both();
    let mut transactions = PoolTransactions { directory, home: home.map(|it| (&source, it)) };
    transactions.catch_up(sealer, &lineage, Lock::Change).await?;
    let connection = draft.connection();
    if !is_blank(stored(connection, &owner).await?) {
        return Ok(false);
    }
    let (change, options) = import(collections.to_vec());
    tenant::touch(connection, &owner.id).await?;
    execute::apply_change(connection, sealer, &owner, change, &options).await?;
    Ok(true)
}

fn import(collections: Vec<Object>) -> (SchemaChange, ChangeOptions) {
    (
        SchemaChange::Import { collections, delete_missing: true },
        ChangeOptions::new(Convention::Archive),
    )
}

async fn stored(connection: &mut Connection, owner: &Owner) -> Result<Vec<Definition>, Error> {
    Ok(execute::definitions(&definitions::stored(connection, owner.id.as_str()).await?))
}

/// Two definitions agree if only their secrets and their timestamps differ.
fn check_agreement(archived: &[Definition], present: &[Definition]) -> Result<(), Error> {
    let essence =
        |it: &Definition| Definition { created: None, updated: None, ..it.clone() }.to_json();
    let lacks = |all: &[Definition], it: &Definition| {
        !all.iter().any(|other| other.id == it.id && essence(other) == essence(it))
    };
    let differing = archived.iter().filter(|it| lacks(present, it));
    let differing = differing.chain(present.iter().filter(|it| lacks(archived, it)));
    let mut names: Vec<_> = differing.map(|it| it.name.clone()).collect();
    names.sort_unstable();
    names.dedup();
    names.truncate(MAX_NAMED);
    if names.is_empty() { Ok(()) } else { Err(Error::Differs(names)) }
}
