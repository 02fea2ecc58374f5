//! The `select` parameter: fields, aggregates and embeds.

use chumsky::prelude::*;
use postern_query::{Aggregate, Cast, Embed, Field, Item, JsonStep, Link, Read, Selector};

use super::names::{name, selector};
use super::{Grammar, nested, one_word};

const AGGREGATES: &[(&str, Aggregate)] = &[
    ("count", Aggregate::Count),
    ("sum", Aggregate::Sum),
    ("avg", Aggregate::Avg),
    ("min", Aggregate::Min),
    ("max", Aggregate::Max),
];

pub(super) fn items<'a>() -> impl Grammar<'a, Vec<Item>> {
    recursive(|items| {
        choice((just('*').to(Item::All), count(), embed(items), field()))
            .padded()
            .separated_by(just(','))
            .collect()
            .padded()
    })
}

fn alias<'a>() -> impl Grammar<'a, Option<String>> {
    name().then_ignore(just(':')).then_ignore(just(':').not()).or_not()
}

fn cast<'a>() -> impl Grammar<'a, Option<Cast>> {
    just("::").ignore_then(name().labelled("a type to cast to")).map(Cast).or_not()
}

fn count<'a>() -> impl Grammar<'a, Item> {
    alias()
        .then_ignore(just("count()").padded())
        .then(cast())
        .map(|(alias, cast)| Item::Count { key: alias.unwrap_or_else(|| "count".to_owned()), cast })
        .boxed()
}

/// `alias:column->path::cast.sum()::cast`.
fn field<'a>() -> impl Grammar<'a, Item> {
    let function = one_word("an aggregate", AGGREGATES)
        .map_with(|function, extra| (function, extra.slice().to_ascii_lowercase()));
    let aggregate = function.delimited_by(just('.'), just("()")).then(cast());
    group((alias(), selector(), cast(), aggregate.or_not()))
        .map(|(alias, selector, cast, aggregate)| {
            let (aggregate, name) =
                aggregate.map(|((function, name), cast)| ((function, cast), name)).unzip();
            let key = alias.or(name).unwrap_or_else(|| last_name(&selector).to_owned());
            Item::Field(Field { key, selector, cast, aggregate })
        })
        .boxed()
}

/// The default output key: the last key of the JSON path, or else the column's name.
fn last_name(selector: &Selector) -> &str {
    let key = selector.json.iter().rev().find_map(|step| match step {
        JsonStep::Key(key) => Some(key),
        JsonStep::Index(_) => None,
    });
    key.unwrap_or(&selector.column)
}

/// `alias:table!hint!inner(items)`, or `...table(items)`.
fn embed<'a>(items: impl Grammar<'a, Vec<Item>>) -> impl Grammar<'a, Item> {
    let lead = just("...").to((true, None)).or(alias().map(|alias| (false, alias)));
    let modifiers = just('!').ignore_then(name()).repeated().at_most(2).collect::<Vec<_>>();
    group((lead, name(), modifiers, nested(items)))
        .map(|((spread, alias), name, modifiers, select)| {
            let inner = modifiers.iter().any(|modifier| modifier == "inner");
            let hint =
                modifiers.into_iter().find(|modifier| modifier != "inner" && modifier != "left");
            let key = alias.unwrap_or_else(|| name.clone());
            let (link, read) = (Link { name, hint }, Read::of(select));
            Item::Embed(Embed { key, link, read, inner, spread })
        })
        .boxed()
}
