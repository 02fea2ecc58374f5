//! One `SELECT`: its list, its grouping and its order.

use postern_model::definition::system;
use sqlparser::ast::{
    Distinct, Expr, GroupByExpr, ObjectName, OrderByExpr, Select, SelectFlavor, SelectItem,
    SelectItemQualifiedWildcardKind, WildcardAdditionalOptions,
};

use super::aggregate::Arguments;
use super::fragment::Fragment;
use super::scope::{Column, Grouping, Rows, Translator, named};
use super::value::Value;
use super::{Error, expr, parse};

const MAX_COLUMNS: usize = 500;

/// A key of `GROUP BY`, as written and as translated.
pub(super) type Key<'q> = (&'q Expr, Value);

impl Translator<'_> {
    pub(super) fn select(&mut self, select: &Select, order: &[OrderByExpr]) -> Result<Rows, Error> {
        let group_by = check_clauses(select)?;
        let from = self.table_list(&select.from)?;
        let keys = group_by.iter().map(|key| self.group_key(key, &select.projection));
        let keys = keys.collect::<Result<Vec<_>, _>>()?;

        self.scope.grouping = match (keys.is_empty(), &select.having) {
            (true, None) => Grouping::Possible,
            _ => self.grouped(&keys, &select.projection)?,
        };
        let mut columns = self.list(&select.projection, &keys)?;
        if matches!(self.scope.grouping, Grouping::Discovered) {
            self.scope.grouping = self.grouped(&keys, &select.projection)?;
            columns = self.list(&select.projection, &keys)?;
        }

        self.scope.aliases.clone_from(&columns);
        let filter = select.selection.as_ref();
        let distinct = select.distinct == Some(Distinct::Distinct);
        // Each column tracks its own restricted fields. The query as a whole tracks only those that
        // decide which rows it returns.
        let list = Fragment::join(columns.iter().map(|column| column.value.sql.clone()), ", ");
        let clauses = [
            Fragment::fixed(if distinct { "SELECT DISTINCT " } else { "SELECT " }),
            if distinct { list } else { list.unread() },
            from,
            self.ungrouped(|this| this.condition_clause(" WHERE $1", filter))?,
            self.group_by(&keys),
            self.condition_clause(" HAVING $1", select.having.as_ref())?,
            self.order(order, &columns)?,
        ];
        Ok(Rows { sql: Fragment::join(clauses, ""), columns })
    }

    fn group_by(&self, keys: &[Key]) -> Fragment {
        let keys: Vec<_> = keys.iter().map(|(_, key)| key.key()).collect();
        let tables = self.scope.tables.iter();
        let decided = tables.filter(|table| table.key.as_ref().is_some_and(|it| keys.contains(it)));
        let dependents = decided.flat_map(|table| &table.dependents);
        Fragment::clause(" GROUP BY $1", keys.iter().chain(dependents).cloned())
    }

    /// `ORDER BY`, where a position or a name in the select list comes before any other meaning.
    pub(super) fn order(
        &mut self,
        keys: &[OrderByExpr],
        columns: &[Column],
    ) -> Result<Fragment, Error> {
        let keys = keys.iter().map(|key| {
            let listed = match (&key.expr, expr::whole_number(&key.expr)) {
                (_, Some(position)) => Some(at_position(columns, position)?),
                (Expr::Identifier(name), _) => named(columns, &name.value),
                _ => None,
            };
            match listed {
                Some(Column { value, .. }) => expr::sorted(&value.key(), value.nulls, key),
                None => self.sort_key(key),
            }
        });
        Ok(Fragment::clause(" ORDER BY $1", keys.collect::<Result<Vec<_>, _>>()?))
    }

    fn group_key<'q>(&mut self, key: &'q Expr, list: &'q [SelectItem]) -> Result<Key<'q>, Error> {
        let listed = match (key, expr::whole_number(key)) {
            (_, Some(position)) => Some(at_position(list, position)?),
            // A field comes before an alias here, unless it could be one of several.
            (Expr::Identifier(name), _) if self.column(None, &name.value).is_err() => {
                list.iter().find(|item| item_name(item).eq_ignore_ascii_case(&name.value))
            }
            _ => None,
        };
        let key = listed.and_then(item_expr).unwrap_or(key);
        Ok((key, self.strict_expr(key)?.detached()))
    }

    /// Ungrouped columns come from the row that has the list's `min` or `max`, as in SQLite, or
    /// else from the row with the least ids.
    fn grouped(&mut self, keys: &[Key], list: &[SelectItem]) -> Result<Grouping, Error> {
        let mut order = Vec::new();
        if let Some((argument, template)) = list.iter().filter_map(item_expr).find_map(extreme) {
            order.push(self.ungrouped(|this| this.strict_expr(argument))?.sql.within(template));
        }
        let ids = self.scope.tables.iter().filter_map(|table| named(&table.columns, system::ID));
        order.extend(ids.map(|id| id.value.sql.clone()));
        let keys = keys.iter().map(|(_, key)| key.key()).collect();
        Ok(Grouping::Grouped { keys, order: Fragment::clause(" ORDER BY $1", order) })
    }

    pub(super) fn list(
        &mut self,
        items: &[SelectItem],
        keys: &[Key],
    ) -> Result<Vec<Column>, Error> {
        let plain = WildcardAdditionalOptions::default();
        let mut columns = Vec::new();
        for item in items {
            match item {
                SelectItem::UnnamedExpr(expr) | SelectItem::ExprWithAlias { expr, .. } => {
                    let key = keys.iter().find(|(key, value)| *key == expr && !value.ignores_case);
                    let value =
                        key.map_or_else(|| self.strict_expr(expr), |key| Ok(key.1.clone()))?;
                    columns.push(Column { name: item_name(item).to_owned(), value });
                }
                SelectItem::Wildcard(options) if *options == plain => {
                    columns.extend(self.wildcard(None)?);
                }
                SelectItem::QualifiedWildcard(
                    SelectItemQualifiedWildcardKind::ObjectName(table),
                    options,
                ) if *options == plain => columns.extend(self.wildcard(Some(table))?),
                _ => return Err(Error::refused("column", item)),
            }
            if columns.len() > MAX_COLUMNS {
                return Err(Error::TooComplex("it selects more than 500 columns"));
            }
        }
        if columns.is_empty() {
            return Err(Error::Shape("a SELECT needs at least one column"));
        }
        Ok(columns)
    }

    /// The columns of `*` or `table.*`, which never include a secret.
    fn wildcard(&self, qualifier: Option<&ObjectName>) -> Result<Vec<Column>, Error> {
        let wanted = qualifier.map(parse::bare_name).transpose()?;
        let mut columns = Vec::new();
        for table in &self.scope.tables {
            if wanted.is_none_or(|wanted| table.name.eq_ignore_ascii_case(wanted)) {
                columns.extend(table.columns.iter().map(|Column { name, value }| Column {
                    name: name.clone(),
                    value: self.scope.read(table, value),
                }));
            }
        }
        match wanted {
            Some(name) if columns.is_empty() => Err(Error::UnknownCollection(name.to_owned())),
            _ => Ok(columns),
        }
    }
}

/// Refuses every clause that is not translated, and gives the keys of `GROUP BY`.
fn check_clauses(select: &Select) -> Result<&[Expr], Error> {
    let Select {
        select_token: _,
        optimizer_hints: _,
        distinct,
        select_modifiers,
        top,
        top_before_distinct: _,
        projection: _,
        exclude,
        into,
        from: _,
        lateral_views,
        prewhere,
        selection: _,
        connect_by,
        group_by,
        cluster_by,
        distribute_by,
        sort_by,
        having: _,
        named_window,
        qualify,
        window_before_qualify: _,
        value_table_mode,
        flavor,
    } = select;
    let modified = select_modifiers.is_some() || value_table_mode.is_some() || exclude.is_some();
    Error::unless_absent(&[
        (into.is_some(), "SELECT INTO"),
        (matches!(distinct, Some(Distinct::On(_))), "DISTINCT ON"),
        (!named_window.is_empty(), "a WINDOW clause"),
        (top.is_some(), "TOP"),
        (qualify.is_some(), "QUALIFY"),
        (prewhere.is_some(), "PREWHERE"),
        (!lateral_views.is_empty(), "LATERAL VIEW"),
        (!connect_by.is_empty(), "CONNECT BY"),
        (!cluster_by.is_empty() || !distribute_by.is_empty(), "CLUSTER BY or DISTRIBUTE BY"),
        (!sort_by.is_empty(), "SORT BY"),
        (modified || *flavor != SelectFlavor::Standard, "this form of SELECT"),
    ])?;
    match group_by {
        GroupByExpr::Expressions(keys, modifiers) if modifiers.is_empty() => Ok(keys),
        _ => Err(Error::refused("grouping", group_by)),
    }
}

fn at_position<T>(list: &[T], position: i64) -> Result<&T, Error> {
    let item =
        usize::try_from(position).ok().and_then(|position| list.get(position.checked_sub(1)?));
    item.ok_or(Error::Shape("a position in GROUP BY or ORDER BY is past the selected columns"))
}

pub(super) fn item_expr(item: &SelectItem) -> Option<&Expr> {
    match item {
        SelectItem::UnnamedExpr(expr) | SelectItem::ExprWithAlias { expr, .. } => Some(expr),
        _ => None,
    }
}

fn item_name(item: &SelectItem) -> &str {
    let name = match item {
        SelectItem::ExprWithAlias { alias: name, .. }
        | SelectItem::UnnamedExpr(Expr::Identifier(name)) => Some(name),
        SelectItem::UnnamedExpr(Expr::CompoundIdentifier(names)) => names.last(),
        _ => None,
    };
    name.map_or("", |name| &name.value)
}

/// The argument of a `min` or `max` aggregate, and the order that puts its row first.
fn extreme(expr: &Expr) -> Option<(&Expr, &'static str)> {
    let Expr::Function(call) = expr else { return None };
    let order = match parse::bare_name(&call.name).ok()?.to_ascii_lowercase().as_str() {
        "min" => "$1",
        "max" => "$1 DESC NULLS LAST",
        _ => return None,
    };
    match Arguments::of(call).ok()?.values[..] {
        [argument] if call.over.is_none() => Some((argument, order)),
        _ => None,
    }
}
