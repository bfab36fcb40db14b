//! `hopcheck.toml`.

use crate::syntax::{Diagnostic, Sources, Span};
use std::ops::Range;
use std::path::PathBuf;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

pub const CONFIG_FILE: &str = "hopcheck.toml";

/// A key or a value, as it was written.
#[derive(Clone, Debug)]
pub struct Setting {
    pub text: String,
    pub span: Span,
}

/// Concrete values at which the report evaluates bounds. Lists keep the order of the file.
#[derive(Clone, Debug)]
pub struct Scenario {
    pub name: Setting,
    /// Empty for every theorem.
    pub theorems: Vec<Setting>,
    pub target: Option<Setting>,
    /// The parameter to plot against.
    pub vary: Option<Setting>,
    /// Parameters and sizes of types.
    pub values: Vec<(Setting, Setting)>,
    pub assumptions: Vec<(Setting, Setting)>,
}

/// Paths are relative to the project's root.
#[derive(Clone, Debug)]
pub struct Config {
    pub name: Option<String>,
    /// `None` for `games` and `hops`, which need not exist.
    pub sources: Option<Vec<Setting>>,
    pub reports: PathBuf,
    pub z3: Option<PathBuf>,
    pub scenarios: Vec<Scenario>,
}

impl Default for Config {
    fn default() -> Self {
        Config { name: None, sources: None, reports: "reports".into(), z3: None, scenarios: Vec::new() }
    }
}

impl Config {
    /// Reads the text of a configuration file, which it adds to `sources`.
    pub fn parse(name: &str, text: &str, sources: &mut Sources, diagnostics: &mut Vec<Diagnostic>) -> Config {
        let mut text = text.replace(|c: char| c.is_whitespace() && !c.is_ascii(), " ").replace('−', "-");
        text.retain(|c| !matches!(c, '\u{200b}' | '\u{2060}' | '\u{feff}'));
        if DeTable::parse(&text).is_err() {
            text = text.replace(['“', '”', '„'], "\"").replace(['‘', '’'], "'");
        }
        let mut reader = Reader { file: sources.add(name, &text), diagnostics };
        let mut config = Config::default();
        match DeTable::parse(&text) {
            Ok(table) => reader.project(table.get_ref(), &mut config),
            Err(error) => {
                let span = reader.span(error.span().unwrap_or_default());
                let help = "text and numbers such as \"2^32\" go in quotes, as do keys with letters beyond ASCII";
                let message = format!("this is not valid TOML: {}", error.message());
                reader.diagnostics.push(Diagnostic::error(message, Some(span)).with_help(help));
            }
        }
        config
    }

    pub fn source_folders(&self) -> Vec<PathBuf> {
        match &self.sources {
            Some(folders) => folders.iter().map(|folder| path(&folder.text)).collect(),
            None => vec!["games".into(), "hops".into()],
        }
    }
}

/// A project written on Windows works elsewhere too.
fn path(text: &str) -> PathBuf {
    text.replace('\\', "/").into()
}

type Value<'a> = Spanned<DeValue<'a>>;

struct Reader<'a> {
    file: u32,
    diagnostics: &'a mut Vec<Diagnostic>,
}

impl Reader<'_> {
    fn span(&self, range: Range<usize>) -> Span {
        Span { file: self.file, start: range.start as u32, end: range.end as u32 }
    }

    fn expected<T>(&mut self, what: &str, value: &Value) -> Option<T> {
        let message = format!("expected {what}, found a value of type {}", value.get_ref().type_str());
        self.diagnostics.push(Diagnostic::error(message, Some(self.span(value.span()))));
        None
    }

    fn unknown(&mut self, key: &Setting, known: &[&str]) {
        let error = Diagnostic::error(format!("unknown key `{}`", key.text), Some(key.span));
        let error = error.with_help(format!("the keys here are {}", known.join(", ")));
        self.diagnostics.push(error.suggesting(&key.text, known));
    }

    fn entries<'v, 'i>(&self, table: &'v DeTable<'i>) -> Vec<(Setting, &'v Value<'i>)> {
        let entry = |(key, value): (&Spanned<_>, _)| {
            (Setting { text: ToString::to_string(key.get_ref()), span: self.span(key.span()) }, value)
        };
        let mut entries: Vec<_> = table.iter().map(entry).collect();
        entries.sort_by_key(|(key, _)| key.span);
        entries
    }

    fn table<'v, 'i>(&mut self, value: &'v Value<'i>) -> Vec<(Setting, &'v Value<'i>)> {
        match value.get_ref() {
            DeValue::Table(table) => self.entries(table),
            _ => self.expected("a table", value).unwrap_or_default(),
        }
    }

    fn text(&mut self, value: &Value) -> Option<Setting> {
        match value.get_ref() {
            DeValue::String(text) => Some(Setting { text: text.trim().to_owned(), span: self.span(value.span()) }),
            _ => self.expected("a string", value),
        }
    }

    /// A number is kept as its digits, so that nothing is rounded.
    fn number(&mut self, value: &Value) -> Option<Setting> {
        let text = match value.get_ref() {
            DeValue::String(_) => return self.text(value),
            DeValue::Integer(n) if n.radix() == 10 => n.as_str().to_owned(),
            DeValue::Float(x) => x.as_str().to_owned(),
            _ => return self.expected("a decimal number, or a string such as \"2^32\"", value),
        };
        Some(Setting { text, span: self.span(value.span()) })
    }

    fn texts(&mut self, value: &Value) -> Vec<Setting> {
        match value.get_ref() {
            DeValue::Array(items) => items.iter().filter_map(|item| self.text(item)).collect(),
            _ => self.text(value).into_iter().collect(),
        }
    }

    /// TOML reads the key `sw.Q` as a table `sw`.
    fn numbers(&mut self, value: &Value) -> Vec<(Setting, Setting)> {
        let mut numbers = Vec::new();
        for (key, value) in self.table(value) {
            if value.get_ref().is_table() {
                let qualify = |inner: Setting| Setting { text: format!("{}.{}", key.text, inner.text), ..inner };
                numbers.extend(self.numbers(value).into_iter().map(|(inner, number)| (qualify(inner), number)));
            } else {
                numbers.extend(self.number(value).map(|number| (key, number)));
            }
        }
        numbers
    }

    fn project(&mut self, table: &DeTable, config: &mut Config) {
        for (key, value) in self.entries(table) {
            match (key.text.as_str(), value.get_ref()) {
                ("project", DeValue::Table(inner)) => self.project(inner, config),
                ("name", _) => config.name = self.text(value).map(|name| name.text),
                ("sources", _) => config.sources = Some(self.texts(value)),
                ("reports", _) => config.reports = self.text(value).map(|to| path(&to.text)).unwrap_or_default(),
                ("z3", _) => config.z3 = self.text(value).map(|z3| path(&z3.text)),
                ("scenarios", _) => {
                    let scenarios = self.table(value).into_iter().map(|(name, value)| self.scenario(name, value));
                    config.scenarios.extend(scenarios);
                }
                _ => self.unknown(&key, &["name", "sources", "reports", "z3", "scenarios"]),
            }
        }
    }

    fn scenario(&mut self, name: Setting, value: &Value) -> Scenario {
        let (theorems, values, assumptions) = Default::default();
        let mut scenario = Scenario { name, theorems, target: None, vary: None, values, assumptions };
        for (key, value) in self.table(value) {
            match key.text.as_str() {
                "theorems" => scenario.theorems = self.texts(value),
                "target" => scenario.target = self.number(value),
                "vary" => scenario.vary = self.text(value),
                "values" => scenario.values = self.numbers(value),
                "assumptions" => scenario.assumptions = self.numbers(value),
                _ => self.unknown(&key, &["theorems", "target", "vary", "values", "assumptions"]),
            }
        }
        scenario
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> (Config, Sources, Vec<Diagnostic>) {
        let (mut sources, mut diagnostics) = Default::default();
        (Config::parse(CONFIG_FILE, text, &mut sources, &mut diagnostics), sources, diagnostics)
    }

    #[test]
    fn reads_scenarios_as_pasted() {
        let text = "name\u{a0}= “demo”\n[scenarios.aes]\ntarget = \"2^−32\"\nvalues = { Y = \"2^128\", sw.Q = 1_000 }";
        let (config, _, diagnostics) = parse(text);
        assert_eq!(diagnostics, []);
        assert_eq!(config.name.as_deref(), Some("demo"));
        let scenario = &config.scenarios[0];
        assert_eq!(scenario.target.as_ref().unwrap().text, "2^-32");
        let values: Vec<_> = scenario.values.iter().map(|(key, value)| (&*key.text, &*value.text)).collect();
        assert_eq!(values, [("Y", "2^128"), ("sw.Q", "1000")]);
    }

    #[test]
    fn every_bad_key_is_located() {
        let (_, sources, diagnostics) = parse("name = 3\nreprots = \"out\"\n[scenarios.a]\ntraget = \"1\"\n");
        let lines: Vec<_> = diagnostics.iter().map(|d| sources.locate(d.span.unwrap()).unwrap().1).collect();
        assert_eq!(lines, [1, 2, 4]);
        assert_eq!(diagnostics[1].help.as_deref(), Some("did you mean `reports`?"));
        assert_eq!(diagnostics[2].help.as_deref(), Some("did you mean `target`?"));
    }
}
