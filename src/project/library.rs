//! The files that ship inside the binary, as `std.NAME`.

macro_rules! files {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../std/", $name, ".hop")))),*]
    };
}

const FILES: &[(&str, &str)] = files![
    "switching",
    "birthday",
    "guessing",
    "programming",
    "prg",
    "prf",
    "prp",
    "cpa",
    "cca",
    "pke",
    "mac",
    "kem",
    "ddh",
    "cdh",
    "oneway"
];

pub fn names() -> impl Iterator<Item = &'static str> {
    FILES.iter().map(|(name, _)| *name)
}

pub fn text(name: &str) -> Option<&'static str> {
    FILES.iter().find(|(own, _)| *own == name).map(|(_, text)| *text)
}
