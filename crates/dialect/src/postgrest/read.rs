//! `GET` and `HEAD` on a table.

use axum::http::HeaderValue;
use axum::http::header::{CONTENT_LOCATION, RANGE};
use axum::response::Response;
use bytes::Bytes;
use postern_model::catalog::Collection;
use postern_query::{Item, Query, Read, Style, Window};

use super::error::Error;
use super::exchange::Exchange;
use super::parameters::API_KEY;
use super::prefer::Count;
use super::range::{self, ContentRange};
use crate::Call;
use crate::common::url_encoded;

/// A longer `Content-Location` is left out, since proxies have little room for a reply's headers.
const MAX_LOCATION_BYTES: usize = 2048;

pub(super) async fn table(mut exchange: Exchange<'_>, name: &str) -> Result<Response, Error> {
    let (call, (collection, parameters)) = (exchange.call, exchange.table(name).await?);
    exchange.preferences = exchange.preferences.for_read();
    let mut query = Query::list(Style::Postgrest, parameters.read);
    apply_limits(call, &mut query.read)?;
    let is_head = exchange.is_head();
    if is_head && query.read.select == [Item::All] {
        // Clients use `HEAD` to count rows. No value would be sent, so none is selected.
        query.read.select.clear();
    }
    let estimate = estimate(&mut exchange, &collection, &query).await?;
    query.count = exchange.preferences.count.is_some() && estimate.is_none();
    let page = exchange.session.read(&call.request, &collection, &query).await?;
    let (offset, len) = (query.read.window.offset, exchange.row_count(&page));
    // An estimate must not be lower than the number of rows known to exist.
    let estimate = estimate.map(|rows| if len > 0 { rows.max(offset + len) } else { rows });
    let content_range = ContentRange { offset, len, total: page.total.or(estimate) };
    let status = content_range.status()?;
    exchange.media.check_row_count(len)?;
    let body = if is_head { Bytes::new() } else { exchange.render(page.json)? };
    let mut response = exchange.reply(status, Some(content_range), Some(body));
    response.headers_mut().extend(location(call, name).map(|it| (CONTENT_LOCATION, it)));
    response.extensions_mut().insert(page.cache);
    Ok(response)
}

/// The request's own URL, with its parameters in alphabetical order.
fn location(call: &Call, table: &str) -> Option<HeaderValue> {
    let mut pairs: Vec<_> = call.query().iter().filter(|pair| pair.0 != API_KEY).collect();
    pairs.sort_by_key(|pair| &pair.0);
    let mut url = [&call.prefix, "/rest/v1/", &url_encoded(table)].concat();
    if !pairs.is_empty() {
        url.push('?');
        let start = url.len();
        form_urlencoded::Serializer::for_suffix(&mut url, start).extend_pairs(pairs);
    }
    (url.len() <= MAX_LOCATION_BYTES).then(|| url.try_into().ok())?
}

/// Applies the `Range` header, which HTTP defines only for `GET`, and then the space's row cap.
pub(super) fn apply_limits(call: &Call, read: &mut Read) -> Result<(), Error> {
    let header = call.headers().get(RANGE).filter(|_| call.request.method == "GET");
    if let Some(header) = header.and_then(|value| value.to_str().ok()) {
        range::narrow(&mut read.window, header)?;
    }
    cap(read, call.space.max_rows().into());
    Ok(())
}

/// Caps the rows at every level. An embed's cap applies to each parent row separately.
fn cap(read: &mut Read, max_rows: u64) {
    read.window.limit = Some(read.window.limit.unwrap_or(max_rows).min(max_rows));
    for item in &mut read.select {
        if let Item::Embed(embed) = item {
            cap(&mut embed.read, max_rows);
        }
    }
}

/// The planner's estimate of the total, if the client asked for one. Under `count=estimated` it is
/// used only when there are more rows than the cap.
async fn estimate(
    exchange: &mut Exchange<'_>,
    collection: &Collection,
    query: &Query,
) -> Result<Option<u64>, Error> {
    let Some(count @ (Count::Planned | Count::Estimated)) = exchange.preferences.count else {
        return Ok(None);
    };
    let (call, session) = (exchange.call, &mut exchange.session);
    let planned = session.estimate(&call.request, collection, query).await?;
    let Some(rows) = planned.filter(|_| count == Count::Estimated) else { return Ok(planned) };
    // Probing for one row past the cap costs the same however large the table is.
    let cap = u64::from(call.space.max_rows());
    let mut probe = query.clone();
    probe.read.order.clear();
    probe.read.rendering = None;
    probe.read.window = Window { limit: Some(1), offset: cap, cursor: None };
    let is_large = session.read(&call.request, collection, &probe).await?.len > 0;
    Ok(is_large.then_some(rows.max(cap + 1)))
}
