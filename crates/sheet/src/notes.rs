//! The notes that tell the user of values that are not imported exactly as the file has them.

use encoding_rs::UTF_8;
use postern_model::definition::FieldKind;

use super::Error;
use super::column::Column;
use super::encoding::Charset;
use super::evidence::Example;

/// Names a guessed encoding with an example, so that the user can spot a wrong guess. A guess of UTF-8
/// needs no note, as text in another encoding is hardly ever valid UTF-8.
pub(super) fn encoding(
    Charset { encoding, is_guessed }: Charset,
    columns: &[Column],
) -> Option<String> {
    if !is_guessed || encoding == UTF_8 {
        return None;
    }
    let shown = columns.iter().filter(|it| !matches!(it.field.kind, FieldKind::Password(_)));
    let example = shown.filter_map(|it| it.profile.non_ascii.as_ref()).min_by_key(|it| it.line);
    let example = example.map(|it| format!(", which gives {it}")).unwrap_or_default();
    let encoding = encoding.name().replace("windows", "Windows");
    Some(format!(
        "the file is not UTF-8, and was read as {encoding}{example}: if that is wrong, use --encoding"
    ))
}

/// Says that a number field loses the sign of its unit, or refuses values in different units.
pub(super) fn unit(column: &Column) -> Result<Option<String>, Error> {
    let Column { label, profile, field, is_forced, .. } = column;
    let (FieldKind::Number(_) | FieldKind::Decimal(_), Some((unit, first))) =
        (&field.kind, &profile.units.first)
    else {
        return Ok(None);
    };
    if let Some(Example { line, text }) = &profile.units.other {
        let problem = format!("{text} has another sign than {first}: use a text field");
        return Err(column.error(*line, problem));
    }
    if let Some(Example { line, text }) = profile.units.bare_ratio().filter(|_| !is_forced) {
        let problem = format!(
            "{text} lacks the sign of {first}: if it is in the same unit, use --type {label}=number"
        );
        return Err(column.error(*line, problem));
    }
    Ok(Some(format!("the numbers of {label} lost the sign {unit}, as in {first}")))
}

/// A note on anything that the user might not expect of a column's type.
pub(super) fn type_note(column: &Column, rows: u64, is_new: bool) -> Option<String> {
    let Column { label, profile, field, is_forced, .. } = column;
    let empty = rows - profile.filled;
    let unset =
        |zero| (empty > 0).then(|| format!("empty cells of {label} became {zero}: {empty}"));
    match &field.kind {
        _ if !field.autofill.on_create.is_empty() => unset("the value of setOnCreate"),
        _ if field.autofill.default.is_some() => unset("the default"),
        FieldKind::Number(_) | FieldKind::Decimal(_) => unset("0"),
        FieldKind::Bool => unset("false"),
        FieldKind::Text(_) if profile.begins_with_hash && !is_forced => Some(format!(
            "the hashes of {label} became readable text, with which nobody can sign in: for \
             accounts, import them into the password of an auth collection"
        )),
        FieldKind::Text(text) if is_new && !is_forced && !text.primary_key => {
            let cause = profile.outlier()?;
            let hint = |kind| format!(": for a {kind}, use --type {label}={kind}");
            let hint = profile.possible_type().map(hint).unwrap_or_default();
            Some(format!("{label} is text because of {cause}{hint}"))
        }
        _ => None,
    }
}
