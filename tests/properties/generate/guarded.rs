//! Small programs whose `never` items name constants that often find no prefix, in every way that a
//! body can.

use super::Dice;

/// Of a constant with the parameters `n` and `c`. Each `$` is what follows a prefix.
const BODIES: [&str; 12] = [
    "[n > 0]tau.$",
    "[n = 1]c<>.$",
    "[c = a]c().$",
    "[c != a][n < 2]tau.$",
    "[n = 0]a<>.$ + [n = 1]c().$",
    "(if n = 2 then tau.$) + [c = b](new m)c<m>.$",
    "if n < 2 then c<>.$",
    "if n = 0 then 0 else if n = 1 then tau.$ else (a<> | b())",
    "case n { 0 -> c().$, 1 -> 0, _ -> Other(c) }",
    "(new m)let k = n + 1 in [k != 2]c<m>.$",
    "if n = 1 then 0 * a<> else 1 * tau.$",
    "Other(c) + [n = 2]tau.$",
];

const NEVER: [&str; 9] = [
    "A(2, _)",
    "A(n, b) where n > 0",
    "A(_, _) | B(_, _)",
    "A(n, _) | B(n, _)",
    "A(_, c) | B(_, c)",
    "A(_, c) | A(_, c)",
    "A(0, _) | B(2, _)",
    "A(n, _) | A(m, _) where n < m",
    "B(1, _) | B(1, _) | B(1, _)",
];

/// Each `$` is a call, and each `#` one that may have the name `r`.
const THREADS: [&str; 9] = [
    "tau.$",
    "tau.tau.$",
    "a<>.$",
    "a().$ + b().$",
    "tau.(new r)#",
    "(new r)(tau.# | tau.#)",
    "!tau.$",
    "tau.!$",
    "!b(r).#",
];

fn call(dice: &mut Dice, numbers: &[&str], names: &[&str]) -> String {
    let constant = dice.pick(&["A", "B"]);
    format!("{constant}({}, {})", dice.pick(numbers), dice.pick(names))
}

fn filled(text: &str, mut fill: impl FnMut(char) -> String) -> String {
    let piece = |mark: char| match mark {
        '$' | '#' => fill(mark),
        other => other.to_string(),
    };
    text.chars().map(piece).collect()
}

pub fn program(dice: &mut Dice) -> String {
    let mut text = format!("free a\nfree b\nnever {}\n", dice.pick(&NEVER));
    text += "Other(c) := [c = a]c()\n";
    for constant in ["A", "B"] {
        let body = filled(dice.pick(&BODIES), |_| match dice.below(3) {
            0 => "0".to_owned(),
            _ => call(dice, &["n", "(n + 1) % 3"], &["c", "c", "b"]),
        });
        text += &format!("{constant}(n, c) := {body}\n");
    }
    let thread = |_| {
        filled(dice.pick(&THREADS), |mark| {
            let names: &[&str] = if mark == '#' { &["r"] } else { &["a", "b"] };
            call(dice, &["0", "1", "2"], names)
        })
    };
    let threads: Vec<String> = (0..2).map(thread).collect();
    text + &format!("({})", threads.join(") | ("))
}
