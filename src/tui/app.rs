//! The debugger's state, and which part of it each command goes to.

use std::time::Duration;

use super::Options;
use super::commands::{Command, Motion};
use super::document::Document;
use super::export::Export;
use super::frame::Arrangement;
use super::lists::{self, Titled};
use super::painter::{HitTargets, Tone};
use super::panes::chart::Direction;
use super::panes::plot::PlotPane;
use super::panes::steps::{Disclosure, StepsPane};
use super::panes::{Pane, Panes};
use super::popup::{Content, Popup};
use super::prompt::Prompt;
use super::search::Search;
use super::stepping::{MOVES_PER_CONTINUE, Running, SLICE};
use crate::chart::Ending;
use crate::render::Format;
use crate::render::cells::Charset;
use crate::session::Session;
use crate::syntax::Diagnostic;
use crate::system::files::{Loaded, Origin};

/// The error is what the user is told.
pub(super) type Outcome = Result<(), String>;

/// The line above the keys.
pub(super) struct Message {
    pub(super) text: String,
    pub(super) tone: Tone,
}

pub(super) struct App {
    pub(super) options: Options,
    pub(super) document: Document,
    pub(super) session: Session,
    /// The runs with an environment, or without one, while the others are shown.
    pub(super) other_mode: Option<Session>,
    /// How the session's run stands. This can take long to tell, so it is told once for a state.
    pub(super) ending: Ending,
    pub(super) panes: Panes,
    pub(super) popup: Option<Popup>,
    pub(super) prompt: Option<Prompt>,
    pub(super) message: Message,
    /// What was last looked for in the chart.
    pub(super) searched_for: String,
    /// A file whose opening would lose work. It is opened if it is asked for again at once.
    pub(super) unconfirmed: Option<String>,
    pub(super) running: Option<Running>,
    pub(super) search: Option<Search>,
    pub(super) arrangement: Arrangement,
    /// Those of the last frame.
    pub(super) targets: HitTargets,
    pub(super) has_quit: bool,
}

fn whole_number(argument: &str) -> Result<Option<u64>, String> {
    if argument.is_empty() {
        return Ok(None);
    }
    let number = argument.replace([',', '_'], "").parse();
    number
        .map(Some)
        .map_err(|_| format!("`{argument}` is not a whole number"))
}

impl App {
    pub(super) fn new(origin: Origin, loaded: Loaded, options: Options) -> Result<App, Diagnostic> {
        let (document, mut session) = Document::open(origin, loaded, options.mode)?;
        if let Some(seed) = options.seed {
            session.reseed(seed);
        }
        session.take_unchanged_moves();
        let mut panes = Panes::new(&session, options);
        session.naming = panes.chart.view_for(&session).naming();
        panes.chart.settle_view(&session);
        panes.steps.tell_ending(&session);
        panes.chart.is_presenting = session.ends_in_a_finding();
        let welcome = match (panes.steps.len(), session.chart().machine().steps()) {
            (0, 0) => "No step is possible. O adds an environment that you can play.",
            (0, _) => "The run ends here. u goes back along it.",
            _ => "Enter takes the chosen step, and c runs on until something happens.",
        };
        Ok(App {
            options,
            document,
            ending: session.ending(),
            session,
            other_mode: None,
            panes,
            popup: None,
            prompt: None,
            message: Message {
                text: welcome.to_owned(),
                tone: Tone::Quiet,
            },
            searched_for: String::new(),
            unconfirmed: None,
            running: None,
            search: None,
            arrangement: Arrangement::default(),
            targets: HitTargets::default(),
            has_quit: false,
        })
    }

    pub(super) fn tell(&mut self, text: impl Into<String>, tone: Tone) {
        let text = text.into();
        self.message = Message { text, tone };
    }

    pub(super) fn say(&mut self, text: impl Into<String>) {
        self.tell(text, Tone::Plain);
    }

    pub(super) fn report(&mut self, outcome: Outcome) {
        if let Err(why) = outcome {
            self.tell(why, Tone::Bad);
        }
    }

    /// How long to wait for a key before the next `tick`.
    pub(super) fn patience(&self) -> Duration {
        if self.running.is_some() {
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
        let searched = self.finish_search();
        self.report(searched);
        if self.running.is_none() {
            return self.reload_if_edited() || was_searching;
        }
        let ran = self.run_a_slice();
        self.report(ran);
        true
    }

    /// Carries out a command. One that lacks its argument asks for it.
    pub(super) fn execute(&mut self, command: Command, argument: &str) {
        let entry = command.entry();
        let toggles_line = command == Command::Break && self.panes.focus == Pane::Source;
        if entry.needs_argument() && argument.is_empty() && !toggles_line {
            let line = format!("{} {}", entry.name(), self.suggestion(command));
            self.prompt = Some(Prompt::new(line));
            return;
        }
        self.message.text.clear();
        if command != Command::Open {
            self.unconfirmed = None;
        }
        if command != Command::Choose {
            self.panes.steps.stop_typing();
        }
        let outcome = self.carry_out(command, argument);
        self.report(outcome);
    }

    fn carry_out(&mut self, command: Command, argument: &str) -> Outcome {
        let number = || whole_number(argument);
        let charset = self.options.charset;
        match command {
            Command::Move(motion) => self.move_in_pane(motion),
            Command::NextPane => self.focus(self.panes.tab_order(self.arrangement.body)[1]),
            Command::PreviousPane => {
                let order = self.panes.tab_order(self.arrangement.body);
                self.focus(order[order.len() - 1]);
            }
            Command::Choose => self.choose(number()?.unwrap_or(1))?,
            Command::Step => self.step(number()?)?,
            Command::Undo => self.undo()?,
            Command::Redo => self.redo()?,
            Command::Random => self.run(1, f64::INFINITY)?,
            Command::Continue => {
                let moves = number()?.map_or(MOVES_PER_CONTINUE, |moves| moves as usize);
                self.run(moves, f64::INFINITY)?;
            }
            Command::GoTo => self.go_to(number()?)?,
            Command::Restart => self.go_to(Some(0))?,
            Command::Fine => self.toggle_fine()?,
            Command::Opponent => self.toggle_opponent()?,
            Command::Seed => self.session.reseed(number()?.unwrap_or(1)),
            Command::Break => self.toggle_breakpoint(argument)?,
            Command::Until => self.run_until(argument)?,
            Command::Plot => self.toggle_plot()?,
            Command::Verify => self.start_search(argument)?,

            Command::Branches => self.show(command, lists::branches(&self.session, charset)),
            Command::Breakpoints => self.show(command, lists::breakpoints(&self.session)),
            Command::Help => self.show(command, lists::help(charset)),
            Command::Violations => self.show(command, lists::violations(self.session.named())),
            Command::Waits => self.show(command, lists::waits(&self.session)),
            Command::Types => self.open(command, Content::Diagnostics(Titled::default())),
            Command::Names => self.open_names(argument)?,
            Command::Ask => self.ask(argument)?,
            Command::Inspect => self.inspect()?,
            Command::Mark => self.mark()?,

            Command::View => self.switch_view(argument)?,
            Command::Labels => self.switch_labels(argument)?,
            Command::State => self.toggle_state(),
            Command::Term => self.switch_state_form(),
            Command::Highlight(kin) => self.highlight(kin)?,
            Command::Slice => self.slice()?,
            Command::Hide => self.hide(),
            Command::Fold => self.fold(),
            Command::Clear => self.clear(),
            Command::Search => {
                argument.clone_into(&mut self.searched_for);
                self.find(Direction::Forwards)?;
            }
            Command::Again(direction) => self.find(direction)?,
            Command::Widen(cells) => self.panes.chart.widen(cells),
            Command::Ascii => self.options.charset = charset.pick(Charset::Ascii, Charset::Unicode),

            Command::CopyText => self.copy(Export::Chart(self.text_format()))?,
            Command::CopyDot => self.copy(Export::Chart(Format::Dot))?,
            Command::CopyState => self.copy(Export::State)?,
            Command::Copy => self.copy(Export::Chart(Format::named(argument)?))?,
            Command::Export => self.export(argument)?,
            Command::Save => self.save(argument)?,
            Command::Open => self.open_file(argument)?,
            Command::Prompt => self.prompt = Some(Prompt::new(String::new())),
            Command::Quit => self.has_quit = true,
        }
        Ok(())
    }

    pub(super) fn open(&mut self, opener: Command, content: Content) {
        self.popup = Some(Popup { opener, content });
    }

    pub(super) fn show(&mut self, opener: Command, list: Titled) {
        self.open(opener, Content::List(list));
    }

    pub(super) fn focus(&mut self, pane: Pane) {
        self.panes.focus = pane;
        self.panes.chart.is_presenting = false;
        if pane == Pane::Chart {
            self.panes.chart.take_focus(self.session.named());
        }
    }

    /// Catches up with a session that is in another state.
    pub(super) fn moved(&mut self) {
        self.popup
            .take_if(|it| !matches!(it.opener, Command::Types | Command::Help));
        self.session.naming = self.panes.chart.view_for(&self.session).naming();
        self.ending = self.session.ending();
        self.panes.steps = StepsPane::of(&self.session);
        if let Some(plot) = &mut self.panes.plot {
            plot.follow(&self.session);
        }
        let unchanged = self.session.take_unchanged_moves();
        self.panes.chart.follow(&self.session, unchanged);
        self.focus(self.panes.focus);
    }

    /// The same, after a jump, whose end the user will want to see.
    pub(super) fn jumped(&mut self) {
        self.panes.chart.follow_the_run();
        self.moved();
    }

    /// The same, for a session that has taken the place of another.
    pub(super) fn replaced(&mut self) {
        self.search = None;
        self.panes.source.mark_unreached(Vec::new());
        self.panes.chart.start_afresh();
        self.panes.plot = PlotPane::of(&self.session);
        if self.panes.focus == Pane::Plot && self.panes.plot.is_none() {
            self.panes.focus = Pane::Steps;
        }
        self.moved();
    }

    fn move_in_pane(&mut self, motion: Motion) {
        let named = self.session.named();
        let focus = self.panes.focus;
        let Panes {
            chart,
            steps,
            state,
            source,
            ..
        } = &mut self.panes;
        let travel = motion.travel(chart.page());
        if focus == Pane::Steps && matches!(motion, Motion::Up | Motion::Down) {
            chart.is_presenting = false;
        }
        match (focus, motion) {
            (Pane::Steps, Motion::Up) => steps.choose_previous(),
            (Pane::Steps, Motion::Down) => steps.choose_next(),
            (Pane::Steps, Motion::Left) => {
                if !steps.disclose(Disclosure::Closed) {
                    chart.scroll_sideways(-1);
                }
            }
            (Pane::Steps, Motion::Right) => {
                if !steps.disclose(Disclosure::Open) {
                    chart.scroll_sideways(1);
                }
            }
            (Pane::Steps, _) => chart.scroll(named, travel),
            (Pane::Chart, Motion::Left) => chart.move_across(named, -1),
            (Pane::Chart, Motion::Right) => chart.move_across(named, 1),
            (Pane::Chart, _) => chart.move_cursor(named, travel),
            (Pane::Source, Motion::Left) => source.shift(-1),
            (Pane::Source, Motion::Right) => source.shift(1),
            (Pane::Source, _) => source.travel(travel),
            (Pane::State, _) => state.scroll(travel),
            (Pane::Plot, _) => self.move_in_plot(motion),
        }
    }
}
