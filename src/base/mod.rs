//! What every layer uses: ids, limits, shared sets and safe text.

pub(crate) mod limits;
pub(crate) mod progress;
pub(crate) mod sets;
pub(crate) mod text;

/// Declares ids: `u32` newtypes that index an `IndexVec`.
macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        index_vec::define_index_type! {
            $(#[$doc])*
            pub(crate) struct $name = u32;
            // The limits keep every table far below 2^32 entries.
            DISABLE_MAX_INDEX_CHECK = true;
        }
    )*};
}
pub(crate) use ids;

/// Runs `work` on a stack that holds the deepest nesting that the limits allow.
///
/// Passes recurse on brackets only, and loop over chains of prefixes.
pub(crate) fn with_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .stack_size(64 << 20)
            .spawn_scoped(scope, work);
        thread
            .expect("a thread can be started")
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
