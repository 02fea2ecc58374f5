//! One worker process, and the gateway's end of its pipes.

use std::io;
use std::process::Stdio;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use postern_resources::memory::Reservation;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::process::{Child, ChildStdin, ChildStdout, Command};

use super::usage::{Gauge, Usage};
use crate::frame::{BadFrame, Frame, Header};
use crate::{Error, Limit, worker};

/// This is the running program even after an upgrade has replaced its file.
const PROGRAM: &str = "/proc/self/exe";
/// The buffer that a process keeps. A larger frame needs a reservation.
const BUFFER_BYTES: usize = 16 << 10;
/// A frame is held as bytes, as text, and as whatever it is parsed to.
const COPIES: usize = 3;

/// The process is killed when this is dropped.
pub(super) struct Process {
    child: Child,
    input: ChildStdin,
    output: ChildStdout,
    /// The start of the next frame.
    received: Vec<u8>,
    gauge: Gauge,
}

impl Process {
    /// The kernel kills the process when the calling *thread* ends.
    pub(super) fn spawn() -> io::Result<Self> {
        if !cfg!(target_os = "linux") {
            return Err(io::Error::other("the sandbox needs Linux"));
        }
        let mut command = Command::new(PROGRAM);
        command.arg0("postern").arg(worker::COMMAND).env_clear().current_dir("/");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut child = command.kill_on_drop(true).spawn()?;
        let (Some(input), Some(output), Some(pid)) =
            (child.stdin.take(), child.stdout.take(), child.id())
        else {
            return Err(io::ErrorKind::BrokenPipe.into());
        };
        Ok(Self { child, input, output, received: Vec::new(), gauge: Gauge::open(pid)? })
    }

    pub(super) async fn send(&mut self, frame: &[u8]) -> Result<(), Error> {
        self.input.write_all(frame).await.or(Err(Error::Crashed))
    }

    /// The next frame, for which `memory` is grown if it is large. Cancelling this loses nothing.
    pub(super) async fn receive(&mut self, memory: &mut Reservation) -> Result<Frame, Error> {
        loop {
            let mut wanted = BUFFER_BYTES;
            if let Some((header, rest)) = self.received.split_first_chunk() {
                let header = Header::parse(*header)?;
                if rest.len() >= header.rest_bytes() {
                    let frame = header.frame(rest)?;
                    self.received.clear();
                    self.received.shrink_to(BUFFER_BYTES);
                    return Ok(frame);
                }
                wanted = wanted.max(Header::BYTES + header.rest_bytes());
            }
            if wanted > BUFFER_BYTES {
                memory.grow_to(COPIES * wanted).await.or(Err(Error::Busy))?;
            }
            self.received.reserve_exact(wanted - self.received.len());
            if !matches!(self.output.read_buf(&mut self.received).await, Ok(1..)) {
                return Err(Error::Crashed);
            }
        }
    }

    pub(super) fn usage(&self) -> Result<Usage, Error> {
        self.gauge.read().ok_or(Error::Crashed)
    }

    pub(super) fn is_alive(&mut self) -> bool {
        matches!(self.child.try_wait(), Ok(None))
    }

    pub(super) fn signal(&self, signal: Signal) {
        // A child has an id only until it is reaped, so the id cannot be another process's.
        if let Some(pid) = self.child.id() {
            kill(Pid::from_raw(pid.cast_signed()), signal).ok();
        }
    }
}

impl From<BadFrame> for Error {
    fn from(bad: BadFrame) -> Self {
        match bad {
            BadFrame::TooLarge => Limit::Message.into(),
            BadFrame::Malformed => Self::Crashed,
        }
    }
}
