//! The calls behind `$apis.enrichRecords`. `enrich.js` has the other side.

use postern_compiler::plan::Request;
use postern_query::{Expansion, Item, Query, Read, Rows, Style};
use serde::Deserialize;
use serde_json::value::RawValue;

use super::finders::{RecordRef, raw};
use crate::hooks::{Host, Thrown};
use crate::store::{self, Page};

/// The most records that one call of `$apis.enrichRecords` takes.
const MAX_SHOWN: usize = 1000;

/// Records that a script wants as a caller would see them.
#[derive(Deserialize)]
pub(super) struct Showing {
    collection: String,
    ids: Vec<String>,
    expand: Vec<Expanding>,
    caller: Option<RecordRef>,
}

#[derive(Deserialize)]
struct Expanding {
    relation: String,
    nested: Vec<Self>,
}

#[derive(Deserialize)]
pub(super) struct RelationRef {
    collection: String,
    relation: String,
}

impl From<Expanding> for Expansion {
    fn from(Expanding { relation, nested }: Expanding) -> Self {
        Self { relation, nested: nested.into_iter().map(Self::from).collect() }
    }
}

impl Host<'_> {
    /// The script has chosen the records, so only their fields and expansions are under rules.
    pub(super) async fn show(&mut self, showing: Showing) -> Result<Box<RawValue>, Thrown> {
        let Showing { collection, ids, expand, caller } = showing;
        if ids.len() > MAX_SHOWN {
            return Err(Thrown::failure(format_args!(
                "enrich at most {MAX_SHOWN} records at once"
            )));
        }
        let (collection, request) =
            (self.known(&collection)?, Request::new(self.caller(caller).await?));
        let expansions: Vec<_> = expand.into_iter().map(Expansion::from).collect();
        let expand = (!expansions.is_empty()).then_some(Item::Expand(expansions));
        let read = Read::of([Item::All].into_iter().chain(expand).collect());
        let (mut query, mut pages, mut bytes) =
            (Query::list(Style::PocketBase, read), Vec::new(), 0);
        for id in ids {
            query.rows = Rows::Written(id);
            let page = self.session.read(&request, &collection, &query).await?;
            bytes += page.json.len();
            if bytes > postern_script::MAX_MESSAGE_BYTES {
                return Err(store::Error::TooLarge.into());
            }
            pages.push(page);
        }
        raw(&Page::join(pages).json)
    }

    pub(super) fn relation_target(&self, wanted: &RelationRef) -> Result<String, Thrown> {
        let collection = self.known(&wanted.collection)?;
        let relation = collection.relation(&wanted.relation).ok_or(store::Error::NoCollection)?;
        Ok(relation.target.as_str().to_owned())
    }
}
