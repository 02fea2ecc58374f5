//! The planner: resolves names, checks types, adds rules, and evaluates whatever the request alone
//! decides.
//!
//! Only this module can make a [`Plan`], and the store runs nothing else, so no statement reaches a
//! collection without its rules.

mod access;
mod call;
mod caller;
mod clauses;
mod computed;
mod error;
mod formula;
mod function_use;
mod hooks;
mod language;
mod lint;
mod planner;
mod predicate;
mod probe;
mod raw;
mod read;
mod recorder;
mod representation;
mod request;
mod role;
mod row_ref;
mod rule;
mod shape;
mod size;
mod tree;
mod value;
mod write;

use postern_model::catalog::CollectionId;

pub use self::call::{CallPlan, admit_call, call, check_call_rule, overload_for};
pub use self::caller::{Caller, Privilege, Standing};
pub use self::clauses::clauses;
pub use self::error::{Choice, Error};
pub use self::formula::{FormulaPlan, check_formula, formula};
pub use self::function_use::FunctionUse;
pub use self::hooks::may_write;
pub use self::lint::{Indexes, Warning, advice, lint, lint_collection};
pub use self::raw::{RawPlan, raw};
pub use self::read::{
    CheckedRow, EventVisibility, estimate, lock, may_read, permits, read, visibility,
};
pub use self::recorder::{CacheCondition, RandomToken};
pub use self::request::WriteRules;
pub use self::request::{Context, Head, Headers, Request, RequestTime};
pub use self::role::{Environment, Role};
pub use self::rule::{admit, check_row_security, check_rule, refuses_caller};
pub use self::shape::{Format, Shape, Slot, Trailer};
pub use self::tree::{
    Alias, Argument, AssertFailure, Bind, Builtin, Cond, FromClause, FromItem, Insert, Join, Lock,
    Mutation, OnConflict, Order, Quantifier, RoutineCall, Select, Statement, Table, Term,
};
pub use self::value::{array_literal, cursor, matches_percent_pattern, record_id};
pub use self::write::{
    BatchKey, WriteStatement, convert_inputs, is_read_on_write, read_written, takes_document,
    unconverted_input, write,
};

/// One statement with its rules in it, and how to read its result.
#[derive(Debug, Clone)]
pub struct Plan {
    statement: Box<Statement>,
    shape: Shape,
    trailer: Trailer,
    collections: Vec<CollectionId>,
    cache_condition: Option<CacheCondition>,
    answer: Option<bool>,
    actor: Option<String>,
    environment: Result<Option<Environment>, Error>,
    function_use: Option<FunctionUse>,
    is_batched: bool,
    /// Whether it writes one record of a managed collection, and returns no other row.
    is_of_one_record: bool,
}

impl Plan {
    pub fn statement(&self) -> &Statement {
        &self.statement
    }

    /// The result of a rule check or of an insert's rule, if the request alone has decided it.
    pub fn answer(&self) -> Option<bool> {
        self.answer
    }

    /// The caller to whom history attributes the write, as `type:id`.
    pub fn actor(&self) -> Option<&str> {
        self.actor.as_deref()
    }

    /// What must be set up before the statement runs. Fails if the caller has no role to run it as.
    pub fn environment(&self) -> Result<Option<&Environment>, Error> {
        self.environment.as_ref().map(Option::as_ref).map_err(Clone::clone)
    }

    /// The role that the statement runs under, unless that is the gateway's own.
    pub(crate) fn role(&self) -> Option<&Role> {
        self.environment.as_ref().ok()?.as_ref()?.role.as_ref()
    }

    /// Set if the statement calls a computed field or relationship, or a function of a domain.
    pub fn function_use(&self) -> Option<&FunctionUse> {
        self.function_use.as_ref()
    }

    /// Whether the plan inserts the rows of several requests.
    pub(crate) fn is_batched(&self) -> bool {
        self.is_batched
    }

    pub(crate) fn is_of_one_record(&self) -> bool {
        self.is_of_one_record
    }

    pub fn shape(&self) -> &Shape {
        &self.shape
    }

    pub fn trailer(&self) -> Trailer {
        self.trailer
    }

    /// Every collection that a read depends on, including those that its rules read. The list of
    /// an insert leaves out what the rules of its rows read.
    pub fn collections(&self) -> &[CollectionId] {
        &self.collections
    }

    /// What another request must have in common with this plan's request to reuse the plan. `None`
    /// if the plan holds only once: it read the clock, sorts at random, writes or calls a function.
    pub fn cache_condition(&self) -> Option<&CacheCondition> {
        self.cache_condition.as_ref()
    }
}
