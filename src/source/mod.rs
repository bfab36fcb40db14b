//! A whole model as one native file, which reads back as the same model under legal names.
//!
//! Nothing here is trusted: what is written is checked like any other file.

mod claims;
mod games;
mod hints;
mod inventory;
mod mend;
mod names;
#[cfg(test)]
mod tests;
mod theory;

use crate::model::{Model, Printer, Spellings};
use inventory::Inventory;

struct Writer<'a> {
    model: &'a Model,
    inventory: &'a Inventory,
    spellings: &'a Spellings,
}

impl<'a> Writer<'a> {
    fn printer(&self) -> Printer<'a> {
        Printer::for_source(self.spellings)
    }
}

/// `head { ... }`, with `lines` indented inside.
fn block(head: &str, lines: &[String]) -> String {
    let indented = |line: &str| if line.is_empty() { "\n".to_owned() } else { format!("  {line}\n") };
    format!("{head} {{\n{}}}", lines.iter().flat_map(|text| text.split('\n')).map(indented).collect::<String>())
}

/// `text` as a comment, on lines of its own.
fn comment(text: &str) -> String {
    text.split(['\n', '\r']).map(|line| format!("// {line}\n")).collect()
}

/// The source of `model`, which was read from the file `origin`.
pub fn write(model: &Model, origin: &str) -> String {
    let model = &mend::mended(model);
    let inventory = Inventory::of(model);
    let writer = Writer { model, inventory: &inventory, spellings: &names::spellings(model, &inventory) };
    let mut paragraphs = vec![comment(&format!("Converted from {origin}."))];
    paragraphs.extend([writer.constants(), writer.functions(), writer.hypotheses()].map(|lines| lines.join("\n")));
    paragraphs.extend(writer.library());
    paragraphs.extend(writer.adversaries());
    paragraphs.extend(inventory.games.iter().map(|game| writer.game(*game)));
    paragraphs.extend([writer.problems(), writer.claims()].map(|lines| lines.join("\n")));
    let paragraphs = paragraphs.iter().filter(|text| !text.is_empty()).map(|text| format!("{}\n", text.trim_end()));
    paragraphs.collect::<Vec<_>>().join("\n")
}
