//! The worker's end of the pipes to the gateway.

use std::io::{self, Read};

use nix::errno::Errno;

use super::failure::Failure;
use crate::frame::{Frame, Header, Kind};

const MAX_REPORT_BYTES: usize = 2000;

pub(super) fn receive() -> io::Result<Frame> {
    let (mut input, mut header) = (io::stdin().lock(), [0; Header::BYTES]);
    input.read_exact(&mut header)?;
    let header = Header::parse(header).or(Err(io::ErrorKind::InvalidData))?;
    let mut rest = vec![0; header.rest_bytes()];
    input.read_exact(&mut rest)?;
    Ok(header.frame(&rest).or(Err(io::ErrorKind::InvalidData))?)
}

pub(super) fn send(kind: Kind, name: &str, body: &str) -> Result<(), Failure> {
    let bytes = kind.encode(0, name, body).or(Err(Failure::TooLarge))?;
    let mut rest = bytes.as_slice();
    // The standard writer is not used because it would split the frame at a line break.
    while !rest.is_empty() {
        match nix::unistd::write(io::stdout(), rest) {
            Ok(written) => rest = &rest[written..],
            Err(Errno::EINTR) => {}
            Err(error) => return Err(Failure::Channel(error.into())),
        }
    }
    Ok(())
}

/// Tells the gateway why the worker cannot go on. The gateway then kills it.
pub(super) fn report(failure: &Failure) {
    let reason = failure.to_string();
    let reason = &reason[..reason.floor_char_boundary(MAX_REPORT_BYTES)];
    send(Kind::Failed, failure.name(), reason).ok();
}
