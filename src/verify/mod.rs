//! Checks every run, and proves that none goes wrong or gives one that does.
//!
//! | File | Its job |
//! | --- | --- |
//! | `goals` | what could go wrong at all |
//! | `method`, `strategy` | the four ways to a proof, and the choice among them |
//! | `search`, `reduced`, `typing`, `counting` | one way each |
//! | `unreached` | the prefixes that no run takes |
//! | `failed_guards` | the choices at which a thread can end, which may hide a deadlock |
//! | `report` | the verdict, and its words |
//!
//! For the two searches, a state is a multiset of *molecules*, as in Berry and Boudol's chemical
//! abstract machine and Meyer's restricted form: sets of threads that created names hold together,
//! each up to the renaming of those names. What a molecule does alone, or with another over a common
//! channel, is asked of the machine once and remembered, so the search itself only adds and removes
//! small numbers.
//!
//! | File | Its job |
//! | --- | --- |
//! | `molecules`, `chemistry` | numbers the molecules, and learns their reactions |
//! | `pins`, `symmetry` | treats long-lived private names as constants, so that they do not tie a system into one molecule |
//! | `packing`, `visited`, `table` | stores states |
//! | `expansion`, `receivers` | finds the successors of a state |
//! | `portfolio` | shares the work between a search with pins and one without |
//! | `replay`, `slicing` | turns what was found into a run, and leaves out the steps that it does not need |

mod chemistry;
mod counting;
mod expansion;
mod failed_guards;
mod goals;
mod method;
mod molecules;
mod packing;
mod pins;
mod portfolio;
mod receivers;
mod reduced;
mod replay;
mod report;
mod search;
mod slicing;
mod strategy;
mod symmetry;
mod table;
mod typing;
mod unreached;
mod visited;

pub use method::Method;
pub(crate) use report::{Counterexample, Finding, Report, Shorter, Verdict};

use crate::base::progress::{Inconclusive, Progress};
use crate::base::{limits, text};
use crate::chart::Chart;
use crate::machine::snapshot::Frame;
use crate::program::{DefId, Program};
use crate::state::budget::{Budget, OutOfWork};
use search::Plan;
use strategy::Inquiry;

#[derive(Clone)]
pub(crate) struct Options {
    /// Without one, all take turns.
    pub(crate) method: Option<Method>,
    pub(crate) deadlock: bool,
    /// The constants at whose heads a thread does not count as waiting, besides those of the
    /// program's `idle` items.
    pub(crate) idle: Vec<DefId>,
    pub(crate) max_states: usize,
    pub(crate) threads: usize,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            method: None,
            deadlock: false,
            idle: Vec::new(),
            max_states: limits::STATES,
            threads: std::thread::available_parallelism().map_or(1, usize::from),
        }
    }
}

impl Options {
    pub(crate) fn add_idle(&mut self, name: &str, program: &Program) -> Result<(), String> {
        let name = crate::syntax::normal_spelling(name.trim());
        let mut defs = program.defs.indices();
        if let Some(def) = defs.find(|&def| program.def_name(def) == name) {
            self.idle.push(def);
            return Ok(());
        }
        let refusal = format!("there is no constant `{name}` to be idle");
        let names = program.defs.indices().map(|def| program.def_name(def));
        match text::nearest(&name, names) {
            Some(near) => Err(format!("{refusal}; did you mean `{near}`?")),
            None => Err(refusal),
        }
    }
}

/// Why a search has stopped before its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stoppage {
    /// It can go on if it is allowed more.
    OutOfWork,
    /// Some names should not have been pinned, and it must start again without those pins.
    Unpinned,
    GaveUp(Inconclusive),
}

impl From<OutOfWork> for Stoppage {
    fn from(_: OutOfWork) -> Stoppage {
        Stoppage::OutOfWork
    }
}

impl From<Inconclusive> for Stoppage {
    fn from(inconclusive: Inconclusive) -> Stoppage {
        Stoppage::GaveUp(inconclusive)
    }
}

/// Checks every run that goes on from the bottom of `chart`, which is tidy and is left as it was.
/// Its first violations are `known`, and are no finding.
pub(crate) fn verify(
    chart: &mut Chart,
    known: usize,
    options: &Options,
    progress: &Progress,
) -> Report {
    let budget = Budget {
        max_states: options.max_states,
        progress,
    };
    let machine = chart.machine();
    let violation = machine.violations().get(known).map(|it| it.kind.property());
    // A state that breaks a `never` item does so still, though the user has seen it happen.
    let violation = violation.or_else(|| machine.forbidden(&Frame::default()).ok()?.0);
    let inquiry = Inquiry::new(chart, Plan::full(options, budget));
    match violation {
        Some(property) => inquiry.violated_at_once(Finding::Violation(property)),
        None => inquiry.decide(),
    }
}
