//! `Accept: application/vnd.pgrst.plan`: PostgreSQL's plan for a request, in place of its reply.

use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use postern_engine::store::{DryRun, ExplainOptions};

use super::accept::{Accept, MediaRange};
use crate::Call;

/// A superuser's request for a plan.
pub(super) struct PlanRequest {
    /// The media type of the reply that is planned.
    pub media_type: String,
    options: ExplainOptions,
    dry_run: DryRun,
}

impl PlanRequest {
    /// If `call` asks for a plan, makes it a dry run. To anyone but a superuser, a plan is a media
    /// type that is not available.
    pub(super) fn begin(call: &mut Call) -> Option<Box<Self>> {
        if !call.request.caller.is_superuser() || call.space.dry_run.is_some() {
            return None;
        }
        let best = Accept::Header(call.headers()).choose(|range| Some(Self::parse(range)));
        let request = best.ok().flatten()?;
        call.space.dry_run = Some(request.dry_run.clone());
        Some(request.into())
    }

    fn parse(range: MediaRange<'_>) -> Option<Self> {
        let is_json = match range.essence.strip_prefix("application/vnd.pgrst.plan")? {
            "" | "+text" => false,
            "+json" => true,
            _ => return None,
        };
        let flags: Vec<_> = range.parameter("options").unwrap_or_default().split('|').collect();
        let options = ExplainOptions::new(is_json, &flags);
        let media_type =
            range.parameter("for").unwrap_or("application/json").replace(['"', '\\'], "");
        Some(Self { media_type, dry_run: DryRun::for_plan(options.clone()), options })
    }

    /// The reply, if the request got as far as its statement.
    pub(super) fn reply(&self) -> Option<Response> {
        let plan = self.dry_run.take().plan?;
        let format = if self.options.is_json() { "json" } else { "text" };
        let flags = match self.options.flags() {
            [] => String::new(),
            flags => format!(" options={};", flags.join("|")),
        };
        let content_type = format!(
            "application/vnd.pgrst.plan+{format}; for=\"{}\";{flags} charset=utf-8",
            self.media_type
        );
        Some(([(CONTENT_TYPE, content_type)], plan).into_response())
    }
}
