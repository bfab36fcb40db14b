//! The `hopcheck` command.

mod args;
mod commands;
mod console;
mod files;
mod session;
mod watch;

use crate::project::guarded;
use args::Cli;
use clap::Parser;
use console::{Console, Exit};
use std::process::ExitCode;

/// Terms recurse as deeply as they nest. Only the pages that are touched take memory.
const STACK: usize = 256 << 20;

fn usage(error: &clap::Error) -> Exit {
    let _ = error.print();
    if !error.use_stderr() {
        return Exit::Success;
    }
    if !std::env::args_os().any(|arg| arg == "--json") {
        return Exit::Input;
    }
    let (mut console, text) = (Console::new(true), error.to_string());
    let exit = console.fail(Exit::Input, text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: "));
    console.finish(exit)
}

fn start(cli: Cli) -> Exit {
    let mut console = Console::new(cli.command.wants_json());
    let threads = rayon::ThreadPoolBuilder::new().num_threads(cli.jobs.map_or(0, usize::from)).stack_size(STACK);
    let exit = match threads.build().map(|pool| guarded(|| pool.install(|| commands::run(cli.command, &mut console)))) {
        Ok(Ok(Ok(exit) | Err(exit))) => exit,
        Ok(Err(panic)) => console.fail(Exit::Environment, format!("bug in hopcheck: {panic}; please report this")),
        Err(error) => console.fail(Exit::Environment, format!("cannot start threads: {error}; try a lower --jobs")),
    };
    console.finish(exit)
}

/// Runs the `hopcheck` command on this process's arguments, and gives its exit status.
///
/// It takes over the process's handling of Ctrl-C and of requests to terminate.
pub fn run() -> ExitCode {
    // Without a handler, a solver still ends once it finds its input closed.
    let _ = ctrlc::set_handler(console::interrupt);
    let exit = Cli::try_parse().map_or_else(|error| usage(&error), start);
    drop(console::uninterrupted());
    ExitCode::from(exit as u8)
}
