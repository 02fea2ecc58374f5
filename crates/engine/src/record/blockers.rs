//! Finds what kept a record from being deleted.

use std::collections::{BTreeMap, VecDeque};

use postern_model::catalog::{Catalog, Collection, Direction, Relation};
use postern_model::definition::{OnDelete, system};
use postern_query::{Comparison, Expr, Literal, Path, Query, Read, Style, Window};

use crate::store::{self, Class, Session};

/// Limits on the search through cascades, which may form a cycle.
const MAX_DEPTH: usize = 4;
const MAX_VISITS: usize = 32;

/// A chain of relations that ends at the deleted record.
#[derive(Clone, Default)]
struct RelationChain {
    steps: Vec<String>,
    /// Whether a multiple relation blocks only if the deleted id is its sole item. A list with
    /// other ids is just shortened, unless its relation restricts deletion.
    needs_all: bool,
}

/// Counts, by collection name, the records that block the deletion of the record `id` or of a
/// record that the deletion cascades to. `failure` is the delete's error.
pub async fn blockers(
    session: &mut Session,
    collection: &Collection,
    id: &str,
    failure: &store::Error,
) -> Result<BTreeMap<String, u64>, store::Error> {
    let catalog = session.catalog().clone();
    let broken = failure.refusal().and_then(|refusal| refusal.constraint());
    let mut counts = BTreeMap::new();
    for (name, (source, chains)) in candidates(&catalog, collection, broken) {
        let filter = Expr::Or(chains.iter().map(|chain| chain.leads_to(id)).collect());
        let window = Window { limit: Some(0), ..Window::default() };
        let read = Read { filter: Some(filter), window, ..Read::default() };
        let query = Query { count: true, ..Query::list(Style::Records, read) };
        match session.read(&crate::system::request(), source, &query).await {
            Ok(page) => counts.extend(page.total.filter(|it| *it > 0).map(|total| (name, total))),
            // A filter cannot name a record whose key has several columns.
            Err(error) if error.class() == Class::UnknownName => {}
            // The caller's role may not read the table, or the chain leaves an attachment's roles.
            Err(_) if collection.grants.is_some() || source.grants.is_some() => {}
            Err(error) => return Err(error),
        }
    }
    Ok(counts)
}

type Candidates<'a> = BTreeMap<String, (&'a Collection, Vec<RelationChain>)>;

/// The collections that can block a deletion from `collection`, and by which chains.
fn candidates<'a>(
    catalog: &'a Catalog,
    collection: &'a Collection,
    broken: Option<&str>,
) -> Candidates<'a> {
    let mut candidates = Candidates::new();
    let mut deleted = VecDeque::from([(collection, RelationChain::default())]);
    for _ in 0..MAX_VISITS {
        let Some((target, chain)) = deleted.pop_front() else { break };
        for relation in target.relations.iter().filter(|it| it.direction == Direction::Back) {
            let Some(source) = catalog.get(&relation.target).filter(|it| !it.is_view) else {
                continue;
            };
            let Some((step, action, required)) = referencing_field(source, relation, broken) else {
                continue;
            };
            let steps = [vec![step], chain.steps.clone()].concat();
            let chain = RelationChain { steps, needs_all: action != OnDelete::Restrict };
            match action {
                OnDelete::Cascade if chain.steps.len() < MAX_DEPTH => {
                    deleted.push_back((source, chain));
                }
                OnDelete::Cascade => {}
                OnDelete::SetNull if !required => {}
                OnDelete::SetNull | OnDelete::Restrict => {
                    let name = source.name().to_owned();
                    candidates.entry(name).or_insert((source, Vec::new())).1.push(chain);
                }
            }
        }
    }
    candidates
}

/// The field of `source` that holds a relation, its `ON DELETE` action, and whether it is required.
/// In an attached table, only the foreign key named by `broken` is known to restrict.
fn referencing_field(
    source: &Collection,
    back: &Relation,
    broken: Option<&str>,
) -> Option<(String, OnDelete, bool)> {
    let [column] = back.target_columns.as_slice() else { return None };
    let name = column.as_str().to_owned();
    let Some(definition) = source.definition() else {
        return (broken == Some(back.constraint.as_str())).then_some((
            name,
            OnDelete::Restrict,
            false,
        ));
    };
    let field = definition.field(&name)?;
    Some((name, field.relation()?.action(), field.required))
}

impl RelationChain {
    fn leads_to(&self, id: &str) -> Expr {
        let steps = self.steps.iter().map(String::as_str).chain([system::ID]);
        let path =
            Path { steps: steps.flat_map(|it| Path::field(it).steps).collect(), ..Path::field("") };
        Comparison { any: !self.needs_all, ..Comparison::equal(path, Literal::Text(id.to_owned())) }
            .into()
    }
}
