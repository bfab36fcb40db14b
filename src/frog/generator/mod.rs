//! Seeded FrogLang proofs for tests. Each is true by construction: one game computes a number in a roundabout way,
//! the other returns what the generator has worked out for itself, and every step between them is such a game too.

mod code;

use crate::elaborate::tests::load_files;
use crate::project::Loaded;
use code::Code;
use fastrand::Rng;

const TOOL: &str = "Primitive Tool(Int w) {
    Int width = w;
    deterministic Int Triple(Int x);
    deterministic injective BitString<width> Flip(BitString<width> x);
    BitString<width> Fresh(Set<BitString<width>> used);
}";

const KIT: &str = "import 'Tool.primitive';
Scheme Kit(Int w) extends Tool {
    requires w >= 2;
    Int width = w;
    deterministic Int Triple(Int x) { return 3 * x; }
    deterministic injective BitString<width> Flip(BitString<width> x) { return x + 1^width; }
    BitString<width> Fresh(Set<BitString<width>> used) { BitString<width> x <-uniq[used] BitString<width>; return x; }
}";

const COIN: &str = "Game Heads() { Bool Toss() { Bool b <- Bool; return b; } }
Game Tails() { Bool Toss() { Bool b <- Bool; return !b; } }
advantage <= 0;
export as Coin;";

const LEMMA: &str = "import 'Coin.game';
proof: theorem: Coin(); games: Coin().Heads against Coin().Adversary; Coin().Tails against Coin().Adversary;";

pub const ENTRY: &str = "main.proof";

pub struct Generated {
    /// Names and texts; the proof is [`ENTRY`], and its theorem is `Pair`.
    pub files: Vec<(&'static str, String)>,
}

impl Generated {
    pub fn new(seed: u64) -> Generated {
        Generated::with_error(seed, 0)
    }

    /// The second game's result is off by `error`, so the theorem's advantage is 1 unless that is 0.
    pub fn with_error(seed: u64, error: i64) -> Generated {
        let mut rng = Rng::with_seed(seed);
        let (left, result) = Code::new(&mut rng).members("", None);
        let pair = format!(
            "import 'Tool.primitive';\nGame Left(Tool T) {{\n{left}}}\n\
             Game Right(Tool T) {{ Int O(Bool flag) {{ return {}; }} }}\nexport as Pair;",
            result + error
        );
        let fixed = [("Tool.primitive", TOOL), ("Kit.scheme", KIT), ("Coin.game", COIN), ("coin.proof", LEMMA)];
        let fixed = fixed.map(|(name, text)| (name, text.to_owned()));
        Generated { files: fixed.into_iter().chain([("Pair.game", pair), (ENTRY, proof(&mut rng, result))]).collect() }
    }

    pub fn load(&self) -> Loaded {
        load_files(&self.files.iter().map(|(name, text)| (*name, &**text)).collect::<Vec<_>>(), ENTRY).remove(0)
    }
}

fn proof(rng: &mut Rng, result: i64) -> String {
    let step = |game: &str| format!("    {game} against Pair(T).Adversary;\n");
    let (mut helpers, mut steps) = (String::new(), step("Pair(T).Left"));
    let (mut lets, mut premises, mut bound) = ("Kit T = Kit(2);".to_owned(), String::new(), "0");
    if rng.bool() {
        helpers += &format!("Game Mid(Tool T) {{\n{}}}\n", Code::new(rng).members("", Some(result)).0);
        steps += &step("Mid(T)");
    }
    if rng.bool() {
        lets += " Int q;";
        premises += ["assume: calls <= q;\n", "assume: calls < q + 1;\n"][rng.usize(..2)];
        let members = Code::new(rng).members("Int round = i;", Some(result)).0;
        helpers += &format!("Game Round(Tool T, Int i) {{\n{members}}}\n");
        steps += &format!("    assume q >= 0;\n    induction(i from 1 to q) {{\n    {}    }}\n", step("Round(T, i)"));
    }
    if rng.bool() {
        premises += ["assume: Flips();\n", "lemma: Flips() by 'coin.proof';\n"][rng.usize(..2)];
        let members = Code::new(rng).members("challenger.Toss();", Some(result)).0;
        helpers += &format!("Reduction R(Tool T) compose Flips() against Pair(T).Adversary {{\n{members}}}\n");
        steps += &(step("Flips().Heads compose R(T)") + &step("Flips().Tails compose R(T)"));
        bound = ["0", "advantage(Flips() compose R)", "(1 + 1) * advantage(Flips() compose R(T)) - -1 / |Bool|"]
            [rng.usize(..3)];
    }
    if rng.u8(..4) == 0 {
        lets += " Group G;";
        premises += "requires: G.order is prime;\n";
    }
    let bound = if rng.bool() { format!("bound: {bound};\n") } else { String::new() };
    let imports = "import 'Tool.primitive';\nimport 'Kit.scheme';\nimport 'Pair.game';\nimport 'Coin.game' as Flips;";
    let last = step("Pair(T).Right");
    format!("{imports}\n{helpers}proof:\nlet: {lets}\n{premises}theorem: Pair(T);\n{bound}games:\n{steps}{last}")
}
