//! The system collection that says which of a project's accounts belong to a space.

use super::options::{Relation, Select};
use super::{Definition, Field, FieldKind, Kind, system};

pub const MEMBERS: &str = "_members";

/// The role of the account that has made a space.
pub const OWNER: &str = "owner";

const MAX_ROLES: u64 = 100;

impl Definition {
    /// Whether this is the auth collection whose accounts all spaces of a project share.
    pub fn holds_accounts(&self) -> bool {
        self.scope.is_project() && self.auth().is_some()
    }

    /// A space in the other layout may have an ordinary collection of that name.
    pub fn is_members(&self) -> bool {
        self.system
            && self.name == MEMBERS
            && self.field(system::ACCOUNT).is_some_and(|it| it.system)
    }

    /// The collection of the memberships of `accounts`, with all its rules locked.
    pub fn members(accounts: &Self) -> Self {
        let mut new = Self::system(MEMBERS, Kind::Base, &[]);
        let [account, roles] = member_fields(&accounts.id);
        new.fields.splice(1..1, [account, roles]);
        new.indexes = vec![index_of_accounts()];
        new
    }

    /// Whether a change has kept what makes each row the one membership of an account.
    pub fn keeps_memberships(&self, old: &Self) -> bool {
        let has_roles = self.field(system::ROLES).is_some_and(Field::is_multiple);
        let link = |it: &Self| it.field(system::ACCOUNT).map(|it| (it.required, it.kind.clone()));
        has_roles && link(self) == link(old) && self.indexes.contains(&index_of_accounts())
    }
}

fn member_fields(accounts: &str) -> [Field; 2] {
    let relation = Relation {
        collection_id: accounts.to_owned(),
        max_select: 1,
        cascade_delete: true,
        ..Relation::default()
    };
    let account = Field::new(system::ACCOUNT, FieldKind::Relation(relation));
    let roles = Select { values: Vec::new(), max_select: MAX_ROLES };
    [
        Field { system: true, required: true, ..account },
        Field { system: true, ..Field::new(system::ROLES, FieldKind::Select(roles)) },
    ]
}

fn index_of_accounts() -> String {
    format!("CREATE UNIQUE INDEX idx_members_account ON {MEMBERS} ({})", system::ACCOUNT)
}
