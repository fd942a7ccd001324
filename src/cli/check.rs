//! `pichart check`.

use serde_json::json;

use super::args::{Check, Style};
use super::{Status, output};
use crate::base::text;
use crate::program::{Atom, Rejected};
use crate::syntax::Code;
use crate::system::files::Loaded;
use crate::types;

pub(super) fn check(args: &Check) -> Result<Status, Rejected> {
    let origin = args.input.origin()?;
    args.output.guard(&origin)?;
    let loaded = origin.load()?;
    let program = loaded.program();
    let mut found = if let Loaded::Program(_, warnings) = &loaded {
        warnings.clone()
    } else {
        Vec::new()
    };
    let (inferred, errors) = match args.types.then(|| types::infer(program)) {
        Some(Ok((inferred, errors))) => (Some(inferred), errors),
        Some(Err(refusal)) => (None, vec![refusal]),
        None => (None, types::check(program)),
    };
    found.extend(errors);
    if found
        .iter()
        .any(|diagnostic| diagnostic.code == Code::Limit)
    {
        return Err(Rejected {
            source: Some(program.source.clone()),
            diagnostics: found,
        });
    }

    let errors = found
        .iter()
        .filter(|diagnostic| diagnostic.is_error())
        .count();
    let result = if errors == 0 {
        "well-typed"
    } else {
        "ill-typed"
    };
    let text = if args.format == Style::Json {
        let mut document = output::verdict(result, Some(&program.source), &found);
        if let Some(inferred) = inferred {
            let entry = |(atom, ty): (Atom, String)| {
                let line = program.source.line(program.declared_at(atom).start);
                json!({"name": program.word(atom), "line": line, "type": ty})
            };
            let (entries, declarations) = inferred.entries(program);
            document["types"] = entries.into_iter().map(entry).collect();
            document["declarations"] = declarations.into();
        }
        document.to_string()
    } else {
        output::report(Some(&program.source), &found);
        let listing = inferred
            .map(|inferred| inferred.listing(program))
            .unwrap_or_default();
        let count = if errors == 0 {
            String::new()
        } else {
            format!(", {}", text::count(errors, "error"))
        };
        format!(
            "{listing}{}: {result}{count}",
            text::clean(program.source.name())
        )
    };
    args.output.deliver(|out| writeln!(out, "{text}"))?;
    Ok(Status::finding_if(errors > 0))
}
