//! Who is asking: `@request.auth`.

use std::sync::{Arc, LazyLock};

use postern_model::catalog::{Access, CollectionId, Column, Reader};
use postern_model::definition::Scope;
use postern_query::Object;

static GUEST: LazyLock<Caller> = LazyLock::new(Caller::default);

#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Caller {
    pub privilege: Privilege,
    pub standing: Standing,
    pub id: Option<String>,
    /// The auth collection that holds the caller's record, if one does.
    pub collection: Option<CollectionId>,
    /// The version of that record, as it was read.
    pub version: Option<String>,
    /// The fields of that record, or the claims of an external token, or just `roles`.
    pub claims: Object,
    /// Set if the caller has an external token. It holds the claims that rules must not see.
    pub token: Option<Object>,
    /// Whose request the gateway is serving, if the caller is the gateway itself. Its statements
    /// then run under that caller's database role.
    pub acts_for: Option<Arc<Self>>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Privilege {
    #[default]
    Guest,
    User,
    /// Bypasses the rules of one space.
    Superuser,
    /// Holds the admin key.
    Operator,
    /// The gateway itself, which alone may name internal columns.
    System,
}

/// Who vouches for a caller, which decides the collections that it is more than a guest to.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub enum Standing {
    /// Only the space does, and a space could forge any id. So it is a guest to the project's
    /// collections.
    #[default]
    Space,
    /// It holds a key of the project or of its org.
    Key,
    /// An account of the project, with its record in the space's `_members`.
    Member { record: Object, version: Option<String> },
    /// An account of the project that is no member of the space, and so a guest to its collections.
    Outsider,
}

impl Caller {
    /// A caller with no id and no claims.
    pub fn of(privilege: Privilege) -> Self {
        Self { privilege, ..Self::default() }
    }

    /// The superuser that the key `id` of an org or a project acts as.
    pub fn of_key(id: Option<String>) -> Self {
        Self { id, standing: Standing::Key, ..Self::of(Privilege::Superuser) }
    }

    /// Who the caller is to a collection of this scope: itself, or a guest.
    pub fn toward(&self, scope: Scope) -> &Self {
        match (&self.standing, scope) {
            _ if self.privilege >= Privilege::Operator => self,
            (Standing::Space, Scope::Project) | (Standing::Outsider, Scope::Space) => &GUEST,
            _ => self,
        }
    }

    /// Whether the caller is above any one space, as the operator and keys are.
    pub fn manages_project(&self) -> bool {
        self.toward(Scope::Project).is_superuser()
    }

    /// Whether the caller is an account of the project, which all its spaces share.
    pub fn is_account(&self) -> bool {
        matches!(self.standing, Standing::Member { .. } | Standing::Outsider)
    }

    /// The value of `@request.member`.
    pub fn membership(&self) -> Option<&Object> {
        if let Standing::Member { record, .. } = &self.standing { Some(record) } else { None }
    }

    pub fn is_operator(&self) -> bool {
        self.privilege == Privilege::Operator
    }

    pub fn is_guest(&self) -> bool {
        self.privilege == Privilege::Guest
    }

    /// The id of the org or project API key, if the caller is a superuser through such a key and
    /// not through an account.
    pub fn key_id(&self) -> Option<&str> {
        self.id.as_deref().filter(|_| self.standing == Standing::Key)
    }

    /// What the column's policy allows the caller.
    pub fn access_to(&self, column: &Column) -> Access {
        column.access(match self.toward(column.scope).privilege {
            Privilege::Guest | Privilege::User => Reader::Client,
            Privilege::Superuser | Privilege::Operator => Reader::Superuser,
            Privilege::System => Reader::Gateway,
        })
    }

    /// Whether rules are bypassed.
    pub fn is_superuser(&self) -> bool {
        self.privilege >= Privilege::Superuser
    }
}
