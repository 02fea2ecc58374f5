//! Sends the log to standard error, as text or JSON.

use std::fmt;
use std::io::{self, IsTerminal};

use anyhow::Context;
use postern_engine::logs::LogContext;
use serde_json::Value;
use tracing::{Event, Subscriber};
use tracing_subscriber::EnvFilter;
use tracing_subscriber::fmt::format::{Writer, format};
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;

#[derive(clap::Args)]
pub(super) struct Args {
    /// Least level to log, or a filter such as `warn,postern=debug`
    #[arg(long, env = "POSTERN_LOG", value_name = "FILTER", default_value = "info")]
    log: String,

    /// How to write the log
    #[arg(long, env = "POSTERN_LOG_FORMAT", value_name = "FORMAT", default_value = "text")]
    log_format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

pub(super) fn init(args: &Args) -> anyhow::Result<()> {
    let filter = EnvFilter::try_new(&args.log).context("POSTERN_LOG is not a valid filter")?;
    // At lower levels the driver prints bound values, passwords' hashes among them.
    let filter = filter.add_directive("tokio_postgres=warn".parse()?);
    let logger = tracing_subscriber::fmt().with_env_filter(filter).with_writer(io::stderr);
    match args.log_format {
        Format::Text => {
            let text = format().with_target(false).with_ansi(io::stderr().is_terminal());
            logger.event_format(WithContext(Format::Text, text)).init();
        }
        Format::Json => {
            let json = format().json().flatten_event(true).with_span_list(false);
            logger.json().event_format(WithContext(Format::Json, json)).init();
        }
    }
    Ok(())
}

/// Ends each line about a request with its id and its space.
struct WithContext<F>(Format, F);

impl<S, N, F> FormatEvent<S, N> for WithContext<F>
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
    F: FormatEvent<S, N>,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut writer: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        let (Self(format, inner), mut line) = (self, String::new());
        inner.format_event(context, Writer::new(&mut line), event)?;
        let end = match format {
            Format::Text => "\n",
            Format::Json => "}\n",
        };
        writer.write_str(line.strip_suffix(end).ok_or(fmt::Error)?)?;
        for (name, value) in LogContext::fields() {
            match format {
                Format::Text => write!(writer, " {name}={value}")?,
                Format::Json => write!(writer, r#","{name}":{}"#, Value::from(value))?,
            }
        }
        writer.write_str(end)
    }
}
