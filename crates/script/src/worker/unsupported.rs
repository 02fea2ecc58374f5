//! Where there is no sandbox, no script runs.

use std::io;

pub(super) fn apply() -> io::Result<()> {
    Err(io::Error::other("it needs Linux"))
}
