//! Works through a list on several threads, each taking the next item when it is free.

use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering};

use tracing::dispatcher;

use crate::error::Result;

/// The results come in the order of the items. Nothing new is begun after an error.
pub(super) fn map<T: Sync, U: Send>(
    items: &[T],
    threads: usize,
    work: impl Fn(&T) -> Result<U> + Sync,
) -> Result<Vec<U>> {
    let next = AtomicUsize::new(0);
    let take_items = || {
        let mut results = Vec::new();
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(result) = items.get(index).map(&work) else { return results };
            if result.is_err() {
                next.store(items.len(), Ordering::Relaxed);
            }
            results.push((index, result));
        }
    };
    let logs = dispatcher::has_been_set().then(|| dispatcher::get_default(Clone::clone));
    let help = || {
        let _logging = logs.as_ref().map(dispatcher::set_default);
        take_items()
    };
    let mut results: Vec<_> = std::thread::scope(|scope| {
        let others: Vec<_> = (1..threads.min(items.len())).map(|_| scope.spawn(help)).collect();
        let own = take_items();
        let theirs = others.into_iter().flat_map(|other| other.join().unwrap_or_else(|panic| resume_unwind(panic)));
        theirs.chain(own).collect()
    });
    results.sort_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}
