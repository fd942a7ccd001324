//! Prints whole programs: declarations, definitions and the main process.

use std::fmt;

use super::*;

impl Printer<'_> {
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
