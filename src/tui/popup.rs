//! The lists that open over the chart, and what each says.

use super::app::App;
use super::commands::{Command, SECTIONS};
use super::names::Inspector;
use crate::base::{limits, text};
use crate::machine::{EdgeId, End, Move, Point};
use crate::program::{Node, Printer};
use crate::render::cells::Charset;
use crate::render::words::{self, Drawn};
use crate::session::ask;
use crate::session::{Session, StateId, Tree};

/// The most items of a list.
const LISTED: usize = 2_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tone {
    Plain,
    Title,
    Quiet,
    Good,
    Bad,
}

/// What `Enter` does on an item.
#[derive(Clone, Copy)]
pub(super) enum Target {
    Edge(EdgeId),
    Node(Point),
    State(StateId),
    Breakpoint(usize),
}

/// A paragraph. It is wrapped as it is drawn, so a list survives a resize.
pub(super) struct Item {
    pub(super) text: String,
    pub(super) tone: Tone,
    pub(super) target: Option<Target>,
    /// The cells by which its later lines are indented.
    pub(super) hang: usize,
}

impl Item {
    pub(super) fn new(text: impl Into<String>, tone: Tone) -> Item {
        Item {
            text: text.into(),
            tone,
            target: None,
            hang: 2,
        }
    }

    pub(super) fn plain(text: impl Into<String>) -> Item {
        Item::new(text, Tone::Plain)
    }

    fn to(self, target: Target) -> Item {
        Item {
            target: Some(target),
            ..self
        }
    }
}

pub(super) struct List {
    pub(super) title: String,
    pub(super) items: Vec<Item>,
    /// A list whose items lead nowhere scrolls instead.
    pub(super) chosen: Option<usize>,
    pub(super) scroll: usize,
    /// What `Enter` does.
    pub(super) verb: &'static str,
}

impl List {
    fn new(
        title: impl Into<String>,
        verb: &'static str,
        items: impl IntoIterator<Item = Item>,
    ) -> List {
        let mut items: Vec<Item> = items.into_iter().take(LISTED + 1).collect();
        if let Some(last) = items.get_mut(LISTED) {
            *last = Item::new("and more, which the command line can list", Tone::Quiet);
        }
        List {
            title: title.into(),
            chosen: items.iter().position(|item| item.target.is_some()),
            items,
            scroll: 0,
            verb,
        }
    }

    pub(super) fn move_down(&mut self, by: isize) {
        let Some(chosen) = self.chosen else {
            return self.scroll = self.scroll.saturating_add_signed(by);
        };
        let targets: Vec<usize> = (0..self.items.len())
            .filter(|&at| self.items[at].target.is_some())
            .collect();
        let at = targets
            .partition_point(|&at| at < chosen)
            .saturating_add_signed(by);
        self.chosen = targets.get(at).or(targets.last()).copied();
    }
}

pub(super) enum Popup {
    List(List),
    /// The diagnostics. They are drawn afresh at each width.
    Errors {
        scroll: usize,
    },
    Names(Inspector),
}

/// A popup, and the command that opened it and also closes it.
pub(super) struct Open {
    pub(super) by: Command,
    pub(super) popup: Popup,
}

pub(super) fn help(charset: Charset) -> List {
    let sections = SECTIONS.iter().flat_map(|(title, entries)| {
        let lines = entries.iter().map(move |entry| {
            let command = if entry.usage.is_empty() {
                String::new()
            } else {
                format!(":{}", entry.usage)
            };
            let keys = text::pad(&entry.key_names(charset).join(" "), 10);
            Item {
                hang: 28,
                ..Item::plain(format!("{keys}{command:<18}{}", entry.help))
            }
        });
        std::iter::once(Item::new(*title, Tone::Title))
            .chain(lines)
            .chain([Item::plain("")])
    });
    let (heavy, cross) = (charset.pick("┃", "#"), charset.cross());
    let legend = format!(
        "Each lane is a thread, and time runs down. Lanes drawn with {heavy} descend from the creation of a group. \
         Dotted rows preview the chosen step. {cross} marks a violation. The mouse scrolls and selects."
    );
    List::new(
        "Help",
        "",
        [
            Item {
                hang: 0,
                ..Item::plain(legend)
            },
            Item::plain(""),
        ]
        .into_iter()
        .chain(sections),
    )
}

pub(super) fn violations(drawn: Drawn<'_>) -> List {
    let all = drawn.chart.machine().violations();
    let items = all.iter().map(|&violation| {
        Item::new(drawn.violation(violation), Tone::Bad).to(Target::Edge(violation.edge))
    });
    let none = all
        .is_empty()
        .then(|| Item::plain("No violation so far in this run."));
    List::new(
        format!("Violations: {}", text::grouped(all.len())),
        "show its row",
        items.chain(none),
    )
}

/// How the run stands, and who waits for what if it is stuck.
pub(super) fn ending(drawn: Drawn<'_>) -> impl Iterator<Item = Item> {
    let end = drawn.chart.machine().end();
    let verdict = match end {
        End::Finished => Item::new(
            "Finished: no step is left, and no thread waits.",
            Tone::Good,
        ),
        End::Stuck => Item::new("Stuck: no step is left, but threads wait.", Tone::Title),
        End::Paused => Item::new("The run can go on.", Tone::Title),
    };
    std::iter::once(verdict).chain(
        (end == End::Stuck)
            .then(|| drawn.waits().map(Item::plain))
            .into_iter()
            .flatten(),
    )
}

pub(super) fn waits(drawn: Drawn<'_>) -> List {
    let machine = drawn.chart.machine();
    let threads = machine
        .live_threads()
        .map(|thread| machine.strand(thread).at);
    let threads = threads.map(|at| {
        Item::plain(format!(
            "{}: {}",
            drawn.who(at),
            words::process(drawn.chart, at)
        ))
    });
    List::new(
        "Threads",
        "",
        ending(drawn)
            .take(LISTED / 2)
            .chain([Item::plain("")])
            .chain(threads),
    )
}

pub(super) fn breakpoints(session: &Session) -> List {
    let items = session
        .breakpoints
        .iter()
        .enumerate()
        .map(|(at, it)| Item::plain(it.to_string()).to(Target::Breakpoint(at)));
    let none = session
        .breakpoints
        .is_empty()
        .then(|| Item::plain("None. Press b to add one."));
    List::new("Breakpoints", "remove", items.chain(none))
}

pub(super) fn reply(drawn: Drawn<'_>, reply: &ask::Reply) -> List {
    let witness = if let ask::Reply::Verdict(answer, _) = reply {
        &answer.witness[..]
    } else {
        &[]
    };
    let items = reply.lines(drawn).enumerate().map(|(at, line)| {
        match at.checked_sub(1).and_then(|at| witness.get(at)) {
            Some(&point) => Item::plain(line).to(Target::Node(point)),
            None => Item::new(line, if at == 0 { Tone::Title } else { Tone::Plain }),
        }
    });
    List::new("Answer", "show the node", items)
}

impl App {
    /// The selected node in full, and the answers to the questions about it and the marked one.
    pub(super) fn inspect(&mut self, point: Point) -> List {
        let drawn = self.session.drawn();
        let (chart, id) = (drawn.chart, point.index());
        let label = self
            .view
            .cursor
            .and_then(|(row, lane)| words::row_in_lane(chart, drawn.lanes.rows.get(row)?, lane));
        let process = chart
            .store()
            .process(chart.vertex(point).closure, limits::LABEL)
            .0;
        let mut items: Vec<Item> = label
            .map(|label| Item::new(label, Tone::Title))
            .into_iter()
            .collect();
        items.extend([Item::plain(process), Item::plain("")]);
        let mut questions = vec![format!("answered {id}")];
        if let Some(mark) = self.view.mark.map(Point::index) {
            questions.extend(
                ask::QUESTIONS
                    .iter()
                    .filter(|(_, takes)| *takes == "A B")
                    .map(|(word, _)| format!("{word} {mark} {id}")),
            );
        }
        for question in questions {
            if let Ok(ask::Reply::Verdict(_, sentence)) =
                ask::ask(chart, &question.split(' ').collect::<Vec<_>>())
            {
                items.push(Item::plain(sentence));
            }
        }
        if self.view.mark.is_none() {
            items.push(Item::new(
                "Mark a node with m and inspect another, to see how the two relate.",
                Tone::Quiet,
            ));
        }
        List::new(format!("Node {id}, in {}", drawn.who(point)), "", items)
    }
}

/// A line for each move. A long stretch shows its ends and what is near the present; its gaps lead to their middles.
pub(super) fn branches(session: &Session, charset: Charset) -> List {
    const NEAR: usize = 6;
    let (tree, here) = (session.tree(), session.at());
    let mut items = Vec::new();
    let mut stack = vec![(Tree::ROOT, 0, String::new(), String::new())];
    while let Some((first, mut steps, lead, indent)) = stack.pop() {
        let only_child = |&state: &StateId| {
            tree.children(state)
                .next()
                .filter(|_| tree.children(state).nth(1).is_none())
        };
        let stretch: Vec<StateId> = std::iter::successors(Some(first), only_child).collect();
        let (present, mut skipped) = (stretch.binary_search(&here).ok(), 0);
        for (at, &state) in stretch.iter().enumerate() {
            steps += usize::from(tree[state].step.offers().next().is_some());
            let is_near = |other: usize| other.abs_diff(at) < NEAR;
            if !is_near(0)
                && !is_near(stretch.len() - 1)
                && !present.is_some_and(is_near)
                && !tree[state].violates
            {
                skipped += 1;
                continue;
            }
            if skipped > 0 {
                let gap = format!(
                    "  {indent}{} {} more",
                    charset.ellipsis(),
                    text::grouped(skipped)
                );
                items.push(
                    Item::new(gap, Tone::Quiet).to(Target::State(stretch[at - 1 - skipped / 2])),
                );
                skipped = 0;
            }
            if state != Tree::ROOT || here == Tree::ROOT {
                let lead = format!(
                    "{} {}",
                    if state == here {
                        charset.pick("●", "*")
                    } else {
                        " "
                    },
                    if at == 0 { &lead } else { &indent }
                );
                items.push(branch_item(session, state, steps, &lead, charset));
            }
        }
        let mut children: Vec<StateId> = tree.children(stretch[stretch.len() - 1]).collect();
        children.sort_unstable_by(|a, b| b.cmp(a));
        // Deep trees stop indenting, so that the steps stay in sight.
        let indent = if text::width(&indent) < 30 {
            &indent[..]
        } else {
            ""
        };
        for (from_last, child) in children.into_iter().enumerate() {
            let (lead, below) = if from_last == 0 {
                (charset.pick("╰ ", "` "), "  ")
            } else {
                (charset.pick("├ ", "+ "), charset.pick("│ ", "| "))
            };
            stack.push((
                child,
                steps,
                format!("{indent}{lead}"),
                format!("{indent}{below}"),
            ));
        }
    }
    let chosen = items
        .iter()
        .position(|item| matches!(item.target, Some(Target::State(state)) if state == here));
    List {
        title: "Tree of runs".to_owned(),
        items,
        chosen: chosen.or(Some(0)),
        scroll: 0,
        verb: "go there",
    }
}

fn branch_item(
    session: &Session,
    state: StateId,
    steps: usize,
    lead: &str,
    charset: Charset,
) -> Item {
    let (program, tree) = (session.chart().program(), session.tree());
    let written = |node| match &program.nodes[node] {
        Node::Prefix(action, _) => Printer::written(program).prefix(action),
        _ => Printer::written(program).process(node, 40).0,
    };
    let at_source = |node| {
        let owner = program
            .owner(node)
            .map_or("main", |def| program.def_name(def));
        format!(
            "{owner}: {} (line {})",
            written(node),
            program.source.line(program.spans[node].start)
        )
    };
    let sources: Vec<String> = tree[state]
        .sources
        .into_iter()
        .flatten()
        .map(at_source)
        .collect();
    let what = match tree[state].step {
        _ if state == Tree::ROOT => "the top".to_owned(),
        Move::Tidy => if steps == 0 {
            "the start"
        } else {
            "housekeeping"
        }
        .to_owned(),
        Move::Oppose { .. } => {
            format!(
                "{} between Environment and {}",
                session.exchange(state).unwrap_or_default(),
                sources.concat()
            )
        }
        _ => sources.join(&format!(" {} ", charset.arrow())),
    };
    let (flag, tone) = if tree[state].violates {
        (format!("  {} violation", charset.cross()), Tone::Bad)
    } else {
        (String::new(), Tone::Plain)
    };
    Item::new(format!("{lead}{steps}  {what}{flag}"), tone).to(Target::State(state))
}
