//! What a process does before its first step, as far as that settles who is a party.
//!
//! A move's housekeeping is read off the chart, so an `if` counts as the branch that it took. Only
//! where the chart does not go on, as after a fine step, does the program's text stand in for it.

use index_vec::{IndexVec, index_vec};

use crate::chart::Chart;
use crate::chart::lifelines::outlook::{self, Head};
use crate::machine::{Label, Machine, OfferId, Point};
use crate::program::{Action, DefId, Node, NodeId, Program, component_numbers};

/// How many parts and branches of a process's text are read. Past them it counts as acting.
const PARTS_READ: usize = 500;

/// The parts of a process that are neither messages nor notes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Activity {
    /// How many of them are calls, up to `MANY`.
    calls: u8,
    /// Whether one of them calls no constant.
    pub(super) acts_itself: bool,
    /// Whether one of the calls can come back to the constant that makes it.
    pub(super) comes_back: bool,
}

impl Activity {
    const MANY: u8 = 2;
    const NONE: Activity = Activity {
        calls: 0,
        acts_itself: false,
        comes_back: false,
    };
    const OWN: Activity = Activity {
        acts_itself: true,
        ..Activity::NONE
    };
    const MANY_CALLS: Activity = Activity {
        calls: Activity::MANY,
        ..Activity::NONE
    };

    pub(super) fn is_some(self) -> bool {
        self.acts_itself || self.calls > 0
    }

    fn beside(self, other: Activity) -> Activity {
        Activity {
            calls: (self.calls + other.calls).min(Activity::MANY),
            ..self.or(other)
        }
    }

    fn or(self, other: Activity) -> Activity {
        Activity {
            calls: self.calls.max(other.calls),
            acts_itself: self.acts_itself || other.acts_itself,
            comes_back: self.comes_back || other.comes_back,
        }
    }
}

/// The first thing that a process comes to, unless it forks first.
#[derive(Clone, Copy)]
pub(super) enum Start {
    /// It forks, calls a builder, or comes to nothing; or the chart does not tell yet.
    Open,
    /// A call of a constant that is no builder.
    Call(Point),
    /// A prefix, a choice, a replication of those, or a failure.
    Action(Point),
    /// A replication of calls.
    Pool(Point),
    /// A thread that only sends, with the first of its sends.
    Message(Point, OfferId),
    /// A call of an abstract constant.
    Note(Point),
}

#[derive(Clone, Copy)]
pub(super) struct Forecast {
    pub(super) activity: Activity,
    pub(super) start: Start,
}

impl Forecast {
    const NOTHING: Forecast = Forecast::open(Activity::NONE);

    const fn open(activity: Activity) -> Forecast {
        let start = Start::Open;
        Forecast { activity, start }
    }

    fn action(point: Point) -> Forecast {
        Forecast {
            activity: Activity::OWN,
            start: Start::Action(point),
        }
    }
}

/// What the program's text says of each constant.
#[derive(Debug, PartialEq)]
pub(super) struct Constants {
    /// Those that can call each other have the same number.
    recursions: IndexVec<DefId, usize>,
    /// That of its body, on any branch.
    activities: IndexVec<DefId, Activity>,
}

impl Constants {
    pub(super) fn of(program: &Program) -> Constants {
        let recursions = program.recursions();
        let mut constants = Constants {
            recursions: component_numbers(&recursions),
            activities: index_vec![Activity::NONE; program.defs.len()],
        };
        for members in &recursions {
            // A recursive builder is seen to be one only once its own call is known to act.
            for &def in members.iter().cycle().take(3 * members.len()) {
                if let Some(body) = program.defs[def].body {
                    constants.activities[def] = constants.read(program, body);
                }
            }
        }
        constants
    }

    /// Whether a call of `def`, whose body has this activity, only starts others.
    fn builds(&self, program: &Program, def: DefId, body: Activity) -> bool {
        // The last round of a loop that builds may start one party, or none.
        let is_building_loop =
            program.defs[def].loops && self.activities[def].calls == Activity::MANY;
        !body.acts_itself && (body.calls == Activity::MANY || is_building_loop)
    }

    /// The activity of the call of `def` at `node`, whose body has this one.
    fn call(&self, program: &Program, node: NodeId, def: DefId, body: Activity) -> Activity {
        // The party has been in the caller, and in what leads there. So a call can come back to one
        // of those just if it can come back to the caller.
        let caller = program.owner(node).map(|caller| self.recursions[caller]);
        let comes_back = caller == Some(self.recursions[def]);
        if self.builds(program, def, body) {
            Activity {
                comes_back: comes_back && body.comes_back,
                ..Activity::MANY_CALLS
            }
        } else if body.is_some() {
            Activity {
                calls: 1,
                acts_itself: false,
                comes_back,
            }
        } else {
            Activity::NONE
        }
    }

    /// That of the body of `def`, as a call that is not unfolded yet will have it.
    fn body(&self, program: &Program, def: DefId) -> Activity {
        if program.defs[def].unguarded {
            Activity::OWN
        } else {
            self.activities[def]
        }
    }

    /// The activity of the process at `node`, on any branch.
    fn read(&self, program: &Program, node: NodeId) -> Activity {
        self.read_within(program, node, &mut { PARTS_READ })
    }

    fn read_within(&self, program: &Program, node: NodeId, fuel: &mut usize) -> Activity {
        let Some(left) = fuel.checked_sub(1) else {
            return Activity::OWN;
        };
        *fuel = left;
        let mut read = |inner| self.read_within(program, inner, fuel);
        match outlook::head(program, node) {
            Head::Nothing => Activity::NONE,
            Head::Action(action) if only_sends(program, action) => Activity::NONE,
            Head::Action(_) => Activity::OWN,
            Head::Call(call) => self.call(program, node, call.def, self.body(program, call.def)),
            Head::Decision(decision) => {
                let outcomes = outlook::outcomes(program, decision).into_iter();
                outcomes.map(read).fold(Activity::NONE, Activity::or)
            }
            fork @ Head::Fork(_) => {
                let parts = outlook::parts(program, fork).into_iter();
                parts.map(read).fold(Activity::NONE, Activity::beside)
            }
            Head::Replication(body) => {
                let copy = read(body);
                copy.beside(copy)
            }
        }
    }
}

/// The action of the prefix at `node`, if nothing follows it.
fn last_action(program: &Program, node: NodeId) -> Option<&Action> {
    let Node::Prefix(action, next) = &program.nodes[node] else {
        return None;
    };
    matches!(program.nodes[*next], Node::Nil).then_some(action)
}

/// Whether the prefix or the choice at `node` is written as a message in flight.
fn only_sends(program: &Program, node: NodeId) -> bool {
    let summands = match &program.nodes[node] {
        Node::Choice(summands) => summands,
        _ => std::slice::from_ref(&node),
    };
    let mut offers = Offers::default();
    for &summand in summands {
        offers.add(match outlook::head(program, summand) {
            Head::Action(prefix) => last_action(program, prefix),
            _ => None,
        });
    }
    offers.sends && !offers.does_more
}

/// What the offers of a thread come to.
#[derive(Clone, Copy, Default)]
struct Offers {
    sends: bool,
    does_more: bool,
    first_send: Option<OfferId>,
}

impl Offers {
    /// Adds one, given its action if nothing follows that.
    fn add(&mut self, last_action: Option<&Action>) {
        match last_action {
            Some(Action::Output { .. }) => self.sends = true,
            Some(Action::Tau { .. }) => {}
            Some(Action::Input { .. }) | None => self.does_more = true,
        }
    }

    fn add_offer(&mut self, machine: &Machine, offer: OfferId) {
        let node = machine.offer(offer).closure.node;
        self.add(last_action(machine.program(), node));
        self.first_send = self.first_send.or(self.sends.then_some(offer));
    }
}

/// The forecast for each node of one move.
pub(super) struct Forecasts<'a> {
    chart: &'a Chart,
    constants: &'a Constants,
    first: Point,
    /// By the node, from `first` on. A replication has those of its template.
    offers: Vec<Offers>,
    /// Likewise, for the nodes that have housekeeping below them.
    unfolded: Vec<Option<Forecast>>,
}

impl<'a> Forecasts<'a> {
    /// For a node that no move has left yet.
    pub(super) fn from_text(chart: &'a Chart, constants: &'a Constants) -> Forecasts<'a> {
        Forecasts {
            chart,
            constants,
            first: Point::new(0),
            offers: Vec::new(),
            unfolded: Vec::new(),
        }
    }

    /// The top counts as a node of the first move.
    pub(super) fn of_move(
        chart: &'a Chart,
        constants: &'a Constants,
        position: usize,
    ) -> Forecasts<'a> {
        let mut points = chart.points_of(position);
        if position == 0 {
            points.start = Point::new(0);
        }
        let count = (points.end - points.start).index();
        let mut forecasts = Forecasts {
            chart,
            constants,
            first: points.start,
            offers: vec![Offers::default(); count],
            unfolded: vec![None; count],
        };
        forecasts.read_offers(position);
        forecasts.read_housekeeping(position);
        forecasts
    }

    fn place_of(&self, point: Point) -> Option<usize> {
        let place = point.index().checked_sub(self.first.index())?;
        (place < self.offers.len()).then_some(place)
    }

    fn read_offers(&mut self, position: usize) {
        let machine = self.chart.machine();
        for thread in machine.made_by(position) {
            if let Some(place) = self.place_of(machine.strand(thread).point) {
                for offer in machine.offers_of(thread) {
                    self.offers[place].add_offer(machine, offer);
                }
            }
        }
    }

    /// From the bottom up, so that the children of a node are read before it.
    fn read_housekeeping(&mut self, position: usize) {
        let chart = self.chart;
        for edge in chart.edges_in(chart.edges_of(position)).rev() {
            let Some(place) = self.place_of(edge.from) else {
                continue;
            };
            self.unfolded[place] = Some(match edge.label {
                Label::Fork if !chart.is_replication(edge.from) => {
                    let sibling = self.unfolded[place].unwrap_or(Forecast::NOTHING);
                    Forecast::open(sibling.activity.beside(self.at(edge.to).activity))
                }
                Label::New | Label::Mark | Label::Match => self.at(edge.to),
                Label::Unfold => self.call(edge.from, self.at(edge.to).activity),
                Label::Fail => Forecast::action(edge.from),
                Label::Fork
                | Label::Recur
                | Label::Tau(_)
                | Label::Message(_)
                | Label::After(_)
                | Label::Act
                | Label::Taught => continue,
            });
        }
    }

    fn call(&self, point: Point, body: Activity) -> Forecast {
        let program = self.chart.program();
        let node = self.chart.closure(point).node;
        let call = program.nodes[node].as_call().expect("a call is there");
        Forecast {
            activity: self.constants.call(program, node, call.def, body),
            start: match self.constants.builds(program, call.def, body) {
                true => Start::Open,
                false => Start::Call(point),
            },
        }
    }

    pub(super) fn at(&self, point: Point) -> Forecast {
        let place = self.place_of(point);
        if let Some(forecast) = place.and_then(|place| self.unfolded[place]) {
            return forecast;
        }
        let offers = place.map_or(Offers::default(), |place| self.offers[place]);
        if let (Some(send), false) = (offers.first_send, offers.does_more) {
            return Forecast {
                activity: Activity::NONE,
                start: Start::Message(point, send),
            };
        }
        let program = self.chart.program();
        let node = self.chart.closure(point).node;
        match &program.nodes[node] {
            _ if self.chart.is_inert(point) => Forecast::NOTHING,
            Node::Call(call) if program.defs[call.def].body.is_none() => Forecast {
                activity: Activity::NONE,
                start: Start::Note(point),
            },
            Node::Call(call) => self.call(point, self.constants.body(program, call.def)),
            Node::Replicate(_) => match self.constants.read(program, node) {
                activity if activity.acts_itself || !activity.is_some() => Forecast::action(point),
                activity => Forecast {
                    activity,
                    start: Start::Pool(point),
                },
            },
            Node::Prefix(..) | Node::Choice(_) | Node::Environment => Forecast::action(point),
            Node::Nil
            | Node::Par { .. }
            | Node::Copies { .. }
            | Node::New(..)
            | Node::Mark(..)
            | Node::Match { .. }
            | Node::Eval(_)
            | Node::Front { .. }
            | Node::Read(..) => Forecast::open(self.constants.read(program, node)),
        }
    }
}
