//! Work on several threads, where there is enough of it. No result depends on their number.

/// Below this many multiplications, a task is not worth waking a thread.
const WORTH_A_THREAD: usize = 50_000;

pub(crate) fn is_worth_a_thread(multiplications: usize) -> bool {
    multiplications >= WORTH_A_THREAD
}

/// Runs two tasks of about this many multiplications each.
pub(crate) fn join<A: Send, B: Send>(
    multiplications: usize,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if is_worth_a_thread(multiplications) {
        rayon::join(first, second)
    } else {
        (first(), second())
    }
}

/// Runs `work` as compiled for the widest vectors that this processor has. That reaches only the code
/// that is inlined into it. No operations are fused or reordered, so the result is the same everywhere.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}
