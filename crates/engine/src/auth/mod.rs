//! Authentication: identifying the caller of a request, and signing in to an auth collection.

mod account;
mod credentials;
mod error;
pub mod external;
mod headers;
mod identify;
mod key_sets;
mod keys;
pub mod sign_in;

pub(crate) use self::account::membership;
pub use self::account::{Account, AccountError, Accounts, AuthCollection, Claims};
pub use self::credentials::Credentials;
pub use self::error::Error;
pub use self::headers::bearer;
pub use self::identify::{Authenticator, Identity, key_caller};
pub use self::key_sets::{KeySetError, KeySets};
pub use self::keys::KeyFilter;
pub use self::sign_in::{Services, SignIn};
