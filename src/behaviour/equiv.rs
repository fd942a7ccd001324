//! Decides an equivalence: refuses what it is not defined for, and plays its game under each substitution.

use super::attacks::{Arena, By, Goal, Phase};
use super::game::{Game, Outcome};
use super::reasons::Reasons;
use super::shortcuts::Shortcuts;
use super::space::Space;
use super::story::Words;
use super::{Answer, Budget, compile, reachable, reject};
use crate::base::progress::Doubt;
use crate::base::{limits, text};
use crate::program::{Action, Atom, Mention, Node, NodeId, Program, Rejected, VarKind};
use crate::syntax::{self, Code, Diagnostic};
use crate::terms::{Significance, Terms, Thread};

/// The first cap on a closure under `tau`. If it hides answers, the game is played again with a larger one.
pub(super) const FIRST_CAP: usize = 512;

/// Names that are distinct, or that were identified.
type Pairs = Vec<[u32; 2]>;

pub(crate) struct Comparison {
    pub(crate) by: By,
    pub(crate) weak: bool,
    pub(crate) congruence: bool,
    /// Free names that are never identified.
    pub(crate) distinct: Vec<String>,
}

impl Comparison {
    pub(crate) fn name(&self) -> String {
        let by = if self.by == By::Async {
            "asynchronous".to_owned()
        } else {
            format!("{:?}", self.by).to_lowercase()
        };
        format!(
            "{} {by} {}",
            if self.weak { "weak" } else { "strong" },
            if self.congruence {
                "congruence"
            } else {
                "bisimilarity"
            }
        )
    }

    fn refuse(&self, program: &Program) -> Result<(), Rejected> {
        let refusal = |span, message: &str, label: &str, help: &str| {
            Err(reject(
                program,
                Diagnostic::new(Code::Unsupported, message)
                    .at(span, label)
                    .help(help),
            ))
        };
        let is_output = |node: &Node| matches!(node, Node::Prefix(action, _) if matches!(**action, Action::Output { .. }));
        let mut summands = Vec::new();
        for (id, node) in reachable(program) {
            match node {
                Node::Match { equal: false, .. } if self.by == By::Open => {
                    let help = "names that differ now may be found equal later; use `--by late --congruence`";
                    return refusal(
                        program.spans[id],
                        "open bisimilarity is not defined for a mismatch",
                        "a mismatch",
                        help,
                    );
                }
                Node::Prefix(_, next)
                    if self.by == By::Async
                        && is_output(node)
                        && !is_only_servers(program, *next) =>
                {
                    let message = "this process is not asynchronous: an output has a continuation";
                    return refusal(
                        program.spans[id],
                        message,
                        "something waits for this",
                        "write `a<b> | P`, or use `--by early`",
                    );
                }
                Node::Choice(all) if self.by == By::Async => summands.extend(all),
                _ => {}
            }
            if let Some(span) = program.process_message(id).filter(|_| !self.weak) {
                let help = "add `--weak`, which then decides normal bisimilarity";
                return refusal(
                    span,
                    "a strong equivalence cannot compare process messages",
                    "a process as a message",
                    help,
                );
            }
        }
        let mut opened = rustc_hash::FxHashSet::default();
        while let Some(id) = summands.pop() {
            match &program.nodes[id] {
                node if is_output(node) => {
                    let message = "this process is not asynchronous: an output is a summand";
                    return refusal(
                        program.spans[id],
                        message,
                        "in a choice",
                        "write `tau.a<b>`, or use `--by early`",
                    );
                }
                Node::Prefix(..) => {}
                Node::Call(call) => summands.extend(
                    program.defs[call.def]
                        .body
                        .filter(|_| opened.insert(call.def)),
                ),
                node => summands.extend(node.children()),
            }
        }
        Ok(())
    }

    /// Every two of the distinct names.
    fn distinctions(&self, terms: &Terms, programs: [&Program; 2]) -> Result<Pairs, Diagnostic> {
        let mut names = Vec::new();
        for word in self
            .distinct
            .iter()
            .map(|word| syntax::normal_spelling(word.trim()))
        {
            let written = programs
                .iter()
                .flat_map(|it| it.free.iter().map(|free| &it.symbols[free.word]));
            if !written.clone().any(|other| other == word) {
                let near =
                    text::nearest(&word, written).map(|near| format!("did you mean `{near}`?"));
                let error = Diagnostic::new(
                    Code::Call,
                    format!("`--distinct` lists `{word}`, which is free in neither process"),
                );
                return Err(error
                    .help(near.unwrap_or("list free names, as in `--distinct a,b`".to_owned())));
            }
            names.extend(terms.free.get_index_of(&*word).map(|name| name as u32));
        }
        Ok(names
            .iter()
            .flat_map(|&a| names.iter().filter(move |&&b| a < b).map(move |&b| [a, b]))
            .collect())
    }
}

/// Whether `id` is `0` beside the processes that an output has sent. Those cannot start before it is received.
fn is_only_servers(program: &Program, mut id: NodeId) -> bool {
    let is_server = |id: NodeId| {
        let Node::Replicate(wait) = program.nodes[id] else {
            return false;
        };
        matches!(&program.nodes[wait], Node::Prefix(action, _) if matches!(**action,
            Action::Input { channel: Mention { atom: Atom::Var(var), .. }, .. }
                if matches!(program.vars[var].kind, VarKind::Trigger)))
    };
    while let Node::Par {
        children: [rest, server],
        ..
    } = program.nodes[id]
        && is_server(server)
    {
        id = rest;
    }
    matches!(program.nodes[id], Node::Nil)
}

/// Every way to identify some of `names`, as the position of the first name of each one's class. The identity comes first.
fn partitions(names: &[u32], distinct: &[[u32; 2]]) -> impl Iterator<Item = Vec<usize>> {
    let allows = |classes: &[usize], class: usize| {
        let name = names[classes.len()];
        let mut members = (0..classes.len())
            .filter(|&at| classes[at] == class)
            .map(|at| names[at]);
        class == classes.len()
            || (classes[class] == class && members.all(|other| !distinct.contains(&[other, name])))
    };
    // With fewer identifications first, the one that is reported is as small as can be.
    (0..names.len().max(1)).flat_map(move |merges| {
        let mut stack = vec![(Vec::new(), merges)];
        std::iter::from_fn(move || {
            loop {
                let (classes, merges): (Vec<usize>, usize) = stack.pop()?;
                if classes.len() == names.len() {
                    return Some(classes);
                }
                for class in (0..=classes.len())
                    .rev()
                    .filter(|&class| allows(&classes, class))
                {
                    let left = merges.checked_sub(usize::from(class < classes.len()));
                    let fits = left.filter(|&left| left < names.len() - classes.len());
                    stack.extend(fits.map(|left| ([&classes[..], &[class]].concat(), left)));
                }
            }
        })
    })
}

struct Referee<'a> {
    arena: Arena<'a>,
    game: Game,
}

impl Referee<'_> {
    fn wins(&mut self, goal: &Goal) -> Result<bool, Doubt> {
        loop {
            match self.game.play(&mut self.arena, goal)? {
                Outcome::Won => return Ok(true),
                Outcome::Lost => return Ok(false),
                Outcome::Cut if self.arena.cap > self.arena.space.budget.max_states => {
                    return Err(Doubt::Growth);
                }
                Outcome::Cut => {
                    self.arena.space.bytes -= std::mem::take(&mut self.game)
                        .bytes
                        .min(self.arena.space.bytes);
                    self.arena.cap = self.arena.cap.saturating_mul(16);
                }
            }
        }
    }

    /// The first goal that is lost, with the names that were identified for it.
    fn first_loss(
        &mut self,
        mains: &[Thread; 2],
        comparison: &Comparison,
        distinct: &[[u32; 2]],
    ) -> Result<Option<(Goal, Pairs)>, Doubt> {
        let (free, substitutes) = (
            &self.arena.space.terms.free,
            comparison.congruence && comparison.by != By::Open,
        );
        let names: Vec<u32> = (0..free.len() as u32)
            .filter(|&it| substitutes && self.arena.significance.of_free(&free[it as usize]))
            .collect();
        let phase = if comparison.congruence && comparison.weak {
            Phase::Rooted
        } else {
            Phase::Plain
        };
        if mains[0] == mains[1] {
            return Ok(None);
        }
        for (classes, tried) in partitions(&names, distinct).zip(1..) {
            self.arena.space.check(tried)?;
            let image = |name: u32| {
                names
                    .binary_search(&name)
                    .map_or(name, |at| names[classes[at]])
            };
            let [left, right] = mains
                .each_ref()
                .map(|main| self.arena.space.start(&main.renamed(image)));
            let distinct = if comparison.by == By::Open {
                distinct.to_vec()
            } else {
                Vec::new()
            };
            let goal = Goal {
                sides: [left?, right?],
                phase,
                distinct,
            };
            if !self.wins(&goal)? {
                return Ok(Some((
                    goal,
                    names
                        .iter()
                        .map(|&name| [image(name), name])
                        .filter(|[a, b]| a != b)
                        .collect(),
                )));
            }
        }
        Ok(None)
    }
}

pub(crate) fn equiv(
    programs: [&Program; 2],
    comparison: &Comparison,
    budget: Budget<'_>,
) -> Result<Answer, Rejected> {
    let Comparison { by, weak, .. } = *comparison;
    if comparison.congruence && matches!(by, By::Barbed | By::Async) {
        let error = Diagnostic::new(
            Code::Call,
            "`--congruence` closes early, late and open bisimilarity only",
        );
        return Err(error
            .help("barbed congruence is early congruence: use `--by early --congruence`")
            .into());
    }
    let (mut terms, mains) = compile(programs)?;
    programs
        .iter()
        .try_for_each(|program| comparison.refuse(program))?;
    let distinct = comparison.distinctions(&terms, programs)?;
    let lengths: std::collections::BTreeSet<usize> =
        terms.input_lengths().filter(|_| by == By::Async).collect();
    let messages = lengths
        .into_iter()
        .map(|length| (length, terms.message(length)))
        .collect();
    let space = Space::new(&terms, by == By::Open, budget);
    let (shortcuts, significance) = (
        Shortcuts::of(by, weak, programs, &terms),
        Significance::of(&programs),
    );
    let arena = Arena {
        space,
        by,
        weak,
        shortcuts,
        significance,
        messages,
        cap: FIRST_CAP,
    };
    let mut referee = Referee {
        arena,
        game: Game::default(),
    };

    let loss = referee.first_loss(&mains, comparison, &distinct);
    let states = referee.game.explored.max(referee.arena.space.len());
    let mut answer = Answer {
        result: loss.as_ref().map(Option::is_none).map_err(|doubt| *doubt),
        states,
        witness: None,
        formula: None,
    };
    if let Ok(Some((goal, identified))) = loss {
        // The answer stands, so its explanation is not held to the limit of states.
        referee.arena.space.budget.max_states = budget.max_states.saturating_add(limits::STATES);
        referee.game.shorten(&mut referee.arena, &goal);
        let mut reasons = Reasons {
            arena: &mut referee.arena,
            game: &referee.game,
            words: Words::new(&terms),
        };
        answer.witness = reasons.story(&goal, &identified).ok();
        let has_formula = !weak && matches!(by, By::Early | By::Late) && identified.is_empty();
        answer.formula = has_formula.then(|| reasons.formula(&goal)).flatten();
    }
    Ok(answer)
}

#[cfg(test)]
mod tests {
    #[test]
    fn partitions_number_as_bell_says_and_respect_distinctions() {
        let count =
            |names: &[u32], distinct: &[[u32; 2]]| super::partitions(names, distinct).count();
        assert_eq!(
            [0, 1, 2, 3, 4, 5].map(|size| count(&[0, 1, 2, 3, 4][..size], &[])),
            [1, 1, 2, 5, 15, 52]
        );
        assert_eq!(count(&[0, 1, 2], &[[0, 2]]), 3);
    }
}
