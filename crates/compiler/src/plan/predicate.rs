//! Plans `column=op.value` filters, which mean what they would in SQL.

use postern_model::catalog::{Collection, Kind, Type};
use postern_query::{
    Argument, Is, JsonStep, Predicate, PredicateKind, Search, Selector, Span, SqlOperator, Style,
};
use postern_text::input;

use super::computed::FieldSource;
use super::planner::Planner;
use super::row_ref::RowRef;
use super::value::{Datum, array_literal, has_other_spellings};
use super::{Builtin, Cond, Error, Quantifier, Term};

/// A term and its type.
pub(super) struct Typed {
    pub term: Term,
    pub ty: Type,
}

impl Typed {
    /// Follows the selector's JSON path, if it has one, starting from this column.
    pub(super) fn select(self, of: &Collection, selector: &Selector) -> Self {
        if selector.json.is_empty() {
            return self;
        }
        // An index serves only the very expression that it was made with.
        let steps: Vec<_> = selector.json.iter().map(path_step).collect();
        let operator = if selector.as_text { "#>>" } else { "#>" };
        let path = format!("{operator} '{{{}}}'", steps.join(","));
        if of.column(&selector.column).is_some_and(|it| it.indexed_paths.contains(&path)) {
            return self.at(steps.into_iter(), selector.as_text);
        }
        // `json` keeps the text of a value as it was written, which `jsonb` would respell.
        let (json, ty) = match self.ty.kind {
            Kind::Json => (self.term, Type::JSON),
            _ => (self.jsonb(), Type::JSONB),
        };
        // A key is followed with an arrow, so that an index on `(info ->> 'city')` serves it. A
        // number is followed as a path, which finds both an item and a key of that name.
        let term = selector.json.iter().zip(1..).fold(json, |json, (step, number)| {
            let as_text = selector.as_text && number == selector.json.len();
            match step {
                JsonStep::Key(key) if as_text => Builtin::JsonKeyText.of([json, Term::text(key)]),
                JsonStep::Key(key) => Builtin::JsonKey.of([json, Term::text(key)]),
                JsonStep::Index(index) => at_path(json, [index.to_string()], as_text),
            }
        });
        Self { term, ty: if selector.as_text { Type::TEXT } else { ty } }
    }

    /// The JSON, or the text, at a path.
    pub(super) fn at(self, steps: impl Iterator<Item = String>, as_text: bool) -> Self {
        let ty = if as_text { Type::TEXT } else { Type::JSONB };
        Self { term: at_path(self.jsonb(), steps, as_text), ty }
    }

    /// The value that a selector names, in the form in which it is compared and ordered.
    pub(super) fn compared_at(self, of: &Collection, selector: &Selector) -> Self {
        match self.select(of, selector) {
            // A read groups by the text of such a value, and may order only by what it groups by.
            Self { term, ty } if ty.kind == Kind::Json && !selector.json.is_empty() => {
                Self { term: term.cast(Type::TEXT), ty }.comparable()
            }
            other => other.comparable(),
        }
    }

    pub(super) fn jsonb(self) -> Term {
        match self.ty.kind {
            Kind::Jsonb => self.term,
            Kind::Json => self.term.cast(Type::JSONB),
            _ => Builtin::ToJsonb.of([self.term]),
        }
    }

    /// `json` has no operators, so it is compared and ordered as `jsonb`.
    pub(super) fn comparable(self) -> Self {
        if self.ty.kind == Kind::Json { Self { term: self.jsonb(), ty: Type::JSONB } } else { self }
    }
}

fn path_step(step: &JsonStep) -> String {
    match step {
        JsonStep::Key(key) => key.clone(),
        JsonStep::Index(index) => index.to_string(),
    }
}

fn at_path(json: Term, steps: impl IntoIterator<Item = String>, as_text: bool) -> Term {
    let path = Term::bind(array_literal(steps.into_iter().map(Some)), Type::TEXT.array());
    let builtin = if as_text { Builtin::JsonTextAt } else { Builtin::JsonAt };
    builtin.of([json, path])
}

impl<'a> Planner<'a> {
    /// The value that a selector names, masked for use in a client's sort.
    pub(super) fn selected(
        &mut self,
        row_ref: RowRef<'a>,
        selector: &Selector,
    ) -> Result<Typed, Error> {
        Ok(self.masked_field(row_ref, &selector.column)?.compared_at(row_ref.collection, selector))
    }

    /// A column or a computed field, as NULL in rows where the caller may not read it.
    pub(super) fn masked_field(&mut self, row_ref: RowRef<'a>, name: &str) -> Result<Typed, Error> {
        Ok(match self.field_source(row_ref.collection, name)? {
            FieldSource::Column(column) => {
                Typed { term: self.masked(row_ref, column)?, ty: column.ty.clone() }
            }
            FieldSource::Computed(function) => {
                let (term, ty) = (self.computed(row_ref, function)?, &function.overload.result);
                Typed { term: term.comparable_as(ty), ty: ty.clone() }
            }
        })
    }

    pub(super) fn predicate(
        &mut self,
        row_ref: RowRef<'a>,
        predicate: &Predicate,
    ) -> Result<Cond, Error> {
        let field = predicate.subject.column.as_str();
        let mut whole = self.masked_field(row_ref, field)?;
        if self.find_column(row_ref.collection, field).is_none() {
            whole.term = whole.term.guarded(self.is_listed(row_ref)?);
        }
        let subject = whole.compared_at(row_ref.collection, &predicate.subject);
        match &predicate.kind {
            PredicateKind::Compare(operator, argument) => {
                if let Argument::Any(values) | Argument::All(values) = argument
                    && subject.ty.item().is_some()
                {
                    // An array is compared with each value separately, and rules may guard it.
                    self.grow_by_copies(&subject.term, values.len())?;
                }
                let parser = self.representation(&subject.ty).and_then(|it| it.from_text.as_ref());
                let Some(parser) = parser.filter(|_| !needs_text(*operator)) else {
                    return self.compare(subject, field, *operator, argument);
                };
                self.use_functions(row_ref.collection);
                self.compare_parsed(subject.term, &subject.ty, parser, *operator, argument)
            }
            PredicateKind::Between(readings) => self.between(subject, field, readings),
            PredicateKind::Is(is) if *is == Is::Null || subject.ty.kind == Kind::Bool => {
                Ok(Cond::Is(subject.term, *is))
            }
            PredicateKind::Is(_) => {
                Err(Error::invalid(format!("\"{field}\" is not a boolean column")))
            }
            PredicateKind::Search(search) => Ok(self.text_search(subject, search)),
        }
    }

    fn compare(
        &mut self,
        subject: Typed,
        field: &str,
        operator: SqlOperator,
        argument: &Argument,
    ) -> Result<Cond, Error> {
        use SqlOperator::{ILike, IMatch};
        let Typed { mut term, mut ty } = subject;
        if needs_text(operator) {
            if !ty.is_text() {
                return Err(Error::NotText(field.to_owned()));
            }
            // `citext` ignores case only through its own operators, so it keeps its type. `ILIKE`
            // and `~*` ignore case for plain text anyway.
            if ty.schema_of("~~").is_none() || matches!(operator, ILike | IMatch) {
                ty = Type::TEXT;
            }
        }
        if matches!(operator, ILike | IMatch) {
            term = Builtin::Unicode.of([term]);
        }
        let (quantifier, values) = match argument {
            Argument::One(text) => {
                self.probe_patterns(operator, std::slice::from_ref(text))?;
                return Ok(Cond::compare(term, operator, self.value(text, field, &ty)?.bind(&ty)));
            }
            Argument::Any(values) => (Quantifier::Any, values),
            Argument::All(values) => (Quantifier::All, values),
        };
        self.probe_patterns(operator, values)?;
        let values = values.iter().map(|text| self.value(text, field, &ty));
        let values = values.collect::<Result<Vec<_>, _>>()?;
        if ty.item().is_some() {
            // PostgreSQL has no arrays of arrays, so each value is compared separately.
            let each = values.iter().map(|it| Cond::compare(term.clone(), operator, it.bind(&ty)));
            return Ok(quantifier.join(each));
        }
        Ok(Cond::Compare(term, operator, quantifier, Datum::List(values).bind(&ty.array())))
    }

    fn between(
        &self,
        subject: Typed,
        field: &str,
        readings: &[(String, String)],
    ) -> Result<Cond, Error> {
        let Typed { term, ty } = subject;
        let mut fitting = readings.iter().filter_map(|(low, high)| {
            Some((self.value(low, field, &ty).ok()?, self.value(high, field, &ty).ok()?))
        });
        match (fitting.next(), fitting.next()) {
            (Some((low, high)), None) => Ok(Cond::all([
                Cond::compare(term.clone(), SqlOperator::Ge, low.bind(&ty)),
                Cond::compare(term, SqlOperator::Le, high.bind(&ty)),
            ])),
            (None, _) => Err(Error::invalid(format!(
                "the range for \"{field}\" needs two ends, each {}, as in bw.10.20",
                ty.describe()
            ))),
            (Some(_), Some(_)) => Err(Error::invalid(format!(
                "the range for \"{field}\" can be split at more than one dot: \
                 part its ends with a comma, as in bw.1.5,3"
            ))),
        }
    }

    fn text_search(&mut self, subject: Typed, search: &Search) -> Cond {
        let call = |builtin, last| {
            let language = search.language.iter().map(|name| Term::bind(name, Type::REGCONFIG));
            Term::Call(builtin, language.chain([last]).collect())
        };
        let is_vector = subject.ty.sql() == Type::TSVECTOR.sql();
        let vector = if is_vector { subject.term } else { call(Builtin::TextVector, subject.term) };
        let query = call(Builtin::TextQuery(search.syntax), Term::text(&search.text));
        self.probes.push(query.clone());
        Cond::Matches(vector, query)
    }

    /// The text of a value that PostgreSQL reads better than the planner does: a time in the
    /// session's time zone, or a spelling that only PostgreSQL knows.
    pub(super) fn left_to_database(&self, value: &Datum, ty: &Type) -> Option<String> {
        if self.style != Style::Postgrest || !has_other_spellings(ty) {
            return None;
        }
        if value.accept(ty, || self.request.now()).is_some() {
            return value.local_time(ty);
        }
        // The text may hold a word such as `today`, so the plan holds only for now.
        self.request.now();
        value.other_spelling(ty)
    }

    /// Converts a filter's text to the column's type. For a JSON column, the text is parsed as
    /// JSON.
    fn value(&self, text: &str, field: &str, ty: &Type) -> Result<Datum, Error> {
        if !ty.is_json() {
            let value = Datum::from(Some(text));
            return match self.left_to_database(&value, ty) {
                Some(text) => Ok(Datum::Text(text)),
                None => self.accept(&value, field, ty),
            };
        }
        let json = input::json::parse(text.as_bytes());
        let json = json.map_err(|_| Error::type_mismatch(text, field, ty, Span::default()))?;
        self.accept(&Datum::Object(json), field, ty)
    }
}

fn needs_text(operator: SqlOperator) -> bool {
    use SqlOperator::{ILike, IMatch, Like, Match};
    matches!(operator, Like | ILike | Match | IMatch)
}
