//! Measures the parts of a plan that a request multiplies.

use std::fmt::{self, Debug, Write};

/// The approximate size of a part of a plan, measured by its debug text, which includes every node
/// and value.
pub(super) fn size(part: &impl Debug) -> usize {
    let mut length = Length(0);
    write!(length, "{part:?}").map_or(usize::MAX, |()| length.0)
}

struct Length(usize);

impl Write for Length {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0 += text.len();
        Ok(())
    }
}
