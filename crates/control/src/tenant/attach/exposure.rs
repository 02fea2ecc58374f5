//! Lists what guests can reach under an attachment's roles, with no policy to limit them.

use postern_model::catalog::Attachment;
use postern_pg::db::{self, Connection};
use serde::Serialize;
use utoipa::ToSchema;

/// A table, view or function that guests can use, and to which their policies do not apply.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct Exposure {
    /// The name that its schema is attached as.
    pub db: String,
    pub name: String,
    /// `no_row_security`, `owner_view` or `definer_function`.
    #[schema(value_type = String)]
    pub code: &'static str,
    pub message: String,
}

impl Exposure {
    const FUNCTION: &str = "definer_function";

    pub fn is_function(&self) -> bool {
        self.code == Self::FUNCTION
    }
}

/// What is exposed in each of the attachments that have a role for guests.
pub async fn exposures(
    connection: &mut Connection,
    attachments: &[Attachment],
) -> Result<Vec<Exposure>, db::Error> {
    let mut found = Vec::new();
    for Attachment { schema, db, roles, .. } in attachments {
        let Some(guest) = roles.as_ref().and_then(|it| it.guest.as_ref()) else { continue };
        let (schema, guest) = (schema.as_str(), guest.as_str());
        for row in connection.query(include_str!("exposure.sql"), &[&schema, &guest]).await? {
            let (name, kind): (String, &str) = (row.try_get("name")?, row.try_get("kind")?);
            let (code, why) = match kind {
                "table" => ("no_row_security", "to which no row-level security applies"),
                "view" => ("owner_view", "which reads as its owner and not under their policies"),
                _ => (Exposure::FUNCTION, "which is SECURITY DEFINER and so runs as its owner"),
            };
            let message = format!("guests, as {guest:?}, are granted the {kind} {name:?}, {why}");
            found.push(Exposure { db: db.clone(), name, code, message });
        }
    }
    Ok(found)
}
