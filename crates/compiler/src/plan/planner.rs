//! The state of planning one statement: its aliases, its limits, and how names are resolved.

use std::fmt::Debug;

use postern_model::catalog::{Catalog, Collection, CollectionId, Column, Ident, Relation, Type};
use postern_query::{Clock, Is, Span, Style};
use serde_json::Value as Json;

use super::function_use::{FunctionUse, TargetRows};
use super::recorder::{Recorder, SealedRequest};
use super::role::{Environment, check_same_roles};
use super::size::size;
use super::value::{Datum, clock, is_storable};
use super::{
    Alias, Caller, Cond, Context, Error, Mutation, Plan, Privilege, Shape, Statement, Term, Trailer,
};

/// The most tables and lists in one statement, those of its rules included.
const MAX_JOINS: usize = 1000;
/// The most times that the SQL of embeds is repeated. Copies of nested embeds multiply.
const MAX_REPEATS: usize = 100;
/// A rough limit on the memory for the parts of a plan that a short request can multiply: `*`,
/// to-many spreads, and lists of arrays.
const MAX_GROWTH_MIB: usize = 16;

/// Plans one statement. Its methods are spread over the modules of `plan` by topic.
pub(super) struct Planner<'a> {
    pub catalog: &'a Catalog,
    pub request: Recorder<'a>,
    pub style: Style,
    /// Whether the rules being planned are those of an expanded record.
    pub is_expanding: bool,
    /// The collections that have been given an alias, starting with the one that the request names.
    pub collections: Vec<CollectionId>,
    /// Terms to evaluate before any row is read, so that a bad pattern always fails. None is NULL.
    pub probes: Vec<Term>,
    /// An error if the caller has no role to run the statement as.
    pub environment: Result<Option<Environment>, Error>,
    /// The collection that decides the statement's role.
    subject: &'a Collection,
    pub function_use: Option<FunctionUse>,
    pub target_rows: TargetRows,
    aliases: usize,
    repeats: usize,
    growth: usize,
}

impl<'a> Planner<'a> {
    pub(super) fn new(
        catalog: &'a Catalog,
        request: SealedRequest<'a>,
        style: Style,
        of: &'a Collection,
    ) -> Self {
        let mut planner = Self {
            catalog,
            request: request.recorder(),
            environment: Ok(None),
            subject: of,
            style,
            is_expanding: false,
            collections: vec![of.id.clone()],
            probes: Vec::new(),
            function_use: None,
            target_rows: TargetRows::Stored,
            aliases: 0,
            repeats: 0,
            growth: 0,
        };
        planner.run_as(of);
        planner
    }

    /// Makes the statement run under the roles of `subject`, if it has any.
    pub(super) fn run_as(&mut self, subject: &'a Collection) {
        let under_roles = |_| Environment::under_roles(self.caller(), subject);
        self.environment = subject.grants.as_ref().map_or(Ok(None), under_roles);
        self.subject = subject;
    }

    /// Notes that the statement runs functions or triggers of `schema`.
    pub(super) fn calls_into(&mut self, schema: &Ident) {
        if let Ok(environment) = &mut self.environment {
            environment.get_or_insert_with(|| Environment::of_schema(schema));
        }
    }

    pub(super) fn finish(self, mut statement: Statement, shape: Shape, trailer: Trailer) -> Plan {
        let actor = statement.mutation.as_ref().and_then(|mutation| self.actor(mutation));
        statement.total = after_probes(statement.total, self.probes);
        // An insert plans each row with a planner of its own, so no one recorder has seen all the
        // reads of a write.
        let cache_condition = self.request.finish().filter(|_| statement.mutation.is_none());
        Plan {
            statement: statement.into(),
            shape,
            trailer,
            collections: self.collections,
            cache_condition,
            answer: None,
            actor,
            environment: self.environment,
            function_use: self.function_use,
            is_batched: false,
            is_of_one_record: false,
        }
    }

    /// The author of a write, if history may log the write or one of its cascades.
    fn actor(&self, mutation: &Mutation) -> Option<String> {
        let written = self.catalog.get(self.collections.first()?)?.definition()?;
        if !written.history.enabled
            && !matches!(mutation, Mutation::Delete { .. } | Mutation::Raw(_))
        {
            return None;
        }
        let kind = match self.caller().privilege {
            Privilege::Guest => "guest",
            Privilege::User => "user",
            Privilege::Superuser | Privilege::Operator => "admin",
            Privilege::System => "system",
        };
        Some(format!("{kind}:{}", self.caller().id.as_deref().unwrap_or_default()))
    }

    /// The caller, as the collection that the request names sees it.
    pub(super) fn caller(&self) -> &'a Caller {
        self.caller_toward(self.subject)
    }

    pub(super) fn caller_toward(&self, collection: &Collection) -> &'a Caller {
        self.request.caller().toward(collection.scope())
    }

    /// The value of `@request.context`.
    pub(super) fn context(&self) -> Context {
        if self.is_expanding { Context::Expand } else { self.request.context() }
    }

    pub(super) fn alias(&mut self) -> Result<Alias, Error> {
        self.aliases += 1;
        if self.aliases > MAX_JOINS {
            return Err(Error::TooComplex { what: "related tables", limit: MAX_JOINS });
        }
        Ok(Alias(self.aliases))
    }

    /// How many copies of embeds have been counted so far.
    pub(super) fn repeats(&self) -> usize {
        self.repeats
    }

    /// Counts one more copy of an embed that itself holds `within` copies.
    pub(super) fn repeat(&mut self, within: usize) -> Result<(), Error> {
        self.repeats += 1 + within;
        if self.repeats > MAX_REPEATS {
            return Err(Error::TooComplex { what: "repeats of embeds", limit: MAX_REPEATS });
        }
        Ok(())
    }

    /// How many bytes have been counted by [`grow`](Self::grow) so far.
    pub(super) fn growth(&self) -> usize {
        self.growth
    }

    /// Counts bytes of the plan that the length of the request does not bound.
    pub(super) fn grow(&mut self, bytes: usize) -> Result<(), Error> {
        self.growth = self.growth.saturating_add(bytes);
        if self.growth > MAX_GROWTH_MIB << 20 {
            let what = "MiB for the columns of `*` and the filters that spreads and lists repeat";
            return Err(Error::TooComplex { what, limit: MAX_GROWTH_MIB });
        }
        Ok(())
    }

    /// Counts `copies` of a part of the plan.
    pub(super) fn grow_by_copies(&mut self, part: &impl Debug, copies: usize) -> Result<(), Error> {
        self.grow(size(part).saturating_mul(copies))
    }

    /// A new alias for `collection`, which is also noted as a dependency of the result.
    pub(super) fn alias_for(&mut self, collection: &Collection) -> Result<Alias, Error> {
        if !self.collections.contains(&collection.id) {
            check_same_roles(self.subject, collection)?;
            self.collections.push(collection.id.clone());
        }
        self.alias()
    }

    pub(super) fn target_of(&self, relation: &Relation) -> Result<&'a Collection, Error> {
        let target = self.catalog.get(&relation.target).map(AsRef::as_ref);
        target.ok_or_else(|| Error::invalid(format!("\"{}\" leads nowhere", relation.name)))
    }

    /// The column that a client means by `name`. A column that the caller may not see is treated as
    /// if it did not exist.
    pub(super) fn find_column(&self, collection: &'a Collection, name: &str) -> Option<&'a Column> {
        let own = self.named_column(collection, name).filter(|column| self.may_see(column));
        let timed = |internal, public| {
            let declared = collection.column(public);
            // The internal timestamp would reveal the value of a restricted field of that name.
            let is_open = declared.is_none_or(Column::is_open);
            let own = collection.column(internal).filter(|_| collection.is_managed() && is_open);
            own.or(declared.filter(|column| self.may_see(column)))
        };
        match (self.style, name) {
            (Style::Records, "created") => timed(Column::CREATED, "created"),
            (Style::Records, "updated") => timed(Column::UPDATED, "updated"),
            _ if own.is_some() => own,
            (Style::Records, "created_at") => timed(Column::CREATED, "created"),
            (Style::Records, "updated_at") => timed(Column::UPDATED, "updated"),
            (Style::Records | Style::PocketBase, "id") => {
                <[_; 1]>::try_from(collection.id_columns()).ok().map(|[only]| only)
            }
            _ => None,
        }
    }

    /// In the record styles `id` means the primary key, so another column named `id` goes by an
    /// alias.
    fn named_column(&self, collection: &'a Collection, name: &str) -> Option<&'a Column> {
        let may_differ = !self.style.is_table() && name.starts_with("id");
        match may_differ.then(|| collection.id_column_alias()).flatten() {
            Some(alias) if name == alias => collection.column("id"),
            Some(_) if name == "id" && !collection.key.iter().any(|it| it == "id") => None,
            _ => collection.column(name),
        }
    }

    pub(super) fn column(
        &self,
        collection: &'a Collection,
        name: &str,
    ) -> Result<&'a Column, Error> {
        self.find_column(collection, name).ok_or_else(|| self.unknown_column(collection, name))
    }

    pub(super) fn unknown_column(&self, collection: &Collection, name: &str) -> Error {
        let is_granted = self.caller().is_granted(collection.grants.as_ref());
        let visible = collection.columns.iter().filter(|column| is_granted && self.may_see(column));
        Error::unknown_field(collection, name, Span::default(), visible.map(|it| it.name.as_str()))
    }

    /// Converts a value that a client sent for `field`, in a `column=op.value` filter or in a
    /// write, to the field's type.
    pub(super) fn accept(&self, value: &Datum, field: &str, ty: &Type) -> Result<Datum, Error> {
        let accepted = value.accept(ty, || self.request.now());
        accepted.ok_or_else(|| Error::type_mismatch(&value.show(), field, ty, Span::default()))
    }

    /// A value that was sent for `field`, in PostgreSQL's text form for `ty`.
    pub(super) fn input(
        &self,
        json: &Json,
        field: &str,
        ty: &Type,
    ) -> Result<Option<String>, Error> {
        // This spares two copies of what may be a large tree.
        if ty.is_json() && (json.is_array() || json.is_object()) && is_storable(json) {
            return Ok(Some(json.to_string()));
        }
        Ok(self.accept(&Datum::from(json), field, ty)?.input(ty))
    }

    /// The value of a time macro.
    pub(super) fn clock(&self, clock: Clock, shift: i64) -> Datum {
        clock::evaluate(clock, shift, self.request.now()).unwrap_or(Datum::Missing)
    }
}

/// Makes the total depend on the probes. PostgreSQL evaluates the total first, so the probes run
/// before any row is read.
fn after_probes(total: Option<Term>, probes: Vec<Term>) -> Option<Term> {
    if probes.is_empty() {
        return total;
    }
    let total = total.unwrap_or_else(|| Datum::Missing.bind(&Type::BIGINT));
    let tests = probes.into_iter().map(|probe| Cond::Is(probe, Is::Null).negated());
    Some(total.guarded(Cond::all(tests)))
}
