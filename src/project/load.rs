//! From paths to models: one for each file that is checked, so that unrelated proofs share no hypotheses.

use super::config::{CONFIG_FILE, Config};
use super::imports::{Reader, canonical};
use crate::elaborate::elaborate;
use crate::frog;
use crate::model::{Model, Set};
use crate::syntax::tree::Item;
use crate::syntax::{Diagnostic, Sources};
use std::path::{Path, PathBuf};

/// Room for the deepest input that the limits let through. Only the pages that are touched cost memory.
const STACK: usize = 512 << 20;
const DEEPEST_FOLDER: usize = 32;

#[derive(Clone, Debug)]
pub struct Loaded {
    /// The file that is checked, as it is shown; inside a project, relative to the root.
    pub name: String,
    /// A project's `hopcheck.toml` is the first.
    pub sources: Sources,
    /// `None` just if a diagnostic is an error.
    pub model: Option<Model>,
    pub diagnostics: Vec<Diagnostic>,
    pub config: Config,
    /// The folder of `hopcheck.toml`.
    pub root: Option<PathBuf>,
    /// Every file that was read.
    pub files: Vec<PathBuf>,
}

/// Loads each file, and each entry file of the project at or above each folder; without paths, the current one.
pub fn load(paths: &[PathBuf]) -> Vec<Loaded> {
    let here = [PathBuf::from(".")];
    let load = |path: &PathBuf| match path.file_name() {
        Some(name) if name == CONFIG_FILE && path.is_file() => load_folder(folder_of(path)),
        _ if path.is_dir() => load_folder(path),
        _ => vec![load_file(path)],
    };
    with_stack(|| if paths.is_empty() { &here } else { paths }.iter().flat_map(load).collect())
}

/// Loads text as if it were the file `name`, outside any project.
pub fn load_text(name: &str, text: &str) -> Loaded {
    with_stack(|| Session::default().text(Path::new(name), Some(text.to_owned())).0)
}

fn with_stack<T: Send>(work: impl Fn() -> T + Sync) -> T {
    std::thread::scope(|scope| match std::thread::Builder::new().stack_size(STACK).spawn_scoped(scope, &work) {
        Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        Err(_) => work(),
    })
}

fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A project's scenarios are about its sources, and not about some other file that lies below it.
fn load_file(path: &Path) -> Loaded {
    let session = Session::open(folder_of(path), false);
    let is_source = session.reader.folders.iter().any(|folder| canonical(path).starts_with(canonical(folder)));
    let mut loaded = session.file(path).0;
    loaded.config.scenarios.retain(|_| is_source);
    loaded
}

/// A folder outside any project is checked as if it were one source folder.
fn load_folder(folder: &Path) -> Vec<Loaded> {
    let mut session = Session::open(folder, true);
    let mut files = Vec::new();
    session.reader.folders.iter().for_each(|folder| list(folder, 0, &mut files));
    let mut seen = Set::default();
    files.retain(|file| seen.insert(canonical(file)));
    if files.is_empty() && session.reader.diagnostics.is_empty() {
        let (message, help) = match &session.root {
            Some(root) => (
                format!("the project in `{}` has no source files", root.display()),
                "they are .game and .hop files in games/ and hops/, or in the folders under `sources`",
            ),
            None => (
                format!("there is no {CONFIG_FILE} at or above `{}`", canonical(folder).display()),
                "name the files to check, or start a project with `hopcheck new`",
            ),
        };
        session.reader.diagnostics.push(Diagnostic::error(message, None).with_help(help));
    }
    if !session.reader.diagnostics.is_empty() {
        return vec![session.finish(CONFIG_FILE.to_owned(), None)];
    }
    let all: Vec<(Loaded, bool)> = files.iter().map(|file| Session::open(folder, true).file(file)).collect();
    let imports = |(file, (loaded, _)): (&PathBuf, &(Loaded, bool))| {
        loaded.files.iter().map(|read| canonical(read)).filter(|read| *read != canonical(file)).collect::<Vec<_>>()
    };
    let imported: Set<PathBuf> = files.iter().zip(&all).flat_map(imports).collect();
    // In a cycle of imports every file is imported, so an error is kept unless an entry already shows it.
    let (mut entries, others): (Vec<_>, Vec<_>) =
        files.iter().zip(all).partition(|(file, (_, has_claims))| *has_claims || !imported.contains(&canonical(file)));
    for (file, other) in others {
        let shows = |(_, (entry, _)): &(_, (Loaded, bool))| {
            entry.model.is_none() && entry.files.iter().any(|read| canonical(read) == canonical(file))
        };
        entries.extend((other.0.model.is_none() && !entries.iter().any(shows)).then_some((file, other)));
    }
    entries.into_iter().map(|(_, (loaded, _))| loaded).collect()
}

/// The source files under `folder`, in the order of their names.
fn list(folder: &Path, depth: usize, files: &mut Vec<PathBuf>) {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let mut entries: Vec<_> = entries.filter(|entry| !entry.file_name().to_string_lossy().starts_with('.')).collect();
    entries.sort_by_key(|entry| entry.file_name());
    for entry in entries {
        let path = entry.path();
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) && depth < DEEPEST_FOLDER {
            list(&path, depth + 1, files);
        } else if path.extension().is_some_and(|end| ["game", "hop", "proof"].iter().any(|known| end == *known)) {
            files.push(path);
        }
    }
}

#[derive(Default)]
struct Session {
    reader: Reader,
    config: Config,
    root: Option<PathBuf>,
}

impl Session {
    /// Reads the configuration at or above `folder`. With `whole`, the folder is checked rather than one file in it.
    fn open(folder: &Path, whole: bool) -> Session {
        let mut session = Session::default();
        let Some(root) = canonical(folder).ancestors().find(|at| at.join(CONFIG_FILE).is_file()).map(Path::to_owned)
        else {
            // The current folder may be anything, such as a home folder, and is not searched.
            session.reader.folders.extend((whole && folder != Path::new(".")).then(|| folder.to_owned()));
            return session;
        };
        let reader = &mut session.reader;
        reader.base = Some(root.clone());
        if let Some(text) = reader.text(&root.join(CONFIG_FILE), None) {
            session.config = Config::parse(CONFIG_FILE, &text, &mut reader.sources, &mut reader.diagnostics);
        }
        reader.folders = session.config.source_folders().iter().map(|folder| root.join(folder)).collect();
        for (setting, _) in
            session.config.sources.iter().flatten().zip(&reader.folders).filter(|(_, path)| !path.is_dir())
        {
            reader
                .diagnostics
                .push(Diagnostic::error(format!("there is no folder `{}`", setting.text), Some(setting.span)));
        }
        session.root = Some(root);
        session
    }

    /// Also says whether the file itself has claims.
    fn file(mut self, path: &Path) -> (Loaded, bool) {
        let text = self.reader.text(path, None);
        self.text(path, text)
    }

    fn text(mut self, path: &Path, text: Option<String>) -> (Loaded, bool) {
        let (name, reader) = (self.reader.shown(path), &mut self.reader);
        let root = text.and_then(|text| reader.root(path, text));
        let has_claims = root.is_some_and(|root| match &reader.frog {
            Some(files) => files[root].tree.proof.is_some(),
            None => reader.units[root].decls.iter().any(|decl| matches!(decl.item, Item::Claim(_))),
        });
        let model = root.filter(|_| reader.diagnostics.is_empty()).map(|root| {
            let (model, diagnostics) =
                reader.frog.as_ref().map_or_else(|| elaborate(&reader.units, root), |files| frog::lower(files, root));
            reader.diagnostics.extend(diagnostics);
            model
        });
        let owes = model.iter().flat_map(|model| &model.claims).any(|claim| !claim.imported);
        (self.finish(name, model), has_claims || owes)
    }

    fn finish(self, name: String, model: Option<Model>) -> Loaded {
        let Reader { sources, mut diagnostics, files, .. } = self.reader;
        diagnostics.sort_by(|a, b| (a.span, &a.message).cmp(&(b.span, &b.message)));
        diagnostics.dedup();
        let model = model.filter(|_| !diagnostics.iter().any(Diagnostic::is_error));
        Loaded { name, sources, model, diagnostics, config: self.config, root: self.root, files }
    }
}
