//! The order of a read, and the rows that come after a cursor in it.

use postern_model::catalog::{Column, Type};
use postern_query::{Field, Is, Item, Nulls, Selector, Sort, SortKey, SqlOperator, Style};

use super::Level;
use super::embed::Embedded;
use crate::plan::language::{ExprPlanner, Trust};
use crate::plan::planner::Planner;
use crate::plan::predicate::Typed;
use crate::plan::row_ref::RowRef;
use crate::plan::value::cursor;
use crate::plan::{Builtin, Cond, Error, Order, Select, Term};

const MAX_KEYS: usize = 16;

#[derive(Debug, Clone)]
pub(super) struct Key {
    pub order: Order,
    ty: Type,
    nullable: bool,
}

impl Key {
    pub(super) fn new(value: Typed, nullable: bool, descending: bool) -> Self {
        Self { order: Order { term: value.term, descending, nulls: None }, ty: value.ty, nullable }
    }

    fn column(level: &Level<'_>, column: &Column, descending: bool) -> Self {
        let value = Typed { term: level.row_ref.term(column), ty: column.ty.clone() };
        Self::new(value, column.nullable, descending)
    }

    /// The key as a cursor holds it.
    pub(super) fn text(&self) -> Term {
        self.order.term.clone().cast(Type::TEXT)
    }

    fn has_nulls_first(&self) -> bool {
        self.order.nulls.map_or(self.order.descending, |nulls| nulls == Nulls::First)
    }
}

impl<'a> Planner<'a> {
    /// The keys that were asked for, then the collection's own to break ties.
    pub(super) fn order(&mut self, level: &Level<'a>) -> Result<Vec<Key>, Error> {
        let (collection, sorts) = (level.row_ref.collection, &level.read.order);
        if sorts.len() > MAX_KEYS {
            return Err(Error::TooComplex { what: "sort keys", limit: MAX_KEYS });
        }
        let mut keys = Vec::new();
        for sort in sorts {
            keys.extend(self.sort(level, sort)?);
        }
        let is_newest_first = sorts.is_empty() && self.style == Style::Records;
        let is_sequenced = collection.is_managed() && !collection.is_view;
        if is_newest_first
            && !is_sequenced
            && let Some(created) = self.record_time(collection, "created_at")
        {
            let term = self.masked(level.row_ref, created)?;
            let nullable = created.nullable || term != level.row_ref.term(created);
            keys.push(Key::new(Typed { term, ty: created.ty.clone() }, nullable, true));
        }
        let has = |keys: &[Key], column: &Column| {
            keys.iter().any(|key| key.order.term == level.row_ref.term(column))
        };
        let id = collection.id_columns();
        let has_id = !id.is_empty() && id.iter().all(|column| has(&keys, column));
        if !(level.is_ordered || level.is_grouped() || has_id) {
            for column in collection.natural_order() {
                if !has(&keys, column) && !self.is_denied(column) {
                    keys.push(Key::column(level, column, is_newest_first && is_sequenced));
                }
            }
        }
        for tie_breaker in self.tie_breakers(level)? {
            if keys.iter().all(|key| key.order.term != tie_breaker.order.term) {
                keys.push(tie_breaker);
            }
        }
        Ok(keys)
    }

    fn sort(&mut self, level: &Level<'a>, sort: &'a Sort) -> Result<Vec<Key>, Error> {
        let (row_ref, descending) = (level.row_ref, sort.descending);
        let (value, nullable) = match &sort.key {
            SortKey::Natural => {
                let columns = row_ref.collection.natural_order().into_iter();
                return Ok(columns.map(|column| Key::column(level, column, descending)).collect());
            }
            SortKey::Random => {
                let term = Builtin::Random(self.request.random()).of([]);
                (Typed { term, ty: Type::DOUBLE }, false)
            }
            SortKey::Column(selector) => {
                let value = self.selected(row_ref, selector)?;
                let column = self.find_column(row_ref.collection, &selector.column);
                let nullable =
                    column.is_none_or(|it| it.nullable || value.term != row_ref.term(it));
                (value, nullable)
            }
            SortKey::Embedded { embed, selector } => (self.embedded(level, embed, selector)?, true),
            SortKey::Operand(operand) => {
                ExprPlanner::new(self, row_ref, Trust::Client).sort_key(operand)?
            }
        };
        let unset_is_smallest = !self.style.is_table() && row_ref.collection.is_managed();
        let smallest =
            unset_is_smallest.then_some(if descending { Nulls::Last } else { Nulls::First });
        let mut key = Key::new(value, nullable, descending);
        // On a key that is never NULL, `NULLS FIRST` or `NULLS LAST` would only stop a plain index
        // from being used.
        key.order.nulls = sort.nulls.or(smallest).filter(|_| nullable);
        Ok(vec![key])
    }

    fn embedded(
        &mut self,
        level: &Level<'a>,
        key: &str,
        selector: &Selector,
    ) -> Result<Typed, Error> {
        let embed = level.embeds.iter().find(|embed| embed.key == key);
        let embed = embed.ok_or_else(|| Error::NotEmbedded(key.to_owned()))?;
        if embed.many {
            return Err(Error::OrderByMany(key.to_owned()));
        }
        let is_column = self.find_column(embed.row_ref.collection, &selector.column).is_some();
        let Typed { term, ty } = match output_of(embed, &selector.column).filter(|_| !is_column) {
            Some((row_ref, field)) => {
                let value = self.masked_field(row_ref, &field.selector.column)?;
                let value = value.select(row_ref.collection, &field.selector);
                self.converted(row_ref.collection, value, field.cast.as_ref())?
                    .compared_at(row_ref.collection, selector)
            }
            None => self.selected(embed.row_ref, selector)?,
        };
        let is_in_from =
            embed.is_joined && level.from.joins.iter().any(|join| term.mentions(join.alias));
        let term =
            if is_in_from { term } else { Term::One(Select::new(term, embed.from.clone()).into()) };
        Ok(Typed { term, ty })
    }
}

/// The field that an embed, or one that is spread into it, shows under `key`, and the field's row.
fn output_of<'a>(embed: &Embedded<'a>, key: &str) -> Option<(RowRef<'a>, &'a Field)> {
    let own = embed.read.select.iter().find_map(|item| match item {
        Item::Field(field) if field.key == key && field.aggregate.is_none() => Some(field),
        _ => None,
    });
    let spread = || embed.spreads.iter().find_map(|inner| output_of(inner, key));
    own.map(|field| (embed.row_ref, field)).or_else(spread)
}

/// The ranges of rows that follow the cursor's row, nearest first. Empty for the first page.
pub(super) fn after(level: &Level<'_>, keys: &[Key], cursor: &str) -> Result<Vec<Cond>, Error> {
    let is_random = level.read.order.iter().any(|sort| sort.key == SortKey::Random);
    if is_random || level.is_grouped() || level.row_ref.collection.id_columns().is_empty() {
        return Err(Error::invalid(
            "a cursor or an export needs a primary key or a column id, and an order that is not random",
        ));
    }
    if cursor.is_empty() {
        return Ok(Vec::new());
    }
    let values = cursor::decode(cursor).filter(|values| values.len() == keys.len());
    let values =
        values.ok_or_else(|| Error::invalid("the cursor is not one from a list in this order"))?;
    let (mut ranges, mut ties) = (Vec::new(), Cond::TRUE);
    for (key, value) in keys.iter().zip(values) {
        let term = &key.order.term;
        let is_null = Cond::Is(term.clone(), Is::Null);
        let (later, tie) = match value.map(|text| Term::bind(text, key.ty.clone())) {
            None => {
                (Vec::from_iter(key.has_nulls_first().then(|| is_null.clone().negated())), is_null)
            }
            Some(value) => {
                let operator = if key.order.descending { SqlOperator::Lt } else { SqlOperator::Gt };
                let mut later = vec![Cond::compare(term.clone(), operator, value.clone())];
                later.extend((key.nullable && !key.has_nulls_first()).then_some(is_null));
                (later, Cond::equal(term.clone(), value))
            }
        };
        ranges.splice(0..0, later.into_iter().map(|range| Cond::all([ties.clone(), range])));
        ties = Cond::all([ties, tie]);
    }
    Ok(if ranges.is_empty() { vec![Cond::FALSE] } else { ranges })
}
