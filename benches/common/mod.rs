//! The benchmark models at any size, and the cost of a command. It needs GNU `time`.

#![allow(dead_code, reason = "each benchmark uses a part")]

use std::io::Write;
use std::process::Command;
use std::time::Instant;

use tempfile::NamedTempFile;

pub const PICHART: &str = env!("CARGO_BIN_EXE_pichart");

#[derive(Clone)]
pub struct Cost {
    pub wall: f64,
    pub cpu: f64,
    pub megabytes: f64,
    /// The last line of the output.
    pub said: String,
}

impl std::fmt::Display for Cost {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{:8.3} s {:6.2} s CPU {:6.0} MB  {:.90}",
            self.wall, self.cpu, self.megabytes, self.said
        )
    }
}

fn cost_of_one_run(program: &str, args: &[&str]) -> Cost {
    let start = Instant::now();
    let output = Command::new("/usr/bin/time")
        .args(["-f", "%U %S %M", program])
        .args(args)
        .output()
        .expect("GNU time is installed");
    let wall = start.elapsed().as_secs_f64();
    let out = String::from_utf8_lossy(&output.stdout);
    let err = String::from_utf8_lossy(&output.stderr);
    let figures = err.lines().last().unwrap().split(' ');
    let figures: Vec<f64> = figures.map(|it| it.parse().unwrap()).collect();
    let [user, system, kilobytes] = figures[..] else {
        panic!("GNU time said {err}")
    };
    // A refusal has no output, and its message is on the second line.
    let said = out.lines().last().or(err.lines().nth(1));
    Cost {
        wall,
        cpu: user + system,
        megabytes: kilobytes / 1024.0,
        said: said.unwrap_or_default().trim().to_owned(),
    }
}

/// The quickest of some runs.
pub fn cost(runs: usize, program: &str, args: &[&str]) -> Cost {
    (0..runs)
        .map(|_| cost_of_one_run(program, args))
        .min_by(|a, b| a.wall.total_cmp(&b.wall))
        .unwrap()
}

pub fn report(name: &str, runs: usize, args: &[&str]) -> Cost {
    let cost = cost(runs, PICHART, args);
    println!("{name:<46}{cost}");
    cost
}

pub fn file(text: &str) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(text.as_bytes()).unwrap();
    file
}

pub fn list(count: usize, between: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(between)
}

/// Diners who take the left fork and then the right, with the forks as free or as restricted names.
pub fn philosophers(count: usize, private: bool) -> String {
    let table = list(count, " | ", |i| {
        format!(
            "Fork(t{i}, p{i}) | Phil(t{i}, p{i}, t{0}, p{0})",
            (i + 1) % count
        )
    });
    let table = if private {
        format!(
            "(new {})({table})",
            list(count, ", ", |i| format!("t{i}, p{i}"))
        )
    } else {
        table
    };
    format!(
        "Fork(t, p) := t().p().Fork(t, p)\nPhil(a, b, c, d) := a<>.c<>.b<>.d<>.Phil(a, b, c, d)\n{table}"
    )
}

/// Clients that call a server for ever, each call on a fresh linear channel.
pub fn sessions(clients: usize) -> String {
    format!(
        "type Server[g] = g[g !1 []]
        Serve[g](s : Server[g]) := s(r).(r<> | Serve(s))
        Call[g](s : Server[g]) := (new r : g ?1 !1 [])s<r>.r().Call(s)
        (new group g)(new s : Server[g])(Serve(s) | {clients} * Call(s))"
    )
}

/// A chain of one-place buffers from `i` to `o`.
pub fn buffers(count: usize) -> String {
    let link = |at: usize| {
        if at == 0 {
            "i".to_owned()
        } else if at == count {
            "o".to_owned()
        } else {
            format!("m{at}")
        }
    };
    let cells = list(count, " | ", |at| {
        format!("B({}, {})", link(at), link(at + 1))
    });
    format!(
        "B(i, o) := i(x).o<x>.B(i, o)\n(new {})({cells})",
        list(count - 1, ", ", |at| link(at + 1))
    )
}

/// The queue that such a chain behaves as.
pub fn queue(places: usize) -> String {
    let call = |held: std::ops::Range<usize>| {
        format!(
            "Q{}(i, o{})",
            held.len(),
            held.map(|at| format!(", x{at}")).collect::<String>()
        )
    };
    let definition = |held: usize| {
        let mut summands = Vec::new();
        if held < places {
            summands.push(format!("i(x{held}).{}", call(0..held + 1)));
        }
        if held > 0 {
            summands.push(format!("o<x0>.{}", call(1..held)));
        }
        format!("{} := {}", call(0..held), summands.join(" + "))
    };
    format!("{}\nQ0(i, o)", list(places + 1, "\n", definition))
}

/// A ring of genes that repress each other, at the repressilator's rates.
pub fn genes(count: usize) -> String {
    let definitions = "rate transcribe = 0.1, degrade = 0.001, unblock = 0.0001
        Gene(a, b) := tau[transcribe].(Gene(a, b) | Protein(b)) + a().Blocked(a, b)
        Blocked(a, b) := tau[unblock].Gene(a, b)
        Protein(b) := b<>.Protein(b) + tau[degrade]";
    let ring = list(count, " | ", |i| {
        format!("Gene(a{i}, a{})", (i + 1) % count)
    });
    format!(
        "{definitions}\n{}\n{ring}",
        list(count, "\n", |i| format!("rate a{i} = 1"))
    )
}
