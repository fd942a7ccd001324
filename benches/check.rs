//! How the type checker scales.

mod common;

use common::{Cost, file, list, report};

fn check(name: &str, program: &str) -> Cost {
    report(name, 5, &["check", file(program).path().to_str().unwrap()])
}

/// Servers that each answer a linear request, and then call the one before or themselves.
fn servers(count: usize, annotated: bool) -> String {
    let (header, reply) = if annotated {
        ("[h](s : Server[h], v : h[])", " : h ?1 !1 [h[]]")
    } else {
        ("(s, v)", "")
    };
    let definition = |at: usize| {
        format!(
            "S{at}{header} := s(r).(r<v> | S{}(s, v)) + (new c{reply})s<c>.c(u).S{at}(s, u)",
            at.saturating_sub(1)
        )
    };
    format!(
        "type Server[h] = h[h !1 [h[]]]\n{}\n(new group g)(new key : g[], s)S{}(s, key)",
        list(count, "\n", definition),
        count - 1
    )
}

fn main() {
    for (kind, annotated) in [("annotated", true), ("bare", false)] {
        let walls = [1_000, 10_000, 100_000].map(|count| {
            check(
                &format!("{count} definitions, {kind}"),
                &servers(count, annotated),
            )
            .wall
        });
        println!(
            "  ten times the input costs {:.1} and then {:.1} times the time",
            walls[1] / walls[0],
            walls[2] / walls[1]
        );
    }
    let chain = |body: &str| {
        list(40, "\n", |at| {
            format!(
                "D{}(x, y) := {}",
                at + 1,
                body.replace('D', &format!("D{at}"))
            )
        })
    };
    check(
        "40 doubling calls, small types",
        &format!("D0(x, y) := x(z).y<z>\n{}", chain("D(x, y) | D(y, x)")),
    );
    check(
        "40 doubling calls, exploding types",
        &format!(
            "D0(x, y) := y<x, x>\n{}",
            chain("(new z)(D(x, z) | D(z, y))")
        ),
    );
}
