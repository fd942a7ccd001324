//! A second, naive π-calculus that shares no code with the crate: trees, substitution and plain
//! searches.

pub mod behaviour;
pub mod data;
pub mod explore;
pub mod logic;
pub mod normal;
pub mod parse;
pub mod reduce;
pub mod term;
