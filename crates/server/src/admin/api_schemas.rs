//! The OpenAPI schemas of what the admin API reads or writes with types of `postern-engine` and
//! `postern-text`, which do not depend on utoipa.
//!
//! The doc comments here are the descriptions in the document. A test with schemathesis fails if a
//! reply departs from its schema.

#![expect(dead_code, reason = "these types exist only for their schemas")]

use std::collections::BTreeMap;

use postern_control::tenant::CompatSchema;
use serde_json::Value;
use utoipa::openapi::schema::{ArrayBuilder, ObjectBuilder, OneOfBuilder, Schema, Type};
use utoipa::{IntoParams, ToSchema};

use super::saved::SavedSpace;

#[derive(IntoParams)]
#[into_params(parameter_in = Header)]
pub(super) struct Preconditions {
    /// The request is 412 unless the space exists and has one of these `ETag`s. `*` matches any.
    #[param(rename = "If-Match", nullable = false)]
    if_match: Option<String>,
    /// The request is 412 if the space exists and has one of these `ETag`s. `*` matches any.
    #[param(rename = "If-None-Match", nullable = false)]
    if_none_match: Option<String>,
}

/// A new space, with the secrets that were generated for it.
#[derive(ToSchema)]
pub(super) struct CreatedSpace {
    #[serde(flatten)]
    #[schema(inline)]
    space: SavedSpace,
    /// Only in the reply to an import or a clone.
    #[schema(required = false)]
    imported: ImportReport,
}

/// How much an import or a clone has copied.
#[derive(ToSchema)]
struct ImportReport {
    records: u64,
    history: u64,
    files: u64,
    /// What was left out, or needs attention.
    notes: Vec<String>,
}

#[derive(IntoParams)]
#[into_params(parameter_in = Query, rename_all = "camelCase")]
pub(super) struct ApplyParams {
    /// Without it, a plan that drops data is 409.
    allow_drop: Option<bool>,
    /// The plan that was reviewed. Any other is 409.
    plan: Option<String>,
}

/// A section that is left out is left as it is.
#[derive(ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct SchemaDocument {
    #[schema(minimum = 1, maximum = 2)]
    version: u8,
    #[schema(required = false)]
    compat: CompatSchema,
    #[schema(required = false, value_type = Object)]
    settings: Value,
    #[schema(required = false, value_type = Vec<Object>, max_items = 500)]
    collections: Vec<Value>,
    #[schema(required = false, schema_with = attached_tables)]
    attached: Vec<Value>,
    #[schema(required = false, schema_with = functions)]
    functions: Vec<Value>,
    #[schema(required = false, inline)]
    hooks: HookFiles,
}

#[derive(ToSchema)]
#[serde(deny_unknown_fields)]
struct HookFiles {
    files: BTreeMap<String, String>,
}

/// A part that is given replaces the stored one, and a part that is left out stays.
#[derive(ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct HooksChange {
    /// The text of each file, by its path. The files `*.pb.js` are run, and may require the others.
    files: Option<BTreeMap<String, String>>,
    #[schema(required = false, schema_with = variables)]
    env: Value,
}

fn variables() -> ObjectBuilder {
    let value = ObjectBuilder::new().schema_type(Type::String);
    let kept = ObjectBuilder::new().schema_type(Type::Boolean).enum_values(Some([true]));
    let either = Schema::OneOf(OneOfBuilder::new().item(value).item(kept).build());
    let description = "The value of each variable, or `true` to keep the stored one.";
    ObjectBuilder::new().additional_properties(Some(either)).description(Some(description))
}

fn attached_tables() -> ArrayBuilder {
    ArrayBuilder::new().items(ObjectBuilder::new().required("db").required("table"))
}

fn functions() -> ArrayBuilder {
    ArrayBuilder::new().items(ObjectBuilder::new().required("db").required("name"))
}

#[derive(ToSchema)]
pub(super) struct SchemaPlan {
    /// A digest of the steps.
    plan: String,
    steps: Vec<SchemaStep>,
    applied: bool,
}

#[derive(ToSchema)]
#[schema(rename_all = "camelCase")]
struct SchemaStep {
    #[schema(inline)]
    action: StepAction,
    #[schema(inline)]
    subject: StepSubject,
    name: String,
    #[schema(inline)]
    changes: Vec<StepChange>,
    drops_data: bool,
}

#[derive(ToSchema)]
#[schema(rename_all = "lowercase")]
enum StepAction {
    Create,
    Update,
    Delete,
}

#[derive(ToSchema)]
#[schema(rename_all = "lowercase")]
enum StepSubject {
    Collection,
    Field,
    Table,
    Function,
    Hook,
    Settings,
    Secret,
}

#[derive(ToSchema)]
struct StepChange {
    key: String,
    from: Value,
    to: Value,
}
