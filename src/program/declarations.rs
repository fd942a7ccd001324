//! Resolves a file's items. They come in any order, so every word is declared before any is used.

use rustc_hash::FxHashMap;

use super::scope::{Resolver, Within};
use super::*;
use crate::syntax::ast::{self, Item, Word};

/// The items of a file, once the words that they introduce have ids.
#[derive(Default)]
struct Declared {
    aliases: Vec<DeclaredAlias>,
    free: Vec<(FreeId, Option<Box<ast::Type>>)>,
    defs: Vec<DeclaredDef>,
    mains: Vec<ast::Term>,
    rates: Vec<(Word, ast::Rate)>,
    consts: IndexVec<ConstId, ast::Expr>,
    nevers: Vec<ast::Never>,
    idle: Vec<Word>,
}

pub(super) struct DeclaredAlias {
    pub(super) id: AliasId,
    pub(super) groups: Vec<Word>,
    pub(super) body: ast::Type,
}

struct DeclaredDef {
    id: DefId,
    header: ast::Header,
    body: Option<ast::Term>,
}

impl Resolver {
    /// Makes the nodes of all items, with each word resolved.
    pub(super) fn read_items(&mut self, items: Vec<Item>) {
        let mut declared = Declared::default();
        self.declare_bool();
        for item in items {
            self.declare(item, &mut declared);
        }
        self.define_consts(&declared.consts);
        self.define_aliases(declared.aliases);
        for (id, ty) in declared.free {
            self.program.free[id].annotation = ty.map(|ty| self.annotation(&ty));
        }
        for def in declared.defs {
            self.define(def.id, &def.header, def.body);
        }
        self.define_main(declared.mains);
        self.warn_of_misread_names();
        for never in &declared.nevers {
            self.define_never(never);
        }
        self.define_idle(&declared.idle);
        self.define_rates(declared.rates);
        advice::finish(&self.program, &self.unfinished, &mut self.diagnostics);
    }

    /// Opens the choices, and works out what a run needs.
    pub(super) fn finish(mut self) -> (Program, Vec<Diagnostic>) {
        recursion::mark_unguarded(&mut self.program);
        self.open_choices();
        if self.is_sound() {
            self.finish_types();
            self.find_watched_heads();
        }
        if self.is_sound() {
            self.find_group_sites();
            slots::assign_slots(&mut self.program);
        }
        let fresh = self.program.symbols.intern("fresh");
        self.program.invented = self.var(fresh, Span::default(), VarKind::Invented);
        self.program.environment = self.node(Node::Environment, Span::default());
        if self.program.has_data && !self.program.types.is_empty() {
            self.program.no_group = Some(self.unknown_group("group", Span::default()));
        }
        self.program.nil = self.node(Node::Nil, Span::default());
        (self.program, self.diagnostics)
    }

    pub(super) fn is_sound(&self) -> bool {
        !self.diagnostics.iter().any(Diagnostic::is_error)
    }

    fn declare(&mut self, item: Item, declared: &mut Declared) {
        match item {
            Item::Groups(groups) => {
                for group in groups {
                    self.declare_free(group, FreeKind::Group);
                }
            }
            Item::Free(binders) => {
                for binder in binders {
                    let id = self.declare_free(binder.name, FreeKind::Declared);
                    declared.free.push((id, binder.ty));
                }
            }
            Item::Alias { name, groups, body } => {
                let id = self.declare_alias(name, &groups);
                declared.aliases.push(DeclaredAlias { id, groups, body });
            }
            Item::Abstract(headers) => {
                for header in headers {
                    let id = self.declare_def(&header);
                    declared.defs.push(DeclaredDef {
                        id,
                        header,
                        body: None,
                    });
                }
            }
            Item::Definition(header, body) => {
                let id = self.declare_def(&header);
                let body = Some(body);
                declared.defs.push(DeclaredDef { id, header, body });
            }
            Item::Data(name, variants) => self.declare_data(name, &variants),
            Item::Consts(consts) => {
                for (word, expr) in consts {
                    self.declare_const(word);
                    declared.consts.push(expr);
                }
            }
            Item::Never(never) => declared.nevers.push(never),
            Item::Idle(constants) => declared.idle.extend(constants),
            Item::Rates(rates) => declared.rates.extend(rates),
            Item::Main(term) if self.program.source.is_lent(term.span) => {}
            Item::Main(term) => declared.mains.push(term),
        }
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

    /// Makes a definition's group parameter, with the free group that stands in for it when a run
    /// cannot tell it.
    fn group_parameter(&mut self, group: Word) -> VarId {
        let word = self.spelling(group).to_owned();
        let unknown = Some(self.unknown_group(&word, group.span));
        self.binder(group, VarKind::GroupParam { unknown })
    }

    fn unknown_group(&mut self, word: &str, span: Span) -> FreeId {
        // No created name has the count 0.
        let word = self.program.symbols.intern(&format!("{}#0", stem(word)));
        self.program.free.push(Free {
            word,
            span,
            kind: FreeKind::UnknownGroup,
            annotation: None,
        })
    }

    fn declare_def(&mut self, header: &ast::Header) -> DefId {
        let word = header.name;
        let groups = header
            .groups
            .iter()
            .map(|&group| self.group_parameter(group))
            .collect();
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
            loops: false,
            group_sites: Vec::new(),
        });
        let first = *self.defs.entry(word.symbol).or_insert(id);
        if first != id {
            let help = "rename one, or join the two bodies with `+`";
            self.repeated(word, self.program.defs[first].span, "defined twice", help);
        }
        id
    }

    fn define(&mut self, def: DefId, header: &ast::Header, body: Option<ast::Term>) {
        self.within = Within::Definition(def);
        self.excused.clear();
        let names = header.params.iter().map(|param| param.name);
        self.distinct(header.groups.iter().copied().chain(names));
        for (at, &group) in header.groups.iter().enumerate() {
            self.bind(group, self.program.defs[def].groups[at]);
        }
        let params = self.program.defs[def].params.clone();
        self.bind_together(&header.params, &params);
        self.program.defs[def].body = body.map(|body| self.process(body));
        self.unbind(0);
        let callees = &mut self.program.defs[def].callees;
        callees.sort_unstable();
        callees.dedup();
    }

    fn define_main(&mut self, mains: Vec<ast::Term>) {
        self.within = Within::Main;
        self.excused.clear();
        let spans: Vec<Span> = mains.iter().map(|main| main.span).collect();
        for (at, main) in mains.into_iter().enumerate() {
            if at > 0 {
                let source = &self.program.source;
                let shares_line =
                    source.row_of(spans[at - 1].end) == source.row_of(main.span.start);
                let help = if shares_line {
                    "a `;` ends an item: write `.` for one step after another, or `|` to run both at once"
                } else {
                    "to run both, start this line with `|`; to keep it for later, make it a definition"
                };
                let error = Diagnostic::new(Code::Repeated, "a file has at most one main process")
                    .at(main.span, "a second one")
                    .at(spans[0], "the first");
                self.diagnostics.push(error.help(help));
            }
            self.program.main = Some(self.process(main));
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
            let free = self.free.get(&word.symbol).copied();
            let name = free.filter(|&id| self.program.free[id].kind != FreeKind::Group);
            if let Some(name) = name {
                self.note(word, Referent::Atom(Atom::Free(name)));
            }
            let is_event = self.event_words.contains(&word.symbol);
            if is_event {
                self.note(word, Referent::Event(word.symbol));
            }
            if name.is_some() || is_event {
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
