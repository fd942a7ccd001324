//! The method `reduced`: partial-order reduction, with Valmari's stubborn sets.
//!
//! From each state the search takes only the steps of a *chosen* set of molecules, such that
//!
//! 1. the set has a step;
//! 2. no thread outside it can come to offer a partner to one of its present offers, by holding the
//!    channel, by getting it from another outsider, or through a definition;
//! 3. none of its steps takes a thread away from a call that a `never` names.
//!
//! A *server* is a thread that each of its steps leaves as it was: a replication, or
//! `A(c) := c(x).(A(c) | P)`. Its own offers are exempt from (2), and a chosen thread may meet it
//! though it is not chosen. What it starts is not exempt. In `!a(x).P | a<u> | a<v>`, the set may be
//! `a<u>` alone.
//!
//! # Why nothing is missed
//!
//! Take a run from the state. If a chosen thread takes part in it, look at the first such step. By
//! (2) its partner was there from the start, so the step is one of the set's. The steps before it
//! use other threads, or leave a server as it was, so it can be moved to the front, and the run ends
//! in the same state. If no chosen thread takes part, any step of the set can be put in front, and
//! the whole run can still follow it.
//!
//! | What is looked for | Why the new run has it too |
//! | --- | --- |
//! | a deadlock | A run that ends in one is of the first sort, as the set's step is enabled until then. |
//! | secrecy, creation, correspondence, an assertion, a fault; a prefix that is taken | Each depends only on the threads of one step, and on what they carry. |
//! | usage | Each channel has as many communications, or more. |
//! | `never` | More threads do no harm, and by (3) the added step removes none that counts. |
//!
//! The first case makes what is left of the run shorter. The second does not, and could go round a
//! cycle for ever. So from every state a fully expanded one must be reachable, where the first case
//! applies: `ignoring` sees to that. With infinitely many states that point may never come, so a
//! reduced search that does not finish says nothing of any run.
//!
//! | File | Its job |
//! | --- | --- |
//! | `prospects`, `servers` | what the text tells of a thread's future |
//! | `footprint` | the same for a molecule, in terms of its channels |
//! | `selection` | chooses the set in one state |
//! | `ignoring` | finds the states that must be expanded fully after all |

mod footprint;
mod ignoring;
mod prospects;
mod selection;
mod servers;

pub(super) use footprint::{Footprint, Surveyor};
pub(super) use ignoring::Ignoring;
pub(super) use selection::Selection;
