//! Sends SQL on a session's own connection or on any other, and in a scope if it has one.

use std::sync::Arc;

use postern_compiler::plan::Role;
use postern_compiler::sql::Sql;
use postern_control::tenant::{Space, SpaceId};
use postern_pg::db::{self, Connection, Row, Scope, SqlState, StatementKind, ToSql};

use super::wire::TextValue;
use super::{Error, ResponseSettings};

/// The connection that a statement is sent on.
pub(super) enum Via<'a> {
    Connection(&'a mut Connection),
    /// Any connection within the space's share, possibly pipelined with other statements.
    Any(&'a Space, StatementKind),
}

/// A [`Scope`], and what is needed to make sense of its statement's outcome.
pub(super) struct StatementScope {
    pub scope: Arc<Scope>,
    pub role: Option<Role>,
    pub is_read_only: bool,
    pub response: Option<ResponseSettings>,
}

impl StatementScope {
    /// The statement's own rows. What it has set for the response is recorded.
    fn outcome(&self, result: Result<Vec<Row>, db::Error>) -> Result<Vec<Row>, Error> {
        let mut rows = result.map_err(|error| self.explain(error))?;
        if let Some(response) = &self.response {
            let report = rows.pop().ok_or(Error::Changed)?;
            let text = |index: usize| report.try_get(index).map_err(db::Error::from);
            response.record(text(0)?, text(1)?)?;
        }
        Ok(rows)
    }

    /// Some errors mean a fault of the gateway's outside a scope, and the caller's within one.
    fn explain(&self, error: db::Error) -> Error {
        let db::Error::Postgres(cause) = error else { return error.into() };
        match &self.role {
            Some(role) if *cause.code() == SqlState::INSUFFICIENT_PRIVILEGE => {
                Error::Denied { cause, is_guest: role.is_guests }
            }
            _ if self.is_read_only && *cause.code() == SqlState::READ_ONLY_SQL_TRANSACTION => {
                Error::WritingRead(cause)
            }
            _ => db::Error::Postgres(cause).into(),
        }
    }
}

impl Via<'_> {
    pub(super) async fn send(
        self,
        scope: Option<&StatementScope>,
        sql: &str,
        values: &[TextValue<'_>],
    ) -> Result<Vec<Row>, Error> {
        let params: Vec<_> = values.iter().map(|value| value as &(dyn ToSql + Sync)).collect();
        self.query(scope, sql, &params).await
    }

    pub(super) async fn query(
        self,
        scope: Option<&StatementScope>,
        sql: &str,
        params: db::Params<'_>,
    ) -> Result<Vec<Row>, Error> {
        tracing::debug!(sql, "running");
        let result = match (self, scope.map(|it| &it.scope)) {
            (Self::Connection(connection), None) => Box::pin(connection.query(sql, params)).await,
            (Self::Connection(connection), Some(scope)) => {
                Box::pin(connection.query_in(scope, sql, params)).await
            }
            (Self::Any(space, kind), scope) => {
                space.db().query(&space.share, kind, scope, sql, params).await
            }
        };
        match scope {
            Some(scope) => scope.outcome(result),
            None => Ok(result?),
        }
    }
}

pub(super) async fn rows(
    connection: &mut Connection,
    scope: Option<&StatementScope>,
    sql: &Sql,
    space: &SpaceId,
) -> Result<Vec<Row>, Error> {
    Via::Connection(connection).send(scope, &sql.text, &text_values(sql, space)).await
}

/// The one row that a statement returns.
pub(super) fn only(mut rows: Vec<Row>) -> Result<Row, Error> {
    rows.pop().ok_or_else(|| db::Error::Driver("no row came back".into()).into())
}

pub(super) fn text_values<'a>(sql: &'a Sql, space: &'a SpaceId) -> Vec<TextValue<'a>> {
    sql.values(space.as_str()).map(TextValue).collect()
}
