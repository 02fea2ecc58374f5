//! Batches reads of one record by id into one statement.

use postern_model::catalog::Type;

use super::Sql;
use super::reply::SizeCheck;
use super::writer::SqlWriter;
use crate::plan::{Plan, array_literal};

/// A statement that runs `plan` once for each list of `values`, with that list in place of the
/// plan's own bind values, less its allowance. It yields a record or a NULL for each list, in order.
pub fn batched_lookup(plan: &Plan, values: &[Vec<Option<&str>>]) -> Option<Sql> {
    let mut one = SqlWriter::with_value_columns();
    let statement = plan.statement();
    one.select(statement.rows.as_ref().filter(|_| statement.total.is_none())?);
    let (types, one) = (one.take_value_types(), one.finish().text);
    if types.is_empty() || values.iter().any(|values| values.len() != types.len()) {
        return None;
    }
    let mut sql = SqlWriter::default();
    let rows = sql.capture(|sql| {
        sql.show(format_args!("SELECT ({one}) FROM "));
        sql.value_rows(&types, values);
        sql.push(" ORDER BY asker.n");
    });
    sql.between("SELECT NULL::int8, ", "", |sql| sql.reply(&rows, SizeCheck::EachRow));
    Some(sql.finish())
}

impl SqlWriter {
    fn value_rows(&mut self, types: &[Type], values: &[Vec<Option<&str>>]) {
        self.push("(SELECT n");
        for (number, ty) in (1..).zip(types) {
            self.show(format_args!(", c{number}::{} AS v{number}", ty.sql()));
        }
        self.push(" FROM unnest(");
        self.list(", ", 0..types.len(), |sql, index| {
            sql.opaque_list(array_literal(values.iter().map(|it| *it.get(index)?)));
        });
        self.push(") WITH ORDINALITY AS item(");
        (1..=types.len()).for_each(|number| self.show(format_args!("c{number}, ")));
        // `OFFSET 0` makes PostgreSQL cast each value once, and not at every use.
        self.push("n) OFFSET 0) AS asker");
    }
}
