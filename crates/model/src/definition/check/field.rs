//! Checks the fields of a definition.

use super::autofill;
use super::common::{MAX_NAME_LENGTH, check_count, check_identifier, check_word};
use crate::definition::{
    Definition, Fault, Faults, Field, FieldKind, Fixed, OnDelete, Thumb, date,
    options::{Date, Decimal, Domains, File, Number, Password, Relation, Select, Text},
    system,
};

/// The largest integer that a JavaScript client holds exactly.
const MAX_LIMIT: u64 = (1 << 53) - 1;
const MAX_PASSWORD_LENGTH: u64 = 255;
const MAX_HELP_LENGTH: usize = 300;
const MAX_LIST_ITEMS: usize = 1000;
const MAX_DIMENSIONS: u32 = 16_000;

const KEYWORDS: [&str; 4] = ["null", "true", "false", "_rowid_"];
const REPLY_KEYS: [&str; 4] = ["expand", "collectionId", "collectionName", "_score"];
const AUTH_BODY_KEYS: [&str; 2] = ["passwordConfirm", "oldPassword"];
const OWN_COLUMNS: [&str; 3] = [system::SEQ, system::CREATED, system::UPDATED];
const POSTGRES_COLUMNS: [&str; 6] = ["ctid", "xmin", "xmax", "cmin", "cmax", "tableoid"];

/// The faults of each field, by its position.
pub(super) fn faults(new: &Definition, old: Option<&Definition>, others: &[&Definition]) -> Faults {
    let mut faults = Faults::new();
    let standard = Definition::scaffold(new.kind.clone());
    for (position, field) in new.fields.iter().enumerate() {
        let before = old.and_then(|old| old.field_by_id(&field.id));
        let mut fixed = before.into_iter().chain(standard.field(&field.name));
        if let Some(fixed) = fixed.find(|fixed| fixed.kind.name() != field.kind.name()) {
            let message = format!("The type of {} must stay {}.", field.name, fixed.kind.name());
            faults.add(position, Fault::new("validation_field_type_change", message));
        }
        let takes_any_text = new.is_members() && field.name == system::ROLES;
        let mut own = match &field.kind {
            FieldKind::Select(it) if takes_any_text && it.values.is_empty() => Faults::new(),
            _ => option_faults(field),
        };
        own.check("id", check_id(field, &new.fields[..position]));
        own.check("name", check_name(field, &new.fields[..position], new.auth().is_some()));
        own.merge(autofill::faults(field, new.auth().is_some()));
        own.check("help", Fault::unless_length(&field.help, 0, MAX_HELP_LENGTH));
        if let Some(relation) = field.relation() {
            let before = before.and_then(Field::relation);
            own.check("collectionId", check_target(relation, before, new, others));
        }
        faults.nest(position, own);
    }
    faults
}

fn check_id(field: &Field, earlier: &[Field]) -> Result<(), Fault> {
    check_word(&field.id, MAX_NAME_LENGTH)?;
    if earlier.iter().any(|other| other.id == field.id) {
        return Err(Fault::new("validation_duplicated_field_id", "Another field has this id."));
    }
    Ok(())
}

pub(super) fn check_name(field: &Field, earlier: &[Field], is_auth: bool) -> Result<(), Fault> {
    let name = field.name.as_str();
    check_identifier(name)?;
    if earlier.iter().any(|other| other.name.eq_ignore_ascii_case(name)) {
        let message = format!("Another field is named {name}, in some letter case.");
        return Err(Fault::new("validation_duplicated_field_name", message).with("fieldName", name));
    }
    let reason = if KEYWORDS.contains(&name) {
        "is a word of the rule language"
    } else if REPLY_KEYS.contains(&name) || (is_auth && AUTH_BODY_KEYS.contains(&name)) {
        "has a meaning of its own in requests and replies"
    } else if OWN_COLUMNS.contains(&name) || POSTGRES_COLUMNS.contains(&name) {
        "is a system column of every table"
    } else {
        return Ok(());
    };
    Err(Fault::new("validation_not_in_invalid", format!("{name} {reason}: choose another name.")))
}

fn check_target(
    relation: &Relation,
    before: Option<&Relation>,
    owner: &Definition,
    others: &[&Definition],
) -> Result<(), Fault> {
    let id = &relation.collection_id;
    if id.is_empty() {
        return Err(Fault::required());
    }
    if before.is_some_and(|before| before.collection_id != *id) {
        let message = "A relation cannot be pointed at another collection: add a new field.";
        return Err(Fault::new("validation_field_relation_change", message));
    }
    match others.iter().chain([&owner]).find(|target| target.id == *id) {
        None => Err(Fault::new(
            "validation_field_relation_missing_collection",
            "No managed collection has this id.",
        )),
        Some(target) if owner.scope.is_project() && !target.scope.is_project() => Err(Fault::new(
            "validation_field_relation_scope",
            "A collection of project scope can relate only to another of that scope.",
        )),
        Some(target) if target.is_view() => Err(Fault::new(
            "validation_relation_field_non_view_base_collection",
            "Only a view can have a relation to a view.",
        )),
        Some(_) => Ok(()),
    }
}

fn option_faults(field: &Field) -> Faults {
    let mut faults = Faults::new();
    match &field.kind {
        FieldKind::Bool | FieldKind::GeoPoint => {}
        FieldKind::Text(options) => text(options, &field.name, &mut faults),
        FieldKind::Number(options) => number(options, &mut faults),
        FieldKind::Decimal(options) => decimal(options, &mut faults),
        FieldKind::Email(options) | FieldKind::Url(options) => domains(options, &mut faults),
        FieldKind::Date(options) => dates(options, &mut faults),
        FieldKind::Select(options) => select(options, &mut faults),
        FieldKind::Relation(options) => relation(options, field.required, &mut faults),
        FieldKind::File(options) => file(options, &mut faults),
        FieldKind::Password(options) => password(options, &mut faults),
        FieldKind::Editor(options) => limit("maxSize", options.max_size, &mut faults),
        FieldKind::Json(options) => limit("maxSize", options.max_size, &mut faults),
        FieldKind::Vector(options) => {
            faults.check("dimensions", Fault::unless_within(options.dimensions, 1, MAX_DIMENSIONS));
        }
        FieldKind::Autodate(options) => {
            if !options.on_create && !options.on_update {
                let fault = Fault::new("validation_required", "Set onCreate, onUpdate or both.");
                faults.add("onCreate", fault.clone());
                faults.add("onUpdate", fault);
            }
        }
    }
    faults
}

fn limit(key: &str, value: u64, faults: &mut Faults) {
    faults.check(key, Fault::unless_within(value, 0, MAX_LIMIT));
}

fn text(options: &Text, name: &str, faults: &mut Faults) {
    limit("min", options.min, faults);
    faults.check("max", Fault::unless_within(options.max_length(), options.min, MAX_LIMIT));
    faults.check("pattern", options.pattern.check());
    faults.check("autogeneratePattern", check_generator(options));
    if options.primary_key && name != system::ID {
        let message = "Only the field id can be the primary key.";
        faults.add("primaryKey", Fault::new("validation_unsupported_composite_pk", message));
    }
}

/// Checks that generated values satisfy the field's own limits. Generation is random, so several
/// values are tried.
fn check_generator(options: &Text) -> Result<(), Fault> {
    if options.autogenerate_pattern.is_empty() {
        return Ok(());
    }
    options.autogenerate_pattern.check()?;
    let fits = |value: String| {
        let length = value.chars().count() as u64;
        (options.min..=options.max_length()).contains(&length) && options.pattern.is_match(&value)
    };
    if (0..10).all(|_| options.autogenerate_pattern.generate().is_some_and(fits)) {
        return Ok(());
    }
    let message = "This makes values that the field's min, max or pattern would refuse.";
    Err(Fault::new("validation_invalid_autogenerate_pattern_value", message))
}

fn number(options: &Number, faults: &mut Faults) {
    for (key, bound) in [("min", options.min), ("max", options.max)] {
        if bound.is_some_and(f64::is_infinite) {
            faults.add(key, Fault::new("validation_invalid_format", "This number is too large."));
        }
        if options.only_int && bound.is_some_and(|bound| bound.fract() != 0.0) {
            faults.add(key, Fault::new("validation_only_int_constraint", "Use a whole number."));
        }
    }
    if let (Some(min), Some(max)) = (options.min, options.max)
        && max < min
    {
        let fault = Fault::new("validation_min_number_constraint", format!("Use at least {min}."));
        faults.add("max", fault.with("min", min));
    }
}

fn decimal(options: &Decimal, faults: &mut Faults) {
    faults.check("scale", Fault::unless_within(options.scale, 0, Fixed::MAX_SCALE));
    let min = faults.check("min", options.min()).flatten();
    let max = faults.check("max", options.max()).flatten();
    if let (Some(min), Some(max)) = (min, max)
        && max < min
    {
        let fault = Fault::new("validation_min_number_constraint", format!("Use at least {min}."));
        faults.add("max", fault.with("min", min));
    }
}

fn domains(options: &Domains, faults: &mut Faults) {
    let Domains { only_domains, except_domains } = options;
    for (key, list) in [("onlyDomains", only_domains), ("exceptDomains", except_domains)] {
        if !only_domains.is_empty() && !except_domains.is_empty() {
            let message = "Use onlyDomains or exceptDomains, not both.";
            faults.add(key, Fault::new("validation_empty", message));
        }
        each(key, list, faults, |domain| match url::Host::parse(domain) {
            Ok(_) => Ok(()),
            Err(_) => Err(Fault::new("validation_is_domain", "Use a domain, such as example.com.")),
        });
    }
}

fn dates(options: &Date, faults: &mut Faults) {
    if let (Some(min), Some(max)) = (options.min, options.max)
        && max < min
    {
        faults.add("max", Fault::too_small(date::format(min)));
    }
}

fn select(options: &Select, faults: &mut Faults) {
    if options.values.is_empty() {
        faults.add("values", Fault::required());
    }
    each("values", &options.values, faults, |it| Fault::unless_length(it, 1, Select::MAX_LENGTH));
    let most = options.values.len().max(1) as u64;
    faults.check("maxSelect", Fault::unless_within(options.max_select, 0, most));
}

fn relation(options: &Relation, required: bool, faults: &mut Faults) {
    let most = options.max_select.max(1);
    faults.check("maxSelect", Fault::unless_within(most, options.min_select, MAX_LIMIT));
    if required && most == 1 && options.on_delete == Some(OnDelete::SetNull) {
        let message = "A required relation cannot be unset: use restrict or cascade.";
        faults.add("onDelete", Fault::new("validation_in_invalid", message));
    }
}

fn file(options: &File, faults: &mut Faults) {
    limit("maxSelect", options.max_select, faults);
    limit("maxSize", options.max_size, faults);
    each("mimeTypes", &options.mime_types, faults, |name| Fault::unless_length(name, 1, 255));
    each("thumbs", &options.thumbs, faults, |size| size.parse::<Thumb>().map(drop));
}

fn password(options: &Password, faults: &mut Faults) {
    let longest = options.max_length();
    faults.check("min", Fault::unless_within(options.min, 0, MAX_PASSWORD_LENGTH));
    faults.check("max", Fault::unless_within(longest, options.min, MAX_PASSWORD_LENGTH));
    faults.check("pattern", options.pattern.check());
}

/// Checks the length of a list, and then its items by their position.
fn each(key: &str, list: &[String], faults: &mut Faults, check: fn(&str) -> Result<(), Fault>) {
    if faults.check(key, check_count(list.len(), MAX_LIST_ITEMS)).is_none() {
        return;
    }
    for (position, item) in list.iter().enumerate() {
        if let Err(fault) = check(item) {
            faults.nest(key, Faults::one(position, fault));
        }
    }
}
