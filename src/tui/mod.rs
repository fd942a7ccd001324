//! The debugger's screen: a key becomes a command, a command changes the state, and the state is
//! arranged for the size of the terminal and drawn.

mod app;
mod commands;
mod document;
mod export;
mod frame;
#[cfg(test)]
mod fuzz;
mod input;
mod inspect;
mod layout;
mod lists;
mod painter;
mod panes;
mod popup;
mod prompt;
mod samples;
mod search;
mod status;
mod stepping;
mod terminal;
#[cfg(test)]
mod tests;
mod time;
mod wrapping;

use std::io;
use std::time::Duration;

use crossterm::event::{self, Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};

use crate::machine::Mode;
use crate::program::Rejected;
use crate::render::cells::Charset;
use crate::render::{Labels, View};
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
    /// These two are chosen to suit the run and the screen, unless they are given.
    pub(crate) view: Option<View>,
    pub(crate) labels: Option<Labels>,
    pub(crate) seed: Option<u64>,
    /// Whether a program is opened with an environment to play.
    pub(crate) mode: Mode,
}

fn unusable(error: io::Error) -> Diagnostic {
    Diagnostic::new(Code::Call, format!("the terminal cannot be used: {error}"))
}

/// Runs the debugger on what was `opened`, or else on a sample that the user picks.
pub(crate) fn run(opened: Option<(Origin, Loaded)>, options: Options) -> Result<(), Rejected> {
    // An error in the program is reported before the terminal is taken over.
    let app = match opened {
        Some((origin, loaded)) => Some(App::new(origin, loaded, options)?),
        None => None,
    };
    let mut screen = Screen::enter().map_err(unusable)?;
    let mut app = match app {
        Some(app) => app,
        None => match pick_sample(&mut screen, options).map_err(unusable)? {
            Some(origin) => App::new(origin.clone(), origin.load()?, options)?,
            None => return Ok(()),
        },
    };
    Ok(debug(&mut screen, &mut app).map_err(unusable)?)
}

fn is_control(key: KeyEvent, letter: char) -> bool {
    key.code == KeyCode::Char(letter) && key.modifiers == KeyModifiers::CONTROL
}

/// The next event within `patience`. Ctrl-Z and Ctrl-L mean the same on every screen.
fn next_event(screen: &mut Screen, patience: Duration) -> io::Result<Option<Event>> {
    // With `use-dev-tty`, a poll that does not wait sees no key.
    if !event::poll(patience.max(Duration::from_millis(1)))? {
        return Ok(None);
    }
    match event::read()? {
        Event::Key(key) if key.kind == KeyEventKind::Release => {}
        Event::Key(key) if is_control(key, 'z') => screen.suspend(),
        Event::Key(key) if is_control(key, 'l') => screen.invalidate(),
        event => return Ok(Some(event)),
    }
    Ok(None)
}

fn debug(screen: &mut Screen, app: &mut App) -> io::Result<()> {
    let mut has_changed = true;
    while !app.has_quit {
        if screen.was_resumed()? || has_changed {
            screen.draw(|frame| app.show_in(frame))?;
        }
        has_changed = match next_event(screen, app.patience())? {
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
        screen.draw(|frame| samples::draw(frame, chosen, options))?;
        let Some(Event::Key(key)) = next_event(screen, IDLE)? else {
            continue;
        };
        match key.code {
            KeyCode::Up | KeyCode::Char('k') => chosen = chosen.saturating_sub(1),
            KeyCode::Down | KeyCode::Char('j') => chosen = (chosen + 1).min(SAMPLES.len() - 1),
            KeyCode::Enter => return Ok(Some(Origin::sample(&SAMPLES[chosen]))),
            KeyCode::Char('q') | KeyCode::Esc => return Ok(None),
            _ if is_control(key, 'c') => return Ok(None),
            _ => {}
        }
    }
}
