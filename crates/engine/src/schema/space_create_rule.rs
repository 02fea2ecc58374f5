//! Keeps a pooled project's `spaceCreateRule` in step with its collections.

use postern_compiler::plan;
use postern_control::tenant::{SpaceId, pool};
use postern_model::catalog::{Catalog, Rule};
use postern_pg::db::Connection;

use super::{Error, renames};

/// Gives the rule the new names, or refuses a change that would break it. A rule that did not fit
/// before is left as it is, since it may have been set ahead of the collections that it names.
pub(super) async fn follow(
    directory: &mut Connection,
    project: &SpaceId,
    before: &Catalog,
    after: &Catalog,
) -> Result<(), Error> {
    // Only a pooled project has accounts.
    let (Some(old), Some(new)) = (before.accounts(), after.accounts()) else { return Ok(()) };
    let rule = Rule::new(pool::space_create_rule(directory, project).await?.as_deref());
    if plan::check_rule(before, old, &rule).is_err() {
        return Ok(());
    }
    let broken = |reason| Error::Refused(format!("the spaceCreateRule would break: {reason}"));
    let rewritten = renames::rewrite_filter(before, after, old, &rule).map_err(broken)?;
    plan::check_rule(after, new, rewritten.as_ref().unwrap_or(&rule))
        .map_err(|error| broken(error.to_string()))?;
    if let Some(rule) = rewritten {
        pool::set_space_create_rule(directory, project, rule.source()).await?;
    }
    Ok(())
}
