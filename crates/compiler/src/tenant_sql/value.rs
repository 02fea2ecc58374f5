//! Typed values, and the conversions that SQLite makes silently but PostgreSQL must be told.

use postern_model::definition::date;

use super::Error;
use super::fragment::Fragment;
use super::origin::Origin;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Type {
    Null,
    Bool,
    Integer,
    Real,
    /// An exact number. Arithmetic with one is exact too.
    Decimal,
    Text,
    Date,
    List,
    Json,
    /// A vector can only be selected.
    Vector,
}

impl Type {
    pub(super) fn is_numeric(self) -> bool {
        matches!(self, Self::Bool | Self::Integer | Self::Real | Self::Decimal)
    }

    /// The type in which a value of this type takes part in arithmetic with fractions.
    pub(super) fn fractional(self) -> Self {
        if self == Self::Decimal { self } else { Self::Real }
    }

    /// The type that holds values of both, as the branches of `CASE` or `UNION` need.
    pub(super) fn unify(self, other: Self) -> Self {
        match (self, other) {
            (Self::Null, only) | (only, Self::Null) => only,
            _ if self == other => self,
            (Self::Json, _) | (_, Self::Json) => Self::Json,
            (Self::Bool, Self::Integer) | (Self::Integer, Self::Bool) => Self::Integer,
            _ if self.is_numeric() && other.is_numeric() => {
                if other == Self::Decimal {
                    other
                } else {
                    self.fractional()
                }
            }
            _ => Self::Text,
        }
    }

    fn noun(self) -> &'static str {
        match self {
            Self::Null => "NULL",
            Self::Bool => "a boolean",
            Self::Integer | Self::Real | Self::Decimal => "a number",
            Self::Text => "text",
            Self::Date => "a date",
            Self::List => "a list",
            Self::Json => "JSON",
            Self::Vector => "a vector",
        }
    }

    fn null(self) -> &'static str {
        match self {
            Self::Null | Self::Text => "NULL::text",
            Self::Bool => "NULL::bool",
            Self::Integer => "NULL::int8",
            Self::Real => "NULL::float8",
            Self::Decimal => "NULL::numeric",
            Self::Date => "NULL::timestamptz",
            Self::List => "NULL::text[]",
            Self::Json => "NULL::jsonb",
            Self::Vector => "NULL",
        }
    }
}

/// When a value can be SQL's NULL.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Nulls {
    Never,
    Maybe,
    /// An unset relation or date: NULL here, but `''` in the SQL that PocketBase users write.
    WhenBlank,
}

/// Whether the row that a value comes from exists. An outer join gives NULL for a missing row,
/// which must not be taken for an unset relation or date.
#[derive(Clone, Debug)]
pub(super) enum Presence {
    Always,
    /// The row exists where this key is not NULL.
    WithKey(Fragment),
    Unknown,
}

#[derive(Clone, Debug)]
pub(super) struct Value {
    pub sql: Fragment,
    pub ty: Type,
    pub nulls: Nulls,
    pub presence: Presence,
    /// The text of a string literal.
    pub literal: Option<String>,
    /// A literal with a fraction, as a `numeric` that has every digit.
    pub exact: Option<Fragment>,
    /// Under `COLLATE NOCASE`.
    pub ignores_case: bool,
    /// What a view's field becomes when it is exactly this value.
    pub origin: Origin,
}

impl Value {
    pub(super) fn new(ty: Type, sql: Fragment) -> Self {
        let (nulls, presence, origin) = (Nulls::Maybe, Presence::Always, Origin::Computed);
        Self { sql, ty, nulls, presence, literal: None, exact: None, ignores_case: false, origin }
    }

    pub(super) fn null() -> Self {
        Self::new(Type::Null, Fragment::fixed(Type::Null.null()))
    }

    pub(super) fn text(text: &str) -> Self {
        let value = Self::new(Type::Text, Fragment::text(text).within("$1::text"));
        Self { literal: Some(text.to_owned()), nulls: Nulls::Never, ..value }
    }

    pub(super) fn integer(number: i64) -> Self {
        Self::new(Type::Integer, Fragment::integer(number).within("$1::int8"))
    }

    pub(super) fn number(digits: &str) -> Result<Self, Error> {
        let plain = digits.replace('_', "");
        if let Ok(integer) = plain.parse() {
            return Ok(Self::integer(integer));
        }
        match plain.parse::<f64>() {
            Ok(real) if real.is_finite() => {
                let sql = Fragment::text(&format!("{real:e}")).within("$1::float8");
                let exact = Some(Fragment::text(&plain).within("$1::numeric"));
                Ok(Self { exact, ..Self::new(Type::Real, sql) })
            }
            _ => Err(Error::refused("number", &digits)),
        }
    }

    /// Marks the value as one that an outer join or an empty group can leave out.
    pub(super) fn optional(mut self) -> Self {
        if self.nulls == Nulls::Never {
            self.nulls = Nulls::Maybe;
        }
        self
    }

    /// The value for a context in which the other columns of its row cannot be named.
    pub(super) fn detached(mut self) -> Self {
        if matches!(self.presence, Presence::WithKey(_)) {
            self.presence = Presence::Unknown;
        }
        self
    }

    /// The value as something to sort, group or index by.
    pub(super) fn key(&self) -> Fragment {
        if self.ignores_case && self.ty == Type::Text {
            self.sql.within("@lower($1)")
        } else {
            self.sql.clone()
        }
    }

    /// The value as the input of an operator or function, where unset reads as `''`.
    pub(super) fn operand(&self, ty: Type) -> Result<Fragment, Error> {
        let sql = self.to(ty)?;
        let blank = ty == Type::Text && self.nulls == Nulls::WhenBlank;
        Ok(if blank { sql.within("COALESCE($1, '')") } else { sql })
    }

    /// The value as another type, by SQLite's rules. NULL stays NULL.
    pub(super) fn to(&self, ty: Type) -> Result<Fragment, Error> {
        use Type::{Bool, Date, Decimal, Integer, Json, List, Null, Real, Text, Vector};
        let via = |step: Type| Self::new(step, self.to(step)?).to(ty);
        let template = match (self.ty, ty) {
            (from, to) if from == to => "$1",
            (Null, to) => to.null(),
            (Vector, _) | (_, Vector | List | Null) => return Err(self.mismatch(ty)),

            (Bool, Integer) => "($1)::int4::int8",
            (Bool, _) => return via(Integer),
            (Integer | Real | Decimal, Bool) => "($1 <> 0)",
            (Integer | Decimal, Real) => "($1)::float8",
            (Real | Decimal, Integer) => "@trunc($1)::int8",
            (Integer | Real | Decimal, Text) => "(($1)::text COLLATE \"C\")",
            (Integer | Real | Decimal | Text | List, Json) => "@to_jsonb($1)",

            (Integer, Decimal) => "($1)::numeric",
            (Real, Decimal) => match &self.exact {
                Some(exact) => return Ok(exact.clone()),
                // A direct cast would keep only 15 digits.
                None => "($1)::text::numeric",
            },
            (Text, Decimal) => {
                "COALESCE(@substring($1, '^ *([-+]?[0-9]{1,99}(?:[.][0-9]{1,99})?)')::numeric, \
                 CASE WHEN $1 IS NOT NULL THEN 0 END)"
            }
            (Json, Decimal) => "(CASE @jsonb_typeof($1) WHEN 'number' THEN ($1)::numeric END)",

            // Text counts as the number that it starts with, or as 0.
            (Text, Real) => {
                "COALESCE(@substring($1, '^ *([-+]?[0-9]{1,99}(?:[.][0-9]{1,99})?)')::float8, \
                 CASE WHEN $1 IS NOT NULL THEN 0 END)"
            }
            (Json, Real) => {
                "(CASE @jsonb_typeof($1) WHEN 'number' THEN ($1)::float8 \
                 WHEN 'boolean' THEN ($1)::bool::int4::float8 END)"
            }
            (Text | Json, Bool | Integer) => return via(Real),

            (Date, Text) => {
                "(@to_char($1 AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24:MI:SS.MS\"Z\"') COLLATE \"C\")"
            }
            (Text, Date) => return text_to_date(self),
            (Date, Json) | (Json, Date) => return via(Text),
            (List, Text) => "(@array_to_json($1)::text COLLATE \"C\")",
            // Writing JSON out doubles its backslashes.
            (Json, Text) => {
                return Ok(self.sql.within("(postern.json_text($1) COLLATE \"C\")").grown(2));
            }
            _ => return Err(self.mismatch(ty)),
        };
        Ok(self.sql.within(template))
    }

    fn mismatch(&self, to: Type) -> Error {
        Error::Mismatch { from: self.ty.noun(), to: to.noun() }
    }
}

fn text_to_date(text: &Value) -> Result<Fragment, Error> {
    let Some(literal) = &text.literal else {
        return Ok(text.sql.within(
            "(@substring($1, '^[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[ T][0-9]{2}:[0-9:.]{2,12})?')\
             ::timestamp AT TIME ZONE 'UTC')",
        ));
    };
    if literal.eq_ignore_ascii_case("now") {
        return Ok(Fragment::fixed("@now()"));
    }
    let time = date::in_utc(literal).ok_or_else(|| Error::refused("date", literal))?;
    Ok(Fragment::text(&format!("{time}Z")).within("$1::timestamptz"))
}

/// Brings `values` to the one type that holds them all.
pub(super) fn unify(values: &[Value]) -> Result<(Type, Vec<Fragment>), Error> {
    let ty = values.iter().fold(Type::Null, |ty, value| ty.unify(value.ty));
    Ok((ty, values.iter().map(|value| value.to(ty)).collect::<Result<_, _>>()?))
}
