//! The tables that the rows of an archive are loaded into.

use postern_control::tenant::Space;
use postern_crypto::Sealer;
use postern_model::catalog::managed::StoredCollection;
use postern_model::definition::Definition;
use postern_pg::db::Connection;
use postern_query::Object;

use crate::schema::{Error, Refill, Restoration};

pub(super) enum Destination {
    /// Tables that are made for the archive, in the space's own schema.
    New(Restoration),
    /// The tables that a pooled project has already.
    Pool(Refill),
}

impl Destination {
    /// A new collection keeps the secrets of the one that it `replaces`.
    pub(super) async fn open(
        connection: &mut Connection,
        sealer: &Sealer,
        space: &Space,
        collections: Vec<Object>,
        replaces: &[StoredCollection],
    ) -> Result<Self, Error> {
        if space.is_pooled() {
            return Refill::begin(connection, space, collections).await.map(Self::Pool);
        }
        Restoration::begin(connection, sealer, &space.id, collections, replaces)
            .await
            .map(Self::New)
    }

    /// For an archive of this very space. See [`Refill::following_deletions`].
    pub(super) fn following_deletions(self) -> Self {
        match self {
            Self::Pool(refill) => Self::Pool(refill.following_deletions()),
            new @ Self::New(_) => new,
        }
    }

    /// The collection of that name, if a space has rows of its own in it.
    pub(super) fn table(&self, name: &str) -> Option<&Definition> {
        match self {
            Self::New(restoration) => restoration.table(name),
            Self::Pool(refill) => refill.table(name),
        }
    }

    pub(super) async fn finish(self, connection: &mut Connection) -> Result<(), Error> {
        match self {
            Self::New(restoration) => restoration.finish(connection).await,
            Self::Pool(refill) => refill.finish(connection).await,
        }
    }
}
