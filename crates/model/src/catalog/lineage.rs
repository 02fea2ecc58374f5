//! The relations that views inherit from the tables whose columns they pass on.
//!
//! Inherited relations are used only by embeds. Rules and `expand` know only declared foreign keys,
//! so adding a view never changes what a rule means.

use std::sync::Arc;

use ahash::HashMap;

use super::{Collection, CollectionId, ForeignKey, Ident, Relation, TableName, link};

/// The most relations to derive from one foreign key. The count is the product of the views at its
/// two ends.
const MAX_PAIRS: usize = 1000;

#[derive(Debug, Default)]
pub struct Lineage {
    pub view_columns: Vec<ViewColumns>,
    /// The keys of the tables that views read, whether or not the space serves them.
    pub tables: Vec<Collection>,
}

/// The columns of one table that one view passes on.
#[derive(Debug)]
pub struct ViewColumns {
    pub table: TableName,
    pub view: TableName,
    /// Each column's name in the table, and its name in the view.
    pub columns: Vec<(Ident, Ident)>,
}

/// The keys and relations that a collection gains from views: by being a view, or by being related
/// to one.
#[derive(Debug, Default)]
pub struct Inherited {
    pub relations: Vec<Relation>,
    /// Whether the collection exposes a table's columns, as a view or a materialised view does.
    pub is_view: bool,
    /// The primary keys of which the view exposes every column.
    pub keys: Vec<Vec<Ident>>,
}

/// A collection that shows a table's rows: the table itself, or a view.
#[derive(Clone, Copy)]
struct Exposure<'a> {
    collection: &'a Collection,
    view_source: Option<&'a ViewColumns>,
}

impl Exposure<'_> {
    /// The names that this collection gives the table's `columns`, if it exposes all of them. A view
    /// may show a column more than once, and then each combination of the names is listed.
    fn local_names(self, columns: &[Ident]) -> Vec<Vec<Ident>> {
        let Some(view_source) = self.view_source else { return vec![columns.to_vec()] };
        columns.iter().fold(vec![Vec::new()], |starts, column| {
            let names = || view_source.columns.iter().filter(|pair| pair.0 == *column);
            let longer = starts.iter().flat_map(|start| {
                names().map(move |pair| start.iter().chain([&pair.1]).cloned().collect())
            });
            longer.take(MAX_PAIRS).collect()
        })
    }
}

impl Lineage {
    pub(super) fn inherit(
        &self,
        collections: &[Arc<Collection>],
    ) -> HashMap<CollectionId, Inherited> {
        let mut inherited = HashMap::<_, Inherited>::default();
        if self.view_columns.is_empty() {
            return inherited;
        }
        let attached = collections.iter().filter(|it| !it.is_managed());
        let served: HashMap<_, _> = attached.map(|it| (&it.table, it.as_ref())).collect();
        let exposures = self.exposures(&served);
        let of = |table: &TableName| exposures.get(table).into_iter().flatten().copied();
        let unserved = self.tables.iter().filter(|it| !served.contains_key(&it.table));
        for table in collections.iter().map(AsRef::as_ref).chain(unserved) {
            for view in of(&table.table).filter(|exposure| exposure.view_source.is_some()) {
                let own = inherited.entry(view.collection.id.clone()).or_default();
                own.is_view = true;
                own.keys.extend(view.local_names(&table.key).into_iter().next());
            }
            for key in table.foreign_keys.iter().filter(|key| !key.is_temporal) {
                let pairs =
                    of(&table.table).flat_map(|from| of(&key.target).map(move |to| (from, to)));
                let ends = pairs.flat_map(|(from, to)| both_ends(table, key, from, to));
                for (forward, back) in ends.take(MAX_PAIRS) {
                    let holder = back.target.clone();
                    inherited.entry(forward.target.clone()).or_default().relations.push(back);
                    inherited.entry(holder).or_default().relations.push(forward);
                }
            }
        }
        inherited
    }

    fn exposures<'a>(
        &'a self,
        served: &HashMap<&'a TableName, &'a Collection>,
    ) -> HashMap<&'a TableName, Vec<Exposure<'a>>> {
        let own = served
            .iter()
            .map(|(name, collection)| (*name, vec![Exposure { collection, view_source: None }]));
        let mut exposures: HashMap<_, _> = own.collect();
        for view_source in &self.view_columns {
            let view = served.get(&view_source.view);
            let exposure =
                view.map(|collection| Exposure { collection, view_source: Some(view_source) });
            exposures.entry(&view_source.table).or_default().extend(exposure);
        }
        exposures
    }
}

/// The foreign key `key` of `table`, as relations between two collections of which at least one is
/// a view.
fn both_ends(
    table: &Collection,
    key: &ForeignKey,
    from: Exposure<'_>,
    to: Exposure<'_>,
) -> Vec<(Relation, Relation)> {
    if from.view_source.or(to.view_source).is_none() {
        return Vec::new();
    }
    let (sources, targets) = (from.local_names(&key.columns), to.local_names(&key.target_columns));
    let pairs = sources.iter().flat_map(|own| targets.iter().map(move |other| (own, other)));
    let ends = pairs.take(MAX_PAIRS).map(|(own, other)| {
        let shown =
            ForeignKey { columns: own.clone(), target_columns: other.clone(), ..key.clone() };
        let (forward, back) = link::both_ends(from.collection, &shown, to.collection);
        (forward, Relation { many: !table.is_unique(&key.columns), ..back })
    });
    ends.collect()
}
