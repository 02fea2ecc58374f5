//! When a delivery is tried again.

use std::time::Duration;

const FIRST_WAIT: Duration = Duration::from_secs(5);
const BACKOFF_FACTOR: u32 = 3;
const LONGEST_WAIT: Duration = Duration::from_hours(8);
const RETRY_FOR: Duration = Duration::from_hours(72);
/// Each wait varies by this fraction, so that deliveries which failed together spread out.
const JITTER: f64 = 0.1;

/// The wait after a failed attempt, or `None` if it was the last. `earlier` counts the attempts
/// before it, `age` is the time since the delivery was queued, and `asked` is the endpoint's own
/// `Retry-After`.
pub(super) fn wait(earlier: u32, age: Duration, asked: Option<Duration>) -> Option<Duration> {
    let left = RETRY_FOR.checked_sub(age)?;
    let backoff = FIRST_WAIT.saturating_mul(BACKOFF_FACTOR.saturating_pow(earlier));
    let backoff = backoff.min(LONGEST_WAIT).mul_f64(1.0 + rand::random_range(-JITTER..JITTER));
    Some(backoff.max(asked.unwrap_or_default().min(LONGEST_WAIT)).min(left))
}
