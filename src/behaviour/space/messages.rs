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

impl<'a> Space<'a> {
    /// Every message for `input`, as its form and its names. `places` tells which names are worth
    /// trying within each of its values: `known` ones too, or only those from `fresh` on.
    pub(crate) fn messages(
        &self,
        input: &Move,
        places: Vec<Place>,
        known: Names,
        fresh: u32,
    ) -> Result<impl Iterator<Item = (Form, Names)> + use<'a>, Inconclusive> {
        debug_assert_eq!(places.len(), input.length());
        self.values(input, 0, places, known, fresh)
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
