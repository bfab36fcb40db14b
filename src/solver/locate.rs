//! Where Z3 is looked for, and installing it through pip.

use super::SolverError;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

/// The release of the `z3-solver` wheel that is installed.
const PINNED: &str = "5.5.0.0";
const PROGRAM: &str = if cfg!(windows) { "z3.exe" } else { "z3" };

fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// The Z3 that the user named. The environment wins, since a project's file is shared between machines.
pub fn chosen(setting: Option<PathBuf>) -> Option<PathBuf> {
    variable("HOPCHECK_Z3").or(setting)
}

/// The folder of the pinned Z3, inside the user's cache folder.
fn cached() -> Option<PathBuf> {
    let usual = if cfg!(target_os = "macos") { "Library/Caches" } else { ".cache" };
    let cache = variable("XDG_CACHE_HOME")
        .filter(|path| path.is_absolute())
        .or_else(|| variable("LOCALAPPDATA").filter(|_| cfg!(windows)))
        .or_else(|| Some(env::home_dir()?.join(usual)))?;
    Some(cache.join("hopcheck").join(format!("z3-{PINNED}")))
}

/// The programs to try, in order. One that the user named is the only one: a typo must not select another solver.
pub fn candidates(chosen: Option<&Path>) -> Result<Vec<PathBuf>, SolverError> {
    let path: Vec<PathBuf> = env::var_os("PATH").iter().flat_map(env::split_paths).collect();
    let path = path.into_iter().filter(|folder| folder.is_absolute());
    if let Some(program) = chosen {
        let bare = program.components().count() == 1;
        let places = if bare { path.map(|folder| folder.join(program)).collect() } else { vec![program.to_owned()] };
        let found = places.into_iter().find(|file| file.is_file());
        return found.map(|file| vec![file]).ok_or_else(|| SolverError::NotThere(program.to_owned()));
    }
    let beside = env::current_exe().ok().and_then(|binary| Some(binary.parent()?.to_owned()));
    let folders = beside.into_iter().chain(cached().map(|folder| folder.join("bin"))).chain(path);
    let found: Vec<PathBuf> = folders.map(|folder| folder.join(PROGRAM)).filter(|file| file.is_file()).collect();
    if found.is_empty() { Err(SolverError::Missing) } else { Ok(found) }
}

/// Puts the pinned Z3 into the cache folder, unless `done` says that another run did so while this one waited.
pub fn install(done: impl Fn() -> bool) -> Result<(), SolverError> {
    let folder = cached().ok_or_else(|| SolverError::Install("there is no home folder; set XDG_CACHE_HOME".into()))?;
    let unwritable = |error: std::io::Error| SolverError::Install(format!("{}: {error}", folder.display()));
    fs::create_dir_all(&folder).map_err(unwritable)?;
    let lock = fs::File::create(folder.join("lock")).map_err(unwritable)?;
    lock.lock().map_err(unwritable)?;
    if done() {
        return Ok(());
    }
    // One rename makes the solver visible, so an interrupted run leaves none or a whole one.
    let staging = folder.join("staging");
    let _ = fs::remove_dir_all(&staging);
    let result = download(&staging).and_then(|()| {
        let program = ["bin", "Scripts"].iter().map(|sub| staging.join(sub)).find(|sub| sub.join(PROGRAM).is_file());
        let program = program.ok_or_else(|| SolverError::Install("the wheel holds no z3 program".into()))?;
        let _ = fs::remove_dir_all(folder.join("bin"));
        fs::rename(program, folder.join("bin")).map_err(unwritable)
    });
    let _ = fs::remove_dir_all(&staging);
    result
}

fn download(target: &Path) -> Result<(), SolverError> {
    let pips: [(&str, &[&str]); 5] =
        [("python3", &["-m", "pip"]), ("python", &["-m", "pip"]), ("py", &["-m", "pip"]), ("pip3", &[]), ("pip", &[])];
    let mut problem = None;
    for (program, start) in pips {
        let run = Command::new(program)
            .args(start)
            .args(["install", "--quiet", "--no-input", "--no-deps", "--no-compile", "--no-user", "--only-binary=:all:"])
            .args(["--disable-pip-version-check", &format!("z3-solver=={PINNED}"), "--target"])
            .arg(target)
            // `python -m` would import a `pip.py` that lies in the project being checked.
            .current_dir(target.parent().unwrap_or(target))
            .stdin(Stdio::null())
            .output();
        let Ok(output) = run else { continue };
        if output.status.success() {
            return Ok(());
        }
        let said = String::from_utf8_lossy(&output.stderr);
        problem = Some(format!("{program} said: {}", said.trim().lines().last().unwrap_or("nothing")));
        if said.contains("ERROR:") {
            break;
        }
    }
    Err(SolverError::Install(problem.unwrap_or_else(|| "Python with pip was not found on PATH".into())))
}
