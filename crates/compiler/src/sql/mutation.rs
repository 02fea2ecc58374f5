//! Inserts, updates and deletes as SQL: a `WITH` query named `written`.

use postern_model::catalog::{TableName, Type};
use postern_model::definition::system;

use super::writer::SqlWriter;
use crate::plan::{Alias, Cond, Insert, Mutation, OnConflict, Plan, Select, Term, array_literal};

impl SqlWriter {
    pub(super) fn with_written(&mut self, mutation: &Mutation, plan: &Plan) {
        self.push("WITH ");
        if let Mutation::Insert(insert) = mutation
            && insert.guard != Cond::TRUE
        {
            self.between("verdict AS (SELECT (", ") AS ok), ", |sql| sql.cond(&insert.guard));
        }
        self.push("written AS (");
        match mutation {
            Mutation::Call(call) => return self.between("", ") ", |sql| sql.results(call)),
            Mutation::Raw(raw) => return self.between("", ") ", |sql| sql.raw(raw)),
            Mutation::Insert(insert) => self.insert(insert),
            Mutation::Update { table, set, filter } => {
                self.between("UPDATE ", " SET ", |sql| sql.target(table));
                self.list(", ", set, |sql, (name, value)| {
                    sql.between("", " = ", |sql| sql.ident(name));
                    match value {
                        Some(term) => sql.term(term),
                        None => sql.push("DEFAULT"),
                    }
                });
                self.filter(filter);
            }
            Mutation::Delete { table, filter } => {
                self.between("DELETE FROM ", "", |sql| sql.target(table));
                self.filter(filter);
            }
        }
        self.push(" RETURNING ");
        match (plan.statement().reads_written(), plan.role()) {
            (false, _) => self.push("1"),
            (true, None) => self.between("", ".*", |sql| sql.alias(Alias::TARGET)),
            (true, Some(_)) => self.return_used_columns(),
        }
        if plan.statement().rows.as_ref().is_some_and(Select::reads_version) {
            // A partitioned table cannot return `xmin` itself, which is this same number.
            self.push(", pg_current_xact_id()::xid AS xmin");
        }
        self.push(") ");
    }

    /// `total`, or NULL if the rule has refused the insert.
    pub(super) fn if_allowed(&mut self, insert: &Insert, total: &Term) {
        if insert.guard == Cond::TRUE {
            return self.term(total);
        }
        self.between("CASE WHEN (SELECT ok FROM verdict) THEN ", " END", |sql| sql.term(total));
    }

    /// The number of rows in a batched insert. The statement fails unless `total` equals that
    /// number.
    pub(super) fn checked_row_count(&mut self, insert: &Insert, total: &Term) {
        let count =
            self.capture(|sql| sql.bind(Some(insert.rows.len().to_string()), &Type::BIGINT));
        self.between("CASE WHEN CASE WHEN ", " = ", |sql| sql.term(total));
        self.push(&count);
        self.or_refuse("21000", "a trigger has skipped a row or changed its id");
        self.show(format_args!(" THEN {count} END"));
    }

    fn target(&mut self, table: &TableName) {
        self.show(format_args!("{} AS ", table.quoted()));
        self.alias(Alias::TARGET);
    }

    fn insert(&mut self, insert: &Insert) {
        self.between("INSERT INTO ", "", |sql| sql.target(&insert.table));
        if !insert.columns.is_empty() {
            self.between(" (", ")", |sql| {
                if insert.is_pooled {
                    sql.show(format_args!("{}, ", system::SPACE));
                }
                sql.list(", ", &insert.columns, |sql, it| sql.ident(&it.0));
            });
        }
        self.push(" SELECT ");
        if insert.is_pooled {
            self.between("", ", ", Self::space);
        }
        match insert.rows.as_slice() {
            [row] => self.list(", ", row.iter().zip(&insert.columns), |sql, (text, (_, ty))| {
                sql.bind(text.clone(), ty);
            }),
            rows if insert.columns.is_empty() => {
                self.between("FROM generate_series(1, ", ")", |sql| {
                    sql.bind(Some(rows.len().to_string()), &Type::BIGINT);
                });
            }
            _ => self.many_rows(insert),
        }
        if insert.guard != Cond::TRUE {
            self.push(" WHERE (SELECT ok FROM verdict)");
        }
        if let Some(conflict) = &insert.conflict {
            self.on_conflict(conflict, insert.is_pooled);
        }
    }

    /// One array for each column, so that the text is the same for any number of rows.
    fn many_rows(&mut self, insert: &Insert) {
        let columns = || insert.columns.iter().enumerate();
        self.list(", ", columns(), |sql, (index, (_, ty))| {
            sql.show(format_args!("c{index}::{}", ty.sql()));
        });
        self.push(" FROM unnest(");
        self.list(", ", columns(), |sql, (index, _)| {
            let texts = insert.rows.iter().map(|row| row.get(index)?.as_ref());
            sql.bind(Some(array_literal(texts)), &Type::TEXT.array());
        });
        self.between(") AS new(", ")", |sql| {
            sql.list(", ", columns(), |sql, (index, _)| sql.show(format_args!("c{index}")));
        });
    }

    fn on_conflict(&mut self, conflict: &OnConflict, is_pooled: bool) {
        self.between(" ON CONFLICT (", ")", |sql| {
            if is_pooled {
                sql.show(format_args!("{}, ", system::SPACE));
            }
            sql.list(", ", &conflict.columns, Self::ident);
        });
        let Some(rule) = conflict.merge.as_ref().filter(|_| !conflict.set.is_empty()) else {
            return self.push(" DO NOTHING");
        };
        self.push(" DO UPDATE SET ");
        self.list(", ", &conflict.set, |sql, name| {
            sql.between("", " = ", |sql| sql.ident(name));
            match conflict.values.iter().find(|(column, _)| column == name) {
                Some((_, value)) => sql.term(value),
                None => sql.between("excluded.", "", |sql| sql.ident(name)),
            }
        });
        self.filter(rule);
    }
}
