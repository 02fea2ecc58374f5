//! Selects and their clauses as SQL.

use postern_model::catalog::Type;
use postern_query::Nulls;

use super::reply::count_lists;
use super::term::POSITION;
use super::writer::SqlWriter;
use crate::plan::{Cond, FromClause, FromItem, Join, Lock, Order, Select, Term};

/// PostgreSQL counts rows in a `bigint`, and adds the limit to the offset.
const MAX_COUNT: u64 = 1 << 61;

impl SqlWriter {
    pub(super) fn array(&mut self, select: &Select) {
        if matches!(select.value, Term::Record(_)) {
            return self.embedded_list(select);
        }
        self.between("ARRAY(", ")", |sql| sql.select(select));
    }

    pub(super) fn select(&mut self, select: &Select) {
        self.among_lists(count_lists(&select.value), |sql| sql.clauses(select));
    }

    fn clauses(&mut self, select: &Select) {
        let group: Vec<_> =
            select.group.iter().map(|it| self.capture(|sql| sql.term(it))).collect();
        let outer = self.start_grouping(&select.group, &group);
        let head = self.capture(|sql| {
            sql.between("SELECT ", "", |sql| sql.term(&select.value));
            sql.joins(&select.from.joins);
        });
        let order = self.capture(|sql| sql.order(&select.order));
        self.end_grouping(outer);
        if select.ranges.is_empty() {
            self.push(&head);
            self.filter(&select.from.filter);
            if !group.is_empty() {
                self.show(format_args!(" GROUP BY {}", group.join(", ")));
            }
            self.push(&order);
            return self.window(select);
        }
        let filter = self.capture(|sql| sql.part(&select.from.filter));
        let window = self.capture(|sql| sql.window(select));
        self.list(" UNION ALL ", &select.ranges, |sql, range| {
            sql.show(format_args!("(SELECT * FROM ({head} WHERE {filter} AND "));
            sql.part(range);
            sql.show(format_args!("{order}{window}) AS range)"));
        });
        self.push(&window);
    }

    pub(super) fn from(&mut self, from: &FromClause) {
        self.joins(&from.joins);
        self.filter(&from.filter);
    }

    pub(super) fn filter(&mut self, filter: &Cond) {
        if *filter != Cond::TRUE {
            self.between(" WHERE ", "", |sql| sql.cond(filter));
        }
    }

    pub(super) fn lock(&mut self, lock: Option<Lock>) {
        self.push(match lock {
            None => "",
            Some(Lock::Key) => " FOR KEY SHARE",
            Some(Lock::Update) => " FOR NO KEY UPDATE",
        });
    }

    fn joins(&mut self, joins: &[Join]) {
        for (index, join) in joins.iter().enumerate() {
            self.push(match (index, &join.outer) {
                (0, None) => " FROM ",
                (0, Some(_)) => " FROM (SELECT) AS one LEFT JOIN ",
                (_, None) => " CROSS JOIN ",
                (_, Some(_)) => " LEFT JOIN ",
            });
            self.source(join);
            if let Some(on) = &join.outer {
                self.between(" ON ", "", |sql| sql.cond(on));
            }
        }
    }

    fn source(&mut self, join: &Join) {
        match &join.source {
            FromItem::Table(table) => self.show(table.name().quoted()),
            FromItem::Written => self.written(join.alias),
            FromItem::Numbered => {
                self.show(format_args!("(SELECT *, row_number() OVER () AS {POSITION} FROM "));
                self.between("", ")", |sql| sql.written(join.alias));
            }
            FromItem::Function { name, argument, is_single: false } => {
                self.apply_function(name, argument);
            }
            FromItem::Function { name, argument, is_single: true } => {
                self.between("LATERAL (SELECT * FROM ", " LIMIT 1)", |sql| {
                    sql.apply_function(name, argument);
                });
            }
            FromItem::Select(select) => self.between("(", ")", |sql| sql.select(select)),
            FromItem::Rows(table, texts) => {
                self.between("unnest(", "", |sql| sql.term(texts));
                self.show(format_args!("::{}[])", table.quoted()));
            }
            FromItem::Items(list) => self.between("unnest(", ")", |sql| sql.term(list)),
            FromItem::JsonItems(list) => {
                let list = self.capture(|sql| sql.term(list));
                self.show(format_args!(
                    "jsonb_array_elements(CASE WHEN jsonb_typeof({list}) = 'array' THEN {list} END)"
                ));
            }
        }
        let columns = if matches!(join.source, FromItem::Items(_) | FromItem::JsonItems(_)) {
            "(item)"
        } else {
            ""
        };
        self.between(" ", columns, |sql| sql.alias(join.alias));
    }

    fn order(&mut self, order: &[Order]) {
        if !order.is_empty() {
            self.push(" ORDER BY ");
        }
        self.list(", ", order, |sql, key| {
            sql.term(&key.term);
            sql.push(if key.descending { " DESC" } else { "" });
            sql.push(match key.nulls {
                None => "",
                Some(Nulls::First) => " NULLS FIRST",
                Some(Nulls::Last) => " NULLS LAST",
            });
        });
    }

    fn window(&mut self, select: &Select) {
        // The limit is written as a literal. For a parameter, PostgreSQL would assume that a tenth
        // of the rows are wanted, find its generic plan too costly, and plan again on each run.
        if let Some(limit) = select.limit {
            self.show(format_args!(" LIMIT {}", limit.min(MAX_COUNT)));
        }
        if select.offset > 0 {
            self.push(" OFFSET ");
            self.bind(Some(select.offset.min(MAX_COUNT).to_string()), &Type::BIGINT);
        }
    }
}
