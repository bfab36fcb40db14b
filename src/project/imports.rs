//! Reading a file and all that it imports, in either language.

use super::library;
use crate::elaborate::Unit;
use crate::frog;
use crate::model::Map;
use crate::syntax::tree::{Ident, Item};
use crate::syntax::{self, Diagnostic, Sources, Span};
use std::path::{Component, Path, PathBuf};

const DEEPEST_IMPORT: usize = 64;
const EXTENSIONS: [&str; 2] = ["game", "hop"];

/// What makes two imports the same file.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Origin {
    Library(String),
    Disk(PathBuf),
}

/// The files of one check, as they are read.
#[derive(Default)]
pub struct Reader {
    /// Where imports are looked for, after the importing file's own folder.
    pub folders: Vec<PathBuf>,
    /// Files are shown relative to this folder.
    pub base: Option<PathBuf>,
    pub sources: Sources,
    pub diagnostics: Vec<Diagnostic>,
    pub files: Vec<PathBuf>,
    pub units: Vec<Unit>,
    /// In place of `units`, if the file that is checked is FrogLang.
    pub frog: Option<Vec<frog::File>>,
    done: Map<Origin, Option<usize>>,
    /// The files whose imports are being read, outermost first.
    open: Vec<(Origin, String)>,
}

pub fn canonical(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

impl Reader {
    /// The path as messages and reports give it, the same on every machine where it can be.
    pub fn shown(&self, path: &Path) -> String {
        let inside =
            self.base.as_ref().and_then(|base| Some(canonical(path).strip_prefix(canonical(base)).ok()?.to_owned()));
        let text = inside.as_deref().unwrap_or(path).to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
        text.strip_prefix("./").unwrap_or(&text).to_owned()
    }

    /// The text of a file, which is noted as read.
    pub fn text(&mut self, path: &Path, wanted_at: Option<Span>) -> Option<String> {
        self.files.push(path.to_owned());
        let failed = |why| Diagnostic::error(format!("cannot read `{}`: {why}", self.shown(path)), wanted_at);
        syntax::read(path).map_err(failed).map_err(|error| self.diagnostics.push(error)).ok()
    }

    /// Parses the file that is checked, and its imports.
    pub fn root(&mut self, path: &Path, text: String) -> Option<usize> {
        self.frog = frog::recognises(path, &text).then(Vec::new);
        self.unit(Origin::Disk(canonical(path)), self.shown(path), path.parent(), text)
    }

    fn unit(&mut self, origin: Origin, name: String, folder: Option<&Path>, text: String) -> Option<usize> {
        let file = self.sources.add(&name, &text);
        self.open.push((origin.clone(), name));
        let unit = if self.frog.is_some() {
            self.frog_unit(&text, file, folder)
        } else {
            self.native_unit(&text, file, folder)
        };
        self.open.pop();
        self.done.insert(origin, unit);
        unit
    }

    fn native_unit(&mut self, text: &str, file: u32, folder: Option<&Path>) -> Option<usize> {
        let decls = syntax::parse(text, file).map_err(|errors| self.diagnostics.extend(errors)).ok()?;
        let mut imports = Map::default();
        for decl in &decls {
            if let Item::Import(import) = &decl.item {
                let place = self.locate(&import.path, folder);
                imports.extend(self.import(&import.path, place).map(|unit| (decl.span, unit)));
            }
        }
        self.units.push(Unit { decls, imports });
        Some(self.units.len() - 1)
    }

    /// A FrogLang path starts at the importing file's folder, or else at the current one.
    fn frog_unit(&mut self, text: &str, file: u32, folder: Option<&Path>) -> Option<usize> {
        let tree = frog::parse(text, file).map_err(|error| self.diagnostics.push(error)).ok()?;
        let mut links = Map::default();
        for written in tree.paths() {
            let (beside, here) = (folder.unwrap_or(Path::new("")).join(&written.text), PathBuf::from(&written.text));
            let path = if !beside.exists() && here.exists() { here } else { shortened(beside) };
            links.extend(
                self.import(written, Ok((Origin::Disk(canonical(&path)), path))).map(|file| (written.span, file)),
            );
        }
        let files = self.frog.as_mut()?;
        files.push(frog::File { tree, links });
        Some(files.len() - 1)
    }

    fn import(&mut self, module: &Ident, place: Result<(Origin, PathBuf), Diagnostic>) -> Option<usize> {
        let (origin, path) = place.map_err(|error| self.diagnostics.push(error)).ok()?;
        if let Some(unit) = self.done.get(&origin) {
            return *unit;
        }
        let message = match self.open.iter().position(|(open, _)| *open == origin) {
            Some(start) => {
                let circle: Vec<&str> = self.open[start..].iter().map(|(_, name)| &**name).collect();
                format!("these files import one another in a cycle: {}", circle.join(", "))
            }
            None if self.open.len() > DEEPEST_IMPORT => {
                format!("imports go deeper than the limit of {DEEPEST_IMPORT} files")
            }
            None => {
                return match &origin {
                    Origin::Library(name) => {
                        self.unit(origin.clone(), self::shown(name), None, library::text(name)?.to_owned())
                    }
                    Origin::Disk(_) => {
                        let text = self.text(&path, Some(module.span))?;
                        self.unit(origin, self.shown(&path), path.parent(), text)
                    }
                };
            }
        };
        self.diagnostics.push(Diagnostic::error(message, Some(module.span)));
        None
    }

    fn locate(&self, module: &Ident, folder: Option<&Path>) -> Result<(Origin, PathBuf), Diagnostic> {
        let error = |message: String| Diagnostic::error(message, Some(module.span));
        let in_library = matches!(self.open.last(), Some((Origin::Library(_), _)));
        if let Some(name) = module.text.strip_prefix("std.").or(in_library.then_some(&*module.text)) {
            let known: Vec<String> = library::names().map(|name| format!("std.{name}")).collect();
            let missing =
                || error(format!("there is no `std.{name}`")).with_help(format!("there are {}", known.join(", ")));
            let found = library::text(name).map(|_| (Origin::Library(name.to_owned()), PathBuf::new()));
            return found.ok_or_else(|| missing().suggesting(&module.text, &known));
        }
        let relative = module.text.replace('.', "/");
        let folders: Vec<&Path> = folder.into_iter().chain(self.folders.iter().map(PathBuf::as_path)).collect();
        // `hops/x.hop` may import `games/x.game`, or `x.game` beside it.
        let importer = self.open.last().map(|(origin, _)| origin);
        let candidates =
            folders.iter().flat_map(|folder| EXTENSIONS.map(|end| folder.join(format!("{relative}.{end}"))));
        let existing = candidates.filter(|path| path.exists()).map(|path| (Origin::Disk(canonical(&path)), path));
        existing.min_by_key(|(origin, _)| Some(origin) == importer).ok_or_else(|| {
            let listed = folders.iter().flat_map(|folder| std::fs::read_dir(folder.join("."))).flatten().flatten();
            let stems = listed.filter_map(|entry| Some(entry.path().file_stem()?.to_str()?.to_owned()));
            let missing = error(format!("there is no `{relative}.game` or `{relative}.hop` to import"));
            let missing = missing.with_help("it is looked for beside this file, then in the project's source folders");
            match library::text(&module.text) {
                Some(_) => missing.with_help(format!("did you mean `std.{}`?", module.text)),
                None => missing.suggesting(&module.text, stems),
            }
        })
    }
}

/// `a/../b` as `b`, unless a link makes that another file.
fn shortened(path: PathBuf) -> PathBuf {
    let mut short = PathBuf::new();
    for part in path.components() {
        if part == Component::ParentDir && short.file_name().is_some() {
            short.pop();
        } else {
            short.push(part);
        }
    }
    if canonical(&short) == canonical(&path) { short } else { path }
}

fn shown(library_file: &str) -> String {
    format!("std/{library_file}.hop")
}
