//! `verify` beside Spin, which needs Debian's `spin` and a C compiler, and beside itself after
//! harmless changes to a model. An argument names one part, as in `cargo bench --bench verify data`.

mod common;

use tempfile::TempDir;

use common::{Cost, PICHART, cost, list, philosophers, report, sessions};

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

const SORTER: &str = "Q(i) := i(a).i(b).i(c).a<>.b<>.c<>.Q(i)";

fn sorters() -> String {
    let requests = list(8, " | ", |at| format!("i<x{at}>.x{at}().e{at}<>"));
    format!("3 * Q(i) | {requests}")
}

/// Milner's scheduler.
fn scheduler(count: usize) -> String {
    let cyclers = list(count, " | ", |at| {
        format!("Cycler(g{at}, g{})", (at + 1) % count)
    });
    format!(
        "Cycler(go, next) := go().tau.(tau.next<>.Cycler(go, next) + next<>.tau.Cycler(go, next))
        g0<> | {cyclers}"
    )
}

fn pipeline(count: usize) -> String {
    let cells = list(count, " | ", |at| format!("Cell(c{at}, c{})", at + 1));
    format!(
        "Source(o, v) := o<v>.Source(o, v); Cell(i, o) := i(x).o<x>.Cell(i, o)
        Sink(i) := i(x).Sink(i); Source(c0, v) | {cells} | Sink(c{count})"
    )
}

/// `process`, with the forks restricted at this annotation, which may be empty.
fn with_private_forks(annotation: &str, process: &str) -> String {
    let forks = list(DINERS, ", ", |at| {
        format!("t{at}{annotation}, p{at}{annotation}")
    });
    format!("(new {forks})({process})")
}

fn model(file: &str) -> String {
    format!("{}/benches/models/{file}", env!("CARGO_MANIFEST_DIR"))
}

/// A verifier that Spin has made.
struct Pan {
    folder: TempDir,
    making: Cost,
}

impl Pan {
    /// For the model in `file`, with `size` for its `N`.
    fn new(file: &str, size: usize, option: &str) -> Pan {
        let folder = tempfile::tempdir().unwrap();
        let script = format!(
            "cd \"$0\" && spin -DN={size} -a \"$1\" && gcc -O2 -DSAFETY {option} -o pan pan.c"
        );
        let args = ["-c", &script, folder.path().to_str().unwrap(), &model(file)];
        let making = cost(1, "sh", &args);
        Pan { folder, making }
    }

    /// Its search with a table of 2 to the power of `bits` slots, unless it takes over `seconds`.
    fn search(&self, bits: u32, seconds: u32) -> Option<Cost> {
        let script = format!("ulimit -t {seconds}; cd \"$0\" && ./pan -E -m1000000 -w{bits} > out");
        let cost = cost(
            1,
            "sh",
            &["-c", &script, self.folder.path().to_str().unwrap()],
        );
        let output = std::fs::read_to_string(self.folder.path().join("out")).unwrap();
        let stored = output.lines().find(|it| it.contains("states, stored"))?;
        assert!(output.contains("errors: 0"), "{output}");
        let said = stored.trim().to_owned();
        Some(Cost { said, ..cost })
    }
}

/// Spin's search without reduction, and without the time to generate and compile it.
fn beside_spin(name: &str, own: &Cost, file: &str, size: usize, bits: u32) {
    let pan = Pan::new(file, size, "-DNOREDUCE");
    let runs = (0..3).map(|_| pan.search(bits, 60).expect("Spin finishes"));
    let peer = runs.min_by(|a, b| a.cpu.total_cmp(&b.cpu)).unwrap();
    println!("{:<46}{peer}", format!("Spin, {name}"));
    println!(
        "  {:.1} times our CPU time and {:.1} times our memory",
        peer.cpu / own.cpu,
        peer.megabytes / own.megabytes
    );
}

const SEARCH: [&str; 4] = ["--by", "search", "--threads", "1"];

fn verify(name: &str, program: &str) -> Cost {
    report(name, 3, &[&["verify", "-e", program][..], &SEARCH].concat())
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
    beside_spin("table 11", &own, "table.pml", DINERS, 22);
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

fn private_names() {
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

    free_and_private(
        "sorters 8",
        SORTER,
        &format!("i, {}", list(8, ", ", |at| format!("x{at}"))),
        &sorters(),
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
    let two_threads = [
        "verify",
        "-e",
        &philosophers(12, false),
        "--by",
        "search",
        "--threads",
        "2",
    ];
    report("philosophers 12, two threads", 3, &two_threads);
    verify("sessions 50", &sessions(50));

    let x = "x".repeat(420);
    let senders = list(8, " | ", |_| format!("tau.tau.{x}<>"));
    let program = format!("free {x}; B := {x}().B; B | {senders}");
    verify("a name of 420 letters", &program);
}

fn endless() {
    for endless in [
        "A := tau.(new c)(c<> | A); A",
        "A(x) := tau.(new y)(x<y> | A(y)); (new z)A(z)",
        "!tau.a<>",
        "A := tau.(A | A); A",
        "A(x) := tau.(new y)(y<x> | A(y)); (new z)A(z)",
    ] {
        report(endless, 1, &["verify", "-e", endless, "--by", "search"]);
    }
    let leaky = "(new group g)(new k : g[])!a(r).r<v>";
    report(
        leaky,
        1,
        &["verify", "-e", leaky, "--by", "search", "--open"],
    );
}

/// Twins with the same states, so the ratio of the times is that of the states a second.
fn data() {
    for (name, size, bits) in [("ring", 9, 24), ("filter", 4, 22), ("counters", 25, 22)] {
        let file = model(&format!("{name}.pi"));
        let own = report(name, 3, &[&["verify", &file][..], &SEARCH].concat());
        beside_spin(name, &own, &format!("{name}.pml"), size, bits);
    }
    for (name, sizes) in [("stack", [5_000, 50_000]), ("wide", [8_000, 80_000])] {
        let file = model(&format!("{name}.pi"));
        let [small, large] = sizes.map(|size| {
            let setting = format!("n={size}");
            let args = [&["verify", &file, "--set", &setting][..], &SEARCH].concat();
            report(&format!("{name} {size}"), 3, &args)
        });
        println!("  {:.1} times as long", large.wall / small.wall);
    }
}

/// The election, up to the largest size that Spin compiles and searches in ten seconds.
fn reduction() {
    for size in (100..=250).step_by(25) {
        let pan = Pan::new("ring-of-queues.pml", size, "-DVECTORSZ=80000");
        let Some(mut peer) = pan.search(20, 10) else {
            return;
        };
        peer.wall += pan.making.wall;
        peer.cpu += pan.making.cpu;
        println!(
            "{:<46}{peer}",
            format!("Spin, ring {size}, with its compilation")
        );
        let setting = format!("n={size}");
        let args = [
            "verify",
            &model("ring.pi"),
            "--set",
            &setting,
            "--by",
            "reduced",
        ];
        report(&format!("ring {size}, reduced"), 3, &args);
        if peer.cpu > 10.0 {
            return;
        }
    }
}

/// The default beside the best single method. One that takes over three seconds is stopped.
fn compare_methods(name: &str, input: &[&str]) {
    let args = [&["verify", "--threads", "1"], input].concat();
    let limited = ["-c", "ulimit -t 3; \"$0\" \"$@\"", PICHART];
    let mut best: Option<(&str, f64)> = None;
    for method in ["search", "reduced", "types", "counting"] {
        let cost = cost(1, "sh", &[&limited[..], &args, &["--by", method]].concat());
        let decides = cost.said.starts_with("holds") || cost.said.starts_with("violated");
        if decides && best.is_none_or(|(_, cpu)| cost.cpu < cpu) {
            best = Some((method, cost.cpu));
        }
    }
    let default = report(name, 3, &args);
    if let Some((method, cpu)) = best {
        let excess = default.cpu - 2.0 * cpu;
        println!("  {cpu:.2} s CPU by {method}; the default takes twice that and {excess:+.2} s");
    }
}

fn default_on_finite_models() {
    let private_table = with_private_forks("", &table());
    for (name, program) in [
        ("scheduler 100", scheduler(100)),
        ("pipeline 100", pipeline(100)),
        ("table 11", format!("{TABLE_DEFINITIONS}\n{}", table())),
        (
            "table 11, private",
            format!("{TABLE_DEFINITIONS}\n{private_table}"),
        ),
        ("philosophers 12", philosophers(12, false)),
        ("philosophers 12, private", philosophers(12, true)),
        ("sorters 8", format!("{SORTER}; {}", sorters())),
        ("sessions 50", sessions(50)),
    ] {
        compare_methods(name, &["-e", &program, "--deadlock"]);
    }
    for name in ["ring", "filter"] {
        compare_methods(name, &[&model(&format!("{name}.pi"))]);
    }
}

/// The test cases with any number of threads that hold.
fn proofs() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases/proofs");
    let entries = std::fs::read_dir(folder).unwrap();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    for path in paths {
        let text = std::fs::read_to_string(&path).unwrap();
        if !text.lines().any(|line| line == "# expect verify: holds") {
            continue;
        }
        let name = path.file_stem().unwrap().display().to_string();
        let args = ["verify", path.to_str().unwrap()];
        let default = report(&name, 3, &args);
        for method in ["types", "counting"] {
            if default.said.contains(&format!("by {method}:")) {
                report(
                    &format!("  by {method}"),
                    3,
                    &[&args[..], &["--by", method]].concat(),
                );
            }
        }
    }
}

fn main() {
    let wanted = std::env::args().skip(1).find(|arg| !arg.starts_with('-'));
    let parts: [(&str, fn()); 7] = [
        ("tables", tables),
        ("private", private_names),
        ("endless", endless),
        ("data", data),
        ("reduction", reduction),
        ("default", default_on_finite_models),
        ("proofs", proofs),
    ];
    for (name, part) in parts {
        if wanted.as_ref().is_none_or(|wanted| wanted == name) {
            part();
        }
    }
}
