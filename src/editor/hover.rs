//! What is told of the word under the pointer: its type or its declaration, and how it is used.

use lsp_types::{Hover, HoverContents, MarkupContent, MarkupKind};

use super::Document;
use super::capabilities::Markup;
use super::document::Typed;
use super::navigation::written_declaration;
use crate::base::text;
use crate::program::{Atom, FreeKind, Multiplicity, Outline, Referent, VarKind};
use crate::syntax::Span;

/// The cells of one line of code, and the lines of one declaration or comment.
const CELLS: usize = 1_000;
const LINES: usize = 20;

/// Of more uses of one kind, the rest are only counted.
const LISTED_USES: usize = 8;

pub(super) fn hover(document: &Document, offset: u32, markup: Markup) -> Option<Hover> {
    let outline = &document.reading().outline;
    let occurrence = outline.occurrence_at(offset)?;
    let referent = occurrence.referent;
    let mut paragraphs = Vec::new();
    let mut sentences = vec![format!("{}.", capitalised(&summary(outline, referent)))];
    if let Referent::Atom(atom) = referent {
        sentences.extend(allowance(document, atom));
    }
    paragraphs.push(sentences.join(" "));
    if let Referent::Atom(atom) = referent
        && !outline.program.is_group(atom)
    {
        paragraphs.push(uses(document, referent));
    }
    let shows_types = matches!(referent, Referent::Atom(_) | Referent::Def(_));
    if shows_types && document.diagnostics().iter().any(|it| it.is_error()) {
        paragraphs.push("The file has errors, and its types may change with them.".to_owned());
    }
    let code = fit_to_show(&heading(document, referent));
    let prose = paragraphs.join("\n\n");
    let contents = match markup {
        Markup::PlainText => MarkupContent {
            kind: MarkupKind::PlainText,
            value: format!("{code}\n\n{prose}"),
        },
        Markup::Markdown => MarkupContent {
            kind: MarkupKind::Markdown,
            value: format!("{}\n\n{}", code_block(&code), escaped(&prose)),
        },
    };
    Some(Hover {
        contents: HoverContents::Markup(contents),
        range: Some(document.range(occurrence.span)),
    })
}

fn capitalised(phrase: &str) -> String {
    phrase[..1].to_uppercase() + &phrase[1..]
}

fn fit_to_show(code: &str) -> String {
    let shown = |line| text::clean(&text::shorten(line, CELLS, "...")).into_owned();
    code.lines().map(shown).collect::<Vec<_>>().join("\n")
}

/// Of the characters that a user's word may hold, only `_` means something within a line of Markdown.
fn escaped(prose: &str) -> String {
    prose.replace('_', r"\_")
}

/// A user's comment may hold backticks, so the fence is longer than any run of them.
fn code_block(code: &str) -> String {
    let longest_run = code.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest_run.max(2) + 1);
    format!("{fence}pi\n{code}\n{fence}")
}

/// What kind of thing it is, in a few words.
pub(super) fn summary(outline: &Outline, referent: Referent) -> String {
    let program = &outline.program;
    let phrase = match referent {
        Referent::Atom(Atom::Var(var)) if program.vars[var].is_process => "a process variable",
        Referent::Atom(Atom::Var(var)) => match program.vars[var].kind {
            VarKind::Param => "a parameter",
            VarKind::GroupParam { .. } | VarKind::Read { .. } => "a group parameter",
            VarKind::Input => "bound by an input",
            VarKind::Computed => "a variable",
            VarKind::Restricted | VarKind::Trigger | VarKind::Invented => "a private name",
            VarKind::Group => "a secret group",
        },
        Referent::Atom(Atom::Free(free)) => match program.free[free].kind {
            FreeKind::Declared => "a free name",
            FreeKind::Undeclared => "a free name, not declared",
            FreeKind::Group | FreeKind::UnknownGroup => "a public group",
        },
        Referent::Def(def) => {
            let count = text::count(program.defs[def].params.len(), "parameter");
            return match program.defs[def].body {
                Some(_) => format!("a process with {count}"),
                None => format!("an abstract process with {count}"),
            };
        }
        Referent::Alias(_) => "a type alias",
        Referent::Data(_) => "a data type",
        Referent::Constructor(id) => {
            let data = Referent::Data(program.constructors[id].data);
            return format!("a constructor of {}", outline.spelling(data));
        }
        Referent::Const(_) => "an integer constant",
        Referent::Event(_) => "an event",
    };
    phrase.to_owned()
}

/// Its type or its declaration, under the comment that stands over its item.
fn heading(document: &Document, referent: Referent) -> String {
    let reading = document.reading();
    let outline = &reading.outline;
    let word = outline.spelling(referent);
    let declaration = written_declaration(outline, referent);
    let item = declaration.and_then(|it| Some(reading.recovered.item_at(it.start)?.span));
    let code = match referent {
        Referent::Atom(atom) if outline.program.is_group(atom) => format!("group {word}"),
        Referent::Atom(atom) => {
            let typed = typed_atom(document, atom);
            match typed.and_then(|(it, atom)| it.inferred.type_of(&it.program, atom)) {
                Some(ty) => format!("{word} : {}", ty.replace("; ", "\n")),
                None => word.to_owned(),
            }
        }
        Referent::Def(_) => signature(document, declaration).unwrap_or_else(|| word.to_owned()),
        Referent::Const(id) => format!("const {word} = {}", outline.program.consts[id].value),
        Referent::Event(_) => word.to_owned(),
        Referent::Alias(_) | Referent::Data(_) | Referent::Constructor(_) => match item {
            Some(item) => {
                let lines = document.source.text(item).lines().take(LINES);
                lines.collect::<Vec<_>>().join("\n")
            }
            None => "data Bool = False | True".to_owned(),
        },
    };
    match item {
        Some(item) if !matches!(referent, Referent::Atom(Atom::Var(_))) => {
            comment_over(document, item) + &code
        }
        _ => code,
    }
}

fn comment_over(document: &Document, item: Span) -> String {
    let source = &document.source;
    let rows = (0..source.row_of(item.start)).rev();
    let lines = rows.map(|row| source.text(source.row(row)).trim());
    let is_comment = |line: &&str| line.starts_with('#') || line.starts_with("//");
    let upwards: Vec<&str> = lines.take_while(is_comment).take(LINES).collect();
    upwards.iter().rev().map(|it| format!("{it}\n")).collect()
}

/// The same name in the program that has types, which may lack some items.
fn typed_atom(document: &Document, atom: Atom) -> Option<(&Typed, Atom)> {
    let written = &document.reading().outline.program;
    let typed = document.typed()?;
    let program = &typed.program;
    let same = match atom {
        Atom::Var(var) if written.vars[var].is_process => return None,
        Atom::Var(var) => Atom::Var(
            program
                .vars
                .position(|it| it.span == written.vars[var].span)?,
        ),
        Atom::Free(free) => Atom::Free(
            program
                .free
                .position(|it| it.word == written.free[free].word)?,
        ),
    };
    Some((typed, same))
}

fn signature(document: &Document, declaration: Option<Span>) -> Option<String> {
    let Typed { program, inferred } = document.typed()?;
    let def = program.defs.position(|it| Some(it.span) == declaration)?;
    inferred.signature(program, def)
}

/// The multiplicities of a channel, in words.
fn allowance(document: &Document, atom: Atom) -> Option<String> {
    let (typed, atom) = typed_atom(document, atom)?;
    let [inputs, outputs] = typed.inferred.multiplicities(&typed.program, atom)?;
    let amount = |multiplicity, noun: &str| match multiplicity {
        Multiplicity::Zero => format!("no {noun}"),
        Multiplicity::One => format!("one {noun}"),
        Multiplicity::Many => format!("any number of {noun}s"),
    };
    let [inputs, outputs] = [amount(inputs, "input"), amount(outputs, "output")];
    Some(format!("Its type allows {inputs} and {outputs}."))
}

/// The lines on which a name is a channel, and those on which it is anything else.
fn uses(document: &Document, referent: Referent) -> String {
    let reading = document.reading();
    let declaration = written_declaration(&reading.outline, referent);
    let mut kinds = ["Input on it", "Output on it", "Other use"].map(|kind| (kind, Vec::new()));
    for span in reading.outline.occurrences_of(referent) {
        let item = reading.recovered.item_at(span.start);
        let (_, lines) = match item.and_then(|it| it.sign_after(span.end)) {
            _ if Some(span) == declaration => continue,
            Some('(') => &mut kinds[0],
            Some('<') => &mut kinds[1],
            _ => &mut kinds[2],
        };
        lines.push(document.source.line(span.start).to_string());
    }
    let mut sentences = Vec::new();
    for (kind, mut lines) in kinds {
        lines.dedup();
        if lines.len() > LISTED_USES {
            let more = lines.len() - LISTED_USES;
            lines.truncate(LISTED_USES);
            lines.push(format!("{more} more"));
        }
        match lines.len() {
            0 => {}
            1 => sentences.push(format!("{kind}: line {}.", lines[0])),
            _ => sentences.push(format!("{kind}: lines {}.", text::series(&lines, "and"))),
        }
    }
    if sentences.is_empty() {
        return "It is never used.".to_owned();
    }
    sentences.join(" ")
}
