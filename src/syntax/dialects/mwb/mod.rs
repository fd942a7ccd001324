//! The syntax of the Mobility Workbench and ABC: a command on each line, of which only `agent`
//! defines anything.
//!
//! Those tools read a file as if it were typed at their prompt. So a line that they cannot read
//! costs only a warning, and a later definition of an agent replaces an earlier one.

mod agents;
mod commands;

use super::{Piece, Role};
use crate::base::text;
use crate::syntax::ast::Word;
use crate::syntax::lexer::{Token, tokens};
use crate::syntax::{Code, Diagnostic, Parsed, Source, SourceFile, Span, items, mistakes};
use agents::{Agent, Implicit};

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, unreachable_pub)]
    grammar,
    "/mwb.rs"
);

const FORMS: &str = "in this syntax, an agent is `agent A(a,b) = P`, and `P` is `a(x).P`, `'a<b>.P`, `t.P`, `(^a)P`, `[a=b]P`, `P | Q`, `P + Q`, `A(a,b)` or `0`";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Command {
    /// A definition; or on the command line, the main process.
    Agent,
    Push,
    Pop,
    /// A query such as `eq P Q`.
    Other,
    /// Looks like a piece of a process.
    Fragment,
    Stray,
}

fn classify(command: &[Piece<'_>], file: &SourceFile) -> Command {
    let first = command[0];
    let is_lower = first.is_word && first.text.starts_with(char::is_lowercase);
    let is_prefix = is_lower && commands::starts_with_prefix(command);
    let has_operand = command.get(1).is_some_and(|next| next.is_word);
    let is_query = is_lower && (has_operand || ["eq", "weq", "eqd", "weqd"].contains(&first.text));
    match first.text {
        "agent" => Command::Agent,
        // A file has no main process, but `-e` may give one.
        _ if file.name == SourceFile::COMMAND_LINE && !is_query => Command::Agent,
        _ if is_prefix => Command::Fragment,
        "+" | "|" | "." | "(" | "[" | "<" | "'" => Command::Fragment,
        "push" => Command::Push,
        "pop" => Command::Pop,
        _ if is_lower => Command::Other,
        _ => Command::Stray,
    }
}

struct Reader<'a> {
    source: &'a Source,
    parser: grammar::ItemParser,
    parsed: Parsed,
    agents: Vec<Agent>,
    implicit: Implicit,
}

pub(super) fn parse(source: &Source) -> Parsed {
    let mut reader = Reader {
        source,
        parser: grammar::ItemParser::new(),
        parsed: Parsed::default(),
        agents: Vec::new(),
        implicit: Implicit::default(),
    };
    for (file, base) in source.files() {
        reader.file(file, base);
    }
    agents::add_items(reader.agents, &reader.implicit, &mut reader.parsed);
    reader.parsed
}

impl Reader<'_> {
    fn file(&mut self, file: &SourceFile, base: u32) {
        let pieces = commands::lex(&file.text, base, &mut self.parsed.diagnostics);
        let commands = commands::split(&pieces);
        let has_agents = commands.iter().any(|command| command[0].text == "agent");
        let mut skipped = Vec::new();
        let mut previous = None;
        for command in commands {
            let kind = classify(command, file);
            match kind {
                Command::Agent => self.agent(command),
                Command::Push => self.push(&command[1..]),
                Command::Pop => self.pop(command),
                Command::Other => skipped.push(command[0].span),
                // To skip it would cut the agent short, and answer questions about another one.
                Command::Fragment if previous == Some(Command::Agent) => {
                    let error = Diagnostic::new(Code::Syntax, "this line is no command")
                        .at(command[0].span, "a line break ends an agent")
                        .help("to go on with the agent above, end its line with `\\`, or use brackets");
                    self.parsed.diagnostics.push(error);
                }
                Command::Fragment | Command::Stray if has_agents => self.skip_stray(command),
                Command::Fragment | Command::Stray => {
                    let error = Diagnostic::new(Code::Syntax, "this line is no command")
                        .at(command[0].span, "expected `agent`")
                        .help(FORMS);
                    self.parsed.diagnostics.push(error);
                }
            }
            previous = Some(kind);
        }
        self.implicit.pop(usize::MAX);
        self.note_skipped(&skipped);
    }

    fn agent(&mut self, command: &[Piece<'_>]) {
        let item = commands::lexemes(command, &mut self.parsed.symbols);
        let last = command[command.len() - 1].span;
        let explain = |error| mistakes::plainly(error, last, self.source).help(FORMS);
        let parse = |()| self.parser.parse(tokens(&item)).map_err(explain);
        match items::check_nesting(&item).and_then(parse) {
            Ok(item) => self.agents.push(Agent {
                item,
                implicit: self.implicit.now(),
            }),
            Err(error) => self.parsed.reject_definition(&item, error),
        }
    }

    fn push(&mut self, names: &[Piece<'_>]) {
        for piece in names.iter().filter(|piece| piece.is_word) {
            if let Token::Name(symbol) = piece.word(Role::Name, &mut self.parsed.symbols) {
                self.implicit.push(Word {
                    symbol,
                    span: piece.span,
                    upper: false,
                });
            }
        }
    }

    /// `pop`, or `pop 2`.
    fn pop(&mut self, command: &[Piece<'_>]) {
        let count = match command {
            [_] => Some(1),
            [_, count] => count.text.parse().ok(),
            _ => None,
        };
        match count {
            Some(count) => self.implicit.pop(count),
            None => self.skip_stray(command),
        }
    }

    fn skip_stray(&mut self, command: &[Piece<'_>]) {
        let span = command[0].span.to(command[command.len() - 1].span);
        let warning = Diagnostic::new(Code::StrayText, "this is no command, so it was skipped")
            .at(span, "not read")
            .help("remove it, or put it between `(*` and `*)`");
        self.parsed.diagnostics.push(warning);
    }

    fn note_skipped(&mut self, commands: &[Span]) {
        if commands.is_empty() {
            return;
        }
        let count = text::count(commands.len(), "command");
        let mut note = Diagnostic::new(
            Code::Skipped,
            format!("skipped {count}: only agents are read"),
        );
        for &span in commands.iter().take(3) {
            note = note.at(span, "skipped");
        }
        self.parsed.diagnostics.push(note);
    }
}
