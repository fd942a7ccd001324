//! The tree of runs as a list, a line for each move.

use super::Titled;
use crate::base::text;
use crate::machine::Move;
use crate::program::{Node, NodeId, Printer, Program};
use crate::render::cells::Charset;
use crate::session::{Session, StateId, Tree};
use crate::tui::painter::Tone;
use crate::tui::panes::list::{Item, List, Target};

/// A long stretch shows this many moves at its ends and round the present.
const NEAR: usize = 6;
/// Deep trees stop indenting here, so that the steps stay in sight.
const DEEPEST: usize = 30;

/// States that follow one another with no choice between them.
struct Stretch {
    first: StateId,
    /// The steps before it.
    steps: usize,
    /// What stands before its first line, and before its others.
    lead: String,
    indent: String,
}

struct Lister<'a> {
    session: &'a Session,
    charset: Charset,
    items: Vec<Item>,
    present: usize,
}

pub(crate) fn branches(session: &Session, charset: Charset) -> Titled {
    let mut lister = Lister {
        session,
        charset,
        items: Vec::new(),
        present: 0,
    };
    let mut stack = vec![Stretch {
        first: Tree::ROOT,
        steps: 0,
        lead: String::new(),
        indent: String::new(),
    }];
    while let Some(stretch) = stack.pop() {
        let (last, steps) = lister.list(&stretch);
        let mut children: Vec<StateId> = session.tree().children(last).collect();
        children.sort_unstable();
        let indent = if text::width(&stretch.indent) < DEEPEST {
            &stretch.indent
        } else {
            ""
        };
        for (from_last, &first) in children.iter().rev().enumerate() {
            let [fork, below] = match from_last {
                0 => charset.pick(["╰ ", "  "], ["` ", "  "]),
                _ => charset.pick(["├ ", "│ "], ["+ ", "| "]),
            };
            stack.push(Stretch {
                first,
                steps,
                lead: format!("{indent}{fork}"),
                indent: format!("{indent}{below}"),
            });
        }
    }
    let mut list = List::new(lister.items);
    list.choose(lister.present);
    Titled {
        title: "Tree of runs".to_owned(),
        verb: "go there",
        list,
    }
}

/// `Signer: tau[accept] (line 11)`.
fn source(program: &Program, node: NodeId) -> String {
    let written = match &program.nodes[node] {
        Node::Prefix(action, _) => Printer::written(program).prefix(action),
        _ => Printer::written(program).process(node, 40).text,
    };
    let owner = program
        .owner(node)
        .map_or("main", |def| program.def_name(def));
    let line = program.source.line(program.spans[node].start);
    format!("{owner}: {written} (line {line})")
}

impl Lister<'_> {
    /// Lists `stretch`, and gives its last state with the steps up to there.
    fn list(&mut self, stretch: &Stretch) -> (StateId, usize) {
        let tree = self.session.tree();
        let only_child = |&state: &StateId| {
            let mut children = tree.children(state);
            let first = children.next()?;
            children.next().is_none().then_some(first)
        };
        let states: Vec<StateId> = std::iter::successors(Some(stretch.first), only_child).collect();
        let last = states.len() - 1;
        let present = states.binary_search(&self.session.at()).ok();

        let mut steps = stretch.steps;
        let mut skipped = 0;
        for (at, &state) in states.iter().enumerate() {
            steps += usize::from(tree.step(state).offers().next().is_some());
            let is_near = |other: usize| other.abs_diff(at) < NEAR;
            if !(is_near(0)
                || is_near(last)
                || present.is_some_and(is_near)
                || tree.violates(state))
            {
                skipped += 1;
                continue;
            }
            // A gap leads to its middle.
            if skipped > 0 {
                let ellipsis = self.charset.ellipsis();
                let gap = format!(
                    "  {}{ellipsis} {} more",
                    stretch.indent,
                    text::grouped(skipped)
                );
                let middle = states[at - 1 - skipped / 2];
                self.items
                    .push(Item::new(gap, Tone::Quiet).leading_to(Target::State(middle)));
                skipped = 0;
            }
            if state != Tree::ROOT || self.session.at() == Tree::ROOT {
                self.add(
                    state,
                    steps,
                    if at == 0 {
                        &stretch.lead
                    } else {
                        &stretch.indent
                    },
                );
            }
        }
        (states[last], steps)
    }

    fn add(&mut self, state: StateId, steps: usize, lead: &str) {
        let session = self.session;
        let program = session.chart().program();
        let tree = session.tree();
        let sources: Vec<String> = tree.sources(state).map(|it| source(program, it)).collect();
        let mut what = match tree.step(state) {
            _ if state == Tree::ROOT => "the top".to_owned(),
            Move::Tidy if steps == 0 => "the start".to_owned(),
            Move::Tidy => "housekeeping".to_owned(),
            Move::Oppose { .. } => {
                let message = session.exchange(state).unwrap_or_default();
                format!("{message} between Environment and {}", sources.concat())
            }
            _ => sources.join(&format!(" {} ", self.charset.arrow())),
        };
        let mut tone = Tone::Plain;
        if tree.violates(state) {
            what += &format!("  {} violation", self.charset.cross());
            tone = Tone::Bad;
        }
        let mut mark = " ";
        if state == session.at() {
            mark = self.charset.pick("●", "*");
            self.present = self.items.len();
        }
        let item = Item::new(format!("{mark} {lead}{steps}  {what}"), tone);
        self.items.push(item.leading_to(Target::State(state)));
    }
}
