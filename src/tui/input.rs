//! Sends each key and click to the command line, the open list, or the table of commands.

use crossterm::event::{
    Event, KeyCode, KeyEvent, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};
use tui_input::InputRequest;
use tui_input::backend::crossterm::to_input_request;

use super::app::{App, Pane, Spot};
use super::commands::{self, Command, Motion};
use super::popup::{self, Open, Popup, Target, Tone};
use super::prompt;

const PAGE: isize = 10;
const WHEEL: isize = 3;

impl App {
    /// Tells whether the screen needs drawing again.
    pub(super) fn handle(&mut self, event: &Event) -> bool {
        match event {
            Event::Key(_) if self.is_running() => {
                self.moves_left = 0;
                self.say("stopped: c goes on");
            }
            Event::Key(key)
                if key.code == KeyCode::Char('c') && key.modifiers == KeyModifiers::CONTROL =>
            {
                self.quit = self.prompt.take().is_none();
            }
            Event::Key(key) if self.prompt.is_some() => self.edit_line(*key),
            // Esc and a key in quick succession arrive as that key with Alt.
            Event::Key(key) if key.modifiers.contains(KeyModifiers::ALT) => {
                self.press(KeyCode::Esc);
                self.press(key.code);
            }
            Event::Key(key) if !key.modifiers.contains(KeyModifiers::CONTROL) => {
                self.press(key.code)
            }
            Event::Mouse(mouse) => return self.point(*mouse),
            // Pasted text is never taken for commands.
            Event::Paste(text) => {
                let letters = text
                    .chars()
                    .filter(|c| !c.is_control())
                    .take(2_000)
                    .map(InputRequest::InsertChar);
                self.prompt
                    .iter_mut()
                    .zip([letters])
                    .for_each(|(prompt, letters)| {
                        letters.for_each(|it| _ = prompt.input.handle(it))
                    });
            }
            _ => {}
        }
        true
    }

    fn edit_line(&mut self, key: KeyEvent) {
        let Some(mut prompt) = self.prompt.take() else {
            return;
        };
        let line = prompt.input.value();
        match key.code {
            KeyCode::Esc => return,
            KeyCode::Enter | KeyCode::Backspace if line.trim().is_empty() => return,
            // Lets the tests see that a panic restores the terminal.
            KeyCode::Enter if cfg!(debug_assertions) && line == "panic!" => {
                panic!("the user asked for it")
            }
            KeyCode::Enter => {
                return match prompt::parse(line) {
                    Ok((entry, "")) if entry.needs_argument() => {
                        self.message = (format!("write `:{}`", entry.usage), Tone::Bad)
                    }
                    Ok((entry, argument)) => self.execute(entry.command, argument),
                    Err(why) => self.message = (why, Tone::Bad),
                };
            }
            KeyCode::Tab => prompt.complete(self.session.chart().program()),
            _ => {
                to_input_request(&Event::Key(key)).map(|request| prompt.input.handle(request));
                prompt.edited();
            }
        }
        self.prompt = Some(prompt);
    }

    fn press(&mut self, key: KeyCode) {
        let Some(command) = commands::for_key(key) else {
            return;
        };
        let Some(by) = self.open.as_ref().map(|open| open.by) else {
            return self.execute(command, "");
        };
        match command {
            Command::Move(motion) => self.move_in_popup(motion),
            // A type error is about all runs, so its search goes from the start.
            Command::Step | Command::Verify if by == Command::Types && self.broken.is_none() => {
                self.execute(Command::Verify, "start")
            }
            Command::Step => self.follow(),
            Command::Clear | Command::Quit => self.open = None,
            _ if command == by => self.open = None,
            // Any other key closes the list and does its usual work.
            _ => {
                self.open = None;
                self.execute(command, "");
            }
        }
    }

    fn move_in_popup(&mut self, motion: Motion) {
        let by = match motion {
            Motion::Up | Motion::Left => -1,
            Motion::Down | Motion::Right => 1,
            Motion::PageUp => -PAGE,
            Motion::PageDown => PAGE,
            Motion::Top => isize::MIN,
            Motion::Bottom => isize::MAX / 2,
        };
        match self.open.as_mut().map(|open| &mut open.popup) {
            Some(Popup::List(list)) => list.move_down(by),
            Some(Popup::Errors { scroll }) => *scroll = scroll.saturating_add_signed(by),
            Some(Popup::Names(names))
                if matches!(
                    motion,
                    Motion::PageUp | Motion::PageDown | Motion::Left | Motion::Right
                ) =>
            {
                names.scroll = names.scroll.saturating_add_signed(by);
            }
            Some(Popup::Names(names)) => {
                names.chosen = names
                    .chosen
                    .saturating_add_signed(by)
                    .min(names.names.len().saturating_sub(1));
                self.look_up_name();
            }
            None => {}
        }
    }

    /// Closes the open list, and goes where its chosen item leads.
    fn follow(&mut self) {
        let target = match self.open.take().map(|open| open.popup) {
            Some(Popup::List(list)) => list
                .chosen
                .and_then(|chosen| list.items.get(chosen)?.target),
            Some(Popup::Names(names)) => names.target.map(Target::Node),
            Some(Popup::Errors { .. }) | None => None,
        };
        match target {
            Some(Target::Edge(edge)) => {
                let drawn = self.session.drawn();
                self.view.select_row(drawn, drawn.lanes.row_of(edge));
                self.pane = Pane::Chart;
            }
            Some(Target::Node(point)) => {
                let drawn = self.session.drawn();
                self.view.select(
                    drawn,
                    drawn.lanes.stint_of(drawn.chart, point).row,
                    drawn.lanes.lane_of(point),
                );
                self.pane = Pane::Chart;
            }
            Some(Target::State(state)) => {
                self.session.jump(state);
                self.jumped();
            }
            Some(Target::Breakpoint(at)) => {
                self.session.breakpoints.remove(at);
                self.show(Command::Breakpoints, popup::breakpoints(&self.session));
            }
            None => {}
        }
    }

    fn point(&mut self, mouse: MouseEvent) -> bool {
        let under = self
            .spots
            .iter()
            .rev()
            .filter(|(area, _)| area.contains((mouse.column, mouse.row).into()));
        let spots: Vec<Spot> = under.map(|&(_, spot)| spot).collect();
        let pane = spots.iter().find_map(|spot| {
            if let Spot::Pane(pane) = spot {
                Some(*pane)
            } else {
                None
            }
        });
        match (mouse.kind, spots.first()) {
            (MouseEventKind::ScrollUp, _) => self.wheel(pane, Motion::Up),
            (MouseEventKind::ScrollDown, _) => self.wheel(pane, Motion::Down),
            (MouseEventKind::ScrollLeft | MouseEventKind::ScrollRight, _) => {
                let by = if mouse.kind == MouseEventKind::ScrollLeft {
                    -1
                } else {
                    1
                };
                (self.view.left, self.view.holds_left) =
                    (self.view.left.saturating_add_signed(by), true);
            }
            (MouseEventKind::Down(MouseButton::Left), Some(&spot))
                if self.prompt.is_none() && !self.is_running() =>
            {
                self.click(spot)
            }
            _ => return false,
        }
        true
    }

    fn wheel(&mut self, pane: Option<Pane>, motion: Motion) {
        let by = if motion == Motion::Up { -WHEEL } else { WHEEL };
        match pane {
            _ if self.open.is_some() => self.move_in_popup(motion),
            Some(Pane::Chart) | None => self.view.scroll(self.session.drawn(), by),
            Some(pane) => {
                self.pane = pane;
                self.execute(Command::Move(motion), "");
            }
        }
    }

    /// A click chooses, and a click on what is chosen acts as `Enter`.
    fn click(&mut self, spot: Spot) {
        match (spot, &mut self.open) {
            (
                Spot::Item(at),
                Some(Open {
                    popup: Popup::List(list),
                    ..
                }),
            ) if list.chosen != Some(at) => list.chosen = Some(at),
            (
                Spot::Item(at),
                Some(Open {
                    popup: Popup::Names(names),
                    ..
                }),
            ) if names.chosen != at => {
                names.chosen = at;
                self.look_up_name();
            }
            (Spot::Item(_), _) => self.follow(),
            (_, Some(_)) => self.open = None,
            (Spot::Pane(pane), _) => self.focus(pane),
            (Spot::Step(position), _)
                if self.pane == Pane::Steps && self.steps.chosen == position =>
            {
                self.execute(Command::Step, "")
            }
            (Spot::Step(position), _) => (self.pane, self.steps.chosen) = (Pane::Steps, position),
            (Spot::Time(time), _) => {
                self.pane = Pane::Plot;
                self.go_to_time(time);
            }
            (Spot::SourceRow(row), _) => (self.pane, self.source_row) = (Pane::Source, row),
            (Spot::Cell(row, lane), _) => {
                let drawn = self.session.drawn();
                self.view.select(
                    drawn,
                    row.min(drawn.lanes.rows.next_idx()),
                    lane.min((drawn.lanes.count() - 1).into()),
                );
                self.pane = Pane::Chart;
            }
        }
    }
}
