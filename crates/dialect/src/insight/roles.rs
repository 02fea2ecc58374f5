//! What explain says and allows where an attachment has roles.

use postern_engine::api::plan::Caller;
use postern_engine::store::Session;
use postern_model::catalog::{Action, Collection};
use serde_json::{Value, json};

use crate::Call;
use crate::pocketbase::ApiError;

/// Refuses to explain a request under a role that the superuser could not otherwise get. The reply
/// has the request's rows, and a superuser's account, unlike a key, cannot mint a token.
pub(super) fn check_impersonation(superuser: &Call, caller: &Caller) -> Result<(), ApiError> {
    if superuser.request.caller.collection.is_none() {
        return Ok(());
    }
    for roles in superuser.space.attachments().iter().filter_map(|it| it.roles.as_deref()) {
        let usual = [roles.guest.as_ref(), roles.of_user(), roles.of_admin()];
        if caller.role(roles).is_ok_and(|role| !usual.contains(&role)) {
            return Err(ApiError::forbidden(
                "Only a key can explain a request under a role that only a token can name.",
            ));
        }
    }
    Ok(())
}

/// The reply's `role` and `policies` entries, if the caller has a role for the collection.
pub(super) async fn describe(
    session: &mut Session,
    caller: &Caller,
    collection: &Collection,
    action: Action,
) -> Result<Vec<(String, Value)>, ApiError> {
    let role = collection.grants.as_ref().and_then(|it| caller.role(&it.roles).ok()?);
    let Some(role) = role else { return Ok(Vec::new()) };
    let policies = session.policies(collection, role, action).await?;
    Ok(vec![("role".to_owned(), json!(role)), ("policies".to_owned(), policies)])
}
