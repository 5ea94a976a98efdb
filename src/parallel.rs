//! Work for all cores.

use itertools::Itertools;

/// `work` on each item, with the results in order.
pub fn in_parallel<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let next = std::sync::atomic::AtomicUsize::new(0);
    let worker = || {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, std::sync::atomic::Ordering::Relaxed));
        indices.map_while(|index| Some((index, work(items.get(index)?)))).collect_vec()
    };
    let cores = std::thread::available_parallelism().map_or(1, usize::from).min(items.len());
    std::thread::scope(|scope| {
        let threads = (0..cores).map(|_| scope.spawn(worker)).collect_vec();
        let results = threads
            .into_iter()
            .flat_map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        results.sorted_by_key(|(index, _)| *index).map(|(_, result)| result).collect()
    })
}
