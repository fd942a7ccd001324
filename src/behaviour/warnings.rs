//! Warnings of questions that have an answer, but probably not to what was meant.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::base::text;
use crate::program::{Action, Atom, Node, Program, VarKind};
use crate::syntax::formula::{Formula, Operator, Parsed, Step};
use crate::syntax::{Code, Diagnostic, Source, Symbol};
use crate::terms::{ChannelUse, Flow, FreeNames, Kind, MixedLengths, reachable};

/// More warnings of one kind than this would only bury the answer.
const MOST_WARNINGS: usize = 20;

/// A diagnostic, with the source that its labels point into.
#[derive(Clone)]
pub(crate) struct Warning {
    pub(crate) source: Option<Arc<Source>>,
    pub(crate) diagnostic: Diagnostic,
}

#[derive(Clone, Copy)]
enum Direction {
    Output,
    Input,
}

/// Finds the modalities of a formula that no transition of a program can ever have.
struct ChannelCheck<'a> {
    program: &'a Program,
    formula: &'a Parsed,
    outputs: ChannelUse<'a>,
    inputs: ChannelUse<'a>,
    /// The variables of the quantifiers above.
    bound: Vec<Symbol>,
    /// How many operators above may take an input. Below one, the process may hold any name.
    inputs_above: usize,
    /// Each channel is reported once.
    reported: FxHashSet<Symbol>,
    warnings: Vec<Warning>,
}

/// `[[paid!]] false` holds of `tau[paid].a<>`, only because `paid` is no channel.
pub(super) fn unused_channels(program: &Program, formula: &Parsed) -> Vec<Warning> {
    let flow = Flow::of(&[program], FreeNames::Distinct);
    let mut check = ChannelCheck {
        program,
        formula,
        outputs: flow.channel_use(Kind::Output),
        inputs: flow.channel_use(Kind::Input),
        bound: Vec::new(),
        inputs_above: 0,
        reported: FxHashSet::default(),
        warnings: Vec::new(),
    };
    check.formula(&formula.formula);
    check.warnings
}

impl ChannelCheck<'_> {
    fn formula(&mut self, formula: &Formula) {
        match formula {
            Formula::Constant(_) | Formula::Test(..) | Formula::Variable(..) => {}
            Formula::And(parts) | Formula::Or(parts) => {
                for part in parts {
                    self.formula(part);
                }
            }
            Formula::Chain(operators, operand) => {
                let bound_before = self.bound.len();
                let inputs_before = self.inputs_above;
                for operator in operators {
                    self.operator(operator);
                }
                self.formula(operand);
                self.bound.truncate(bound_before);
                self.inputs_above = inputs_before;
            }
        }
    }

    fn operator(&mut self, operator: &Operator) {
        match *operator {
            Operator::Not => {}
            Operator::Quantifier(_, ref pattern) => self.bound.extend(pattern.words()),
            // A recursion can come back here after an input that is written further down.
            Operator::Fixpoint(..) | Operator::Temporal(_) => self.inputs_above += 1,
            Operator::Modality { step, .. } => match step {
                Step::Tau => {}
                Step::Any => self.inputs_above += 1,
                Step::Output(channel) => self.modality(channel, Direction::Output),
                Step::Input(channel) => {
                    self.modality(channel, Direction::Input);
                    self.inputs_above += 1;
                }
            },
        }
    }

    fn may_use(&self, word: &str, direction: Direction) -> bool {
        let usage = match direction {
            Direction::Output => &self.outputs,
            Direction::Input => &self.inputs,
        };
        usage.free.contains(word) || (usage.of_received && self.inputs_above > 0)
    }

    fn modality(&mut self, channel: Symbol, direction: Direction) {
        let word = &self.formula.symbols[channel];
        if self.warnings.len() == MOST_WARNINGS
            || self.bound.contains(&channel)
            || self.may_use(word, direction)
            || !self.reported.insert(channel)
        {
            return;
        }
        let (opposite, verb, sign) = match direction {
            Direction::Output => (Direction::Input, "send", '!'),
            Direction::Input => (Direction::Output, "receive", '?'),
        };
        let message = format!(
            "the process can never {verb} on `{word}`, so `[{word}{sign}]` always holds \
             and `<{word}{sign}>` never does"
        );
        let warning = Diagnostic::new(Code::UnusedChannel, message);
        let diagnostic = if self.may_use(word, opposite) {
            warning.help(format!(
                "`{word}!` is the process's own output, and `{word}?` its own input"
            ))
        } else {
            self.with_advice(warning, word)
        };
        self.warnings.push(Warning {
            source: Some(self.program.source.clone()),
            diagnostic,
        });
    }

    /// Says what else the program means by `word`, or which channel is spelt nearly so.
    fn with_advice(&self, warning: Diagnostic, word: &str) -> Diagnostic {
        let program = self.program;
        for id in reachable(program) {
            if let Node::Prefix(action, _) = &program.nodes[id]
                && let Some(event) = Action::event(action).and_then(|event| event.word())
                && &program.symbols[event] == word
            {
                return warning.at(program.spans[id], "an event").help(format!(
                    "a formula sees an event only as `tau`; write it as an output, `{word}<>`"
                ));
            }
            if let Node::New(var, _) = program.nodes[id]
                && matches!(program.vars[var].kind, VarKind::Restricted)
                && program.word(Atom::Var(var)) == word
            {
                return warning.at(program.vars[var].span, "restricted here").help(
                    "a formula knows a restricted name only once it is sent, by `sent x.`; \
                     or leave the name free",
                );
            }
        }
        let mut channels: Vec<&str> = self
            .outputs
            .free
            .union(&self.inputs.free)
            .copied()
            .collect();
        channels.sort_unstable();
        match text::nearest(word, channels) {
            Some(near) => warning.help(format!("did you mean `{near}`?")),
            None => warning.help("`pichart lts` shows what the process can do"),
        }
    }
}

/// A refusal is of a channel, whatever the length, so `a(x)` refines `a(x) + a(x, y)`. `flow` is
/// of the specification and the implementation, in that order.
pub(super) fn mixed_lengths(programs: [&Program; 2], flow: &Flow<'_>) -> Vec<Warning> {
    const ROLES: [&str; 2] = ["the specification", "the implementation"];
    let mut warnings = Vec::new();
    // The flow does not tell the fields of a term apart, so it would take all their names for one.
    let mut constructors = programs.iter().flat_map(|program| &program.constructors);
    if constructors.any(|constructor| !constructor.fields.is_empty()) {
        return warnings;
    }
    for MixedLengths { word, messages } in flow.mixed_lengths().into_iter().take(MOST_WARNINGS) {
        let [first, second] = messages;
        let [one, other] = messages.map(|message| text::count(message.length(), "name"));
        let message = if first.program == second.program {
            let role = ROLES[first.program];
            format!("{role} uses the channel `{word}` with {one} and with {other}")
        } else {
            let role = ROLES[first.program];
            let other_role = ROLES[second.program];
            format!("{role} uses the channel `{word}` with {one}, and {other_role} with {other}")
        };
        let mut diagnostic = Diagnostic::new(Code::MixedLengths, message).help(
            "messages of two lengths never meet, and a refusal does not tell them apart; \
             give each length a channel of its own",
        );
        let program = programs[second.program];
        if first.program == second.program {
            diagnostic = diagnostic.at(program.spans[first.node], one);
        }
        warnings.push(Warning {
            source: Some(program.source.clone()),
            diagnostic: diagnostic.at(program.spans[second.node], other),
        });
    }
    warnings
}
