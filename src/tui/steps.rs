//! The list of next steps. The steps of a crowded channel stand as one line until it is opened.

use crate::base::text;
use crate::machine::{Crowd, Label, Listing, Move, ViolationKind};
use crate::render::cells::Charset;
use crate::render::words;
use crate::session::Session;

/// A channel with more steps than this is grouped.
const CROWD: u64 = 8;

pub(super) struct Steps {
    listing: Listing,
    /// Each crowd, and whether it is open.
    crowds: Vec<(Crowd, bool)>,
    /// The position of the chosen step. In a closed crowd, that of its first.
    pub(super) chosen: u64,
}

/// A step, in words.
pub(super) struct Description {
    pub(super) who: String,
    pub(super) what: String,
    /// What it would violate.
    pub(super) warning: Option<&'static str>,
    /// In a program with rates, ` @0.5`, or ` @now` if it has none.
    pub(super) rate: String,
    /// The calls that its threads are in, which tell it from a step that reads the same.
    pub(super) calls: [String; 2],
}

impl Steps {
    pub(super) fn of(session: &Session) -> Steps {
        let listing = session.chart().machine().listing(session.is_fine());
        Steps {
            crowds: listing
                .crowds(session.chart().machine(), CROWD)
                .map(|crowd| (crowd, false))
                .collect(),
            listing,
            chosen: 0,
        }
    }

    pub(super) fn len(&self) -> u64 {
        self.listing.len()
    }

    pub(super) fn get(&self, session: &Session, position: u64) -> Option<Move> {
        self.listing.get(session.chart().machine(), position)
    }

    fn crowd_at(&self, position: u64) -> Option<usize> {
        let at = self
            .crowds
            .partition_point(|(crowd, _)| crowd.moves.end <= position);
        self.crowds
            .get(at)
            .filter(|(crowd, _)| crowd.moves.contains(&position))
            .map(|_| at)
    }

    pub(super) fn closed_crowd(&self, position: u64) -> Option<&Crowd> {
        self.crowd_at(position)
            .map(|at| &self.crowds[at])
            .filter(|(_, open)| !open)
            .map(|(crowd, _)| crowd)
    }

    /// The line below the one at `position`.
    pub(super) fn after(&self, position: u64) -> Option<u64> {
        Some(
            self.closed_crowd(position)
                .map_or(position + 1, |crowd| crowd.moves.end),
        )
        .filter(|&next| next < self.len())
    }

    pub(super) fn before(&self, position: u64) -> Option<u64> {
        position.checked_sub(1).map(|previous| {
            self.closed_crowd(previous)
                .map_or(previous, |crowd| crowd.moves.start)
        })
    }

    /// Opens or closes the crowd of the chosen step, and tells whether that changed anything.
    pub(super) fn set_open(&mut self, open: bool) -> bool {
        let Some((crowd, is_open)) = self.crowd_at(self.chosen).map(|at| &mut self.crowds[at])
        else {
            return false;
        };
        if !open {
            self.chosen = crowd.moves.start;
        }
        std::mem::replace(is_open, open) != open
    }

    /// Chooses `step`, if it is on one of the first lines.
    pub(super) fn choose(&mut self, session: &Session, step: Move) {
        let mut lines = std::iter::successors(Some(0), |&position| self.after(position)).take(100);
        self.chosen = lines
            .find(|&position| self.get(session, position) == Some(step))
            .unwrap_or(0);
    }
}

pub(super) fn describe_crowd(session: &Session, crowd: &Crowd, charset: Charset) -> Description {
    let pairs = |[from, to]: [usize; 2]| {
        format!(
            "{} {} {}",
            text::count(from, "sender"),
            charset.arrow(),
            text::count(to, "receiver")
        )
    };
    let who = crowd.pairs.map_or("Environment".to_owned(), pairs);
    let (steps, channel) = (
        text::grouped(crowd.moves.end - crowd.moves.start),
        session.chart().store().text(crowd.channel),
    );
    Description {
        who,
        what: format!(
            "{steps} steps on {channel} ({} lists them)",
            charset.pick("→", "Right")
        ),
        warning: None,
        rate: String::new(),
        calls: Default::default(),
    }
}

/// Tries `step`, to say what it would do.
pub(super) fn describe(session: &mut Session, step: Move, charset: Charset) -> Description {
    let machine = session.chart().machine();
    let (first, violations) = (machine.mark().edges, machine.violations().len());
    let rate = session
        .chart()
        .rates()
        .filter(|_| step.offers().next().is_some())
        .map(|rates| machine.rate(step, rates));
    let rate = rate
        .map(|rate| format!(" @{}", rate.map_or("now".to_owned(), text::rounded)))
        .unwrap_or_default();
    let tried = session.peek(step, |drawn, _| {
        let chart = drawn.chart;
        let edge = chart
            .edges_from(first)
            .find(|edge| edge.label.is_step())
            .or(chart.edges_from(first).next())?;
        let warning = chart
            .machine()
            .violations()
            .get(violations)
            .map(|violation| match violation.kind {
                ViolationKind::Usage(..) => "overuses",
                ViolationKind::Creation(_) => "forges",
                ViolationKind::Secrecy(_) => "leaks",
                ViolationKind::Correspondence(_) => "no begin",
            });
        let (mut who, mut what) = (drawn.who(edge.from), words::edge(chart, edge, false));
        match (step, edge.label) {
            (Move::Tidy, _) => {
                (who, what) = ("all".to_owned(), "finish the housekeeping".to_owned())
            }
            (_, Label::Message(_)) => {
                who = format!("{who} {} {}", charset.arrow(), drawn.who(edge.to));
                what += if matches!(step, Move::Meet { shared: 1.., .. }) {
                    ", within one copy"
                } else {
                    ""
                };
            }
            (_, Label::Fork) => what = format!("fork {}", words::process(chart, edge.from)),
            _ => {}
        }
        let calls = [
            edge.from,
            if edge.label.is_message() {
                edge.to
            } else {
                edge.from
            },
        ]
        .map(|point| drawn.call(point));
        Some(Description {
            who,
            what,
            warning,
            rate: rate.clone(),
            calls,
        })
    });
    tried.flatten().unwrap_or_else(|| {
        let offers: Vec<String> = step
            .offers()
            .map(|offer| words::offer(session.chart().machine(), offer))
            .collect();
        let what = if offers.is_empty() {
            "housekeeping".to_owned()
        } else {
            offers.join(" meets ")
        };
        Description {
            who: "(too large to preview)".to_owned(),
            what,
            warning: None,
            rate,
            calls: Default::default(),
        }
    })
}

/// Adds the calls in which they differ to steps that read the same.
pub(super) fn tell_apart(lines: &mut [(u64, Description)]) {
    let telling = |own: &Description| {
        let alike = || {
            lines
                .iter()
                .map(|(_, other)| other)
                .filter(|other| (&other.who, &other.what) == (&own.who, &own.what))
        };
        let mut calls: Vec<&str> = (0..2)
            .filter(|&side| alike().any(|it| it.calls[side] != own.calls[side]))
            .map(|side| &*own.calls[side])
            .collect();
        calls.dedup();
        calls
            .into_iter()
            .map(|call| format!(", {call}"))
            .collect::<String>()
    };
    let added: Vec<String> = lines.iter().map(|(_, own)| telling(own)).collect();
    lines
        .iter_mut()
        .zip(added)
        .for_each(|((_, line), added)| line.what += &added);
}
