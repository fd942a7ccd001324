//! Resolves types, and expands aliases into a graph that has a cycle for each recursive one.

use rustc_hash::{FxHashMap, FxHashSet};

use super::declarations::DeclaredAlias;
use super::scope::Resolver;
use super::*;
use crate::base::limits;
use crate::syntax::ast::{self, Word};

/// An alias at a list of groups.
#[derive(PartialEq, Eq, Hash)]
struct Instance {
    alias: AliasId,
    groups: Box<[Atom]>,
}

/// The aliases that have been expanded, each once for a list of groups.
#[derive(Default)]
pub(super) struct Instances {
    made: FxHashMap<Instance, TypeId>,
    /// Uses of aliases that have no target yet.
    open: Vec<TypeId>,
}

impl Resolver {
    pub(super) fn annotation(&mut self, ty: &ast::Type) -> Annotation {
        let (ast::Type::Channel { span, .. }
        | ast::Type::Alias { span, .. }
        | ast::Type::Plain(Word { span, .. })) = *ty;
        Annotation {
            ty: self.ty(ty),
            span,
        }
    }

    fn add_type(&mut self, ty: Type) -> TypeId {
        if matches!(ty, Type::Alias { .. }) {
            self.instances.open.push(self.program.types.next_idx());
        }
        self.program.has_data |= matches!(ty, Type::Value(_));
        self.program.types.push(ty)
    }

    fn ty(&mut self, ty: &ast::Type) -> TypeId {
        let resolved = match ty {
            ast::Type::Channel {
                group,
                input,
                output,
                payload,
                span,
            } => {
                // `g[]` allows everything, and `g !1 []` only what it says.
                let missing = if input.or(*output).is_some() {
                    Multiplicity::Zero
                } else {
                    Multiplicity::Many
                };
                let [input, output] =
                    [input, output].map(|half| half.map_or(missing, |at| self.multiplicity(at)));
                let group = self.group(*group);
                let payload = payload.iter().map(|part| self.ty(part)).collect();
                Type::Channel(Channel {
                    group,
                    input,
                    output,
                    payload,
                    span: *span,
                })
            }
            ast::Type::Plain(word) => self.plain_type(*word),
            ast::Type::Alias { name, groups, .. } => self.named_type(*name, groups),
        };
        self.add_type(resolved)
    }

    fn plain_type(&mut self, word: Word) -> Type {
        self.note_scope(word);
        let group = self.spelling(word);
        if group != "int" {
            let error = Diagnostic::new(Code::Syntax, format!("the group `{group}` is not a type"))
                .at(word.span, "this is not complete");
            self.diagnostics.push(match group {
                "bool" | "boolean" => error.write("Bool"),
                "integer" | "nat" | "number" | "i32" | "i64" => error.write("int"),
                _ => error.mend(format!("{group}[]")).help(format!(
                    "write `{group}[]`, with the types of what it carries between the brackets"
                )),
            });
        }
        Type::Value(ValueType::Int)
    }

    /// An alias, or else a `data` type.
    fn named_type(&mut self, name: Word, groups: &[Word]) -> Type {
        let groups: Box<[Mention]> = groups.iter().map(|&group| self.group(group)).collect();
        if !self.aliases.contains_key(&name.symbol)
            && let Some(&data) = self.data.get(&name.symbol)
        {
            self.note(name, Referent::Data(data));
            self.count_fits(name, name.span, "group", 0, groups.len());
            return Type::Value(ValueType::Data(data));
        }
        match self.alias(name, groups.len()) {
            Some(alias) => Type::Alias {
                alias,
                groups,
                target: TypeId::new(0),
            },
            // The program is rejected, so any type will do.
            None => Type::Value(ValueType::Int),
        }
    }

    fn alias(&mut self, name: Word, groups: usize) -> Option<AliasId> {
        let Some(&alias) = self.aliases.get(&name.symbol) else {
            let word = self.spelling(name);
            let params: Vec<String> = (1..=groups).map(|number| format!("g{number}")).collect();
            let example = if groups == 0 {
                format!("group g; type {word} = g[]")
            } else {
                format!("type {word}[{}] = g1[]", params.join(", "))
            };
            let error = Diagnostic::new(Code::Undefined, format!("there is no type `{word}`"))
                .at(name.span, "not defined");
            let error = match word {
                "Int" | "Integer" | "Nat" => error.write("int"),
                _ => error.help(format!("define it, as in `{example}`")),
            };
            self.unknown(name, error, |this| {
                this.aliases
                    .keys()
                    .chain(this.data.keys())
                    .copied()
                    .collect()
            });
            return None;
        };
        self.note(name, Referent::Alias(alias));
        let declared = &self.program.aliases[alias];
        self.count_fits(name, declared.span, "group", declared.groups.len(), groups)
            .then_some(alias)
    }

    fn multiplicity(&mut self, span: Span) -> Multiplicity {
        match self.program.source.text(span) {
            "0" => Multiplicity::Zero,
            "1" => Multiplicity::One,
            "w" | "ω" => Multiplicity::Many,
            other => {
                let error =
                    Diagnostic::new(Code::Syntax, format!("`{other}` is not a multiplicity"));
                self.diagnostics.push(
                    error
                        .at(span, "expected `0`, `1` or `w`")
                        .help("write `w` for more than once"),
                );
                Multiplicity::Many
            }
        }
    }

    pub(super) fn define_aliases(&mut self, aliases: Vec<DeclaredAlias>) {
        for DeclaredAlias {
            id: alias,
            groups,
            body,
        } in aliases
        {
            self.refuse_name_of_data(alias);
            self.distinct(groups.iter().copied());
            for (at, &group) in groups.iter().enumerate() {
                self.bind(group, self.program.aliases[alias].groups[at]);
            }
            self.program.aliases[alias].body = self.ty(&body);
            self.unbind(0);
        }
        // The bodies are patterns: only their copies get targets.
        self.instances.open.clear();
        self.refuse_endless_aliases();
    }

    /// An alias may only hide `Bool`.
    fn refuse_name_of_data(&mut self, alias: AliasId) {
        let Alias { word, span, .. } = self.program.aliases[alias];
        if let Some(&data) = self.data.get(&word)
            && data != DataId::BOOL
        {
            let word = Word {
                symbol: word,
                span,
                upper: true,
            };
            let first = self.program.data[data].span;
            self.repeated(word, first, "defined twice", "remove or rename one");
        }
    }

    /// Finds the cycles of aliases that are only other words for each other.
    fn refuse_endless_aliases(&mut self) {
        let mut reached_from: IndexVec<AliasId, Option<AliasId>> =
            index_vec::index_vec![None; self.program.aliases.len()];
        for start in self.program.aliases.indices() {
            let mut at = start;
            while reached_from[at].is_none() {
                reached_from[at] = Some(start);
                let Type::Alias { alias: next, .. } =
                    self.program.types[self.program.aliases[at].body]
                else {
                    break;
                };
                at = next;
                if reached_from[at] == Some(start) {
                    let Alias { word, span, .. } = self.program.aliases[at];
                    let word = &self.program.symbols[word];
                    let error = Diagnostic::new(
                        Code::EndlessAlias,
                        format!("`{word}` is only another word for itself"),
                    )
                    .at(span, "this never reaches a channel type")
                    .help(format!(
                        "a recursive type goes through a payload, as in `type {word} = g[{word}]`"
                    ));
                    self.diagnostics.push(error);
                }
            }
        }
    }

    /// A copy of `ty` as written, with other groups for its variables.
    pub(super) fn substitute(&mut self, ty: TypeId, atoms: &FxHashMap<VarId, Atom>) -> TypeId {
        let replace = |group: &mut Mention| {
            if let Atom::Var(var) = group.atom {
                group.atom = atoms.get(&var).copied().unwrap_or(group.atom);
            }
        };
        let mut copy = self.program.types[ty].clone();
        match &mut copy {
            Type::Channel(channel) => {
                replace(&mut channel.group);
                for part in &mut channel.payload {
                    *part = self.substitute(*part, atoms);
                }
            }
            Type::Value(_) => {}
            Type::Alias { groups, .. } => groups.iter_mut().for_each(replace),
        }
        self.add_type(copy)
    }

    /// Gives every use of an alias its target.
    pub(super) fn finish_types(&mut self) {
        while let Some(used) = self.instances.open.pop() {
            let Some(channel) = self.expand(used) else {
                return;
            };
            if let Type::Alias { target, .. } = &mut self.program.types[used] {
                *target = channel;
            }
        }
    }

    /// What `ty` means, or nothing after an error.
    fn expand(&mut self, mut ty: TypeId) -> Option<TypeId> {
        // An alias may be another word for an alias: all along that chain have one target.
        let mut chain = Vec::new();
        while let Type::Alias { alias, groups, .. } = &self.program.types[ty] {
            let instance = Instance {
                alias: *alias,
                groups: groups.iter().map(|group| group.atom).collect(),
            };
            if let Some(&made) = self.instances.made.get(&instance) {
                ty = made;
                break;
            }
            let alias = &self.program.aliases[instance.alias];
            let size = self.program.types.len() + instance.groups.len() * self.instances.made.len();
            if size > limits::ALL_TYPE_PARTS {
                let error = Diagnostic::limit(limits::ALL_TYPE_PARTS, "parts of types")
                    .at(alias.span, "in expanding this")
                    .help("give it fewer group parameters");
                self.diagnostics.push(error);
                return None;
            }
            let params = alias.groups.iter().copied();
            let atoms = params.zip(instance.groups.iter().copied()).collect();
            ty = self.substitute(alias.body, &atoms);
            chain.push(instance);
        }
        for instance in chain {
            self.instances.made.insert(instance, ty);
        }
        Some(ty)
    }

    /// Finds where each group parameter can be read off the arguments of a call.
    pub(super) fn find_group_sites(&mut self) {
        for def in self.program.defs.indices() {
            self.program.defs[def].group_sites =
                group_sites(&self.program, &self.program.defs[def]);
        }
    }
}

fn group_sites(program: &Program, def: &Def) -> Vec<Vec<GroupSite>> {
    // An argument of the right shape answers at the first site. The others serve ill-typed calls.
    const SITES_PER_PARAMETER: usize = 8;
    let mut sites = vec![Vec::new(); def.groups.len()];
    let Some(first) = def.groups.first() else {
        return sites;
    };
    for (param, &var) in def.params.iter().enumerate() {
        let Some(annotation) = program.vars[var].annotation else {
            continue;
        };
        let before: Vec<usize> = sites.iter().map(Vec::len).collect();
        let mut seen = FxHashSet::default();
        let mut path: Vec<u32> = Vec::new();
        // Each part, with the length of the path to the type that carries it, and its position
        // there.
        let mut parts = vec![(annotation.ty, 0, None)];
        while let Some((ty, depth, index)) = parts.pop() {
            let Some(channel) = program.channel(ty) else {
                continue;
            };
            if !seen.insert(std::ptr::from_ref(channel)) {
                continue;
            }
            path.truncate(depth);
            path.extend(index);
            // The group parameters of one definition have consecutive ids.
            if let Atom::Var(group) = channel.group.atom
                && let Some(at) = group.index().checked_sub(first.index())
                && at < sites.len()
                && sites[at].len() < before[at] + SITES_PER_PARAMETER
            {
                sites[at].push(GroupSite {
                    param,
                    path: path.as_slice().into(),
                });
            }
            for (index, &part) in channel.payload.iter().enumerate().rev() {
                parts.push((part, path.len(), Some(index as u32)));
            }
        }
    }
    sites
}
