//! The commands that look into the chart: names, questions, highlights and search.

use super::app::{App, Outcome, Pane};
use super::commands::Command;
use super::names::Inspector;
use super::popup::{self, Open, Popup};
use super::view::Highlight;
use crate::base::text;
use crate::machine::Point;
use crate::session::ask;
use crate::types;

impl App {
    pub(super) fn open_names(&mut self, word: &str) -> Outcome {
        let chart = self.session.chart();
        let mut inspector = Inspector::new(chart);
        if !word.is_empty() {
            let word = crate::syntax::normal_spelling(word);
            let found = inspector
                .names
                .iter()
                .position(|&name| chart.is_called(name, &word));
            inspector.chosen =
                found.ok_or_else(|| format!("this run has no name or group `{word}`"))?;
        }
        self.open = Some(Open {
            by: Command::Names,
            popup: Popup::Names(inspector),
        });
        self.look_up_name();
        Ok(())
    }

    pub(super) fn look_up_name(&mut self) {
        let Some(Open {
            popup: Popup::Names(inspector),
            ..
        }) = &mut self.open
        else {
            return;
        };
        let drawn = self.session.drawn();
        let inferred = self.inferred.get_or_init(|| {
            types::infer(drawn.chart.program())
                .ok()
                .map(|(types, _)| types)
        });
        inspector.look_up(drawn, inferred.as_ref(), self.options.charset);
        self.view.group = inspector
            .name()
            .and_then(|name| drawn.chart.store().secret_of(name))
            .or(self.view.group);
    }

    pub(super) fn selected(&mut self) -> Result<Point, String> {
        self.focus(Pane::Chart);
        self.view
            .selected(self.session.drawn())
            .ok_or_else(|| "no thread is at the selected place".to_owned())
    }

    pub(super) fn ask(&mut self, question: &str) -> Outcome {
        let mut words: Vec<String> = question.split_whitespace().map(str::to_owned).collect();
        let takes = ask::QUESTIONS
            .iter()
            .find(|(word, _)| *word == question)
            .map(|(_, takes)| *takes);
        if takes == Some("A B") {
            words.push(
                self.view
                    .mark
                    .ok_or("mark the first node with m, or give two node numbers")?
                    .index()
                    .to_string(),
            );
        }
        if takes.is_some_and(|takes| takes != "NAME") {
            words.push(self.selected()?.index().to_string());
        }
        let drawn = self.session.drawn();
        let list = popup::reply(
            drawn,
            &ask::ask(
                drawn.chart,
                &words.iter().map(String::as_str).collect::<Vec<_>>(),
            )?,
        );
        self.show(Command::Ask, list);
        Ok(())
    }

    /// Changes what is highlighted or hidden.
    pub(super) fn filter(&mut self, command: Command) -> Outcome {
        match command {
            Command::Highlight(kin) => {
                let point = self.selected()?;
                let again = self
                    .view
                    .highlight
                    .take()
                    .is_some_and(|old| (old.kin, old.of) == (kin, point));
                self.view.highlight =
                    (!again).then(|| Highlight::new(self.session.chart(), kin, point));
                self.say(if again {
                    ""
                } else {
                    "S hides the rest, and Esc drops the highlight"
                });
            }
            Command::Slice if self.view.highlight.is_none() => {
                return Err("highlight something first, with A, D, C or E".to_owned());
            }
            Command::Slice => self.view.sliced = !self.view.sliced,
            Command::Hide | Command::Fold => {
                self.focus(Pane::Chart);
                let (_, lane) = self.view.ensure_cursor(self.session.drawn());
                let lanes = if command == Command::Hide {
                    &mut self.view.hidden
                } else {
                    &mut self.view.folded
                };
                _ = lanes.remove(&lane) || lanes.insert(lane);
                self.say("Esc shows every lane again");
            }
            _ => {
                let view = &self.view;
                if view.highlight.is_none()
                    && view.mark.is_none()
                    && view.hidden.is_empty()
                    && view.folded.is_empty()
                {
                    (self.pane, self.view.top, self.view.cursor) = (Pane::Steps, None, None);
                }
                (self.view.highlight, self.view.mark) = (None, None);
                (self.view.hidden, self.view.folded) = Default::default();
            }
        }
        self.view.refresh(self.session.drawn());
        if let Some((row, lane)) = self.view.cursor {
            self.view.select(self.session.drawn(), row, lane);
        }
        Ok(())
    }

    pub(super) fn search(&mut self, backwards: bool) -> Outcome {
        if self.view.search.is_empty() {
            return Err("nothing has been searched for: press /".to_owned());
        }
        if !self.view.find(self.session.drawn(), backwards) {
            return Err(format!(
                "no label in the chart has `{}`",
                text::shorten(&self.view.search, 40, "...")
            ));
        }
        self.pane = Pane::Chart;
        self.say(". finds the next match, and , the previous one");
        Ok(())
    }
}
