//! Cuts a Workbench file into commands, and a command into tokens.

use super::super::{Piece, Role, pieces};
use crate::syntax::lexer::{Lexeme, Symbols, Token, is_invisible};
use crate::syntax::{Code, Diagnostic, Span};

/// The length of a backslash with the line break that it cancels, if `text` starts with them.
fn continuation_length(text: &str) -> Option<usize> {
    let is_blank = |c: char| c != '\n' && (c.is_whitespace() || is_invisible(c));
    let rest = text.strip_prefix('\\')?.trim_start_matches(is_blank);
    let next_line = rest.strip_prefix('\n')?;
    Some(text.len() - next_line.len())
}

/// The length of the nested comment that starts `text`, unless it is never closed.
fn comment_length(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let mut depth = 0;
    let mut at = 0;
    while at < bytes.len() {
        if bytes[at..].starts_with(b"(*") {
            depth += 1;
            at += 2;
        } else if bytes[at..].starts_with(b"*)") {
            depth -= 1;
            at += 2;
            if depth == 0 {
                return Some(at);
            }
        } else {
            at += 1;
        }
    }
    None
}

/// The pieces of a file, without its comments.
pub(super) fn lex<'a>(
    text: &'a str,
    base: u32,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<Piece<'a>> {
    pieces(text, base, |rest| {
        let start = base + (text.len() - rest.len()) as u32;
        let opener = Span::new(start, start + 2);
        let (length, closer) = if rest.starts_with("(*") {
            (comment_length(rest), "*)")
        } else if let Some(inside) = rest.strip_prefix("/*") {
            (inside.find("*/").map(|length| length + 4), "*/")
        } else {
            return continuation_length(rest).unwrap_or(0);
        };
        match length {
            None => diagnostics.push(
                Diagnostic::new(Code::Syntax, "this comment is never closed")
                    .at(opener, "opened here")
                    .help(format!("end it with `{closer}`")),
            ),
            Some(_) if closer == "*/" => diagnostics.push(
                Diagnostic::new(Code::StrayText, "`/* ... */` is not this syntax's comment")
                    .at(opener, "skipped, up to its `*/`")
                    .help("put it between `(*` and `*)`"),
            ),
            Some(_) => {}
        }
        length.unwrap_or(rest.len())
    })
}

/// The commands, none of them empty. A line break ends one, except in brackets, and so does `;`.
pub(super) fn split<'a, 'b>(pieces: &'a [Piece<'b>]) -> Vec<&'a [Piece<'b>]> {
    let mut commands = Vec::new();
    let mut start = 0;
    let mut depth = 0_usize;
    for (at, piece) in pieces.iter().enumerate() {
        // An unclosed bracket must not swallow the agents after it.
        if piece.starts_line && (depth == 0 || piece.text == "agent") {
            commands.push(&pieces[start..at]);
            start = at;
            depth = 0;
        }
        match piece.text {
            "(" | "[" | "<" => depth += 1,
            ")" | "]" | ">" => depth = depth.saturating_sub(1),
            ";" => {
                commands.push(&pieces[start..at]);
                start = at + 1;
                depth = 0;
            }
            _ => {}
        }
    }
    commands.push(&pieces[start..]);
    commands.retain(|command| !command.is_empty());
    commands
}

/// Whether a line starts as `a.`, `a(x).` or an output does. `eq (^a)P Q` and `eqd (a, b) P Q` are
/// commands.
pub(super) fn starts_with_prefix(line: &[Piece<'_>]) -> bool {
    let mut signs = line.iter().skip(1).map(|piece| piece.text);
    match signs.next() {
        Some("(") => {
            let after_names = signs.skip_while(|&it| it != ")").nth(1);
            matches!(after_names, Some("." | "+" | "|"))
        }
        Some("'") => signs.next() == Some("<"),
        first => matches!(first, Some("." | "+" | "|" | "<")),
    }
}

/// The tokens of an agent or a process. `t` is the silent step only where a process starts.
pub(super) fn lexemes(command: &[Piece<'_>], symbols: &mut Symbols) -> Vec<Lexeme> {
    let mut lexemes: Vec<Lexeme> = Vec::with_capacity(command.len());
    // Whether the words here are a list of names, and not the start of a process.
    let mut in_names = false;
    for (at, piece) in command.iter().enumerate() {
        let before = lexemes.last().map(|it| it.token);
        let after_constant = matches!(before, Some(Token::Upper(_)));
        in_names = match piece.text {
            "(" => after_constant || matches!(before, Some(Token::Name(_))),
            "<" | "[" | "^" | "\\" | "'" | "," => true,
            "=" => at >= 2 && command[at - 2].text == "[",
            _ => piece.is_word && (in_names || after_constant),
        };
        let is_input = command.get(at + 1).is_some_and(|next| next.text == "(");
        let token = match piece.text {
            _ if !piece.is_word => piece.sign(),
            "agent" if at == 0 => Token::Definition,
            "0" => Token::Zero,
            "t" if !in_names && !is_input => Token::Tau,
            word if word.starts_with(char::is_uppercase) => piece.word(Role::Constant, symbols),
            _ => piece.word(Role::Name, symbols),
        };
        lexemes.push(piece.lexeme(token));
    }
    lexemes
}
