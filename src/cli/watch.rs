//! A progress bar beside long work, and Ctrl-C to end it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::SIGINT;

use crate::base::progress::Progress;

pub(super) const STATES: &str =
    "{bar:24} {human_pos} of at most {human_len} states{msg}, {elapsed}";
pub(super) const SHARE: &str = "{bar:24} {percent}%, {elapsed}, about {eta} to go";

const BETWEEN_FRAMES: Duration = Duration::from_millis(150);

fn draw_until(finished: Receiver<()>, bar: &ProgressBar, progress: &Progress) {
    while finished.recv_timeout(BETWEEN_FRAMES) == Err(RecvTimeoutError::Timeout) {
        let depth = progress.depth.load(Ordering::Relaxed);
        if depth > 0 {
            bar.set_message(format!(", depth {depth}"));
        }
        bar.set_position(progress.states.load(Ordering::Relaxed) as u64);
    }
}

/// Does `work` with a bar of this `length`, which indicatif draws only on a terminal.
pub(super) fn watch<T>(template: &str, length: u64, work: impl FnOnce(&Progress) -> T) -> T {
    let progress = Progress::default();
    let is_over = Arc::new(AtomicBool::new(false));
    // A hook cannot be taken off so that the default comes back, so this one acts as the default
    // afterwards.
    _ = signal_hook::flag::register_conditional_default(SIGINT, is_over.clone());
    _ = signal_hook::flag::register(SIGINT, progress.stop.clone());
    let style = ProgressStyle::with_template(template)
        .expect("the template is sound")
        .progress_chars("#>-");
    let bar = ProgressBar::new(length).with_style(style);
    let result = std::thread::scope(|scope| {
        // Dropping the sender ends the drawing, even if the work panics.
        let (_working, finished) = mpsc::channel();
        scope.spawn(|| draw_until(finished, &bar, &progress));
        work(&progress)
    });
    bar.finish_and_clear();
    is_over.store(true, Ordering::Relaxed);
    result
}
