//! The statements that set up a transaction for an attached schema's own SQL.

use postern_model::catalog::{Ident, TableName, Type};

use super::Sql;
use super::writer::SqlWriter;
use crate::plan::Role;

/// Reads how functions and triggers have asked to change the HTTP response.
pub const RESPONSE_SETTINGS: &str = "SELECT pg_catalog.current_setting('response.status', true), \
    pg_catalog.current_setting('response.headers', true)";

/// Room for the text of [`settings`], which is written for every request.
const SETTINGS_BYTES: usize = 1024;

/// Gives each setting its value until the transaction ends, and puts `schema` ahead of the
/// `search_path` that the gateway's role has.
///
/// This is a statement of its own, because PostgreSQL checks privileges, applies policies and
/// resolves names before a statement starts to run.
pub fn settings(schema: Option<&Ident>, values: Vec<(&'static str, String)>) -> Sql {
    let mut sql = SqlWriter::with_capacity(SETTINGS_BYTES, values.len() + 1);
    // Counting the results keeps them from being sent back.
    sql.push("SELECT pg_catalog.num_nulls(");
    sql.list(", ", values, |sql, (name, value)| {
        sql.between("pg_catalog.set_config('", "', ", |sql| sql.push(name));
        sql.bind(Some(value), &Type::TEXT);
        sql.push(", true)");
    });
    if let Some(schema) = schema {
        // Setting the path to NULL first restores the role's own, whatever has been set since.
        sql.push(", pg_catalog.set_config('search_path', pg_catalog.concat_ws(', ', ");
        sql.bind(Some(schema.quoted().to_string()), &Type::TEXT);
        sql.push(", nullif(pg_catalog.set_config('search_path', NULL, true), '')), true)");
    }
    sql.push(")");
    sql.finish()
}

/// Calls an attachment's `preRequest` function, whatever it returns.
pub fn pre_request(function: &TableName, role: Option<&Role>) -> Sql {
    let mut sql = SqlWriter::default();
    sql.show(format_args!("SELECT {}() IS NULL", function.quoted()));
    sql.name_role(role);
    sql.finish()
}

impl SqlWriter {
    /// Ends the statement with a comment that names its role, so that no two roles share a prepared
    /// statement. PostgreSQL checks the use of a schema only when it parses one, and would plan it
    /// again at each change of role.
    pub(super) fn name_role(&mut self, role: Option<&Role>) {
        if let Some(Role { name, .. }) = role {
            let name = name.as_str().replace('%', "%25").replace('*', "%2A");
            self.show(format_args!(" /* as {name} */"));
        }
    }
}
