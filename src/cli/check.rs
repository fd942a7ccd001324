//! `pichart check`.

use serde_json::json;

use super::args::{Check, Style};
use super::{Status, output};
use crate::base::text;
use crate::program::{Atom, Rejected};
use crate::syntax::{Code, Diagnostic};
use crate::system::files::Loaded;
use crate::types;

pub(super) fn check(args: &Check) -> Result<Status, Rejected> {
    let origin = args.input.origin()?;
    args.output.guard(&origin)?;
    let loaded = origin.load()?;
    let program = loaded.program();
    let mut found = if let Loaded::Program(_, warnings) = &loaded { warnings.clone() } else { Vec::new() };
    found.extend(types::check(program));
    let is_refused = |found: &[Diagnostic]| found.iter().any(|diagnostic| diagnostic.code == Code::Limit);
    let inferred = (args.types && !is_refused(&found)).then(|| types::infer(program));
    let inferred = inferred.and_then(|inferred| inferred.map_err(|refusal| found.push(refusal)).ok());
    if is_refused(&found) {
        return Err(Rejected { source: Some(program.source.clone()), diagnostics: found });
    }

    let errors = found.iter().filter(|diagnostic| diagnostic.is_error()).count();
    let result = if errors == 0 { "well-typed" } else { "ill-typed" };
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
        let listing = inferred.map(|inferred| inferred.listing(program)).unwrap_or_default();
        let count = if errors == 0 { String::new() } else { format!(", {}", text::count(errors, "error")) };
        format!("{listing}{}: {result}{count}", text::clean(program.source.name()))
    };
    args.output.deliver(|out| writeln!(out, "{text}"))?;
    Ok(Status::finding_if(errors > 0))
}
