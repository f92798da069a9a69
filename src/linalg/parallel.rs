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

/// Runs `work` on one of the pool's threads, if it is large. From any other thread, each small parallel
/// step inside it would put the caller to sleep and wake it again.
pub(crate) fn in_pool<T: Send>(components: usize, work: impl FnOnce() -> T + Send) -> T {
    /// With fewer components than this, next to nothing runs in parallel.
    const MANY: usize = 100;
    if components >= MANY {
        rayon::scope(|_| work())
    } else {
        work()
    }
}

/// Runs `work` as compiled for the widest vectors that this processor has. That reaches only the code
/// that is inlined into it. No operations are fused or reordered, so the result is the same everywhere.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// Cuts a list into pieces of these lengths, which threads can then fill side by side.
pub(crate) fn pieces<T>(mut list: &mut [T], lengths: impl Iterator<Item = usize>) -> Vec<&mut [T]> {
    lengths
        .map_while(|length| list.split_off_mut(..length))
        .collect()
}
