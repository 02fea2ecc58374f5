//! Reads how much memory Linux lets this process use.

use std::fs;
use std::path::Path;

/// The machine's memory in bytes, or the cgroup's limit if that is less.
pub(super) fn memory() -> Option<usize> {
    let info = fs::read_to_string("/proc/meminfo").ok()?;
    let total = info.lines().find_map(|line| line.strip_prefix("MemTotal:")?.strip_suffix("kB"))?;
    let installed = total.trim().parse::<usize>().ok()?.checked_mul(1024)?;
    Some(cgroup_limit().map_or(installed, |limit| limit.min(installed)))
}

/// The lowest limit of the process's cgroup and its ancestors, in bytes.
pub(super) fn cgroup_limit() -> Option<usize> {
    let memberships = fs::read_to_string("/proc/self/cgroup").ok()?;
    memberships.lines().filter_map(|line| limit_of(Path::new("/sys/fs/cgroup"), line)).min()
}

/// `membership` is `ID:CONTROLLERS:PATH`. Version 2 of cgroups names no controllers.
fn limit_of(root: &Path, membership: &str) -> Option<usize> {
    let (controllers, group) = membership.split_once(':')?.1.split_once(":/")?;
    let (mount, file) = match controllers {
        "" => (root.to_owned(), "memory.max"),
        "memory" => (root.join("memory"), "memory.limit_in_bytes"),
        _ => return None,
    };
    // A container may have its own group mounted as the root, so some of these files are missing.
    // A group without a limit has `max`.
    let read = |group| fs::read_to_string(mount.join(group).join(file)).ok()?.trim().parse().ok();
    Path::new(group).ancestors().filter_map(read).min()
}
