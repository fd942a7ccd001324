//! Finds a value that no arm of a `case` fits.
//!
//! It is the algorithm of Maranget's "Warnings for pattern matching". A value is chosen part by
//! part, from the left, and the arms that still fit are kept. If their patterns for the next part
//! leave out a constructor, that one is the best choice, as only `_` and variables fit it. If not,
//! each constructor is tried. The value is found when no arm is left.

use std::collections::BTreeMap;

use crate::program::{Arm, ConstructorId, Pattern, PatternForm, Program};
use crate::syntax::{Code, Diagnostic, Span};

/// The problem is NP-complete, so the patterns that are looked at are limited.
const WORK: usize = 20_000_000;
/// The characters of a missing value that an error shows.
const SHOWN: usize = 200;

/// The patterns of one arm for the parts that are still to be chosen, the next one last.
type Row<'a> = Vec<&'a PatternForm>;

#[derive(Clone, Copy)]
enum Chosen {
    Anything,
    Int(i64),
    /// Its fields are the next parts.
    Constructor(ConstructorId),
    /// With any fields.
    Unlisted(ConstructorId),
}

/// A choice that is still to be tried.
struct Task<'a> {
    /// How many parts were chosen before it.
    depth: usize,
    chosen: Chosen,
    rows: Vec<Row<'a>>,
}

/// The error for `arms` that miss a value. Their patterns have one type.
pub(super) fn check(
    program: &Program,
    arms: &[Arm],
    span: Span,
) -> Result<Option<Diagnostic>, Diagnostic> {
    let mut rows: Vec<Row> = arms.iter().map(|arm| vec![&arm.pattern.form]).collect();
    let mut value = Vec::new();
    let mut tasks = Vec::new();
    let mut work = 0;
    while !rows.is_empty() {
        let is_covered = rows
            .iter()
            .any(|row| row.iter().all(|it| fits_anything(it)));
        if !is_covered && !split(program, rows, value.len(), &mut tasks, &mut work) {
            return Err(
                Diagnostic::limit(WORK, "steps to check the arms of a `case`")
                    .at(span, "too many combinations")
                    .help("open the value in stages, with one `case` within another"),
            );
        }
        let Some(task) = tasks.pop() else {
            return Ok(None);
        };
        value.truncate(task.depth);
        value.push(task.chosen);
        rows = task.rows;
    }
    let missing = text(program, &value);
    let help = if value.iter().any(|part| matches!(part, Chosen::Int(_))) {
        "the integers cannot all be listed: end with an arm `_ -> ...`".to_owned()
    } else {
        format!("add an arm `{missing} -> ...`, or end with `_ -> ...`")
    };
    let error = Diagnostic::new(
        Code::MissingArm,
        format!("no arm of this `case` fits `{missing}`"),
    );
    Ok(Some(error.at(span, "a thread would fault here").help(help)))
}

fn fits_anything(pattern: &PatternForm) -> bool {
    matches!(pattern, PatternForm::Any | PatternForm::Var(_))
}

/// Adds the choices for the next part to `tasks`. It tells whether the work was enough.
fn split<'a>(
    program: &Program,
    rows: Vec<Row<'a>>,
    depth: usize,
    tasks: &mut Vec<Task<'a>>,
    work: &mut usize,
) -> bool {
    let mut general: Vec<Row> = Vec::new();
    let mut by_constructor: BTreeMap<ConstructorId, Vec<Row>> = BTreeMap::new();
    let mut integers = Vec::new();
    for mut row in rows {
        *work += row.len();
        match row.pop().expect("a row that is done fits anything") {
            PatternForm::Any | PatternForm::Var(_) => general.push(row),
            PatternForm::Int(number) => integers.push(*number),
            PatternForm::Term(constructor, fields) => {
                row.extend(fields.iter().rev().map(|field: &Pattern| &field.form));
                by_constructor.entry(*constructor).or_default().push(row);
            }
            PatternForm::Free(_) => unreachable!("only a `never` item has these"),
        }
    }
    let unlisted = match by_constructor.keys().next() {
        Some(&listed) => {
            let all = &program.data[program.constructors[listed].data].constructors;
            let unlisted = all.iter().find(|it| !by_constructor.contains_key(it));
            unlisted.copied().map(Chosen::Unlisted)
        }
        None if integers.is_empty() => Some(Chosen::Anything),
        None => {
            integers.sort_unstable();
            let unlisted = (0..).find(|number| integers.binary_search(number).is_err());
            unlisted.map(Chosen::Int)
        }
    };
    if let Some(chosen) = unlisted {
        let rows = general;
        tasks.push(Task {
            depth,
            chosen,
            rows,
        });
        return *work <= WORK;
    }
    for (constructor, mut rows) in by_constructor.into_iter().rev() {
        let fields = program.constructors[constructor].fields.len();
        for row in &general {
            *work += 1 + row.len() + fields;
            if *work > WORK {
                return false;
            }
            let any_fields = std::iter::repeat_n(&PatternForm::Any, fields);
            rows.push(row.iter().copied().chain(any_fields).collect());
        }
        let chosen = Chosen::Constructor(constructor);
        tasks.push(Task {
            depth,
            chosen,
            rows,
        });
    }
    *work <= WORK
}

/// As a pattern. The parts that were not chosen may be anything.
fn text(program: &Program, value: &[Chosen]) -> String {
    let mut parts = value.iter().copied();
    let mut text = String::new();
    write_next(program, &mut parts, &mut text);
    crate::base::text::shorten(&text, SHOWN, "...").into_owned()
}

fn write_next(program: &Program, parts: &mut dyn Iterator<Item = Chosen>, text: &mut String) {
    let (constructor, parts) = match parts.next().unwrap_or(Chosen::Anything) {
        Chosen::Anything => return text.push('_'),
        Chosen::Int(number) => return text.push_str(&number.to_string()),
        Chosen::Constructor(constructor) => (constructor, parts),
        Chosen::Unlisted(constructor) => (constructor, &mut std::iter::empty() as _),
    };
    text.push_str(program.constructor_name(constructor));
    let fields = program.constructors[constructor].fields.len();
    for position in 0..fields {
        text.push_str(if position == 0 { "(" } else { ", " });
        write_next(program, parts, text);
    }
    if fields > 0 {
        text.push(')');
    }
}
