//! Standard output and error, the exit status, and stopping on a signal.

use crate::model::Set;
use crate::report::json;
use crate::report::terminal::Snippets;
use crate::solver::{SolverError, stop_solvers};
use crate::syntax::{Diagnostic, Sources};
use serde_json::Value;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    Success = 0,
    NotProved = 1,
    Input = 2,
    Environment = 3,
}

/// What a shell reports for Ctrl-C.
const INTERRUPTED: i32 = 130;

/// While this is held, a signal waits. Once a signal is being handled, this never returns.
pub fn uninterrupted() -> MutexGuard<'static, ()> {
    static RUNNING: Mutex<()> = Mutex::new(());
    RUNNING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Ends the process from any thread, leaving no solver running and no file half written.
pub fn interrupt() {
    let _held = uninterrupted();
    stop_solvers();
    std::process::exit(INTERRUPTED);
}

pub fn has_colour(stream: &impl IsTerminal) -> bool {
    let set = |name| std::env::var_os(name).filter(|value| !value.is_empty());
    let able = || stream.is_terminal() && set("TERM").is_none_or(|term| term != "dumb");
    set("NO_COLOR").is_none() && (set("CLICOLOR_FORCE").is_some_and(|value| value != "0") || able())
}

pub fn write(mut stream: impl Write, text: &str) -> io::Result<()> {
    // A solver that a signal killed must not be reported as crashed.
    drop(uninterrupted());
    stream.write_all(text.as_bytes()).and_then(|()| stream.flush())
}

/// Collects a run's output. With `--json`, all of it goes into one object at the end.
#[derive(Default)]
pub struct Console {
    json: bool,
    body: Value,
    diagnostics: Vec<Value>,
    /// Files that share an import would repeat its diagnostics.
    seen: Set<String>,
}

impl Console {
    pub fn new(json: bool) -> Console {
        Console { json, ..Console::default() }
    }

    pub fn note(&self, text: &str) {
        let _ = write(io::stderr(), &format!("{text}\n"));
    }

    /// A reader that has left, as `head` does, is no failure.
    pub fn print(&mut self, text: &str) -> Result<(), Exit> {
        match write(io::stdout(), text) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                self.json = false;
                Err(self.fail(Exit::Environment, format!("cannot write to standard output: {error}")))
            }
            _ => Ok(()),
        }
    }

    /// The command's result, in the form that was asked for. `text` is told whether to use colour.
    pub fn result(&mut self, json: impl FnOnce() -> Value, text: impl FnOnce(bool) -> String) -> Result<(), Exit> {
        if !self.json {
            return self.print(&text(has_colour(&io::stdout())));
        }
        self.body = json();
        Ok(())
    }

    /// Shows `diagnostics`, and says whether there is an error among them.
    pub fn diagnose(&mut self, sources: &Sources, diagnostics: &[Diagnostic]) -> bool {
        let snippets = Snippets::new(sources, has_colour(&io::stderr()));
        for diagnostic in diagnostics {
            let object = json::diagnostic(sources, diagnostic);
            if !self.seen.insert(object.to_string()) {
                continue;
            }
            if self.json {
                self.diagnostics.push(object);
            } else {
                self.note(&snippets.diagnostic(diagnostic));
            }
        }
        diagnostics.iter().any(Diagnostic::is_error)
    }

    /// Shows an error that has no place in a source.
    pub fn refuse(&mut self, exit: Exit, error: Diagnostic) -> Exit {
        self.diagnose(&Sources::default(), &[error]);
        exit
    }

    pub fn fail(&mut self, exit: Exit, message: impl Into<String>) -> Exit {
        self.refuse(exit, Diagnostic::error(message, None))
    }

    pub fn solver(&mut self, error: SolverError) -> Exit {
        self.fail(Exit::Environment, error.to_string())
    }

    pub fn finish(mut self, exit: Exit) -> Exit {
        if !self.json {
            return exit;
        }
        let text = json::document(self.body.take(), std::mem::take(&mut self.diagnostics));
        self.print(&text).err().unwrap_or(exit)
    }
}
