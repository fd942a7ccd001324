//! The speed and memory of stepping, and the time from a key to its frame in a pseudo-terminal.

mod common;
#[path = "../tests/debugger/pty.rs"]
#[allow(dead_code, reason = "the tests use more of it")]
mod pty;

use std::io::Read;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use common::{PICHART, sessions};
use pty::{Pty, pichart};

const CROWD: &str = "S(a) := a<>.S(a); R(a) := a().R(a); 1000 * S(a) | 1000 * R(a)";
/// A replicated server and its store, whose every call starts two threads and makes two names.
const SERVER: &str = "free ok
    Client(req) := (new r)req<r>.r(x).Client(req)
    Store(db, key) := !db(q).q<key>
    Server(req, db) := !req(r).(new q)db<q>.q(k).r<ok>
    20 * Client(req) | (new group g)(new key : g[], db)(Store(db, key) | Server(req, db))";

/// A pool of workers that answer each job by a message in flight, and 5,000 of those at any time.
const FLIGHTS: &str = "free jobs
    Worker := jobs(job).(jobs<job> | Worker)
    Source(n) := if n > 0 then (jobs<n> | Source(n - 1))
    Source(5000) | 4 * Worker";

/// A frame ends by hiding the cursor.
const FRAME_END: &[u8] = b"\x1b[?25l";
const KEYS: [(&str, &str); 7] = [
    ("step", "\r"),
    ("undo", "u"),
    ("scroll", "\x1b[5~"),
    ("top", "g"),
    ("bottom", "G"),
    ("names", "n"),
    ("close", "n"),
];
const ROUNDS: usize = 30;

fn peak_bytes(process: u32) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))
        .unwrap();
    peak.trim().trim_end_matches(" kB").parse::<f64>().unwrap() * 1024.0
}

fn run(name: &str, program: &str, steps: usize) {
    let command = |format| {
        let mut command = Command::new(PICHART);
        command.args([
            "run",
            "-e",
            program,
            "--steps",
            &steps.to_string(),
            "--format",
            format,
        ]);
        command.stdout(Stdio::piped());
        command
    };
    let time = |_| {
        let start = Instant::now();
        assert!(command("summary").output().unwrap().status.success());
        start.elapsed()
    };
    let best = (0..5).map(time).min().unwrap().as_secs_f64();
    // The JSON fills the pipe, which holds the process still, at its peak, to be measured.
    let mut child = command("json").spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    let bytes = peak_bytes(child.id()) / steps as f64;
    child.kill().and_then(|()| child.wait()).unwrap();
    let speed = steps as f64 / best / 1e6;
    println!("{name}, {steps} steps: {speed:.2} million steps a second, {bytes:.0} bytes a step");
}

fn time_key(pty: &mut Pty, key: &str) -> Duration {
    let seen = pty.bytes.len();
    let start = Instant::now();
    pty.send(key)
        .wait_until("a frame", |pty| pty.bytes[seen..].ends_with(FRAME_END));
    start.elapsed()
}

/// Reads every frame that is on its way. One left unread would be taken for the next key's.
fn settle(pty: &mut Pty) {
    pty.send("?").wait_for("[Help]").send("q");
    pty.wait_until("the help to close", |pty| {
        pty.bytes.ends_with(FRAME_END) && !pty.parser.screen().contents().contains("[Help]")
    });
}

fn keys(name: &str, program: &str, steps: usize, [columns, rows]: [u16; 2]) {
    let mut pty = Pty::start(pichart(&["-e", program]), columns, rows);
    pty.wait_for("q quit")
        .send(&format!(":continue {steps}\r"))
        .wait_for("paused");
    settle(&mut pty);
    let bytes = peak_bytes(pty.child.process_id().unwrap()) / steps as f64;
    println!("{name}, {steps} steps, {columns}x{rows}: {bytes:.0} bytes a step");

    for view in ["parties", "roles", "threads", "full"] {
        pty.send(&format!(":view {view}\r"))
            .wait_for(&format!("Chart: {view}"));
        settle(&mut pty);
        let mut times = KEYS.map(|_| Vec::new());
        for _ in 0..ROUNDS {
            for ((_, key), times) in KEYS.iter().zip(&mut times) {
                times.push(time_key(&mut pty, key));
            }
        }
        print!("  {view:<8}");
        for ((what, _), mut times) in KEYS.into_iter().zip(times) {
            times.sort();
            let [median, worst] = [ROUNDS / 2, ROUNDS - 1].map(|at| times[at].as_secs_f64() * 1e3);
            print!("  {what} {median:.1} ({worst:.1})");
        }
        println!();
    }
    let switch = (0..ROUNDS).map(|_| time_key(&mut pty, "L")).max().unwrap();
    println!("  the slowest change of view: {switch:.1?}");
}

fn main() {
    for steps in [200_000, 1_000_000, 2_000_000] {
        run("sessions", &sessions(100), steps);
    }
    run("crowd", CROWD, 1_000_000);
    run("server", SERVER, 1_000_000);
    run("flights", FLIGHTS, 1_000_000);

    println!("The median and the worst of {ROUNDS} keys, in milliseconds:");
    keys("sessions", &sessions(100), 1_000_000, [80, 24]);
    keys("sessions", &sessions(100), 10_000_000, [200, 50]);
    keys("crowd", CROWD, 10_000_000, [200, 50]);
    keys("server", SERVER, 10_000_000, [200, 50]);
    keys("flights", FLIGHTS, 10_000_000, [200, 50]);
}
