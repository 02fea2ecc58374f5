//! The SQL of the functions that the planner uses.

use postern_model::catalog::Type;
use postern_query::{Aggregate, SearchSyntax};

use super::writer::SqlWriter;
use crate::plan::{Builtin, Term};

enum Form {
    /// `name(arguments)`.
    Function(&'static str),
    /// The arguments with this between them.
    Infix(&'static str),
    /// `{0}`, `{1}` and so on stand for the arguments.
    Template(&'static str),
}

/// The haversine formula. `abs` keeps rounding from taking either root below zero. Adding and
/// subtracting 1024 rounds away a difference whose square would underflow, which is an error.
const ARC: &str = "(SELECT 2 * {4} * atan2(sqrt(abs(h)), sqrt(abs(1 - h))) FROM (SELECT \
    sind(({2} - {0} + 1024 - 1024) / 2) ^ 2 \
    + cosd({0}) * cosd({2}) * sind(({3} - {1} + 1024 - 1024) / 2) ^ 2 AS h) AS arc)";

/// In `jsonb`'s order only numbers lie between two numbers, so the range also checks the type. The
/// cast would fail for a number that is too large or too small.
const JSON_NUMBER: &str =
    "CASE WHEN {0} BETWEEN '-1e6' AND '1e6' THEN round({0}::numeric, 13)::float8 END";

const JSON_LENGTH: &str = "CASE jsonb_typeof({0}) WHEN 'array' THEN jsonb_array_length({0}) \
    WHEN 'string' THEN char_length({0} #>> '{}') ELSE 0 END";

/// Two `unnest` calls in a select list advance together, and cost less there than in `FROM`.
const COSINE: &str = "(SELECT least(greatest(sum(a * b) / sqrt(sum(a * a)), -1), 1) \
    FROM (SELECT unnest({0})::float8 AS a, unnest({1}) AS b) AS pair HAVING sum(a * a) > 0)";

/// PostgreSQL runs each list's query only when it is first needed. So the index search runs after
/// its settings, which last for the transaction, and the full scan usually never runs.
const INDEX_SEARCH: &str = "(SELECT CASE WHEN cardinality(found) >= {2} THEN found ELSE {1} END \
    FROM (SELECT CASE WHEN set_config('hnsw.ef_search', {3}, true) \
    || set_config('hnsw.iterative_scan', 'relaxed_order', true) IS NOT NULL THEN {0} END AS found \
    OFFSET 0) AS search)::text[]";

/// `to_json` itself fails for a shape that `GeoJSON` lacks.
const SHAPE_JSON: &str = "postern.shape_to_json({0})";

fn form(builtin: Builtin) -> Form {
    use Form::{Function, Infix, Template};
    match builtin {
        Builtin::Aggregate(Aggregate::Count) => Function("count"),
        Builtin::Aggregate(Aggregate::Sum) => Function("sum"),
        Builtin::Aggregate(Aggregate::Avg) => Function("avg"),
        Builtin::Aggregate(Aggregate::Min) => Function("min"),
        Builtin::Aggregate(Aggregate::Max) => Function("max"),
        Builtin::CountRows => Template("count(*)"),
        Builtin::Random(_) => Function("random"),
        Builtin::ArrayOf => Template("ARRAY[{0}]"),
        Builtin::Position => Function("array_position"),
        Builtin::Cardinality => Template("coalesce(cardinality({0}), 0)"),
        Builtin::TextLength => Template("coalesce(char_length({0}), 0)"),
        Builtin::JsonLength => Template(JSON_LENGTH),
        Builtin::Lower => Template(r#"lower({0} COLLATE "default")"#),
        Builtin::Unicode => Template(r#"({0} COLLATE "default")"#),
        Builtin::ContainsText => {
            Template(r#"(strpos(lower({0} COLLATE "default"), lower({1} COLLATE "default")) > 0)"#)
        }
        Builtin::Concat => Infix(" || "),
        Builtin::ToJson => Function("to_json"),
        Builtin::ToJsonb => Function("to_jsonb"),
        Builtin::JsonObject => Function("jsonb_build_object"),
        Builtin::JsonAt => Infix(" #> "),
        Builtin::JsonTextAt => Infix(" #>> "),
        Builtin::JsonKey => Infix(" -> "),
        Builtin::JsonKeyText => Infix(" ->> "),
        Builtin::JsonText => Template("postern.json_text({0})"),
        Builtin::JsonType => Function("jsonb_typeof"),
        Builtin::JsonNumber => Template(JSON_NUMBER),
        Builtin::InUtc => Template("({0} AT TIME ZONE 'UTC')"),
        Builtin::Epoch => Template("extract(epoch FROM {0})"),
        Builtin::WholeEpoch => {
            Template("CASE WHEN isfinite({0}) THEN floor(extract(epoch FROM {0}))::int8 END")
        }
        Builtin::FromEpoch => Template("(to_timestamp({0}) AT TIME ZONE 'UTC')"),
        Builtin::Weekday => Template("extract(dow FROM {0})"),
        Builtin::FormatTime => Function("to_char"),
        Builtin::TruncateTime => Function("date_trunc"),
        Builtin::Add => Infix(" + "),
        Builtin::Arc => Template(ARC),
        Builtin::TextVector => Function("to_tsvector"),
        Builtin::TextQuery(SearchSyntax::Query) => Function("to_tsquery"),
        Builtin::TextQuery(SearchSyntax::Plain) => Function("plainto_tsquery"),
        Builtin::TextQuery(SearchSyntax::Phrase) => Function("phraseto_tsquery"),
        Builtin::TextQuery(SearchSyntax::Web) => Function("websearch_to_tsquery"),
        Builtin::Cosine => Template(COSINE),
        Builtin::Similarity => Template("nullif(1 - {0}, 'NaN')"),
        Builtin::IndexSearch => Template(INDEX_SEARCH),
        Builtin::Digest => Template("left(encode(sha256(textsend({0}::text)), 'hex'), 24)"),
    }
}

impl SqlWriter {
    pub(super) fn call(&mut self, builtin: Builtin, arguments: &[Term]) {
        let holds_shapes =
            arguments.first().and_then(Term::declared_type).is_some_and(Type::holds_shapes);
        match form(builtin) {
            _ if holds_shapes && builtin == Builtin::ToJson => self.template(SHAPE_JSON, arguments),
            _ if holds_shapes && builtin == Builtin::ToJsonb => {
                self.between("", "::jsonb", |sql| sql.template(SHAPE_JSON, arguments));
            }
            Form::Function(name) => self.apply(name, arguments),
            Form::Infix(operator) => {
                self.between("(", ")", |sql| sql.list(operator, arguments, Self::term));
            }
            Form::Template(template) => self.template(template, arguments),
        }
    }

    /// Calls a function, qualified by the schema of the first argument's type if that type has its
    /// own function of the name.
    fn apply(&mut self, name: &str, arguments: &[Term]) {
        if let Some(schema) = arguments.first().and_then(|it| it.declared_type()?.schema_of(name)) {
            self.between("", ".", |sql| sql.ident(schema));
        }
        self.push(name);
        self.between("(", ")", |sql| sql.list(", ", arguments, Self::term));
    }

    fn template(&mut self, mut template: &str, arguments: &[Term]) {
        let texts: Vec<_> =
            arguments.iter().map(|term| self.capture(|sql| sql.term(term))).collect();
        while let Some((before, rest)) = template.split_once('{') {
            let (number, after) = rest.split_once('}').unwrap_or((rest, ""));
            self.push(before);
            self.push(
                number.parse().ok().and_then(|index: usize| texts.get(index)).map_or("{}", |it| it),
            );
            template = after;
        }
        self.push(template);
    }
}
