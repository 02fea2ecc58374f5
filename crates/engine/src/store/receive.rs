//! Receives a statement's reply within the memory budget.
//!
//! The driver reads a whole row before its size is known, so each statement is told how much it may
//! send. A reply that is larger than that is received in one of two ways:
//!
//! - Outside a transaction the statement fails, with no effect, and runs again once memory has been
//!   reserved for it.
//! - Inside a transaction PostgreSQL holds the reply, and the node fetches it once memory has been
//!   reserved. So a function or a trigger never runs twice, and a write whose reply finds no memory
//!   is rolled back.

use postern_compiler::plan::Request;
use postern_compiler::sql::{CLOSE_HELD, FETCH_HELD};
use postern_pg::db::{Connection, Row};
use postern_resources::memory::MemoryAccount;

use super::allowance::{Allowance, Effect};
use super::execute::Server;
use super::reply_sizes::Key;
use super::run::{self, Answer, Compiled, Returned};
use super::{Error, Session};

impl Session {
    pub(super) async fn receive(
        &mut self,
        request: &Request,
        compiled: &Compiled,
        server: Server,
    ) -> Result<Answer, Error> {
        if self.depth > 0 {
            return Box::pin(self.receive_in_open_transaction(request, compiled)).await;
        }
        let sizes = &self.backend.shared().reply_sizes;
        let key = sizes.key((self.catalog.version(), compiled.kind(self.space())));
        let expected = sizes.expected(key);
        if !compiled.may_try_small()
            || compiled.needs_transaction()
            || (compiled.writes() && expected.is_some())
        {
            return Box::pin(self.receive_in_transaction(request, compiled, key)).await;
        }
        // Other values may make this reply small, so it does not wait for what it may not need.
        let reserved = expected.and_then(|bytes| Allowance::try_reserve(self.memory(), bytes));
        let mut allowance = reserved.unwrap_or(Allowance::SMALL);
        loop {
            let error = match self.send(request, compiled, server, Some(allowance.bytes())).await {
                Ok(returned) => return self.finish(compiled, returned, allowance, Some(key)).await,
                Err(error) => error,
            };
            let Some(least) = allowance.next_after(&error) else { return Err(error) };
            if compiled.writes() {
                return Box::pin(self.receive_in_transaction(request, compiled, key)).await;
            }
            // Neither is held during the wait.
            drop((allowance, self.connection.take()));
            allowance = Box::pin(self.reserve_again(least, expected)).await?;
        }
    }

    async fn reserve_again(
        &mut self,
        least: usize,
        expected: Option<usize>,
    ) -> Result<Allowance, Error> {
        Ok(match expected.filter(|bytes| *bytes > least / 2) {
            Some(bytes) => Allowance::reserve(self.memory(), bytes.max(least)).await?,
            None => Allowance::at_least(self.memory(), least).await?,
        })
    }

    /// A statement that must not write makes its transaction read-only, which only a savepoint undoes.
    async fn receive_in_open_transaction(
        &mut self,
        request: &Request,
        compiled: &Compiled,
    ) -> Result<Answer, Error> {
        if !compiled.environment().is_some_and(|it| it.is_read_only) {
            return self.receive_held(request, compiled, None).await;
        }
        let savepoint = self.savepoint().await?;
        let answer = self.receive_held(request, compiled, None).await;
        let ended = self.end_savepoint(savepoint, false).await;
        answer.and_then(|answer| ended.map(|()| answer))
    }

    async fn receive_in_transaction(
        &mut self,
        request: &Request,
        compiled: &Compiled,
        key: Key,
    ) -> Result<Answer, Error> {
        self.begin().await?;
        match self.receive_held(request, compiled, Some(key)).await {
            Ok((page, transaction)) => {
                self.transaction = transaction;
                self.commit().await.map(|()| (page, None))
            }
            Err(error) => {
                self.rollback().await;
                Err(error)
            }
        }
    }

    async fn receive_held(
        &mut self,
        request: &Request,
        compiled: &Compiled,
        key: Option<Key>,
    ) -> Result<Answer, Error> {
        let mut returned = self.send(request, compiled, Server::Primary, None).await?;
        let mut allowance = Allowance::SMALL;
        if compiled.has_records() && returned.records()?.is_none() {
            let memory = self.memory().clone();
            let connection = self.connection().await?;
            let fetched = fetch_held(connection, &memory).await;
            let closed = connection.batch(CLOSE_HELD).await;
            (returned.row, allowance) = fetched?;
            closed?;
        }
        self.finish(compiled, returned, allowance, key).await
    }

    async fn finish(
        &mut self,
        compiled: &Compiled,
        returned: Returned,
        allowance: Allowance,
        key: Option<Key>,
    ) -> Result<Answer, Error> {
        if let Some(key) = key {
            let bytes = returned.records()?.map_or(0, |records| records.bytes.len());
            self.backend.shared().reply_sizes.record(key, bytes);
        }
        let is_committed = self.depth == 0 && compiled.writes();
        let effect = if is_committed { Effect::Committed } else { Effect::Reversible };
        if self.depth == 0 {
            self.connection = None;
        }
        allowance.answer(self.memory(), compiled, returned, effect).await
    }

    pub(crate) fn memory(&self) -> &MemoryAccount {
        self.backend.memory()
    }
}

async fn fetch_held(
    connection: &mut Connection,
    memory: &MemoryAccount,
) -> Result<(Row, Allowance), Error> {
    let bytes = run::number(&connection.query_one(FETCH_HELD, &[]).await?, 0)?;
    let bytes = bytes.and_then(|it| usize::try_from(it).ok()).ok_or(Error::Changed)?;
    let allowance = Allowance::reserve(memory, bytes).await?;
    Ok((connection.query_one(FETCH_HELD, &[]).await?, allowance))
}
