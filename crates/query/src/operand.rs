//! The operands of a comparison in the rule language.

use super::Span;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Operand {
    Literal(Literal),
    Path(Path),
    /// A time macro, moved by some seconds: `@now - 7d`.
    Clock(Clock, i64),
    Call(FunctionCall),
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Literal {
    Null,
    Bool(bool),
    /// The digits as written, so that none is lost.
    Number(String),
    Text(String),
}

/// A word of a path, and where it was written.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// `author.team.name:lower`, `@request.auth.id`, `@collection.bans.member`.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Path {
    pub root: Root,
    pub steps: Vec<Name>,
    pub modifier: Option<Modifier>,
    pub span: Span,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Root {
    /// The row that the condition is evaluated on.
    Row,
    Auth,
    /// The caller's membership of the space.
    Member,
    Body,
    Query,
    Headers,
    Method,
    Context,
    Collection {
        name: Name,
        alias: Option<String>,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Modifier {
    IsSet,
    Length,
    Each,
    Lower,
    Changed,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Clock {
    Now,
    Yesterday,
    Tomorrow,
    /// The first instant of the present day, month or year.
    Start(Unit),
    /// The last instant of the present day, month or year.
    End(Unit),
    /// A macro such as `@hour`. It is a number, unless it is compared with a date: then it is the
    /// present time, truncated to that unit.
    Part(Unit),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Unit {
    Second,
    Minute,
    Hour,
    Weekday,
    Day,
    Month,
    Year,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct FunctionCall {
    pub function: Function,
    pub arguments: Vec<Operand>,
    pub span: Span,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Function {
    GeoDistance,
    Strftime,
}

impl Operand {
    /// Every path that the operand reads.
    pub fn paths(&self) -> Vec<&Path> {
        match self {
            Self::Path(path) => vec![path],
            Self::Call(call) => call.arguments.iter().flat_map(Self::paths).collect(),
            Self::Literal(_) | Self::Clock(..) => Vec::new(),
        }
    }
}

impl From<Path> for Operand {
    fn from(path: Path) -> Self {
        Self::Path(path)
    }
}

impl From<Literal> for Operand {
    fn from(literal: Literal) -> Self {
        Self::Literal(literal)
    }
}

impl Path {
    /// The names that follow the root.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.steps.iter().map(|step| step.text.as_str())
    }

    /// A field of the row itself.
    pub fn field(name: impl Into<String>) -> Self {
        let span = Span::default();
        Self {
            root: Root::Row,
            steps: vec![Name { text: name.into(), span }],
            modifier: None,
            span,
        }
    }

    pub fn with(self, modifier: Modifier) -> Self {
        Self { modifier: Some(modifier), ..self }
    }

    /// Whether both paths name the same value, ignoring where each was written.
    pub fn is_same(&self, other: &Self) -> bool {
        self.root == other.root
            && self.modifier == other.modifier
            && self.steps.iter().map(|it| &it.text).eq(other.steps.iter().map(|it| &it.text))
    }
}
