//! Rows as GeoJSON features, or as the input of a media type handler.
//!
//! Both start from the level that a plain read would have, so they see the same rows and values.

use postern_model::catalog::{HandlerInput, Ident, Kind, Routine, TableName, Type};
use postern_query::{Item, Rendering};

use super::Level;
use super::output::{self, Output};
use crate::plan::planner::Planner;
use crate::plan::{Builtin, Cond, Error, Format, FromClause, FromItem, Select, Shape, Slot, Term};

/// The longest name that PostgreSQL keeps whole.
const MAX_NAME_BYTES: usize = 63;

/// The most keys in one call of `jsonb_build_object`, as a function takes 100 arguments.
const MAX_PAIRS: usize = 50;

impl<'a> Planner<'a> {
    pub(super) fn rendered(
        &mut self,
        level: Level<'a>,
        rendering: &Rendering,
    ) -> Result<(Select, Shape), Error> {
        let collection = level.row_ref.collection;
        // A hook works on records, which neither rendering has.
        if let Some(hook) = self.catalog.hooks(collection).hiding() {
            return Err(Error::hooked(collection, hook));
        }
        let Rendering::Aggregated { routine, media_type } = rendering else {
            return self.features(level);
        };
        let is_whole = level.read.select == [Item::All];
        let found = self.catalog.routine(&collection.db, routine).and_then(|routine| {
            let of_type = routine.overloads.iter().filter(|overload| {
                overload.media_type.as_ref().is_some_and(|it| it.name == *media_type)
            });
            let inputs = of_type.filter_map(|overload| overload.handler_input(collection));
            Some((routine, inputs.filter(|it| is_whole || *it == HandlerInput::Any).min()?))
        });
        let (routine, input) =
            found.ok_or_else(|| Error::invalid(format!("\"{routine}\" cannot take these rows")))?;
        self.aggregated(level, routine, input)
    }

    fn features(&mut self, level: Level<'a>) -> Result<(Select, Shape), Error> {
        let mut properties = level.outputs.clone();
        let mut shapes = properties.iter().enumerate();
        let (index, geometry) =
            shapes.find_map(|(index, it)| Some((index, geometry(it)?))).ok_or(Error::NoGeometry)?;
        properties.remove(index);
        let (terms, shape) = output::record(properties);
        let (terms, shape) = output::record(vec![
            Output::constant("type", "Feature"),
            Output::new("geometry", geometry, Format::Json),
            Output::new("properties", Term::Record(terms), Format::Object(shape)),
        ]);
        let keys = self.order(&level)?;
        let (select, _) = level.into_select(keys, Vec::new());
        Ok((Select { value: Term::Record(terms), ..select }, shape))
    }

    /// The aggregate is under its own rule, and gets NULL for a field that the caller may not read.
    fn aggregated(
        &mut self,
        level: Level<'a>,
        routine: &'a Routine,
        input: HandlerInput,
    ) -> Result<(Select, Shape), Error> {
        let (row_ref, alias) = (level.row_ref, self.alias()?);
        self.admit_function(row_ref, routine)?;
        self.use_functions(row_ref.collection);
        let (mut columns, mut row) = (Vec::new(), Term::Row(alias));
        if input == HandlerInput::Table {
            for column in &row_ref.collection.columns {
                columns.push((column.name.clone(), self.masked(row_ref, column)?));
            }
            let TableName { schema, name } = &row_ref.collection.table;
            row = row.cast(Type::named(schema, name, Kind::Other));
        } else {
            for Output { slot, term, .. } in &level.outputs {
                let name = column_name(&level, &slot.key)?;
                columns.extend(term.clone().map(|term| (name, value_of(term, &slot.format))));
            }
        }
        let keys = self.order(&level)?;
        let (select, _) = level.into_select(keys, Vec::new());
        let rows = FromItem::Select(Box::new(Select { value: Term::Columns(columns), ..select }));
        let body = Builtin::ToJson.of([row.passed_to(&routine.name)]).cast(Type::TEXT);
        let (terms, shape) = output::record(vec![
            Output::new("rows", Builtin::CountRows.of([]), Format::Plain),
            Output::new("body", body, Format::Json),
        ]);
        Ok((Select::new(Term::Record(terms), FromClause::one(rows, alias, Cond::TRUE)), shape))
    }
}

/// The output as the text of a GeoJSON geometry, if it is a `geometry` or a `geography`.
fn geometry(output: &Output) -> Option<Term> {
    let value = value_of(output.term.clone()?, &output.slot.format);
    let is_spatial = |ty: &&Type| ty.is_shape() || ty.sql().ends_with(r#"."geography""#);
    // PostGIS keeps its functions in the schema of its operators.
    let schema = value.declared_type().filter(is_spatial)?.schema_of("=")?.clone();
    Some(value.passed_to(&TableName { schema, name: Ident::new("st_asgeojson") }))
}

/// A key as the name of a column. Only a name from the catalog or a plain word may reach the SQL.
fn column_name(level: &Level<'_>, key: &str) -> Result<Ident, Error> {
    let is_word = (1..=MAX_NAME_BYTES).contains(&key.len())
        && key.chars().all(|it| it.is_alphanumeric() || it == '_');
    if is_word || level.row_ref.collection.column(key).is_some() {
        return Ok(Ident::new(key));
    }
    Err(Error::invalid(format!(
        "in this media type, an alias must be a word of at most {MAX_NAME_BYTES} bytes"
    )))
}

/// The value that a term of a reply stands for: a field in its own type, and an embed as `jsonb`.
fn value_of(term: Term, format: &Format) -> Term {
    let of_rows = |select: Box<Select>, format| {
        let select = *select;
        Box::new(Select { value: value_of(select.value, format), ..select })
    };
    match (term, format) {
        (Term::Guarded(cond, term), _) => value_of(*term, format).guarded(*cond),
        (Term::One(select), _) => Term::One(of_rows(select, format)),
        (Term::Many(select), Format::List(item)) => {
            Builtin::ToJsonb.of([Term::Many(of_rows(select, item))])
        }
        (Term::Record(fields), Format::Object(shape)) => object(fields, &shape.0),
        (Term::Record(mut only), Format::Only(inner)) if only.len() == 1 => {
            value_of(only.remove(0), inner)
        }
        (Term::Cast(json, _), Format::Json) => match *json {
            Term::Call(Builtin::ToJson, mut only) if only.len() == 1 => only.remove(0),
            json => json,
        },
        (term, _) => term,
    }
}

fn object(fields: Vec<Term>, slots: &[Slot]) -> Term {
    let pair =
        |(slot, field): (&Slot, Term)| [Term::text(&slot.key), value_of(field, &slot.format)];
    let pairs: Vec<_> = slots.iter().zip(fields).map(pair).collect();
    let parts = pairs.chunks(MAX_PAIRS).map(|it| Term::Call(Builtin::JsonObject, it.concat()));
    Term::Call(Builtin::Concat, parts.collect())
}
