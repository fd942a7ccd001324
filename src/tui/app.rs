//! The debugger's state, and what each command does to it.

use std::cell::OnceCell;
use std::time::Duration;

use ratatui::layout::Rect;

use super::Options;
use super::commands::{Command, Motion};
use super::history::History;
use super::popup::{self, Open, Popup, Tone};
use super::prompt::Prompt;
use super::search::Search;
use super::sharing::Stamp;
use super::steps::Steps;
use super::view::View;
use crate::machine::Limit;
use crate::program::Rejected;
use crate::render::Format;
use crate::render::cells::Charset;
use crate::render::lanes::{Lane, RowId};
use crate::session::{Session, StateId};
use crate::syntax::Diagnostic;
use crate::system::files::{self, Loaded, Origin};
use crate::types::{self, Inferred};

/// A run that never ends would fill the memory, so `continue` pauses after this many moves.
pub(super) const MOVES_PER_CONTINUE: usize = 1_000_000;
/// How long `continue` runs between two looks at the keyboard.
pub(super) const SLICE: Duration = Duration::from_millis(40);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pane {
    Steps,
    Chart,
    Plot,
    Source,
}

/// What a click on a part of the last frame means.
#[derive(Clone, Copy)]
pub(super) enum Spot {
    Pane(Pane),
    Step(u64),
    Cell(RowId, Lane),
    SourceRow(usize),
    Item(usize),
    Time(f64),
}

pub(super) type Outcome = Result<(), String>;

pub(super) struct App {
    pub(super) options: Options,
    pub(super) origin: Origin,
    /// How its files were when they were read. A saved session is not watched.
    pub(super) stamp: Option<Stamp>,
    /// Why the file, as it is now, cannot be run.
    pub(super) broken: Option<Rejected>,
    pub(super) diagnostics: Vec<Diagnostic>,
    pub(super) inferred: OnceCell<Option<Inferred>>,
    pub(super) session: Session,
    /// The session before the file was edited, with the size and state of the tree that it was carried over to.
    pub(super) before_edits: Option<(Session, usize, StateId)>,
    /// The size of the tree when it was last saved or opened.
    pub(super) saved_states: usize,
    pub(super) saved_as: Option<String>,
    /// A command that would lose work, and goes ahead if it is given again at once.
    pub(super) unconfirmed: Option<String>,
    pub(super) steps: Steps,
    pub(super) view: View,
    pub(super) pane: Pane,
    pub(super) source_row: usize,
    pub(super) source_shift: usize,
    pub(super) open: Option<Open>,
    pub(super) prompt: Option<Prompt>,
    pub(super) message: (String, Tone),
    /// Later ones lie on top.
    pub(super) spots: Vec<(Rect, Spot)>,
    /// The moves that `continue` may still take.
    pub(super) moves_left: usize,
    /// The time at which it stops.
    pub(super) until: f64,
    pub(super) search: Option<Search>,
    /// The runs with an environment, or without one, while the others are shown.
    pub(super) other_mode: Option<Session>,
    /// For a program with rates: what the plot shows, the time chosen in it, and its width in the last frame.
    pub(super) history: Option<History>,
    pub(super) moment: Option<f64>,
    pub(super) plot_columns: usize,
    pub(super) quit: bool,
}

impl App {
    pub(super) fn new(origin: Origin, loaded: Loaded, options: Options) -> Result<App, Diagnostic> {
        let (session, mut diagnostics, stamp, saved_as) = match loaded {
            Loaded::Program(program, warnings) => (
                Session::new(program, options.open, 1)?,
                warnings,
                Some(Stamp::of(&origin)),
                None,
            ),
            Loaded::Session(session) => {
                // A counterexample comes from a program, which is watched like any other.
                let saved = origin
                    .paths()
                    .next()
                    .filter(|path| files::holds_session(path));
                let stamp = saved.is_none().then(|| Stamp::of(&origin));
                (
                    *session,
                    Vec::new(),
                    stamp,
                    saved.map(|path| path.display().to_string()),
                )
            }
        };
        diagnostics.splice(..0, types::check(session.chart().program()));
        let mut app = App {
            options,
            origin,
            stamp,
            broken: None,
            before_edits: None,
            diagnostics,
            inferred: OnceCell::new(),
            saved_states: session.tree().len(),
            saved_as,
            unconfirmed: None,
            steps: Steps::of(&session),
            history: History::of(&session),
            session,
            view: View::default(),
            pane: Pane::Steps,
            source_row: 0,
            source_shift: 0,
            open: None,
            prompt: None,
            message: (
                "Enter takes the chosen step, and c runs on until something happens.".to_owned(),
                Tone::Quiet,
            ),
            spots: Vec::new(),
            moves_left: 0,
            until: f64::INFINITY,
            search: None,
            other_mode: None,
            moment: None,
            plot_columns: 2,
            quit: false,
        };
        if app.steps.len() == 0 {
            app.message.0 =
                "No step is possible. O adds an environment that you can play.".to_owned();
        }
        options
            .seed
            .into_iter()
            .for_each(|seed| app.session.reseed(seed));
        Ok(app)
    }

    pub(super) fn say(&mut self, message: impl Into<String>) {
        self.message = (message.into(), Tone::Plain);
    }

    pub(super) fn is_running(&self) -> bool {
        self.moves_left > 0
    }

    /// How long to wait for a key before the next `tick`.
    pub(super) fn patience(&self) -> Duration {
        if self.is_running() {
            Duration::ZERO
        } else if self.search.is_some() {
            SLICE
        } else {
            super::IDLE
        }
    }

    /// Does what goes on without a key, and tells whether anything changed.
    pub(super) fn tick(&mut self) -> bool {
        let was_searching = self.search.is_some();
        self.finish_search()
            .unwrap_or_else(|why| self.message = (why, Tone::Bad));
        if !self.is_running() {
            return self.reload_if_edited() || was_searching;
        }
        self.run_a_slice()
            .unwrap_or_else(|why| self.message = (why, Tone::Bad));
        true
    }

    /// Carries out a command. One that lacks its argument asks for it.
    pub(super) fn execute(&mut self, command: Command, argument: &str) {
        let entry = command.entry();
        let toggles_line = command == Command::Break && self.pane == Pane::Source;
        if entry.needs_argument() && argument.is_empty() && !toggles_line {
            return self.prompt = Some(Prompt::new(format!(
                "{} {}",
                entry.name(),
                self.suggestion(command)
            )));
        }
        self.message.0.clear();
        if command != Command::Open {
            self.unconfirmed = None;
        }
        if let Err(why) = self.carry_out(command, argument) {
            self.message = (why, Tone::Bad);
        }
    }

    fn carry_out(&mut self, command: Command, argument: &str) -> Outcome {
        let number = || {
            let parsed =
                (!argument.is_empty()).then(|| argument.replace([',', '_'], "").parse::<u64>());
            parsed
                .transpose()
                .map_err(|_| format!("`{argument}` is not a whole number"))
        };
        let charset = self.options.charset;
        match command {
            Command::Move(motion) => self.move_in_pane(motion),
            Command::NextPane | Command::PreviousPane => {
                let mut order = vec![Pane::Steps, Pane::Chart, Pane::Plot, Pane::Source];
                order.retain(|&pane| pane != Pane::Plot || self.history.is_some());
                let at = order
                    .iter()
                    .position(|&pane| pane == self.pane)
                    .unwrap_or(0);
                self.focus(
                    order[(at
                        + if command == Command::NextPane {
                            1
                        } else {
                            order.len() - 1
                        })
                        % order.len()],
                );
            }
            Command::Plot => {
                self.require_rates()?;
                self.pane = if self.pane == Pane::Plot {
                    Pane::Steps
                } else {
                    Pane::Plot
                };
            }
            Command::Until => self.run_until(argument)?,
            Command::Verify => self.start_search(argument)?,
            Command::Opponent => self.toggle_opponent()?,
            Command::Clear if self.search.is_some() => self.search.iter().for_each(Search::stop),
            Command::Step => self.step(number()?)?,
            Command::Undo | Command::Redo => self.undo_or_redo(command == Command::Undo)?,
            Command::Random | Command::Continue => {
                let most = if command == Command::Random {
                    1
                } else {
                    MOVES_PER_CONTINUE
                };
                (self.moves_left, self.until) = (
                    number()?.map_or(most, |moves| moves as usize),
                    f64::INFINITY,
                );
                self.run_a_slice()?;
            }
            Command::GoTo | Command::Restart => self.go_to(if command == Command::Restart {
                Some(0)
            } else {
                number()?
            })?,
            Command::Fine => {
                let switched = self.session.set_fine(!self.session.is_fine());
                self.moved();
                switched.map_err(refusal)?;
            }
            Command::Seed => self.session.reseed(number()?.unwrap_or(1)),
            Command::Break => self.toggle_breakpoint(argument)?,
            Command::Branches => self.show(command, popup::branches(&self.session, charset)),
            Command::Breakpoints => self.show(command, popup::breakpoints(&self.session)),
            Command::Help => self.show(command, popup::help(charset)),
            Command::Violations | Command::Waits => {
                let list = if command == Command::Waits {
                    popup::waits
                } else {
                    popup::violations
                }(self.session.drawn());
                self.show(command, list);
            }
            Command::Types => {
                self.open = Some(Open {
                    by: command,
                    popup: Popup::Errors { scroll: 0 },
                })
            }
            Command::Names => self.open_names(argument)?,
            Command::Ask => self.ask(argument)?,
            Command::Inspect => {
                let point = self.selected()?;
                let list = self.inspect(point);
                self.show(command, list);
            }
            Command::Mark => {
                let point = self.selected()?;
                self.view.mark = Some(point);
                self.say(format!(
                    "marked node {}: select another and press i to see how they relate",
                    point.index()
                ));
            }
            Command::Highlight(_)
            | Command::Slice
            | Command::Hide
            | Command::Fold
            | Command::Clear => self.filter(command)?,
            Command::Search => {
                argument.clone_into(&mut self.view.search);
                self.search(false)?;
            }
            Command::Again { backwards } => self.search(backwards)?,
            Command::Widen(cells) => {
                self.view.extra_width = (self.view.extra_width + cells).clamp(-32, 200)
            }
            Command::Ascii => self.options.charset = charset.pick(Charset::Ascii, Charset::Unicode),
            Command::CopyText => self.copy(Some(charset.pick(Format::Unicode, Format::Text)))?,
            Command::CopyDot => self.copy(Some(Format::Dot))?,
            Command::CopyState => self.copy(None)?,
            Command::Copy => self.copy(Some(Format::named(argument)?))?,
            Command::Export => self.export(argument)?,
            Command::Save => self.save(argument)?,
            Command::Open => self.open_file(argument)?,
            Command::Prompt => self.prompt = Some(Prompt::new(String::new())),
            Command::Quit => self.quit = true,
        }
        Ok(())
    }

    pub(super) fn show(&mut self, by: Command, list: popup::List) {
        self.open = Some(Open {
            by,
            popup: Popup::List(list),
        });
    }

    pub(super) fn focus(&mut self, pane: Pane) {
        self.pane = pane;
        if pane == Pane::Chart {
            self.view.ensure_cursor(self.session.drawn());
        }
    }

    /// Catches up with a session that is in another state.
    pub(super) fn moved(&mut self) {
        self.open
            .take_if(|open| open.by != Command::Types && open.by != Command::Help);
        self.steps = Steps::of(&self.session);
        self.history
            .iter_mut()
            .for_each(|history| history.follow(&self.session));
        self.view.holds_left = false;
        self.view.refresh(self.session.drawn());
        if self.view.top.is_none() && self.view.cursor.take().is_some() && self.pane == Pane::Chart
        {
            self.view.ensure_cursor(self.session.drawn());
        }
    }

    /// The same, after a jump that may have given every node a new meaning.
    pub(super) fn jumped(&mut self) {
        (
            self.view.top,
            self.view.mark,
            self.view.highlight,
            self.view.group,
        ) = (None, None, None, None);
        self.moved();
    }

    /// The same, for a session that has taken the place of another.
    pub(super) fn replaced(&mut self) {
        (self.history, self.search) = (History::of(&self.session), None);
        self.pane = if self.pane == Pane::Plot && self.history.is_none() {
            Pane::Steps
        } else {
            self.pane
        };
        self.jumped();
    }

    fn move_in_pane(&mut self, motion: Motion) {
        let page = self.view.height.max(2) as isize - 1;
        let (down, right) = match motion {
            Motion::Up => (-1, 0),
            Motion::Down => (1, 0),
            Motion::PageUp => (-page, 0),
            Motion::PageDown => (page, 0),
            Motion::Top => (isize::MIN, 0),
            Motion::Bottom => (isize::MAX, 0),
            Motion::Left => (0, -1),
            Motion::Right => (0, 1),
        };
        let (view, steps) = (&mut self.view, &mut self.steps);
        match (self.pane, motion) {
            (Pane::Steps, Motion::Up) => {
                steps.chosen = steps.before(steps.chosen).unwrap_or(steps.chosen)
            }
            (Pane::Steps, Motion::Down) => {
                steps.chosen = steps.after(steps.chosen).unwrap_or(steps.chosen)
            }
            (Pane::Steps, _) if right == 0 => view.scroll(self.session.drawn(), down),
            (Pane::Steps, _) if steps.set_open(right > 0) => {}
            (Pane::Steps, _) => {
                (view.left, view.holds_left) = (view.left.saturating_add_signed(right), true)
            }
            (Pane::Chart, _) if right == 0 => view.move_down(self.session.drawn(), down),
            (Pane::Chart, _) => view.move_across(self.session.drawn(), right),
            (Pane::Plot, _) => self.move_in_plot(motion),
            (Pane::Source, _) => {
                let rows = self.session.chart().program().source.rows();
                self.source_row = self.source_row.saturating_add_signed(down).min(rows - 1);
                self.source_shift = self.source_shift.saturating_add_signed(right * 8);
            }
        }
    }
}

pub(super) fn refusal(limit: Limit) -> String {
    format!(
        "the step was not taken: {}",
        Diagnostic::from(limit).message
    )
}
