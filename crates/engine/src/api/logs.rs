//! A dialect's access to the space's log.

use postern_compiler::plan::Request;
use postern_control::settings::Settings;

use super::SpaceApi;
use crate::logs::LogReader;
use crate::store;

impl SpaceApi {
    pub fn log<'a>(
        &self,
        settings: &Settings,
        request: &'a Request,
    ) -> Result<LogReader<'a>, store::Error> {
        let (engine, space) = self.unrecorded();
        LogReader::open(&engine.data.store, space, &settings.logs, request)
    }
}
