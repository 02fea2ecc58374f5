//! Makes a statement check that the cached data it was planned from is still current.

use postern_model::catalog::{Collection, Type};
use postern_model::definition::system;

use super::Sql;
use super::writer::SqlWriter;
use crate::plan::array_literal;

/// The SQLSTATE with which a statement fails its freshness check.
pub const STALE: &str = "PSTAL";

/// Up to this many spaces are checked one by one, which is quicker than going through a list.
const FEW_SPACES: usize = 2;

/// The versions of some spaces and of their callers' records, as this node has them cached.
#[derive(Default)]
pub struct CachedVersions<'a> {
    /// The id and the revision of each space.
    spaces: Vec<(&'a str, i64)>,
    tables: Vec<(&'a Collection, Vec<CachedRecord<'a>>)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct CachedRecord<'a> {
    pub id: &'a str,
    pub version: &'a str,
    /// The id of the space, which matters if the table is pooled.
    pub space: &'a str,
}

impl<'a> CachedVersions<'a> {
    pub fn add_space(&mut self, id: &'a str, revision: i64) {
        if !self.spaces.contains(&(id, revision)) {
            self.spaces.push((id, revision));
        }
    }

    pub fn add_record(&mut self, collection: &'a Collection, record: CachedRecord<'a>) {
        match self.tables.iter_mut().find(|(known, _)| known.id == collection.id) {
            Some((_, records)) if records.contains(&record) => {}
            Some((_, records)) => records.push(record),
            None => self.tables.push((collection, vec![record])),
        }
    }
}

/// Adds a freshness check: the statement fails with [`STALE`] unless the cached versions are
/// current. An error, unlike an empty result, also rolls back a write.
pub fn with_freshness_check(sql: &Sql, cached_versions: &CachedVersions<'_>) -> Sql {
    let mut sql = SqlWriter::after(sql);
    sql.push(" WHERE CASE WHEN ");
    sql.spaces_are_current(&cached_versions.spaces);
    for (collection, records) in &cached_versions.tables {
        sql.push(" AND ");
        sql.records_are_current(collection, records);
    }
    sql.or_refuse(STALE, "the node is behind the change feed");
    sql.finish()
}

/// The check as a statement of its own, for one that runs under a role which could not make it.
/// For one request, all of its values are text.
pub fn freshness_check(cached_versions: &CachedVersions<'_>) -> Sql {
    let select = Sql { text: "SELECT".to_owned(), binds: Vec::new(), space: None };
    with_freshness_check(&select, cached_versions)
}

impl SqlWriter {
    fn spaces_are_current(&mut self, spaces: &[(&str, i64)]) {
        const REVISION: &str = "(SELECT revision FROM postern.spaces WHERE id = ";
        if spaces.len() <= FEW_SPACES {
            return self.list(" AND ", spaces, |sql, (id, revision)| {
                sql.between(REVISION, ") = ", |sql| sql.text(id));
                sql.between("", "::int8", |sql| sql.text(&revision.to_string()));
            });
        }
        let ids = array_literal(spaces.iter().map(|it| Some(it.0)));
        let revisions = array_literal(spaces.iter().map(|it| Some(it.1.to_string())));
        self.none_differs([ids, revisions], "key, version", |sql| {
            sql.between(REVISION, ")::text", |sql| sql.push("cached.key"));
        });
    }

    fn records_are_current(&mut self, collection: &Collection, records: &[CachedRecord<'_>]) {
        if let [CachedRecord { id, version, space }] = records {
            let id = self.capture(|sql| sql.text(id));
            self.version_of(collection, &id, |sql| sql.text(space));
            return self.between(" = ", "", |sql| sql.text(version));
        }
        let list = |part: fn(&CachedRecord<'_>) -> String| {
            array_literal(records.iter().map(|it| Some(part(it))))
        };
        let lists =
            [list(|it| it.id.into()), list(|it| it.version.into()), list(|it| it.space.into())];
        self.none_differs(lists, "key, version, space", |sql| {
            sql.version_of(collection, "cached.key", |sql| sql.push("cached.space"));
        });
    }

    /// The condition that each row of `lists` has the `version` that `stored` selects for it.
    fn none_differs(
        &mut self,
        lists: impl IntoIterator<Item = String>,
        columns: &str,
        stored: impl FnOnce(&mut Self),
    ) {
        self.push("NOT EXISTS (SELECT FROM unnest(");
        self.list(", ", lists, Self::opaque_list);
        self.show(format_args!(") AS cached({columns}) WHERE cached.version IS DISTINCT FROM "));
        self.between("", ")", stored);
    }

    /// Selects the version of one record. The odd condition forces a short index scan. For `=`, or
    /// a range that it recognises as one value, PostgreSQL would scan the whole of a table of a few
    /// hundred rows. With no upper bound, it would read the rest of an index page.
    fn version_of(&mut self, collection: &Collection, id: &str, space: impl FnOnce(&mut Self)) {
        self.between("(SELECT xmin::text FROM ", " WHERE ", |sql| {
            sql.show(collection.table.quoted())
        });
        if collection.is_pooled() {
            self.show(format_args!("{} = ", system::SPACE));
            self.between("", " AND ", space);
        }
        self.show(format_args!("id >= {id} AND (id, 0) <= ({id}, 0) ORDER BY id LIMIT 1)"));
    }

    fn text(&mut self, value: &str) {
        self.bind(Some(value.to_owned()), &Type::TEXT);
    }
}
