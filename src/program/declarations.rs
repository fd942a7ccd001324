//! Resolves a file's items. They come in any order, so every word is declared before any is used.

use rustc_hash::FxHashMap;

use super::scope::{Resolver, Within};
use super::*;
use crate::syntax::ast::{self, Item, Word};

pub(super) fn resolve(
    program: Program,
    items: Vec<Item>,
    doubtful: Vec<Symbol>,
    diagnostics: Vec<Diagnostic>,
) -> (Program, Vec<Diagnostic>) {
    let mut resolver = Resolver::new(program, doubtful, diagnostics);
    let (mut aliases, mut free, mut defs, mut mains, mut rates) =
        (vec![], vec![], vec![], vec![], vec![]);
    for item in items {
        match item {
            Item::Groups(groups) => groups
                .into_iter()
                .for_each(|word| _ = resolver.declare_free(word, FreeKind::Group)),
            Item::Free(names) => {
                free.extend(names.into_iter().map(|name| {
                    (
                        resolver.declare_free(name.name, FreeKind::Declared),
                        name.ty,
                    )
                }));
            }
            Item::Alias { name, groups, body } => {
                aliases.push((resolver.declare_alias(name, &groups), groups, body))
            }
            Item::Abstract(headers) => defs.extend(
                headers
                    .into_iter()
                    .map(|h| (resolver.declare_def(&h), h, None)),
            ),
            Item::Definition(header, body) => {
                defs.push((resolver.declare_def(&header), header, Some(body)))
            }
            Item::Rates(list) => rates.extend(list),
            Item::Main(term) if resolver.program.source.is_lent(term.span) => {}
            Item::Main(term) => mains.push(term),
        }
    }
    resolver.define_aliases(aliases);
    for (id, ty) in free {
        resolver.program.free[id].annotation = ty.map(|ty| resolver.annotation(&ty));
    }
    for (def, header, body) in defs {
        resolver.define(def, &header, body);
    }
    resolver.define_main(mains);
    resolver.define_rates(rates);
    recursion::mark_unguarded(&mut resolver.program);
    resolver.open_choices();
    if resolver.is_sound() {
        resolver.finish_types();
    }
    if resolver.is_sound() {
        resolver.find_group_sites();
        choices::assign_slots(&mut resolver.program);
    }
    let fresh = resolver.program.symbols.intern("fresh");
    resolver.program.invented = resolver.var(fresh, Span::default(), VarKind::Invented);
    resolver.program.environment = resolver.node(Node::Environment, Span::default());
    (resolver.program, resolver.diagnostics)
}

impl Resolver {
    pub(super) fn is_sound(&self) -> bool {
        !self.diagnostics.iter().any(Diagnostic::is_error)
    }

    fn declare_free(&mut self, word: Word, kind: FreeKind) -> FreeId {
        let id = self.program.free.push(Free {
            word: word.symbol,
            span: word.span,
            kind,
            annotation: None,
        });
        if let Some(first) = self.free.insert(word.symbol, id) {
            let help = "remove or rename one; names and groups share one namespace";
            self.repeated(word, self.program.free[first].span, "declared twice", help);
        }
        id
    }

    fn declare_alias(&mut self, word: Word, groups: &[Word]) -> AliasId {
        let groups = groups
            .iter()
            .map(|&group| self.binder(group, VarKind::GroupParam { unknown: None }))
            .collect();
        let id = self.program.aliases.push(Alias {
            word: word.symbol,
            span: word.span,
            groups,
            body: TypeId::new(0),
        });
        if let Some(first) = self.aliases.insert(word.symbol, id) {
            self.repeated(
                word,
                self.program.aliases[first].span,
                "defined twice",
                "remove or rename one",
            );
        }
        id
    }

    fn declare_def(&mut self, header: &ast::Header) -> DefId {
        let word = header.name;
        let groups = header.groups.iter().map(|&group| {
            // No created name has the count 0.
            let text = format!("{}#0", stem(self.spelling(group)));
            let word = self.program.symbols.intern(&text);
            let free = Free {
                word,
                span: group.span,
                kind: FreeKind::UnknownGroup,
                annotation: None,
            };
            let unknown = Some(self.program.free.push(free));
            self.binder(group, VarKind::GroupParam { unknown })
        });
        let groups = groups.collect();
        let params = header
            .params
            .iter()
            .map(|param| self.binder(param.name, VarKind::Param))
            .collect();
        let id = self.program.defs.push(Def {
            word: word.symbol,
            span: word.span,
            groups,
            params,
            body: None,
            callees: Vec::new(),
            unguarded: false,
            group_sites: Vec::new(),
        });
        match self.defs.get(&word.symbol) {
            Some(&first) => {
                let help = "rename one, or join the two bodies with `+`";
                self.repeated(word, self.program.defs[first].span, "defined twice", help);
            }
            None => _ = self.defs.insert(word.symbol, id),
        }
        id
    }

    fn define(&mut self, def: DefId, header: &ast::Header, body: Option<ast::Term>) {
        self.within = Within::Definition(def);
        self.excused.clear();
        self.distinct(
            header
                .groups
                .iter()
                .copied()
                .chain(header.params.iter().map(|param| param.name)),
        );
        for (at, &group) in header.groups.iter().enumerate() {
            self.bind(group, self.program.defs[def].groups[at]);
        }
        let params = self.program.defs[def].params.clone();
        self.bind_together(&header.params, &params);
        self.program.defs[def].body = body.map(|body| self.process(body, false));
        self.unbind(0);
        let callees = &mut self.program.defs[def].callees;
        callees.sort_unstable();
        callees.dedup();
    }

    fn define_main(&mut self, mains: Vec<ast::Term>) {
        self.within = Within::Main;
        self.excused.clear();
        let first = mains.first().map(|main| main.span);
        for main in mains {
            if let Some(first) = first.filter(|&first| first != main.span) {
                let error = Diagnostic::new(Code::Repeated, "a file has at most one main process")
                    .at(main.span, "a second one")
                    .at(first, "the first")
                    .help("to run both, start this line with `|`; to keep it for later, name it: `Name := ...`");
                self.diagnostics.push(error);
            }
            self.program.main = Some(self.process(main, false));
        }
    }

    fn define_rates(&mut self, rates: Vec<(Word, ast::Rate)>) {
        // An item that could not be read may hold the word.
        let all_read = self.is_sound();
        let mut seen = FxHashMap::default();
        for (word, rate) in rates {
            if let Some(first) = seen.insert(word.symbol, word.span) {
                self.repeated(word, first, "given a rate twice", "remove one");
            }
            let value = self.rate(rate);
            let is_name = self
                .free
                .get(&word.symbol)
                .is_some_and(|&id| self.program.free[id].kind != FreeKind::Group);
            if is_name || self.event_words.contains(&word.symbol) {
                self.program.rates.push((word.symbol, value));
            } else if all_read && !self.program.source.is_lent(word.span) {
                let name = self.spelling(word);
                let error = Diagnostic::new(
                    Code::Rate,
                    format!("`{name}` is neither a free name nor an event word"),
                )
                .at(word.span, "nothing has this rate")
                .help(format!(
                    "remove this rate; a created name takes its own: `(new {name} @ {value:?})`"
                ));
                self.unknown(word, error, |this| {
                    this.free.keys().chain(&this.event_words).copied().collect()
                });
            }
        }
    }

    pub(super) fn rate(&mut self, rate: ast::Rate) -> f64 {
        if rate.value < 0.0 || !rate.value.is_finite() {
            let fault = if rate.value < 0.0 {
                "negative"
            } else {
                "too large"
            };
            let error =
                Diagnostic::new(Code::Rate, format!("this rate is {fault}")).at(rate.span, fault);
            self.diagnostics
                .push(error.help("a rate is a finite number, zero or more"));
        }
        rate.value.abs()
    }
}
