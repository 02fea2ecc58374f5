//! Terms as SQL. Each is written so that it needs no parentheses around it.

use postern_model::catalog::{Ident, TableName};

use super::writer::SqlWriter;
use crate::plan::{Bind, Term};

/// The column that numbers the written rows.
pub(super) const POSITION: &str = r#""postern.position""#;

impl SqlWriter {
    pub(super) fn apply_function(&mut self, name: &TableName, argument: &Term) {
        self.show(name.quoted());
        self.between("(", ")", |sql| sql.term(argument));
    }

    fn named_terms(&mut self, terms: &[(Ident, Term)]) {
        self.list(", ", terms, |sql, (name, term)| {
            sql.between("", " AS ", |sql| sql.term(term));
            sql.ident(name);
        });
    }

    fn value(&mut self, Bind { text, ty }: &Bind) {
        let Some(collation) = ty.collation() else { return self.bind(text.clone(), ty) };
        self.between("(", " COLLATE ", |sql| sql.bind(text.clone(), ty));
        self.show(format_args!("{})", collation.quoted()));
    }

    pub(super) fn term(&mut self, term: &Term) {
        if let Some(text) = self.grouped(term) {
            return self.push(&text);
        }
        match term {
            Term::Column(alias, name) => self.column(*alias, name),
            Term::Item(alias) => self.between("", ".item", |sql| sql.alias(*alias)),
            Term::Version(alias) => self.between("", ".xmin::text", |sql| sql.alias(*alias)),
            Term::RowText(alias) => self.between("ROW(", ".*)::text", |sql| sql.row(*alias)),
            Term::Row(alias) => self.between("(", ".*)", |sql| sql.row(*alias)),
            Term::Position(alias) => {
                self.between("", ".", |sql| sql.alias(*alias));
                self.push(POSITION);
            }
            Term::Function(name, argument) => self.apply_function(name, argument),
            Term::Bind(bind) => self.value(bind),
            Term::Space => self.space(),
            Term::Typed(term, _) => self.term(term),
            Term::Cast(term, ty) => {
                self.term(term);
                self.show(format_args!("::{}", ty.sql()));
            }
            Term::Call(builtin, arguments) => self.call(*builtin, arguments),
            Term::Guarded(cond, term) => {
                self.between("CASE WHEN ", " THEN ", |sql| sql.cond(cond));
                self.between("", " END", |sql| sql.term(term));
            }
            Term::Truth(cond) => self.between("((", ") IS TRUE)", |sql| sql.cond(cond)),
            Term::Computed(text, inputs) if inputs.is_empty() => {
                self.show(format_args!("({text})"));
            }
            Term::Computed(text, inputs) => {
                self.show(format_args!("(SELECT {text} FROM (SELECT "));
                self.named_terms(inputs);
                self.push(") AS new)");
            }
            Term::Columns(columns) => self.named_terms(columns),
            Term::Record(fields) => {
                self.between("ROW(", ")", |sql| sql.list(", ", fields, Self::term));
            }
            Term::Distance(pgvector, vectors) => {
                let operator = format!(" OPERATOR({}.<=>) ", pgvector.schema.quoted());
                self.between("(", ")", |sql| sql.list(&operator, vectors, Self::term));
            }
            Term::One(select) => self.between("(", ")", |sql| sql.select(select)),
            Term::Many(select) => self.array(select),
        }
    }
}
