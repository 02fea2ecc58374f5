//! Makes a statement check that the cached data it was planned from is still current.

use postern_model::catalog::{TableName, Type};

use super::Sql;
use super::writer::SqlWriter;
use crate::plan::array_literal;

/// The SQLSTATE with which a statement fails its freshness check.
pub const STALE: &str = "PSTAL";

/// The versions of a space and of some callers' records, as this node has them cached.
pub struct CachedVersions<'a> {
    pub space_id: &'a str,
    pub revision: i64,
    /// The table of the callers' records, if they have records.
    pub table: Option<&'a TableName>,
    /// The id and the version of each caller's record.
    pub records: Vec<(&'a str, &'a str)>,
}

/// Adds a freshness check: the statement fails with [`STALE`] unless the cached versions are
/// current. An error, unlike an empty result, also rolls back a write.
pub fn with_freshness_check(sql: &Sql, cached_versions: &CachedVersions<'_>) -> Sql {
    let mut sql = SqlWriter::after(sql);
    sql.push(" WHERE CASE WHEN (SELECT revision FROM postern.spaces WHERE id = ");
    sql.bind(Some(cached_versions.space_id.to_owned()), &Type::TEXT);
    sql.push(") = ");
    sql.bind(Some(cached_versions.revision.to_string()), &Type::TEXT);
    sql.push("::int8");
    match (cached_versions.table, cached_versions.records.as_slice()) {
        (None, _) | (_, []) => {}
        (Some(table), &[(id, version)]) => {
            let id = sql.capture(|sql| sql.bind(Some(id.to_owned()), &Type::TEXT));
            sql.between(" AND ", " = ", |sql| sql.version_of(table, &id));
            sql.bind(Some(version.to_owned()), &Type::TEXT);
        }
        (Some(table), records) => sql.all_current(table, records),
    }
    sql.or_refuse(STALE, "the node is behind the change feed");
    sql.finish()
}

/// The check as a statement of its own, for one that runs under a role which could not make it.
/// With at most one record, all of its values are text.
pub fn freshness_check(cached_versions: &CachedVersions<'_>) -> Sql {
    with_freshness_check(&Sql { text: "SELECT".to_owned(), binds: Vec::new() }, cached_versions)
}

impl SqlWriter {
    /// Selects the version of one record. The odd condition forces a short index scan. For `=`, or
    /// a range that it recognises as one value, PostgreSQL would scan the whole of a table of a few
    /// hundred rows. With no upper bound, it would read the rest of an index page.
    fn version_of(&mut self, table: &TableName, id: &str) {
        self.between("(SELECT xmin::text FROM ", " WHERE ", |sql| sql.show(table.quoted()));
        self.show(format_args!("id >= {id} AND (id, 0) <= ({id}, 0) ORDER BY id LIMIT 1)"));
    }

    fn all_current(&mut self, table: &TableName, records: &[(&str, &str)]) {
        let (ids, versions): (Vec<_>, Vec<_>) = records.iter().copied().unzip();
        self.push(" AND NOT EXISTS (SELECT FROM unnest(");
        self.list(", ", [ids, versions], |sql, list| {
            sql.opaque_list(array_literal(list.into_iter().map(Some)));
        });
        self.push(") AS belief(key, version) WHERE belief.version IS DISTINCT FROM ");
        self.between("", ")", |sql| sql.version_of(table, "belief.key"));
    }
}
