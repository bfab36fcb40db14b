//! `check --watch`. Terms live as long as their process, so each check runs in a child with the same arguments.

use super::console::{self, Console, Exit};
use super::session;
use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, SystemTime};
use std::{env, fs, thread};

/// Tells a child whether to `check`, or to `list` the files and folders that a check reads.
const ROLE: &str = "HOPCHECK_WATCH_ROLE";
const POLL: Duration = Duration::from_millis(100);

/// Whether this process has something else to do than check once.
pub fn takes_over() -> bool {
    let checks = env::var_os(ROLE).is_some_and(|role| role == "check");
    if checks {
        // The watcher closes this pipe to cancel the check, and so does its death.
        thread::spawn(|| {
            let _ = io::copy(&mut io::stdin(), &mut io::sink());
            console::interrupt();
        });
    }
    !checks
}

fn child(role: &str) -> io::Result<Command> {
    let mut command = Command::new(env::current_exe()?);
    command.args(env::args_os().skip(1)).env(ROLE, role);
    Ok(command)
}

/// A folder's time changes when a file is added to it or removed.
fn stamps(paths: &[PathBuf]) -> Vec<Option<(SystemTime, u64)>> {
    paths.iter().map(|path| fs::metadata(path).and_then(|about| Ok((about.modified()?, about.len()))).ok()).collect()
}

/// A running check, which is cancelled when it is dropped.
struct Check(Child);

impl Drop for Check {
    fn drop(&mut self) {
        drop(self.0.stdin.take());
        let _ = self.0.wait();
    }
}

fn watch() -> io::Result<Exit> {
    loop {
        let listed = child("list")?.stderr(Stdio::null()).output()?.stdout;
        let paths: Vec<PathBuf> = String::from_utf8_lossy(&listed).split_terminator('\0').map(PathBuf::from).collect();
        let before = stamps(&paths);
        if io::stdout().is_terminal() && console::has_colour(&io::stdout()) {
            console::write(io::stdout(), "\x1b[2J\x1b[H")?;
        }
        let mut check = Some(Check(child("check")?.stdin(Stdio::piped()).spawn()?));
        while stamps(&paths) == before {
            if check.take_if(|check| !matches!(check.0.try_wait(), Ok(None))).is_some() {
                console::write(io::stdout(), "watching for changes; Ctrl-C stops\n")?;
            }
            thread::sleep(POLL);
        }
        drop(check);
        // An editor may save in several steps.
        thread::sleep(POLL);
    }
}

pub fn run(paths: &[PathBuf], console: &mut Console) -> Result<Exit, Exit> {
    if env::var_os(ROLE).is_some() {
        let list: String = session::inputs(paths).iter().map(|path| format!("{}\0", path.display())).collect();
        return console.print(&list).map(|()| Exit::Success);
    }
    match watch() {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(Exit::Success),
        other => other.map_err(|error| console.fail(Exit::Environment, format!("cannot go on watching: {error}"))),
    }
}
