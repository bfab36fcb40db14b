//! What the commands share: loading, finding the solver, and checking with a progress bar.

use super::args::Common;
use super::console::{Console, Exit};
use super::files::entries_under;
use crate::model::{Claim, Model, Set};
use crate::project::{self, CONFIG_FILE, Loaded, Options, Outcome};
use crate::report::Checked;
use crate::report::security::{self, Estimate};
use crate::solver::{SolverError, Z3};
use crate::syntax::{Diagnostic, Severity};
use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// An entry file without errors.
pub struct Entry {
    pub loaded: Loaded,
    pub model: Model,
}

pub struct Run<'a> {
    pub files: &'a [Checked<'a>],
    pub estimates: &'a [Estimate<'a>],
    pub z3: &'a Z3,
    /// Whether these are all the claims of their projects.
    pub whole: bool,
}

/// The entries of one project come together. One error anywhere stops the run, once all have been shown.
pub fn load(paths: &[PathBuf], console: &mut Console) -> Result<Vec<Entry>, Exit> {
    let (mut all, mut seen) = (project::load(paths), Set::default());
    all.retain(|loaded| seen.insert((loaded.root.clone(), loaded.name.clone())) || loaded.model.is_none());
    all.sort_by(|a, b| a.root.cmp(&b.root));
    all.iter().for_each(|loaded| _ = console.diagnose(&loaded.sources, &loaded.diagnostics));
    let entry = |mut loaded: Loaded| Some(Entry { model: loaded.model.take()?, loaded });
    all.into_iter().map(entry).collect::<Option<_>>().ok_or(Exit::Input)
}

/// The files that a check of `paths` reads, and the folders in which a new file would matter.
pub fn inputs(paths: &[PathBuf]) -> Vec<PathBuf> {
    let (mut all, mut trees) = (paths.to_vec(), Set::default());
    trees.extend(paths.iter().filter(|path| path.is_dir()).cloned());
    for loaded in project::load(paths) {
        if let Some(root) = &loaded.root {
            all.push(root.join(CONFIG_FILE));
            trees.extend(loaded.config.source_folders().iter().map(|folder| root.join(folder)));
            trees.remove(root);
        } else if loaded.model.is_none() {
            // What is missing may be put here, or beside a file that imports it.
            all.extend(loaded.files.iter().filter_map(|file| file.parent()).map(Path::to_owned).chain([".".into()]));
        }
        all.extend(loaded.files);
    }
    all.extend(trees.iter().flat_map(|tree| entries_under(tree)).filter(|path| path.is_dir()));
    all.extend(trees);
    all
}

/// The entries that declare the claim `name`; if none does, the first that imports it.
pub fn declaring<'a>(
    entries: &'a [Entry],
    name: &str,
    console: &mut Console,
) -> Result<Vec<(&'a Entry, &'a Claim)>, Exit> {
    let all = entries.iter().flat_map(|entry| entry.model.claims.iter().map(move |claim| (entry, claim)));
    let (imported, own): (Vec<_>, Vec<_>) =
        all.clone().filter(|(_, claim)| claim.name == name).partition(|(_, claim)| claim.imported);
    match imported.first() {
        _ if !own.is_empty() => Ok(own),
        Some(first) => Ok(vec![*first]),
        None => {
            let error = Diagnostic::error(format!("there is no claim `{name}`"), None);
            Err(console.refuse(Exit::Input, error.suggesting(name, all.map(|(_, claim)| claim.name))))
        }
    }
}

fn solver(entries: &[&Entry], common: &Common, console: &mut Console) -> Result<Arc<Z3>, Exit> {
    let setting = |entry: &&Entry| {
        let (root, z3) = (entry.loaded.root.as_ref()?, entry.loaded.config.z3.as_ref()?);
        let on_path = z3.components().count() == 1 && !root.join(z3).is_file();
        Some(if on_path { z3.clone() } else { root.join(z3) })
    };
    let mut settings: Vec<Option<PathBuf>> = entries.iter().map(setting).collect();
    settings.dedup();
    if settings.len() > 1 {
        return Err(console.fail(Exit::Input, "these projects choose different solvers; check them one at a time"));
    }
    let z3 = Z3::new(settings.pop().flatten(), common.emit_smt.clone());
    if let Some(folder) = &common.emit_smt {
        let unwritable = |error: std::io::Error| SolverError::Emit(folder.clone(), error.to_string());
        std::fs::create_dir_all(folder).map_err(|error| console.solver(unwritable(error)))?;
    }
    if let Some(program) = z3.project_choice() {
        let message = format!("the solver is `{}`, chosen by `z3` in {CONFIG_FILE}", program.display());
        let warning = Diagnostic { severity: Severity::Warning, ..Diagnostic::error(message, None) };
        console.refuse(Exit::Success, warning.with_help("every proof trusts its answers; HOPCHECK_Z3 overrides it"));
    }
    let announce = || console.note("installing Z3 through pip");
    let installed = if common.install_solver { z3.install_if_needed(announce) } else { Ok(()) };
    installed.and_then(|()| z3.present()).map_err(|error| console.solver(error))?;
    Ok(Arc::new(z3))
}

/// The bar draws itself only where standard error is a terminal.
fn outcomes<'a>(
    entries: &[&'a Entry],
    z3: &Arc<Z3>,
    options: &Options,
    audit: bool,
) -> Result<Vec<Checked<'a>>, SolverError> {
    let style = ProgressStyle::with_template("checking {bar:30} {pos}/{len} claims, {elapsed}");
    let bar = ProgressBar::new(entries.iter().map(|entry| entry.model.claims.len() as u64).sum());
    bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    bar.tick();
    let files = entries.par_iter().with_max_len(1).map(|Entry { loaded, model }| {
        let outcomes = project::check(model, z3, options, audit, &|_| bar.inc(1))?;
        Ok(Checked::new(loaded, &model.theory, outcomes, project::witness(&model.theory, z3)))
    });
    let files = files.collect();
    bar.finish_and_clear();
    files
}

/// Checks the files that `common` names, and has `show` present the result.
pub fn check(
    common: &Common,
    options: &Options,
    audit: bool,
    console: &mut Console,
    show: impl FnOnce(&Run, &mut Console) -> Result<(), Exit>,
) -> Result<Exit, Exit> {
    let all = load(&common.paths, console)?;
    let entries: Vec<&Entry> = match &options.only {
        Some(name) => declaring(&all, name, console)?.into_iter().map(|(entry, _)| entry).collect(),
        None => all.iter().collect(),
    };
    let z3 = solver(&entries, common, console)?;
    let contradictions = entries.par_iter().map(|entry| project::contradiction(&entry.model, &z3));
    let contradictions: Vec<_> = contradictions.collect::<Result<_, _>>().map_err(|error| console.solver(error))?;
    let errors = entries.iter().zip(&contradictions);
    if errors.filter(|(entry, error)| console.diagnose(&entry.loaded.sources, error.as_slice())).count() > 0 {
        return Err(Exit::Input);
    }
    let files = outcomes(&entries, &z3, options, audit).map_err(|error| console.solver(error))?;

    let is_project = |path: &PathBuf| path.is_dir() || path.ends_with(CONFIG_FILE);
    let whole = options.only.is_none() && common.paths.iter().all(is_project);
    let (mut estimates, mut invalid) = (Vec::new(), false);
    for project in files.chunk_by(|a, b| a.entry.root == b.entry.root) {
        let Loaded { config, sources, .. } = project[0].entry;
        let (found, errors) = security::assess(project, &config.scenarios, whole);
        estimates.extend(found);
        invalid |= console.diagnose(sources, &errors);
    }
    let mut exit = Exit::Success;
    for file in &files {
        let bugs: Vec<Diagnostic> = file.outcomes.iter().filter_map(|outcome| outcome.bug.clone()).collect();
        if console.diagnose(file.sources, &bugs) || !file.outcomes.iter().all(Outcome::is_proved) {
            exit = Exit::NotProved;
        }
    }
    if invalid {
        return Err(Exit::Input);
    }
    if files.iter().all(|file| file.outcomes.is_empty()) {
        let empty = Diagnostic::error("there are no claims, so nothing is proved", None);
        console.refuse(exit, Diagnostic { severity: Severity::Warning, ..empty });
    }
    show(&Run { files: &files, estimates: &estimates, z3: &z3, whole }, console).map(|()| exit)
}
