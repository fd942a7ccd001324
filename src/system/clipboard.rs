//! Copies text: to the system's clipboard, or else through tmux or the terminal.
//!
//! On X11 and Wayland the text lives only as long as its owner, and a frozen display blocks for
//! good.
//! So a second process of this program owns it, and stays until something else is copied or the
//! display closes.

use std::io::{self, IsTerminal, Read, Write};
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use crossterm::Command as _;
use crossterm::clipboard::CopyToClipboard;

use super::variable;

/// The hidden command that runs [`hold`].
pub(crate) const HOLD: &str = "hold-clipboard";
/// X11 takes more than this without complaint, and then gives nothing back.
const SYSTEM_BYTES: usize = 10_000_000;
/// Terminals cut or drop longer sequences, and say nothing.
const TERMINAL_BYTES: usize = 36_000;
/// GNU screen prints the rest of a longer control string as text: past 768 bytes, or 256 in old
/// versions.
const SCREEN_CHUNK_BYTES: usize = 200;
const PATIENCE: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Taker {
    System,
    Tmux,
    /// The terminal never says whether it took the text.
    Terminal,
}

impl Taker {
    /// What can truthfully be said of `what`.
    pub(crate) fn report(self, what: &str) -> String {
        match self {
            Taker::System => format!("copied {what} to the system clipboard"),
            Taker::Tmux => format!("copied {what} to the tmux buffer"),
            Taker::Terminal => format!("sent {what} to the terminal (OSC 52), which may ignore it"),
        }
    }
}

/// Copies what `contents` writes, or says why not. `terminal` is where an escape sequence would go.
pub(crate) fn copy(
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    terminal: &mut (impl Write + IsTerminal),
) -> Result<Taker, &'static str> {
    let mut room = io::Cursor::new(vec![0; SYSTEM_BYTES].into_boxed_slice());
    contents(&mut room).map_err(|_| "it is too much text for a clipboard")?;
    let text = &*String::from_utf8_lossy(&room.get_ref()[..room.position() as usize]);
    if give_to_holder(text) {
        return Ok(Taker::System);
    }
    if variable("TMUX").is_some() && give_to_tmux(text) {
        return Ok(Taker::Tmux);
    }
    if !terminal.is_terminal() || matches!(variable("TERM").as_deref(), Some("linux" | "dumb")) {
        return Err("there is no clipboard here");
    }
    if text.len() > TERMINAL_BYTES {
        return Err(
            "there is no system clipboard here, and it is too much text for the terminal's",
        );
    }
    match give_to_terminal(text, terminal) {
        Ok(()) => Ok(Taker::Terminal),
        Err(_) => Err("the terminal did not take it"),
    }
}

/// A command that starts this program again.
fn this_program() -> io::Result<Command> {
    // Once the binary is upgraded, its old path names nothing. This link still leads to the running
    // one.
    #[cfg(target_os = "linux")]
    if std::path::Path::new("/proc/self/exe").exists() {
        let mut command = Command::new("/proc/self/exe");
        std::os::unix::process::CommandExt::arg0(&mut command, "pichart");
        return Ok(command);
    }
    std::env::current_exe().map(Command::new)
}

fn give_to_holder(text: &str) -> bool {
    this_program().is_ok_and(|mut holder| feed(holder.arg(HOLD), text))
}

fn give_to_tmux(text: &str) -> bool {
    let load = |flags: &[&str]| {
        let mut tmux = Command::new("tmux");
        tmux.arg("load-buffer").args(flags).arg("-");
        tmux.args([";", "display-message", "-p", "ok"]);
        feed(&mut tmux, text)
    };
    // `-w` passes it on to the terminal too, but tmux before 3.2 lacks it.
    load(&["-w"]) || load(&[])
}

/// Whether the terminal is GNU screen. Over ssh only `TERM` tells, and tmux may set the same one.
fn is_under_screen() -> bool {
    let term_says_so = variable("TERM").is_some_and(|term| term.starts_with("screen"));
    variable("STY").is_some() || (term_says_so && variable("TMUX").is_none())
}

/// Sends the text in the escape sequence OSC 52.
fn give_to_terminal(text: &str, terminal: &mut impl Write) -> io::Result<()> {
    const STRING_TERMINATOR: &str = "\x1b\\";
    let mut sequence = String::new();
    CopyToClipboard::to_clipboard_from(text)
        .write_ansi(&mut sequence)
        .map_err(io::Error::other)?;
    if is_under_screen() {
        // Screen passes on what stands in a device control string. The usual terminator would end
        // that string, so the sequence ends with a bell.
        let sequence = sequence.replace(STRING_TERMINATOR, "\x07");
        for chunk in sequence.as_bytes().chunks(SCREEN_CHUNK_BYTES) {
            terminal.write_all(&[b"\x1bP", chunk, STRING_TERMINATOR.as_bytes()].concat())?;
        }
    } else {
        terminal.write_all(sequence.as_bytes())?;
    }
    terminal.flush()
}

/// Gives `text` to a command, and tells whether it confirms that in good time, by writing anything.
/// The command may then live on.
fn feed(command: &mut Command, text: &str) -> bool {
    // In a group of its own, it is spared the signals that end this program.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    let Ok(mut child) = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
    else {
        return false;
    };
    let (Some(mut input), Some(mut output)) = (child.stdin.take(), child.stdout.take()) else {
        return false;
    };
    let text = text.to_owned();
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        let written = input.write_all(text.as_bytes()).is_ok();
        drop(input);
        sender.send(written && output.read_exact(&mut [0]).is_ok())
    });
    let confirmed = receiver.recv_timeout(PATIENCE) == Ok(true);
    if !confirmed {
        _ = child.kill();
    }
    std::thread::spawn(move || child.wait());
    confirmed
}

/// Owns the clipboard with the text of standard input. Writes a byte once that text can be read
/// back.
pub(crate) fn hold() -> Result<(), Box<dyn std::error::Error>> {
    let text = io::read_to_string(io::stdin())?;
    let mut owner = arboard::Clipboard::new()?;
    let mut reader = arboard::Clipboard::new()?;
    let expected = text.clone();
    let confirmation = std::thread::spawn(move || {
        for _ in 0..200 {
            std::thread::sleep(Duration::from_millis(10));
            if reader.get_text().is_ok_and(|held| held == expected) {
                return writeln!(io::stdout());
            }
        }
        Ok(())
    });
    let watcher = arboard::Clipboard::new()?;
    std::thread::spawn(move || end_with_the_display(watcher));
    let set = owner.set();
    #[cfg(all(unix, not(target_os = "macos")))]
    let set = arboard::SetExtLinux::wait(set);
    set.text(text)?;
    _ = confirmation.join();
    Ok(())
}

/// Arboard waits for good on a display that has closed. Asking for HTML tells that, and copies no
/// text.
fn end_with_the_display(mut watcher: arboard::Clipboard) {
    loop {
        std::thread::sleep(Duration::from_secs(2));
        if matches!(watcher.get().html(), Err(arboard::Error::Unknown { .. })) {
            std::process::exit(0);
        }
    }
}
