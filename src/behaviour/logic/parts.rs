//! A formula as the game reads it: a table of parts, without negation or abbreviations.
//!
//! A `not` is pushed inwards by exchanging the two players. So `not <a!> min X. F` becomes a move
//! that the refuter picks, and then a recursion that the verifier may stay in for ever.

use index_vec::IndexVec;

use super::game::{Player, Priority};
use super::values::Scope;
use crate::behaviour::Strength;
use crate::program::{Atom, Expr, Pattern, VarId};
use crate::syntax::formula::{self, Fixpoint, Formula, Operator, Quantifier, Temporal};
use crate::syntax::{Diagnostic, Symbol};

crate::base::ids! { PartId; }

#[derive(Clone, Copy)]
pub(super) enum Step {
    Tau,
    Any,
    Output(Atom),
    Input(Atom),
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
        comparison: Expr,
        /// Who wins if it is true.
        claimant: Player,
    },
    /// `and` if the refuter chooses, and `or` if the verifier does.
    Junction {
        chooser: Player,
        parts: Vec<PartId>,
    },
    Modality(Modality),
    Sent {
        pattern: Pattern,
        /// Who wins if no output has a next value that fits.
        otherwise: Player,
    },
    Received {
        pattern: Pattern,
        chooser: Player,
        /// Who wins if no input waits for a value.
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
    live: IndexVec<PartId, Vec<VarId>>,
    /// The names that the formula itself mentions.
    pub(super) free: Vec<u32>,
}

struct Builder<'a> {
    table: IndexVec<PartId, Part>,
    scope: Scope<'a>,
    /// Those around, each with the word that it binds.
    fixpoints: Vec<(Symbol, PartId)>,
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

    fn atoms(&self) -> Vec<Atom> {
        match self {
            Part::Test { comparison, .. } => comparison.mentions().map(|it| it.atom).collect(),
            Part::Modality(modality) => match modality.step {
                Step::Output(channel) | Step::Input(channel) => vec![channel],
                Step::Tau | Step::Any => Vec::new(),
            },
            Part::Won(_)
            | Part::Junction { .. }
            | Part::Sent { .. }
            | Part::Received { .. }
            | Part::Fixpoint(_)
            | Part::Recursion(_) => Vec::new(),
        }
    }
}

impl Parts {
    pub(super) fn of(formula: &Formula, scope: Scope<'_>) -> Result<Parts, Diagnostic> {
        let mut builder = Builder {
            table: IndexVec::new(),
            scope,
            fixpoints: Vec::new(),
        };
        builder.formula(formula, Player::Verifier)?;
        let Builder {
            mut table, scope, ..
        } = builder;
        raise_priorities(&mut table);
        Ok(Parts {
            live: live_variables(&table, &scope.quantifiers),
            table,
            free: scope.free_names(),
        })
    }

    pub(super) fn len(&self) -> usize {
        self.table.len()
    }

    pub(super) fn live(&self, part: PartId) -> &[VarId] {
        &self.live[part]
    }

    /// Whether anything reads a variable that `quantifier` binds.
    pub(super) fn is_read(&self, quantifier: PartId) -> bool {
        self.live(quantifier.body()).len() > self.live(quantifier).len()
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
    fn formula(&mut self, formula: &Formula, mut claimant: Player) -> Result<PartId, Diagnostic> {
        let id = self.table.next_idx();
        match formula {
            Formula::Constant(holds) => _ = self.table.push(Part::Won(claimant.if_so(*holds))),
            Formula::Test(comparison) => {
                let comparison = self.scope.expr(comparison)?;
                self.table.push(Part::Test {
                    comparison,
                    claimant,
                });
            }
            Formula::Variable(word, _) => {
                let found = self.fixpoints.iter().rfind(|(bound, _)| bound == word);
                let &(_, fixpoint) = found.expect("the parser checks variables");
                self.table.push(Part::Recursion(fixpoint));
            }
            Formula::And(parts) => self.junction(parts, claimant.opponent(), claimant)?,
            Formula::Or(parts) => self.junction(parts, claimant, claimant)?,
            Formula::Chain(operators, last) => {
                let outer_fixpoints = self.fixpoints.len();
                let outer_variables = self.scope.bound.len();
                for operator in operators {
                    claimant = self.operator(operator, claimant)?;
                }
                self.formula(last, claimant)?;
                self.fixpoints.truncate(outer_fixpoints);
                self.scope.bound.truncate(outer_variables);
            }
        }
        Ok(id)
    }

    fn junction(
        &mut self,
        formulas: &[Formula],
        chooser: Player,
        claimant: Player,
    ) -> Result<(), Diagnostic> {
        let id = self.table.push(Part::Won(chooser));
        let parts = formulas.iter().map(|it| self.formula(it, claimant));
        let parts = parts.collect::<Result<_, _>>()?;
        self.table[id] = Part::Junction { chooser, parts };
        Ok(())
    }

    /// Adds an operator whose body will be the next part, and gives the claimant of that body.
    fn operator(&mut self, operator: &Operator, claimant: Player) -> Result<Player, Diagnostic> {
        match *operator {
            Operator::Not => return Ok(claimant.opponent()),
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
            Operator::Quantifier(quantifier, ref pattern) => {
                let pattern = self.scope.bind(pattern, self.table.next_idx())?;
                let otherwise = claimant.opponent();
                self.table.push(match quantifier {
                    Quantifier::Sent => Part::Sent { pattern, otherwise },
                    Quantifier::All | Quantifier::Some => Part::Received {
                        pattern,
                        chooser: claimant.if_so(quantifier == Quantifier::Some),
                        otherwise,
                    },
                });
            }
            Operator::Fixpoint(fixpoint, word) => {
                let id = self.fixpoint(claimant.if_so(fixpoint == Fixpoint::Greatest));
                self.fixpoints.push((word, id));
            }
            Operator::Temporal(temporal) => self.temporal(temporal, claimant),
        }
        Ok(claimant)
    }

    fn modality(&mut self, written: formula::Step, chooser: Player, strength: Strength) -> PartId {
        let step = match written {
            formula::Step::Tau => Step::Tau,
            formula::Step::Any => Step::Any,
            formula::Step::Output(channel) => Step::Output(self.scope.channel(channel)),
            formula::Step::Input(channel) => Step::Input(self.scope.channel(channel)),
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
fn live_variables(
    table: &IndexVec<PartId, Part>,
    quantifiers: &IndexVec<VarId, PartId>,
) -> IndexVec<PartId, Vec<VarId>> {
    let mut predecessors: IndexVec<PartId, Vec<PartId>> = table.iter().map(|_| vec![]).collect();
    let mut readings = Vec::new();
    for (id, part) in table.iter_enumerated() {
        for successor in part.successors(id) {
            predecessors[successor].push(id);
        }
        for atom in part.atoms() {
            if let Atom::Var(variable) = atom {
                readings.push((variable, id));
            }
        }
    }
    readings.sort_unstable();

    let mut live: IndexVec<PartId, Vec<VarId>> = table.iter().map(|_| vec![]).collect();
    for (variable, reader) in readings {
        let mut stack = vec![reader];
        while let Some(id) = stack.pop() {
            if id != quantifiers[variable] && live[id].last() != Some(&variable) {
                live[id].push(variable);
                stack.extend(&predecessors[id]);
            }
        }
    }
    live
}
