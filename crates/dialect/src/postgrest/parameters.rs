//! Parses the query string into a [`Read`] and the extra parameters of a write.

use std::num::IntErrorKind;

use postern_query::{Embed, Expr, Item, Read, SortKey, SyntaxError};

use super::error::{BadRange, Error};
use super::grammar::{self, Key};
use super::range::MAX_POSITION;

/// The most parameters in one query string.
const MAX_PARAMETERS: usize = 256;

/// The names that are never filters, at the top level or on an embed.
const KEYWORDS: [&str; 5] = ["and", "or", "order", "limit", "offset"];

/// The names that are not filters at the top level.
const RESERVED: [&str; 3] = ["select", "columns", "on_conflict"];

/// Supabase's gateway takes its key as a parameter too.
pub(super) const API_KEY: &str = "apikey";

#[derive(Debug)]
pub(super) struct Parameters {
    pub read: Read,
    /// The keys of the body to use.
    pub columns: Option<Vec<String>>,
    pub on_conflict: Vec<String>,
}

impl Parameters {
    pub(super) fn parse<'a>(
        pairs: impl IntoIterator<Item = &'a (String, String)>,
    ) -> Result<Self, Error> {
        let pairs: Vec<_> = pairs.into_iter().collect();
        if pairs.len() > MAX_PARAMETERS {
            return Err(Error::TooManyParameters(MAX_PARAMETERS));
        }
        let select = first(&pairs, "select", grammar::select)?.filter(|items| !items.is_empty());
        let mut read = Read::of(select.unwrap_or_else(|| vec![Item::All]));
        for (name, value) in &pairs {
            if !name.is_empty() && !RESERVED.contains(&name.as_str()) {
                apply(&mut read, name, value)?;
            }
        }
        Ok(Self {
            read,
            columns: first(&pairs, "columns", grammar::columns)?,
            on_conflict: first(&pairs, "on_conflict", grammar::columns)?.unwrap_or_default(),
        })
    }
}

/// Whether the dialect itself defines the parameter, so that it is never a column filter.
pub(crate) fn is_reserved(name: &str) -> bool {
    RESERVED.contains(&name) || keyword(name).is_some()
}

/// The name of a parameter that filters on `column`.
pub(super) fn filter_name(column: &str) -> String {
    if !is_reserved(column) && column.chars().all(|c| c.is_alphanumeric() || c == '_') {
        return column.to_owned();
    }
    format!("\"{}\"", column.replace('\\', "\\\\").replace('"', "\\\""))
}

/// The keyword that a parameter's name ends in. The raw name is matched, so that a quoted `"order"`
/// is a column.
fn keyword(name: &str) -> Option<&str> {
    name.rsplit('.').next().filter(|last| KEYWORDS.contains(last))
}

fn first<T>(
    pairs: &[&(String, String)],
    name: &str,
    parse: fn(&str) -> Result<T, SyntaxError>,
) -> Result<Option<T>, Error> {
    let value = pairs.iter().find(|pair| pair.0 == name);
    value.map(|pair| parse(&pair.1).map_err(|error| Error::syntax(name, error))).transpose()
}

/// Adds one parameter to the read, or to the embed that its name leads to.
fn apply(top: &mut Read, name: &str, value: &str) -> Result<(), Error> {
    let syntax = |error| Error::syntax(name, error);
    let Key { mut path, subject } = grammar::key(name).map_err(syntax)?;
    let keyword = keyword(name);
    let negated =
        matches!(keyword, Some("and" | "or")) && path.pop_if(|last| last == "not").is_some();
    let read = path.iter().try_fold(top, |read, name| embed(read, name).map(|it| &mut it.read))?;
    match keyword {
        Some("order") => {
            for mut sort in grammar::order(value).map_err(syntax)? {
                if let SortKey::Embedded { embed: name, .. } = &mut sort.key {
                    *name = embed(read, name)?.key.clone();
                }
                read.order.push(sort);
            }
        }
        Some("limit") => {
            let limit = u64::try_from(number(name, value)?).map_err(|_| BadRange::NegativeLimit)?;
            read.window.limit = Some(limit.min(MAX_POSITION));
        }
        Some("offset") => {
            read.window.offset = u64::try_from(number(name, value)?).unwrap_or(0).min(MAX_POSITION);
        }
        Some(logic) => {
            let parts = grammar::conditions(value).map_err(syntax)?;
            let group = if logic == "and" { Expr::And(parts) } else { Expr::Or(parts) };
            restrict(read, if negated { group.negated() } else { group });
        }
        None => restrict(read, grammar::filter(subject, value).map_err(syntax)?),
    }
    Ok(())
}

/// The embed with this alias, or else of this table.
fn embed<'a>(read: &'a mut Read, name: &str) -> Result<&'a mut Embed, Error> {
    let embeds = read.select.iter_mut().filter_map(|item| match item {
        Item::Embed(embed) if embed.key == name || embed.link.name == name => Some(embed),
        _ => None,
    });
    embeds.min_by_key(|embed| embed.key != name).ok_or_else(|| Error::NotEmbedded(name.to_owned()))
}

fn restrict(read: &mut Read, condition: Expr) {
    read.filter = Some(match read.filter.take() {
        None => condition,
        Some(Expr::And(mut parts)) => {
            parts.push(condition);
            Expr::And(parts)
        }
        Some(other) => Expr::And(vec![other, condition]),
    });
}

fn number(name: &str, value: &str) -> Result<i64, Error> {
    value.trim().parse().or_else(|error: std::num::ParseIntError| match error.kind() {
        IntErrorKind::PosOverflow => Ok(i64::MAX),
        _ => Err(Error::NotANumber(name.to_owned())),
    })
}
