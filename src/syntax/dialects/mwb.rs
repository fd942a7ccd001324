//! The syntax of the Mobility Workbench and ABC: a command on each line, of which only `agent` defines anything.

use super::{Piece, pieces, tokens};
use crate::base::text;
use crate::syntax::lexer::{Lexeme, Token, is_invisible};
use crate::syntax::{Code, Diagnostic, Parsed, Source, SourceFile, Span, items, mistakes};

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, unreachable_pub)]
    grammar,
    "/mwb.rs"
);

/// The length of a nested comment that is closed, or of a backslash with its line break.
fn skipped(text: &str) -> usize {
    if let Some(rest) = text.strip_prefix('\\').map(|rest| {
        rest.trim_start_matches(|c: char| c != '\n' && (c.is_whitespace() || is_invisible(c)))
    }) {
        return if rest.starts_with('\n') {
            text.len() - rest.len() + 1
        } else {
            0
        };
    }
    let (bytes, mut depth, mut at) = (text.as_bytes(), 0, 0);
    while at < bytes.len() && (depth > 0 || (at == 0 && bytes.starts_with(b"(*"))) {
        let change =
            i32::from(bytes[at..].starts_with(b"(*")) - i32::from(bytes[at..].starts_with(b"*)"));
        (depth, at) = (depth + change, at + if change == 0 { 1 } else { 2 });
    }
    at
}

/// A line break ends a command, except in brackets.
fn commands<'a, 'b>(pieces: &'a [Piece<'b>]) -> impl Iterator<Item = &'a [Piece<'b>]> {
    let mut depth = 0_usize;
    let commands = pieces.chunk_by(move |last, next| {
        depth = depth.saturating_add_signed(
            isize::from(matches!(last.text, "(" | "[" | "<"))
                - isize::from(matches!(last.text, ")" | "]" | ">")),
        );
        // An unclosed bracket must not swallow the agents after it.
        let ends = last.text == ";" || (next.starts_line && (depth == 0 || next.text == "agent"));
        depth = if ends { 0 } else { depth };
        !ends
    });
    commands
        .map(|command| {
            command
                .split_last()
                .filter(|(last, _)| last.text == ";")
                .map_or(command, |(_, rest)| rest)
        })
        .filter(|it| !it.is_empty())
}

/// Whether a line starts as `a.`, `a(x).` or an output does. `eq (^a)P Q` and `eqd (a, b) P Q` are commands.
fn is_prefix(line: &[Piece<'_>]) -> bool {
    let mut signs = line.iter().skip(1).map(|piece| piece.text);
    match signs.next() {
        Some("(") => matches!(
            signs.skip_while(|&it| it != ")").nth(1),
            Some("." | "+" | "|")
        ),
        Some("'") => signs.next() == Some("<"),
        first => matches!(first, Some("." | "+" | "|" | "<")),
    }
}

fn lexemes(command: &[Piece<'_>], parsed: &mut Parsed) -> Vec<Lexeme> {
    let mut lexemes: Vec<Lexeme> = Vec::with_capacity(command.len());
    // Whether the words here are a list of names, and not the start of a process.
    let mut in_names = false;
    for (at, piece) in command.iter().enumerate() {
        let (before, after) = (
            lexemes.last().map(|it| it.token),
            command.get(at + 1).map_or("", |it| it.text),
        );
        in_names = match (piece.text, before) {
            ("(", Some(Token::Name(_) | Token::Upper(_))) | ("<" | "[" | "^" | "\\" | "'", _) => {
                true
            }
            ("=", _) => command[..at]
                .iter()
                .rev()
                .nth(1)
                .is_some_and(|it| it.text == "["),
            (",", _) => true,
            _ => piece.is_word && (in_names || matches!(before, Some(Token::Upper(_)))),
        };
        let token = match piece.text {
            _ if !piece.is_word => piece.sign(),
            "agent" if at == 0 => Token::Definition,
            "0" => Token::Zero,
            "t" if !in_names && after != "(" => Token::Tau,
            word => piece.word(word.starts_with(char::is_uppercase), &mut parsed.symbols),
        };
        lexemes.push(piece.lexeme(token));
    }
    lexemes
}

pub(super) fn parse(source: &Source, file: &SourceFile, base: u32, parsed: &mut Parsed) {
    let unclosed = std::cell::Cell::new(None);
    let pieces = pieces(&file.text, base, |rest| {
        let length = skipped(rest);
        if length == rest.len()
            && rest.starts_with("(*")
            && rest.matches("(*").count() > rest.matches("*)").count()
        {
            unclosed.set(Some(base + (file.text.len() - rest.len()) as u32));
        }
        length
    });
    parsed.diagnostics.extend(unclosed.get().map(|at| {
        Diagnostic::new(Code::Syntax, "this comment is never closed")
            .at(Span::new(at, at + 2), "opened here")
            .help("end it with `*)`")
    }));
    let (parser, mut others) = (grammar::ItemParser::new(), Vec::new());
    for command in commands(&pieces) {
        // A file has no main process, but `-e` may give one.
        let is_query = command[0].is_word
            && command[0].text.starts_with(char::is_lowercase)
            && (command.get(1).is_some_and(|it| it.is_word)
                || ["eq", "weq", "eqd", "weqd"].contains(&command[0].text));
        if command[0].text != "agent" && (file.name != "-e" || is_query) {
            if command[0].is_word
                && command[0].text.starts_with(char::is_lowercase)
                && !is_prefix(command)
            {
                others.push(command[0]);
            } else {
                let error = Diagnostic::new(Code::Syntax, "this line is no command")
                    .at(command[0].span, "a line break ends an agent");
                parsed.diagnostics.push(error.help(
                    "to go on with the agent above, end its line with `\\`, or use brackets",
                ));
            }
            continue;
        }
        let item = lexemes(command, parsed);
        let help = "in this syntax, an agent is `agent A(a,b) = P`, and `P` is `a(x).P`, `'a<b>.P`, `t.P`, `(^a)P`, `[a=b]P`, `P | Q`, `P + Q`, `A(a,b)` or `0`";
        let explain =
            |error| mistakes::plainly(error, command[command.len() - 1].span, source).help(help);
        match items::check_nesting(&item)
            .and_then(|()| parser.parse(tokens(&item)).map_err(explain))
        {
            Ok(item) => parsed.items.push(item),
            Err(diagnostic) => {
                parsed.diagnostics.push(diagnostic);
                parsed.doubtful.extend(item.get(1).and_then(|it| {
                    if let Token::Upper(word) = it.token {
                        Some(word)
                    } else {
                        None
                    }
                }));
            }
        }
    }
    if !others.is_empty() {
        let note = Diagnostic::new(
            Code::Skipped,
            format!(
                "skipped {}: only agents are read",
                text::count(others.len(), "command")
            ),
        );
        parsed.diagnostics.push(
            others
                .iter()
                .take(3)
                .fold(note, |note, command| note.at(command.span, "skipped")),
        );
    }
}
