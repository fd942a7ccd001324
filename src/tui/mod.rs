//! The debugger's screen: a key becomes a command, a command changes the state, and the state is drawn.

mod app;
mod commands;
mod draw;
#[cfg(test)]
mod fuzz;
mod history;
mod input;
mod looking;
mod names;
mod popup;
mod prompt;
mod search;
mod sharing;
mod stepping;
mod steps;
mod terminal;
#[cfg(test)]
mod tests;
mod time;
mod view;

use std::io;
use std::time::Duration;

use crossterm::event::{self, Event, KeyCode, KeyEventKind, KeyModifiers};

use crate::program::Rejected;
use crate::render::cells::Charset;
use crate::syntax::{Code, Diagnostic};
use crate::system::files::{Loaded, Origin};
use crate::system::samples::SAMPLES;
use app::App;
use terminal::Screen;

/// How often an idle debugger looks at its file.
const IDLE: Duration = Duration::from_millis(200);

#[derive(Clone, Copy)]
pub(crate) struct Options {
    pub(crate) charset: Charset,
    pub(crate) colour: bool,
    pub(crate) seed: Option<u64>,
    /// Whether a program is opened with an environment to play.
    pub(crate) open: bool,
}

/// Runs the debugger on what was `opened`, or else on a sample that the user picks.
pub(crate) fn run(opened: Option<(Origin, Loaded)>, options: Options) -> Result<(), Rejected> {
    let lost = |error: io::Error| {
        Diagnostic::new(Code::Call, format!("the terminal cannot be used: {error}"))
    };
    let app = opened
        .map(|(origin, loaded)| App::new(origin, loaded, options))
        .transpose()?;
    let mut screen = Screen::enter().map_err(lost)?;
    let mut app = match app {
        Some(app) => app,
        None => {
            let Some(origin) = pick_sample(&mut screen, options).map_err(lost)? else {
                return Ok(());
            };
            App::new(origin.clone(), origin.load()?, options)?
        }
    };
    Ok(debug(&mut screen, &mut app).map_err(lost)?)
}

/// The next event within `patience`. Ctrl-Z and Ctrl-L mean the same on every screen.
fn next_event(screen: &mut Screen, patience: Duration) -> io::Result<Option<Event>> {
    match event::poll(patience)?.then(event::read).transpose()? {
        Some(Event::Key(key)) if key.kind == KeyEventKind::Release => Ok(None),
        Some(Event::Key(key))
            if key.code == KeyCode::Char('z') && key.modifiers == KeyModifiers::CONTROL =>
        {
            screen.suspend();
            Ok(None)
        }
        Some(Event::Key(key))
            if key.code == KeyCode::Char('l') && key.modifiers == KeyModifiers::CONTROL =>
        {
            screen.invalidate();
            Ok(None)
        }
        event => Ok(event),
    }
}

fn debug(screen: &mut Screen, app: &mut App) -> io::Result<()> {
    let mut changed = true;
    while !app.quit {
        if screen.was_resumed()? || changed {
            screen.draw(|frame| draw::frame(frame, app))?;
        }
        changed = match next_event(screen, app.patience())? {
            Some(event) => app.handle(&event),
            None => app.tick(),
        };
    }
    Ok(())
}

fn pick_sample(screen: &mut Screen, options: Options) -> io::Result<Option<Origin>> {
    let mut chosen: usize = 0;
    loop {
        screen.was_resumed()?;
        screen.draw(|frame| draw::samples(frame, chosen, options))?;
        let Some(Event::Key(key)) = next_event(screen, IDLE)? else {
            continue;
        };
        match key.code {
            KeyCode::Up | KeyCode::Char('k') => chosen = chosen.saturating_sub(1),
            KeyCode::Down | KeyCode::Char('j') => chosen = (chosen + 1).min(SAMPLES.len() - 1),
            KeyCode::Enter => return Ok(Some(Origin::sample(&SAMPLES[chosen]))),
            KeyCode::Char('c') if key.modifiers == KeyModifiers::CONTROL => return Ok(None),
            KeyCode::Char('q') | KeyCode::Esc => return Ok(None),
            _ => {}
        }
    }
}
