//! Adds a collection's rules to a plan, as conditions on a row.

use postern_model::catalog::attached::Policies;
use postern_model::catalog::{Action, Catalog, Collection, Column, Rule};
use postern_query::{Expr, Object, Path, Root, Style};

use super::language::{ExprPlanner, Trust, is_only_key};
use super::planner::Planner;
use super::recorder::SealedRequest;
use super::role::crossing;
use super::row_ref::RowRef;
use super::{Caller, Cond, Error, Request};

/// Refuses a caller to whom the action is locked, before anything else is looked at.
pub fn admit(request: &Request, collection: &Collection, action: Action) -> Result<(), Error> {
    admit_caller(&request.caller, collection, action)
}

fn admit_caller(caller: &Caller, collection: &Collection, action: Action) -> Result<(), Error> {
    let caller = caller.toward(collection.scope());
    if let Some(grants) = &collection.grants {
        caller.role(&grants.roles)?;
    }
    if caller.is_superuser() || *collection.rules.get(action) != Rule::Locked {
        return Ok(());
    }
    Err(Error::locked(collection, action))
}

/// Whether the rule refuses the caller for who they are, whatever the row and the body, as
/// `@request.auth.id != "" && …` refuses a guest. It may be `false` for a rule that does.
pub fn refuses_caller(
    catalog: &Catalog,
    request: &Request,
    collection: &Collection,
    action: Action,
) -> bool {
    let conditions = match collection.rules.get(action).expr() {
        Some(_) if request.caller.toward(collection.scope()).is_superuser() => return false,
        Some(Expr::And(parts)) => parts.as_slice(),
        Some(only) => std::slice::from_ref(only),
        None => return false,
    };
    let mut planner = Planner::new(catalog, SealedRequest::new(request), Style::Table, collection);
    let mut on_caller = conditions
        .iter()
        .filter(|it| it.paths().all(|path| matches!(path.root, Root::Auth | Root::Member)));
    on_caller.any(|condition| {
        let row_ref = RowRef::target(collection);
        let result = ExprPlanner::new(&mut planner, row_ref, Trust::Rule).condition(condition);
        result.is_ok_and(|cond| cond == Cond::FALSE)
    })
}

/// Fails if DDL run outside Postern has left the rules of a field without effect.
pub(super) fn check_field_rules(collection: &Collection) -> Result<(), Error> {
    collection.lost_fields.first().map_or(Ok(()), |name| {
        let reason = "has rules, and is gone or has become part of the key";
        Err(Error::invalid(format!("the column \"{name}\" {reason}")))
    })
}

/// Fails if `rule` would let callers bypass the table's row-level security. Only the attachment's
/// settings can allow that.
pub fn check_row_security(collection: &Collection, rule: &Rule) -> Result<(), Error> {
    if *rule == Rule::Locked || collection.traits().policies != Policies::Binding {
        return Ok(());
    }
    Err(Error::invalid(format!(
        "\"{}\" has row-level security, or reads a table that has, and its policies would not \
         apply: give the attachment `roles`, or write them as rules and give it \
         rowSecurity: \"bypass\"",
        collection.name()
    )))
}

/// Refuses a rule under roles that follows a relation of the caller's account. Planning the rule
/// for a guest, who has no account, does not find such a path.
pub(super) fn check_account_paths(
    catalog: &Catalog,
    collection: &Collection,
    rule: &Rule,
) -> Result<(), Error> {
    let related = |path: &Path| {
        let (first, rest) = path.steps.split_first().filter(|it| !it.1.is_empty())?;
        let mut relations = catalog.user_collections().filter_map(|it| it.relation(&first.text));
        catalog.get(&relations.find(|relation| !is_only_key(relation, rest))?.target)
    };
    let paths =
        rule.expr().filter(|_| collection.grants.is_some()).into_iter().flat_map(Expr::paths);
    match paths.filter(|path| path.root == Root::Auth).find_map(related) {
        Some(other) => Err(crossing(collection, other)),
        None => Ok(()),
    }
}

/// Resolves and type-checks a rule that is about to be saved.
pub fn check_rule(catalog: &Catalog, collection: &Collection, rule: &Rule) -> Result<(), Error> {
    check_account_paths(catalog, collection, rule)?;
    let request = Request::new(Caller::default());
    let mut planner = Planner::new(catalog, SealedRequest::new(&request), Style::Table, collection);
    planner.plan_rule(RowRef::target(collection), rule, None).map(drop)
}

impl<'a> Planner<'a> {
    /// Refuses the caller if the action is locked to them.
    pub(super) fn admit(&self, collection: &Collection, action: Action) -> Result<(), Error> {
        admit_caller(self.request.caller(), collection, action)
    }

    /// The condition that the row must meet for the caller to act on it. A locked rule is an error.
    pub(super) fn unlocked_rule(
        &mut self,
        row_ref: RowRef<'a>,
        action: Action,
        body: Option<&'a Object>,
    ) -> Result<Cond, Error> {
        self.admit(row_ref.collection, action)?;
        self.rule(row_ref, action, body)
    }

    /// As [`unlocked_rule`](Self::unlocked_rule), but a locked rule is one that no row satisfies.
    pub(super) fn rule(
        &mut self,
        row_ref: RowRef<'a>,
        action: Action,
        body: Option<&'a Object>,
    ) -> Result<Cond, Error> {
        if self.caller_toward(row_ref.collection).is_superuser() {
            return Ok(Cond::TRUE);
        }
        if matches!(action, Action::Create | Action::Update | Action::Delete)
            && self.has_passed_write_rules()
        {
            return Ok(Cond::TRUE);
        }
        self.check_hooks(row_ref, action)?;
        let rule = row_ref.collection.rules.get(action);
        let planned = check_field_rules(row_ref.collection)
            .and_then(|()| check_row_security(row_ref.collection, rule))
            .and_then(|()| self.plan_rule(row_ref, rule, body));
        planned.map_err(|cause| {
            if matches!(cause, Error::TooComplex { .. }) {
                return cause;
            }
            let collection = row_ref.collection.name().to_owned();
            Error::BrokenRule { collection, action, cause: Box::new(cause) }
        })
    }

    /// Plans the rule as a condition on the row, with no exception for superusers.
    pub(super) fn plan_rule(
        &mut self,
        row_ref: RowRef<'a>,
        rule: &'a Rule,
        body: Option<&'a Object>,
    ) -> Result<Cond, Error> {
        match rule {
            Rule::Locked => Ok(Cond::FALSE),
            Rule::Public => Ok(Cond::TRUE),
            Rule::When { source, expr } => {
                let expr = expr.as_ref().as_ref().map_err(Clone::clone)?;
                let expr_planner = ExprPlanner::new(self, row_ref, Trust::Rule).with_body(body);
                expr_planner.condition(expr).map_err(|error| error.locate(source))
            }
        }
    }

    /// Plans a field's read or write rule. A rule that no longer fits the schema lets no one
    /// through.
    pub(super) fn field_rule(
        &mut self,
        row_ref: RowRef<'a>,
        column: &Column,
        rule: &'a Rule,
        body: Option<&'a Object>,
    ) -> Result<Cond, Error> {
        if *rule == Rule::Public || self.caller_toward(row_ref.collection).is_superuser() {
            return Ok(Cond::TRUE);
        }
        match self.plan_rule(row_ref, rule, body) {
            Err(error) if !matches!(error, Error::TooComplex { .. }) => {
                let (collection, field) = (row_ref.collection.name(), column.name.as_str());
                tracing::warn!(%error, collection, field, "a field's rule no longer fits its schema");
                Ok(Cond::FALSE)
            }
            planned => planned,
        }
    }
}
