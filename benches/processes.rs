//! Wall time and peak memory of whole processes, as Markdown tables. `docs/performance.md` gives the method.

mod generate;

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs};

const BINARY: &str = env!("CARGO_BIN_EXE_hopcheck");
const ROOT: &str = env!("CARGO_MANIFEST_DIR");

struct Figures {
    milliseconds: f64,
    /// `None` where there is no `/proc`.
    megabytes: Option<f64>,
    succeeded: bool,
}

impl Figures {
    fn cells(&self) -> String {
        let memory = self.megabytes.map_or("not measured".into(), |size| format!("{size:.0}"));
        format!("{:.0}{} | {memory}", self.milliseconds, if self.succeeded { "" } else { " (FAILED)" })
    }
}

fn processes() -> impl Iterator<Item = u64> {
    fs::read_dir("/proc").into_iter().flatten().filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok())
}

fn status(pid: u64, field: &str) -> Option<u64> {
    let text = fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
    text.lines().find_map(|line| line.strip_prefix(field)?.split_whitespace().next()?.parse().ok())
}

/// The sum of the peak resident sizes of `command` and of all its descendants.
fn megabytes(command: &mut Command) -> Option<f64> {
    let mut seen: HashSet<u64> = processes().collect();
    let mut child = command.spawn().expect("the program starts");
    let mut peaks = HashMap::from([(u64::from(child.id()), 0)]);
    while child.try_wait().unwrap().is_none() {
        for pid in processes().filter(|pid| seen.insert(*pid)) {
            if status(pid, "PPid:").is_some_and(|parent| peaks.contains_key(&parent)) {
                peaks.insert(pid, 0);
            }
        }
        peaks.iter_mut().for_each(|(pid, peak)| *peak = status(*pid, "VmHWM:").unwrap_or(*peak));
        std::thread::sleep(Duration::from_micros(200));
    }
    Some(peaks.values().sum::<u64>() as f64 * 1024.0 / 1e6).filter(|size| *size > 0.0)
}

/// Memory has a run of its own, which also warms the caches, so that sampling costs the timed runs nothing.
fn measure(command: &mut Command) -> Figures {
    let megabytes = megabytes(command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()));
    let runs = env::var("HOPCHECK_BENCH_RUNS").map_or(5, |runs| runs.parse().expect("a number of runs")).max(1);
    let timed = (0..runs).map(|_| (Instant::now(), command.status().unwrap().success()));
    let mut timed: Vec<(Duration, bool)> = timed.map(|(start, succeeded)| (start.elapsed(), succeeded)).collect();
    timed.sort();
    Figures { milliseconds: timed[runs / 2].0.as_secs_f64() * 1e3, megabytes, succeeded: timed.iter().all(|run| run.1) }
}

fn check(file: &Path) -> Figures {
    measure(Command::new(BINARY).arg("check").arg(file))
}

fn heading(columns: &[&str]) {
    println!("\n| {} |\n| --- |{}", columns.join(" | "), " ---: |".repeat(columns.len() - 1));
}

fn proofs() {
    heading(&["File", "ms", "MB"]);
    let files = fs::read_dir(Path::new(ROOT).join("hops")).expect("the folder hops/");
    let mut files: Vec<PathBuf> = files.map(|entry| entry.unwrap().path()).filter(|path| path.is_file()).collect();
    files.sort();
    for file in files {
        println!("| `hops/{}` | {} |", file.file_name().unwrap().display(), check(&file).cells());
    }
}

fn attack() {
    heading(&["Exact attack", "ms", "MB"]);
    let arguments = "attack tests/cases/core/switching_limit.hop switching --at Q=8 --at X=2^128 --at Y=2^128";
    let figures = measure(Command::new(BINARY).args(arguments.split(' ')).current_dir(ROOT));
    println!("| switching, 8 queries, 2^128 values | {} |", figures.cells());
}

fn growth() {
    heading(&["Generated input", "ms", "MB", "Against the smaller"]);
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("generated.hop");
    let families = [
        ("hops in a chain", generate::chain as fn(usize) -> String, 100),
        ("branches in a row", generate::branches, 20),
        ("diamonds in a row", generate::diamonds, 5),
    ];
    for (name, generate, size) in families {
        let [small, large] = [size, 10 * size].map(|size| {
            fs::write(&file, generate(size)).unwrap();
            check(&file)
        });
        println!("| {size} {name} | {} | |", small.cells());
        println!("| {} {name} | {} | {:.1} |", 10 * size, large.cells(), large.milliseconds / small.milliseconds);
    }
}

fn froglang() {
    let (Some(corpus), Some(peer)) = (env::var_os("FROGLANG_DIR"), env::var_os("PROOF_FROG")) else {
        return println!("\nSet FROGLANG_DIR and PROOF_FROG for the comparison with ProofFrog.");
    };
    heading(&["Proof", "hopcheck ms", "hopcheck MB", "ProofFrog ms", "ProofFrog MB", "Times faster"]);
    let verdicts = fs::read_to_string(Path::new(&corpus).join("verdicts.tsv")).expect("verdicts.tsv in FROGLANG_DIR");
    let mut ratios = Vec::new();
    for proof in verdicts.lines().filter_map(|row| row.strip_suffix("\taccepted")) {
        let ours = measure(Command::new(BINARY).args(["check", proof]).current_dir(&corpus));
        let theirs = measure(Command::new(&peer).args(["prove", proof]).current_dir(&corpus));
        let ratio = (ours.succeeded && theirs.succeeded).then(|| theirs.milliseconds / ours.milliseconds);
        let shown = ratio.map(|ratio| format!("{ratio:.1}")).unwrap_or_default();
        println!("| `{proof}` | {} | {} | {shown} |", ours.cells(), theirs.cells());
        ratios.extend(ratio);
    }
    if let Some(least) = ratios.iter().copied().reduce(f64::min) {
        let (count, logs) = (ratios.len(), ratios.iter().map(|ratio| ratio.ln()).sum::<f64>());
        let mean = (logs / count as f64).exp();
        println!("\nOn the {count} proofs that both prove: geometric mean {mean:.1}, least {least:.1} times faster.");
    }
}

fn main() {
    let wanted: Vec<String> = env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    // `cargo test --all-targets` runs this program too, without the flag.
    if env::args().any(|argument| argument == "--bench") {
        let tables = [("proofs", proofs as fn()), ("attack", attack), ("growth", growth), ("froglang", froglang)];
        let chosen = tables.iter().filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|word| word == name));
        chosen.for_each(|(_, table)| table());
    }
}
