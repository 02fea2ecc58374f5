//! A script's translated statement, with its parameters bound.

use std::collections::BTreeMap;

use super::writer::SqlWriter;
use crate::tenant_sql::{Piece, RawSql};

impl SqlWriter {
    pub(super) fn raw(&mut self, raw: &RawSql) {
        // Each parameter is bound once. PostgreSQL matches an expression to a `GROUP BY` key only
        // if its parameters have the same numbers.
        let mut bound = BTreeMap::new();
        for piece in raw.pieces() {
            match piece {
                Piece::Text(text) => self.push(text),
                Piece::Space => self.space(),
                Piece::Parameter(index, parameter) => {
                    let text = bound.entry(index).or_insert_with(|| {
                        self.capture(|sql| sql.bind(parameter.text(), &parameter.column_type()))
                    });
                    self.push(text);
                }
            }
        }
    }
}
