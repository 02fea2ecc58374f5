//! Splits a query string into filters and the dialect's own parameters.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use axum::http::StatusCode;
use postern_model::catalog::{Action, Collection};
use postern_query::{Expr, Item, Read, Selector, Sort, SortKey, Window};

use super::error::Error;
use super::filter;

const MAX_PAGE_SIZE: u64 = 1000;
const MAX_FILTERS: usize = 200;

pub(super) struct Parameters<'a> {
    pairs: &'a [(String, String)],
    collection: &'a Collection,
    action: Action,
}

impl<'a> Parameters<'a> {
    pub(super) fn new(
        pairs: &'a [(String, String)],
        collection: &'a Collection,
        action: Action,
    ) -> Self {
        Self { pairs, collection, action }
    }

    pub(super) fn values(&self, name: &str) -> impl Iterator<Item = &'a str> {
        self.pairs.iter().filter(move |pair| pair.0 == name).map(|pair| pair.1.as_str())
    }

    /// Every filter, joined by AND. One that does not parse is an error, and never dropped.
    pub(super) fn filter(&self) -> Result<Option<Expr>, Error> {
        let filters = self.pairs.iter().filter(|(name, _)| self.is_filter(name));
        if filters.clone().count() > MAX_FILTERS {
            return Err(Error::bad_request(format!(
                "a request takes at most {MAX_FILTERS} filters"
            )));
        }
        let parse = |(name, value): &(String, String)| {
            filter::parse(name, value).map_err(|error| error.in_parameter(name))
        };
        Ok(Expr::all(filters.map(parse).collect::<Result<_, _>>()?))
    }

    pub(super) fn has_filter(&self) -> bool {
        self.pairs.iter().any(|(name, _)| self.is_filter(name))
    }

    /// A parameter is a filter unless the dialect defines it, or a rule reads it and no column has
    /// its name.
    fn is_filter(&self, name: &str) -> bool {
        let is_own = match name {
            "pg" | "ps" | "fc" | "oy" => true,
            "set" => self.action != Action::List,
            _ => false,
        };
        let reads = |action| self.collection.rules.get(action).reads_parameter(name);
        let is_for_rule =
            || reads(self.action) || (self.action != Action::Create && reads(Action::List));
        !is_own && (self.collection.column(name).is_some() || !is_for_rule())
    }

    pub(super) fn read(&self) -> Result<Read, Error> {
        let window = self.window()?;
        let mut seen = HashSet::new();
        let columns = self.list_items("fc").filter(|name| seen.insert(*name));
        let mut select: Vec<_> = columns.map(Item::column).collect();
        if select.is_empty() {
            select.push(Item::All);
        }
        let order = self.list_items("oy").map(sort).collect();
        Ok(Read { filter: self.filter()?, order, window, ..Read::of(select) })
    }

    fn list_items(&self, name: &str) -> impl Iterator<Item = &'a str> {
        self.values(name).flat_map(|list| list.split(',')).filter(|word| !word.is_empty())
    }

    fn window(&self) -> Result<Window, Error> {
        let number = |name, range: RangeInclusive<u64>, wanted| {
            let value = self.values(name).next().and_then(|text| text.parse().ok());
            value.filter(|value| range.contains(value)).ok_or_else(|| {
                Error::new(StatusCode::NOT_ACCEPTABLE, format!("{name} is required: {wanted}"))
                    .in_parameter(name)
            })
        };
        let page = number("pg", 0..=i64::MAX.unsigned_abs(), "the page, from 0")?;
        let size = number("ps", 1..=MAX_PAGE_SIZE, "the page size, from 1 to 1000")?;
        Ok(Window { limit: Some(size), offset: page.saturating_mul(size), cursor: None })
    }
}

fn sort(word: &str) -> Sort {
    let (column, descending) = match word.rsplit_once('.') {
        Some((column, "as")) => (column, false),
        Some((column, "ds")) => (column, true),
        _ => (word, false),
    };
    Sort { key: SortKey::Column(Selector::column(column)), descending, nulls: None }
}
