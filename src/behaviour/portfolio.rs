//! Lets the ways to compare two processes take turns.
//!
//! The *search* can answer any question, given time. A *shortcut* answers some far sooner, and says
//! nothing of the rest. Nobody can tell beforehand which will do, so each gets a small share of the
//! work, then a larger one, and the search gets what is left. An easy question is then answered at
//! once, and a shortcut that fails costs a bounded part of the whole.

use super::minimise::{Divergence, Minimiser};
use super::space::{Focus, Reduction, Space, work};
use super::{Answer, Budget};
use crate::base::progress::Inconclusive;
use crate::terms::{FreeNames, Terms, Thread};

/// The work of one turn in each round, as the number that the whole is divided by.
const SHARES: [u64; 3] = [2_048, 256, 32];
/// The same for the last search of the minimised processes.
const MINIMISED_SHARE: u64 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Method {
    /// All of them, in turns
    Auto,
    /// Explore the two processes as they are
    Search,
    /// Compare them part by part; it can say only yes
    Parts,
    /// Look for a channel that one of them can never use; it can say only no
    Channels,
    /// Send only fresh names, first only to where the two differ; it can say only no
    Focus,
    /// Minimise their parts, and then explore
    Minimise,
}

/// Two processes, and what may be spent on them.
#[derive(Clone, Copy)]
pub(super) struct Turn<'a> {
    pub(super) terms: &'a Terms,
    pub(super) mains: &'a [Thread; 2],
    budget: Budget<'a>,
    work: u64,
    pub(super) stage: Stage,
    focus: Focus,
}

/// How long the user has waited, and so whether an answer that could be bettered will do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    Early,
    Late,
    Last,
}

/// The answer of a shortcut is `Inconclusive::Method` if more work would not help.
pub(super) struct Shortcut<'a> {
    pub(super) method: Method,
    pub(super) run: Box<dyn Fn(Turn<'_>) -> Answer + 'a>,
}

pub(super) struct Portfolio<'a> {
    pub(super) search: &'a dyn Fn(Turn<'_>) -> Answer,
    pub(super) shortcuts: Vec<Shortcut<'a>>,
    /// What minimising must keep, if the question allows it at all.
    pub(super) minimising: Option<Divergence>,
}

/// The work that no turn has had yet.
struct Account<'a> {
    budget: Budget<'a>,
    left: u64,
}

impl<'a> Turn<'a> {
    pub(super) fn space(&self, names: FreeNames, reduction: Reduction) -> Space<'a> {
        Space::new(self.terms, names, self.budget)
            .with_reduction(reduction)
            .with_work(self.work)
            .with_focus(self.focus)
    }
}

/// `search` again, with an environment that tries less. A difference that it finds is one all the
/// same, since the process that must answer is given every way to.
pub(super) fn focused<'a>(search: impl Fn(Turn<'_>) -> Answer + Copy + 'a) -> [Shortcut<'a>; 2] {
    [Focus::Differences, Focus::FreshNames].map(|focus| Shortcut {
        method: Method::Focus,
        run: Box::new(move |turn| {
            let mut answer = search(Turn { focus, ..turn });
            if answer.result == Ok(true) {
                answer.result = Err(Inconclusive::Method);
            }
            answer
        }),
    })
}

impl Answer {
    fn is_final(&self) -> bool {
        matches!(self.result, Ok(_) | Err(Inconclusive::Interrupted))
    }
}

impl Account<'_> {
    fn take(&mut self, share: u64) -> u64 {
        let work = work::allowed(&self.budget) / share;
        self.left = self.left.saturating_sub(work);
        work
    }

    fn turn<'t>(&'t mut self, terms: &'t Terms, mains: &'t [Thread; 2], share: u64) -> Turn<'t> {
        Turn {
            terms,
            mains,
            work: self.take(share),
            budget: self.budget,
            stage: if share > SHARES[SHARES.len() - 1] {
                Stage::Early
            } else {
                Stage::Late
            },
            focus: Focus::Everything,
        }
    }
}

impl Portfolio<'_> {
    pub(super) fn decide(
        mut self,
        terms: &mut Terms,
        mains: &[Thread; 2],
        method: Method,
        budget: Budget<'_>,
    ) -> Answer {
        let mut account = Account {
            budget,
            left: work::allowed(&budget),
        };
        let mut mains = mains.clone();
        match method {
            Method::Search => {}
            Method::Auto => {
                if let Some(answer) = self.take_turns(terms, &mains, &mut account) {
                    return answer;
                }
            }
            Method::Minimise => {
                let Some(mut minimiser) = self.minimising.map(Minimiser::new) else {
                    return Answer::new(Err(Inconclusive::Method), 0);
                };
                let work = account.take(MINIMISED_SHARE);
                mains = minimiser
                    .go_on(terms, &mains, budget, work)
                    .unwrap_or(mains);
            }
            Method::Parts | Method::Channels | Method::Focus => {
                self.shortcuts.retain(|shortcut| shortcut.method == method);
                let share = self.shortcuts.len() as u64;
                let mut answer = Answer::new(Err(Inconclusive::Method), 0);
                for shortcut in &self.shortcuts {
                    if !answer.is_final() {
                        answer = (shortcut.run)(account.turn(terms, &mains, share));
                    }
                }
                return answer;
            }
        }
        (self.search)(Turn {
            terms,
            mains: &mains,
            budget,
            work: account.left,
            stage: Stage::Last,
            focus: Focus::Everything,
        })
    }

    fn take_turns(
        &mut self,
        terms: &mut Terms,
        mains: &[Thread; 2],
        account: &mut Account<'_>,
    ) -> Option<Answer> {
        let mut minimiser = self.minimising.map(Minimiser::new);
        let mut minimised = None;
        for share in SHARES {
            let may_minimise = minimiser.as_ref().is_some_and(|it| !it.is_done());
            if self.shortcuts.is_empty() && !may_minimise {
                break;
            }
            let answer = (self.search)(account.turn(terms, mains, share));
            if answer.is_final() {
                return Some(answer);
            }
            for shortcut in std::mem::take(&mut self.shortcuts) {
                let answer = (shortcut.run)(account.turn(terms, mains, share));
                if answer.is_final() {
                    return Some(answer);
                }
                if answer.result == Err(Inconclusive::Work) {
                    self.shortcuts.push(shortcut);
                }
            }
            if let Some(minimiser) = &mut minimiser {
                let work = account.take(share);
                minimised = minimiser.go_on(terms, mains, account.budget, work);
            }
            if let Some(minimised) = &minimised {
                let answer = (self.search)(account.turn(terms, minimised, share));
                if answer.is_final() {
                    return Some(answer);
                }
            }
        }
        let minimised = minimised?;
        let answer = (self.search)(account.turn(terms, &minimised, MINIMISED_SHARE));
        answer.is_final().then_some(answer)
    }
}
