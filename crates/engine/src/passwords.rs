//! Password hashing with Argon2id, run so that a flood of sign-ins neither stalls other requests
//! nor exhausts memory, and delays only the space that it is aimed at.
//!
//! Hashes can also be imported. So bcrypt hashes are verified too, and every stored hash's cost is
//! checked before it is used.

use std::num::NonZeroUsize;
use std::ops::RangeInclusive;
use std::time::Duration;

use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use argon2::{Algorithm, Argon2, Params};
use postern_pg::db::Share;
use postern_resources::fair::{FairQueue, Limits};

const MAX_PASSWORD_BYTES: usize = 1024;
/// Each worker holds 19 MiB while it runs.
const MAX_WORKERS: usize = 8;
const QUEUE_PER_WORKER: usize = 128;
/// A space with more hashes waiting than this is too busy for the reserved worker.
const QUIET_BACKLOG: usize = 4;
const MAX_WAIT: Duration = Duration::from_secs(15);
/// A stored argon2 hash may use at most this multiple of the default memory and passes.
const MAX_ARGON2_FACTOR: u32 = 4;
/// From the least that bcrypt allows to about a second of work. PocketBase's default is 10.
const BCRYPT_COSTS: RangeInclusive<u32> = 4..=14;
/// The version of an Argon2 hash that names none.
const FIRST_ARGON2_VERSION: u32 = 0x10;
/// bcrypt ignores any bytes beyond these.
const MAX_BCRYPT_BYTES: usize = 72;

/// Why a password could not be hashed or verified.
#[derive(Debug, thiserror::Error)]
pub enum PasswordError {
    #[error("too many passwords are being checked; try again shortly")]
    Busy,
    #[error("a password may have at most {MAX_PASSWORD_BYTES} bytes")]
    TooLong,
    #[error("the password could not be hashed")]
    Failed,
}

/// Hashes and verifies passwords on a few blocking threads, behind a fair queue. The work counts
/// against the tenant in whose [`Share::scope`] the caller runs.
#[derive(Clone)]
pub struct Passwords {
    workers: FairQueue,
}

impl Default for Passwords {
    /// Lets busy spaces use at most half of the cores.
    fn default() -> Self {
        let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        let workers = (cores / 2).clamp(1, MAX_WORKERS);
        Self::new(workers, workers * QUEUE_PER_WORKER)
    }
}

impl Passwords {
    /// Beside `workers`, one more is reserved, so that a quiet space need not wait for the end of a
    /// busy one's hash, which can take seconds.
    pub fn new(workers: usize, queue: usize) -> Self {
        let reserved = workers.min(1);
        let slots = workers + reserved;
        let limits = Limits { slots, reserved, waiters: queue, reserved_backlog: QUIET_BACKLOG };
        Self { workers: FairQueue::new(limits) }
    }

    /// The salted hash of `password`, as a PHC string.
    pub async fn hash(&self, password: &str) -> Result<String, PasswordError> {
        if password.len() > MAX_PASSWORD_BYTES {
            return Err(PasswordError::TooLong);
        }
        let password = password.to_owned();
        self.run(move || hash(&password)).await?.ok_or(PasswordError::Failed)
    }

    /// Whether `password` matches the hash `stored`. Without a usable hash, as for an unknown
    /// account, the answer is `false` and takes as long as a real check.
    pub async fn verify(
        &self,
        password: &str,
        stored: Option<&str>,
    ) -> Result<bool, PasswordError> {
        // An overlong password still costs a full check. Otherwise the time that `pad` adds would
        // reveal which kind of hash is stored.
        let is_short = password.len() <= MAX_PASSWORD_BYTES;
        let password = if is_short { password.to_owned() } else { String::new() };
        let stored = stored.and_then(Hash::parse);
        self.run(move || {
            let Some(stored) = stored else {
                std::hint::black_box(hash(&password));
                return false;
            };
            stored.matches(&password) && is_short
        })
        .await
    }

    /// Does extra work after a failed check against `stored`, so that all failures take the same
    /// time in a collection that has bcrypt hashes with a cost of up to `highest`.
    pub(crate) async fn pad(
        &self,
        stored: Option<&str>,
        highest: u32,
    ) -> Result<(), PasswordError> {
        let Padding { argon2, bcrypt } = Padding::after(stored, highest);
        self.run(move || {
            std::hint::black_box(argon2.then(|| hash("")));
            for cost in bcrypt {
                std::hint::black_box(bcrypt::hash_with_salt("", cost, [0; 16]).is_ok());
            }
        })
        .await
    }

    /// The cost of `stored`, or `None` unless it is a usable bcrypt hash.
    pub(crate) fn bcrypt_cost(stored: &str) -> Option<u32> {
        let cost = stored.parse::<bcrypt::HashParts>().ok()?.get_cost();
        BCRYPT_COSTS.contains(&cost).then_some(cost)
    }

    /// Whether any password can be checked against `stored`.
    pub fn is_usable(stored: &str) -> bool {
        Hash::parse(stored).is_some()
    }

    /// Whether `text` is a whole hash in the form of bcrypt or Argon2, whatever its cost.
    pub(crate) fn is_well_formed(text: &str) -> bool {
        text.parse::<bcrypt::HashParts>().is_ok()
            || PasswordHash::new(text).is_ok_and(|it| it.hash.is_some())
    }

    /// Whether `stored` should be replaced by a hash of `password`, which matches it. It should not if
    /// bcrypt may have ignored the password's end, since a typing mistake there would then be kept.
    pub fn is_outdated(stored: &str, password: &str) -> bool {
        password.len() < MAX_BCRYPT_BYTES && matches!(Hash::parse(stored), Some(Hash::Bcrypt(_)))
    }

    async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, PasswordError> {
        let worker = self.workers.acquire(Share::current_tenant().into(), MAX_WAIT).await;
        let worker = worker.map_err(|_| PasswordError::Busy)?;
        // The thread holds the slot, because it keeps running after a client hangs up.
        let job = tokio::task::spawn_blocking(move || {
            let _worker = worker;
            work()
        });
        job.await.map_err(|_| PasswordError::Failed)
    }
}

/// The extra hashes that bring a check up to the work of one argon2 hash plus the costliest bcrypt
/// hash.
#[derive(Debug, PartialEq, Eq)]
pub struct Padding {
    pub argon2: bool,
    /// The cost of each bcrypt hash to compute.
    pub bcrypt: Vec<u32>,
}

impl Padding {
    pub fn after(stored: Option<&str>, highest: u32) -> Self {
        match stored.and_then(Passwords::bcrypt_cost) {
            // Each step of the cost doubles the work, so these add up to what is missing.
            Some(cost) => Self { argon2: true, bcrypt: (cost..highest).collect() },
            None => Self { argon2: false, bcrypt: vec![highest] },
        }
    }
}

/// A stored hash whose check takes bounded time and memory.
enum Hash {
    Argon2(Box<PasswordHash>),
    Bcrypt(String),
}

impl Hash {
    fn parse(text: &str) -> Option<Self> {
        if Passwords::bcrypt_cost(text).is_some() {
            return Some(Self::Bcrypt(text.to_owned()));
        }
        let mut hash = PasswordHash::new(text).ok()?;
        hash.version.get_or_insert(FIRST_ARGON2_VERSION);
        let params = Params::try_from(&hash).ok()?;
        let is_bounded = params.m_cost() <= MAX_ARGON2_FACTOR * Params::DEFAULT_M_COST
            && params.t_cost() <= MAX_ARGON2_FACTOR * Params::DEFAULT_T_COST;
        let is_whole = Algorithm::try_from(hash.algorithm.as_str()).is_ok() && hash.hash.is_some();
        (is_bounded && is_whole).then(|| Self::Argon2(Box::new(hash)))
    }

    fn matches(&self, password: &str) -> bool {
        match self {
            Self::Argon2(hash) => {
                Argon2::default().verify_password(password.as_bytes(), &**hash).is_ok()
            }
            Self::Bcrypt(hash) => bcrypt::verify(password, hash).unwrap_or(false),
        }
    }
}

fn hash(password: &str) -> Option<String> {
    let hash: PasswordHash = Argon2::default().hash_password(password.as_bytes()).ok()?;
    Some(hash.to_string())
}
