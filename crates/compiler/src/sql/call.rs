//! Calls of functions as SQL.

use super::writer::SqlWriter;
use crate::plan::RoutineCall;

impl SqlWriter {
    /// A select of the function's results.
    pub(super) fn results(&mut self, call: &RoutineCall) {
        if call.returns_rows {
            return self.between("SELECT * FROM ", "", |sql| sql.function(call));
        }
        // Outside `FROM`, a record needs no list of its columns.
        self.between("SELECT to_json(", ") AS ", |sql| sql.function(call));
        self.push(RoutineCall::VALUE);
    }

    fn function(&mut self, call: &RoutineCall) {
        self.show(format_args!("{}(", call.name.quoted()));
        self.list(", ", &call.arguments, |sql, argument| {
            sql.push(if argument.is_variadic { "VARIADIC " } else { "" });
            if let Some(name) = &argument.name {
                sql.between("", " => ", |sql| sql.ident(name));
            }
            sql.term(&argument.value);
        });
        self.push(")");
    }
}
