//! What `verify`, `behaviour` and `simulate` share to tell states apart, to keep them small, and to
//! know when to stop.
//!
//! A search turns the threads of a state into one number in four moves:
//!
//! 1. [`liveness`] drops the threads that can never act again.
//! 2. The rest become a [`graph`] whose vertices are names. Equal threads are merged, as a
//!    [`multiset`].
//! 3. [`canonical`] numbers the vertices, so that all renamings of the graph have one form.
//! 4. An [`interner`] gives that form its number.
//!
//! [`shapes`] says which subterms of a program are the same code, [`tuples`] what an environment
//! may send, and [`budget`] how much a search may hold and do. Nothing here knows how a process
//! steps.

pub(crate) mod budget;
pub(crate) mod canonical;
pub(crate) mod graph;
pub(crate) mod interner;
pub(crate) mod liveness;
pub(crate) mod multiset;
pub(crate) mod shapes;
pub(crate) mod tuples;
pub(crate) mod unread;
