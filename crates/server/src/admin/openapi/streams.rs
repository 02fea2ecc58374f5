//! The operations of `transfer` and `rows`, whose bodies are streams with no type to derive from.

#![expect(dead_code, reason = "these items exist only for their descriptions")]

use postern_control::tenant::SourceName;
use utoipa::{IntoParams, ToSchema};

use crate::admin::api_schemas::CreatedSpace;

#[derive(ToSchema)]
#[schema(value_type = String, format = Binary)]
struct Bytes(Vec<u8>);

#[derive(IntoParams)]
#[into_params(parameter_in = Query, rename_all = "camelCase")]
struct ImportParams {
    /// The source that the new space is to live in.
    source: Option<SourceName>,
    /// What becomes of the options that only the operator sets, if the archive has any.
    #[param(inline)]
    operator_options: Option<OperatorOptions>,
}

#[derive(ToSchema)]
#[schema(rename_all = "lowercase")]
enum OperatorOptions {
    Keep,
    Drop,
}

#[derive(ToSchema)]
struct RowCount {
    rows: u64,
}

/// Stream the space at one moment, with its users, history and files
#[utoipa::path(
    get,
    path = "/admin/v1/spaces/{org}/{project}/{space}/export",
    operation_id = "exportSpace",
    responses(
        (
            status = 200,
            description = "The archive.",
            body = inline(Bytes),
            content_type = "application/x-tar",
        ),
    ),
)]
fn export_space() {}

/// Create a space from an archive, all at once or not at all
#[utoipa::path(
    post,
    path = "/admin/v1/spaces/{org}/{project}/{space}/import",
    operation_id = "importSpace",
    params(ImportParams),
    request_body(content = inline(Bytes), content_type = "application/x-tar"),
    responses((status = 201, description = "Created.", body = CreatedSpace)),
)]
fn import_space() {}

/// Add records to a managed collection: all of them, or none
///
/// The body is JSON on lines. The first is `{fields, create}`: the names of fields, and optionally
/// a definition from which the collection is made. Each record is an array of values for those
/// fields. The last line is `{rows}`, their count. The refusal of a record has `details`:
/// `{row, field, reason}`.
#[utoipa::path(
    post,
    path = "/admin/v1/spaces/{org}/{project}/{space}/collections/{collection}/import",
    operation_id = "importRecords",
    params(
        (
            "format" = Option<String>,
            Query,
            description = "`csv` or `json`, if the body is such a file. The flags of `postern import` \
                           that say how to read a file are then parameters too.",
        ),
        ("preview" = Option<bool>, Query, description = "Read the file, and store nothing."),
    ),
    request_body(content = inline(Bytes), content_type = "application/octet-stream"),
    responses(
        (status = 200, description = "How many records were added.", body = inline(RowCount)),
    ),
)]
fn import_records() {}

/// Read every record of a collection, as of one moment
#[utoipa::path(
    get,
    path = "/admin/v1/spaces/{org}/{project}/{space}/collections/{collection}/export",
    operation_id = "exportRecords",
    responses(
        (
            status = 200,
            description = "CSV with a header. A failure breaks the connection.",
            content_type = "text/csv",
        ),
    ),
)]
fn export_records() {}
