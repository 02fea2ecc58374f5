//! The parameters of a list of records, and the envelope of its reply.

use bytes::Bytes;
use postern_engine::api::plan::Request;
use postern_engine::store::{Page, rendered_from};
use postern_query::{Expansion, Expr, Item, Query, Read, Sort, Style, Window};
use serde_json::Value;

use super::{BadParameter, Fields, split_list};

const DEFAULT_PER_PAGE: u64 = 30;
const MAX_PER_PAGE: u64 = 1000;
const MAX_EXPAND_DEPTH: usize = 6;
const MAX_EXPAND_PATHS: usize = 32;
/// PostgreSQL's offset is a signed number.
const MAX_OFFSET: u64 = i64::MAX.unsigned_abs();

/// The paging, filter, sort and `expand` parameters of a list request.
#[derive(Debug)]
pub struct Listing {
    /// The page number, counted from 1.
    pub page: u64,
    pub per_page: u64,
    /// Whether the reply has totals.
    pub count: bool,
    /// Set for keyset pagination. An empty cursor asks for the first page.
    pub cursor: Option<String>,
    filter: Option<Expr>,
    order: Vec<Sort>,
    select: Vec<Item>,
}

impl Listing {
    pub fn parse(request: &Request) -> Result<Self, BadParameter> {
        Self::parse_with(request, DEFAULT_PER_PAGE)
    }

    /// Like [`parse`](Self::parse), with `per_page` as the default page size.
    pub(crate) fn parse_with(request: &Request, per_page: u64) -> Result<Self, BadParameter> {
        let cursor = request.parameter("cursor").map(str::to_owned);
        let page = positive(request, "page")?.unwrap_or(1);
        if cursor.is_some() && page > 1 {
            return Err(BadParameter::new("page", "a cursor takes its place"));
        }
        let filter = non_empty(request, "filter").map(postern_query::parse_expr).transpose();
        Ok(Self {
            page,
            per_page: positive(request, "perPage")?.unwrap_or(per_page).min(MAX_PER_PAGE),
            // Counting reads every row, which is what a cursor is there to avoid.
            count: !flag(request, "skipTotal")?.unwrap_or(cursor.is_some()),
            cursor,
            filter: filter.map_err(|error| BadParameter::new("filter", error))?,
            order: order(non_empty(request, "sort").unwrap_or_default())?,
            select: select(request)?,
        })
    }

    pub(crate) fn offset(&self) -> u64 {
        (self.page - 1).saturating_mul(self.per_page).min(MAX_OFFSET)
    }

    pub fn query(&self, style: Style) -> Query {
        let window = Window {
            limit: Some(self.per_page),
            offset: self.offset(),
            cursor: self.cursor.clone(),
        };
        let (filter, order) = (self.filter.clone(), self.order.clone());
        let read = Read { filter, order, window, ..Read::of(self.select.clone()) };
        Query { count: self.count, ..Query::list(style, read) }
    }

    /// Builds the reply body, with the rows under `key`.
    pub(crate) fn envelope(
        &self,
        key: &str,
        page: &Page,
        fields: Option<&Fields>,
    ) -> Result<Bytes, BadParameter> {
        self.wrap(key, &page.json, page.total, page.cursor.as_deref(), fields)
    }

    /// As [`envelope`](Self::envelope), for any JSON array of `rows`.
    pub(crate) fn wrap(
        &self,
        key: &str,
        rows: &Bytes,
        total: Option<u64>,
        next_cursor: Option<&str>,
        fields: Option<&Fields>,
    ) -> Result<Bytes, BadParameter> {
        let totals = total.filter(|_| self.count).map(|it| (it, it.div_ceil(self.per_page)));
        let (total, pages) = totals.map_or((-1, -1), |it| (i128::from(it.0), i128::from(it.1)));
        let cursor = match &self.cursor {
            Some(_) => format!(r#""nextCursor":{},"#, Value::from(next_cursor)),
            None => String::new(),
        };
        let head = format!(
            r#"{{"page":{},"perPage":{},"totalItems":{total},"totalPages":{pages},{cursor}"{key}":"#,
            self.page, self.per_page,
        );
        let mut body = Vec::with_capacity(head.len() + rows.len() + 1);
        body.extend_from_slice(head.as_bytes());
        match fields {
            Some(fields) => fields.write(rows, &mut body)?,
            None => body.extend_from_slice(rows),
        }
        body.push(b'}');
        body.shrink_to_fit();
        Ok(rendered_from(rows, body))
    }
}

/// The select list of a record: all its fields, and the relations that `expand` names.
pub(crate) fn select(request: &Request) -> Result<Vec<Item>, BadParameter> {
    let mut expansions = Vec::new();
    for (index, path) in split_list(non_empty(request, "expand").unwrap_or_default()).enumerate() {
        if index == MAX_EXPAND_PATHS {
            return Err(BadParameter::new(
                "expand",
                format!("use at most {MAX_EXPAND_PATHS} paths"),
            ));
        }
        if path.split('.').count() > MAX_EXPAND_DEPTH {
            let reason = format!("a path may follow at most {MAX_EXPAND_DEPTH} relations");
            return Err(BadParameter::new("expand", reason));
        }
        add_path(&mut expansions, &mut path.split('.').map(str::trim));
    }
    let expand = (!expansions.is_empty()).then_some(Item::Expand(expansions));
    Ok([Item::All].into_iter().chain(expand).collect())
}

fn add_path<'a>(level: &mut Vec<Expansion>, path: &mut impl Iterator<Item = &'a str>) {
    let Some(relation) = path.next() else { return };
    if let Some(known) = level.iter_mut().find(|it| it.relation == relation) {
        return add_path(&mut known.nested, path);
    }
    let mut nested = Vec::new();
    add_path(&mut nested, path);
    level.push(Expansion { relation: relation.to_owned(), nested });
}

fn order(list: &str) -> Result<Vec<Sort>, BadParameter> {
    if split_list(list).count() > Sort::MAX_KEYS {
        return Err(BadParameter::new("sort", format!("use at most {} keys", Sort::MAX_KEYS)));
    }
    split_list(list).map(sort).collect()
}

fn sort(item: &str) -> Result<Sort, BadParameter> {
    let operand = item.strip_prefix(['-', '+']).unwrap_or(item);
    Sort::parse(item).map_err(|error| BadParameter::new("sort", format!("{error} of {operand:?}")))
}

/// A parameter's value, unless it is empty. Clients send an unset parameter as an empty one.
pub(crate) fn non_empty<'a>(request: &'a Request, name: &str) -> Option<&'a str> {
    request.parameter(name).filter(|value| !value.is_empty())
}

/// Reads a whole number. Returns `None` for one below 1, which stands for the default.
fn positive(request: &Request, name: &'static str) -> Result<Option<u64>, BadParameter> {
    let number = non_empty(request, name).map(str::parse::<i64>).transpose();
    let number = number.map_err(|_| BadParameter::new(name, "use a whole number"))?;
    Ok(number.filter(|it| *it > 0).map(i64::unsigned_abs))
}

pub(crate) fn flag(request: &Request, name: &'static str) -> Result<Option<bool>, BadParameter> {
    non_empty(request, name).map(|text| super::parse_flag(name, text)).transpose()
}
