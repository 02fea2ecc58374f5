//! Loads a space's catalog from PostgreSQL, and stores the definitions and rules that are in it.

mod attached;
pub mod definitions;
mod grants;
mod introspect;
mod pgvector;
mod routines;
mod table_state;
mod traits;

use std::collections::HashMap;

use postern_model::catalog::attached::Traits;
use postern_model::catalog::{Attachment, Catalog, Compat, ManagedSchema, TableName, managed};

pub use self::attached::{RuleChanges, save_rules};
pub use self::pgvector::find_pgvector;
pub use self::routines::save_routine_rule;
pub use self::traits::traits;
use crate::db::{Connection, Error};

/// The inputs from which a space's catalog is loaded.
#[derive(Debug, Clone)]
pub struct CatalogLoader<'a> {
    pub space_id: &'a str,
    /// The space that has the definitions of the managed collections: this one, or its project's.
    pub owner_id: &'a str,
    pub schema: ManagedSchema,
    pub attachments: &'a [Attachment],
    pub compat: Compat,
}

/// A cheap summary of a catalog's inputs. It stays equal as long as a reload would give the same
/// catalog.
#[derive(Debug, PartialEq, Eq)]
pub struct Fingerprint {
    revision: Option<i64>,
    /// The schema of pgvector, which can be moved.
    pgvector: Option<u32>,
    pub attached: AttachedFingerprint,
}

/// The part of a [`Fingerprint`] that DDL from outside changes. It is the same for all spaces that
/// attach the same schemas, with or without roles.
#[derive(Debug, PartialEq, Eq)]
pub struct AttachedFingerprint {
    objects: String,
    grants: Option<String>,
    /// Compared in full, because a view inherits the traits of tables in schemas that are not
    /// attached.
    traits: HashMap<TableName, Traits>,
}

impl AttachedFingerprint {
    pub async fn take(
        connection: &mut Connection,
        attachments: &[Attachment],
    ) -> Result<Self, Error> {
        let schemas: Vec<_> = attachments.iter().map(|it| it.schema.as_str()).collect();
        Ok(Self {
            objects: introspect::fingerprint(connection, attachments).await?,
            grants: grants::fingerprint(connection, attachments).await?,
            traits: traits(connection, &schemas).await?,
        })
    }
}

impl CatalogLoader<'_> {
    /// Loads the catalog. Must run in a transaction.
    pub async fn load(&self, connection: &mut Connection) -> Result<Catalog, Error> {
        let stored = definitions::stored(connection, self.owner_id).await?;
        let mut collections = managed::collections(&stored, &self.schema);
        let attached =
            attached::load(connection, self.space_id, self.attachments, &collections).await?;
        collections.extend(attached.collections);
        let routines =
            routines::load(connection, self.space_id, self.attachments, &collections).await?;
        let lineage = introspect::lineage(connection, self.attachments).await?;
        let types = introspect::cast_types(connection, self.attachments).await?;
        let definitions = collections.iter().filter_map(|it| it.definition());
        let has_vectors = definitions.flat_map(|it| &it.fields).any(|it| it.dimensions().is_some());
        let mut catalog =
            Catalog::new(self.compat, collections).with_reserved_names(&attached.reserved);
        if has_vectors {
            catalog.pgvector = find_pgvector(connection).await?;
        }
        Ok(catalog.with_routines(routines).with_types(types).with_lineage(&lineage))
    }

    pub async fn fingerprint(&self, connection: &mut Connection) -> Result<Fingerprint, Error> {
        const SQL: &str = "SELECT sum(revision)::int8, \
            (SELECT extnamespace FROM pg_catalog.pg_extension WHERE extname = 'vector') \
            FROM postern.spaces WHERE id IN ($1, $2)";
        let row = connection.query_one(SQL, &[&self.space_id, &self.owner_id]).await?;
        Ok(Fingerprint {
            revision: row.try_get(0)?,
            pgvector: row.try_get(1)?,
            attached: AttachedFingerprint::take(connection, self.attachments).await?,
        })
    }
}
