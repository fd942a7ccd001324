//! Where a name may go: a flow analysis of one program, or of two that are compared.
//!
//! The result is a graph whose edges say "what is here may have come from there": a parameter from
//! its arguments, an input's variable from that place of the messages on its channel, and that
//! place from what outputs put in it. `sorts` tells which channels may be the same. In
//!
//! ```text
//! i(x).o<x> | c(y).y<>
//! ```
//!
//! `y` is used as a channel, and so is whatever arrives on `c`. Nothing leads from there to `i`, so
//! `x` is only handed on. The graph may have too many edges, but never too few.

mod origins;
mod sorts;
mod uses;

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

pub(crate) use crate::types::inputs::FreeNames;
pub(crate) use uses::reachable;

use super::{Kind, TermId, Terms};
use crate::program::Program;
use crate::types::inputs::PublicInput;
use sorts::{Sort, Sorts};
use uses::{Holder, Message, Uses};

/// Some channels. The last three join sorts that only the environment can make equal, and spare
/// an edge for each pair of those.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Channels {
    Of(Sort),
    Public,
    Arbitrary,
    Extruded,
}

/// One place of all the messages of one length on some channels.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Place {
    channels: Channels,
    length: usize,
    at: usize,
}

/// The vertices of the graph are the holders, and after them the places.
pub(crate) struct Flow<'a> {
    uses: Uses<'a>,
    sorts: Sorts,
    places: IndexSet<Place, FxBuildHasher>,
    /// For each vertex, those that its names may have come from.
    sources: Vec<SmallVec<[u32; 4]>>,
}

/// The names that may come to be the channel of an output, or else of an input.
pub(crate) struct ChannelUse<'a> {
    pub(crate) free: FxHashSet<&'a str>,
    /// Whether a name that the environment sends may, which can be any name.
    pub(crate) of_received: bool,
}

/// A name that may be the channel of two messages that differ in length.
pub(crate) struct MixedLengths<'a> {
    pub(crate) word: &'a str,
    pub(crate) messages: [&'a Message; 2],
}

/// The names that may come to be a channel or to be compared.
///
/// Any other name is only handed on, so putting another name for it changes no transition but in
/// what is sent. What holds with a fresh name there therefore holds with every name. That must be
/// so of both programs at once: an input counts as significant if any input that could answer it
/// is.
pub(crate) struct Significance {
    /// For the term of each input, which of its places are significant.
    inputs: FxHashMap<TermId, SmallVec<[bool; 8]>>,
    free: FxHashSet<String>,
    /// The terms of the inputs that an output of their own program may send a name or a value to.
    fed_from_within: FxHashSet<TermId>,
}

/// Each set that the channel of `message` is in, with the set whose channels it may then equal.
fn overlaps(sorts: &Sorts, message: &Message) -> impl Iterator<Item = (Channels, Channels)> {
    let exposure = sorts.exposure(message.channel);
    let all = [
        (exposure.is_public, Channels::Public, Channels::Arbitrary),
        (exposure.is_arbitrary, Channels::Arbitrary, Channels::Public),
        (exposure.is_extruded, Channels::Extruded, Channels::Extruded),
    ];
    let sets = |(is_member, set, equal_set): (bool, _, _)| is_member.then_some((set, equal_set));
    all.into_iter().filter_map(sets)
}

impl<'a> Flow<'a> {
    pub(crate) fn of(programs: &[&'a Program], free_names: FreeNames) -> Flow<'a> {
        let uses = Uses::of(programs);
        let sorts = Sorts::infer(&uses, free_names);
        let holders = uses.words.len();
        let mut places = IndexSet::<Place, FxBuildHasher>::default();
        let mut edges: Vec<[usize; 2]> = Vec::new();
        for passing in &uses.passings {
            edges.push([passing.parameter.index(), passing.argument.index()]);
        }
        for message in &uses.messages {
            for (at, holder) in message.names.iter().enumerate() {
                let mut vertex = |channels: Channels| {
                    let (place, _) = places.insert_full(Place {
                        channels,
                        length: message.length(),
                        at,
                    });
                    holders + place
                };
                let own = vertex(Channels::Of(sorts.of(message.channel)));
                if message.kind == Kind::Input {
                    edges.push([holder.index(), own]);
                } else {
                    edges.push([own, holder.index()]);
                }
                for (set, equal_set) in overlaps(&sorts, message) {
                    edges.push([vertex(set), own]);
                    if message.kind == Kind::Input {
                        edges.push([holder.index(), vertex(equal_set)]);
                    }
                }
            }
        }
        let mut sources = vec![SmallVec::new(); holders + places.len()];
        for [vertex, source] in edges {
            sources[vertex].push(source as u32);
        }
        Flow {
            uses,
            sorts,
            places,
            sources,
        }
    }

    /// The vertices whose names may come to one of `targets`.
    fn reaching(&self, targets: impl Iterator<Item = Holder>) -> FixedBitSet {
        let mut reached = FixedBitSet::with_capacity(self.sources.len());
        let mut stack: Vec<u32> = targets.map(Holder::raw).collect();
        while let Some(vertex) = stack.pop() {
            if !reached.put(vertex as usize) {
                stack.extend(&self.sources[vertex as usize]);
            }
        }
        reached
    }

    fn messages(&self, kind: Kind) -> impl Iterator<Item = &Message> {
        self.uses.messages.iter().filter(move |it| it.kind == kind)
    }

    fn free_among(&self, vertices: &FixedBitSet) -> FxHashSet<&'a str> {
        let free = self.uses.free.iter();
        free.filter(|(_, holder)| vertices.contains(holder.index()))
            .map(|(&word, _)| word)
            .collect()
    }

    /// The vertex of one place of a message, on the channels of its sort.
    fn place_of(&self, message: &Message, at: usize) -> usize {
        let place = Place {
            channels: Channels::Of(self.sorts.of(message.channel)),
            length: message.length(),
            at,
        };
        let known = self.places.get_index_of(&place);
        self.uses.words.len() + known.expect("each place of a message is a vertex")
    }

    /// Whether `vertex` stands for channels that only the environment can make equal.
    fn needs_environment(&self, vertex: usize) -> bool {
        match vertex.checked_sub(self.uses.words.len()) {
            Some(place) => !matches!(self.places[place].channels, Channels::Of(_)),
            None => false,
        }
    }

    /// `terms` must have been made from the same programs, in the same order.
    pub(crate) fn significance(&self, terms: &Terms) -> Significance {
        let channels = self.uses.messages.iter().map(|message| message.channel);
        let significant = self.reaching(channels.chain(self.uses.compared.iter().copied()));
        let mut inputs: FxHashMap<TermId, SmallVec<[bool; 8]>> = FxHashMap::default();
        for input in self.messages(Kind::Input) {
            // Inputs that are written in several places can be one term.
            let term = terms.inputs[input.program][&input.node];
            let places = inputs.entry(term).or_default();
            places.resize(input.length(), false);
            for (at, is_significant) in places.iter_mut().enumerate() {
                *is_significant |= significant.contains(self.place_of(input, at));
            }
        }
        let free = self.free_among(&significant).into_iter().map(str::to_owned);
        Significance {
            inputs,
            free: free.collect(),
            fed_from_within: self.fed_from_within(terms),
        }
    }

    fn fed_from_within(&self, terms: &Terms) -> FxHashSet<TermId> {
        let mut sent = FxHashSet::default();
        for output in self.messages(Kind::Output) {
            let sets = overlaps(&self.sorts, output).map(|(set, _)| set);
            let own = Channels::Of(self.sorts.of(output.channel));
            sent.extend(
                sets.chain([own])
                    .map(|it| (output.program, it, output.length())),
            );
        }
        let is_fed = |input: &&Message| {
            let sets = overlaps(&self.sorts, input).map(|(_, equal_set)| equal_set);
            let mut channels = sets.chain([Channels::Of(self.sorts.of(input.channel))]);
            input.length() > 0
                && channels.any(|it| sent.contains(&(input.program, it, input.length())))
        };
        let fed = self.messages(Kind::Input).filter(is_fed);
        fed.map(|input| terms.inputs[input.program][&input.node])
            .collect()
    }

    /// The inputs that an environment may meet.
    pub(super) fn public_inputs(&self) -> Vec<PublicInput> {
        let inputs = self.messages(Kind::Input);
        let public = inputs.filter(|it| self.sorts.exposure(it.channel).is_public);
        let input = |&Message { program, node, .. }| PublicInput { program, node };
        public.map(input).collect()
    }

    pub(crate) fn channel_use(&self, kind: Kind) -> ChannelUse<'a> {
        let used = self.reaching(self.messages(kind).map(|message| message.channel));
        let of_received = self.messages(Kind::Input).any(|input| {
            self.sorts.exposure(input.channel).is_public
                && input.names.iter().any(|name| used.contains(name.index()))
        });
        ChannelUse {
            free: self.free_among(&used),
            of_received,
        }
    }

    /// The names that the programs themselves bring to messages of two lengths, free names first.
    pub(crate) fn mixed_lengths(&self) -> Vec<MixedLengths<'_>> {
        let messages = &self.uses.messages;
        // For each vertex, up to two messages of different lengths whose channel it may become.
        let mut used_by: Vec<SmallVec<[usize; 2]>> = vec![SmallVec::new(); self.sources.len()];
        for (id, message) in messages.iter().enumerate() {
            let mut stack = vec![message.channel.index()];
            while let Some(vertex) = stack.pop() {
                let is_news = match used_by[vertex][..] {
                    [] => true,
                    [earlier] => messages[earlier].length() != message.length(),
                    _ => false,
                };
                if is_news && !self.needs_environment(vertex) {
                    used_by[vertex].push(id);
                    stack.extend(self.sources[vertex].iter().map(|&source| source as usize));
                }
            }
        }

        let received = self.messages(Kind::Input).flat_map(|input| &input.names);
        let names = self.uses.free.values().chain(&self.uses.restricted);
        let mut found = Vec::new();
        let mut reported = FxHashSet::default();
        for &holder in names.chain(received) {
            if let [first, second] = used_by[holder.index()][..]
                && reported.insert([first, second])
            {
                found.push(MixedLengths {
                    word: self.uses.words[holder],
                    messages: [&messages[first], &messages[second]],
                });
            }
        }
        found
    }
}

impl Significance {
    /// Of what arrives at one place of the input that `term` starts with.
    pub(crate) fn of_place(&self, term: TermId, at: usize) -> bool {
        debug_assert!(self.inputs.contains_key(&term), "an input was not analysed");
        self.inputs.get(&term).is_none_or(|places| places[at])
    }

    pub(crate) fn is_fed_from_within(&self, input: TermId) -> bool {
        self.fed_from_within.contains(&input)
    }

    pub(crate) fn of_free(&self, word: &str) -> bool {
        self.free.contains(word)
    }
}
