//! Inputs of any size, each ending in a theorem `whole`.

const HEAD: &str = "param Q, n: nat;\n";

/// A one-time pad whose oracle differs from every other number's, so that no two hops are one problem.
fn pad(name: &str, number: usize) -> String {
    let body = format!("k <$ bits(n); if t == {number} {{ return k xor m; }} return k;");
    format!("game {name} {{ oracle enc(t: int, m: bits(n)) -> bits(n) limit Q {{ {body} }} }}\n")
}

/// `hops` bridging hops in a row.
pub fn chain(hops: usize) -> String {
    let games: String = (0..=hops).map(|i| pad(&format!("G{i}"), i)).collect();
    let links: String = (0..hops).map(|i| format!("hop h{i}: G{i} ~ G{} by bridging;\n", i + 1)).collect();
    format!("{HEAD}{games}{links}theorem whole: Adv(G0, G{hops}) <= 0;\n")
}

/// One hop between two oracles with `count` branches in a row, written differently on the two sides.
pub fn branches(count: usize) -> String {
    let game = |name: &str, branch: &dyn Fn(usize) -> String| {
        let body: String = (0..count).map(branch).collect();
        format!("game {name} {{ var s: int = 0; oracle add(x: int) -> int limit Q {{\n{body}return s; }} }}\n")
    };
    let left = game("Left", &|i| format!("if x > {i} {{ s = s + {i}; }} else {{ s = s - 1; }}\n"));
    let right = game("Right", &|i| format!("if x <= {i} {{ s = s - 1; }} else {{ s = {i} + s; }}\n"));
    format!("{HEAD}{left}{right}hop h: Left ~ Right by bridging;\ntheorem whole: Adv(Left, Right) <= 0;\n")
}

/// `count` diamonds in a row, and so `2^count` paths. Only the one that is free throughout meets the theorem.
pub fn diamonds(count: usize) -> String {
    let mut text = format!("{HEAD}{}", pad("G0", 0));
    for (i, next) in (0..count).zip(1..) {
        let [a, b] = if i % 2 == 0 { ["bridging", "upto(1 / 2^n)"] } else { ["upto(Q)", "bridging"] };
        let games = [format!("A{i}"), format!("B{i}"), format!("G{next}")];
        text.extend(games.iter().zip(3 * i + 1..).map(|(name, number)| pad(name, number)));
        text += &format!("hop a{i}: G{i} ~ A{i} by {a};\nhop c{i}: A{i} ~ G{next} by bridging;\n");
        text += &format!("hop b{i}: G{i} ~ B{i} by {b};\nhop d{i}: B{i} ~ G{next} by bridging;\n");
    }
    text + &format!("theorem whole: Adv(G0, G{count}) <= 0;\n")
}
