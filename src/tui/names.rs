//! The inspector of names and groups: who saw each, how, and from which side.

use super::popup::{Item, Tone};
use crate::base::text;
use crate::chart::Chart;
use crate::machine::{Name, Point, ViolationKind};
use crate::render::cells::Charset;
use crate::render::words::Drawn;
use crate::session::ask;
use crate::types::Inferred;

/// The inspector must open at once, so it reads this many edges, and lists this many threads.
const EDGES_READ: usize = 200_000;
const LISTED: usize = 200;

pub(super) struct Inspector {
    /// Those with a violation come first, then the secrets, then the rest.
    pub(super) names: Vec<Name>,
    pub(super) violated: usize,
    pub(super) chosen: usize,
    pub(super) details: Vec<Item>,
    pub(super) scroll: usize,
    /// The first outsider that saw the chosen name, or else the first thread.
    pub(super) target: Option<Point>,
}

impl Inspector {
    pub(super) fn new(chart: &Chart) -> Inspector {
        let store = chart.store();
        let mut rank: Vec<u8> = store
            .names
            .indices()
            .map(|name| {
                if store.secret_of(name).is_some() {
                    1
                } else {
                    2
                }
            })
            .collect();
        chart
            .machine()
            .violations()
            .iter()
            .filter_map(|it| it.kind.name())
            .for_each(|name| rank[name.index()] = 0);
        let mut ranked: [Vec<Name>; 3] = Default::default();
        chart
            .names()
            .for_each(|name| ranked[usize::from(rank[name.index()])].push(name));
        let (violated, names) = (ranked[0].len(), ranked.concat());
        let chosen = if violated > 0 {
            0
        } else {
            names
                .iter()
                .position(|&name| !store.is_group(name))
                .unwrap_or(0)
        };
        Inspector {
            names,
            violated,
            chosen,
            details: Vec::new(),
            scroll: 0,
            target: None,
        }
    }

    pub(super) fn name(&self) -> Option<Name> {
        self.names.get(self.chosen).copied()
    }

    /// Works out the details of the chosen name.
    pub(super) fn look_up(
        &mut self,
        drawn: Drawn<'_>,
        inferred: Option<&Inferred>,
        charset: Charset,
    ) {
        let (chart, store) = (drawn.chart, drawn.chart.store());
        (self.details, self.scroll, self.target) = (Vec::new(), 0, None);
        let Some(name) = self.name() else {
            return self.details.push(Item::plain("This run has no names."));
        };
        let overused = store
            .bound(name)
            .is_some_and(|bound| store.names[name].uses > bound);
        self.details.push(Item::new(
            ask::heading(chart, name),
            if overused { Tone::Bad } else { Tone::Title },
        ));
        let inferred = inferred.filter(|_| store.declared(name).is_none());
        if let Some(ty) = inferred
            .and_then(|inferred| inferred.type_of(chart.program(), store.names[name].origin))
        {
            self.details.push(Item::plain(format!(
                "inferred type: {}",
                text::shorten(&ty, 400, charset.ellipsis())
            )));
        }
        let place = format!(
            "from line {}",
            chart.program().source.line(store.span(name).start)
        );
        self.details.push(Item::new(
            match store.secret_of(name).map(|group| store.text(group)) {
                Some(group) => {
                    format!("{place}; only descendants of the creation of {group} may see it")
                }
                None => format!("{place}; public: it is in no created group"),
            },
            Tone::Quiet,
        ));
        if store.is_group(name) {
            let mut members = chart
                .names()
                .filter(|&member| store.names[member].group == Some(name))
                .map(|it| store.text(it));
            let shown: Vec<String> = members.by_ref().take(12).collect();
            let more = if members.next().is_some() {
                " and more"
            } else {
                ""
            };
            self.details.push(Item::plain(format!(
                "its names: {}{more}",
                if shown.is_empty() {
                    "none".to_owned()
                } else {
                    shown.join(", ")
                }
            )));
        }
        self.details.push(Item::plain(""));
        self.list_witnesses(drawn, name, charset);
    }

    fn list_witnesses(&mut self, drawn: Drawn<'_>, name: Name, charset: Charset) {
        let (chart, secret) = (drawn.chart, drawn.chart.store().secret_of(name).is_some());
        let witnesses: Vec<_> = drawn.witnesses(name, EDGES_READ).take(LISTED).collect();
        self.target = witnesses
            .iter()
            .find(|witness| witness.outsider)
            .or(witnesses.first())
            .map(|witness| witness.point);
        let room = witnesses
            .iter()
            .map(|witness| text::width(&witness.who))
            .max()
            .unwrap_or(0)
            .min(16);
        for witness in &witnesses {
            let (mark, side, tone) = match witness.outsider {
                true => (charset.cross(), "OUTSIDE  ", Tone::Bad),
                false => (" ", if secret { "inside   " } else { "" }, Tone::Plain),
            };
            self.details.push(Item::new(
                format!(
                    "{mark} {}  {side}{}",
                    text::pad(&witness.who, room),
                    witness.how
                ),
                tone,
            ));
        }
        let born = chart
            .above(chart.store().names[name].born)
            .map_or(0, |edge| edge.id.index());
        if witnesses.len() == LISTED || born + EDGES_READ < chart.edge_count() {
            let word = chart.store().text(name);
            self.details.push(Item::new(
                format!(
                    "This is the start of a long run: `pichart ask SESSION saw {word}` has it all."
                ),
                Tone::Quiet,
            ));
            let leaks = chart
                .machine()
                .violations()
                .iter()
                .filter(|it| it.kind == ViolationKind::Secrecy(name));
            self.details.extend(
                leaks
                    .take(LISTED)
                    .map(|&leak| Item::new(drawn.violation(leak), Tone::Bad)),
            );
        } else if witnesses.is_empty() {
            self.details.push(Item::plain("No thread has held it."));
        }
    }
}
