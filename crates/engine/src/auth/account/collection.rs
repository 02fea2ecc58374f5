//! An auth collection, and the accounts that are its records.

use std::sync::Arc;

use postern_compiler::plan::{Caller, Privilege, Standing};
use postern_compiler::tenant_sql;
use postern_crypto::Secret;
use postern_model::catalog::Collection;
use postern_model::definition::{AuthOptions, Definition, SUPERUSERS, system};
use postern_query::{
    Argument, Comparison, Expr, Item, Literal, Modifier, Object, Path, Predicate, PredicateKind,
    Query, Read, Selector, Sort, SortKey, SqlOperator, Style,
};
use serde_json::Value;

use super::{AccountError, membership};
use crate::passwords::Passwords;
use crate::store::{Class, Session};

/// A collection that is known to be an auth collection.
#[derive(Clone, Copy)]
pub struct AuthCollection<'a> {
    pub collection: &'a Collection,
    pub options: &'a AuthOptions,
}

/// A record of an auth collection, with its secrets.
pub struct Account {
    /// The record as rules see it under `@request.auth`.
    pub caller: Caller,
    pub password_hash: Secret,
    pub token_key: Secret,
}

impl<'a> AuthCollection<'a> {
    pub fn of(collection: &'a Collection) -> Option<Self> {
        Some(Self { collection, options: collection.definition()?.auth()? })
    }

    pub fn id(self) -> &'a str {
        self.collection.id.as_str()
    }

    /// The account with this id, and its standing in the session's space.
    pub async fn get(self, session: &mut Session, id: &str) -> Found {
        let mut found =
            self.read(session, &Query::record(Style::PocketBase, id, selection())).await?;
        if let Some(account) = found.as_mut().filter(|it| it.caller.is_account()) {
            Box::pin(membership::resolve_one(session, &mut account.caller)).await?;
        }
        Ok(found)
    }

    /// The accounts with these ids, in no particular order. Unknown ids are skipped.
    pub(crate) async fn get_all(
        self,
        session: &mut Session,
        ids: Vec<String>,
    ) -> Result<Vec<Account>, AccountError> {
        let predicate = PredicateKind::Compare(SqlOperator::Eq, Argument::Any(ids));
        let mut query = Self::query();
        query.read.filter = Some(Expr::Predicate(Box::new(Predicate {
            subject: Selector::column(system::ID),
            kind: predicate,
        })));
        let page = session.read(&crate::system::request(), self.collection, &query).await?;
        let mut all: Vec<_> =
            page.objects()?.into_iter().map(|it| self.account(it, None)).collect();
        let mut callers: Vec<_> = all.iter_mut().map(|account| &mut account.caller).collect();
        membership::resolve(session, &mut callers).await?;
        Ok(all)
    }

    /// A query for the columns that [`account`](Self::account) needs.
    pub(crate) fn query() -> Query {
        Query::list(Style::PocketBase, Read::of(selection()))
    }

    /// The account that has `value` in a unique field. Letter case is ignored if the field's unique
    /// index ignores it.
    pub(crate) async fn find(self, session: &mut Session, field: &str, value: &str) -> Found {
        let is = |path, value| Expr::from(Comparison::equal(path, Literal::Text(value)));
        let filter = if self.ignores_case(field) {
            // How PostgreSQL's `lower` treats non-ASCII letters depends on its locale, so try each
            // possible result.
            let mut spellings =
                vec![fold_case(value), value.to_lowercase(), value.to_ascii_lowercase()];
            spellings.dedup();
            let lower = |spelling| is(Path::field(field).with(Modifier::Lower), spelling);
            Expr::Or(spellings.into_iter().map(lower).collect())
        } else {
            is(Path::field(field), value.to_owned())
        };
        let mut read = Read { filter: Some(filter), ..Read::of(selection()) };
        read.window.limit = Some(1);
        self.read(session, &Query::list(Style::PocketBase, read)).await
    }

    /// The highest cost among the imported bcrypt hashes that have not been replaced yet.
    pub(crate) async fn highest_bcrypt_cost(
        self,
        session: &mut Session,
    ) -> Result<Option<u32>, AccountError> {
        let password = || Selector::column(system::PASSWORD);
        let predicate = PredicateKind::Compare(SqlOperator::Like, Argument::One("$2%".to_owned()));
        let mut query = Self::query();
        query.read.filter =
            Some(Expr::Predicate(Box::new(Predicate { subject: password(), kind: predicate })));
        // The cost is two digits after the version prefix, so the hashes sort by it.
        query.read.order =
            vec![Sort { key: SortKey::Column(password()), descending: true, nulls: None }];
        query.read.window.limit = Some(1);
        let account = self.read(session, &query).await?;
        Ok(account.and_then(|account| Passwords::bcrypt_cost(account.password_hash.expose())))
    }

    fn ignores_case(self, field: &str) -> bool {
        let is_caseless = |definition: &Arc<Definition>| {
            let indexes = definition.indexes.iter();
            let mut indexes = indexes.filter_map(|text| tenant_sql::index(text, definition).ok());
            indexes.any(|it| it.unique && it.ignores_case && it.width == 1 && it.keys == [field])
        };
        field == system::EMAIL || self.collection.definition().is_some_and(is_caseless)
    }

    async fn read(self, session: &mut Session, query: &Query) -> Found {
        match session.read(&crate::system::request(), self.collection, query).await {
            Ok(page) => Ok(page.objects()?.pop().map(|record| self.account(record, page.version))),
            // A value that is invalid for the field's type matches no account.
            Err(error) if error.class() == Class::Invalid => Ok(None),
            Err(error) => Err(error.into()),
        }
    }

    /// An account of the project counts as no member, until its membership has been looked up.
    pub(crate) fn account(self, mut claims: Object, version: Option<String>) -> Account {
        let mut take = |name| match claims.remove(name) {
            Some(Value::String(text)) => text,
            _ => String::new(),
        };
        let password_hash = Secret::new(take(system::PASSWORD));
        let token_key = Secret::new(take(system::TOKEN_KEY));
        let is_superuser = self.collection.name() == SUPERUSERS;
        let caller = Caller {
            privilege: if is_superuser { Privilege::Superuser } else { Privilege::User },
            standing: if self.collection.scope().is_project() {
                Standing::Outsider
            } else {
                Standing::Space
            },
            id: claims.get(system::ID).and_then(Value::as_str).map(str::to_owned),
            collection: Some(self.collection.id.clone()),
            version,
            claims,
            ..Caller::default()
        };
        Account { caller, password_hash, token_key }
    }
}

type Found = Result<Option<Account>, AccountError>;

/// Lowercases each character to exactly one character, unlike `str::to_lowercase`.
pub(crate) fn fold_case(text: &str) -> String {
    text.chars().filter_map(|letter| letter.to_lowercase().next()).collect()
}

fn selection() -> Vec<Item> {
    let internal = [system::PASSWORD, system::TOKEN_KEY].map(Item::column);
    std::iter::once(Item::All).chain(internal).collect()
}

impl Account {
    pub fn id(&self) -> &str {
        self.caller.id.as_deref().unwrap_or_default()
    }

    /// The email address, which is empty if the account has none.
    pub(crate) fn email(&self) -> &str {
        self.caller.claims.get(system::EMAIL).and_then(Value::as_str).unwrap_or_default()
    }

    /// Compares addresses, ignoring only ASCII case: the Kelvin sign lowercases to `k`, yet names
    /// another mailbox.
    pub(crate) fn has_email(&self, email: &str) -> bool {
        !email.is_empty() && self.email().eq_ignore_ascii_case(email)
    }

    pub(crate) fn is_verified(&self) -> bool {
        self.caller.claims.get(system::VERIFIED) == Some(&Value::Bool(true))
    }
}
