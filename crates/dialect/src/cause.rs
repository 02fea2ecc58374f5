//! Why a request failed, for the space's log.

use postern_model::definition::Faults;

/// An extension of every dialect's error response. It holds the message that the client was given,
/// unless there is more to say than the client may know.
#[derive(Debug, Clone)]
pub struct Cause(pub String);

/// The message with the field and the code of each fault. A fault's own message is left out, as it may
/// quote a value.
pub(crate) fn of_faults(message: &str, faults: &Faults) -> Box<str> {
    let leaves = faults.leaves().into_iter();
    let named: Vec<_> = leaves.map(|(field, fault)| format!("{field}: {}", fault.code)).collect();
    format!("{message} ({})", named.join(", ")).into()
}
