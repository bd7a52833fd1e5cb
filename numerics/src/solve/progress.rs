//! Counts the solver's steps and work, and tells the caller of them.

/// So many multiplications take a tenth of a second or so.
const WORK_BETWEEN_REPORTS: usize = 50_000_000;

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
    on_progress: &'a mut dyn FnMut(Progress),
    latest: Progress,
    work: u64,
    deadline: u64,
    unreported: usize,
}

impl<'a> Meter<'a> {
    pub(super) fn new(on_progress: &'a mut dyn FnMut(Progress)) -> Self {
        Self {
            on_progress,
            latest: Progress { iteration: 0, loss: f64::NAN },
            work: 0,
            deadline: u64::MAX,
            unreported: 0,
        }
    }

    pub(super) fn step(&mut self, loss: f64) {
        self.latest = Progress { iteration: self.latest.iteration + 1, loss };
        self.report();
    }

    /// `work` is about so many multiplications.
    pub(super) fn spend(&mut self, work: usize) {
        self.work += work as u64;
        self.unreported += work;
        if self.unreported >= WORK_BETWEEN_REPORTS {
            self.report();
        }
    }

    pub(super) fn work(&self) -> u64 {
        self.work
    }

    /// Gives the method that now begins so much work.
    pub(super) fn allow(&mut self, budget: u64) {
        self.deadline = self.work + budget;
    }

    pub(super) fn is_spent(&self) -> bool {
        self.work > self.deadline
    }

    fn report(&mut self) {
        self.unreported = 0;
        (self.on_progress)(self.latest);
    }
}
