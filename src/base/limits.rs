//! The limits of size. Input past one is refused by name.

pub(crate) const FILE_BYTES: usize = 16 << 20;
pub(crate) const NESTING: usize = 1_000;
/// In one expression.
pub(crate) const OPERATORS: usize = 1_000;
/// The constructors, integers and names of one value, as it would be written out.
pub(crate) const VALUE_PARTS: usize = 1_000_000;
/// Of those, the ones that are or hold a name, for the commands that draw no chart.
pub(crate) const NAMED_PARTS: usize = 2_000;
/// The values that an environment may send to one place of an input, for those commands.
pub(crate) const SENT_VALUES: usize = 1_000_000;
/// The messages for one input that a machine numbers one by one. No search or list gets through so
/// many, and the moves of all inputs must still fit in a `u64`.
pub(crate) const NUMBERED_MESSAGES: u64 = 1 << 40;
/// The calls that one step may make of constants that recur through `if` or `case`.
pub(crate) const CALLS_PER_STEP: usize = 1_000_000;
/// The sets of threads that the `never` items may try in one state.
pub(crate) const SETS_TRIED: usize = 50_000_000;
/// Prefixes in a row, summands in a choice, parts of a parallel.
pub(crate) const IN_A_ROW: usize = 100_000;
pub(crate) const TYPE_PARTS: usize = 1_000_000;
/// The parts of all the types of a program, once aliases and calls are expanded.
pub(crate) const ALL_TYPE_PARTS: usize = 6_000_000;
/// The restrictions that all the choices of a program move out in front.
pub(crate) const MOVED_RESTRICTIONS: usize = 2_000_000;
pub(crate) const LIVE_THREADS: usize = 1_000_000;
/// The primitive charts and offered prefixes that one step may make.
pub(crate) const WORK_PER_STEP: usize = 8_000_000;
/// The characters of a node's label.
pub(crate) const LABEL: usize = 10_000;
/// The states of a search, unless it is given another number.
pub(crate) const STATES: usize = 5_000_000;
/// The bytes that a search may hold for each state that it is allowed, and at the least for five
/// million.
pub(crate) const BYTES_PER_STATE: usize = 200;
/// Likewise the units of work. For five million states they take about half a minute.
pub(crate) const WORK_PER_STATE: u64 = 500;
/// The names of all the parts of a process, each part counted with those that it holds.
pub(crate) const TERM_NAMES: usize = 40_000_000;
/// In a simulation: the different threads, the copies of one, the points of all series, and the
/// steps that are saved.
pub(crate) const SPECIES: usize = 3_000_000;
pub(crate) const COPIES: usize = 1_000_000_000_000_000;
pub(crate) const SAMPLES: usize = 5_000_000;
pub(crate) const SAVED_STEPS: usize = 2_000_000;
/// In an event structure.
pub(crate) const EVENTS: usize = 5_000;
/// The operators of a formula that lie within each other.
pub(crate) const FORMULA_DEPTH: usize = 10_000;
/// The names of one message, where an environment takes part in it.
pub(crate) const MESSAGE: usize = 1_000;
