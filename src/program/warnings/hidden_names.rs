//! Finds a binder that hides a declared name from the very definitions that it seems to cover.
//!
//! In `free c; Ping := c<>; (new c)(Ping | c())`, `Ping` sends on the free `c`, and nobody listens.
//! Textbooks let a restriction capture the names of a definition, but here scope is lexical.
//! A declared group and a type alias go wrong in the same way.

use rustc_hash::FxHashMap;

use crate::program::*;

/// A set of the hidden names, a bit for each. Those past its size get no warning.
type Names = u64;

/// What may use a declared name out of sight.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum User {
    Constant(DefId),
    Alias(AliasId),
}

/// What a piece of the program mentions directly.
#[derive(Default)]
struct Mentions {
    atoms: Vec<Atom>,
    users: Vec<(User, Span)>,
}

/// A binder that hides a declared name, with the position of the next one around it.
struct Hider {
    var: VarId,
    outer: Option<usize>,
}

/// The hiding binders that are in force.
#[derive(Clone, Copy, Default)]
struct Scope {
    names: Names,
    innermost: Option<usize>,
}

struct Finder<'a> {
    program: &'a Program,
    /// The declared names that some binder hides, by their word.
    hidden: FxHashMap<Symbol, (FreeId, Names)>,
    uses: FxHashMap<User, Names>,
    hiders: Vec<Hider>,
    /// Each name gets one warning.
    reported: Names,
    warnings: Vec<Diagnostic>,
}

pub(super) fn warnings(program: &Program) -> Vec<Diagnostic> {
    let mut finder = Finder {
        program,
        hidden: hidden_names(program),
        uses: FxHashMap::default(),
        hiders: Vec::new(),
        reported: 0,
        warnings: Vec::new(),
    };
    if finder.hidden.is_empty() {
        return Vec::new();
    }
    finder.find_uses();
    for def in &program.defs {
        let groups = finder.enter(Scope::default(), &def.groups);
        let scope = finder.enter(groups, &def.params);
        if let Some(body) = def.body {
            finder.search(body, scope);
        }
    }
    if let Some(main) = program.main {
        finder.search(main, Scope::default());
    }
    finder.warnings
}

/// Whether the source spells `var` with its own word.
fn is_written(var: &Var) -> bool {
    !var.is_process
        && !matches!(
            var.kind,
            VarKind::Trigger | VarKind::Invented | VarKind::Read { .. }
        )
}

fn hidden_names(program: &Program) -> FxHashMap<Symbol, (FreeId, Names)> {
    let mut declared = FxHashMap::default();
    for (id, free) in program.free.iter_enumerated() {
        if matches!(free.kind, FreeKind::Declared | FreeKind::Group) {
            declared.insert(free.word, id);
        }
    }
    let mut hidden = FxHashMap::default();
    for var in program.vars.iter().filter(|var| is_written(var)) {
        if hidden.len() < Names::BITS as usize
            && let Some(free) = declared.remove(&var.word)
        {
            hidden.insert(var.word, (free, 1 << hidden.len()));
        }
    }
    hidden
}

impl Mentions {
    fn add_type(&mut self, program: &Program, ty: TypeId, span: Span) {
        match &program.types[ty] {
            Type::Channel(channel) => {
                self.atoms.push(channel.group.atom);
                for &part in &channel.payload {
                    self.add_type(program, part, span);
                }
            }
            Type::Value(_) => {}
            Type::Alias { alias, groups, .. } => {
                self.atoms.extend(groups.iter().map(|group| group.atom));
                self.users.push((User::Alias(*alias), span));
            }
        }
    }

    fn add_annotations(&mut self, program: &Program, vars: impl Iterator<Item = VarId>) {
        for annotation in vars.filter_map(|var| program.vars[var].annotation) {
            self.add_type(program, annotation.ty, annotation.span);
        }
    }

    fn add_node(&mut self, program: &Program, id: NodeId) {
        let node = &program.nodes[id];
        node.add_atoms(&mut self.atoms);
        self.add_annotations(program, node.binders());
        if let Some(call) = node.as_call() {
            self.users
                .push((User::Constant(call.def), program.spans[id]));
        }
    }
}

impl Finder<'_> {
    fn bit_of(&self, word: Symbol) -> Names {
        self.hidden.get(&word).map_or(0, |&(_, bit)| bit)
    }

    /// Finds the hidden names that each constant and alias uses, itself or through others.
    fn find_uses(&mut self) {
        let program = self.program;
        let mut used_by: FxHashMap<User, Vec<User>> = FxHashMap::default();
        let mut pending: Vec<(User, Names)> = Vec::new();
        let mut record = |user: User, mentions: Mentions| {
            for atom in mentions.atoms {
                if let Atom::Free(free) = atom {
                    pending.push((user, self.bit_of(program.free[free].word)));
                }
            }
            for (used, _) in mentions.users {
                used_by.entry(used).or_default().push(user);
            }
        };
        for (id, alias) in program.aliases.iter_enumerated() {
            let mut mentions = Mentions::default();
            mentions.add_type(program, alias.body, alias.span);
            record(User::Alias(id), mentions);
        }
        for (id, def) in program.defs.iter_enumerated() {
            let mut mentions = Mentions::default();
            for node in def.body.iter().flat_map(|&body| program.walk(body)) {
                mentions.add_node(program, node);
            }
            record(User::Constant(id), mentions);
        }
        while let Some((user, names)) = pending.pop() {
            let known = self.uses.entry(user).or_default();
            if names & !*known != 0 {
                *known |= names;
                let users = used_by.get(&user).into_iter().flatten();
                pending.extend(users.map(|&other| (other, names)));
            }
        }
    }

    fn enter(&mut self, mut scope: Scope, binders: &[VarId]) -> Scope {
        for &var in binders {
            let binder = &self.program.vars[var];
            let bit = self.bit_of(binder.word);
            if bit != 0 && is_written(binder) {
                self.hiders.push(Hider {
                    var,
                    outer: scope.innermost,
                });
                scope.names |= bit;
                scope.innermost = Some(self.hiders.len() - 1);
            }
        }
        scope
    }

    fn search(&mut self, root: NodeId, scope: Scope) {
        let program = self.program;
        let mut stack = vec![(root, scope)];
        while let Some((id, scope)) = stack.pop() {
            if scope.names & !self.reported != 0 {
                let mut mentions = Mentions::default();
                mentions.add_node(program, id);
                for (user, span) in mentions.users {
                    self.check_use(user, span, scope);
                }
            }
            let node = &program.nodes[id];
            if let Node::Eval(eval) = node {
                for (position, &branch) in eval.branches.iter().enumerate().rev() {
                    stack.push((branch, self.enter(scope, eval.binders_of(position))));
                }
                continue;
            }
            let inner = self.enter(scope, &Vec::from_iter(node.binders()));
            stack.extend(node.children().iter().rev().map(|&child| (child, inner)));
        }
    }

    fn check_use(&mut self, user: User, span: Span, scope: Scope) {
        let confused = self.uses.get(&user).copied().unwrap_or(0) & scope.names;
        let mut next = scope.innermost;
        while confused & !self.reported != 0
            && let Some(position) = next
        {
            let Hider { var, outer } = self.hiders[position];
            let (free, bit) = self.hidden[&self.program.vars[var].word];
            if bit & confused & !self.reported != 0 {
                self.reported |= bit;
                self.warnings.push(self.warning(var, free, user, span));
            }
            next = outer;
        }
    }

    fn warning(&self, var: VarId, free: FreeId, user: User, span: Span) -> Diagnostic {
        let program = self.program;
        let word = program.word(Atom::Var(var));
        let user = match user {
            User::Constant(def) => program.def_name(def),
            User::Alias(alias) => &program.symbols[program.aliases[alias].word],
        };
        let parameter = match program.free[free].kind {
            FreeKind::Group => "a group parameter",
            _ => "a parameter",
        };
        let message =
            format!("`{user}` uses the global `{word}`, and not the one that is bound here");
        Diagnostic::new(Code::HiddenName, message)
            .at(program.vars[var].span, format!("this hides the global `{word}`"))
            .at(span, "but not from this")
            .at(program.free[free].span, "the global one")
            .help(format!(
                "to share the bound one, make `{word}` {parameter} of `{user}`; if two are meant, rename one"
            ))
    }
}
