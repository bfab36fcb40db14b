//! Every test that runs the `hopcheck` program. They share one test binary, since linking is slow.

mod cases;
mod commands;
mod convert;
mod examples;
#[path = "../../benches/generate.rs"]
mod generate;
mod harness;
mod hypotheses;
mod mutants;
#[cfg(unix)]
mod processes;
mod reports;
mod repository;

use libtest_mimic::Arguments;

fn main() -> std::process::ExitCode {
    let arguments = Arguments::from_args();
    if !arguments.list {
        harness::install_solver();
    }
    let mut trials = cases::trials();
    trials.extend(
        [
            commands::trials(),
            examples::trials(),
            hypotheses::trials(),
            mutants::trials(),
            reports::trials(),
            repository::trials(),
        ]
        .into_iter()
        .flatten(),
    );
    trials.extend(convert::trials());
    #[cfg(unix)]
    trials.extend(processes::trials());
    libtest_mimic::run(&arguments, trials).exit_code()
}
