//! What each subcommand does.

use super::args::{Cli, Command, Common, Format};
use super::console::{Console, Exit};
use super::session::{self, Run};
use super::{files, watch};
use crate::project::{CONFIG_FILE, Options, load_text};
use crate::report::graph::Graph;
use crate::report::{json, latex, markdown, terminal};
use crate::{exact, source};
use clap::CommandFactory;
use std::path::{Path, PathBuf};

/// An `Err` is a status too: it stops a command that has already said why.
pub fn run(command: Command, console: &mut Console) -> Result<Exit, Exit> {
    let all = Options::default();
    match command {
        Command::New { folder } => files::new_project(&folder, console),
        Command::Check { common, watch: true, .. } if watch::takes_over() => watch::run(&common.paths, console),
        Command::Check { common, claim, audit, .. } => {
            session::check(&common, &Options { only: claim, ..all }, audit, console, |run, console| {
                console.result(|| json::claims(run.files), |colour| terminal::claims(run.files, colour))
            })
        }
        Command::Attack { file, claim, at, calls, .. } => attack(file, &claim, &at, calls, console),
        Command::Explain { mut claim, mut common, derivation, .. } => {
            // `attack` takes the file first, so people write it first here too.
            if let [name] = &mut common.paths[..]
                && !name.exists()
                && Path::new(&claim).exists()
            {
                claim = std::mem::replace(name, claim.into()).to_string_lossy().into_owned();
            }
            session::check(
                &common,
                &Options { only: Some(claim), derivation, ..all },
                false,
                console,
                |run, console| {
                    console.result(|| json::claims(run.files), |colour| terminal::explanations(run.files, colour))
                },
            )
        }
        Command::Report { common, check, out } => report(&common, check, out, console),
        Command::Graph { common, format } => session::check(&common, &all, false, console, |run, console| {
            let graph = Graph::of(run.files);
            console.print(&if matches!(format, Format::Dot) { graph.dot() } else { graph.mermaid() })
        }),
        Command::Latex { common } => {
            session::check(&common, &all, false, console, |run, console| console.print(&latex::document(run.files)))
        }
        Command::Convert { file } => convert(file, console),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "hopcheck", &mut script);
            console.print(&String::from_utf8_lossy(&script)).map(|()| Exit::Success)
        }
    }
}

fn attack(
    file: PathBuf,
    name: &str,
    at: &[(String, String)],
    calls: Option<u64>,
    console: &mut Console,
) -> Result<Exit, Exit> {
    let input = session::load(&[file], console)?;
    let found = session::declaring(&input, name, console)?;
    let [(entry, claim)] = found[..] else {
        let files: Vec<&str> = found.iter().map(|(entry, _)| entry.loaded.name.as_str()).collect();
        return Err(console.fail(Exit::Input, format!("`{name}` is in {}; give one file", files.join(" and in "))));
    };
    let attack =
        exact::attack(&entry.model, claim, at, calls).map_err(|why| console.fail(Exit::Input, why.to_string()))?;
    console.result(|| json::attack(&attack), |_| terminal::attack(&attack))?;
    Ok(if attack.violation.is_some() { Exit::NotProved } else { Exit::Success })
}

fn convert(file: PathBuf, console: &mut Console) -> Result<Exit, Exit> {
    if file.is_dir() || file.extension().is_none_or(|end| end != "proof") {
        let message =
            format!("`{}` is not a `.proof` file, and only a FrogLang proof can be converted", file.display());
        return Err(console.fail(Exit::Input, message));
    }
    for entry in session::load(&[file], console)? {
        let text = source::write(&entry.model, &entry.loaded.name);
        // Schemes written out may be larger or deeper than a native file is allowed to be.
        if let Some(error) = load_text("converted.hop", &text).diagnostics.iter().find(|found| found.is_error()) {
            let message = format!("`{}` has no native form: {}", entry.loaded.name, error.message);
            return Err(console.fail(Exit::Input, message));
        }
        console.print(&text)?;
    }
    Ok(Exit::Success)
}

fn report(common: &Common, check: bool, out: Option<PathBuf>, console: &mut Console) -> Result<Exit, Exit> {
    session::check(common, &Options::default(), false, console, |run: &Run, console| {
        let solver = run.z3.version().map_err(|error| console.solver(error))?;
        let choice = run.z3.project_choice().map(|_| format!(", chosen by `z3` in {CONFIG_FILE}"));
        let solver = &(solver.to_owned() + &choice.unwrap_or_default());
        let (mut pages, mut tidy) = (Vec::new(), Vec::new());
        for file in run.files {
            let own = file.entry.root.as_ref().map(|root| files::nearby(&root.join(&file.entry.config.reports)));
            tidy.extend(own.clone().filter(|_| run.whole && out.is_none()));
            let folder = out.clone().or(own).unwrap_or_else(|| "reports".into());
            if !run.whole || !file.outcomes.is_empty() {
                let report = markdown::report(file, run.estimates, solver);
                pages.extend(report.into_iter().map(|(name, text)| (folder.join(name), text)));
            }
        }
        tidy.dedup();
        let plan = files::Plan::new(pages, &tidy, console)?;
        if check { plan.compare(console) } else { plan.carry_out(console) }?;
        console.print(&terminal::tally(run.files))
    })
}
