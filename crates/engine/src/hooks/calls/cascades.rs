//! The calls with which a delete finds the related records that have hooks. `save.js` has the other
//! side.

use postern_model::catalog::{Direction, Hook};
use postern_model::definition::{OnDelete, system};
use postern_query::{Comparison, Item, Literal, Path, Query, Read, Style, Window};
use serde::Serialize;

use super::finders::RecordRef;
use crate::hooks::{Host, Thrown};
use crate::record;

/// The most records with hooks that may point at one that is deleted.
const MAX_DEPENDENTS: usize = 2000;

/// A record that points at one that is being deleted.
#[derive(Serialize)]
pub(super) struct Dependent {
    collection: String,
    id: String,
    field: String,
    /// Whether it goes too, if it points at no other.
    deletes: bool,
}

impl Host<'_> {
    pub(super) fn cascades(&self, collection: &str) -> Result<bool, Thrown> {
        Ok(self.session.catalog().hooks(&*self.known(collection)?).has(Hook::Cascade))
    }

    /// Locks a record, so that no more can come to point at it, and lists those with hooks that do.
    pub(super) async fn dependents(&mut self, record: RecordRef) -> Result<Vec<Dependent>, Thrown> {
        let (catalog, target) = (self.session.catalog().clone(), self.known(&record.collection)?);
        self.session.lock(&target, &record.id).await?;
        let mut dependents = Vec::new();
        for relation in target.relations.iter().filter(|it| it.direction == Direction::Back) {
            let (Some(source), [column]) =
                (catalog.get(&relation.target), &*relation.target_columns)
            else {
                continue;
            };
            let field = source.definition().and_then(|it| it.field(column.as_str()));
            let action = field.and_then(|field| Some(field.relation()?.action()));
            let follows = |it: &OnDelete| !source.is_view && catalog.hooks(source).follows(*it);
            let Some(action) = action.filter(follows) else { continue };
            let query = pointing_at(column.as_str(), &record.id);
            let rows = self.session.read(&crate::system::request(), source, &query).await?;
            let ids = rows.objects()?.into_iter().filter_map(|row| record::id_of(source, &row));
            dependents.extend(ids.map(|id| Dependent {
                collection: source.id.as_str().to_owned(),
                id,
                field: column.as_str().to_owned(),
                deletes: action == OnDelete::Cascade,
            }));
            if dependents.len() > MAX_DEPENDENTS {
                let message = format!(
                    "more than {MAX_DEPENDENTS} records with hooks point at this one: delete some \
                     of them first"
                );
                return Err(Thrown::with_status(http::StatusCode::BAD_REQUEST, message));
            }
        }
        Ok(dependents)
    }
}

fn pointing_at(field: &str, id: &str) -> Query {
    let steps = [field, system::ID].into_iter().flat_map(|it| Path::field(it).steps).collect();
    let equal = Comparison::equal(Path { steps, ..Path::field("") }, Literal::Text(id.to_owned()));
    let read = Read {
        filter: Some(Comparison { any: true, ..equal }.into()),
        window: Window { limit: Some(MAX_DEPENDENTS as u64 + 1), ..Window::default() },
        ..Read::of(vec![Item::column(system::ID)])
    };
    Query::list(Style::PocketBase, read)
}
