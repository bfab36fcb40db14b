//! Z3 as a pool of long-lived child processes that speak SMT-LIB.

use super::locate;
use std::hash::BuildHasher;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};
use std::time::Duration;

/// The resource limit decides verdicts; the clock only catches a solver that ignores it.
const BACKSTOP: Duration = Duration::from_secs(30);
/// Older releases are slower and decide less, and are used only when there is no other.
const PREFERRED_MAJOR: u32 = 5;
const END: &str = "hopcheck-end";
const LONGEST_REPLY: u64 = 1 << 24;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    Unsat,
    /// The model's values of the constants that were asked for.
    Sat(Vec<bool>),
    Unknown,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SolverError {
    #[error("Z3 was not found; run `hopcheck check --install-solver`, or set HOPCHECK_Z3 to a z3 program")]
    Missing,
    #[error(
        "there is no Z3 at {0}; correct HOPCHECK_Z3 or `z3` in hopcheck.toml, \
         or remove it and run `hopcheck check --install-solver`"
    )]
    NotThere(PathBuf),
    #[error(
        "the solver {0} crashed or is not Z3 ({1}); check that it runs and has enough memory, \
         or get another with `hopcheck check --install-solver` or HOPCHECK_Z3"
    )]
    Crashed(PathBuf, String),
    #[error(
        "Z3 timed out after {0} s and was stopped; allow it more seconds with HOPCHECK_Z3_TIMEOUT, \
         or split the hop or give it hints"
    )]
    TimedOut(u64),
    #[error(
        "Z3 answered `{0}`; use Z3 5 (`hopcheck check --install-solver`), and if this persists, \
         report it as a bug with the queries from `--emit-smt DIR`"
    )]
    Rejected(String),
    #[error("cannot install Z3: {0}; install it yourself (`pip install z3-solver`) and set HOPCHECK_Z3 to the program")]
    Install(String),
    #[error("cannot write {0}: {1}; give `--emit-smt` a folder that can be written")]
    Emit(PathBuf, String),
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Every child of this process; `None` once it is shutting down.
static CHILDREN: Mutex<Option<Vec<Weak<Mutex<Child>>>>> = Mutex::new(Some(Vec::new()));

fn kill(child: &Mutex<Child>) {
    let mut child = lock(child);
    let _ = child.kill();
    let _ = child.wait();
}

/// Kills every solver and lets no more start. For a process that is about to exit without unwinding.
pub fn stop_solvers() {
    let children = lock(&CHILDREN).take();
    children.iter().flatten().filter_map(Weak::upgrade).for_each(|child| kill(&child));
}

/// One child. A thread of its own does the blocking reads and writes, so that the clock covers both.
struct Worker {
    program: PathBuf,
    child: Arc<Mutex<Child>>,
    requests: Sender<String>,
    /// What it printed, and whether it got to the end of the request.
    replies: Receiver<(String, bool)>,
    backstop: Duration,
}

fn converse(mut input: impl Write, output: impl Read, requests: Receiver<String>, replies: Sender<(String, bool)>) {
    let mut output = BufReader::new(output);
    for request in requests {
        // A child that stopped reading may still have said why.
        let sent = input.write_all(request.as_bytes()).is_ok();
        let mut reply = String::new();
        let lines = output.by_ref().take(LONGEST_REPLY).lines().map_while(Result::ok);
        let ended = lines.into_iter().any(|line| {
            let last = line.trim().trim_matches('"') == END;
            reply.extend([line.as_str(), "\n"].into_iter().filter(|_| !last));
            last
        });
        if replies.send((reply, sent && ended)).is_err() {
            return;
        }
    }
}

impl Worker {
    /// Starts `program` and asks for its version.
    fn start(program: &Path, backstop: Duration) -> Result<(Worker, String), SolverError> {
        let crashed = |why: &dyn ToString| SolverError::Crashed(program.to_owned(), why.to_string());
        let mut command = Command::new(program);
        command.args(["-smt2", "-in"]).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        // Z3 would take the terminal's Ctrl-C as a request to answer `unknown`.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let (child, pipes) = {
            let mut children = lock(&CHILDREN);
            let children = children.as_mut().ok_or_else(|| crashed(&"interrupted"))?;
            let mut child = command.spawn().map_err(|error| crashed(&error))?;
            let pipes = child.stdin.take().zip(child.stdout.take());
            let child = Arc::new(Mutex::new(child));
            children.retain(|child| child.strong_count() > 0);
            children.push(Arc::downgrade(&child));
            (child, pipes)
        };
        let ((requests, inbox), (outbox, replies)) = (mpsc::channel(), mpsc::channel());
        let worker = Worker { program: program.to_owned(), child, requests, replies, backstop };
        let (input, output) = pipes.ok_or_else(|| crashed(&"it has no pipes"))?;
        std::thread::Builder::new().spawn(|| converse(input, output, inbox, outbox)).map_err(|e| crashed(&e))?;
        let reply = worker.ask("(set-option :error-behavior immediate-exit)(get-info :version)(push)".into())?;
        let version = reply.strip_prefix("(:version \"").and_then(|rest| rest.strip_suffix("\")"));
        let version = version.ok_or_else(|| crashed(&"it gave no version"))?.to_owned();
        Ok((worker, version))
    }

    fn ask(&self, request: String) -> Result<String, SolverError> {
        let _ = self.requests.send(format!("{request}\n(echo \"{END}\")\n"));
        let (reply, whole) = match self.replies.recv_timeout(self.backstop) {
            Err(RecvTimeoutError::Timeout) => return Err(SolverError::TimedOut(self.backstop.as_secs())),
            other => other.unwrap_or_default(),
        };
        match reply.lines().find(|line| line.starts_with("(error")) {
            Some(line) => Err(rejected(line)),
            None if whole => Ok(reply.trim().to_owned()),
            None => Err(SolverError::Crashed(self.program.clone(), "it stopped without an answer".into())),
        }
    }

    fn check(&self, script: &str, rlimit: u64, ask: &[String]) -> Result<Answer, SolverError> {
        // The limit is lifted again because Z3 would also charge it for the next `pop` and `push`.
        let limited = format!("(set-option :rlimit {rlimit})(check-sat)(set-option :rlimit 0)");
        match self.ask(format!("(pop)(push)\n{script}\n{limited}"))?.as_str() {
            "unsat" => Ok(Answer::Unsat),
            "unknown" => Ok(Answer::Unknown),
            "sat" if ask.is_empty() => Ok(Answer::Sat(Vec::new())),
            "sat" => {
                let reply = self.ask(format!("(get-value ({}))", ask.join(" ")))?;
                let words = reply.split_whitespace().filter(|word| word.ends_with(')'));
                let values: Vec<bool> = words.filter_map(|word| word.trim_end_matches(')').parse().ok()).collect();
                Ok(if values.len() == ask.len() { Answer::Sat(values) } else { Answer::Unknown })
            }
            other => Err(rejected(other)),
        }
    }
}

fn rejected(reply: &str) -> SolverError {
    SolverError::Rejected(reply.chars().take(300).map(|c| if c.is_control() { ' ' } else { c }).collect())
}

impl Drop for Worker {
    fn drop(&mut self) {
        kill(&self.child);
    }
}

fn is_preferred(version: &str) -> bool {
    version.split('.').next().and_then(|major| major.parse().ok()).is_some_and(|major: u32| major >= PREFERRED_MAJOR)
}

/// Nothing is looked for or started until it is needed, and there are never more children than queries at once.
pub struct Z3 {
    chosen: Option<PathBuf>,
    by_project: bool,
    emit: Option<PathBuf>,
    backstop: Duration,
    /// The program and its version.
    found: OnceLock<Result<(PathBuf, String), SolverError>>,
    idle: Mutex<Vec<Worker>>,
}

impl Z3 {
    /// `setting` is the project's choice of program. Each query is also written into `emit`, a folder that exists.
    pub fn new(setting: Option<PathBuf>, emit: Option<PathBuf>) -> Z3 {
        let seconds = std::env::var("HOPCHECK_Z3_TIMEOUT").ok().and_then(|text| text.parse::<u32>().ok());
        let backstop = seconds.map_or(BACKSTOP, |seconds| Duration::from_secs(seconds.into()));
        let by_project = locate::chosen(None).is_none();
        Z3 {
            chosen: locate::chosen(setting),
            by_project,
            emit,
            backstop,
            found: OnceLock::new(),
            idle: Mutex::default(),
        }
    }

    /// The program, if the project that is checked chose it rather than the user.
    pub fn project_choice(&self) -> Option<&Path> {
        self.chosen.as_deref().filter(|_| self.by_project)
    }

    /// Whether there is a program to start, without starting it.
    pub fn present(&self) -> Result<(), SolverError> {
        locate::candidates(self.chosen.as_deref()).map(drop)
    }

    /// Installs the pinned release unless a suitable Z3 is found, calling `announce` first.
    pub fn install_if_needed(&self, announce: impl FnOnce()) -> Result<(), SolverError> {
        let suitable = || self.search().is_ok_and(|(_, version)| is_preferred(&version));
        if self.chosen.is_some() || suitable() {
            return Ok(());
        }
        announce();
        locate::install(suitable)
    }

    pub fn version(&self) -> Result<&str, SolverError> {
        self.locate().map(|(_, version)| version.as_str())
    }

    /// The first candidate of a preferred release, or else the first that runs.
    fn search(&self) -> Result<(Worker, String), SolverError> {
        let mut best = Err(SolverError::Missing);
        for program in locate::candidates(self.chosen.as_deref())? {
            match Worker::start(&program, self.backstop) {
                Ok(started) if is_preferred(&started.1) => return Ok(started),
                other => best = best.or(other),
            }
        }
        best
    }

    fn locate(&self) -> Result<&(PathBuf, String), SolverError> {
        let found = self.found.get_or_init(|| {
            let (worker, version) = self.search()?;
            let program = worker.program.clone();
            lock(&self.idle).push(worker);
            Ok((program, version))
        });
        found.as_ref().map_err(Clone::clone)
    }

    /// Whether `script`, which holds only declarations and assertions, has a model. `ask` names Boolean constants.
    pub fn check(&self, script: &str, rlimit: u64, ask: &[String]) -> Result<Answer, SolverError> {
        let (program, _) = self.locate()?;
        let idle = lock(&self.idle).pop();
        let worker = idle.map_or_else(|| Worker::start(program, self.backstop).map(|(worker, _)| worker), Ok)?;
        // Z3 reads 0 as no limit, and takes no more than 32 bits.
        let rlimit = rlimit.clamp(1, u32::MAX.into());
        let answer = worker.check(script, rlimit, ask);
        if answer.is_ok() {
            lock(&self.idle).push(worker);
        }
        // A limit that runs out while Z3 takes in the assertions is reported as an error.
        let spent = |line: &str| line.contains("resource limit") || line.contains("canceled");
        let answer = match answer {
            Err(SolverError::Rejected(line)) if spent(&line) => Ok(Answer::Unknown),
            other => other,
        };
        self.write_out(script, rlimit, &answer)?;
        answer
    }

    /// Files are named by their content, so that the folder does not depend on scheduling.
    fn write_out(&self, script: &str, rlimit: u64, answer: &Result<Answer, SolverError>) -> Result<(), SolverError> {
        let Some(folder) = &self.emit else { return Ok(()) };
        let word = match answer {
            Ok(Answer::Unsat) => "unsat",
            Ok(Answer::Sat(_)) => "sat",
            Ok(Answer::Unknown) => "unknown",
            Err(_) => "error",
        };
        let text = format!("(push)\n{script}\n(set-option :rlimit {rlimit})\n(check-sat)\n");
        let file = folder.join(format!("{word}-{:016x}.smt2", rustc_hash::FxBuildHasher.hash_one(&text)));
        std::fs::write(&file, text).map_err(|error| SolverError::Emit(file, error.to_string()))
    }
}

#[cfg(test)]
impl Z3 {
    /// The solver for unit tests, installed if none is found.
    pub fn for_tests() -> Arc<Z3> {
        let z3 = Z3::new(None, None);
        z3.install_if_needed(|| ()).unwrap();
        Arc::new(z3)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LIMIT: u64 = 1_000_000;
    const FALSE: &str = "(declare-const x Int)(assert (< x x))";

    #[test]
    fn queries_do_not_see_each_other() {
        let z3 = Z3::for_tests();
        assert_eq!(z3.check(FALSE, LIMIT, &[]), Ok(Answer::Unsat));
        let script = "(declare-const x Bool)(declare-const |y z| Bool)(assert (and x (not |y z|)))";
        assert_eq!(z3.check(script, LIMIT, &["|y z|".into(), "x".into()]), Ok(Answer::Sat(vec![false, true])));
        assert_eq!(lock(&z3.idle).len(), 1);
    }

    #[test]
    fn an_error_line_spoils_an_unsat() {
        let z3 = Z3::for_tests();
        assert!(matches!(z3.check("(assert false)(assert y)", LIMIT, &[]), Err(SolverError::Rejected(_))));
        assert_eq!(z3.check("", LIMIT, &[]), Ok(Answer::Sat(Vec::new())));
    }

    #[test]
    fn a_spent_limit_gives_unknown_and_is_not_carried_over() {
        let z3 = Z3::for_tests();
        let cubes = "(declare-const x Int)(declare-const y Int)(declare-const z Int)
                     (assert (= (+ (* x x x) (* y y y) (* z z z)) 33))";
        for limit in [0, 5000] {
            assert_eq!(z3.check(cubes, limit, &[]), Ok(Answer::Unknown));
            assert_eq!(z3.check(FALSE, 1000, &[]), Ok(Answer::Unsat));
        }
    }
}
