//! The command line.

use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};
use std::path::PathBuf;

const STATUSES: &str = "Exit status: 0 all proved, 1 some claim not proved, 2 bad input or usage, 3 the environment.";

/// Checks game-hopping proofs, for all adversaries and all parameters.
#[derive(Parser)]
#[command(name = "hopcheck", version, after_help = STATUSES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// How many claims to check at once [default: one for each core]
    #[arg(short, long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    pub jobs: Option<u16>,
}

#[derive(Args, Clone, Default)]
pub struct Common {
    /// Files, or a folder in a project [default: the project at or above this folder]
    #[arg(value_name = "PATH", value_hint = ValueHint::AnyPath)]
    pub paths: Vec<PathBuf>,
    /// Install Z3 into your cache folder through pip, unless a suitable one is found
    #[arg(long)]
    pub install_solver: bool,
    /// Write each query to Z3 into this folder, to be replayed
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub emit_smt: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    Mermaid,
    Dot,
}

#[derive(Subcommand)]
pub enum Command {
    /// Start a project that checks at once
    New {
        /// The folder to make
        #[arg(value_hint = ValueHint::DirPath)]
        folder: PathBuf,
    },
    /// Prove each claim, or look for an attack on it
    #[command(after_help = STATUSES)]
    Check {
        #[command(flatten)]
        common: Common,
        /// Check one claim, with only what it needs
        #[arg(long, value_name = "NAME")]
        claim: Option<String>,
        /// Also evaluate the solver's steps and attack every proved claim, and report any disagreement as a bug
        #[arg(long)]
        audit: bool,
        /// Check again whenever a file changes
        #[arg(long, conflicts_with = "json")]
        watch: bool,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Compute exactly what the best adversary reaches at one instance
    Attack {
        #[arg(value_hint = ValueHint::AnyPath)]
        file: PathBuf,
        claim: String,
        /// A parameter's value or a type's size, such as Q=3 or Y=2^128
        #[arg(long, value_name = "NAME=VALUE", value_parser = setting)]
        at: Vec<(String, String)>,
        /// Cap the total calls to oracles without a limit
        #[arg(long, value_name = "N")]
        calls: Option<u64>,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Show how a claim was proved, as hints that can be pasted
    Explain {
        claim: String,
        #[command(flatten)]
        common: Common,
        /// Also show each rule that the kernel applied
        #[arg(long)]
        derivation: bool,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Write a Markdown report on each file
    Report {
        #[command(flatten)]
        common: Common,
        /// Write nothing, and fail if a report is missing or stale
        #[arg(long)]
        check: bool,
        /// The folder for the reports [default: the project's, or ./reports]
        #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
        out: Option<PathBuf>,
    },
    /// Print the graph of games and hops
    Graph {
        #[command(flatten)]
        common: Common,
        #[arg(long, value_enum, default_value = "mermaid")]
        format: Format,
    },
    /// Print the games and theorems as a LaTeX document, in cryptocode's notation
    Latex {
        #[command(flatten)]
        common: Common,
    },
    /// Print a FrogLang proof as one native file with the same claims
    Convert {
        #[arg(value_name = "FILE.proof", value_hint = ValueHint::FilePath)]
        file: PathBuf,
    },
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}

fn setting(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE, such as Q=3")?;
    Ok((name.trim().into(), value.trim().into()))
}

impl Command {
    pub fn wants_json(&self) -> bool {
        matches!(
            self,
            Self::Check { json: true, .. } | Self::Attack { json: true, .. } | Self::Explain { json: true, .. }
        )
    }
}
