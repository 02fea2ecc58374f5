//! The `postern` program.

mod cli;

use std::env;
use std::process::ExitCode;
use std::time::Duration;

/// The allocator keeps freed memory for each thread, up to tens of megabytes, until that thread
/// ends. The spare threads of a flood would otherwise hold more than the whole memory budget.
const SPARE_THREAD_LIFE: Duration = Duration::from_millis(5);

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    // A worker reads no settings and starts no runtime, since it must have only one thread.
    if env::args_os().skip(1).eq([postern_script::worker::COMMAND]) {
        return postern_script::worker::main();
    }
    match run_command() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run_command() -> anyhow::Result<()> {
    let mut runtime = tokio::runtime::Builder::new_multi_thread();
    runtime.enable_all().thread_keep_alive(SPARE_THREAD_LIFE).build()?.block_on(cli::run())
}
