//! Building terms, and asking which rows a term depends on.

use postern_model::catalog::{Ident, TableName, Type};

use super::{Alias, Bind, Builtin, Cond, Term};
use crate::plan::value::Datum;

impl Builtin {
    pub(in crate::plan) fn of<const N: usize>(self, arguments: [Term; N]) -> Term {
        Term::Call(self, arguments.into())
    }

    /// Whether a NULL argument always makes the result NULL.
    fn is_strict(self) -> bool {
        use Builtin::{ArrayOf, Cardinality, JsonLength, Position, TextLength};
        !matches!(self, ArrayOf | Position | Cardinality | TextLength | JsonLength)
    }
}

impl Term {
    pub(in crate::plan) fn bind(text: impl Into<String>, ty: Type) -> Self {
        Self::Bind(Bind { text: Some(text.into()), ty })
    }

    pub(in crate::plan) fn text(text: impl Into<String>) -> Self {
        Self::bind(text, Type::TEXT)
    }

    /// The text, if the term is a bind value of exactly the type `text`.
    pub(in crate::plan) fn known_text(&self) -> Option<&str> {
        let Self::Bind(bind) = self else { return None };
        bind.text.as_deref().filter(|_| bind.ty == Type::TEXT)
    }

    pub(in crate::plan) fn cast(self, ty: Type) -> Self {
        Self::Cast(Box::new(self), ty)
    }

    /// The result of `function` for this term.
    pub(in crate::plan) fn passed_to(self, function: &TableName) -> Self {
        Self::Function(function.clone(), Box::new(self))
    }

    /// A stored column, in the form in which its type's operators apply to it.
    pub(in crate::plan) fn column(alias: Alias, name: &Ident, ty: &Type) -> Self {
        Self::Column(alias, name.clone()).comparable_as(ty)
    }

    /// A value of the type `ty`, in the form in which that type's operators apply to it.
    pub(in crate::plan) fn comparable_as(self, ty: &Type) -> Self {
        if ty.needs_cast() { self.cast(ty.clone()) } else { self.of_type(ty) }
    }

    /// Marks the term with its type, if that is an extension's type whose operators need a schema.
    pub(in crate::plan) fn of_type(self, ty: &Type) -> Self {
        let needs_mark = ty.is_custom() && self.declared_type().is_none();
        if needs_mark { Self::Typed(self.into(), ty.clone()) } else { self }
    }

    /// The term without the mark of [`of_type`](Self::of_type).
    pub(in crate::plan) fn untyped(&self) -> &Self {
        if let Self::Typed(term, _) = self { term } else { self }
    }

    /// The type of the term's value, or of a select's values, where the term itself states it.
    pub fn declared_type(&self) -> Option<&Type> {
        match self {
            Self::Bind(Bind { ty, .. }) | Self::Cast(_, ty) | Self::Typed(_, ty) => Some(ty),
            Self::Guarded(_, term) => term.declared_type(),
            Self::One(select) | Self::Many(select) => select.value.declared_type(),
            _ => None,
        }
    }

    pub(in crate::plan) fn guarded(self, cond: Cond) -> Self {
        if cond == Cond::TRUE { self } else { Self::Guarded(cond.into(), self.into()) }
    }

    /// Whether the term is NULL whenever the row of `alias` is missing.
    pub(in crate::plan) fn requires(&self, alias: Alias) -> bool {
        match self {
            Self::Column(own, _) | Self::Item(own) => *own == alias,
            Self::Cast(term, _) | Self::Typed(term, _) | Self::Guarded(_, term) => {
                term.requires(alias)
            }
            Self::Call(builtin, terms) => {
                builtin.is_strict() && terms.iter().any(|term| term.requires(alias))
            }
            _ => false,
        }
    }

    pub(in crate::plan) fn mentions(&self, alias: Alias) -> bool {
        match self {
            Self::Column(own, _)
            | Self::Item(own)
            | Self::Version(own)
            | Self::RowText(own)
            | Self::Row(own)
            | Self::Position(own) => *own == alias,
            Self::Bind(_) | Self::Space | Self::Computed(..) => false,
            Self::Cast(term, _) | Self::Typed(term, _) | Self::Function(_, term) => {
                term.mentions(alias)
            }
            Self::Call(_, terms) | Self::Record(terms) | Self::Distance(_, terms) => {
                terms.iter().any(|it| it.mentions(alias))
            }
            Self::Columns(columns) => columns.iter().any(|(_, term)| term.mentions(alias)),
            Self::Guarded(cond, term) => cond.mentions(alias) || term.mentions(alias),
            Self::Truth(cond) => cond.mentions(alias),
            Self::One(select) | Self::Many(select) => {
                select.value.mentions(alias) || select.from.mentions(alias)
            }
        }
    }
}

impl Datum {
    /// Binds a value that [`fit`](Self::fit) has returned for `ty`.
    pub(in crate::plan) fn bind(&self, ty: &Type) -> Term {
        Term::Bind(Bind { text: self.input(ty), ty: ty.clone() })
    }

    /// Binds the value as `ty`, or binds NULL if it is no value of that type.
    pub(in crate::plan) fn bind_or_null(&self, ty: &Type) -> Term {
        self.fit(ty).unwrap_or(Self::Missing).bind(ty)
    }
}
