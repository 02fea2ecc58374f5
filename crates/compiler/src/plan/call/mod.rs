//! Plans calls of database functions: the rule, and then the reading of the result.

mod arguments;

use postern_model::catalog::{Catalog, Collection, Column, Overload, Returns, Routine, Rule, Type};
use postern_query::{Arguments, Invocation, Item, Object, Read, Style};

use super::function_use::TargetRows;
use super::planner::Planner;
use super::read::{boolean_plan, count};
use super::recorder::SealedRequest;
use super::role::check_same_roles;
use super::row_ref::{RowKind, RowRef};
use super::rule::{check_account_paths, check_field_rules, check_row_security};
use super::tree::confined;
use super::{
    Alias, Caller, Cond, Error, FromClause, FromItem, Mutation, Plan, Privilege, Request,
    RoutineCall, Statement,
};

/// A function call, planned as two statements.
#[derive(Debug)]
pub struct CallPlan<'a> {
    pub overload: &'a Overload,
    /// Checks the rule. It runs first and separately, because PostgreSQL may run a function while
    /// it is still planning the statement that calls it.
    pub permit: Plan,
    pub plan: Plan,
}

/// Refuses a caller to whom the function is locked, before anything else is looked at.
///
/// A function's SQL can reach beyond the space, so even the space's superusers may not call a
/// locked one.
pub fn admit_call(request: &Request, routine: &Routine) -> Result<(), Error> {
    if let Some(grants) = &routine.grants {
        request.caller.role(&grants.roles)?;
    }
    if routine.rule == Rule::Locked && request.caller.privilege < Privilege::Operator {
        return Err(Error::Uncallable { function: routine.name().to_owned(), cause: None });
    }
    Ok(())
}

/// Resolves and type-checks a function's rule, against each overload, before it is saved.
pub fn check_call_rule(catalog: &Catalog, routine: &Routine, rule: &Rule) -> Result<(), Error> {
    let (request, none) = (Request::new(Caller::default()), Object::new());
    check_account_paths(catalog, &routine.table_of(Vec::new()), rule)?;
    let check = |overload| {
        check_result(catalog, routine, overload, rule)?;
        plan_permit(catalog, SealedRequest::new(&request), routine, overload, rule, &none).map(drop)
    };
    routine.overloads.iter().try_for_each(check)
}

/// The overload that a call with these arguments would run.
pub fn overload_for<'a>(
    routine: &'a Routine,
    arguments: &Arguments,
) -> Result<&'a Overload, Error> {
    Ok(arguments::bind(routine, arguments)?.overload)
}

pub fn call<'a>(
    catalog: &Catalog,
    request: &Request,
    routine: &'a Routine,
    invocation: &Invocation,
) -> Result<CallPlan<'a>, Error> {
    admit_call(request, routine)?;
    let request = SealedRequest::new(request);
    // Neither plan of a call can be cached, so this read need not be recorded in them.
    let caller = request.recorder().caller();
    let is_superuser = caller.is_superuser();
    let bound = arguments::bind(routine, &invocation.arguments)?;
    let overload = bound.overload;
    let rule = if is_superuser { &Rule::Public } else { &routine.rule };
    let uncallable = |cause: Error| Error::Uncallable {
        function: routine.name().to_owned(),
        cause: Some(cause.into()),
    };
    let permit =
        plan_permit(catalog, request, routine, overload, rule, &bound.named).map_err(uncallable)?;
    let (synthetic, of_values);
    let of_routine = routine.table_of(Vec::new());
    let (result, read) = if let Returns::Row(columns, table) = &overload.returns {
        synthetic = routine.table_of(columns.clone());
        let table = table.as_ref().and_then(|id| catalog.get(id));
        (table.map_or(&synthetic, AsRef::as_ref), &invocation.read)
    } else {
        synthetic = routine.table_of(vec![Column::new(RoutineCall::VALUE, Type::JSON)]);
        of_values = values(routine, &invocation.read)?;
        (&synthetic, &of_values)
    };
    if !is_superuser {
        check_result(catalog, routine, overload, rule).map_err(uncallable)?;
        check_field_rules(result).map_err(uncallable)?;
    } else if routine.grants.is_none() && !caller.is_operator() {
        // A superuser passes rules, but must not read a table with roles as the gateway's role.
        check_same_roles(&of_routine, result).map_err(uncallable)?;
    }
    let mut planner = Planner::new(catalog, request, Style::Postgrest, result);
    planner.target_rows = TargetRows::Returned;
    planner.run_as(&of_routine);
    planner.calls_into(&routine.name.schema);
    if let Ok(Some(environment)) = &mut planner.environment {
        environment.is_read_only = invocation.read_only || !overload.is_volatile;
    }
    let function = RoutineCall {
        name: routine.name.clone(),
        arguments: bound.terms(&planner)?,
        returns_rows: matches!(overload.returns, Returns::Row(..)),
    };
    // Counting the results forces a volatile function to run to its end.
    let produced = overload.is_volatile.then(|| count(results(Cond::TRUE)));
    let row_ref = RowRef::target(result);
    let level = planner
        .level(row_ref, results(confined(result, Alias::TARGET, Cond::TRUE)), read)?
        .in_given_order();
    let total = invocation.count.then(|| level.total());
    let (rows, shape, trailer) = planner.page(level, None)?;
    let mutation = Some(Mutation::Call(function));
    let statement = Statement { mutation, total, produced, rows: Some(rows) };
    Ok(CallPlan { overload, permit, plan: planner.finish(statement, shape, trailer) })
}

/// Fails if `rule` would let callers get a table's rows from the function past the table's policies.
fn check_result(
    catalog: &Catalog,
    routine: &Routine,
    overload: &Overload,
    rule: &Rule,
) -> Result<(), Error> {
    let Returns::Row(_, Some(id)) = &overload.returns else { return Ok(()) };
    let runs_as_gateway = routine.grants.is_none() && *rule != Rule::Locked;
    let Some(table) = catalog.get(id).filter(|_| runs_as_gateway) else { return Ok(()) };
    check_same_roles(&routine.table_of(Vec::new()), table)?;
    check_row_security(table, rule)
}

fn results(filter: Cond) -> FromClause {
    FromClause::one(FromItem::Written, Alias::TARGET, filter)
}

/// The read of a function that returns scalars: only a limit and an offset apply.
fn values(routine: &Routine, read: &Read) -> Result<Read, Error> {
    if read.filter.is_some() || !read.order.is_empty() {
        let name = routine.name();
        return Err(Error::invalid(format!("\"{name}\" returns no columns to filter or order by")));
    }
    Ok(Read { window: read.window.clone(), ..Read::of(vec![Item::All]) })
}

/// Plans the check of a function's rule. The rule sees the arguments both as the row and as
/// `@request.body`.
fn plan_permit(
    catalog: &Catalog,
    request: SealedRequest<'_>,
    routine: &Routine,
    overload: &Overload,
    rule: &Rule,
    arguments: &Object,
) -> Result<Plan, Error> {
    let columns = overload.parameters.iter().filter_map(|parameter| {
        Some(Column::new(parameter.name.as_ref()?.as_str(), parameter.ty.clone()))
    });
    let collection: &Collection = &routine.table_of(columns.collect());
    let mut planner = Planner::new(catalog, request, Style::Table, collection);
    let row_ref = RowRef { collection, kind: RowKind::New(arguments, planner.request.now()) };
    let cond = planner.plan_rule(row_ref, rule, Some(arguments))?;
    Ok(boolean_plan(planner, cond))
}
