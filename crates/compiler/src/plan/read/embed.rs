//! Related rows inside a reply, each under its own rule and all in the one statement.

use postern_model::catalog::{Action, Direction, Relation};
use postern_query::{Embed, Expansion, Is, Read};

use super::Level;
use super::output::{self, Output};
use super::related::{Cardinality, Related};
use crate::plan::planner::Planner;
use crate::plan::row_ref::RowRef;
use crate::plan::tree::rows_of;
use crate::plan::{Builtin, Cond, Error, Format, FromClause, Join, Order, Select, Term};

/// The most relations in one path of `expand`. Deeper ones are left out.
const MAX_DEPTH: usize = 6;

/// The most records that a back-relation expands to.
const MAX_EXPANDED: u64 = 1000;

/// An embed, as its parent's filter and order see it.
#[derive(Clone)]
pub(super) struct Embedded<'a> {
    pub key: &'a str,
    pub row_ref: RowRef<'a>,
    pub read: &'a Read,
    pub from: FromClause,
    /// The to-one embeds that are spread into this one.
    pub spreads: Vec<Embedded<'a>>,
    pub many: bool,
    /// Whether the embed's row is joined to the parent's, and not read by a subquery.
    pub is_joined: bool,
    /// How many copies of nested embeds its SQL holds.
    pub repeats: usize,
}

impl Embedded<'_> {
    pub(super) fn has_row(&self) -> Cond {
        Cond::exists(self.from.clone())
    }
}

impl<'a> Planner<'a> {
    pub(super) fn embed(&mut self, parent: &mut Level<'a>, embed: &'a Embed) -> Result<(), Error> {
        let Related { row_ref, rows, cardinality, is_ordered } =
            self.related(parent.row_ref, &embed.link)?;
        let (before, grown) = (self.repeats(), self.growth());
        let mut level = Level { is_ordered, ..self.level(row_ref, rows, &embed.read)? };
        if level.is_grouped() {
            // The selected terms are written a second time in `GROUP BY`.
            self.grow(self.growth() - grown)?;
        }
        let many = cardinality == Cardinality::Many;
        let is_joined = embed.spread && !many;
        let may_repeat_parent = is_joined && cardinality == Cardinality::OneInView;
        // A spread is written again if it is inner, and again if its rows must be counted. A
        // grouped level repeats its embeds in `GROUP BY`.
        let copies = [
            is_joined && embed.inner,
            may_repeat_parent,
            level.is_grouped() && !level.embeds.is_empty(),
        ];
        for _ in copies.into_iter().filter(|is_copied| *is_copied) {
            self.repeat(self.repeats() - before)?;
        }
        let embedded = Embedded {
            key: &embed.key,
            row_ref,
            read: &embed.read,
            from: level.from.clone(),
            spreads: level.embeds.iter().filter(|it| it.is_joined).cloned().collect(),
            many,
            is_joined,
            repeats: self.repeats() - before,
        };
        if may_repeat_parent {
            let is_only = is_only_row(&level.from, self.is_listed(parent.row_ref)?);
            level.from.narrow(is_only);
        }
        if embed.inner {
            parent.from.narrow(embedded.has_row());
        }
        parent.embeds.push(embedded);
        match (embed.spread, many) {
            _ if level.outputs.is_empty() => {}
            (true, false) => join(parent, level),
            (true, true) => parent.outputs.extend(self.spread_many(&level, &embed.key)?),
            (false, _) => {
                let keys = if many { self.order(&level)? } else { Vec::new() };
                let (select, shape) = level.into_select(keys, Vec::new());
                parent
                    .outputs
                    .push(nested(&embed.key, select, Format::Object(shape), many).grouping());
            }
        }
        Ok(())
    }

    /// Spreads a to-many embed as one array for each selected value, all in the same order.
    fn spread_many(&mut self, level: &Level<'a>, key: &str) -> Result<Vec<Output>, Error> {
        if level.is_grouped() {
            return Err(Error::SpreadAggregate(key.to_owned()));
        }
        let keys = self.order(level)?;
        // Each array has its own copy of the filter and the order.
        self.grow_by_copies(&(&level.from, &keys), level.outputs.len())?;
        let column = |output: &Output| {
            let (outputs, from) = (vec![output.clone()], level.from.clone());
            let single = Level { outputs, from, embeds: Vec::new(), ..*level };
            let (select, _) = single.into_select(keys.clone(), Vec::new());
            nested(&output.slot.key, select, Format::Only(output.slot.format.clone().into()), true)
        };
        Ok(level.outputs.iter().map(column).map(Output::grouping).collect())
    }

    /// The key `expand`, with the related records that the caller may view.
    pub(super) fn expand(
        &mut self,
        row_ref: RowRef<'a>,
        expansions: &'a [Expansion],
        depth: usize,
    ) -> Result<Output, Error> {
        let was_expanding = std::mem::replace(&mut self.is_expanding, true);
        let mut outputs = Vec::new();
        for expansion in expansions {
            let relation = row_ref.collection.relation(&expansion.relation);
            if let Some(relation) = relation.filter(|it| self.may_follow(row_ref.collection, it))
                && self.admit(self.target_of(relation)?, Action::View).is_ok()
            {
                outputs
                    .push(self.expansion(row_ref, relation, &expansion.nested, depth)?.optional());
            }
        }
        self.is_expanding = was_expanding;
        let (terms, shape) = output::record(outputs);
        Ok(Output::new("expand", Term::Record(terms), Format::Object(shape)))
    }

    fn expansion(
        &mut self,
        parent: RowRef<'a>,
        relation: &Relation,
        further: &'a [Expansion],
        depth: usize,
    ) -> Result<Output, Error> {
        let target = self.target_of(relation)?;
        let alias = self.alias_for(target)?;
        let row_ref = RowRef::stored(target, alias);
        let filter = Cond::all([
            self.linked(parent, relation, row_ref)?,
            self.rule(row_ref, Action::View, None)?,
        ]);
        let mut outputs = self.all(row_ref)?;
        if !further.is_empty() && depth < MAX_DEPTH {
            outputs.push(self.expand(row_ref, further, depth + 1)?);
        }
        let (terms, shape) = output::record(outputs);
        let mut select = Select::new(Term::Record(terms), rows_of(target, alias, filter));
        if relation.many {
            select.order = related_order(parent, relation, row_ref);
            select.limit = Some(MAX_EXPANDED);
        }
        Ok(nested(&relation.name, select, Format::Object(shape), relation.many))
    }
}

/// A multiple relation keeps the order of its keys.
fn related_order(parent: RowRef<'_>, relation: &Relation, row_ref: RowRef<'_>) -> Vec<Order> {
    let terms = match relation.direction {
        Direction::Forward => {
            let keys = [parent.terms(&relation.columns), row_ref.terms(&relation.target_columns)];
            vec![Term::Call(Builtin::Position, keys.concat())]
        }
        Direction::Back => {
            row_ref.collection.natural_order().into_iter().map(|it| row_ref.term(it)).collect()
        }
    };
    terms.into_iter().map(|term| Order { term, descending: false, nulls: None }).collect()
}

fn nested(key: &str, select: Select, format: Format, many: bool) -> Output {
    if many {
        Output::new(key, Term::Many(select.into()), Format::List(format.into()))
    } else {
        Output::new(key, Term::One(select.into()), format)
    }
}

/// A condition that makes the statement fail if `from` has several rows for a parent that passes
/// `is_listed`, as it would for an embed that is not spread.
fn is_only_row(from: &FromClause, is_listed: Cond) -> Cond {
    let joins = from.joins.iter().take(1).cloned().collect();
    let rows =
        FromClause { joins, filter: Cond::all([from.filter.clone(), is_listed]), lock: None };
    Cond::Is(Term::One(Select::new(Term::Truth(Cond::TRUE.into()), rows).into()), Is::True)
}

/// Spreads a to-one embed by joining it, so that its aggregates are the parent's.
fn join<'a>(parent: &mut Level<'a>, child: Level<'a>) {
    let FromClause { joins, filter, .. } = child.from;
    let mut joins = joins.into_iter();
    // The filter reaches further spreads only through subqueries, so the first join can hold it.
    parent.from.joins.extend(joins.next().map(|first| Join { outer: Some(filter), ..first }));
    parent.from.joins.extend(joins);
    parent.outputs.extend(child.outputs);
}
