//! A table or view with its rules.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;

use super::tenancy::{Confinement, Sharing, Tenancy};
use super::traits::Traits;
use super::{CollectionId, Column, ForeignKey, Grants, Ident, Relation, Rules, TableName};
use crate::definition::{Definition, Scope};

#[derive(Debug, Clone)]
pub struct Collection {
    pub id: CollectionId,
    /// The name that its schema is attached as, or [`MAIN`](super::MAIN).
    pub db: String,
    pub table: TableName,
    pub origin: Origin,
    pub is_view: bool,
    /// When the space first served the collection. Of two collections with one name, the earlier
    /// keeps the unqualified name.
    pub since: Timestamp,
    pub columns: Vec<Column>,
    /// The primary key; empty if there is none.
    pub key: Vec<Ident>,
    /// The other sets of columns that are unique over all rows.
    pub unique: Vec<Vec<Ident>>,
    pub foreign_keys: Vec<ForeignKey>,
    /// Both directions of the foreign keys. [`Catalog::new`](super::Catalog::new) fills this in.
    pub relations: Vec<Relation>,
    /// The schemas in which using this collection may read or change other tables: through a view,
    /// a trigger, a partition or a cascade. The response cache takes its dependencies from this
    /// list.
    pub reaches: Vec<Ident>,
    pub rules: Rules,
    /// Set if the collection is in an attachment that has roles.
    pub grants: Option<Grants>,
    /// The columns that have field rules but no longer exist. Such a column may only have been
    /// renamed, and now be unprotected, so the collection refuses everyone until those rules are
    /// moved or removed.
    pub lost_fields: Vec<String>,
}

#[derive(Debug, Clone)]
pub enum Origin {
    /// Found in an existing schema, whose replies may be cached for this long.
    Attached { cache_ttl: Duration, is_watched: bool, sharing: Sharing, traits: Traits },
    /// Made through the API, in the schema of the space or of its project.
    Managed { definition: Arc<Definition>, is_pooled: bool },
}

impl Collection {
    /// The `db` of a table of the gateway's own, such as the log. No attachment can have this name.
    pub const GATEWAY_DB: &str = "";

    /// An attached table with no columns or keys yet. It is locked, and is never cached.
    pub fn outline(db: String, table: TableName) -> Self {
        Self {
            // The dot keeps it apart from every id of a managed collection.
            id: CollectionId::new(&format!("{db}.{}", table.name.as_str())),
            db,
            table,
            origin: Origin::Attached {
                cache_ttl: Duration::ZERO,
                is_watched: false,
                sharing: Sharing::default(),
                traits: Traits::default(),
            },
            is_view: false,
            since: Timestamp::MAX,
            columns: Vec::new(),
            key: Vec::new(),
            unique: Vec::new(),
            foreign_keys: Vec::new(),
            relations: Vec::new(),
            reaches: Vec::new(),
            rules: Rules::default(),
            grants: None,
            lost_fields: Vec::new(),
        }
    }

    pub fn name(&self) -> &str {
        self.table.name.as_str()
    }

    /// The name `{db}__{table}`, which works even when another collection has the unqualified name.
    pub fn qualified_name(&self) -> String {
        format!("{}__{}", self.db, self.name())
    }

    pub fn is_managed(&self) -> bool {
        self.definition().is_some()
    }

    /// Whether its records show times and unset values as PocketBase does.
    pub fn has_pocketbase_values(&self) -> bool {
        self.is_managed() || self.db == Self::GATEWAY_DB
    }

    /// The fields and options of a managed collection.
    pub fn definition(&self) -> Option<&Arc<Definition>> {
        match &self.origin {
            Origin::Managed { definition, .. } => Some(definition),
            Origin::Attached { .. } => None,
        }
    }

    pub fn tenancy(&self) -> &Tenancy {
        match &self.origin {
            Origin::Attached { sharing, .. } => &sharing.tenancy,
            Origin::Managed { is_pooled: true, .. } => &Tenancy::Pooled,
            Origin::Managed { .. } => &Tenancy::Whole,
        }
    }

    pub fn traits(&self) -> Traits {
        match self.origin {
            Origin::Attached { traits, .. } => traits,
            Origin::Managed { .. } => Traits::default(),
        }
    }

    /// See [`Sharing::cross_tenant_keys`].
    pub fn cross_tenant_keys(&self) -> &[ForeignKey] {
        match &self.origin {
            Origin::Attached { sharing, .. } => &sharing.cross_tenant_keys,
            Origin::Managed { .. } => &[],
        }
    }

    /// Which rows of an attached table belong to the space, or `None` if it sees every row.
    pub fn confinement(&self) -> Option<&Confinement> {
        match self.tenancy() {
            Tenancy::Confined(confinement) => Some(confinement),
            Tenancy::Whole | Tenancy::Pooled | Tenancy::Common => None,
        }
    }

    pub fn is_pooled(&self) -> bool {
        matches!(self.origin, Origin::Managed { is_pooled: true, .. })
    }

    /// Whether the table holds the rows of other tenants too.
    pub fn is_shared(&self) -> bool {
        matches!(self.tenancy(), Tenancy::Confined(_) | Tenancy::Pooled)
    }

    pub fn scope(&self) -> Scope {
        self.definition().map_or(Scope::Space, |definition| definition.scope)
    }

    /// Whether writes are refused. A view of shared tables is read-only, since the effect of a
    /// write on its tables cannot be checked.
    pub fn is_read_only(&self) -> bool {
        match self.tenancy() {
            Tenancy::Whole => self.is_view && self.is_managed(),
            Tenancy::Confined(_) | Tenancy::Pooled => self.is_view,
            Tenancy::Common => true,
        }
    }

    /// Whether the change feed carries every write to the collection, even one that bypasses the
    /// gateway.
    pub fn is_on_feed(&self) -> bool {
        match self.origin {
            Origin::Attached { is_watched, .. } => is_watched,
            Origin::Managed { .. } => !self.is_view,
        }
    }

    pub fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.name == *name)
    }

    /// A relation as the rule language names it: `author`, `comments_via_post`.
    pub fn relation(&self, name: &str) -> Option<&Relation> {
        self.relations.iter().find(|relation| relation.name == name)
    }

    /// Whether no two rows agree on all of `columns`.
    pub(crate) fn is_unique(&self, columns: &[Ident]) -> bool {
        std::iter::once(&self.key)
            .chain(&self.unique)
            .any(|set| !set.is_empty() && set.iter().all(|name| columns.contains(name)))
    }

    /// The default order of rows: insertion order if the table records it, and otherwise the id.
    pub fn natural_order(&self) -> Vec<&Column> {
        let sequence = self.column(Column::SEQUENCE).filter(|_| self.is_managed());
        sequence.map_or_else(|| self.id_columns(), |column| vec![column])
    }

    /// The columns of a record's id: the primary key, or else a column named `id`.
    pub fn id_columns(&self) -> Vec<&Column> {
        if self.key.is_empty() {
            return self.column("id").into_iter().collect();
        }
        self.key.iter().filter_map(|name| self.column(name.as_str())).collect()
    }

    /// The key in a record for a column named `id` that is not the whole primary key, since the
    /// record's own `id` holds that key. The alias is `id_`, with more underscores if that is
    /// taken.
    pub fn id_column_alias(&self) -> Option<String> {
        let is_whole_key = self.key.iter().all(|name| name == "id");
        if is_whole_key || self.column("id").is_none() {
            return None;
        }
        let mut aliases = (1..=self.columns.len()).map(|count| format!("id{}", "_".repeat(count)));
        aliases.find(|alias| self.column(alias).is_none())
    }

    /// The key that holds a column's value in a record.
    pub fn record_key<'a>(&self, column: &'a Column) -> Cow<'a, str> {
        let alias = (column.name == *"id").then(|| self.id_column_alias()).flatten();
        alias.map_or(Cow::Borrowed(column.name.as_str()), Cow::Owned)
    }
}
