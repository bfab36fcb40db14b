//! Running the program in a folder of its own.

use serde_json::Value;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_hopcheck");
pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// A true hop, and a theorem whose proof needs the solver.
pub const SWITCHING: &str = "param Q: nat;
type X;
type Y: finite;
require Q <= |Y|;
game Prf { var T: map(X, Y) = {}; oracle eval(x: X) -> Y limit Q { if x not in T { T[x] <$ Y; } return T[x]; } }
game Prp { var T: map(X, Y) = {};
  oracle eval(x: X) -> Y limit Q { if x not in T { T[x] <$ Y \\ range(T); } return T[x]; } }
hop switch: Prf ~ Prp by upto;
theorem switching: Adv(Prf, Prp) <= Q * (Q - 1) / (2 * |Y|);
";

/// A false claim to add to [`SWITCHING`].
pub const FREE: &str = "hop free: Prf ~ Prp by bridging;\n";

/// Defines `trials`, which lists the given functions of a module as tests.
macro_rules! trials {
    ($($test:ident),* $(,)?) => {
        pub fn trials() -> Vec<libtest_mimic::Trial> {
            let module = module_path!().trim_start_matches("binary::");
            vec![$(libtest_mimic::Trial::test(format!("{module}::{}", stringify!($test)), || {
                $test();
                Ok(())
            })),*]
        }
    };
}
pub(crate) use trials;

pub struct Ran {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

pub fn run(command: &mut Command) -> Ran {
    let output = command.output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Ran { status: output.status.code(), stdout, stderr }
}

impl Ran {
    #[track_caller]
    pub fn exits(self, status: i32) -> Ran {
        assert_eq!(self.status, Some(status), "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Ran {
        has(&format!("{}{}", self.stdout, self.stderr), &[text]);
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|why| panic!("{why}: {}{}", self.stdout, self.stderr))
    }

    /// Each claim as `name status`.
    pub fn verdicts(&self) -> Vec<String> {
        let verdict = |claim: &Value| ["name", "status"].map(|field| claim[field].as_str().unwrap()).join(" ");
        self.json()["claims"].as_array().unwrap().iter().map(verdict).collect()
    }
}

#[track_caller]
pub fn has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "`{part}` is not in:\n{text}");
    }
}

/// `arguments` are split at spaces.
pub fn hopcheck(folder: impl AsRef<Path>, arguments: &str) -> Command {
    let mut command = Command::new(BINARY);
    command.args(arguments.split_whitespace()).current_dir(folder).env_remove("CLICOLOR_FORCE");
    command
}

pub fn install_solver() {
    let ran = Folder::with(&[("a.hop", "")]).run("check a.hop --install-solver");
    assert_ne!(ran.status, Some(3), "{}", ran.stderr);
}

/// The entries of `folder`, sorted.
pub fn entries(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

pub struct Folder(TempDir);

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(TempDir::new().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    pub fn project(config: &str, source: &str) -> Folder {
        Folder::with(&[("hopcheck.toml", config), ("hops/a.hop", source)])
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, arguments: &str) -> Command {
        hopcheck(&self.0, arguments)
    }

    pub fn run(&self, arguments: &str) -> Ran {
        run(&mut self.command(arguments))
    }
}
