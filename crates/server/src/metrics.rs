//! The Prometheus metrics. No label is taken from a request, so their number is fixed.

use std::fmt;
use std::sync::atomic::Ordering::Relaxed;

use postern_control::tenant::RequestOutcome;
use postern_engine::{DataServices, mail};
use postern_pg::db::Usage;
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Registry, Unit};

pub(crate) const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

type Label<T> = [(&'static str, T); 1];

pub(crate) struct Metrics {
    registry: Registry,
    requests: Family<(Label<&'static str>, Label<u16>), Counter>,
    durations: Family<Label<&'static str>, Histogram>,
    cache_hits: Family<Label<&'static str>, Counter>,
    pool: Family<Label<&'static str>, Gauge>,
    mail_waiting: Gauge,
    mail_dropped: Counter,
    workers: WorkerMetrics,
    deliveries: Family<Label<&'static str>, Counter>,
    cron_runs: Family<Label<&'static str>, Counter>,
    backups: Family<Label<&'static str>, Counter>,
}

#[derive(Default)]
struct WorkerMetrics {
    states: Family<Label<&'static str>, Gauge>,
    loads: Counter,
    stopped: Counter,
}

/// Counts the requests of one dialect.
pub(crate) struct Meter {
    dialect: Label<&'static str>,
    requests: Family<(Label<&'static str>, Label<u16>), Counter>,
    /// The counter for status 200, kept here to save a lookup.
    successes: Counter,
    duration: Histogram,
    cache_hits: Counter,
}

impl Metrics {
    pub(crate) fn new() -> Self {
        let buckets: fn() -> Histogram = || Histogram::new(exponential_buckets(0.000_25, 2.0, 17));
        let mut metrics = Self {
            registry: Registry::with_prefix("postern"),
            requests: Family::default(),
            durations: Family::new_with_constructor(buckets),
            cache_hits: Family::default(),
            pool: Family::default(),
            mail_waiting: Gauge::default(),
            mail_dropped: Counter::default(),
            workers: WorkerMetrics::default(),
            deliveries: Family::default(),
            cron_runs: Family::default(),
            backups: Family::default(),
        };
        let registry = &mut metrics.registry;
        registry.register("requests", "Requests answered", metrics.requests.clone());
        let help = "Requests answered from the cache";
        registry.register("cache_hits", help, metrics.cache_hits.clone());
        let (help, durations) = ("Time until the head of the reply", metrics.durations.clone());
        registry.register_with_unit("request_duration", help, Unit::Seconds, durations);
        let help = "Database connections, and requests waiting for one";
        registry.register("pool", help, metrics.pool.clone());
        registry.register("mail_waiting", "Mails in the outbox", metrics.mail_waiting.clone());
        registry.register("mail_dropped", "Mails that were given up", metrics.mail_dropped.clone());
        let help = "Attempts to deliver webhooks";
        registry.register("webhook_attempts", help, metrics.deliveries.clone());
        registry.register("cron_runs", "Runs of cron jobs", metrics.cron_runs.clone());
        registry.register("backups", "Attempts at scheduled backups", metrics.backups.clone());
        metrics.workers.register(registry);
        metrics
    }

    pub(crate) fn observe_jobs(&self, data: &DataServices) {
        let (deliveries, runs) = (data.webhooks.stats(), data.cron_runs.stats());
        let backups = data.backup_runs.stats();
        for (family, counts) in [
            (&self.deliveries, &deliveries[..]),
            (&self.cron_runs, &runs[..]),
            (&self.backups, &backups[..]),
        ] {
            for (outcome, count) in counts {
                family.get_or_create(&[("outcome", *outcome)]).inner().fetch_max(*count, Relaxed);
            }
        }
    }

    pub(crate) fn observe_workers(&self, stats: postern_script::Stats) {
        let postern_script::Stats { busy, idle, waiting, loads, stopped } = stats;
        for (state, count) in [("busy", busy), ("idle", idle), ("waiting", waiting)] {
            let count = count.try_into().unwrap_or(i64::MAX);
            self.workers.states.get_or_create(&[("state", state)]).set(count);
        }
        self.workers.loads.inner().fetch_max(loads, Relaxed);
        self.workers.stopped.inner().fetch_max(stopped, Relaxed);
    }

    pub(crate) fn meter(&self, dialect: &'static str) -> Meter {
        let dialect = [("dialect", dialect)];
        let duration = self.durations.get_or_create_owned(&dialect);
        let cache_hits = self.cache_hits.get_or_create_owned(&dialect);
        let successes = self.requests.get_or_create_owned(&(dialect, [("status", 200)]));
        Meter { dialect, requests: self.requests.clone(), successes, duration, cache_hits }
    }

    pub(crate) fn render(&self, pool: Usage, mail: mail::Stats) -> Result<String, fmt::Error> {
        self.mail_waiting.set(mail.waiting);
        self.mail_dropped.inner().fetch_max(mail.dropped, Relaxed);
        let Usage { open, idle, waiting } = pool;
        for (state, count) in [("open", open), ("idle", idle), ("waiting", waiting)] {
            self.pool.get_or_create(&[("state", state)]).set(count.try_into().unwrap_or(i64::MAX));
        }
        let mut text = String::new();
        encode(&mut text, &self.registry)?;
        Ok(text)
    }
}

impl WorkerMetrics {
    fn register(&self, registry: &mut Registry) {
        let help = "Workers for scripts, and requests waiting for one";
        registry.register("script_workers", help, self.states.clone());
        registry.register(
            "script_loads",
            "Loads of a space's hooks by a worker",
            self.loads.clone(),
        );
        let help = "Scripts that passed a limit or crashed";
        registry.register("scripts_stopped", help, self.stopped.clone());
    }
}

impl Meter {
    pub(crate) fn record(&self, RequestOutcome { status, from_cache, elapsed }: RequestOutcome) {
        match status {
            200 => self.successes.inc(),
            status => self.requests.get_or_create(&(self.dialect, [("status", status)])).inc(),
        };
        self.duration.observe(elapsed.as_secs_f64());
        if from_cache {
            self.cache_hits.inc();
        }
    }
}
