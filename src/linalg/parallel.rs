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
