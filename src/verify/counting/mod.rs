//! The method `counting`. It covers no kind of violation yet, so it is always undecided.

use super::method::{Attempt, Method, Prover};

pub(super) const PROVER: Prover = Prover {
    method: Method::Counting,
    covers: |_, _| false,
    prove: |_, _| Attempt::default(),
};
