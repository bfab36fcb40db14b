//! The files that commands write: reports, and a new project.

use super::console::{Console, Exit, uninterrupted};
use crate::model::Set;
use crate::project::CONFIG_FILE;
use crate::report::markdown::MARKER;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

const TEMPLATE: [(&str, &str); 3] = [
    ("games/encryption.game", include_str!("template/encryption.game")),
    ("hops/secrecy.hop", include_str!("template/secrecy.hop")),
    (CONFIG_FILE, include_str!("template/project.toml")),
];

/// Writes beside `path` and renames, so that a reader finds the old file or the new one, whole.
fn replace(path: &Path, text: &str) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let temporary = path.with_file_name(format!(".hopcheck-{}.tmp", std::process::id()));
    let write = |mut file: fs::File| file.write_all(text.as_bytes()).and_then(|()| file.sync_all());
    let written = fs::File::create(&temporary).and_then(write).and_then(|()| fs::rename(&temporary, path));
    written.inspect_err(|_| drop(fs::remove_file(&temporary)))
}

/// Writes each file, or removes it where it has no text. A signal waits until all is done.
fn apply(changes: &[(PathBuf, Option<String>)], console: &mut Console) -> Result<(), Exit> {
    let held = uninterrupted();
    let failure = changes.iter().find_map(|(path, text)| {
        let done = text.as_ref().map_or_else(|| fs::remove_file(path), |text| replace(path, text));
        done.err().map(|error| format!("cannot write {}: {error}", path.display()))
    });
    drop(held);
    failure.map_or(Ok(()), |message| Err(console.fail(Exit::Environment, message)))
}

pub fn new_project(folder: &Path, console: &mut Console) -> Result<Exit, Exit> {
    let files = TEMPLATE.map(|(name, text)| (folder.join(name), Some(text.to_owned())));
    let taken = files.iter().map(|(path, _)| path.as_path()).find(|path| path.symlink_metadata().is_ok());
    if let Some(path) = taken.or(folder.is_file().then_some(folder)) {
        return Err(console.fail(Exit::Input, format!("{} exists already; choose another folder", path.display())));
    }
    apply(&files, console)?;
    let folder = folder.display();
    console.print(&format!("made a project in {folder}; in that folder, run `hopcheck check --install-solver`\n"))?;
    Ok(Exit::Success)
}

/// The files and folders in `folder` and below it, but for hidden ones. Links are not followed.
pub fn entries_under(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut found = Vec::new();
    for entry in entries.filter(|entry| !entry.file_name().to_string_lossy().starts_with('.')) {
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            found.extend(entries_under(&entry.path()));
        }
        found.push(entry.path());
    }
    found.sort();
    found
}

/// `path` as seen from the current folder, if it lies inside that.
pub fn nearby(path: &Path) -> PathBuf {
    let inside = std::env::current_dir().ok().and_then(|here| path.strip_prefix(here).ok());
    inside.filter(|rest| !rest.as_os_str().is_empty()).unwrap_or(path).to_owned()
}

/// What it takes to bring a folder of reports up to date.
pub struct Plan(Vec<(PathBuf, Option<String>)>);

impl Plan {
    /// In the folders `tidy`, generated files that are not among `pages` are to go.
    pub fn new(pages: Vec<(PathBuf, String)>, tidy: &[PathBuf], console: &mut Console) -> Result<Plan, Exit> {
        let mut wanted = Set::default();
        if let Some((path, _)) = pages.iter().find(|(path, _)| !wanted.insert(path.clone())) {
            return Err(console.fail(Exit::Input, format!("two files would share {}; rename one", path.display())));
        }
        // A checkout may have changed the ends of lines.
        let read = |path: &Path| fs::read_to_string(path).map(|text| text.replace("\r\n", "\n")).unwrap_or_default();
        let generated =
            |path: &Path| path.extension().is_some_and(|e| e == "md" || e == "svg") && read(path).starts_with(MARKER);
        let others = tidy.iter().flat_map(|folder| entries_under(folder));
        let orphans = others.filter(|path| !wanted.contains(path) && generated(path)).map(|path| (path, None));
        let stale = pages.into_iter().filter(|(path, text)| read(path) != *text).map(|(path, text)| (path, Some(text)));
        Ok(Plan(stale.chain(orphans).collect()))
    }

    pub fn compare(self, console: &mut Console) -> Result<(), Exit> {
        for (path, text) in &self.0 {
            let fault = match text {
                Some(_) if path.exists() => "is stale",
                Some(_) => "is missing",
                None => "is stale, and no longer has a source",
            };
            console.fail(Exit::NotProved, format!("{} {fault}; run `hopcheck report`", path.display()));
        }
        if self.0.is_empty() { self.carry_out(console) } else { Err(Exit::NotProved) }
    }

    pub fn carry_out(self, console: &mut Console) -> Result<(), Exit> {
        apply(&self.0, console)?;
        let done = self
            .0
            .iter()
            .map(|(path, text)| format!("{} {}\n", if text.is_some() { "wrote" } else { "removed" }, path.display()));
        console.print(&if self.0.is_empty() { "the reports are current\n".into() } else { done.collect::<String>() })
    }
}
