//! Proofs with complete hints, in which side conditions are broken on purpose.
//!
//! In the files, `<< sound ;; broken ;; broken >>` is a twist, and `<<? one ;; another >>` a free choice. Holes that
//! start with the same letter and a colon, as `<<a: ... >>` and `<<?a: ... >>`, choose alike.

use super::cases::Case;
use super::code::words;
use super::dice::Dice;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::LazyLock;

/// Each file of `families/` holds several proofs, with `---` between them.
fn all() -> impl Iterator<Item = (&'static str, &'static str)> {
    static FILES: LazyLock<BTreeMap<String, String>> = LazyLock::new(|| {
        let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src/differential/families")).unwrap();
        let read =
            |path: PathBuf| (path.file_stem().unwrap().display().to_string(), std::fs::read_to_string(path).unwrap());
        files.map(|file| read(file.unwrap().path())).collect()
    });
    FILES.iter().flat_map(|(kind, text)| text.split("---\n").map(move |template| (&**kind, template)))
}

struct Hole {
    name: String,
    free: bool,
    options: Vec<&'static str>,
    /// The text up to the next hole.
    after: &'static str,
}

/// A hole's name and a choice other than its first.
type Twist = (String, usize);

/// The text before the first hole is a hole with nothing to choose.
fn holes(template: &'static str) -> Vec<Hole> {
    let hole = |(place, piece): (usize, &'static str)| {
        let (hole, after) = if place == 0 { ("", piece) } else { piece.split_once(">>").unwrap() };
        let (free, hole) = hole.strip_prefix('?').map_or((false, hole), |rest| (true, rest));
        let named = hole.split_once(':').filter(|(name, _)| name.len() == 1);
        let (name, options) = named.map_or((place.to_string(), hole), |(name, rest)| (name.to_string(), rest));
        Hole { name, free, options: options.split(";;").map(str::trim).collect(), after }
    };
    template.split("<<").enumerate().map(hole).collect()
}

fn twists(holes: &[Hole]) -> BTreeSet<Twist> {
    let broken = holes.iter().filter(|hole| !hole.free);
    broken.flat_map(|hole| (1..hole.options.len()).map(|choice| (hole.name.clone(), choice))).collect()
}

fn fill(kind: &'static str, holes: &[Hole], twists: Vec<Twist>, dice: &mut Dice) -> Case {
    let sound = twists.is_empty();
    let mut choices: BTreeMap<String, usize> = twists.into_iter().collect();
    let mut text = String::new();
    for hole in holes {
        let choice = choices
            .entry(hole.name.clone())
            .or_insert_with(|| if hole.free { dice.below(hole.options.len()) } else { 0 });
        text.extend([hole.options[*choice], hole.after]);
    }
    let claims = text.lines().filter_map(|line| {
        let mut words = words(line);
        words.next().filter(|word| ["hop", "theorem", "judgment", "privacy", "distance"].contains(word))?;
        words.next().map(String::from)
    });
    Case { kind, sure: claims.filter(|_| sound).collect(), text }
}

/// A proof with up to three twists.
pub fn case(dice: &mut Dice) -> Case {
    let (kind, template) = dice.pick(&all().collect::<Vec<_>>());
    let holes = holes(template);
    let twists = (0..dice.pick(&[0, 1, 1, 2, 2, 2, 3])).filter_map(|_| dice.any(twists(&holes))).collect();
    fill(kind, &holes, twists, dice)
}

/// Every proof as it is, and with each twist alone.
pub fn each(dice: &mut Dice) -> Vec<Case> {
    let mut cases = Vec::new();
    for (kind, template) in all() {
        let holes = holes(template);
        let variants = std::iter::once(None).chain(twists(&holes).into_iter().map(Some));
        cases.extend(variants.map(|twist| fill(kind, &holes, twist.into_iter().collect(), dice)));
    }
    cases
}
