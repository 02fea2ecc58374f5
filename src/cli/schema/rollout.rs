//! Plans and applies a document over many spaces.
//!
//! Progress is not recorded anywhere. A finished space has an empty plan, so running the rollout
//! again, from any machine, continues with the remaining spaces.

use std::collections::BTreeSet;
use std::future::ready;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use futures_util::{StreamExt, stream};
use indicatif::{ProgressBar, ProgressStyle};
use postern_control::tenant::SpacePath;
use postern_engine::schema::document::ApplyReport;
use reqwest::{Method, StatusCode};
use serde_json::Value;

use crate::cli::admin::{Admin, Refused};

/// How often a space is tried while the gateway says that it is too busy, and the pause between.
const ATTEMPTS: u32 = 3;
const PAUSE: Duration = Duration::from_secs(1);
const BUSY: [StatusCode; 2] = [StatusCode::TOO_MANY_REQUESTS, StatusCode::SERVICE_UNAVAILABLE];

pub(super) struct Rollout<'a> {
    pub admin: &'a Admin,
    pub document: Value,
    pub jobs: usize,
}

#[derive(Default)]
pub(super) struct Plans {
    /// The spaces that differ from the document, each with its plan.
    pub pending: Vec<(SpacePath, ApplyReport)>,
    pub failed: usize,
    /// The parts of the document that are skipped in any space.
    pub notes: BTreeSet<String>,
}

impl Rollout<'_> {
    pub(super) async fn survey(&self, spaces: &[SpacePath]) -> Plans {
        let (bar, mut survey) = (progress("Planning", spaces.len()), Plans::default());
        let plan = async |space| (space, report(&bar, space, self.plan(space).await));
        let mut plans = stream::iter(spaces).map(plan).buffered(self.jobs);
        while let Some((space, outcome)) = plans.next().await {
            survey.notes.extend(outcome.iter().flat_map(|it| it.notes.clone()));
            match outcome {
                Some(outcome) if outcome.steps.is_empty() => {}
                Some(outcome) => survey.pending.push((space.clone(), outcome)),
                None => survey.failed += 1,
            }
        }
        bar.finish_and_clear();
        survey
    }

    /// Returns the number of spaces that were changed. After a failure, the spaces in progress
    /// still finish.
    pub(super) async fn apply(
        &self,
        pending: &[(SpacePath, ApplyReport)],
        allow_drop: bool,
        keep_going: bool,
    ) -> usize {
        let (bar, stop) = (progress("Applying", pending.len()), AtomicBool::new(false));
        let apply = async |(space, reviewed): &(SpacePath, ApplyReport)| {
            if stop.load(Ordering::Relaxed) {
                return false;
            }
            let outcome = self.apply_reviewed(space, reviewed, allow_drop).await;
            let is_done = report(&bar, space, outcome).is_some();
            stop.fetch_or(!is_done && !keep_going, Ordering::Relaxed);
            is_done
        };
        let results = stream::iter(pending).map(apply).buffer_unordered(self.jobs);
        let done = results.filter(|is_done| ready(*is_done)).count().await;
        bar.finish_and_clear();
        done
    }

    async fn plan(&self, space: &SpacePath) -> anyhow::Result<ApplyReport> {
        self.send(Method::POST, &format!("spaces/{space}/schema/plan")).await
    }

    /// The spaces of a pooled project share their collections and hooks, so another space may have
    /// taken some of the steps by now. What is left is applied, if all of it was reviewed.
    async fn apply_reviewed(
        &self,
        space: &SpacePath,
        reviewed: &ApplyReport,
        allow_drop: bool,
    ) -> anyhow::Result<ApplyReport> {
        let apply = async |plan: &str| {
            let path = format!("spaces/{space}/schema?allowDrop={allow_drop}&plan={plan}");
            self.send(Method::PUT, &path).await
        };
        let conflict = match apply(&reviewed.plan).await {
            Err(error) if has_status(&error, &[StatusCode::CONFLICT]) => error,
            outcome => return outcome,
        };
        let left = self.plan(space).await?;
        let is_reviewed = left.steps.iter().all(|step| reviewed.steps.contains(step));
        if is_reviewed && left.plan != reviewed.plan {
            apply(&left.plan).await
        } else {
            Err(conflict)
        }
    }

    async fn send(&self, method: Method, path: &str) -> anyhow::Result<ApplyReport> {
        let mut attempts = 1;
        loop {
            match self.admin.call_long_running(method.clone(), path, &self.document).await {
                Err(error) if attempts < ATTEMPTS && has_status(&error, &BUSY) => attempts += 1,
                reply => return Ok(serde_json::from_value(reply?)?),
            }
            tokio::time::sleep(PAUSE).await;
        }
    }
}

fn has_status(error: &anyhow::Error, statuses: &[StatusCode]) -> bool {
    error.downcast_ref::<Refused>().is_some_and(|it| statuses.contains(&it.status))
}

/// Counts a space as done, and prints its failure at once.
fn report<T>(bar: &ProgressBar, space: &SpacePath, outcome: anyhow::Result<T>) -> Option<T> {
    bar.inc(1);
    outcome.map_err(|error| bar.suspend(|| eprintln!("{space}: {error:#}"))).ok()
}

/// A progress bar, which is drawn only on a terminal.
fn progress(task: &'static str, spaces: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len} spaces, {eta} left");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(spaces as u64).with_style(style).with_message(task)
}
