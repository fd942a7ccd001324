//! `verify` beside Spin, which needs Debian's `spin` and a C compiler.

mod common;

use std::process::Command;

use common::{cost, philosophers, report, sessions};

const DINERS: usize = 12;

/// Spin's search of the same table, without reduction and without the time to generate and compile it.
fn spin() -> common::Cost {
    let model = format!(
        "chan take[{DINERS}] = [0] of {{ bit }};\nchan put[{DINERS}] = [0] of {{ bit }};
        active [{DINERS}] proctype Fork() {{ do :: take[_pid]?0; put[_pid]?0 od }}
        active [{DINERS}] proctype Phil() {{
            do :: take[_pid - {DINERS}]!0; take[(_pid + 1) % {DINERS}]!0; put[_pid - {DINERS}]!0; put[(_pid + 1) % {DINERS}]!0 od
        }}\n"
    );
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("table.pml"), model).unwrap();
    for command in [
        &["spin", "-a", "table.pml"][..],
        &["gcc", "-O2", "-DNOREDUCE", "-DSAFETY", "-o", "pan", "pan.c"],
    ] {
        assert!(
            Command::new(command[0])
                .args(&command[1..])
                .current_dir(&folder)
                .output()
                .expect("it is installed")
                .status
                .success()
        );
    }
    let (pan, flags) = (
        folder.path().join("pan").display().to_string(),
        ["-E", "-m1000000", "-w22"],
    );
    let output =
        String::from_utf8(Command::new(&pan).args(flags).output().unwrap().stdout).unwrap();
    let said = output
        .lines()
        .find(|line| line.contains("states, stored"))
        .unwrap()
        .trim()
        .to_owned();
    common::Cost {
        said,
        ..cost(3, &pan, &flags)
    }
}

fn main() {
    let verify = |name: &str, runs, program: &str, threads| {
        report(name, runs, &["verify", "-e", program, "--threads", threads])
    };
    let peer = spin();
    println!("{:<46}{peer}", "Spin, philosophers 12");
    for threads in ["1", "2"] {
        let own = verify(
            &format!("philosophers 12, threads: {threads}"),
            3,
            &philosophers(DINERS, false),
            threads,
        );
        println!(
            "  Spin takes {:.1} times the CPU time and {:.1} times the memory",
            peer.cpu / own.cpu,
            peer.megabytes / own.megabytes
        );
    }
    let [free, private] = [false, true].map(|private| {
        verify(
            &format!("philosophers 10, private: {private}"),
            3,
            &philosophers(10, private),
            "2",
        )
    });
    println!(
        "  private names take {:.1} times as long",
        private.wall / free.wall
    );
    verify("sessions 50", 3, &sessions(50), "2");
    for growing in [
        "!tau.a<>",
        "A := tau.(A | A); A",
        "A(x) := tau.(new y)(x<y> | A(y)); (new z)A(z)",
    ] {
        verify(growing, 1, growing, "2");
    }
}
