//! The SQL statements on `postern.hooks`.

use std::collections::BTreeMap;

use postern_control::tenant::{Registry, SpaceId};
use postern_crypto::{Sealer, Secret};
use postern_pg::db::{self, Connection, Row};
use postern_text::input::precondition::EntityTag;
use serde::de::DeserializeOwned;

use super::{Change, Error, Files, Variable};

/// One version of a space's hooks. A space that never had any has the default.
#[derive(Default)]
pub struct Stored {
    pub files: Files,
    pub registry: Registry,
    /// The sealed values.
    env: BTreeMap<String, String>,
}

impl Stored {
    /// The current version, as the connection's transaction sees it.
    pub async fn current(connection: &mut Connection, space: &SpaceId) -> Result<Self, Error> {
        const SQL: &str = "SELECT files::text, env::text, registry::text FROM postern.hooks
            WHERE space_id = $1 AND is_current";
        let row = connection.query_opt(SQL, &[&space.as_str()]).await?;
        row.map_or_else(|| Ok(Self::default()), |row| Self::from_row(&row))
    }

    /// The name of the current version, if there is one.
    pub(super) async fn version(
        connection: &mut Connection,
        space: &SpaceId,
    ) -> Result<Option<String>, db::Error> {
        const SQL: &str =
            "SELECT (SELECT version FROM postern.hooks WHERE space_id = $1 AND is_current)";
        Ok(connection.query_one(SQL, &[&space.as_str()]).await?.try_get(0)?)
    }

    pub(super) async fn find(
        connection: &mut Connection,
        space: &SpaceId,
        version: &str,
    ) -> Result<Option<Self>, Error> {
        const SQL: &str = "SELECT files::text, env::text, NULL::text FROM postern.hooks
            WHERE space_id = $1 AND version = $2";
        let row = connection.query_opt(SQL, &[&space.as_str(), &version]).await?;
        row.as_ref().map(Self::from_row).transpose()
    }

    fn from_row(row: &Row) -> Result<Self, Error> {
        Ok(Self { files: json(row, 0)?, env: json(row, 1)?, registry: json(row, 2)? })
    }

    /// The `ETag`. It is computed from the sealed values, so it reveals nothing about them.
    pub fn entity_tag(&self) -> EntityTag {
        EntityTag::of(&(&self.files, &self.env))
    }

    pub fn variable_names(&self) -> impl Iterator<Item = &String> {
        self.env.keys()
    }

    /// The hooks after `change`, with nothing registered yet.
    pub(super) fn changed(
        mut self,
        change: Change,
        space: &SpaceId,
        sealer: &Sealer,
    ) -> Result<Self, Error> {
        change.check()?;
        if let Some(variables) = change.env {
            let mut old = std::mem::take(&mut self.env);
            for (name, variable) in variables {
                let unknown =
                    || Error::Invalid(format!("the variable {name} has no value to keep"));
                let value = match variable {
                    Variable::Value(it) => sealer.seal(&purpose(space, &name), &Secret::new(it))?,
                    Variable::Kept => old.remove(&name).ok_or_else(unknown)?,
                };
                self.env.insert(name, value);
            }
        }
        let files = change.files.unwrap_or(self.files);
        Ok(Self { files, env: self.env, registry: Registry::default() })
    }

    /// The variables in the clear. One that cannot be decrypted is an error and not an empty value,
    /// since a script may compare a client's password with it.
    pub(super) fn open_env(
        &self,
        space: &SpaceId,
        sealer: &Sealer,
    ) -> Result<Vec<(&str, Secret)>, Error> {
        let opened = self.env.iter().map(|(name, value)| {
            let value = sealer.open(&purpose(space, name), value);
            Ok((name.as_str(), value.map_err(|_| Error::LostVariable(name.clone()))?))
        });
        opened.collect()
    }

    /// The change that gives another space these hooks. Without a `sealer`, or with one that has
    /// another key, it has only the names of the variables.
    pub(crate) fn into_change(self, space: &SpaceId, sealer: Option<&Sealer>) -> Option<Change> {
        let open = |(name, value): (String, String)| {
            let value = sealer.and_then(|it| it.open(&purpose(space, &name), &value).ok());
            (name, value.map_or(Variable::Kept, |it| Variable::Value(it.expose().to_owned())))
        };
        let is_empty = self.files.is_empty() && self.env.is_empty();
        let env = Some(self.env.into_iter().map(open).collect());
        (!is_empty).then_some(Change { files: Some(self.files), env })
    }

    /// Makes these the current hooks, in a transaction that has touched the space.
    pub(super) async fn write(
        &self,
        connection: &mut Connection,
        space: &SpaceId,
        version: &str,
    ) -> Result<(), Error> {
        const FORGET: &str = "DELETE FROM postern.hooks WHERE space_id = $1 AND NOT is_current";
        const RETIRE: &str = "UPDATE postern.hooks SET is_current = false WHERE space_id = $1";
        const INSERT: &str = "INSERT INTO postern.hooks (space_id, version, files, env, registry)
            VALUES ($1, $2, $3::text::json, $4::text::json, $5::text::json)";
        let id = space.as_str();
        connection.execute(FORGET, &[&id]).await?;
        connection.execute(RETIRE, &[&id]).await?;
        let (files, env) = (serde_json::to_string(&self.files)?, serde_json::to_string(&self.env)?);
        let registry = (!self.files.is_empty()).then(|| serde_json::to_string(&self.registry));
        let registry = registry.transpose()?;
        connection.execute(INSERT, &[&id, &version, &files, &env, &registry]).await?;
        Ok(())
    }
}

fn json<T: DeserializeOwned + Default>(row: &Row, column: usize) -> Result<T, Error> {
    let text: Option<&str> = row.try_get(column).map_err(db::Error::from)?;
    Ok(text.map(serde_json::from_str).transpose()?.unwrap_or_default())
}

fn purpose(space: &SpaceId, name: &str) -> String {
    format!("{space}/hooks.env.{name}")
}
