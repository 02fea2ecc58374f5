//! What a space's hook files have registered. It is loaded with the space, so that a request needs
//! no worker to learn whether it has a script to run.

use std::sync::Arc;

use postern_model::catalog::Collection;
use postern_pg::db::Connection;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Error, SpaceId};

/// The current version of a space's hooks.
#[derive(Debug)]
pub struct Hooks {
    pub version: String,
    pub registry: Registry,
    /// The length of the registry's JSON.
    bytes: usize,
}

/// What a space's hook files register when they load.
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[schema(as = HookRegistry)]
pub struct Registry {
    #[schema(inline)]
    pub routes: Vec<Route>,
    /// How many functions were given to `routerUse`.
    pub middlewares: usize,
    #[schema(inline)]
    pub hooks: Vec<Hook>,
    #[schema(inline)]
    pub crons: Vec<Cron>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Route {
    /// Empty for a route that takes every method.
    pub method: String,
    pub path: String,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Hook {
    /// The function that registered it, such as `onRecordCreate`.
    pub name: String,
    /// The names or ids of the collections that it is for. With none, it is for all.
    pub tags: Vec<String>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Cron {
    pub id: String,
    pub expression: String,
}

impl Hooks {
    /// Reads them from the space's own source.
    pub(super) async fn find(
        connection: &mut Connection,
        space: &SpaceId,
    ) -> Result<Option<Arc<Self>>, Error> {
        const SQL: &str = "SELECT version, registry::text FROM postern.hooks
            WHERE space_id = $1 AND is_current AND registry IS NOT NULL";
        let Some(row) = connection.query_opt(SQL, &[&space.as_str()]).await? else {
            return Ok(None);
        };
        let json: &str = row.try_get(1)?;
        let registry = serde_json::from_str(json).map_err(|it| Error::Damaged(it.to_string()))?;
        Ok(Some(Arc::new(Self { version: row.try_get(0)?, registry, bytes: json.len() })))
    }

    /// Roughly how many bytes they take in memory.
    pub(super) fn weight(&self) -> usize {
        3 * self.bytes
    }
}

impl Registry {
    /// Whether a handler of that hook applies to the collection.
    pub fn has(&self, name: &str, collection: &Collection) -> bool {
        let id = collection.definition().map(|it| it.id.as_str());
        let names_it = |tag: &String| tag == collection.name() || Some(tag.as_str()) == id;
        let applies = |hook: &Hook| hook.tags.is_empty() || hook.tags.iter().any(names_it);
        self.hooks.iter().any(|hook| hook.name == name && applies(hook))
    }

    pub fn has_any(&self, name: &str) -> bool {
        self.hooks.iter().any(|hook| hook.name == name)
    }
}
