//! The data that a schema change discards, and that reverting the change would not restore.

use postern_control::tenant::SpaceId;
use postern_model::definition::{Definition, Field};
use postern_pg::db::{self, Connection};

/// Describes the data that changes to one space would lose.
pub(super) struct Losses {
    /// The ids of the collections that have entries in their history, even if it is now off.
    logged: Vec<String>,
}

impl Losses {
    pub(super) async fn load(
        connection: &mut Connection,
        space: &SpaceId,
    ) -> Result<Self, db::Error> {
        const SQL: &str = "SELECT c.id FROM postern.collections AS c
            WHERE c.space_id = $1 AND EXISTS (
                SELECT FROM postern.history AS h 
                WHERE h.space_id IN (SELECT * FROM postern.spaces_of($1)) AND h.collection_id = c.id)";
        let rows = connection.query(SQL, &[&space.as_str()]).await?;
        let logged = rows.iter().map(|row| row.try_get(0)).collect::<Result<_, _>>()?;
        Ok(Self { logged })
    }

    /// Describes everything that is lost when `old` becomes `new`, or is deleted.
    pub(super) fn of_collection(&self, old: &Definition, new: Option<&Definition>) -> Vec<String> {
        match new {
            _ if old.is_view() => Vec::new(),
            None => vec![format!("the collection {}", old.name)],
            Some(new) => {
                let fields = removed_fields(old, new);
                let fields = fields.map(|field| format!("the field {}.{}", old.name, field.name));
                fields.chain(self.of_options(old, new)).collect()
            }
        }
    }

    /// Describes what changed options lose: history beyond a shorter retention, and the secrets of
    /// removed providers.
    pub(super) fn of_options(&self, old: &Definition, new: &Definition) -> Vec<String> {
        let kept = |it: &Definition| Some(it.history.retention_days).filter(|days| *days > 0);
        let has_history = old.history.enabled || self.logged.contains(&old.id);
        let shortened = kept(new).filter(|days| kept(old).is_none_or(|before| *days < before));
        let history = shortened
            .filter(|_| has_history)
            .map(|days| format!("the history of {} that is older than {days} days", old.name));

        let providers = old.auth().into_iter().flat_map(|auth| &auth.oauth2.providers);
        let removed = providers
            .filter(|it| new.auth().is_some_and(|auth| auth.oauth2.provider(&it.name).is_none()))
            .map(|it| format!("the provider {} of {} with its secret", it.name, old.name));
        history.into_iter().chain(removed).collect()
    }
}

/// The fields of `old` that `new` no longer has.
pub(super) fn removed_fields<'a>(
    old: &'a Definition,
    new: &'a Definition,
) -> impl Iterator<Item = &'a Field> {
    old.fields.iter().filter(|field| new.field_by_id(&field.id).is_none())
}
