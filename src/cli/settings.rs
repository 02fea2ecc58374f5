//! The settings of `postern serve`, each a flag, a variable and a key of `postern.toml`.

use std::{path::PathBuf, time::Duration};

use ipnet::IpNet;
use postern_control::tenant::SpacePath;
use postern_crypto::Secret;
use postern_dialect::Limits;
use postern_engine::realtime;
use postern_pg::db;

use super::parsers::{between, network, seconds};
use super::{logging, machine, services};

const DEFAULT_CACHE_MB: u64 = 128;
const MIN_MEMORY_MB: usize = 16;

#[derive(clap::Args)]
pub(super) struct Settings {
    /// The database [default: a private PostgreSQL in the data folder]
    #[arg(long, env = "DATABASE_URL", value_name = "URL", hide_env_values = true)]
    pub database_url: Option<Secret>,

    /// Standbys of that database, which take reads
    #[arg(long, env = "POSTERN_REPLICA_URLS", value_name = "URL", hide_env_values = true)]
    #[arg(value_delimiter = ',')]
    pub replica_urls: Vec<Secret>,

    /// Key that encrypts the secrets in the database [default: the admin key]
    #[arg(long, env = "POSTERN_ENCRYPTION_KEY", value_name = "KEY", hide_env_values = true)]
    pub encryption_key: Option<Secret>,

    /// Start with a new encryption key, giving up the secrets stored under the old one
    #[arg(long)]
    pub reset_encryption_key: bool,

    /// Space for the requests that name none
    #[arg(long, env = "POSTERN_DEFAULT_SPACE", value_name = "ORG/PROJECT/SPACE")]
    default_space: Option<SpacePath>,

    /// Networks of the proxies whose X-Forwarded-For is believed
    #[arg(long, env = "POSTERN_TRUSTED_PROXIES", value_name = "CIDR")]
    #[arg(value_delimiter = ',', value_parser = network)]
    trusted_proxies: Vec<IpNet>,

    /// Origins that browsers may call from [default: any]
    #[arg(long, env = "POSTERN_CORS_ORIGINS", value_name = "ORIGIN", value_delimiter = ',')]
    cors_origins: Vec<String>,

    /// Most connections to the database
    #[arg(long, env = "POSTERN_POOL_SIZE", value_name = "COUNT")]
    #[arg(default_value = "16", value_parser = between::<usize>(1, 1000))]
    pool_size: usize,

    /// How long a request waits for a free connection
    #[arg(long, env = "POSTERN_POOL_TIMEOUT", value_name = "SECONDS")]
    #[arg(default_value = "5", value_parser = seconds)]
    pool_timeout: Duration,

    /// How long a statement may run
    #[arg(long, env = "POSTERN_STATEMENT_TIMEOUT", value_name = "SECONDS")]
    #[arg(default_value = "15", value_parser = seconds)]
    statement_timeout: Duration,

    /// How long a client may take to send a request's head, or stay idle
    #[arg(long, env = "POSTERN_HEADER_TIMEOUT", value_name = "SECONDS")]
    #[arg(default_value = "30", value_parser = seconds)]
    header_timeout: Duration,

    /// How long a client may take to send a body, or to take more of a reply
    #[arg(long, env = "POSTERN_BODY_TIMEOUT", value_name = "SECONDS")]
    #[arg(default_value = "60", value_parser = seconds)]
    body_timeout: Duration,

    /// How long requests may take to finish at shutdown
    #[arg(long, env = "POSTERN_SHUTDOWN_TIMEOUT", value_name = "SECONDS")]
    #[arg(default_value_t = Limits::default().shutdown_grace.as_secs(), value_parser = between::<u64>(0, 86_400))]
    shutdown_timeout: u64,

    /// Memory for cached replies
    #[arg(long, env = "POSTERN_CACHE_MB", value_name = "MIB")]
    #[arg(default_value_t = DEFAULT_CACHE_MB, value_parser = between::<u64>(0, 1 << 20))]
    cache_mb: u64,

    /// Memory for the requests in flight [default: 384, or 3/8 of the cgroup's limit if less]
    #[arg(long, env = "POSTERN_MEMORY_MB", value_name = "MIB")]
    #[arg(value_parser = between::<usize>(MIN_MEMORY_MB as u64, 1 << 20))]
    memory_mb: Option<usize>,

    /// Largest request body, file uploads aside
    #[arg(long, env = "POSTERN_MAX_BODY_MB", value_name = "MIB")]
    #[arg(default_value_t = Limits::default().body_bytes >> 20, value_parser = between::<usize>(1, 1024))]
    max_body_mb: usize,

    /// Most connections from clients
    #[arg(long, env = "POSTERN_MAX_CONNECTIONS", value_name = "COUNT")]
    #[arg(default_value_t = Limits::default().connections, value_parser = between::<usize>(1, 1_000_000))]
    max_connections: usize,

    /// Most realtime streams, each of which takes one of those connections
    #[arg(long, env = "POSTERN_MAX_STREAMS", value_name = "COUNT")]
    #[arg(default_value_t = realtime::Limits::default().streams, value_parser = between::<usize>(0, 1_000_000))]
    max_streams: usize,

    /// Most realtime streams of one space
    #[arg(long, env = "POSTERN_MAX_SPACE_STREAMS", value_name = "COUNT")]
    #[arg(default_value_t = realtime::Limits::default().space_streams, value_parser = between::<usize>(0, 1_000_000))]
    max_space_streams: usize,

    /// How long a realtime stream stays open without an event
    #[arg(long, env = "POSTERN_STREAM_IDLE", value_name = "SECONDS")]
    #[arg(default_value = "300", value_parser = seconds)]
    stream_idle: Duration,

    /// How long a realtime stream stays open at all
    #[arg(long, env = "POSTERN_STREAM_AGE", value_name = "SECONDS")]
    #[arg(default_value = "1800", value_parser = seconds)]
    stream_age: Duration,

    #[command(flatten)]
    pub services: services::Args,

    #[command(flatten)]
    pub logging: logging::Args,
}

impl Settings {
    pub(super) fn database_limits(&self) -> db::Limits {
        db::Limits {
            connections: self.pool_size,
            wait: self.pool_timeout,
            statement: self.statement_timeout,
        }
    }

    pub(super) fn engine_config(
        &self,
        admin_key: Secret,
        data_dir: PathBuf,
    ) -> postern_engine::Config {
        let streams = realtime::Limits {
            streams: self.max_streams,
            space_streams: self.max_space_streams,
            idle: self.stream_idle,
            age: self.stream_age,
        };
        postern_engine::Config {
            streams,
            memory_bytes: self.memory_bytes(),
            ..postern_engine::Config::new(admin_key, data_dir, self.cache_share())
        }
    }

    pub(super) fn server_config(&self) -> postern_server::Config {
        postern_server::Config {
            default_space: self.default_space.clone(),
            trusted_proxies: self.trusted_proxies.clone(),
            cors_origins: self.cors_origins.clone(),
            cache_bytes: self.cache_share(),
            limits: Limits {
                body_bytes: self.max_body_mb << 20,
                connections: self.max_connections,
                header_timeout: self.header_timeout,
                body_timeout: self.body_timeout,
                shutdown_grace: Duration::from_secs(self.shutdown_timeout),
                ..Limits::default()
            },
        }
    }

    /// The default leaves most of a container's memory to the caches, the connections and the
    /// allocator.
    fn memory_bytes(&self) -> usize {
        let most = postern_engine::Config::DEFAULT_MEMORY_BYTES;
        let within = |limit: usize| (limit / 8 * 3).clamp(MIN_MEMORY_MB << 20, most);
        self.memory_mb.map_or_else(|| machine::cgroup_limit().map_or(most, within), |it| it << 20)
    }

    /// The result cache and the response cache each get half of the memory for caching.
    fn cache_share(&self) -> u64 {
        (self.cache_mb << 20) / 2
    }
}
