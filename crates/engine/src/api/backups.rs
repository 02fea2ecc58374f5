//! A dialect's access to the space's backups.

use postern_compiler::plan::Caller;

use super::SpaceApi;
use crate::backups::SpaceBackups;

impl SpaceApi {
    /// The backups, unless `caller` is no superuser.
    pub fn backups(&self, caller: &Caller) -> Option<SpaceBackups> {
        let (engine, space) = self.unrecorded();
        let may_set_hooks = caller.is_operator() || caller.key_id().is_some();
        caller.is_superuser().then(|| SpaceBackups {
            engine: engine.clone(),
            space: space.clone(),
            may_set_hooks,
        })
    }
}
