//! A run's JSON document, and plain searches of its graph.

use std::collections::BTreeSet;

use pichart::{Format, Run};
use serde::Deserialize;

use crate::reference::term::{Source, Term};
use crate::reference::{parse, reduce};

#[derive(Deserialize)]
pub struct Chart {
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
    pub violations: Vec<Violation>,
}

#[derive(Deserialize)]
pub struct Node {
    pub id: usize,
    pub process: String,
}

/// The keys that a kind of edge lacks are empty.
#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub kind: String,
    pub name: String,
    #[serde(rename = "type")]
    pub ty: String,
    pub group: String,
    pub bound: Option<u64>,
    pub term: String,
    pub channel: String,
    pub names: Vec<String>,
    pub step: Option<usize>,
}

#[derive(Debug, Deserialize)]
pub struct Violation {
    pub kind: String,
    pub name: String,
    pub edge: usize,
}

impl Edge {
    pub fn is_message(&self) -> bool {
        self.kind == "message"
    }
}

impl Chart {
    pub fn of(run: &Run) -> Chart {
        let chart: Chart = serde_json::from_str(&run.render(Format::Json)).unwrap();
        assert!(
            chart
                .nodes
                .iter()
                .enumerate()
                .all(|(at, node)| node.id == at),
            "a node's id is its position"
        );
        chart
    }

    /// The edges to a node's children.
    pub fn below(&self, node: usize) -> Vec<&Edge> {
        self.edges
            .iter()
            .filter(|edge| edge.from == node && !edge.is_message())
            .collect()
    }

    /// The threads of the processes at the bottom.
    pub fn bottom(&self, source: &Source) -> Vec<Term> {
        let nodes = self
            .nodes
            .iter()
            .filter(|node| self.below(node.id).is_empty());
        nodes
            .flat_map(|node| reduce::threads(source, &parse::process(&node.process)))
            .collect()
    }

    pub fn is_ancestor(&self, earlier: usize, later: usize) -> bool {
        self.reaches(earlier, later, |edge| !edge.is_message())
    }

    pub fn causes(&self, earlier: usize, later: usize) -> bool {
        self.reaches(earlier, later, |_| true)
    }

    fn reaches(&self, from: usize, to: usize, follows: fn(&Edge) -> bool) -> bool {
        let (mut seen, mut todo) = (BTreeSet::new(), vec![to]);
        while let Some(node) = todo.pop() {
            if seen.insert(node) {
                todo.extend(
                    self.edges
                        .iter()
                        .filter(|edge| edge.to == node && follows(edge))
                        .map(|edge| edge.from),
                );
            }
        }
        seen.contains(&from)
    }
}
