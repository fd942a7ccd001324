//! The messages that an environment may send to an input.

use super::{Move, Space};
use crate::base::progress::Inconclusive;
use crate::state::tuples::{self, Place};
use crate::terms::{Form, Names, Refused};

/// The terms keep the reason, and the command gives that in place of any answer. Until then the
/// search has only to stop.
impl From<Refused> for Inconclusive {
    fn from(_: Refused) -> Inconclusive {
        Inconclusive::Interrupted
    }
}

/// How much an environment tries. With dozens of servers, a search that tries everything is too wide
/// to get more than a few moves deep.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Focus {
    Everything,
    FreshNames,
    /// Fresh names, and only for the inputs that one of the programs lacks.
    Differences,
}

impl<'a> Space<'a> {
    pub(crate) fn with_focus(mut self, focus: Focus) -> Space<'a> {
        self.focus = focus;
        if focus == Focus::Differences {
            self.untried_inputs = self.terms.shared_inputs();
        }
        self
    }

    /// Every message for `input`, as its form and its names. `places` tells which names are worth
    /// trying within each of its values: `known` ones too, or only those from `fresh` on.
    pub(crate) fn messages(
        &self,
        input: &Move,
        mut places: Vec<Place>,
        known: Names,
        fresh: u32,
    ) -> Result<impl Iterator<Item = (Form, Names)> + use<'a>, Inconclusive> {
        debug_assert_eq!(places.len(), input.length());
        if self.focus != Focus::Everything {
            places.fill(Place::OnlyFresh);
        }
        let is_tried = !self.untried_inputs.contains(&input.term());
        let messages = self.values(input, 0, places, known, fresh)?;
        Ok(messages.take_while(move |_| is_tried))
    }

    /// The same for a part of the message, from the place `first` on.
    pub(crate) fn values(
        &self,
        input: &Move,
        first: usize,
        places: Vec<Place>,
        known: Names,
        fresh: u32,
    ) -> Result<impl Iterator<Item = (Form, Names)> + use<'a>, Inconclusive> {
        let terms = self.terms;
        let forms = terms.forms_for(input.term(), first..first + places.len())?;
        Ok(forms.flat_map(move |form| {
            let holes = terms.places_of_names(form, places.len()).into_iter();
            let holes = holes.map(|at| places[at]).collect();
            tuples::fresh_first(holes, known.clone(), fresh).map(move |names| (form, names))
        }))
    }
}
