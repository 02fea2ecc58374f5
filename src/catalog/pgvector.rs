//! The pgvector extension, which ranks vectors through an index.

use super::{Ident, Kind, Type};
use crate::db::{Connection, Error};

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Pgvector {
    /// Where its type and operators are.
    pub schema: Ident,
}

impl Pgvector {
    /// The longest vector that its HNSW index takes.
    pub const MAX_INDEXED_DIMENSIONS: u32 = 2000;

    /// The extension, if the database has version 0.8 or later. An earlier one cannot go on
    /// searching when a rule has turned its first candidates away.
    pub async fn find(connection: &mut Connection) -> Result<Option<Self>, Error> {
        const SQL: &str = r"SELECT n.nspname::text
            FROM pg_catalog.pg_extension AS e
            JOIN pg_catalog.pg_namespace AS n ON n.oid = e.extnamespace
            WHERE e.extname = 'vector' AND e.extversion !~ '^0\.[0-7]\.'";
        let Some(row) = connection.query_opt(SQL, &[]).await? else { return Ok(None) };
        Ok(Some(Self { schema: Ident::new(row.try_get(0)?) }))
    }

    /// Its type for vectors of this length.
    pub fn vector(&self, dimensions: u32) -> Type {
        Type::named(&self.schema, &Ident::new("vector"), Kind::Other).with_length(dimensions)
    }
}
