//! Programs that are well-typed by construction, and near misses that slip once in a while.
//!
//! The generator carries the uses that each name has left, and spends them as the typing rules do.

use super::Dice;
use crate::reference::term::{MANY, Name, Renaming, Type, join};

/// A program in which each annotation that may be erased stands between `«` and `»`.
pub struct Annotated(String);

impl Annotated {
    pub fn whole(&self) -> String {
        self.0.replace(['«', '»'], "")
    }

    /// The program without about so many of every hundred annotations.
    pub fn erased(&self, dice: &mut Dice, percent: usize) -> String {
        let pieces = self.0.split(['«', '»']).enumerate();
        pieces
            .filter(|(at, _)| at % 2 == 0 || !dice.chance(percent))
            .map(|(_, piece)| piece)
            .collect()
    }
}

/// `slips` is the chance in a hundred that a use goes unpaid for, or that a name of the wrong type
/// is passed.
pub fn program(dice: &mut Dice, slips: usize) -> Annotated {
    let mut maker = Maker::new(dice, slips);
    let mut text = "group pub\n".to_owned();
    for _ in 0..maker.dice.below(4) {
        text += &maker.definition();
    }
    Annotated(text + &maker.main())
}

/// A program whose definitions take a group, and all reach each other.
pub fn recursive_program(dice: &mut Dice, slips: usize) -> Annotated {
    let mut maker = Maker::new(dice, slips);
    let definitions = maker.recursion();
    Annotated(format!("group pub\n{definitions}{}", maker.main()))
}

#[derive(Clone)]
struct Constant {
    name: String,
    /// Whether it has the group parameter `h`.
    generic: bool,
    params: Vec<Type>,
    /// Whether its annotations may be erased while it is in the recursion in hand.
    may_lose_signature: bool,
}

struct Maker<'a> {
    dice: &'a mut Dice,
    slips: usize,
    count: usize,
    /// The names in scope, each with the uses that it has left.
    names: Vec<(Name, Type)>,
    groups: Vec<Name>,
    constants: Vec<Constant>,
    /// The same of the definition in hand. Without signatures, two constants of a recursion have
    /// one group.
    may_lose_signature: bool,
}

impl Maker<'_> {
    fn new(dice: &mut Dice, slips: usize) -> Maker<'_> {
        Maker {
            dice,
            slips,
            count: 0,
            names: Vec::new(),
            groups: Vec::new(),
            constants: Vec::new(),
            may_lose_signature: false,
        }
    }

    /// Two free names, and the main process.
    fn main(&mut self) -> String {
        self.names.clear();
        self.groups = vec!["pub".to_owned()];
        self.may_lose_signature = false;
        let mut text = String::new();
        for _ in 0..2 {
            let ty = Type {
                input: MANY,
                output: 1 + self.dice.below(2) as u8,
                ..self.ty(2)
            };
            text += &format!("free {}\n", self.bind(ty));
        }
        text + &self.talk(4) + " | " + &self.process(3) + "\n"
    }

    /// Definitions that each call the next, and any others.
    fn recursion(&mut self) -> String {
        self.groups = vec!["pub".to_owned(), "h".to_owned()];
        for _ in 0..1 + self.dice.below(4) {
            let constant = Constant {
                name: self.word("D"),
                generic: true,
                params: (0..1 + self.dice.below(2)).map(|_| self.ty(2)).collect(),
                may_lose_signature: self.dice.chance(75),
            };
            self.constants.push(constant);
        }
        let members = self.constants.clone();
        let mut text = String::new();
        for (constant, next) in members.iter().zip(members.iter().cycle().skip(1)) {
            self.names.clear();
            self.may_lose_signature = constant.may_lose_signature;
            let binders: Vec<String> = constant
                .params
                .iter()
                .map(|ty| self.bind(ty.clone()))
                .collect();
            let mut binders = binders.join(", ");
            if !constant.may_lose_signature {
                binders = binders.replace(['«', '»'], "");
            }
            let unspent = self.names.clone();
            let call = self.call(next);
            self.names = unspent;
            text += &format!(
                "{}[h]({binders}) := tau.{call} + {}\n",
                constant.name,
                self.prefixed(3)
            );
        }
        text
    }

    fn word(&mut self, stem: &str) -> String {
        self.count += 1;
        format!("{stem}{}", self.count)
    }

    fn ty(&mut self, depth: usize) -> Type {
        let length = if depth == 0 {
            0
        } else {
            self.dice.pick(&[0, 1, 1, 1, 2])
        };
        let (input, output) = self.dice.pick(&[
            (0, 1),
            (0, 1),
            (1, 0),
            (1, 1),
            (0, MANY),
            (MANY, 1),
            (MANY, MANY),
        ]);
        let payload = (0..length).map(|_| self.ty(depth - 1)).collect();
        Type {
            group: self.dice.recent(&self.groups),
            input,
            output,
            payload,
        }
    }

    fn bind(&mut self, ty: Type) -> String {
        let name = self.word("x");
        let binder = format!("{name}« : {ty}»");
        self.names.push((name, ty));
        binder
    }

    /// Forgets the names that `body` binds.
    fn scoped(&mut self, body: impl FnOnce(&mut Self) -> String) -> String {
        let names = self.names.len();
        let groups = self.groups.len();
        let text = body(self);
        self.names.truncate(names);
        self.groups.truncate(groups);
        text
    }

    fn definition(&mut self) -> String {
        let name = self.word("D");
        let generic = self.dice.chance(50);
        let recursive = self.dice.chance(50);
        self.names.clear();
        self.groups = ["pub", "h"][..1 + usize::from(generic)]
            .iter()
            .map(|&group| group.to_owned())
            .collect();
        let params: Vec<Type> = (0..1 + self.dice.below(2)).map(|_| self.ty(2)).collect();
        let mut binders = join(
            &params
                .iter()
                .map(|ty| self.bind(ty.clone()))
                .collect::<Vec<_>>(),
            ", ",
        );
        if generic && recursive {
            // It may call itself at another group, which only a signature can say.
            binders = binders.replace(['«', '»'], "");
        }
        let constant = Constant {
            name: name.clone(),
            generic,
            params,
            may_lose_signature: false,
        };
        self.constants.extend(recursive.then(|| constant.clone()));
        let body = self.prefixed(3);
        self.constants.extend((!recursive).then_some(constant));
        format!(
            "{name}{}({binders}) := {body}\n",
            if generic { "[h]" } else { "" }
        )
    }

    fn spend(&mut self, at: usize, input: u8, output: u8) {
        if !self.dice.chance(self.slips) {
            let ty = &mut self.names[at].1;
            for (left, spent) in [(&mut ty.input, input), (&mut ty.output, output)] {
                *left = if *left == MANY {
                    MANY
                } else {
                    left.saturating_sub(spent)
                };
            }
        }
    }

    fn find(&mut self, fits: impl Fn(&Type) -> bool) -> Option<usize> {
        let found: Vec<usize> = (0..self.names.len())
            .filter(|&at| fits(&self.names[at].1))
            .collect();
        (!found.is_empty()).then(|| self.dice.recent(&found))
    }

    /// Names to pass at these types, and the restrictions that create those that are not at hand.
    fn arguments(&mut self, types: &[Type]) -> (String, String) {
        let mut front = String::new();
        let mut args = Vec::new();
        for wanted in types {
            let careless = self.dice.chance(self.slips);
            let at = self.find(|ty| {
                let enough = ty.input >= wanted.input && ty.output >= wanted.output;
                ty.payload == wanted.payload && (careless || ty.group == wanted.group && enough)
            });
            let at = at.unwrap_or_else(|| {
                let group = if careless {
                    self.dice.recent(&self.groups)
                } else {
                    wanted.group.clone()
                };
                let input = wanted.input.max(1);
                let output = wanted.output.max(1);
                front += &format!(
                    "(new {})",
                    self.bind(Type {
                        group,
                        input,
                        output,
                        ..wanted.clone()
                    })
                );
                self.names.len() - 1
            });
            self.spend(at, wanted.input, wanted.output);
            args.push(self.names[at].0.clone());
        }
        (front, args.join(", "))
    }

    fn output(&mut self, at: usize, depth: usize) -> String {
        let (channel, ty) = self.names[at].clone();
        self.scoped(|it| {
            let (front, args) = it.arguments(&ty.payload);
            format!("{front}{channel}<{args}>.{}", it.process(depth))
        })
    }

    fn input(&mut self, at: usize, depth: usize) -> String {
        let (channel, ty) = self.names[at].clone();
        self.scoped(|it| {
            let binders: Vec<String> = ty.payload.into_iter().map(|part| it.bind(part)).collect();
            format!("{channel}({}).{}", binders.join(", "), it.process(depth))
        })
    }

    fn prefixed(&mut self, depth: usize) -> String {
        let sends = self.dice.chance(50);
        let Some(at) = self.find(|ty| if sends { ty.output > 0 } else { ty.input > 0 }) else {
            return format!("tau.{}", self.process(depth - 1));
        };
        self.spend(at, u8::from(!sends), u8::from(sends));
        if sends {
            self.output(at, depth - 1)
        } else {
            self.input(at, depth - 1)
        }
    }

    /// A sender and a receiver that can meet. The sender may have a group that the receiver is
    /// outside of.
    fn talk(&mut self, depth: usize) -> String {
        self.scoped(|it| {
            let known = it
                .find(|ty| ty.input > 0 && ty.output > 0)
                .filter(|_| it.dice.chance(60));
            let (at, front) = known.map(|at| (at, String::new())).unwrap_or_else(|| {
                let (input, output) = it.dice.pick(&[(1, 1), (MANY, 1), (MANY, MANY)]);
                let ty = Type {
                    input,
                    output,
                    ..it.ty(2)
                };
                (it.names.len(), format!("(new {})", it.bind(ty)))
            });
            it.spend(at, 1, 1);
            let sender = if it.dice.chance(30) {
                it.group(|it| it.output(at, depth - 1))
            } else {
                it.output(at, depth - 1)
            };
            format!("{front}({sender} | {})", it.input(at, depth - 1))
        })
    }

    fn group(&mut self, body: impl FnOnce(&mut Self) -> String) -> String {
        self.scoped(|it| {
            let group = it.word("g");
            it.groups.push(group.clone());
            format!("(new group {group}){}", body(it))
        })
    }

    /// Each summand may spend all that is left; what follows gets what neither spent.
    fn choice(&mut self, depth: usize) -> String {
        let before = self.names.clone();
        let left = self.prefixed(depth);
        let after_left = std::mem::replace(&mut self.names, before);
        let right = self.prefixed(depth);
        for ((_, ty), (_, other)) in self.names.iter_mut().zip(after_left) {
            (ty.input, ty.output) = (ty.input.min(other.input), ty.output.min(other.output));
        }
        format!("({left} + {right})")
    }

    /// Only unlimited uses can be repeated.
    fn repeated(&mut self, depth: usize) -> String {
        let before = self.names.clone();
        if !self.dice.chance(self.slips) {
            for (_, ty) in &mut self.names {
                (ty.input, ty.output) = (ty.input & MANY, ty.output & MANY);
            }
        }
        let body = self.prefixed(depth);
        self.names = before;
        format!("{}{body}", self.dice.pick(&["!", "!", "2 * "]))
    }

    fn call(&mut self, callee: &Constant) -> String {
        let Constant { name, params, .. } = callee;
        let group = if self.may_lose_signature && callee.may_lose_signature {
            "h".to_owned()
        } else {
            self.dice.recent(&self.groups)
        };
        let readable = params.iter().any(|ty| ty.group == "h");
        let spelt = callee.generic && (!readable || self.dice.chance(50));
        let groups = if spelt {
            format!("[{group}]")
        } else {
            String::new()
        };
        let renaming = Renaming::from([("h".to_owned(), group)]);
        let params: Vec<Type> = params.iter().map(|ty| ty.renamed(&renaming)).collect();
        self.scoped(|it| {
            let (front, args) = it.arguments(&params);
            format!("{front}{name}{groups}({args})")
        })
    }

    fn process(&mut self, depth: usize) -> String {
        match self.dice.below(14) {
            0..=2 if !self.constants.is_empty() => {
                let callee = self.dice.recent(&self.constants);
                self.call(&callee)
            }
            _ if depth == 0 => "0".to_owned(),
            3..=5 => self.talk(depth),
            6 => self.group(|it| it.talk(depth)),
            7 => self.choice(depth),
            8 => self.repeated(depth),
            9 => format!(
                "({} | {})",
                self.process(depth - 1),
                self.process(depth - 1)
            ),
            10 if self.dice.chance(50) => {
                let (left, _) = self.dice.pick(&self.names);
                let (right, _) = self.dice.pick(&self.names);
                format!("[{left} != {right}]{}", self.prefixed(depth))
            }
            _ => self.prefixed(depth),
        }
    }
}
