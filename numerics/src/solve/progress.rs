//! Counts the solver's steps and work, and tells the caller of them.

use std::cell::Cell;

/// So many multiplications take a tenth of a second or so.
const WORK_BETWEEN_REPORTS: u64 = 50_000_000;

/// How far the solver has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// How many steps it has begun. A long step is reported more than once.
    pub iteration: usize,
    /// The objective at the latest point, with the penalties. It need not fall at every step.
    pub loss: f64,
}

/// Work stands in for time, so that where a method gives up does not depend on the machine.
pub(super) struct Meter<'a> {
    on_progress: &'a dyn Fn(Progress),
    latest: Cell<Progress>,
    work: Cell<u64>,
    reported_at: Cell<u64>,
}

impl<'a> Meter<'a> {
    pub(super) fn new(on_progress: &'a dyn Fn(Progress)) -> Self {
        let latest = Cell::new(Progress { iteration: 0, loss: f64::NAN });
        Self { on_progress, latest, work: Cell::new(0), reported_at: Cell::new(0) }
    }

    pub(super) fn step(&self, loss: f64) {
        self.latest.update(|latest| Progress { iteration: latest.iteration + 1, loss });
        self.report();
    }

    /// `work` is about so many multiplications.
    pub(super) fn spend(&self, work: usize) {
        self.work.set(self.work() + work as u64);
        if self.work() - self.reported_at.get() >= WORK_BETWEEN_REPORTS {
            self.report();
        }
    }

    pub(super) fn work(&self) -> u64 {
        self.work.get()
    }

    fn report(&self) {
        self.reported_at.set(self.work());
        (self.on_progress)(self.latest.get());
    }
}
