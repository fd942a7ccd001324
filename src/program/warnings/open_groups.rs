//! Finds a call that leaves a group open, though the callee creates names in it.
//!
//! A run takes the groups of a call from its square brackets, or else reads them off the types that
//! its arguments were created with. Given `Mint[g](out) := (new key : g[])out<key>`, the call
//! `Mint(box)` has neither. So `key` is in no group, and no monitor watches it.
//!
//! A call that is a summand reads its groups in front of the choice, where a computed argument has
//! no value yet, and so tells nothing.

use rustc_hash::FxHashMap;

use super::untyped_names::UntypedNames;
use crate::base::text;
use crate::program::*;

/// Listing the groups in scope takes time, so only the first calls get a warning.
const WARNINGS: usize = 100;
const GROUPS_LISTED: usize = 8;

/// A group that is in scope, with the position of the next one around it.
struct Enclosing {
    group: Atom,
    outer: Option<usize>,
}

struct Finder<'a> {
    program: &'a Program,
    /// For each group parameter in which names are created, one restriction that does so.
    creations: FxHashMap<VarId, VarId>,
    /// Worked out only if a call needs it.
    untyped: Option<UntypedNames>,
    scopes: Vec<Enclosing>,
    warnings: Vec<Diagnostic>,
}

pub(super) fn warnings(program: &Program) -> Vec<Diagnostic> {
    let mut finder = Finder {
        program,
        creations: creations(program),
        untyped: None,
        scopes: Vec::new(),
        warnings: Vec::new(),
    };
    if finder.creations.is_empty() {
        return Vec::new();
    }
    let mut public = None;
    for (id, free) in program.free.iter_enumerated() {
        if free.kind == FreeKind::Group {
            public = finder.enter(public, Atom::Free(id));
        }
    }
    for def in &program.defs {
        let mut scope = public;
        for &group in &def.groups {
            scope = finder.enter(scope, Atom::Var(group));
        }
        if let Some(body) = def.body {
            finder.search(body, scope);
        }
    }
    if let Some(main) = program.main {
        finder.search(main, public);
    }
    finder.warnings
}

pub(super) fn reads_a_group_to_create_in(program: &Program) -> bool {
    let creations = creations(program);
    let mut calls = program.nodes.iter().filter_map(Node::as_call);
    calls.any(|call| {
        let mut groups = program.defs[call.def].groups.iter().enumerate();
        groups.any(|(position, group)| {
            creations.contains_key(group) && given_group(program, call, position).is_none()
        })
    })
}

/// Whether `atom` is a name that is made where it is bound, so that its annotation is all that a
/// run knows of it.
fn is_created(program: &Program, atom: Atom) -> bool {
    match atom {
        Atom::Var(var) => !matches!(
            program.vars[var].kind,
            VarKind::Param | VarKind::Input | VarKind::Computed
        ),
        Atom::Free(_) => true,
    }
}

/// The group at `site` in the annotation of the argument there.
fn written_group(program: &Program, call: &Call, site: &GroupSite) -> Option<Atom> {
    let mut ty = program.annotation(call.args[site.param].atom)?.ty;
    for &position in &site.path {
        ty = *program.channel(ty)?.payload.get(position as usize)?;
    }
    Some(program.channel(ty)?.group.atom)
}

/// What a call gives for its callee's group number `position`, where the caller's text alone shows
/// that.
fn given_group(program: &Program, call: &Call, position: usize) -> Option<Atom> {
    if let Some(groups) = &call.groups {
        return Some(groups[position].atom);
    }
    let site = program.defs[call.def].group_sites[position].first()?;
    if !is_created(program, call.args[site.param].atom) {
        return None;
    }
    written_group(program, call, site)
}

/// The group parameters in which names are created, by their own definition or by one that it hands
/// them to.
fn creations(program: &Program) -> FxHashMap<VarId, VarId> {
    let mut pending: Vec<(Atom, VarId)> = Vec::new();
    for (id, var) in program.vars.iter_enumerated().rev() {
        if let (VarKind::Restricted, Some(annotation)) = (&var.kind, var.annotation)
            && let Some(channel) = program.channel(annotation.ty)
        {
            pending.push((channel.group.atom, id));
        }
    }
    pending.retain(|&(group, _)| program.is_group_parameter(group));
    let mut creations = FxHashMap::default();
    if pending.is_empty() {
        return creations;
    }
    let mut given: FxHashMap<VarId, Vec<Atom>> = FxHashMap::default();
    for call in program.nodes.iter().filter_map(Node::as_call) {
        for (position, &param) in program.defs[call.def].groups.iter().enumerate() {
            if let Some(group) = given_group(program, call, position) {
                given.entry(param).or_default().push(group);
            }
        }
    }
    while let Some((group, restriction)) = pending.pop() {
        if let Atom::Var(param) = group
            && program.is_group_parameter(group)
        {
            creations.entry(param).or_insert(restriction);
            let callers = given.remove(&param).unwrap_or_default();
            pending.extend(callers.into_iter().map(|group| (group, restriction)));
        }
    }
    creations
}

impl Finder<'_> {
    fn enter(&mut self, outer: Option<usize>, group: Atom) -> Option<usize> {
        self.scopes.push(Enclosing { group, outer });
        Some(self.scopes.len() - 1)
    }

    fn search(&mut self, root: NodeId, scope: Option<usize>) {
        let program = self.program;
        let mut stack = vec![(root, scope)];
        while let Some((id, mut scope)) = stack.pop() {
            let node = &program.nodes[id];
            for var in node.binders() {
                if program.is_group(Atom::Var(var)) {
                    scope = self.enter(scope, Atom::Var(var));
                }
            }
            if let Some(call) = node.as_call()
                && self.warnings.len() < WARNINGS
            {
                if let Some(group) = self.open_group(call) {
                    self.warnings.push(self.warning(id, call, group, scope));
                } else if let Some((def, group)) = self.group_read_too_soon(call) {
                    self.warnings
                        .push(self.warning_of_a_summand(id, def, group));
                }
            }
            stack.extend(node.children().iter().rev().map(|&child| (child, scope)));
        }
    }

    /// A group parameter in which the callee creates names, and which a run may be unable to tell.
    fn open_group(&mut self, call: &Call) -> Option<VarId> {
        if call.groups.is_some() {
            return None;
        }
        let def = &self.program.defs[call.def];
        for (&group, sites) in def.groups.iter().zip(&def.group_sites) {
            if self.creations.contains_key(&group)
                && !sites.iter().any(|site| self.shows_group(call, site))
            {
                return Some(group);
            }
        }
        None
    }

    /// A constant that the summand `call` opens, and a group of its in which names are created, and
    /// which only computed arguments could tell.
    fn group_read_too_soon(&self, call: &Call) -> Option<(DefId, VarId)> {
        let program = self.program;
        let opening = call.opening.as_ref()?;
        if !call.args.iter().any(|arg| program.is_computed(arg.atom)) {
            return None;
        }
        let mut in_moved_types = Vec::new();
        for &moved in &opening.front {
            program.groups_of(moved, &mut in_moved_types);
        }
        let own_groups = &opening.bindings[..program.defs[call.def].groups.len()];
        opening.front.iter().find_map(|&var| {
            let VarKind::Read { def, param, args } = &program.vars[var].kind else {
                return None;
            };
            let constant = &program.defs[*def];
            let group = constant.groups[*param];
            let nothing = Atom::Free(program.stand_in(group));
            let mut sites = constant.group_sites[*param].iter();
            let is_lost = sites.any(|site| args[site.param] == nothing)
                && constant.group_sites[*param].iter().all(|site| {
                    let arg = args[site.param];
                    is_created(program, arg) && program.annotation(arg).is_none()
                });
            // The call's own groups are read again as it is opened, in time for all but what moved.
            let is_own = own_groups.iter().any(|&(_, it)| it == Atom::Var(var));
            let is_used = !is_own || in_moved_types.contains(&Atom::Var(var));
            (is_lost && is_used && self.creations.contains_key(&group)).then_some((*def, group))
        })
    }

    fn warning_of_a_summand(&self, id: NodeId, def: DefId, group: VarId) -> Diagnostic {
        let program = self.program;
        let constant = program.def_name(def);
        let word = program.word(Atom::Var(group));
        let restriction = Atom::Var(self.creations[&group]);
        let created = program.word(restriction);
        let message = format!(
            "this summand leaves the group `{word}` of `{constant}` open, so no run watches the secrecy of `{created}`"
        );
        Diagnostic::new(Code::OpenGroup, message)
            .at(
                program.spans[id],
                "a choice reads its groups before it computes any argument",
            )
            .at(program.declared_at(restriction), "created in that group")
            .help(format!(
                "compute the argument before the choice, or give the group in the call, as in `{constant}[g]`"
            ))
    }

    /// Whether every run can read a group off the argument at `site`.
    fn shows_group(&mut self, call: &Call, site: &GroupSite) -> bool {
        let program = self.program;
        let arg = call.args[site.param].atom;
        if is_created(program, arg) {
            return written_group(program, call, site).is_some();
        }
        let untyped = self
            .untyped
            .get_or_insert_with(|| UntypedNames::of(program));
        !untyped.may_reach(program, arg)
    }

    /// The words of the groups in `scope`, innermost first.
    fn groups_in(&self, mut scope: Option<usize>) -> Vec<&str> {
        let mut words = Vec::new();
        while let Some(position) = scope
            && words.len() <= GROUPS_LISTED
        {
            let word = self.program.word(self.scopes[position].group);
            if !words.contains(&word) {
                words.push(word);
            }
            scope = self.scopes[position].outer;
        }
        words
    }

    fn warning(&self, id: NodeId, call: &Call, group: VarId, scope: Option<usize>) -> Diagnostic {
        let program = self.program;
        let constant = program.def_name(call.def);
        let word = program.word(Atom::Var(group));
        let restriction = Atom::Var(self.creations[&group]);
        let created = program.word(restriction);
        let in_scope = self.groups_in(scope);
        let mut quoted: Vec<String> = in_scope.iter().map(|it| format!("`{it}`")).collect();
        if quoted.len() > GROUPS_LISTED {
            quoted[GROUPS_LISTED] = "others".to_owned();
        }
        let example = |group| vec![group; program.defs[call.def].groups.len()].join(", ");
        let help = match in_scope[..] {
            [] => format!(
                "no group is in scope: create one with `(new group {word})`, and call `{constant}[{}]`",
                example(word)
            ),
            [only] => format!(
                "write `{constant}[{}]`: the one group in scope is `{only}`",
                example(only)
            ),
            [innermost, ..] => format!(
                "give it in the call, as in `{constant}[{}]`: the groups in scope are {}",
                example(innermost),
                text::series(&quoted, "and")
            ),
        };
        let message = format!(
            "this call leaves the group `{word}` of `{constant}` open, so no run watches the secrecy of `{created}`"
        );
        Diagnostic::new(Code::OpenGroup, message)
            .at(
                program.spans[id],
                format!("no argument is sure to have a written type that shows `{word}`"),
            )
            .at(program.declared_at(restriction), "created in that group")
            .help(help)
    }
}
