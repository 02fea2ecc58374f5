//! Sizes the private PostgreSQL for its gateway and its machine.

use crate::db::lock_table;

/// Connections beyond the gateway's pool, for `psql` and backups.
const EXTRA_CONNECTIONS: usize = 100;

const LOCKS: &str = "max_locks_per_transaction";
const BUFFERS: &str = "shared_buffers";

/// What `initdb` writes into the configuration, whatever the machine.
const INITIAL_BUFFERS_MB: usize = 128;
const MAX_BUFFERS_MB: usize = 1024;
/// The buffers get this fraction of the memory, which the gateway and the backends need too.
const BUFFERS_DIVISOR: usize = 8;

/// What the server must have room for, and what it may use.
#[derive(Clone, Copy)]
pub struct Capacity {
    /// The size of the gateway's pool.
    pub connections: usize,
    /// The bytes that the gateway and the server have together, if that is known.
    pub memory: Option<usize>,
}

impl Capacity {
    /// The server's arguments. An argument overrides the `configuration`, so a size is left out if
    /// the operator has chosen one there.
    pub(super) fn arguments(self, configuration: &str) -> Vec<String> {
        let connections = self.connections + EXTRA_CONNECTIONS;
        let mut arguments = vec![format!("--max_connections={connections}")];
        if value_of(LOCKS, configuration).is_none() {
            arguments.push(format!("--{LOCKS}={}", lock_table::locks_per_transaction(connections)));
        }
        let initial = format!("{INITIAL_BUFFERS_MB}MB");
        if let Some(memory) = self.memory
            && value_of(BUFFERS, configuration).is_none_or(|value| value == initial)
        {
            // A write to a schema of its own touches some twenty pages, so a thousand busy spaces
            // outgrow the initial size. Buffers take memory only once they are used.
            let size = ((memory >> 20) / BUFFERS_DIVISOR).clamp(INITIAL_BUFFERS_MB, MAX_BUFFERS_MB);
            arguments.push(format!("--{BUFFERS}={size}MB"));
        }
        arguments
    }
}

/// The last value of a setting, as it is written.
fn value_of<'a>(setting: &str, configuration: &'a str) -> Option<&'a str> {
    let rest =
        configuration.lines().rev().find_map(|line| line.trim_start().strip_prefix(setting))?;
    Some(rest.split('#').next()?.trim().trim_start_matches('=').trim_start())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_buffers_follow_the_memory_unless_the_operator_has_sized_them() {
        const INITIAL: &str = "shared_buffers = 128MB\t\t\t# min 128kB";
        let altered = format!("{INITIAL}\nshared_buffers = '128MB'");
        let cases = [
            (Some(512), INITIAL, Some("128MB")),
            (Some(4096), INITIAL, Some("512MB")),
            (Some(65536), INITIAL, Some("1024MB")),
            (Some(4096), "#shared_buffers = 2GB", Some("512MB")),
            (Some(4096), "shared_buffers=2GB", None),
            (Some(4096), &altered, None),
            (None, INITIAL, None),
        ];
        for (megabytes, configuration, expected) in cases {
            let capacity =
                Capacity { connections: 16, memory: megabytes.map(|it: usize| it << 20) };
            let arguments = capacity.arguments(configuration);
            let size = arguments.iter().find_map(|it| it.strip_prefix("--shared_buffers="));
            assert_eq!(size, expected, "{megabytes:?} MB, {configuration}");
        }
    }
}
