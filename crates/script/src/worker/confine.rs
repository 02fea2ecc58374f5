//! Takes from the process all that it does not need to compute and to talk to the gateway.

use std::collections::BTreeMap;
use std::{env, fs, io};

use nix::libc;
use nix::sys::prctl;
use nix::sys::resource::{Resource, setrlimit};
use nix::sys::signal::{SigSet, Signal};
use seccompiler::{
    BackendError, BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition,
    SeccompFilter, SeccompRule,
};

/// How much the address space may grow. The gateway stops a run well before that, but it looks only
/// every few milliseconds.
const MAX_GROWTH_BYTES: u64 = 256 << 20;

/// The system calls that are allowed with any arguments. None reaches beyond the process.
const HARMLESS: [libc::c_long; 13] = [
    libc::SYS_brk,
    libc::SYS_clock_gettime,
    libc::SYS_exit,
    libc::SYS_exit_group,
    libc::SYS_getrandom,
    libc::SYS_gettimeofday,
    libc::SYS_madvise,
    libc::SYS_mremap,
    libc::SYS_munmap,
    libc::SYS_restart_syscall,
    // A fault ends the process only once its handler has restored the default action.
    libc::SYS_rt_sigaction,
    libc::SYS_rt_sigreturn,
    libc::SYS_sigaltstack,
];

pub(super) fn apply() -> io::Result<()> {
    prctl::set_pdeathsig(Signal::SIGKILL)?;
    // A terminal or a service manager signals the whole group, but the gateway still needs its
    // workers to finish the requests that it has begun.
    SigSet::from_iter([Signal::SIGINT, Signal::SIGTERM]).thread_block()?;
    // If the machine runs out of memory, the kernel should kill a worker and not the gateway.
    fs::write("/proc/self/oom_score_adj", "1000").ok();

    let address_space = mapped_bytes()? + MAX_GROWTH_BYTES;
    setrlimit(Resource::RLIMIT_AS, address_space, address_space)?;
    for resource in [Resource::RLIMIT_CORE, Resource::RLIMIT_NOFILE, Resource::RLIMIT_NPROC] {
        setrlimit(resource, 0, 0)?;
    }
    seccompiler::apply_filter(&filter().map_err(io::Error::other)?).map_err(io::Error::other)?;

    // Some emulators accept a filter and then ignore it.
    match fs::metadata("/") {
        Ok(_) => Err(io::Error::other("the kernel does not enforce the seccomp filter")),
        Err(_) => Ok(()),
    }
}

fn mapped_bytes() -> io::Result<u64> {
    let status = fs::read_to_string("/proc/self/status")?;
    let size = status.lines().find_map(|line| line.strip_prefix("VmSize:")?.strip_suffix("kB"));
    let kilobytes = size.and_then(|it| it.trim().parse::<u64>().ok());
    Ok(kilobytes.ok_or(io::ErrorKind::InvalidData)? << 10)
}

/// Any other call fails and does not kill, because the C library tries a few that it can do
/// without, such as opening the time zone's file. Scripts therefore run in UTC.
fn filter() -> Result<BpfProgram, BackendError> {
    let is = |index, operator, value: libc::c_int| {
        SeccompCondition::new(index, SeccompCmpArgLen::Dword, operator, bits(value))
    };
    let masked = |mask| SeccompCmpOp::MaskedEq(bits(mask));
    let not_executable = is(2, masked(libc::PROT_EXEC), 0)?;
    let anonymous = is(3, masked(libc::MAP_ANONYMOUS), libc::MAP_ANONYMOUS)?;
    let conditional = [
        (libc::SYS_read, vec![is(0, SeccompCmpOp::Eq, libc::STDIN_FILENO)?]),
        (libc::SYS_write, vec![is(0, SeccompCmpOp::Eq, libc::STDOUT_FILENO)?]),
        (libc::SYS_mmap, vec![not_executable.clone(), anonymous]),
        // The C library wakes the waiters of a one-time initialization, although there are none.
        (
            libc::SYS_futex,
            vec![is(1, SeccompCmpOp::Eq, libc::FUTEX_WAKE | libc::FUTEX_PRIVATE_FLAG)?],
        ),
        (libc::SYS_mprotect, vec![not_executable]),
    ];
    let mut rules = BTreeMap::from(HARMLESS.map(|call| (call, Vec::new())));
    for (call, conditions) in conditional {
        rules.insert(call, vec![SeccompRule::new(conditions)?]);
    }
    let refuse = SeccompAction::Errno(libc::EPERM.cast_unsigned());
    SeccompFilter::new(rules, refuse, SeccompAction::Allow, env::consts::ARCH.try_into()?)?
        .try_into()
}

fn bits(value: libc::c_int) -> u64 {
    value.cast_unsigned().into()
}
