//! The catalog of one space: its collections and functions, and the names that find them.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use ahash::HashMap;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::hooks::{self, HookSet};
use super::lineage::Lineage;
use super::{Action, Collection, CollectionId, Ident, Inherited, Pgvector, Routine, Rule, link};
use crate::definition::{Convention, MEMBERS};

/// The db name of a space's own, managed collections.
pub const MAIN: &str = "main";

/// The bytes of text in a small definition, such as its default mails. The fixed weights already
/// include this much.
const USUAL_TEXT_BYTES: usize = 4096;

/// Whose behaviour holds where Postern and PocketBase differ.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Compat {
    #[default]
    Standard,
    Pocketbase,
}

#[derive(Debug)]
pub struct Catalog {
    version: u64,
    pub compat: Compat,
    /// The pgvector extension. It is looked up only if a collection has a vector field.
    pub pgvector: Option<Pgvector>,
    collections: Vec<Arc<Collection>>,
    by_id: HashMap<CollectionId, usize>,
    by_name: HashMap<String, usize>,
    by_db: HashMap<String, HashMap<String, usize>>,
    inherited: HashMap<CollectionId, Inherited>,
    hooks: HashMap<CollectionId, HookSet>,
    /// The types of attached schemas that a client may cast to, by schema.
    types: HashMap<Ident, Vec<Ident>>,
    /// One list for each db, sorted by name.
    routines: Vec<Vec<Arc<Routine>>>,
    /// The routines that have an aggregate among their overloads.
    aggregates: Vec<Arc<Routine>>,
}

impl Catalog {
    pub fn new(compat: Compat, mut collections: Vec<Collection>) -> Self {
        static VERSIONS: AtomicU64 = AtomicU64::new(0);
        collections.sort_by_key(|collection| collection.since);
        link::connect(&mut collections);
        let mut catalog = Self {
            version: VERSIONS.fetch_add(1, Ordering::Relaxed),
            compat,
            pgvector: None,
            collections: Vec::with_capacity(collections.len()),
            by_id: HashMap::default(),
            by_name: HashMap::default(),
            by_db: HashMap::default(),
            inherited: HashMap::default(),
            hooks: HashMap::default(),
            types: HashMap::default(),
            routines: Vec::new(),
            aggregates: Vec::new(),
        };
        for collection in collections {
            catalog.add(collection);
        }
        catalog
    }

    /// Adds the functions, which must be grouped by db.
    pub fn with_routines(mut self, routines: Vec<Routine>) -> Self {
        let routines: Vec<_> = routines.into_iter().map(Arc::new).collect();
        let aggregates = routines.iter().filter(|it| it.overloads.iter().any(|it| it.is_aggregate));
        self.aggregates = aggregates.cloned().collect();
        self.routines = routines.chunk_by(|a, b| a.db == b.db).map(<[_]>::to_vec).collect();
        for of_db in &mut self.routines {
            of_db.sort_by(|a, b| a.name().cmp(b.name()));
        }
        self
    }

    pub fn with_types(self, types: impl IntoIterator<Item = (Ident, Vec<Ident>)>) -> Self {
        Self { types: types.into_iter().collect(), ..self }
    }

    pub fn with_lineage(self, lineage: &Lineage) -> Self {
        Self { inherited: lineage.inherit(&self.collections), ..self }
    }

    /// Adds the handlers that the space's scripts have registered: for each, the name of its hook
    /// and the collections that it is for.
    pub fn with_hooks(self, handlers: &[(&str, &[String])]) -> Self {
        let collections: Vec<_> = self.collections.iter().map(AsRef::as_ref).collect();
        let hooks = hooks::resolve(&collections, handlers.iter().copied());
        Self { hooks, ..self }
    }

    /// Withholds each reserved name from the collections that appeared after the name was reserved.
    pub fn with_reserved_names(mut self, reserved: &[(Ident, Timestamp)]) -> Self {
        for (name, since) in reserved {
            let holder = self.by_name.get(name.as_str()).and_then(|at| self.collections.get(*at));
            if holder.is_some_and(|it| it.since > *since) {
                self.by_name.remove(name.as_str());
            }
        }
        self
    }

    fn add(&mut self, collection: Collection) {
        let (index, name) = (self.collections.len(), collection.name());
        self.by_id.insert(collection.id.clone(), index);
        self.by_db.entry(collection.db.clone()).or_default().insert(name.to_owned(), index);
        self.by_name.entry(name.to_owned()).or_insert(index);
        self.by_name.entry(collection.qualified_name()).or_insert(index);
        if collection.is_managed() {
            self.by_name.entry(name.to_lowercase()).or_insert(index);
        }
        self.collections.push(Arc::new(collection));
    }

    /// A number that differs between any two catalogs of this process, and so can key a cache of
    /// what is derived from a catalog.
    pub fn version(&self) -> u64 {
        self.version
    }

    /// An estimate of the catalog's memory, in bytes, by which caches weigh it.
    pub fn weight(&self) -> usize {
        let of = |it: &Arc<Collection>| {
            let rules = Action::ALL.map(|action| it.rules.get(action));
            let of_fields = it.columns.iter().flat_map(|it| [&it.rules.read, &it.rules.write]);
            let rules = rules.into_iter().chain(of_fields).filter_map(Rule::source);
            // A managed collection has its definition too.
            let (own, per_column) = if it.is_managed() { (2048, 896) } else { (1024, 320) };
            let texts =
                it.definition().map_or(0, |it| it.weight().saturating_sub(USUAL_TEXT_BYTES));
            own + texts
                + per_column * it.columns.len()
                + 256 * it.relations.len()
                + 16 * rules.map(str::len).sum::<usize>()
        };
        let inherited = self.inherited.values().map(|it| 256 * it.relations.len());
        self.collections
            .iter()
            .map(of)
            .chain(inherited)
            .chain(self.types.values().map(|names| 64 * names.len()))
            .chain(self.routines().map(Routine::weight))
            .sum()
    }

    /// Whether any of its tables holds the rows of other tenants too.
    pub fn has_shared_tables(&self) -> bool {
        self.collections.iter().any(|it| it.is_shared())
    }

    /// The collection `_members`, if the space's project has accounts of its own.
    pub fn members(&self) -> Option<&Arc<Collection>> {
        self.table(MAIN, MEMBERS).filter(|it| it.definition().is_some_and(|it| it.is_members()))
    }

    /// The auth collection of project scope, if there is one.
    pub fn accounts(&self) -> Option<&Arc<Collection>> {
        self.collections.iter().find(|it| it.definition().is_some_and(|it| it.holds_accounts()))
    }

    /// Every collection, the oldest first.
    pub fn collections(&self) -> &[Arc<Collection>] {
        &self.collections
    }

    pub fn get(&self, id: &CollectionId) -> Option<&Arc<Collection>> {
        self.collections.get(*self.by_id.get(id)?)
    }

    /// A collection by its name, by `{db}__{table}` or by its id. A managed one's name may be in
    /// any letter case.
    pub fn find(&self, name: &str) -> Option<&Arc<Collection>> {
        let at = |index: &usize| self.collections.get(*index);
        self.by_name.get(name).or_else(|| self.by_id.get(name)).and_then(at).or_else(|| {
            self.by_name.get(&name.to_lowercase()).and_then(at).filter(|it| it.is_managed())
        })
    }

    /// The name that finds this collection, and no other.
    pub fn name_of(&self, collection: &Collection) -> String {
        let has_bare = self.find(collection.name()).is_some_and(|it| it.id == collection.id);
        if has_bare { collection.name().to_owned() } else { collection.qualified_name() }
    }

    /// The keys and relations that a collection gains from views.
    pub fn inherited(&self, collection: &Collection) -> Option<&Inherited> {
        self.inherited.get(&collection.id)
    }

    /// Whether any collection has a record hook.
    pub fn has_hooks(&self) -> bool {
        !self.hooks.is_empty()
    }

    pub fn hooks(&self, collection: &Collection) -> HookSet {
        self.hooks.get(&collection.id).copied().unwrap_or_default()
    }

    /// The names of the types in `schema` that a client may cast to.
    pub fn types(&self, schema: &Ident) -> &[Ident] {
        self.types.get(schema).map_or(&[], Vec::as_slice)
    }

    /// Every function, in the order in which the schemas are attached.
    pub fn routines(&self) -> impl Iterator<Item = &Routine> {
        self.routines.iter().flatten().map(AsRef::as_ref)
    }

    /// The primary key's columns. A view inherits a key if it exposes the key of exactly one table.
    pub fn primary_key<'a>(&'a self, collection: &'a Collection) -> &'a [Ident] {
        match self.inherited(collection).map(|it| it.keys.as_slice()) {
            Some([only]) => only,
            _ => &collection.key,
        }
    }

    /// The routines that may be media type handlers. Most catalogs have none.
    pub fn aggregates(&self) -> &[Arc<Routine>] {
        &self.aggregates
    }

    /// The functions called `name` in `db`.
    pub fn routine(&self, db: &str, name: &str) -> Option<&Arc<Routine>> {
        let of_db = self.routines.iter().find(|all| all.first().is_some_and(|it| it.db == db))?;
        of_db.get(of_db.binary_search_by(|it| it.name().cmp(name)).ok()?)
    }

    /// The table `name` of `db`.
    pub fn table(&self, db: &str, name: &str) -> Option<&Arc<Collection>> {
        self.collections.get(*self.by_db.get(db)?.get(name)?)
    }
}

/// The convention of a space's own API.
impl From<Compat> for Convention {
    fn from(compat: Compat) -> Self {
        match compat {
            Compat::Standard => Self::Standard,
            Compat::Pocketbase => Self::Pocketbase,
        }
    }
}
