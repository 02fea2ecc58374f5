//! The settings of one node's engine.

use std::path::PathBuf;

use ipnet::IpNet;
use lettre::Address;
use postern_control::settings::{S3, Smtp};
use postern_control::tenant::{Domain, Valkey};
use postern_crypto::Secret;

use crate::realtime;

#[derive(Clone, Debug)]
pub struct Config {
    pub admin_key: Secret,
    /// Encrypts the secrets in the control tables. The default is the admin key.
    pub encryption_key: Option<Secret>,
    pub data_dir: PathBuf,
    /// The size of the result cache.
    pub cache_bytes: u64,
    /// The size of the memory budget, which is beside the caches.
    pub memory_bytes: usize,
    /// Where clients reach the gateway, for the links in mail.
    pub public_url: String,
    /// The domain under which every space has a name.
    pub wildcard_domain: Option<Domain>,
    /// The private networks that hosts named by tenants may be in.
    pub outbound_allow: Vec<IpNet>,
    /// Where files are stored. Without a bucket, they are in the data folder.
    pub bucket: Option<S3>,
    /// The mail server for spaces that have none, and the address that it sends from.
    pub smtp: Option<(Smtp, Address)>,
    /// The name to greet mail servers with. The default is a host name.
    pub smtp_local_name: Option<String>,
    /// Where the nodes share their rate limits.
    pub valkey: Option<Valkey>,
    pub streams: realtime::Limits,
}

impl Config {
    pub const DEFAULT_MEMORY_BYTES: usize = 384 << 20;

    /// A configuration with no outside services.
    pub fn new(admin_key: Secret, data_dir: PathBuf, cache_bytes: u64) -> Self {
        Self {
            admin_key,
            encryption_key: None,
            data_dir,
            cache_bytes,
            memory_bytes: Self::DEFAULT_MEMORY_BYTES,
            public_url: String::new(),
            wildcard_domain: None,
            outbound_allow: Vec::new(),
            bucket: None,
            smtp: None,
            smtp_local_name: None,
            valkey: None,
            streams: realtime::Limits::default(),
        }
    }
}
