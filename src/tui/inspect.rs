//! The commands that look into the chart: views, names, questions, highlights and search.

use clap::ValueEnum;

use super::app::{App, Outcome};
use super::commands::Command;
use super::lists;
use super::panes::Pane;
use super::panes::chart::{Direction, Found, Selection};
use super::panes::names::Inspector;
use super::panes::state::Form;
use super::popup::{Content, Popup};
use crate::base::text;
use crate::chart::Kin;
use crate::render::{Labels, View};
use crate::session::ask::{self, Operands, Question};
use crate::syntax;

impl App {
    /// Goes to the view that `word` names, or with no word to the next one.
    pub(super) fn switch_view(&mut self, word: &str) -> Outcome {
        let chosen = match (word, self.panes.chart.view()) {
            ("auto", _) => None,
            ("", View::Parties) => Some(View::Threads),
            ("", View::Threads) => Some(View::Roles),
            ("", View::Roles) => Some(View::Full),
            ("", View::Full) => Some(View::Parties),
            _ => Some(View::from_str(word, true).map_err(|_| {
                format!("`{word}` is no view: use parties, threads, roles, full or auto")
            })?),
        };
        self.panes.chart.choose_view(chosen);
        self.session.naming = self.panes.chart.view_for(&self.session).naming();
        self.panes.chart.settle_view(&self.session);
        self.panes.steps.tell_ending(&self.session);
        self.say(match self.panes.chart.view() {
            View::Parties => "parties view: states, and messages in flight; L shows each thread",
            View::Threads => "threads view: a lane for each thread; L gives one to each role",
            View::Roles => "roles view: a lane for each role; L shows everything",
            View::Full => "full view: every fork, call and restriction; L shows the parties",
        });
        Ok(())
    }

    /// Goes to the labels that `word` names, or with no word to the other ones.
    pub(super) fn switch_labels(&mut self, word: &str) -> Outcome {
        let chosen = match (word, self.panes.chart.labels()) {
            ("auto", _) => None,
            ("", Labels::Brief) => Some(Labels::Full),
            ("", Labels::Full) => Some(Labels::Brief),
            _ => Some(Labels::from_str(word, true).map_err(|_| {
                format!("`{word}` is no spelling of labels: use brief, full or auto")
            })?),
        };
        self.panes.chart.choose_labels(chosen);
        self.say(match chosen {
            None => "labels are now brief where full ones do not fit",
            Some(Labels::Brief) => "brief labels, in copies too; # spells them in full",
            Some(Labels::Full) => "full labels; # makes them brief",
        });
        Ok(())
    }

    pub(super) fn switch_state_form(&mut self) {
        self.panes.wants_state = Some(true);
        self.focus(self.panes.focus);
        match self.panes.state.switch_form(self.session.named()) {
            Form::Parties => self.say("the State pane has the parties; F shows the term"),
            Form::Term => self.say("the State pane has the term; F shows the parties"),
        }
    }

    pub(super) fn toggle_state(&mut self) {
        let is_shown = self.panes.shows_state(self.arrangement.body);
        self.panes.wants_state = Some(!is_shown);
        self.panes.chart.is_presenting = false;
        if !is_shown {
            self.panes.focus = Pane::Steps;
        }
    }

    pub(super) fn open_names(&mut self, word: &str) -> Outcome {
        let chart = self.session.chart();
        let mut inspector = Inspector::new(chart);
        let word = syntax::normal_spelling(word);
        if !word.is_empty() && !inspector.choose_called(chart, &word) {
            return Err(format!("this run has no name or group `{word}`"));
        }
        self.open(Command::Names, Content::Names(inspector));
        self.look_up_name();
        Ok(())
    }

    /// If the inspector is open, has it show its chosen name.
    pub(super) fn look_up_name(&mut self) {
        let Some(Popup {
            content: Content::Names(inspector),
            ..
        }) = &mut self.popup
        else {
            return;
        };
        let named = self.session.named();
        let inferred = self.document.inferred(named.chart.program());
        inspector.look_up(named, inferred, self.options.charset);
    }

    fn selection(&mut self) -> Result<Selection, String> {
        self.focus(Pane::Chart);
        let selection = self.panes.chart.selection(self.session.named());
        selection.ok_or_else(|| "no thread is at the selected place".to_owned())
    }

    pub(super) fn inspect(&mut self) -> Outcome {
        let selection = self.selection()?;
        let named = self.session.named();
        let list = lists::node(
            named,
            selection.point,
            selection.label,
            self.panes.chart.mark,
        );
        self.show(Command::Inspect, list);
        Ok(())
    }

    pub(super) fn mark(&mut self) -> Outcome {
        let point = self.selection()?.point;
        self.panes.chart.mark = Some(point);
        let node = point.index();
        self.say(format!(
            "marked node {node}: select another and press i to see how they relate"
        ));
        Ok(())
    }

    /// A question without its nodes is asked of the marked one and the selected one.
    pub(super) fn ask(&mut self, question: &str) -> Outcome {
        let line = match Question::named(question).map(Question::operands) {
            Some(Operands::TwoNodes) => {
                let mark = self.panes.chart.mark;
                let mark = mark.ok_or("mark the first node with m, or give two node numbers")?;
                format!(
                    "{question} {} {}",
                    mark.index(),
                    self.selection()?.point.index()
                )
            }
            Some(Operands::Sender) => format!("{question} {}", self.selection()?.point.index()),
            Some(Operands::Name) | None => question.to_owned(),
        };
        let reply = ask::ask(self.session.chart(), &line)?;
        self.show(Command::Ask, lists::reply(self.session.named(), &reply));
        Ok(())
    }

    pub(super) fn highlight(&mut self, kin: Kin) -> Outcome {
        let point = self.selection()?.point;
        if self
            .panes
            .chart
            .toggle_highlight(self.session.named(), kin, point)
        {
            self.say("S hides the rest, and Esc drops the highlight");
        }
        Ok(())
    }

    pub(super) fn slice(&mut self) -> Outcome {
        if !self.panes.chart.toggle_slice(self.session.named()) {
            return Err("highlight something first, with A, D, C or E".to_owned());
        }
        Ok(())
    }

    pub(super) fn hide(&mut self) {
        self.focus(Pane::Chart);
        self.panes.chart.hide_lane(self.session.named());
        self.say("Esc shows every lane again");
    }

    pub(super) fn fold(&mut self) {
        self.focus(Pane::Chart);
        self.panes.chart.fold_lane(self.session.named());
        self.say("Esc shows every lane again");
    }

    /// Stops a search, or else drops what is highlighted and hidden, or else goes back to the
    /// steps.
    pub(super) fn clear(&mut self) {
        if let Some(search) = &self.search {
            search.stop();
        } else if !self.panes.chart.clear(self.session.named()) {
            self.focus(Pane::Steps);
        }
    }

    pub(super) fn find(&mut self, direction: Direction) -> Outcome {
        if self.searched_for.is_empty() {
            return Err("nothing has been searched for: press /".to_owned());
        }
        match self
            .panes
            .chart
            .find(self.session.named(), &self.searched_for, direction)
        {
            Found::Match => self.say(". finds the next match, and , the previous one"),
            Found::NotYet => self.say("no match up to here: . or , goes on looking"),
            Found::Nothing => {
                let wanted = text::shorten(&self.searched_for, 40, "...");
                return Err(format!("no label in the chart has `{wanted}`"));
            }
        }
        self.focus(Pane::Chart);
        Ok(())
    }
}
