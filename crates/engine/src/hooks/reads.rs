//! Runs the hooks of a client's read on the records that its rules have let through.
//! `record-requests.js` and `enrich.js` have the other side.

use postern_compiler::plan::Request;
use postern_model::catalog::{Catalog, Collection, Hook};
use postern_query::{Query, Rows, Style};
use postern_script::Limits;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::calls::raw;
use super::host::malformed;
use super::{Host, Incoming, Reply, failure};
use crate::Engine;
use crate::store::{self, CacheStatus, Page, Session};

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Input<'a> {
    request: Incoming<'a>,
    collection: &'a str,
    hook: Option<&'static str>,
    rows: Box<RawValue>,
    paging: Option<Paging>,
    is_native: bool,
}

/// The totals are -1 if they were not asked for.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Paging {
    page: u64,
    per_page: u64,
    total_items: i128,
    total_pages: i128,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
enum Output {
    Page { json: String, total: Option<i64> },
    Reply(Reply),
}

pub(crate) fn has_read_hooks(session: &Session, collection: &Collection, query: &Query) -> bool {
    let catalog = session.catalog();
    catalog.has_hooks()
        && !session.is_dry_run()
        && (request_hook(catalog, collection, query).is_some()
            || store::enriched(catalog, collection, &query.read.select).is_some())
}

fn request_hook(catalog: &Catalog, collection: &Collection, query: &Query) -> Option<&'static str> {
    let (hook, name) = match query.rows {
        Rows::List | Rows::Nearest(_) => (Hook::ListRequest, "onRecordsListRequest"),
        Rows::Record(_) => (Hook::ViewRequest, "onRecordViewRequest"),
        Rows::Own | Rows::Written(_) => return None,
    };
    catalog.hooks(collection).has(hook).then_some(name)
}

pub(crate) async fn read(
    engine: &Engine,
    session: &mut Session,
    request: &Request,
    collection: &Collection,
    query: &Query,
) -> Result<Page, store::Error> {
    let page = session.read_for_hooks(request, collection, query).await?;
    let page = Page { cache: CacheStatus::Bypass, ..page };
    let catalog = session.catalog().clone();
    let hook = request_hook(&catalog, collection, query);
    let is_list = matches!(query.rows, Rows::List | Rows::Nearest(_));
    if page.len == 0 && !(is_list && hook.is_some()) {
        return Ok(page);
    }
    session.require_current()?;
    let input = Input {
        request: Incoming::of(request, &catalog),
        collection: collection.id.as_str(),
        hook,
        rows: raw(&page.json).map_err(|_| store::Error::TooLarge)?,
        paging: is_list.then(|| Paging::of(query, &page)),
        is_native: query.style == Style::PocketBase,
    };
    let output =
        Host::open(engine, session, Limits::REQUEST).await?.run("readRecords", &input).await;
    match output? {
        Output::Reply(reply) => Err(failure::answered(reply, input.is_native)),
        Output::Page { json, total } => {
            let Page { json, len, .. } = shaped(session, json).await?;
            Ok(Page { json, len, total: total.and_then(|it| it.try_into().ok()), ..page })
        }
    }
}

/// A page of the records that a hook has returned as JSON.
pub(super) async fn shaped(session: &mut Session, json: String) -> Result<Page, store::Error> {
    let records = serde_json::from_str::<Vec<IgnoredAny>>(&json).map_err(malformed)?;
    let memory = session.space().memory.reserve(json.len()).await?;
    Ok(Page { json: store::guarded(json.into(), memory), len: records.len(), ..Page::empty() })
}

impl Paging {
    fn of(query: &Query, page: &Page) -> Self {
        let window = &query.read.window;
        let per_page = window.limit.unwrap_or(1).max(1);
        Self {
            page: (window.offset / per_page).saturating_add(1),
            per_page,
            total_items: page.total.map_or(-1, i128::from),
            total_pages: page.total.map_or(-1, |total| total.div_ceil(per_page).into()),
        }
    }
}
