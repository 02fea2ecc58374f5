//! A dialect's access to the space's backups.

use postern_compiler::plan::Caller;

use super::SpaceApi;
use crate::backups::{Actor, SpaceBackups};

impl SpaceApi {
    /// The backups, unless `caller` is no superuser.
    pub fn backups(&self, caller: &Caller) -> Option<SpaceBackups> {
        let (engine, space) = self.unrecorded();
        let actor = match caller.key_id() {
            _ if caller.is_operator() => Actor::Operator,
            Some(_) => Actor::Key,
            None => Actor::Superuser,
        };
        caller.is_superuser().then(|| SpaceBackups {
            engine: engine.clone(),
            space: space.clone(),
            actor,
        })
    }
}
