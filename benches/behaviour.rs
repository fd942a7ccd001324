//! Bisimilarity and refinement.

mod common;

use common::{buffers, file, list, philosophers, queue, report};

/// A specification of many states, each a definition of 16 parameters that turns them round.
fn large(count: usize, silent: &str) -> String {
    let names = |turn: usize| list(16, ", ", |at| format!("a{}", (at + turn) % 16));
    let definition = |at: usize| {
        format!(
            "S{at}({}) := a0<a1>.{silent}S{}({}) + a2(x).[x = a4]a5<x>.S{}({})",
            names(0),
            (at + 1) % count,
            names(1),
            at / 2,
            names(0)
        )
    };
    format!("{}\nS0({})", list(count, "\n", definition), names(0))
}

fn main() {
    let compare = |name: &str, command, [left, right]: [String; 2], flags: &str| {
        let files = [file(&left), file(&right)];
        let paths = files.iter().map(|it| it.path().to_str().unwrap());
        report(
            name,
            5,
            &[command]
                .into_iter()
                .chain(paths)
                .chain(flags.split(' '))
                .collect::<Vec<_>>(),
        );
    };
    for size in [5, 6] {
        compare(
            &format!("buffers {size} and queue {size}, weak open"),
            "equiv",
            [buffers(size), queue(size)],
            "--by=open --weak --distinct=i,o",
        );
        compare(
            &format!("{size} private philosophers and 0, weak open"),
            "equiv",
            [philosophers(size, true), "0".into()],
            "--by=open --weak",
        );
    }
    // A definition that uses what it receives as a channel makes every name worth trying for every input.
    for (kind, extra) in [("", ""), (", every name tried", "Use(a) := a(x).x<>\n")] {
        let [chain, spec] = [buffers(7), queue(7)].map(|text| format!("{extra}{text}"));
        compare(
            &format!("buffers 7 and queue 7, weak{kind}"),
            "equiv",
            [chain.clone(), spec.clone()],
            "--weak",
        );
        compare(
            &format!("queue 7 refined by buffers 7{kind}"),
            "refines",
            [spec, chain],
            "--model=failures-divergences",
        );
    }
    compare(
        "3,000 definitions of 16 parameters, weak",
        "equiv",
        [large(3_000, ""), large(3_000, "tau.")],
        "--weak",
    );
    compare(
        "the same, weak open",
        "equiv",
        [large(3_000, ""), large(3_000, "tau.")],
        "--weak --by=open",
    );
}
