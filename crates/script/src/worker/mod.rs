//! The worker process. It gives up its privileges before it reads its first frame, and then serves
//! the gateway on standard input and output until that closes.

mod channel;
#[cfg_attr(not(target_os = "linux"), path = "unsupported.rs")]
mod confine;
mod digits;
mod failure;
mod library;
mod realm;

use std::collections::HashMap;
use std::convert::Infallible;
use std::io;
use std::process::ExitCode;

use self::failure::Failure;
use self::realm::Realm;
use crate::frame::Kind;

/// The argument that makes the program a worker.
pub const COMMAND: &str = "worker";

/// Runs the worker. The process must have no other thread, since that would not be confined.
pub fn main() -> ExitCode {
    match serve() {
        Err(Failure::Channel(error)) if error.kind() == io::ErrorKind::UnexpectedEof => {
            ExitCode::SUCCESS
        }
        Err(failure) => {
            channel::report(&failure);
            ExitCode::FAILURE
        }
    }
}

/// Those of `names`, such as `$os.cmd`, that the library does not serve. This runs no tenant's code,
/// so it needs no worker.
pub fn unserved(names: &[String]) -> io::Result<Vec<String>> {
    let names = serde_json::to_string(names)?;
    let answer = Realm::new().and_then(|realm| realm.run("unserved", &names));
    Ok(serde_json::from_str(&answer.map_err(io::Error::other)?)?)
}

fn serve() -> Result<Infallible, Failure> {
    confine::apply().map_err(Failure::Sandbox)?;
    // A spare worker compiles the library while nobody is waiting for it.
    let mut blank = Some(Realm::new()?);
    let mut realms = HashMap::new();
    channel::send(Kind::Done, "", "")?;
    loop {
        let frame = channel::receive()?;
        if frame.kind == Kind::Load {
            realms.remove(&frame.realm);
            realms.insert(frame.realm, blank.take().map_or_else(Realm::new, Ok)?);
        }
        let realm = realms.get(&frame.realm).ok_or(Failure::OutOfTurn)?;
        channel::send(Kind::Done, "", &realm.run(&frame.name, &frame.body)?)?;
    }
}
