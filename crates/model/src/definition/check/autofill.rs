//! Checks which fields may have a `default`, a `setOnCreate` or a `setOnUpdate`.

use crate::definition::{Fault, Faults, Field, FieldKind, SetOn, system};

const MAX_DEFAULT_BYTES: usize = 16 << 10;

pub(super) fn faults(field: &Field, is_auth: bool) -> Faults {
    let mut faults = Faults::new();
    if field.autofill.default.is_some() {
        faults.check("default", check_field(field, is_auth, None).and_then(|()| default(field)));
    }
    for when in SetOn::BOTH.into_iter().filter(|when| !field.autofill.formula(*when).is_empty()) {
        faults.check(when.key(), check_field(field, is_auth, Some(when)));
    }
    faults
}

/// `when` is `None` for the default.
fn check_field(field: &Field, is_auth: bool, when: Option<SetOn>) -> Result<(), Fault> {
    let name = field.name.as_str();
    let message = match field.kind {
        FieldKind::Autodate(_)
        | FieldKind::File(_)
        | FieldKind::Password(_)
        | FieldKind::Vector(_) => {
            format!("A field of the type {} does not take this option.", field.kind.name())
        }
        _ if is_auth && [system::TOKEN_KEY, system::EMAIL, system::VERIFIED].contains(&name) => {
            format!("Signing in depends on {name}, so it does not take this option.")
        }
        _ if name == system::ID && when != Some(SetOn::Create) => {
            "An id takes only setOnCreate.".to_owned()
        }
        _ => return Ok(()),
    };
    Err(Fault::new("validation_empty", message))
}

fn default(field: &Field) -> Result<(), Fault> {
    if matches!(&field.kind, FieldKind::Text(text) if !text.autogenerate_pattern.is_empty()) {
        return Err(Fault::new(
            "validation_empty",
            "Use default or autogeneratePattern, not both.",
        ));
    }
    if field.autofill.default_bytes() > MAX_DEFAULT_BYTES {
        let message = format!("Use at most {MAX_DEFAULT_BYTES} bytes.");
        return Err(
            Fault::new("validation_length_too_long", message).with("max", MAX_DEFAULT_BYTES)
        );
    }
    Ok(())
}
