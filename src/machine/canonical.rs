//! Numbers the created names of a molecule so that two molecules that differ only by a renaming come out equal.
//!
//! Names are coloured by how they are used, until the colours tell no more apart. A name with a colour of
//! its own is then fixed, and the rest fall into parts that are numbered alone and sorted. Where nothing is
//! fixed, each name of one colour is tried first, and the least result wins. Colours are hashes, but they only
//! guide the numbering: what is compared and stored is the facts themselves.

use smallvec::SmallVec;

/// A created name, or else a free one, which stands for itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Arg(pub(crate) u32);

impl Arg {
    pub(crate) fn created(number: usize) -> Arg {
        Arg(number as u32 * 2)
    }

    pub(crate) fn free(number: usize) -> Arg {
        Arg(number as u32 * 2 + 1)
    }

    pub(crate) fn vertex(self) -> Option<usize> {
        self.0.is_multiple_of(2).then_some(self.number())
    }

    pub(crate) fn number(self) -> usize {
        self.0 as usize / 2
    }
}

/// `count` times the statement `head`, of these names.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Fact {
    pub(crate) head: u32,
    pub(crate) args: SmallVec<[Arg; 4]>,
    pub(crate) count: u32,
}

impl Fact {
    fn vertices(&self) -> impl Iterator<Item = usize> {
        self.args.iter().filter_map(|arg| arg.vertex())
    }
}

pub(crate) fn decode(mut words: &[u32]) -> impl Iterator<Item = Fact> {
    std::iter::from_fn(move || {
        let (&[head, count, length], rest) = words.split_first_chunk()?;
        let args;
        (args, words) = rest.split_at(length as usize);
        Some(Fact {
            head,
            count,
            args: args.iter().map(|&arg| Arg(arg)).collect(),
        })
    })
}

fn mix(a: u64, b: u64) -> u64 {
    let product = u128::from(a ^ 0x243f_6a88_85a3_08d3)
        * u128::from(b.wrapping_mul(2) ^ 0x9e37_79b9_7f4a_7c15);
    (product >> 64) as u64 ^ product as u64
}

/// Facts that names hold together, with those names.
#[derive(Default)]
pub(crate) struct Part<'a> {
    pub(crate) facts: Vec<&'a Fact>,
    pub(crate) vertices: Vec<usize>,
}

/// The numbering gave up: it had done all the work that it was allowed.
pub(crate) struct Exhausted;

#[derive(Default)]
pub(crate) struct Numbering {
    colours: Vec<u64>,
    sums: Vec<u64>,
    labels: Vec<usize>,
    /// For `split`: the union-find parent of each vertex that is not fixed, and then its part.
    links: Vec<Option<usize>>,
    sorted: Vec<u64>,
    pub(crate) work: u64,
    pub(crate) most_work: u64,
}

impl Numbering {
    pub(crate) fn reset(&mut self, vertices: usize) {
        for table in [&mut self.colours, &mut self.sums] {
            table.clear();
            table.resize(vertices, 0);
        }
        self.labels.resize(vertices, 0);
        self.links.resize(vertices, None);
    }

    fn root(&mut self, mut vertex: usize) -> Option<usize> {
        while self.links[vertex]? != vertex {
            self.links[vertex] = self.links[self.links[vertex]?];
            vertex = self.links[vertex]?;
        }
        Some(vertex)
    }

    /// The parts that `vertices` hold together. A fact with none of them is in no part.
    pub(crate) fn split<'a>(&mut self, facts: &[&'a Fact], vertices: &[usize]) -> Vec<Part<'a>> {
        vertices
            .iter()
            .for_each(|&vertex| self.links[vertex] = Some(vertex));
        for fact in facts {
            let mut first = None;
            for vertex in fact.vertices() {
                if let Some(root) = self.root(vertex) {
                    self.links[root] = Some(*first.get_or_insert(root));
                }
            }
        }
        let mut parts: Vec<Part<'a>> = Vec::new();
        for &vertex in vertices
            .iter()
            .filter(|&&vertex| self.links[vertex] == Some(vertex))
        {
            self.sums[vertex] = parts.len() as u64;
            parts.push(Part::default());
        }
        for &vertex in vertices {
            let root = self.root(vertex).unwrap_or(vertex);
            parts[self.sums[root] as usize].vertices.push(vertex);
        }
        for &fact in facts {
            if let Some(root) = fact.vertices().find_map(|vertex| self.root(vertex)) {
                parts[self.sums[root] as usize].facts.push(fact);
            }
        }
        vertices
            .iter()
            .for_each(|&vertex| self.links[vertex] = None);
        parts
    }

    /// The facts of `part` in the one spelling that all its renamings have.
    pub(crate) fn spell(&mut self, part: &Part<'_>) -> Result<Vec<u32>, Exhausted> {
        self.number(part).map(|(words, _)| words)
    }

    /// That spelling, and the vertices in the order that it numbers them.
    pub(crate) fn number(&mut self, part: &Part<'_>) -> Result<(Vec<u32>, Vec<usize>), Exhausted> {
        let order = self.order(part, 0)?;
        Ok((self.words(part, &order, 0), order))
    }

    /// The facts, sorted, with the vertices of `order` numbered from `base`.
    fn words(&mut self, part: &Part<'_>, order: &[usize], base: usize) -> Vec<u32> {
        order
            .iter()
            .zip(base..)
            .for_each(|(&vertex, label)| self.labels[vertex] = label);
        let mut unsorted: Vec<u32> = Vec::with_capacity(part.facts.len() * 7);
        let mut ranges: SmallVec<[(usize, usize); 32]> = SmallVec::new();
        for fact in &part.facts {
            let start = unsorted.len();
            unsorted.extend([fact.head, fact.count, fact.args.len() as u32]);
            unsorted.extend(fact.args.iter().map(|arg| {
                arg.vertex()
                    .map_or(*arg, |vertex| Arg::created(self.labels[vertex]))
                    .0
            }));
            ranges.push((start, unsorted.len()));
        }
        ranges.sort_unstable_by(|a, b| unsorted[a.0..a.1].cmp(&unsorted[b.0..b.1]));
        self.work += unsorted.len() as u64;
        let mut words = Vec::with_capacity(unsorted.len());
        ranges
            .into_iter()
            .for_each(|(start, end)| words.extend_from_slice(&unsorted[start..end]));
        words
    }

    fn refine(&mut self, part: &Part<'_>) -> Result<(), Exhausted> {
        let mut known = 0;
        loop {
            part.vertices
                .iter()
                .for_each(|&vertex| self.sums[vertex] = 0);
            for fact in &part.facts {
                let colour = |arg: &Arg| {
                    arg.vertex()
                        .map_or(u64::from(arg.0), |vertex| self.colours[vertex])
                };
                let whole = fact
                    .args
                    .iter()
                    .map(colour)
                    .fold(u64::from(fact.head) << 32 | u64::from(fact.count), mix);
                for (vertex, place) in fact
                    .args
                    .iter()
                    .zip(1..)
                    .filter_map(|(arg, place)| Some((arg.vertex()?, place)))
                {
                    self.sums[vertex] = self.sums[vertex].wrapping_add(mix(whole, place));
                }
                self.work += fact.args.len() as u64;
            }
            self.sorted.clear();
            for &vertex in &part.vertices {
                self.colours[vertex] = mix(self.colours[vertex], self.sums[vertex]);
                self.sorted.push(self.colours[vertex]);
            }
            self.sorted.sort_unstable();
            let colours = self.sorted.chunk_by(|a, b| a == b).count();
            if self.work > self.most_work {
                return Err(Exhausted);
            }
            if colours <= known || colours == part.vertices.len() {
                return Ok(());
            }
            known = colours;
        }
    }

    /// The vertices of `part` in their order. Other vertices in its facts have labels below `base`.
    fn order(&mut self, part: &Part<'_>, base: usize) -> Result<Vec<usize>, Exhausted> {
        if part.vertices.len() <= 1 {
            return Ok(part.vertices.clone());
        }
        self.refine(part)?;
        let mut sorted = part.vertices.clone();
        sorted.sort_unstable_by_key(|&vertex| self.colours[vertex]);
        let cells = || sorted.chunk_by(|&a, &b| self.colours[a] == self.colours[b]);
        let mut order: Vec<usize> = cells()
            .filter(|cell| cell.len() == 1)
            .flatten()
            .copied()
            .collect();
        let rest: Vec<usize> = cells()
            .filter(|cell| cell.len() > 1)
            .flatten()
            .copied()
            .collect();
        let Some(smallest) = cells()
            .filter(|cell| cell.len() > 1)
            .min_by_key(|cell| cell.len())
        else {
            return Ok(order);
        };
        let parts = self.split(&part.facts, &rest);
        if order.is_empty() && parts.len() == 1 {
            return self.try_each(part, smallest, base);
        }
        order
            .iter()
            .zip(base..)
            .for_each(|(&vertex, label)| self.labels[vertex] = label);
        let base = base + order.len();
        let mut ordered = Vec::with_capacity(parts.len());
        for part in &parts {
            let inner = self.order(part, base)?;
            ordered.push((self.words(part, &inner, base), inner));
        }
        ordered.sort_unstable();
        order.extend(ordered.into_iter().flat_map(|(_, inner)| inner));
        Ok(order)
    }

    fn try_each(
        &mut self,
        part: &Part<'_>,
        cell: &[usize],
        base: usize,
    ) -> Result<Vec<usize>, Exhausted> {
        let colours: Vec<u64> = part
            .vertices
            .iter()
            .map(|&vertex| self.colours[vertex])
            .collect();
        let as_it_is = self.words(part, &part.vertices, base);
        let mut best: Option<(Vec<u32>, Vec<usize>)> = None;
        // Vertices that a symmetry takes to one that has been tried would give the same result.
        let mut alike: Vec<usize> = Vec::new();
        for &first in cell {
            let swap = |&vertex: &usize| {
                if vertex == first {
                    cell[0]
                } else if vertex == cell[0] {
                    first
                } else {
                    vertex
                }
            };
            let swapped: Vec<usize> = part.vertices.iter().map(swap).collect();
            if alike.contains(&first)
                || (first != cell[0] && self.words(part, &swapped, base) == as_it_is)
            {
                continue;
            }
            part.vertices
                .iter()
                .zip(&colours)
                .for_each(|(&vertex, &colour)| self.colours[vertex] = colour);
            self.colours[first] = mix(self.colours[first], 1);
            let order = self.order(part, base)?;
            let words = self.words(part, &order, base);
            alike.push(first);
            match &best {
                Some((least, other)) if *least == words => {
                    let image = |vertex: usize| {
                        order[other.iter().position(|&it| it == vertex).unwrap_or(0)]
                    };
                    for at in 0.. {
                        let Some(next) = alike.get(at).map(|&vertex| image(vertex)) else {
                            break;
                        };
                        alike.extend(Some(next).filter(|next| !alike.contains(next)));
                    }
                }
                Some((least, _)) if *least < words => {}
                _ => best = Some((words, order)),
            }
        }
        Ok(best.expect("a cell has a vertex").1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Dice;

    fn spelling(edges: &[(u32, usize, usize)], names: &[usize]) -> Vec<u32> {
        let fact = |&(head, a, b): &(u32, usize, usize)| Fact {
            head,
            args: [names[a], names[b]].map(Arg::created).into_iter().collect(),
            count: 1,
        };
        let facts: Vec<Fact> = edges.iter().map(fact).collect();
        let mut numbering = Numbering {
            most_work: 10_000_000,
            ..Numbering::default()
        };
        numbering.reset(names.len());
        numbering
            .spell(&Part {
                facts: facts.iter().collect(),
                vertices: (0..names.len()).collect(),
            })
            .ok()
            .unwrap()
    }

    #[test]
    fn renamings_of_regular_and_random_graphs_are_spelt_alike() {
        let mut dice = Dice::new(1);
        let shuffled = |size: usize, dice: &mut Dice| {
            let mut names: Vec<usize> = (0..size).collect();
            (1..size).for_each(|at| names.swap(at, dice.below(at as u64 + 1) as usize));
            names
        };
        for round in 0..600 {
            let size = 2 + round % 13;
            // A union of permutations gives every vertex the same colour, whatever its symmetries.
            let mut edges: Vec<_> = (0..2)
                .flat_map(|_| {
                    shuffled(size, &mut dice)
                        .into_iter()
                        .enumerate()
                        .map(|(a, b)| (0, a, b))
                })
                .collect();
            match round % 4 {
                0 => {
                    edges = (0..size * size)
                        .map(|at| (0, at / size, at % size))
                        .collect()
                }
                1 => edges.push((1, 0, dice.below(size as u64) as usize)),
                _ => {}
            }
            let spelt = spelling(&edges, &(0..size).collect::<Vec<_>>());
            assert_eq!(
                spelling(&edges, &shuffled(size, &mut dice)),
                spelt,
                "{edges:?}"
            );
        }
    }
}
