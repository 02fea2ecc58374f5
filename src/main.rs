//! The `postern` program.

mod cli;

use std::env;
use std::process::ExitCode;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    // A worker reads no settings and starts no runtime, since it must have only one thread.
    if env::args_os().skip(1).eq([postern_script::worker::COMMAND]) {
        return postern_script::worker::main();
    }
    run_command()
}

#[tokio::main]
async fn run_command() -> ExitCode {
    match cli::run().await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
