//! What a read selects, and how each value is shown.

use postern_model::catalog::{Collection, Column, Kind, Reader, Type};
use postern_query::{Aggregate, Cast, Field, Item, Selector, Style};

use super::Level;
use crate::plan::computed::FieldSource;
use crate::plan::planner::Planner;
use crate::plan::predicate::Typed;
use crate::plan::row_ref::RowRef;
use crate::plan::{Builtin, Cond, Error, Format, Shape, Slot, Term};

/// About what one selected column adds to a plan.
const COLUMN_BYTES: usize = 160;

/// One key of an object.
#[derive(Clone)]
pub(super) struct Output {
    pub slot: Slot,
    /// `None` for a constant.
    pub term: Option<Term>,
    /// What to group by, should another output be an aggregate.
    pub group: Option<Term>,
    pub is_aggregate: bool,
}

impl Output {
    pub(super) fn new(key: &str, term: Term, format: Format) -> Self {
        let slot = Slot { key: key.to_owned(), format, optional: false };
        Self { slot, term: Some(term), group: None, is_aggregate: false }
    }

    pub(super) fn optional(mut self) -> Self {
        self.slot.optional = true;
        self
    }

    /// Groups by the output's own term.
    pub(super) fn grouping(self) -> Self {
        Self { group: self.term.clone(), ..self }
    }

    /// Leaves the key out where `shown` does not hold. The value is wrapped in a record, so that a
    /// hidden value can be told from a stored NULL.
    fn only_where(self, shown: Cond) -> Self {
        if shown == Cond::TRUE {
            return self;
        }
        let term = Term::Record(self.term.into_iter().collect()).guarded(shown);
        Self::new(&self.slot.key, term, Format::Only(self.slot.format.into())).optional().grouping()
    }

    pub(super) fn constant(key: &str, text: &str) -> Self {
        Self {
            term: None,
            ..Self::new(key, Term::Record(Vec::new()), Format::Constant(text.into()))
        }
    }

    /// A value as `to_json` prints it. The commonest types are encoded directly, without that call.
    fn json(key: &str, value: Typed) -> Self {
        let Typed { term, ty } = value;
        let is_plain = ty.is_plain()
            && (ty.is_whole() || ty.kind == Kind::Bool || matches!(ty.sql(), "text" | "varchar"));
        if is_plain {
            return Self::new(key, term, Format::Plain);
        }
        let json = if ty.is_json() { term } else { Builtin::ToJson.of([term]) };
        Self::new(key, json.cast(Type::TEXT), Format::Json)
    }

    /// A value that other outputs may be aggregated by. `json` has no equality, so it groups by its
    /// text.
    fn groupable(key: &str, value: Typed) -> Self {
        if value.ty.kind == Kind::Json {
            return Self::json(key, value).grouping();
        }
        Self { group: Some(value.term.clone()), ..Self::json(key, value) }
    }

    fn aggregate(key: &str, value: Typed) -> Self {
        Self { is_aggregate: true, ..Self::json(key, value) }
    }
}

/// The fields of a record, and the shape that reads them.
pub(super) fn record(outputs: Vec<Output>) -> (Vec<Term>, Shape) {
    let (terms, slots): (Vec<_>, Vec<_>) = outputs.into_iter().map(|it| (it.term, it.slot)).unzip();
    (terms.into_iter().flatten().collect(), Shape(slots))
}

impl<'a> Planner<'a> {
    pub(super) fn select(&mut self, level: &mut Level<'a>, item: &'a Item) -> Result<(), Error> {
        let row_ref = level.row_ref;
        let output = match item {
            Item::All => return self.all(row_ref).map(|all| level.outputs.extend(all)),
            Item::Embed(embed) => return self.embed(level, embed),
            Item::Expand(expansions) => self.expand(row_ref, expansions, 1)?,
            Item::Count { key, cast } => self.count(row_ref, key, cast.as_ref())?,
            // PostgREST's clients write `count` for `count()`.
            Item::Field(Field { key, selector, cast, aggregate: None })
                if *selector == Selector::column("count")
                    && self.field_source(row_ref.collection, "count").is_err() =>
            {
                self.count(row_ref, key, cast.as_ref())?
            }
            Item::Field(field) => self.field(row_ref, field)?,
        };
        level.outputs.push(output);
        Ok(())
    }

    /// Every field that the caller may see, and what the style adds.
    pub(super) fn all(&mut self, row_ref: RowRef<'a>) -> Result<Vec<Output>, Error> {
        let collection = row_ref.collection;
        self.grow(COLUMN_BYTES * collection.columns.len())?;
        let mut outputs = Vec::with_capacity(collection.columns.len());
        if self.style == Style::PocketBase {
            outputs.push(Output::constant("collectionId", collection.id.as_str()));
            outputs.push(Output::constant("collectionName", &self.catalog.name_of(collection)));
        }
        let is_record = !self.style.is_table();
        if is_record && collection.key.iter().any(|name| name != "id") {
            let parts =
                row_ref.terms(&collection.key).into_iter().map(|part| part.cast(Type::TEXT));
            outputs.push(Output::new("id", Term::Record(parts.collect()), Format::Id));
        }
        let times = ["created", "updated"].map(|key| (key, self.record_time(collection, key)));
        for column in &collection.columns {
            let is_time = times.iter().any(|(key, time)| time.is_some() && column.name == **key);
            // Even the gateway gets an internal column only by naming it.
            if self.may_see(column) && column.access(Reader::Superuser).exists() && !is_time {
                let key = if is_record {
                    collection.record_key(column)
                } else {
                    column.name.as_str().into()
                };
                outputs.push(self.whole_column(row_ref, column, &key)?);
            }
        }
        for (key, column) in times {
            outputs.extend(column.map(|column| self.seconds(row_ref, column, key)).transpose()?);
        }
        Ok(outputs)
    }

    fn seconds(
        &mut self,
        row_ref: RowRef<'a>,
        time: &'a Column,
        key: &str,
    ) -> Result<Output, Error> {
        let (shown, term) = (self.is_shown(row_ref, time)?, row_ref.term(time));
        let output = match time.ty.kind {
            // PostgreSQL would compute the seconds in `numeric`, which is slow.
            Kind::TimestampTz if row_ref.collection.is_managed() => {
                Output::new(key, term, Format::Seconds)
            }
            _ => Output::new(key, Builtin::WholeEpoch.of([term]), Format::Plain),
        };
        Ok(output.only_where(shown))
    }

    /// The column that the Records style shows as `created` or `updated`.
    pub(super) fn record_time(&self, collection: &'a Collection, key: &str) -> Option<&'a Column> {
        let column = (self.style == Style::Records).then(|| self.find_column(collection, key))?;
        column.filter(|column| column.ty.is_time())
    }

    fn whole_column(
        &mut self,
        row_ref: RowRef<'a>,
        column: &'a Column,
        key: &str,
    ) -> Result<Output, Error> {
        let shown = self.is_shown(row_ref, column)?;
        let term = row_ref.term(column);
        let is_record = !self.style.is_table();
        let format = match &column.ty.kind {
            _ if !is_record || !row_ref.collection.has_pocketbase_values() => None,
            Kind::Text => Some(Format::Blank),
            Kind::Double => Some(Format::Plain),
            Kind::TimestampTz => Some(Format::Date),
            Kind::Array(item) if item.is_text() => Some(Format::List(Format::Plain.into())),
            _ => None,
        };
        let mut output = match format {
            Some(format) => Output::new(key, term.clone(), format),
            None => Output::json(key, self.represented(row_ref, term.clone(), &column.ty)),
        };
        output.group = Some(term);
        Ok(output.only_where(shown))
    }

    /// A value as its domain formats it, or else unchanged.
    fn represented(&mut self, row_ref: RowRef<'a>, term: Term, ty: &Type) -> Typed {
        match self.formatted(row_ref.collection, &term, ty) {
            Some(term) => Typed { term, ty: Type::JSON },
            None => Typed { term, ty: ty.clone() },
        }
    }

    fn count(
        &mut self,
        row_ref: RowRef<'a>,
        key: &str,
        cast: Option<&Cast>,
    ) -> Result<Output, Error> {
        let count = Typed { term: Builtin::CountRows.of([]), ty: Type::BIGINT };
        Ok(Output::aggregate(key, self.converted(row_ref.collection, count, cast)?))
    }

    fn field(&mut self, row_ref: RowRef<'a>, field: &Field) -> Result<Output, Error> {
        let Field { key, selector, cast, aggregate } = field;
        let is_whole = selector.json.is_empty() && aggregate.is_none();
        let (term, ty, shown) = match self.field_source(row_ref.collection, &selector.column)? {
            FieldSource::Column(column) if is_whole && cast.is_none() => {
                return self.whole_column(row_ref, column, key);
            }
            FieldSource::Column(column) => {
                (row_ref.term(column), &column.ty, self.is_shown(row_ref, column)?)
            }
            FieldSource::Computed(function) => {
                let ty = &function.overload.result;
                (self.computed(row_ref, function)?.comparable_as(ty), ty, Cond::TRUE)
            }
        };
        // Paths and aggregates work on the stored value, and only a cast on the formatted one.
        let Typed { term, ty } = if is_whole {
            self.represented(row_ref, term, ty)
        } else {
            Typed { term, ty: ty.clone() }
        };
        let value = Typed { term: term.guarded(shown), ty }.select(row_ref.collection, selector);
        let value = self.converted(row_ref.collection, value, cast.as_ref())?;
        let Some((aggregate, cast)) = aggregate else { return Ok(Output::groupable(key, value)) };
        let term = Builtin::Aggregate(*aggregate).of([value.term]);
        // The real type of the other aggregates does not matter, as they go through `to_json`.
        let ty = if *aggregate == Aggregate::Count { Type::BIGINT } else { Type::NUMERIC };
        let result = self.converted(row_ref.collection, Typed { term, ty }, cast.as_ref())?;
        Ok(Output::aggregate(key, result))
    }
}
