//! `verify` beside Spin, which needs Debian's `spin` and a C compiler, and beside itself after
//! harmless changes to a model.

mod common;

use std::process::Command;

use common::{Cost, cost, list, philosophers, report, sessions};

const DINERS: usize = 11;

const TABLE_DEFINITIONS: &str = "Fork(t, p) := t().p().Fork(t, p)
    Phil(a, b, c, d) := a<>.c<>.b<>.d<>.Phil(a, b, c, d)";

/// The forks that a diner takes first and second. One is left-handed, so there is no deadlock and
/// no symmetry.
fn hands(diner: usize) -> [usize; 2] {
    match diner {
        0 => [1, 0],
        _ => [diner, (diner + 1) % DINERS],
    }
}

fn table() -> String {
    list(DINERS, " | ", |diner| {
        let [first, second] = hands(diner);
        format!("Fork(t{diner}, p{diner}) | Phil(t{first}, p{first}, t{second}, p{second})")
    })
}

/// `process`, with the forks restricted at this annotation, which may be empty.
fn with_private_forks(annotation: &str, process: &str) -> String {
    let forks = list(DINERS, ", ", |at| {
        format!("t{at}{annotation}, p{at}{annotation}")
    });
    format!("(new {forks})({process})")
}

/// Spin's search of the same table, without reduction and without the time to generate and compile
/// it.
fn spin() -> Cost {
    let model = format!(
        "chan take[{DINERS}] = [0] of {{ bit }};
        chan put[{DINERS}] = [0] of {{ bit }};
        active [{DINERS}] proctype Fork() {{ do :: take[_pid]?0; put[_pid]?0 od }}
        #define FIRST (_pid == {DINERS} -> 1 : _pid - {DINERS})
        #define SECOND (_pid == {DINERS} -> 0 : (_pid + 1) % {DINERS})
        active [{DINERS}] proctype Phil() {{
            do :: take[FIRST]!0; take[SECOND]!0; put[FIRST]!0; put[SECOND]!0 od
        }}\n"
    );
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("table.pml"), model).unwrap();
    let run = |program: &str, args: &[&str]| {
        let mut command = Command::new(program);
        let output = command.args(args).current_dir(&folder).output();
        let output = output.expect("it is installed");
        assert!(output.status.success(), "{program} failed");
        String::from_utf8(output.stdout).unwrap()
    };
    run("spin", &["-a", "table.pml"]);
    run(
        "gcc",
        &["-O2", "-DNOREDUCE", "-DSAFETY", "-o", "pan", "pan.c"],
    );
    let pan = folder.path().join("pan").display().to_string();
    let flags = ["-E", "-m1000000", "-w22"];
    let output = run(&pan, &flags);
    let stored = output.lines().find(|line| line.contains("states, stored"));
    Cost {
        said: stored.unwrap().trim().to_owned(),
        ..cost(3, &pan, &flags)
    }
}

fn verify(name: &str, program: &str) -> Cost {
    report(name, 3, &["verify", "-e", program, "--threads", "1"])
}

fn compare(name: &str, program: &str, plain: &Cost) -> Cost {
    let changed = verify(name, program);
    println!("  {:.1} times as long", changed.wall / plain.wall);
    changed
}

fn tables() {
    let whole = |main: &str| format!("{TABLE_DEFINITIONS}\n{main}");
    let private = with_private_forks("", &table());
    let plain = verify("table 11", &whole(&table()));
    let own = compare("table 11, private", &whole(&private), &plain);
    let peer = spin();
    println!("{:<46}{peer}", "Spin, table 11");
    println!(
        "  {:.1} times the CPU time and {:.1} times the memory of the private table",
        peer.cpu / own.cpu,
        peer.megabytes / own.megabytes
    );
    let taus = "tau.".repeat(130);
    let typed = with_private_forks(" : g[]", &table());
    for (change, main) in [
        ("after 130 taus", format!("{taus}({})", table())),
        ("private, after 130 taus", format!("{taus}{private}")),
        (
            "private, from a definition",
            format!("Lay := {private}; Lay"),
        ),
        (
            "private, from a replication",
            format!("go<> | !go().{private}"),
        ),
        ("private, in a group", format!("(new group g){typed}")),
    ] {
        compare(&format!("table 11, {change}"), &whole(&main), &plain);
    }
}

/// Compares a model with itself inside one restriction of `names`.
fn free_and_private(name: &str, definitions: &str, names: &str, main: &str) {
    let free = verify(name, &format!("{definitions}\n{main}"));
    let private = format!("{definitions}\n(new {names})({main})");
    compare(&format!("{name}, private"), &private, &free);
}

fn main() {
    tables();

    let seat = |diner| {
        let [first, second] = hands(diner);
        format!("Fork(t{diner}) | Phil(t{first}, t{second})")
    };
    free_and_private(
        "table 11 with reply channels",
        "Fork(t) := t(r).r().Fork(t); Phil(l, r) := (new a)l<a>.(new b)r<b>.a<>.b<>.Phil(l, r)",
        &list(DINERS, ", ", |at| format!("t{at}")),
        &list(DINERS, " | ", seat),
    );

    let requests = list(8, " | ", |at| format!("i<x{at}>.x{at}().e{at}<>"));
    free_and_private(
        "sorters 8",
        "Q(i) := i(a).i(b).i(c).a<>.b<>.c<>.Q(i)",
        &format!("i, {}", list(8, ", ", |at| format!("x{at}"))),
        &format!("3 * Q(i) | {requests}"),
    );

    for count in [10, 12] {
        let name = format!("philosophers {count}");
        let free = verify(&name, &philosophers(count, false));
        compare(
            &format!("{name}, private"),
            &philosophers(count, true),
            &free,
        );
    }
    let two_threads = ["verify", "-e", &philosophers(12, false), "--threads", "2"];
    report("philosophers 12, two threads", 3, &two_threads);
    verify("sessions 50", &sessions(50));

    let x = "x".repeat(420);
    let senders = list(8, " | ", |_| format!("tau.tau.{x}<>"));
    let program = format!("free {x}; B := {x}().B; B | {senders}");
    verify("a name of 420 letters", &program);

    for endless in [
        "A := tau.(new c)(c<> | A); A",
        "A(x) := tau.(new y)(x<y> | A(y)); (new z)A(z)",
        "!tau.a<>",
        "A := tau.(A | A); A",
        "A(x) := tau.(new y)(y<x> | A(y)); (new z)A(z)",
    ] {
        report(endless, 1, &["verify", "-e", endless]);
    }
    let leaky = "(new group g)(new k : g[])!a(r).r<v>";
    report(leaky, 1, &["verify", "-e", leaky, "--open"]);
}
