//! Function calls, and among them the aggregates and window functions that a tenant may call.

use sqlparser::ast::{
    DuplicateTreatment, Expr, Function, FunctionArg, FunctionArgExpr, FunctionArgumentClause,
    FunctionArguments, OrderByExpr, WindowFrame, WindowFrameBound, WindowFrameUnits, WindowType,
};

use super::fragment::Fragment;
use super::origin::Origin;
use super::scope::Translator;
use super::value::{Type, Value, unify};
use super::{Error, expr, function, json, parse, random};

/// The contents of a call's parentheses. `count(*)` has no arguments.
#[derive(Default)]
pub(super) struct Arguments<'q> {
    pub values: Vec<&'q Expr>,
    distinct: bool,
    order: &'q [OrderByExpr],
}

impl<'q> Arguments<'q> {
    pub(super) fn of(call: &'q Function) -> Result<Self, Error> {
        let list = match &call.args {
            FunctionArguments::List(list) => list,
            FunctionArguments::None => return Ok(Self::default()),
            FunctionArguments::Subquery(_) => return Err(Error::refused("call", call)),
        };
        let order = match list.clauses.as_slice() {
            [] => &[],
            [FunctionArgumentClause::OrderBy(order)] => order.as_slice(),
            _ => return Err(Error::refused("call", call)),
        };
        let values = match list.args.as_slice() {
            [FunctionArg::Unnamed(FunctionArgExpr::Wildcard)] => Vec::new(),
            arguments => arguments.iter().map(argument).collect::<Result<_, _>>()?,
        };
        let distinct = list.duplicate_treatment == Some(DuplicateTreatment::Distinct);
        Ok(Self { values, distinct, order })
    }
}

pub(super) fn argument(argument: &FunctionArg) -> Result<&Expr, Error> {
    match argument {
        FunctionArg::Unnamed(FunctionArgExpr::Expr(expr)) => Ok(expr),
        _ => Err(Error::refused("argument", argument)),
    }
}

/// A function over many rows, before its `DISTINCT`, `ORDER BY`, `FILTER` and `OVER` are added.
struct Aggregate {
    function: &'static str,
    arguments: Fragment,
    /// A template that wraps the whole call.
    finish: &'static str,
    ty: Type,
    origin: Origin,
}

impl Translator<'_> {
    pub(super) fn call(&mut self, call: &Function) -> Result<Value, Error> {
        let name = parse::bare_name(&call.name)?.to_ascii_lowercase();
        let arguments = Arguments::of(call)?;
        Error::unless_absent(&[
            (call.uses_odbc_syntax || call.parameters != FunctionArguments::None, "this call"),
            (!call.within_group.is_empty(), "WITHIN GROUP"),
            (call.null_treatment.is_some(), "IGNORE NULLS"),
        ])?;
        if let Some(window) = &call.over {
            let window = self.window(window)?;
            return self.aggregate(&name, call, &arguments, &window);
        }
        if is_aggregate(&name, arguments.values.len()) {
            self.note_aggregate()?;
            return self
                .ungrouped(|this| this.aggregate(&name, call, &arguments, &Fragment::default()));
        }
        if arguments.distinct || !arguments.order.is_empty() || call.filter.is_some() {
            return Err(Error::refused("call", call));
        }
        match random::call(&name, &arguments.values).filter(|_| self.parameters.is_some()) {
            Some(value) => Ok(value),
            None => function::call(&name, &self.exprs(arguments.values)?),
        }
    }

    fn aggregate(
        &mut self,
        name: &str,
        call: &Function,
        arguments: &Arguments,
        window: &Fragment,
    ) -> Result<Value, Error> {
        let aggregate = resolve(name, &self.exprs(arguments.values.iter().copied())?)?;
        let order = arguments.order.iter().map(|key| self.sort_key(key));
        let order = Fragment::clause(" ORDER BY $1", order.collect::<Result<Vec<_>, _>>()?);
        let filter = self.condition_clause(" FILTER (WHERE $1)", call.filter.as_deref())?;
        let distinct = Fragment::fixed(if arguments.distinct { "DISTINCT " } else { "" });
        let function = Fragment::fixed(aggregate.function);
        let parts = [&function, &distinct, &aggregate.arguments, &order, &filter, window];
        let sql = Fragment::fill("$1($2$3$4)$5$6", &parts).within(aggregate.finish);
        Ok(Value { origin: aggregate.origin, ..Value::new(aggregate.ty, sql) })
    }

    fn window(&mut self, window: &WindowType) -> Result<Fragment, Error> {
        let spec = match window {
            WindowType::WindowSpec(spec) if spec.window_name.is_none() => spec,
            _ => return Err(Error::refused("named window", window)),
        };
        let partition = self.exprs(&spec.partition_by)?;
        let order = spec.order_by.iter().map(|key| self.sort_key(key));
        let parts = [
            &Fragment::clause(" ORDER BY $1", order.collect::<Result<Vec<_>, _>>()?),
            &Fragment::clause("PARTITION BY $1", partition.iter().map(Value::key)),
            &spec.window_frame.as_ref().map(frame).transpose()?.unwrap_or_default(),
        ];
        Ok(Fragment::fill(" OVER ($2$1$3)", &parts))
    }
}

fn is_aggregate(name: &str, arguments: usize) -> bool {
    match name {
        "min" | "max" => arguments < 2,
        "count" | "sum" | "total" | "avg" | "group_concat" | "string_agg" | "json_group_array"
        | "json_group_object" => true,
        _ => false,
    }
}

fn resolve(name: &str, arguments: &[Value]) -> Result<Aggregate, Error> {
    use Type::{Decimal, Integer, Json, Real, Text};
    let plain = |function, arguments, ty| Aggregate {
        function,
        arguments,
        finish: "$1",
        ty,
        origin: Origin::Computed,
    };
    let count =
        |arguments| Aggregate { origin: Origin::Integer, ..plain("@count", arguments, Integer) };
    let fractional = |function, value: &Value| {
        let ty = value.ty.fractional();
        Ok::<_, Error>(plain(function, value.to(ty)?, ty))
    };
    let concat = |text: &Value, separator: &Value| {
        let arguments = Fragment::fill("$1, $2", &[&text.to(Text)?, &separator.to(Text)?]);
        Ok::<_, Error>(plain("@string_agg", arguments, Text))
    };
    Ok(match (name, arguments) {
        ("count", []) => count(Fragment::fixed("*")),
        ("count", [value]) => count(value.key()),
        ("sum", [value]) if matches!(value.ty, Type::Bool | Integer) => {
            Aggregate { finish: "($1)::int8", ..plain("@sum", value.to(Integer)?, Integer) }
        }
        ("sum", [value]) => fractional("@sum", value)?,
        ("total", [value]) if value.ty == Decimal => {
            Aggregate { finish: "COALESCE($1, 0)", ..fractional("@sum", value)? }
        }
        ("total", [value]) => Aggregate {
            finish: "COALESCE($1, 0)",
            origin: Origin::Real,
            ..plain("@sum", value.to(Real)?, Real)
        },
        ("avg", [value]) => fractional("@avg", value)?,
        ("min" | "max", [value]) => {
            let ty = ordered_as(value.ty);
            plain(if name == "min" { "@min" } else { "@max" }, value.to(ty)?, ty)
        }
        ("group_concat", [text]) => concat(text, &Value::text(","))?,
        ("group_concat" | "string_agg", [text, separator]) => concat(text, separator)?,
        // The `json` forms build one string, which PostgreSQL bounds; the `jsonb` forms do not.
        ("json_group_array", [item]) => Aggregate {
            finish: "COALESCE(($1)::jsonb, '[]')",
            ..plain("@json_agg", json::member(item)?, Json)
        },
        ("json_group_object", [key, value]) => Aggregate {
            finish: "COALESCE(($1)::jsonb, '{}')",
            ..plain("@json_object_agg", json::pair(key, value)?, Json)
        },

        ("row_number", []) => plain("@row_number", Fragment::default(), Integer),
        ("rank", []) => plain("@rank", Fragment::default(), Integer),
        ("dense_rank", []) => plain("@dense_rank", Fragment::default(), Integer),
        ("percent_rank", []) => plain("@percent_rank", Fragment::default(), Real),
        ("cume_dist", []) => plain("@cume_dist", Fragment::default(), Real),
        ("ntile", [buckets]) => plain("@ntile", buckets.to(Integer)?.within("($1)::int4"), Integer),
        ("first_value", [value]) => plain("@first_value", value.sql.clone(), value.ty),
        ("last_value", [value]) => plain("@last_value", value.sql.clone(), value.ty),
        ("lag" | "lead", [value, rest @ ..]) if rest.len() <= 2 => {
            let offset =
                rest.first().map_or(Ok(Fragment::integer(1)), |offset| offset.to(Integer))?;
            let (ty, values) =
                unify(&[value.clone(), rest.get(1).cloned().unwrap_or_else(Value::null)])?;
            let parts: Vec<_> = values.iter().chain([&offset]).collect();
            let function = if name == "lag" { "@lag" } else { "@lead" };
            plain(function, Fragment::fill("$1, ($3)::int4, $2", &parts), ty)
        }
        _ if is_aggregate(name, 1) => return Err(function::wrong_count(name)),
        _ => return Err(Error::refused("window function", &name)),
    })
}

/// The type in which `min` and `max` compare a value: PostgreSQL has neither for booleans or JSON.
fn ordered_as(ty: Type) -> Type {
    match ty {
        Type::Bool => Type::Integer,
        Type::Json => Type::Real,
        other => other,
    }
}

fn frame(frame: &WindowFrame) -> Result<Fragment, Error> {
    let bound = |bound: &WindowFrameBound| {
        let (offset, template) = match bound {
            WindowFrameBound::CurrentRow => return Ok(Fragment::fixed("CURRENT ROW")),
            WindowFrameBound::Preceding(offset) => (offset, "$1 PRECEDING"),
            WindowFrameBound::Following(offset) => (offset, "$1 FOLLOWING"),
        };
        let offset = offset.as_deref().map_or(Ok(Fragment::fixed("UNBOUNDED")), expr::count)?;
        Ok::<_, Error>(offset.within(template))
    };
    let template = match frame.units {
        WindowFrameUnits::Rows => " ROWS BETWEEN $1 AND $2",
        WindowFrameUnits::Range => " RANGE BETWEEN $1 AND $2",
        WindowFrameUnits::Groups => " GROUPS BETWEEN $1 AND $2",
    };
    let end = frame.end_bound.as_ref().unwrap_or(&WindowFrameBound::CurrentRow);
    Ok(Fragment::fill(template, &[&bound(&frame.start_bound)?, &bound(end)?]))
}
