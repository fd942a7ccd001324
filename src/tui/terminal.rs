//! Takes over the terminal, and gives it back however the program ends or stops.

use std::io::{self, BufWriter, Stdout};
use std::sync::atomic::{AtomicBool, Ordering};

use crossterm::event::{
    DisableBracketedPaste, DisableMouseCapture, EnableBracketedPaste, EnableMouseCapture,
};
use crossterm::terminal::{self, Clear, ClearType, EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{cursor, execute};
use ratatui::backend::CrosstermBackend;
use ratatui::{Frame, Terminal};

static TAKEN: AtomicBool = AtomicBool::new(false);
/// Set when the program goes on after a stop, when the screen holds anything.
static RESUMED: AtomicBool = AtomicBool::new(false);

type Backend = CrosstermBackend<BufWriter<Stdout>>;

pub(super) struct Screen(Terminal<Backend>);

fn take() -> io::Result<Terminal<Backend>> {
    terminal::enable_raw_mode()?;
    TAKEN.store(true, Ordering::SeqCst);
    execute!(
        io::stdout(),
        EnterAlternateScreen,
        Clear(ClearType::All),
        EnableMouseCapture,
        EnableBracketedPaste
    )?;
    Terminal::new(CrosstermBackend::new(BufWriter::with_capacity(
        1 << 18,
        io::stdout(),
    )))
}

/// Errors are passed over: after a hang-up there is no terminal to restore.
fn give_back() {
    if TAKEN.swap(false, Ordering::SeqCst) {
        _ = terminal::disable_raw_mode();
        _ = execute!(
            io::stdout(),
            DisableBracketedPaste,
            DisableMouseCapture,
            LeaveAlternateScreen,
            cursor::Show
        );
    }
}

impl Screen {
    pub(super) fn enter() -> io::Result<Screen> {
        if crate::system::is_dumb_terminal() {
            return Err(io::Error::other(
                "TERM is `dumb`, so it cannot draw a screen; `pichart run FILE` prints a chart",
            ));
        }
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            give_back();
            report(panic);
        }));
        #[cfg(unix)]
        signals::watch()?;
        take().map(Screen).inspect_err(|_| give_back())
    }

    pub(super) fn draw(&mut self, draw: impl FnOnce(&mut Frame<'_>)) -> io::Result<()> {
        // A signal restores the terminal under this lock, so never in the middle of a frame.
        let _frame = io::stdout().lock();
        if TAKEN.load(Ordering::SeqCst) {
            self.0.draw(draw).map(drop)
        } else {
            Ok(())
        }
    }

    /// Takes the terminal again if the program has been stopped, and tells whether it was.
    pub(super) fn was_resumed(&mut self) -> io::Result<bool> {
        let resumed = RESUMED.swap(false, Ordering::SeqCst);
        if resumed {
            give_back();
            self.0 = take()?;
        }
        Ok(resumed)
    }

    /// Forgets what the screen holds, so that the next frame is drawn whole.
    pub(super) fn invalidate(&mut self) {
        RESUMED.store(true, Ordering::SeqCst);
    }

    /// Does what Ctrl-Z does outside raw mode.
    pub(super) fn suspend(&mut self) {
        #[cfg(unix)]
        signals::stop_the_job();
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        give_back();
    }
}

#[cfg(unix)]
mod signals {
    use std::io::IsTerminal;
    use std::thread;
    use std::time::Duration;

    use rustix::process;
    use signal_hook::consts::{SIGCONT, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};
    use signal_hook::low_level::emulate_default_handler;

    use super::*;

    /// Whether a shell runs this program as a job, and so can resume it.
    ///
    /// A job has a process group of its own. The group of the session's leader, as in
    /// `xterm -e pichart` or under a script that is started so, has no shell above it.
    fn is_a_job() -> bool {
        process::getsid(None).is_ok_and(|session| session != process::getpgrp())
    }

    /// Signals the whole group: the shell waits for a wrapper script, and not for this process.
    pub(super) fn stop_the_job() {
        if !is_a_job() {
            return;
        }
        // The shell takes the terminal as soon as the script stops, so it is restored first.
        give_back();
        // Not SIGTSTP: we catch that, so we would stop after the script, maybe even after `fg`.
        if process::kill_current_process_group(process::Signal::STOP).is_err() {
            RESUMED.store(true, Ordering::SeqCst);
        }
        // This thread may run on for a moment. It would then see keys that are meant for the
        // shell, and block in reading them once the shell has taken them.
        while !RESUMED.load(Ordering::SeqCst) {
            thread::sleep(Duration::from_millis(5));
        }
    }

    fn stop() {
        if is_a_job() {
            let _frame = io::stdout().lock();
            give_back();
            _ = emulate_default_handler(SIGTSTP);
        }
    }

    pub(super) fn watch() -> io::Result<()> {
        let mut signals = signal_hook::iterator::Signals::new([
            SIGTERM, SIGHUP, SIGINT, SIGQUIT, SIGTSTP, SIGCONT,
        ])?;
        thread::spawn(move || {
            for signal in signals.forever() {
                match signal {
                    SIGTSTP => stop(),
                    SIGCONT => RESUMED.store(true, Ordering::SeqCst),
                    _ => end(signal),
                }
            }
        });
        // A terminal can close without a signal, and reading from it would then spin.
        thread::spawn(|| {
            while io::stdout().is_terminal() {
                thread::sleep(Duration::from_millis(500));
            }
            end(SIGHUP);
        });
        Ok(())
    }

    fn end(signal: i32) {
        // A terminal that takes no output must not keep the program alive.
        thread::spawn(move || {
            thread::sleep(Duration::from_secs(2));
            _ = terminal::disable_raw_mode();
            emulate_default_handler(signal)
        });
        let _frame = io::stdout().lock();
        give_back();
        _ = emulate_default_handler(signal);
    }
}
