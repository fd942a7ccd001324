//! The debugger in a real pseudo-terminal.
#![cfg(target_os = "linux")]

mod pty;
mod terminal;

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use portable_pty::PtySize;
use pty::{Pty, pichart};

const LEAK: &str = "samples/key-service-leak.pi";

fn open(args: &[&str]) -> Pty {
    let mut pty = Pty::start(pichart(args), 80, 24);
    pty.wait_for("q quit");
    pty
}

fn step_to_the_leak(pty: &mut Pty) {
    pty.send("\r\r\rjj\r\r")
        .wait_for("✗ leaks")
        .send("\r")
        .wait_for("✗ secrecy, step 6");
}

fn signal(process: u32, name: &str) {
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -{name} {process}")])
            .status()
            .unwrap()
            .success()
    );
}

#[track_caller]
fn assert_restored(pty: &mut Pty) {
    pty.wait_until("the first screen", |pty| {
        !pty.parser.screen().alternate_screen() && !pty.parser.screen().hide_cursor()
    });
    assert_eq!(
        pty.parser.screen().mouse_protocol_mode(),
        vt100::MouseProtocolMode::None
    );
    assert!(!pty.parser.screen().bracketed_paste());
    let modes = format!("{:?}", pty.master.get_termios().unwrap().local_flags);
    assert!(
        modes.contains("ICANON") && modes.contains("ISIG"),
        "the terminal is still raw: {modes}"
    );
}

/// The text of the last OSC 52 sequence.
fn sent_to_the_terminal(pty: &Pty) -> String {
    const DIGITS: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    let all = String::from_utf8_lossy(&pty.bytes);
    let encoded = all
        .rsplit_once("\x1b]52;c;")
        .expect("something was sent")
        .1
        .bytes();
    let sextets = encoded.map_while(|digit| DIGITS.iter().position(|&it| it == digit));
    let bits: Vec<u8> = sextets
        .flat_map(|sextet| (0..6).rev().map(move |bit| (sextet >> bit & 1) as u8))
        .collect();
    String::from_utf8(
        bits.chunks_exact(8)
            .map(|byte| byte.iter().fold(0, |sum, bit| sum << 1 | bit))
            .collect(),
    )
    .unwrap()
}

#[test]
fn a_newcomer_picks_the_sample_finds_the_leak_and_copies_the_chart() {
    let mut pty = open(&[]);
    pty.wait_for("key-service-leak")
        .send("\r")
        .wait_for("ill-typed: 1 error");
    step_to_the_leak(&mut pty);
    pty.send("n")
        .wait_for("Audit   inside")
        .wait_for("✗ Logger  OUTSIDE  step 6, from Audit on log");
    pty.send("t").wait_for("error[escape]");
    pty.send("y").wait_for("sent the chart as text");
    assert!(sent_to_the_terminal(&pty).contains("<key#1> on log"));
    pty.send("Y").wait_for("sent the chart as DOT");
    assert!(sent_to_the_terminal(&pty).starts_with("digraph"));
    pty.send("p").wait_for("sent the state");
    assert!(pichart::Program::parse(&sent_to_the_terminal(&pty)).is_ok());
    assert_restored(pty.send("q"));
    assert!(pty.child.wait().unwrap().success());
}

#[test]
fn the_terminal_is_restored_after_a_signal() {
    for name in ["TERM", "HUP", "INT"] {
        let mut pty = open(&[LEAK]);
        signal(pty.child.process_id().unwrap(), name);
        assert_restored(&mut pty);
        assert!(!pty.child.wait().unwrap().success());
    }
}

#[test]
fn control_l_draws_the_whole_screen_again() {
    let mut pty = open(&[LEAK]);
    pty.parser = pty::blank(80, 24);
    pty.send("\x0c").wait_for("Next steps").wait_for("q quit");
}

#[test]
fn a_newcomer_steps_the_login_to_its_leak_and_copies_the_right_sender() {
    let mut pty = open(&["tests/cases/charts/login.pi"]);
    pty.send("\r\r\r\r\r1")
        .wait_for("Client → Attacker")
        .wait_for("✗ leaks");
    pty.send("\r").wait_for("the sender is Client");
    pty.send("n")
        .wait_for("✗ Attacker  OUTSIDE  step 6, from Client on log");
    pty.send("y").wait_for("sent the chart as text");
    assert!(sent_to_the_terminal(&pty).contains("<token#1> on log"));
    pty.send("Y").wait_for("sent the chart as DOT");
    assert!(sent_to_the_terminal(&pty).contains("Client: log<token#1>"));
}

#[test]
fn any_key_interrupts_an_endless_run() {
    open(&["-e", "A := tau.A; A"])
        .send(":continue 99999999\r")
        .wait_for("running")
        .send(" ")
        .wait_for("stopped");
}

#[test]
fn a_list_survives_a_resize() {
    let mut pty = open(&[LEAK]);
    pty.send("?").wait_for("[Help]");
    for (cols, rows, words) in [(20, 6, "scroll"), (200, 50, "Looking around")] {
        pty.parser = pty::blank(cols, rows);
        pty.master
            .resize(PtySize {
                rows,
                cols,
                ..PtySize::default()
            })
            .unwrap();
        pty.wait_for("[Help]").wait_for(words);
    }
}

#[test]
fn with_no_clipboard_a_file_is_offered() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = pichart(&["-e", "a<b> | a(x)"]);
    command.env("TERM", "linux");
    command.cwd(folder.path());
    Pty::start(command, 80, 24)
        .wait_for("q quit")
        .send("\rY")
        .wait_for("nothing was copied")
        .send("\r")
        .wait_for("wrote chart.dot");
    assert!(
        std::fs::read_to_string(folder.path().join("chart.dot"))
            .unwrap()
            .contains("<b> on a")
    );
}

#[test]
fn without_utf8_and_colour_the_screen_is_plain_ascii() {
    let mut command = pichart(&[LEAK]);
    command.env("LC_ALL", "C");
    command.env("NO_COLOR", "1");
    let mut pty = Pty::start(command, 80, 24);
    pty.wait_for("q quit")
        .send("c")
        .wait_for("X secrecy")
        .send("t")
        .wait_for("error[")
        .send("n")
        .wait_for("OUTSIDE");
    assert!(pty.bytes.is_ascii());
    assert!(!String::from_utf8_lossy(&pty.bytes).contains("38;5"));
}

fn pasted() -> String {
    let output = Command::new("xclip")
        .args(["-out", "-selection", "clipboard"])
        .output()
        .expect("xclip is installed");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
#[ignore = "needs an X display and xclip"]
fn what_was_copied_can_be_pasted_after_the_program_has_ended() {
    let mut command = pichart(&[LEAK]);
    command.env("DISPLAY", std::env::var("DISPLAY").unwrap());
    let mut pty = Pty::start(command, 80, 24);
    step_to_the_leak(pty.wait_for("q quit"));
    pty.send("y")
        .wait_for("copied the chart as text to the system clipboard");
    assert!(pasted().contains("<key#1> on log"));
    pty.send("Y")
        .wait_for("copied the chart as DOT to the system clipboard")
        .send("q");
    assert!(pty.child.wait().unwrap().success());
    drop(pty);
    assert!(pasted().starts_with("digraph"));

    let run = Command::new(env!("CARGO_BIN_EXE_pichart"))
        .args(["run", "secret-kept", "--copy"])
        .output()
        .unwrap();
    assert_eq!(pasted().as_bytes(), run.stdout);
}

#[test]
#[ignore = "needs Xvfb and xclip"]
fn the_holder_of_the_clipboard_lasts_as_long_as_its_display() {
    let mut server = Command::new("Xvfb")
        .args(["-displayfd", "1"])
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let display = format!(
        ":{}",
        BufReader::new(server.stdout.take().unwrap())
            .lines()
            .next()
            .unwrap()
            .unwrap()
    );
    let own = [("DISPLAY", display), ("SERVER", server.id().to_string())];
    let output = |program, args: &[&str]| {
        Command::new(program)
            .args(args)
            .envs(own.clone())
            .output()
            .unwrap()
    };
    let mark = format!("SERVER={}\0", server.id());
    let is_held = || {
        let is_here = |environ: Vec<u8>| String::from_utf8_lossy(&environ).contains(&mark);
        std::fs::read_dir("/proc")
            .unwrap()
            .flatten()
            .any(|it| std::fs::read(it.path().join("environ")).is_ok_and(is_here))
    };
    let run = output(
        env!("CARGO_BIN_EXE_pichart"),
        &["run", "secret-kept", "--copy"],
    );
    // Long enough for the holder to have looked at its display.
    sleep(Duration::from_secs(3));
    let (pasted, was_held) = (
        output("xclip", &["-out", "-selection", "clipboard"]),
        is_held(),
    );
    signal(server.id(), "TERM");
    server.wait().unwrap();
    assert!(was_held && pasted.stdout == run.stdout);
    assert!(
        (0..600)
            .inspect(|_| sleep(Duration::from_millis(50)))
            .any(|_| !is_held())
    );
}

#[test]
fn equiv_opens_the_side_that_differs_beside_its_observer() {
    let mut pty = open(&["equiv", "-e", "a<>.b<>", "-e", "a<>.(b<> + c<>)", "--debug"]);
    pty.wait_for("Right and its observer")
        .send("\r\r")
        .wait_for("ok2");
}
