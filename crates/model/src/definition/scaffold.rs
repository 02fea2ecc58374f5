//! What a new collection starts with: its id and its system fields.

use super::{
    AuthOptions, Definition, EXTERNAL_AUTHS, Field, FieldKind, History, Kind, Pattern, RuleTexts,
    SUPERUSERS, Scope,
    id::derived_id,
    options::{Autodate, Domains, Password, Text},
    system,
};

impl Definition {
    /// A nameless, locked collection with the system fields of its type.
    pub fn scaffold(kind: Kind) -> Self {
        Self {
            id: String::new(),
            name: String::new(),
            fields: system_fields(&kind),
            kind,
            scope: Scope::Space,
            system: false,
            rules: RuleTexts::default(),
            indexes: Vec::new(),
            history: History::default(),
            created: None,
            updated: None,
        }
    }

    /// The collections that every space has.
    pub fn built_in() -> [Self; 2] {
        [Self::superusers(), Self::external_auths()]
    }

    fn superusers() -> Self {
        let mut options = Box::<AuthOptions>::default();
        options.auth_token.duration = 86_400;
        Self::system(SUPERUSERS, Kind::Auth(options), &[])
    }

    fn external_auths() -> Self {
        let own = "@request.auth.id != '' && recordRef = @request.auth.id \
            && collectionRef = @request.auth.collectionId";
        let own = || Some(own.to_owned());
        let unique =
            |name, keys| format!("CREATE UNIQUE INDEX {name} ON {EXTERNAL_AUTHS} ({keys})");
        let texts = ["collectionRef", "recordRef", "provider", "providerId"];
        Self {
            rules: RuleTexts { list: own(), view: own(), delete: own(), ..RuleTexts::default() },
            indexes: vec![
                unique("idx_externalAuths_record_provider", "collectionRef, recordRef, provider"),
                unique(
                    "idx_externalAuths_collection_provider",
                    "collectionRef, provider, providerId",
                ),
            ],
            ..Self::system(EXTERNAL_AUTHS, Kind::Base, &texts)
        }
    }

    /// A system collection with these required text fields, and `created` and `updated`.
    pub(super) fn system(name: &str, kind: Kind, texts: &[&str]) -> Self {
        let mut new = Self { name: name.to_owned(), system: true, ..Self::scaffold(kind) };
        new.id = new.derived_id();
        for name in texts {
            let field = Field::new(name, FieldKind::Text(Text::default()));
            new.fields.push(Field { system: true, required: true, ..field });
        }
        for (name, on_update) in [("created", false), ("updated", true)] {
            let kind = FieldKind::Autodate(Autodate { on_create: true, on_update });
            new.fields.push(Field { system: true, ..Field::new(name, kind) });
        }
        new
    }

    /// The id that PocketBase gives a collection of this type and name.
    pub(super) fn derived_id(&self) -> String {
        derived_id("pbc_", &format!("{}{}", self.kind.name(), self.name))
    }
}

pub(super) fn system_fields(kind: &Kind) -> Vec<Field> {
    let optional = |name, kind| Field { system: true, ..Field::new(name, kind) };
    let required = |name, kind| Field { required: true, ..optional(name, kind) };
    let hidden = |name, kind| Field { hidden: true, ..required(name, kind) };
    let id = Text {
        min: 15,
        max: 15,
        pattern: Pattern::new(Pattern::ID),
        autogenerate_pattern: Pattern::new(Pattern::NEW_ID),
        primary_key: true,
    };
    let token_key = Text {
        min: 30,
        max: 60,
        autogenerate_pattern: Pattern::new(Pattern::NEW_TOKEN_KEY),
        ..Text::default()
    };
    match kind {
        Kind::View { .. } => Vec::new(),
        Kind::Base => vec![required(system::ID, FieldKind::Text(id))],
        Kind::Auth(_) => vec![
            required(system::ID, FieldKind::Text(id)),
            hidden(
                system::PASSWORD,
                FieldKind::Password(Password { min: 8, ..Password::default() }),
            ),
            hidden(system::TOKEN_KEY, FieldKind::Text(token_key)),
            required(system::EMAIL, FieldKind::Email(Domains::default())),
            optional(system::EMAIL_VISIBILITY, FieldKind::Bool),
            optional(system::VERIFIED, FieldKind::Bool),
        ],
    }
}
