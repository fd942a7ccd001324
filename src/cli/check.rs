//! `pichart check`.

use serde_json::{Value, json};

use super::args::{Check, Style};
use super::{Status, output};
use crate::base::text;
use crate::program::{Program, Rejected};
use crate::syntax::{Code, Diagnostic};
use crate::system::files::Loaded;
use crate::types::{self, Inferred};

/// What checking a program found.
struct Checked<'a> {
    program: &'a Program,
    /// Warnings and type errors.
    diagnostics: Vec<Diagnostic>,
    /// With `--types`.
    inferred: Option<Inferred>,
}

pub(super) fn check(args: &Check) -> Result<Status, Rejected> {
    let origin = args.input.origin()?;
    args.output.guard(&origin)?;
    let loaded = origin.load()?;
    let program = loaded.program();
    super::check_settings(&[program])?;
    let mut diagnostics = match &loaded {
        Loaded::Program(_, warnings) => warnings.clone(),
        Loaded::Session(_) => Vec::new(),
    };
    let mut inferred = None;
    if args.types {
        match types::infer(program) {
            Ok((types, errors)) => {
                inferred = Some(types);
                diagnostics.extend(errors);
            }
            Err(refusal) => diagnostics.push(refusal),
        }
    } else {
        diagnostics.extend(types::check(program));
    }
    if diagnostics.iter().any(|it| it.code == Code::Limit) {
        return Err(Rejected {
            source: Some(program.source.clone()),
            diagnostics,
        });
    }

    let checked = Checked {
        program,
        diagnostics,
        inferred,
    };
    let text = match args.format {
        Style::Json => checked.to_json().to_string(),
        Style::Text => {
            output::report(Some(&program.source), &checked.diagnostics);
            checked.to_text()
        }
    };
    args.output.deliver(|out| writeln!(out, "{text}"))?;
    Ok(Status::finding_if(checked.errors() > 0))
}

impl Checked<'_> {
    fn errors(&self) -> usize {
        self.diagnostics.iter().filter(|it| it.is_error()).count()
    }

    fn verdict(&self) -> &'static str {
        if self.errors() == 0 {
            "well-typed"
        } else {
            "ill-typed"
        }
    }

    fn to_json(&self) -> Value {
        let program = self.program;
        let mut document =
            output::verdict(self.verdict(), Some(&program.source), &self.diagnostics);
        if let Some(inferred) = &self.inferred {
            let (entries, declarations) = inferred.entries(program);
            let mut types = Vec::new();
            for (atom, ty) in entries {
                let line = program.source.line(program.declared_at(atom).start);
                types.push(json!({"name": program.word(atom), "line": line, "type": ty}));
            }
            document["types"] = types.into();
            document["declarations"] = declarations.into();
        }
        document
    }

    fn to_text(&self) -> String {
        let mut result = match &self.inferred {
            Some(inferred) => inferred.listing(self.program),
            None => String::new(),
        };
        let name = text::clean(self.program.source.name());
        result += &format!("{name}: {}", self.verdict());
        if self.errors() > 0 {
            result += &format!(", {}", text::count(self.errors(), "error"));
        }
        result
    }
}
