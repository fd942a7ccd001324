//! Sends each key and click to the command line, the open list, or the table of commands.

use crossterm::event::{
    Event, KeyCode, KeyEvent, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};

use super::app::App;
use super::commands::{self, Command, Motion, Travel};
use super::painter::Hit;
use super::panes::Pane;
use super::panes::list::Target;
use super::{is_control, lists, prompt};

/// The rows of the chart that one turn of the wheel moves by.
const WHEEL: usize = 3;

impl App {
    /// Tells whether the screen needs drawing again.
    pub(super) fn handle(&mut self, event: &Event) -> bool {
        match *event {
            Event::Key(_) if self.running.is_some() => {
                self.running = None;
                self.say("stopped: c goes on");
            }
            Event::Key(key) if is_control(key, 'c') => self.has_quit = self.prompt.take().is_none(),
            Event::Key(key) if self.prompt.is_some() => self.edit_line(key),
            // Esc and a key in quick succession arrive as that key with Alt.
            Event::Key(key) if key.modifiers.contains(KeyModifiers::ALT) => {
                self.press(KeyCode::Esc);
                self.press(key.code);
            }
            Event::Key(key) if !key.modifiers.contains(KeyModifiers::CONTROL) => {
                self.press(key.code)
            }
            Event::Mouse(mouse) => return self.point(mouse),
            // Pasted text is never taken for commands.
            Event::Paste(ref text) => {
                if let Some(prompt) = &mut self.prompt {
                    prompt.paste(text);
                }
            }
            _ => {}
        }
        true
    }

    fn edit_line(&mut self, key: KeyEvent) {
        let Some(mut prompt) = self.prompt.take() else {
            return;
        };
        match key.code {
            KeyCode::Esc => return,
            KeyCode::Enter | KeyCode::Backspace if prompt.line().trim().is_empty() => return,
            KeyCode::Enter => return self.execute_line(prompt.line()),
            KeyCode::Tab => prompt.complete(self.session.chart().program()),
            _ => prompt.edit(key),
        }
        self.prompt = Some(prompt);
    }

    fn execute_line(&mut self, line: &str) {
        match prompt::parse(line) {
            Ok((entry, "")) if entry.needs_argument() => {
                self.report(Err(format!("write `:{}`", entry.usage)));
            }
            Ok((entry, argument)) => self.execute(entry.command, argument),
            Err(why) => self.report(Err(why)),
        }
    }

    fn press(&mut self, key: KeyCode) {
        if let KeyCode::Char(digit) = key
            && let Some(digit) = digit.to_digit(10)
        {
            self.popup = None;
            let number = self.panes.steps.type_digit(u64::from(digit));
            return self.execute(Command::Choose, &number.to_string());
        }
        let Some(command) = commands::for_key(key) else {
            return;
        };
        let Some(opener) = self.popup.as_ref().map(|popup| popup.opener) else {
            return self.execute(command, "");
        };
        let lists_type_errors = opener == Command::Types && self.document.broken.is_none();
        match command {
            Command::Move(motion) => self.move_in_popup(motion),
            // A type error is about all runs, so its search goes from the start.
            Command::Step | Command::Verify if lists_type_errors => {
                self.execute(Command::Verify, "start")
            }
            Command::Step => self.follow_chosen_item(),
            Command::Clear | Command::Quit => self.popup = None,
            _ if command == opener => self.popup = None,
            // Any other key closes the list and does its usual work.
            _ => {
                self.popup = None;
                self.execute(command, "");
            }
        }
    }

    fn move_in_popup(&mut self, motion: Motion) {
        let Some(popup) = &mut self.popup else { return };
        let before = popup.chosen();
        popup.travel(motion);
        if popup.chosen() != before {
            self.look_up_name();
        }
    }

    /// Closes the open list, and goes where its chosen item leads.
    fn follow_chosen_item(&mut self) {
        match self.popup.take().and_then(|popup| popup.target()) {
            Some(Target::Edge(edge)) => {
                self.panes.chart.select_edge(self.session.named(), edge);
                self.focus(Pane::Chart);
            }
            Some(Target::Node(point)) => {
                let chart = &mut self.panes.chart;
                chart.group = chart.inspected_group.or(chart.group);
                chart.select_node(self.session.named(), point);
                self.focus(Pane::Chart);
            }
            Some(Target::State(state)) => {
                self.session.jump(state);
                self.jumped();
            }
            Some(Target::Breakpoint(place)) => {
                self.session.breakpoints.remove(place);
                self.show(Command::Breakpoints, lists::breakpoints(&self.session));
            }
            None => {}
        }
    }

    fn point(&mut self, mouse: MouseEvent) -> bool {
        let hits: Vec<Hit> = self.targets.at(mouse.column, mouse.row).collect();
        let pane = hits.iter().find_map(|&hit| match hit {
            Hit::Pane(pane) => Some(pane),
            _ => None,
        });
        let takes_clicks = self.prompt.is_none() && self.running.is_none();
        match (mouse.kind, hits.first()) {
            (MouseEventKind::ScrollUp, _) => self.wheel(pane, Motion::Up, Travel::Up(WHEEL)),
            (MouseEventKind::ScrollDown, _) => self.wheel(pane, Motion::Down, Travel::Down(WHEEL)),
            (MouseEventKind::ScrollLeft, _) => self.panes.chart.scroll_sideways(-1),
            (MouseEventKind::ScrollRight, _) => self.panes.chart.scroll_sideways(1),
            (MouseEventKind::Down(MouseButton::Left), Some(&hit)) if takes_clicks => {
                self.click(hit)
            }
            _ => return false,
        }
        true
    }

    fn wheel(&mut self, pane: Option<Pane>, motion: Motion, in_chart: Travel) {
        match pane {
            _ if self.popup.is_some() => self.move_in_popup(motion),
            Some(Pane::Chart) | None => self.panes.chart.scroll(self.session.named(), in_chart),
            Some(pane) => {
                self.focus(pane);
                self.execute(Command::Move(motion), "");
            }
        }
    }

    /// A click chooses, and a click on what is chosen acts as `Enter`.
    fn click(&mut self, hit: Hit) {
        if let Some(popup) = &mut self.popup {
            match hit {
                Hit::Item(item) if popup.chosen() == Some(item) => self.follow_chosen_item(),
                Hit::Item(item) => {
                    popup.choose(item);
                    self.look_up_name();
                }
                _ => self.popup = None,
            }
            return;
        }
        let has_steps_focus = self.panes.focus == Pane::Steps;
        match hit {
            Hit::Item(_) => {}
            Hit::Pane(pane) => self.focus(pane),
            Hit::Step(position)
                if has_steps_focus && self.panes.steps.chosen_position() == position =>
            {
                self.execute(Command::Step, "");
            }
            Hit::Step(position) => {
                self.panes.steps.choose_line(position);
                self.focus(Pane::Steps);
            }
            Hit::Time(time) => {
                self.focus(Pane::Plot);
                self.go_to_time(time);
            }
            Hit::SourceRow(row) => {
                self.panes.source.go_to_row(row);
                self.focus(Pane::Source);
            }
            Hit::Post { row, node } => {
                self.panes.chart.select(self.session.named(), row, node);
                self.focus(Pane::Chart);
            }
        }
    }
}
