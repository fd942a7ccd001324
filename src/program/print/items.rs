//! Prints whole programs: declarations, definitions and the main process.

use std::fmt;

use super::*;

impl<'a> Printer<'a> {
    pub(crate) fn never(mut self, never: &'a Never) -> String {
        for (position, call) in never.calls.iter().enumerate() {
            self.text(if position == 0 { "never " } else { " | " });
            self.text(self.program.def_name(call.def));
            if !call.args.is_empty() {
                self.list(["(", ")"], &call.args, |this, arg| {
                    this.pattern(arg, &mut |this, var| this.name(Atom::Var(var), 0));
                });
            }
        }
        if let Some(condition) = &never.condition {
            self.text(" where ");
            self.expr(condition, Binding::Or, 0);
        }
        self.finish()
    }

    /// A definition, or the declaration of an abstract constant.
    fn definition(mut self, def: &Def) -> String {
        self.text(if def.body.is_none() { "abstract " } else { "" });
        self.text(&self.program.symbols[def.word]);
        for (brackets, vars) in [(["[", "]"], &def.groups), (["(", ")"], &def.params)] {
            if !vars.is_empty() {
                self.bind(brackets, vars, 0);
            }
        }
        let Some(body) = def.body else {
            return self.finish();
        };
        self.text(" := ");
        self.whole(body)
    }

    fn whole(self, node: NodeId) -> String {
        self.process(node, usize::MAX).text
    }
}

impl Program {
    fn data_item(&self, data: &Data) -> String {
        let mut variants = Vec::new();
        for &id in &data.constructors {
            let fields = &self.constructors[id].fields;
            let fields: Vec<&str> = fields.iter().map(|&field| &self.symbols[field]).collect();
            let name = self.constructor_name(id);
            variants.push(match fields[..] {
                [] => name.to_owned(),
                _ => format!("{name}({})", fields.join(", ")),
            });
        }
        format!(
            "data {} = {}",
            &self.symbols[data.word],
            variants.join(" | ")
        )
    }

    /// Every item but the main process, a line each. A rate is kept if `occurs` holds of its word.
    pub(crate) fn declarations(&self, occurs: impl Fn(Symbol) -> bool) -> String {
        let mut lines = Vec::new();
        for free in &self.free {
            let word = &self.symbols[free.word];
            let ty = free
                .annotation
                .map(|it| format!(" : {}", Printer::written(self).ty(it.ty)))
                .unwrap_or_default();
            match free.kind {
                FreeKind::Group => lines.push(format!("group {word}")),
                FreeKind::Declared => lines.push(format!("free {word}{ty}")),
                FreeKind::Undeclared | FreeKind::UnknownGroup => {}
            }
        }
        for constant in &self.consts {
            lines.push(format!(
                "const {} = {}",
                &self.symbols[constant.word], constant.value
            ));
        }
        lines.extend(self.data.iter().skip(1).map(|data| self.data_item(data)));
        lines.extend(
            self.nevers
                .iter()
                .map(|never| Printer::written(self).never(never)),
        );
        if !self.idle.is_empty() {
            let constants: Vec<&str> = self.idle.iter().map(|&def| self.def_name(def)).collect();
            lines.push(format!("idle {}", constants.join(", ")));
        }
        for alias in &self.aliases {
            let groups: Vec<&str> = alias
                .groups
                .iter()
                .map(|&group| self.word(Atom::Var(group)))
                .collect();
            let groups = if groups.is_empty() {
                String::new()
            } else {
                format!("[{}]", groups.join(", "))
            };
            lines.push(format!(
                "type {}{groups} = {}",
                &self.symbols[alias.word],
                Printer::written(self).ty(alias.body)
            ));
        }
        let rates = self.rates.iter().filter(|&&(word, _)| occurs(word));
        lines.extend(rates.map(|&(word, rate)| format!("rate {} = {rate:?}", &self.symbols[word])));
        lines.extend(
            self.defs
                .iter()
                .map(|def| Printer::written(self).definition(def)),
        );
        lines.into_iter().map(|line| line + "\n").collect()
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.declarations(|_| true))?;
        if let Some(main) = self.main {
            writeln!(f, "{}", Printer::written(self).whole(main))?;
        }
        Ok(())
    }
}
