//! The types by which values are chosen.

use super::apply;

#[derive(Clone, Debug, PartialEq)]
pub enum Ty {
    Int,
    Bool,
    Vote,
    Channel(Vec<Ty>),
    Option(Box<Ty>),
    Pair(Box<[Ty; 2]>),
    List(Box<Ty>),
    Request,
}

pub(super) const SIGNAL: Ty = Ty::Channel(Vec::new());

impl Ty {
    /// With the types of their fields. An integer and a channel have none.
    pub fn constructors(&self) -> Vec<(&'static str, Vec<Ty>)> {
        match self {
            Ty::Int | Ty::Channel(_) => Vec::new(),
            Ty::Bool => vec![("False", vec![]), ("True", vec![])],
            Ty::Vote => vec![("No", vec![]), ("Yes", vec![]), ("Blank", vec![])],
            Ty::Option(ty) => vec![("None", vec![]), ("Some", vec![(**ty).clone()])],
            Ty::Pair(both) => vec![("Pair", both.to_vec())],
            Ty::List(ty) => vec![
                ("Nil", vec![]),
                ("Cons", vec![(**ty).clone(), self.clone()]),
            ],
            Ty::Request => vec![
                ("Get", vec![Ty::Channel(vec![Ty::Int])]),
                ("Put", vec![Ty::Int, SIGNAL]),
            ],
        }
    }

    pub(super) fn word(&self) -> Option<&'static str> {
        Some(match self {
            Ty::Channel(_) => return None,
            Ty::Int => "int",
            Ty::Bool => "Bool",
            Ty::Vote => "Vote",
            Ty::Option(_) => "Option",
            Ty::Pair(_) => "Both",
            Ty::List(_) => "List",
            Ty::Request => "Request",
        })
    }

    /// Values that between them fix every field.
    pub(super) fn samples(&self) -> Vec<String> {
        let mut samples = Vec::new();
        for (constructor, fields) in self.constructors() {
            let fields: Vec<Vec<String>> = fields.iter().map(Ty::samples).collect();
            for at in 0..fields.iter().map(Vec::len).max().unwrap_or(1) {
                let values: Vec<String> =
                    fields.iter().map(|it| it[at % it.len()].clone()).collect();
                samples.push(apply(constructor, &values));
            }
        }
        match self {
            Ty::Int => vec!["0".to_owned()],
            Ty::Channel(_) => vec!["a".to_owned()],
            _ => samples,
        }
    }
}
