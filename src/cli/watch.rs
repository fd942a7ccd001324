//! A progress bar beside long work, and Ctrl-C to end it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::SIGINT;

use crate::base::progress::Progress;

pub(super) const STATES: &str =
    "{bar:24} {human_pos} of at most {human_len} states{msg}, {elapsed}";
pub(super) const SHARE: &str = "{bar:24} {percent}%, {elapsed}, about {eta} to go";

/// Does `work` with a bar of this `length`, which indicatif draws only on a terminal.
pub(super) fn watch<T>(template: &str, length: u64, work: impl FnOnce(&Progress) -> T) -> T {
    let (progress, is_over) = (Progress::default(), Arc::new(AtomicBool::new(false)));
    // A hook cannot be taken off so that the default comes back, so this one acts as the default afterwards.
    _ = signal_hook::flag::register_conditional_default(SIGINT, is_over.clone());
    _ = signal_hook::flag::register(SIGINT, progress.stop.clone());
    let style = ProgressStyle::with_template(template)
        .expect("the template is sound")
        .progress_chars("#>-");
    let bar = ProgressBar::new(length).with_style(style);
    let (done, ticks) = mpsc::channel::<()>();
    let result = std::thread::scope(|scope| {
        let (bar, progress) = (&bar, &progress);
        scope.spawn(move || {
            while ticks.recv_timeout(Duration::from_millis(150)) == Err(RecvTimeoutError::Timeout) {
                let depth = progress.depth.load(Ordering::Relaxed);
                bar.set_message(if depth > 0 {
                    format!(", depth {depth}")
                } else {
                    String::new()
                });
                bar.set_position(progress.states.load(Ordering::Relaxed) as u64);
            }
        });
        let _done = done;
        work(progress)
    });
    bar.finish_and_clear();
    is_over.store(true, Ordering::Relaxed);
    result
}
