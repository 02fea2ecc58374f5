//! What the kernel says that a process uses.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::time::Duration;

use nix::unistd::{SysconfVar, sysconf};

/// Linux reports times in hundredths of a second, whatever its own tick is.
const CLOCK_TICK: Duration = Duration::from_millis(10);
/// The page tables, the kernel's stack and the pipes of a process, which its figures leave out.
const KERNEL_BYTES: usize = 256 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Usage {
    pub processor: Duration,
    /// The resident memory that is not the program's code, which all workers share.
    pub bytes: usize,
}

/// The files of one process in `/proc`. They are kept open, so a reading takes microseconds.
pub(super) struct Gauge {
    stat: File,
    statm: File,
    page_bytes: usize,
}

impl Gauge {
    pub(super) fn open(pid: u32) -> io::Result<Self> {
        let open = |name| File::open(format!("/proc/{pid}/{name}"));
        let page_bytes = sysconf(SysconfVar::PAGE_SIZE)?.and_then(|it| it.try_into().ok());
        let page_bytes = page_bytes.ok_or(io::ErrorKind::Unsupported)?;
        Ok(Self { stat: open("stat")?, statm: open("statm")?, page_bytes })
    }

    /// Gives nothing once the process is gone.
    pub(super) fn read(&self) -> Option<Usage> {
        let (mut stat, mut statm) = ([0; 512], [0; 128]);
        parse(text(&self.stat, &mut stat)?, text(&self.statm, &mut statm)?, self.page_bytes)
    }
}

fn text<'a>(file: &File, buffer: &'a mut [u8]) -> Option<&'a str> {
    let length = file.read_at(buffer, 0).ok()?;
    str::from_utf8(&buffer[..length]).ok()
}

fn parse(stat: &str, statm: &str, page_bytes: usize) -> Option<Usage> {
    // The program's name is in parentheses, and may hold spaces.
    let mut ticks = stat.rsplit_once(") ")?.1.split(' ').skip(11).map(str::parse::<u32>);
    let (user, system) = (ticks.next()?.ok()?, ticks.next()?.ok()?);
    let mut pages = statm.split(' ').skip(1).map(str::parse::<usize>);
    let (resident, shared) = (pages.next()?.ok()?, pages.next()?.ok()?);
    Some(Usage {
        processor: CLOCK_TICK * user.saturating_add(system),
        bytes: resident.saturating_sub(shared) * page_bytes + KERNEL_BYTES,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_the_times_and_the_private_pages() {
        let stat = "71 (a) b) S 1 71 71 0 -1 4194304 900 0 0 0 120 30 0 0 20 0 1 0 55 1000 800";
        let usage =
            Usage { processor: Duration::from_millis(1500), bytes: 300 * 4096 + KERNEL_BYTES };
        assert_eq!(parse(stat, "9000 800 500 40 0 700 0\n", 4096), Some(usage));
    }
}
