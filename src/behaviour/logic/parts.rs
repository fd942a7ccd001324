//! A formula as the game reads it: a table of parts, without negation or abbreviations.
//!
//! A `not` is pushed inwards by exchanging the two players. So `not <a!> min X. F` becomes a move
//! that the refuter picks, and then a recursion that the verifier may stay in for ever.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::game::{Player, Priority};
use crate::behaviour::Strength;
use crate::syntax::Symbol;
use crate::syntax::formula::{self, Fixpoint, Formula, Operator, Quantifier, Temporal};

crate::base::ids! {
    PartId;
    /// A variable for a name. It is the id of the quantifier that binds it.
    VariableId;
}

/// A name as a formula writes it.
#[derive(Clone, Copy)]
pub(super) enum Operand {
    Free(u32),
    Bound(VariableId),
}

#[derive(Clone, Copy)]
pub(super) enum Step {
    Tau,
    Any,
    Output(Operand),
    Input(Operand),
}

#[derive(Clone, Copy)]
pub(super) struct Modality {
    pub(super) step: Step,
    /// As it is written.
    pub(super) channel: Option<Symbol>,
    pub(super) chooser: Player,
    pub(super) strength: Strength,
}

/// The body of a modality, a quantifier or a fixpoint is the next part of the table.
pub(super) enum Part {
    Won(Player),
    Test {
        operands: [Operand; 2],
        if_equal: Player,
    },
    /// `and` if the refuter chooses, and `or` if the verifier does.
    Junction {
        chooser: Player,
        parts: Vec<PartId>,
    },
    Modality(Modality),
    Sent {
        /// Who wins if no output has a name to give.
        otherwise: Player,
    },
    Received {
        chooser: Player,
        /// Who wins if no input waits for a name.
        otherwise: Player,
    },
    /// Its priority favours the player who may stay in it for ever, and is at least that of each
    /// fixpoint within it.
    Fixpoint(Priority),
    /// Goes back to this fixpoint.
    Recursion(PartId),
}

/// Invariant: a part comes before all that lie within it, so the whole formula is the first.
pub(super) struct Parts {
    table: IndexVec<PartId, Part>,
    /// For each part, the variables whose values can still be read from there on, in order.
    live: IndexVec<PartId, Vec<VariableId>>,
    /// The names that the formula itself mentions.
    pub(super) free: Vec<u32>,
}

struct Builder<'a> {
    table: IndexVec<PartId, Part>,
    free: &'a FxHashMap<Symbol, u32>,
    /// The quantifiers and fixpoints around, each with the word that it binds.
    binders: Vec<(Symbol, PartId)>,
}

impl std::ops::Index<PartId> for Parts {
    type Output = Part;

    fn index(&self, id: PartId) -> &Part {
        &self.table[id]
    }
}

impl PartId {
    pub(super) fn body(self) -> PartId {
        self + 1
    }

    pub(super) fn variable(self) -> VariableId {
        VariableId::new(self.index())
    }
}

impl Part {
    /// The parts that a play can go on to from this one, whose id is `id`.
    fn successors(&self, id: PartId) -> Vec<PartId> {
        match self {
            Part::Won(_) | Part::Test { .. } => Vec::new(),
            Part::Junction { parts, .. } => parts.clone(),
            Part::Modality(_) | Part::Sent { .. } | Part::Received { .. } | Part::Fixpoint(_) => {
                vec![id.body()]
            }
            Part::Recursion(fixpoint) => vec![*fixpoint],
        }
    }

    fn operands(&self) -> &[Operand] {
        match self {
            Part::Test { operands, .. } => operands,
            Part::Modality(modality) => match &modality.step {
                Step::Output(channel) | Step::Input(channel) => std::slice::from_ref(channel),
                Step::Tau | Step::Any => &[],
            },
            Part::Won(_)
            | Part::Junction { .. }
            | Part::Sent { .. }
            | Part::Received { .. }
            | Part::Fixpoint(_)
            | Part::Recursion(_) => &[],
        }
    }
}

impl Parts {
    /// `free` gives the name for each free word of `formula`.
    pub(super) fn of(formula: &Formula, free: &FxHashMap<Symbol, u32>) -> Parts {
        let mut builder = Builder {
            table: IndexVec::new(),
            free,
            binders: Vec::new(),
        };
        builder.formula(formula, Player::Verifier);
        let mut table = builder.table;
        raise_priorities(&mut table);
        let mut free: Vec<u32> = free.values().copied().collect();
        free.sort_unstable();
        Parts {
            live: live_variables(&table),
            table,
            free,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.table.len()
    }

    pub(super) fn live(&self, part: PartId) -> &[VariableId] {
        &self.live[part]
    }

    /// Whether anything reads the name that `quantifier` binds.
    pub(super) fn is_read(&self, quantifier: PartId) -> bool {
        let live = self.live(quantifier.body());
        live.binary_search(&quantifier.variable()).is_ok()
    }

    /// Whether the formula ever looks at what an output sends.
    pub(super) fn reads_outputs(&self) -> bool {
        let mut parts = self.table.iter_enumerated();
        parts.any(|(id, part)| matches!(part, Part::Sent { .. }) && self.is_read(id))
    }

    pub(super) fn is_recursive(&self) -> bool {
        self.table.iter().any(|it| matches!(it, Part::Recursion(_)))
    }

    pub(super) fn modality(&self, id: PartId) -> Modality {
        match self.table[id] {
            Part::Modality(modality) => modality,
            _ => unreachable!("only a modality starts a message"),
        }
    }
}

/// In each method, `claimant` is the player who claims that the formula, as it is written, holds.
impl Builder<'_> {
    fn binder(&self, word: Symbol) -> Option<PartId> {
        let &(_, binder) = self.binders.iter().rfind(|&&(bound, _)| bound == word)?;
        Some(binder)
    }

    fn operand(&self, word: Symbol) -> Operand {
        match self.binder(word) {
            Some(quantifier) => Operand::Bound(quantifier.variable()),
            None => Operand::Free(self.free[&word]),
        }
    }

    fn formula(&mut self, formula: &Formula, mut claimant: Player) -> PartId {
        let id = self.table.next_idx();
        match formula {
            Formula::Constant(holds) => _ = self.table.push(Part::Won(claimant.if_so(*holds))),
            Formula::Test(left, equal, right) => {
                self.table.push(Part::Test {
                    operands: [self.operand(*left), self.operand(*right)],
                    if_equal: claimant.if_so(*equal),
                });
            }
            Formula::Variable(word, _) => {
                let fixpoint = self.binder(*word).expect("the parser checks variables");
                self.table.push(Part::Recursion(fixpoint));
            }
            Formula::And(parts) => self.junction(parts, claimant.opponent(), claimant),
            Formula::Or(parts) => self.junction(parts, claimant, claimant),
            Formula::Chain(operators, last) => {
                let outer = self.binders.len();
                for operator in operators {
                    claimant = self.operator(operator, claimant);
                }
                self.formula(last, claimant);
                self.binders.truncate(outer);
            }
        }
        id
    }

    fn junction(&mut self, formulas: &[Formula], chooser: Player, claimant: Player) {
        let id = self.table.push(Part::Won(chooser));
        let parts = formulas.iter().map(|it| self.formula(it, claimant));
        let parts = parts.collect();
        self.table[id] = Part::Junction { chooser, parts };
    }

    /// Adds an operator whose body will be the next part, and gives the claimant of that body.
    fn operator(&mut self, operator: &Operator, claimant: Player) -> Player {
        match *operator {
            Operator::Not => return claimant.opponent(),
            Operator::Modality {
                step,
                is_box,
                is_weak,
            } => {
                let strength = if is_weak {
                    Strength::Weak
                } else {
                    Strength::Strong
                };
                self.modality(step, claimant.if_so(!is_box), strength);
            }
            Operator::Quantifier(quantifier, word) => {
                let otherwise = claimant.opponent();
                let id = self.table.push(match quantifier {
                    Quantifier::Sent => Part::Sent { otherwise },
                    Quantifier::All | Quantifier::Some => Part::Received {
                        chooser: claimant.if_so(quantifier == Quantifier::Some),
                        otherwise,
                    },
                });
                self.binders.push((word, id));
            }
            Operator::Fixpoint(fixpoint, word) => {
                let id = self.fixpoint(claimant.if_so(fixpoint == Fixpoint::Greatest));
                self.binders.push((word, id));
            }
            Operator::Temporal(temporal) => self.temporal(temporal, claimant),
        }
        claimant
    }

    fn modality(&mut self, written: formula::Step, chooser: Player, strength: Strength) -> PartId {
        let step = match written {
            formula::Step::Tau => Step::Tau,
            formula::Step::Any => Step::Any,
            formula::Step::Output(channel) => Step::Output(self.operand(channel)),
            formula::Step::Input(channel) => Step::Input(self.operand(channel)),
        };
        self.table.push(Part::Modality(Modality {
            step,
            channel: written.channel(),
            chooser,
            strength,
        }))
    }

    fn fixpoint(&mut self, favoured: Player) -> PartId {
        let priority = Priority::OF_FIXPOINT.raised_for(favoured);
        self.table.push(Part::Fixpoint(priority))
    }

    /// `<-> last` or `[-] last`.
    fn any_move(&mut self, chooser: Player, last: Part) -> PartId {
        let id = self.modality(formula::Step::Any, chooser, Strength::Strong);
        self.table.push(last);
        id
    }

    fn temporal(&mut self, temporal: Temporal, claimant: Player) {
        // The player who wins by stopping at the body is the one who may not go on for ever.
        let chooser = claimant.if_so(temporal != Temporal::Always);
        let fixpoint = self.fixpoint(chooser.opponent());
        let stop_or_go_on = self.table.push(Part::Won(chooser));
        let go_on = self.table.next_idx();
        let again = Part::Recursion(fixpoint);
        if temporal == Temporal::Eventually {
            self.table.push(Part::Won(chooser));
            let some_move = self.any_move(claimant, Part::Won(claimant));
            let every_move = self.any_move(claimant.opponent(), again);
            self.table[go_on] = Part::Junction {
                chooser: claimant.opponent(),
                parts: vec![some_move, every_move],
            };
        } else {
            self.any_move(chooser, again);
        }
        let parts = vec![self.table.next_idx(), go_on];
        self.table[stop_or_go_on] = Part::Junction { chooser, parts };
    }
}

/// Makes the outermost fixpoint on any cycle the one that decides it.
fn raise_priorities(table: &mut IndexVec<PartId, Part>) {
    let mut highest_within: IndexVec<PartId, Priority> =
        table.iter().map(|_| Priority::NONE).collect();
    for id in table.indices().rev() {
        let inner = table[id].successors(id).into_iter().filter(|&it| it > id);
        let highest = inner.map(|it| highest_within[it]).max();
        highest_within[id] = highest.unwrap_or(Priority::NONE);
        if let Part::Fixpoint(priority) = &mut table[id] {
            *priority = highest_within[id]
                .max(*priority)
                .raised_for(priority.favoured());
            highest_within[id] = *priority;
        }
    }
}

/// A variable is live on every way from its quantifier to a part that reads it.
fn live_variables(table: &IndexVec<PartId, Part>) -> IndexVec<PartId, Vec<VariableId>> {
    let mut predecessors: IndexVec<PartId, Vec<PartId>> = table.iter().map(|_| vec![]).collect();
    let mut readings = Vec::new();
    for (id, part) in table.iter_enumerated() {
        for successor in part.successors(id) {
            predecessors[successor].push(id);
        }
        for operand in part.operands() {
            if let Operand::Bound(variable) = *operand {
                readings.push((variable, id));
            }
        }
    }
    readings.sort_unstable();

    let mut live: IndexVec<PartId, Vec<VariableId>> = table.iter().map(|_| vec![]).collect();
    for (variable, reader) in readings {
        let mut stack = vec![reader];
        while let Some(id) = stack.pop() {
            if id.variable() != variable && live[id].last() != Some(&variable) {
                live[id].push(variable);
                stack.extend(&predecessors[id]);
            }
        }
    }
    live
}
