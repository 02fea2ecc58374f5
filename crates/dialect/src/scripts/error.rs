//! The failure of a hook, in PocketBase's form of error.

use postern_engine::hooks;

use crate::pocketbase::ApiError;

impl From<hooks::Error> for ApiError {
    fn from(error: hooks::Error) -> Self {
        Self::from_cause(error.status(), &error).with_data(error.data())
    }
}
