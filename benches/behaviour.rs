//! Transitions, bisimilarity and refinement, on plain models and on awkward ones.

mod common;

use common::{buffers, file, list, philosophers, queue, report};

const RUNS: usize = 5;

/// A specification of many states, each a definition of 16 parameters that turns them round.
fn large(count: usize, silent: &str) -> String {
    let names = |turn: usize| list(16, ", ", |at| format!("a{}", (at + turn) % 16));
    let same = names(0);
    let turned = names(1);
    let definition = |at: usize| {
        let output = format!("a0<a1>.{silent}S{}({turned})", (at + 1) % count);
        let input = format!("a2(x).[x = a4]a5<x>.S{}({same})", at / 2);
        format!("S{at}({same}) := {output} + {input}")
    };
    format!("{}\nS0({same})", list(count, "\n", definition))
}

/// Equal private pairs that each talk once.
fn pairs(count: usize) -> String {
    format!("{count} * (new y)(y<> | y())")
}

/// Equal clients of one server, with every name private.
fn private_clients(count: usize) -> String {
    format!("(new s)(!s(r).r<> | {count} * (new y)s<y>.y())")
}

/// Equal threads on a channel whose name has so many letters.
fn long_name(letters: usize) -> String {
    let name = "x".repeat(letters);
    let senders = list(24, " | ", |_| format!("tau.tau.{name}<>"));
    format!("free {name}\nB := {name}().B\nB | {senders}")
}

/// Alternating-bit links over lossy wires, in series from `i` to `o`.
fn links(count: usize) -> String {
    let end = |at: usize| match at {
        0 => "i".to_owned(),
        _ if at == count => "o".to_owned(),
        _ => format!("m{at}"),
    };
    let chain = list(count, " | ", |at| {
        format!("Link({}, {})", end(at), end(at + 1))
    });
    let middles = list(count - 1, ", ", |at| end(at + 1));
    format!(
        "Idle(i, s, v, now, next) := i(x).Busy(i, s, v, now, next, x)
        Busy(i, s, v, now, next, x) := s<x, now>.Busy(i, s, v, now, next, x)
          + v(b).([b = now]tau.Idle(i, s, v, next, now) + [b = next]tau.Busy(i, s, v, now, next, x))
        Await(o, t, u, now, next) := t(x, b).
          ([b = now]o<x>.u<b>.Await(o, t, u, next, now) + [b = next]u<b>.Await(o, t, u, now, next))
        Wire(s, t) := s(x, b).(t<x, b>.Wire(s, t) + tau.Wire(s, t))
        Return(u, v) := u(b).(v<b>.Return(u, v) + tau.Return(u, v))
        Link(i, o) := (new zero, one, s, t, u, v)
          (Idle(i, s, v, zero, one) | Wire(s, t) | Await(o, t, u, zero, one) | Return(u, v))
        (new {middles})({chain})"
    )
}

/// Services that share a private lock and a private log. The first gives its `answer` while it holds
/// the lock.
fn services(count: usize, answer: &str) -> String {
    format!(
        "Find(a, lock, log) := !a(r).r(x).lock().{answer}
        Store(a, lock, log) := !a(r).lock().r(x).log<x>.lock<>
        (new lock, log)(lock<> | !log(x).out<x> | Find(find, lock, log) | {})",
        list(count - 1, " | ", |at| format!("Store(s{at}, lock, log)"))
    )
}

fn measure(name: &str, command: &str, programs: &[String], flags: &[&str]) {
    let files: Vec<_> = programs.iter().map(|text| file(text)).collect();
    let mut args = vec![command];
    args.extend(files.iter().map(|it| it.path().to_str().unwrap()));
    args.extend(flags);
    report(name, RUNS, &args);
}

fn open_bisimilarity() {
    for size in [5, 6] {
        measure(
            &format!("buffers {size} and queue {size}, weak open"),
            "equiv",
            &[buffers(size), queue(size)],
            &["--by=open", "--weak", "--distinct=i,o"],
        );
        measure(
            &format!("{size} private philosophers and 0, weak open"),
            "equiv",
            &[philosophers(size, true), "0".to_owned()],
            &["--by=open", "--weak"],
        );
    }
}

/// A received name that may become a channel must be tried as every known name. Only the last of
/// these lets that happen to what the buffers hold.
fn buffers_beside_other_definitions() {
    let user = "Use(a) := a(x).x<>\n";
    for (kind, definitions, beside) in [
        ("", "", ""),
        (", uncalled Use", user, ""),
        (", beside c(x).tau", "", " | c(x).tau"),
        (", beside Use(c)", user, " | Use(c)"),
        (", every name tried", user, " | (new k)k().Use(i)"),
    ] {
        let [chain, spec] = [buffers(7), queue(7)].map(|it| format!("{definitions}{it}{beside}"));
        let programs = [spec, chain];
        let name = format!("queue 7 and buffers 7, weak{kind}");
        measure(&name, "equiv", &programs, &["--weak"]);
        let name = format!("queue 7 refined by buffers 7{kind}");
        measure(&name, "refines", &programs, &[]);
    }
}

fn many_definitions() {
    let programs = [large(3_000, ""), large(3_000, "tau.")];
    let name = "3,000 definitions of 16 parameters, weak";
    measure(name, "equiv", &programs, &["--weak"]);
    measure(
        "the same, weak open",
        "equiv",
        &programs,
        &["--weak", "--by=open"],
    );
}

fn servers() {
    for (command, left, right, flag) in [
        ("equiv", "!a().b().tau.c<>", "!a().b().c<>", "--weak"),
        (
            "equiv",
            "(new k)(!a().b().k<> | !k().c<>)",
            "!a().b().c<>",
            "--weak",
        ),
        (
            "equiv",
            "!tau.a<> | b<>.c<>",
            "!tau.a<> | b<>.d<>",
            "--weak",
        ),
        ("refines", "!a(x).b<x>", "!a(x).tau.b<x>", "--model=traces"),
    ] {
        measure(left, command, &[left, right].map(str::to_owned), &[flag]);
    }
    for (name, answer) in [
        (
            "30 services, one rewritten, weak",
            "(new h)(h<x> | h(y).log<y>.r<y>.lock<>)",
        ),
        ("30 services, one reordered, weak", "r<x>.log<x>.lock<>"),
    ] {
        let versions = ["log<x>.r<x>.lock<>", answer].map(|it| services(30, it));
        measure(name, "equiv", &versions, &["--weak"]);
    }
}

fn silent_steps_at_scale() {
    for size in [2, 3, 20] {
        let name = format!("links {size} and buffers {size}, weak");
        measure(&name, "equiv", &[links(size), buffers(size)], &["--weak"]);
    }
    let name = "links 3 and buffers 2, weak";
    measure(name, "equiv", &[links(3), buffers(2)], &["--weak"]);
    let name = "queue 3 refined by links 3, failures";
    measure(
        name,
        "refines",
        &[queue(3), links(3)],
        &["--model=failures"],
    );
    for size in [20, 100] {
        let name = format!("buffers {size} and queue {size}, weak");
        measure(&name, "equiv", &[buffers(size), queue(size)], &["--weak"]);
    }
    let name = "links 3 and buffers 3, weak open";
    measure(
        name,
        "equiv",
        &[links(3), buffers(3)],
        &["--weak", "--by=open", "--distinct=i,o"],
    );
}

fn transition_systems() {
    for (name, program) in [
        ("lts, 300 private pairs", pairs(300)),
        ("lts, 1,000 private pairs", pairs(1_000)),
        ("lts, 100 private clients", private_clients(100)),
        ("lts, 9 private philosophers", philosophers(9, true)),
        ("lts, a name of 1 letter", long_name(1)),
        ("lts, a name of 420 letters", long_name(420)),
    ] {
        measure(name, "lts", &[program], &[]);
    }
}

/// `cargo bench --bench behaviour -- servers` runs only that group.
fn main() {
    let groups: [(&str, fn()); 6] = [
        ("open", open_bisimilarity),
        ("buffers", buffers_beside_other_definitions),
        ("definitions", many_definitions),
        ("servers", servers),
        ("scale", silent_steps_at_scale),
        ("lts", transition_systems),
    ];
    let args = std::env::args().skip(1);
    let wanted: Vec<String> = args.filter(|arg| !arg.starts_with('-')).collect();
    for (name, run) in groups {
        if wanted.is_empty() || wanted.iter().any(|it| it == name) {
            run();
        }
    }
}
