//! The speed and memory of stepping, and the time from a key to its frame in a pseudo-terminal.

mod common;
#[path = "../tests/debugger/pty.rs"]
#[allow(dead_code, reason = "the tests use more of it")]
mod pty;

use std::io::Read;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use common::sessions;
use pty::{Pty, pichart};

const CROWD: &str = "S(a) := a<>.S(a); R(a) := a().R(a); 1000 * S(a) | 1000 * R(a)";

/// A frame ends by hiding the cursor.
const FRAME_END: &[u8] = b"\x1b[?25l";

fn peak_bytes(process: u32) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap_or_default();
    let peak = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?
            .trim()
            .strip_suffix(" kB")?
            .parse()
            .ok()
    });
    peak.unwrap_or(f64::NAN) * 1024.0
}

fn run(name: &str, program: &str, steps: usize) {
    let command = |format| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pichart"));
        command
            .args([
                "run",
                "-e",
                program,
                "--steps",
                &steps.to_string(),
                "--format",
                format,
            ])
            .stdout(Stdio::piped());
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
    println!(
        "{name}, {steps} steps: {:.2} million steps a second, {bytes:.0} bytes a step",
        steps as f64 / best / 1e6
    );
}

fn time_key(pty: &mut Pty, key: &str) -> Duration {
    let (seen, start) = (pty.bytes.len(), Instant::now());
    pty.send(key)
        .wait_until("a frame", |pty| pty.bytes[seen..].ends_with(FRAME_END));
    start.elapsed()
}

fn keys(name: &str, program: &str, (cols, rows): (u16, u16)) {
    let mut pty = Pty::start(pichart(&["-e", program]), cols, rows);
    pty.wait_for("q quit")
        .send("c")
        .wait_for("step 1,000,000")
        .wait_for("paused");
    std::thread::sleep(Duration::from_millis(300));
    pty.send("?").wait_for("[Help]").send("q");
    // A frame still unread would be taken for the next key's, and so on for every key.
    pty.wait_until("the help to close", |pty| {
        pty.bytes.ends_with(FRAME_END) && !pty.parser.screen().contents().contains("[Help]")
    });
    let bytes = peak_bytes(pty.child.process_id().unwrap()) / 1e6;
    println!(
        "{name} at a million steps, {cols}x{rows}: {bytes:.0} bytes a step; median and worst of 30 keys"
    );
    let keys = [
        ("step", "\r"),
        ("undo", "u"),
        ("scroll", "\x1b[5~"),
        ("top", "g"),
        ("bottom", "G"),
        ("names", "n"),
        ("close", "n"),
    ];
    let mut times = keys.map(|_| Vec::new());
    for _ in 0..30 {
        keys.iter()
            .zip(&mut times)
            .for_each(|((_, key), times)| times.push(time_key(&mut pty, key)));
    }
    for ((what, _), mut times) in keys.into_iter().zip(times) {
        times.sort();
        println!(
            "  {what:<7}{:>8.1?}{:>8.1?}",
            times[times.len() / 2],
            times[times.len() - 1]
        );
    }
}

fn main() {
    [200_000, 1_000_000, 2_000_000]
        .into_iter()
        .for_each(|steps| run("sessions", &sessions(100), steps));
    run("crowd", CROWD, 1_000_000);
    keys("sessions", &sessions(100), (80, 24));
    keys("sessions", &sessions(100), (200, 50));
    keys("crowd", CROWD, (200, 50));
}
