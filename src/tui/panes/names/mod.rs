//! The inspector of names and groups: who saw each, how, and from which side.

mod group;

use ratatui::layout::Rect;
use rustc_hash::FxHashSet;

use super::list::{Item, List};
use crate::base::text;
use crate::chart::{Chart, NamedChart};
use crate::machine::{Name, Point, ViolationKind};
use crate::render::cells::Charset;
use crate::render::words::{self, Witness};
use crate::tui::commands::Travel;
use crate::tui::painter::{Focus, Hit, Painter, Tone, inside};
use crate::types::Inferred;
use group::Family;

/// The inspector must open at once, so it reads this many edges, and lists this many threads.
const EDGES_READ: usize = 200_000;
const LISTED: usize = 200;
/// Of more names than twice this, it lists the oldest, the newest, and those with a violation.
const NAMES_LISTED: usize = 5_000;

pub(crate) struct Inspector {
    /// Those with a violation come first, then the secrets, then the rest.
    names: Vec<Name>,
    /// Those with a violation, and the groups of those that leaked.
    violated: FxHashSet<Name>,
    chosen: usize,
    details: List,
    /// The first outsider that saw the chosen name, or else the first thread.
    target: Option<Point>,
}

const INSIDE: &str = "inside   ";
const OUTSIDE: &str = "OUTSIDE  ";

impl Inspector {
    pub(crate) fn new(chart: &Chart) -> Inspector {
        let store = chart.store();
        let mut violated = FxHashSet::default();
        for violation in chart.machine().violations().iter().take(NAMES_LISTED) {
            violated.extend(violation.kind.name());
            if let ViolationKind::Secrecy(name) | ViolationKind::Creation(name) = violation.kind {
                violated.extend(store.secret_of(name));
            }
        }
        let mut names: Vec<Name> = chart.names().take(NAMES_LISTED).collect();
        names.extend(chart.names().rev().take(NAMES_LISTED));
        names.extend(&violated);
        names.sort_by_key(|&it| (!violated.contains(&it), store.secret_of(it).is_none(), it));
        names.dedup();

        // A leaked name says more than its group does, unless it is the group itself that leaked.
        let first = names.first().copied();
        let is_as_urgent =
            |name: &Name| first.is_some_and(|it| violated.contains(&it) == violated.contains(name));
        let chosen = names
            .iter()
            .position(|it| is_as_urgent(it) && !store.is_group(*it));
        Inspector {
            chosen: chosen.unwrap_or(0),
            names,
            violated,
            details: List::default(),
            target: None,
        }
    }

    pub(crate) fn name(&self) -> Option<Name> {
        self.names.get(self.chosen).copied()
    }

    pub(crate) fn target(&self) -> Option<Point> {
        self.target
    }

    pub(crate) fn chosen(&self) -> usize {
        self.chosen
    }

    pub(crate) fn choose(&mut self, place: usize) {
        self.chosen = place;
    }

    /// Chooses the first name that `word` means, and tells whether there is one.
    pub(crate) fn choose_called(&mut self, chart: &Chart, word: &str) -> bool {
        let is_meant = |&name: &Name| chart.is_called(name, word);
        if let Some(place) = self.names.iter().position(is_meant) {
            self.chosen = place;
        } else if let Some(unlisted) = chart.names().find(is_meant) {
            self.chosen = self.names.len();
            self.names.push(unlisted);
        } else {
            return false;
        }
        true
    }

    pub(crate) fn travel(&mut self, travel: Travel) {
        self.chosen = travel.from(self.chosen, self.names.len());
    }

    pub(crate) fn scroll_details(&mut self, travel: Travel) {
        self.details.travel(travel);
    }

    /// Works out the details of the chosen name.
    pub(crate) fn look_up(
        &mut self,
        named: NamedChart<'_>,
        inferred: Option<&Inferred>,
        charset: Charset,
    ) {
        self.target = None;
        let Some(name) = self.name() else {
            self.details = List::new(vec![Item::plain("This run has no names.")]);
            return;
        };
        let mut items = self.about(named.chart, name, inferred, charset);
        let is_cut = if named.chart.store().is_created_group(name) {
            let family = Family::of(named, name);
            self.target = family.most_telling();
            if self.violated.contains(&name) {
                let leak = format!(
                    "{} {} has leaked{}",
                    charset.cross(),
                    items[0].text,
                    family.outsiders()
                );
                items[0] = Item::new(leak, Tone::Bad);
            }
            items.extend(family.items(charset));
            family.is_cut
        } else {
            self.list_witnesses(named, name, charset, &mut items)
        };
        if is_cut {
            let word = named.chart.store().text(name);
            let note = format!(
                "This is the start of a long run: `pichart ask SESSION saw {word}` has it all."
            );
            items.push(Item::new(note, Tone::Quiet));
            let violations = named.chart.machine().violations().iter();
            let leaks = violations.filter(|it| it.kind == ViolationKind::Secrecy(name));
            items.extend(
                leaks
                    .take(LISTED)
                    .map(|&it| Item::new(words::violation(named, it), Tone::Bad)),
            );
        } else if self.target.is_none() {
            items.push(Item::plain("No thread has held it."));
        }
        self.details = List::new(items);
    }

    /// What `name` is.
    fn about(
        &self,
        chart: &Chart,
        name: Name,
        inferred: Option<&Inferred>,
        charset: Charset,
    ) -> Vec<Item> {
        let store = chart.store();
        let tone = if self.violated.contains(&name) {
            Tone::Bad
        } else {
            Tone::Title
        };
        let mut items = vec![Item::new(words::heading(chart, name), tone)];
        if store.declared(name).is_none()
            && let Some(ty) =
                inferred.and_then(|it| it.type_of(chart.program(), store.names[name].origin))
        {
            let ty = text::shorten(&ty, words::PHRASE, charset.ellipsis());
            items.push(Item::plain(format!("inferred type: {ty}")));
        }
        let line = chart.program().source.line(store.span(name).start);
        let standing = words::standing(chart, name);
        items.push(Item::new(format!("line {line}: {standing}"), Tone::Quiet));
        if store.is_group(name) {
            let members = self
                .names
                .iter()
                .filter(|&&it| store.names[it].group == Some(name));
            let members = words::listed(members.map(|&it| store.text(it)), 12);
            let members = if members.is_empty() {
                "none".to_owned()
            } else {
                members.join(", ")
            };
            items.push(Item::plain(format!("its names: {members}")));
        }
        items
    }

    /// Adds a line for each thread that saw `name`, and tells whether some may be missing.
    fn list_witnesses(
        &mut self,
        named: NamedChart<'_>,
        name: Name,
        charset: Charset,
        items: &mut Vec<Item>,
    ) -> bool {
        let chart = named.chart;
        let witnesses: Vec<Witness> = words::witnesses(named, name, EDGES_READ)
            .take(LISTED)
            .collect();
        let outsider = witnesses.iter().find(|witness| witness.outsider);
        self.target = outsider.or(witnesses.first()).map(|witness| witness.point);

        let is_secret = chart.store().secret_of(name).is_some();
        let width = witnesses.iter().map(|it| text::width(&it.who)).max();
        for witness in &witnesses {
            let (mark, tone) = if witness.outsider {
                (charset.cross(), Tone::Bad)
            } else {
                (" ", Tone::Plain)
            };
            let who = text::pad(&witness.who, width.unwrap_or(0).min(20));
            let side = match (is_secret, witness.outsider) {
                (true, true) => OUTSIDE,
                (true, false) => INSIDE,
                (false, _) => "",
            };
            items.push(Item::new(
                format!("{mark} {who}  {side}{}", witness.how),
                tone,
            ));
        }
        witnesses.len() == LISTED
            || chart.edge_after_creation(name) + EDGES_READ < chart.next_edge()
    }

    /// The areas of the names and of the details.
    fn split(area: Rect) -> [Rect; 2] {
        let width = (area.width / 4).min(32);
        let details = Rect {
            x: area.x + width,
            width: area.width - width,
            ..area
        };
        [Rect { width, ..area }, details]
    }

    pub(crate) fn lines_needed(&self, body: Rect) -> usize {
        let [_, details] = Self::split(body);
        let lines = self
            .details
            .lines_needed(usize::from(inside(details).width));
        lines.max(self.names.len().min(8))
    }

    pub(crate) fn arrange(&mut self, area: Rect) {
        let [_, details] = Self::split(area);
        self.details.arrange(inside(details));
    }

    pub(crate) fn draw(&self, painter: &mut Painter<'_>, area: Rect, chart: &Chart) {
        let store = chart.store();
        let [list, details] = Self::split(area);
        let list = painter.frame(list, "Names", Focus::Here);
        let height = usize::from(list.height);
        let last_page = self.names.len().saturating_sub(height);
        let first = self.chosen.saturating_sub(height / 2).min(last_page);
        for (y, place) in (first..self.names.len()).take(height).enumerate() {
            let name = self.names[place];
            let mut style = painter.style(Tone::Plain);
            if self.violated.contains(&name) {
                style = painter.style(Tone::Bad);
                painter.put(list, 1, y, painter.charset.cross(), style);
            }
            if place == self.chosen {
                painter.put(list, 0, y, painter.pointer(), style);
                style = style.reversed();
            }
            let keyword = if store.is_group(name) { "group " } else { "" };
            let word = format!("{keyword}{}", store.text(name));
            let room = usize::from(list.width).saturating_sub(3);
            painter.put(
                list,
                3,
                y,
                &text::shorten(&word, room, painter.charset.ellipsis()),
                style,
            );
            painter.target_line(list, y, Hit::Item(place));
        }
        if self.names.len() > height {
            painter.footnote(list, "more");
        }

        let title = match self.name() {
            Some(group) if store.is_created_group(group) => {
                format!("Who saw {} or a name of it", store.text(group))
            }
            Some(name) => format!("Who saw {}", store.text(name)),
            None => "Who saw".to_owned(),
        };
        let details = painter.frame(details, &title, Focus::Elsewhere);
        self.details.draw(painter, details);
    }
}
