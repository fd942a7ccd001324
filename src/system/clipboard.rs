//! Copies text: to the system's clipboard, or else through tmux or the terminal.
//!
//! On X11 and Wayland the text lives only as long as its owner, and a frozen display blocks for good.
//! So a second process of this program owns it, and stays until something else is copied or the display closes.

use std::io::{self, IsTerminal, Read, Write};
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use super::variable;

/// The hidden command that runs [`hold`].
pub(crate) const HOLD: &str = "hold-clipboard";
/// X11 takes more than this without complaint, and then gives nothing back.
const SYSTEM_BYTES: usize = 10_000_000;
/// Terminals cut or drop longer sequences, and say nothing.
const TERMINAL_BYTES: usize = 36_000;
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
    let holder = std::env::current_exe().map(Command::new);
    if holder.is_ok_and(|mut holder| {
        feed(holder.arg(HOLD), text, |answer| {
            answer.read_exact(&mut [0]).is_ok()
        })
    }) {
        return Ok(Taker::System);
    }
    // `-w` passes it on to the terminal too, but tmux before 3.2 lacks it.
    let tmux = |args: &[&str]| {
        feed(Command::new("tmux").args(args), text, |answer| {
            io::copy(answer, &mut io::sink()).is_ok_and(|bytes| bytes > 0)
        })
    };
    let loads = [
        &["load-buffer", "-w", "-", ";", "display-message", "-p", "ok"][..],
        &["load-buffer", "-", ";", "display-message", "-p", "ok"],
    ];
    if variable("TMUX").is_some() && loads.into_iter().any(tmux) {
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
    let sent = crossterm::execute!(
        terminal,
        crossterm::clipboard::CopyToClipboard::to_clipboard_from(text)
    );
    sent.map(|()| Taker::Terminal)
        .map_err(|_| "the terminal did not take it")
}

/// Gives `text` to a command, and tells whether it `confirms` that in good time. The command may then live on.
fn feed(command: &mut Command, text: &str, confirms: fn(&mut dyn Read) -> bool) -> bool {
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
    let (text, (sender, receiver)) = (text.to_owned(), mpsc::channel());
    std::thread::spawn(move || {
        let written = input.write_all(text.as_bytes()).is_ok();
        drop(input);
        sender.send(written && confirms(&mut output))
    });
    let confirmed = receiver.recv_timeout(PATIENCE) == Ok(true);
    if !confirmed {
        _ = child.kill();
    }
    std::thread::spawn(move || child.wait());
    confirmed
}

/// Owns the clipboard with the text of standard input. Writes a byte once that text can be read back.
pub(crate) fn hold() -> Result<(), Box<dyn std::error::Error>> {
    let text = io::read_to_string(io::stdin())?;
    let (mut owner, mut reader) = (arboard::Clipboard::new()?, arboard::Clipboard::new()?);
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

/// Arboard waits for good on a display that has closed. Asking for HTML tells that, and copies no text.
fn end_with_the_display(mut watcher: arboard::Clipboard) {
    loop {
        std::thread::sleep(Duration::from_secs(2));
        if matches!(watcher.get().html(), Err(arboard::Error::Unknown { .. })) {
            std::process::exit(0);
        }
    }
}
