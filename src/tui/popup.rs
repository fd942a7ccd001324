//! What opens over the lower panes: a list, the diagnostics, or the inspector of names.

use ratatui::layout::Rect;

use super::commands::{Command, Motion};
use super::document::Document;
use super::lists::{self, Titled};
use super::painter::{Focus, Painter, inside};
use super::panes::list::{List, Target};
use super::panes::names::Inspector;
use crate::chart::Chart;
use crate::machine::Name;
use crate::render::cells::Charset;

/// The lines that PgUp and PgDn move by.
const PAGE: usize = 10;

pub(super) enum Content {
    List(Titled),
    /// They are rendered afresh for each frame, since the file and the width may have changed.
    Diagnostics(Titled),
    Names(Inspector),
}

pub(super) struct Popup {
    /// The command that opened it, which also closes it.
    pub(super) opener: Command,
    pub(super) content: Content,
}

impl Popup {
    pub(super) fn list(&self) -> Option<&List> {
        match &self.content {
            Content::List(titled) | Content::Diagnostics(titled) => Some(&titled.list),
            Content::Names(_) => None,
        }
    }

    /// Where `Enter` leads.
    pub(super) fn target(&self) -> Option<Target> {
        match &self.content {
            Content::Names(inspector) => inspector.target().map(Target::Node),
            _ => self.list()?.target(),
        }
    }

    /// The group of the name that is being inspected, if it is a secret.
    pub(super) fn group(&self, chart: &Chart) -> Option<Name> {
        match &self.content {
            Content::Names(inspector) => chart.store().secret_of(inspector.name()?),
            Content::List(_) | Content::Diagnostics(_) => None,
        }
    }

    pub(super) fn chosen(&self) -> Option<usize> {
        match &self.content {
            Content::Names(inspector) => Some(inspector.chosen()),
            _ => self.list()?.chosen(),
        }
    }

    pub(super) fn choose(&mut self, item: usize) {
        match &mut self.content {
            Content::List(titled) | Content::Diagnostics(titled) => titled.list.choose(item),
            Content::Names(inspector) => inspector.choose(item),
        }
    }

    pub(super) fn travel(&mut self, motion: Motion) {
        let travel = motion.travel(PAGE);
        match (&mut self.content, motion) {
            (Content::List(titled) | Content::Diagnostics(titled), _) => titled.list.travel(travel),
            (
                Content::Names(inspector),
                Motion::Up | Motion::Down | Motion::Top | Motion::Bottom,
            ) => {
                inspector.travel(travel);
            }
            (Content::Names(inspector), _) => inspector.scroll_details(travel),
        }
    }

    pub(super) fn read(
        &mut self,
        document: &Document,
        chart: &Chart,
        body: Rect,
        charset: Charset,
    ) {
        if let Content::Diagnostics(titled) = &mut self.content {
            let width = usize::from(inside(body).width);
            let (title, items) = lists::diagnostics(document, chart, width, charset);
            title.clone_into(&mut titled.title);
            titled.list.replace(items);
        }
    }

    pub(super) fn lines_needed(&self, body: Rect) -> usize {
        match &self.content {
            Content::List(titled) | Content::Diagnostics(titled) => {
                titled.list.lines_needed(usize::from(inside(body).width))
            }
            Content::Names(inspector) => inspector.lines_needed(body),
        }
    }

    pub(super) fn arrange(&mut self, area: Rect) {
        match &mut self.content {
            Content::List(titled) | Content::Diagnostics(titled) => {
                titled.list.arrange(inside(area))
            }
            Content::Names(inspector) => inspector.arrange(area),
        }
    }

    pub(super) fn draw(&self, painter: &mut Painter<'_>, area: Rect, chart: &Chart) {
        match &self.content {
            Content::List(titled) | Content::Diagnostics(titled) => {
                let area = painter.frame(area, &titled.title, Focus::Here);
                titled.list.draw(painter, area);
            }
            Content::Names(inspector) => inspector.draw(painter, area, chart),
        }
    }
}
