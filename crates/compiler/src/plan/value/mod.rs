//! Values that are known while planning: literals, and what the request holds.

mod array;
pub(super) mod clock;
pub mod cursor;
mod datum;
mod decimal;
mod fit;
pub(super) mod pattern;
pub mod record_id;
mod spelling;

pub use self::array::array_literal;
pub(super) use self::datum::Datum;
pub(super) use self::fit::{is_storable, is_storable_document};
pub use self::pattern::matches_percent_pattern;
pub(super) use self::spelling::has_other_spellings;
