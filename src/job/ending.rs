//! Whether a run ends before its last tick: on a value in `[stop]`, on its budget of bits, or by the test of convergence.

use dissent_analysis::{ConvergenceTest, Evaluator, Outlook, TestRows, TestSet};
use dissent_experiment::Experiment;
use dissent_numerics::vector;
use dissent_protocol::{Engine, RunError};
use dissent_record::{HeldOut, Progress};

use super::journal::Journal;

/// On how far it is from the optimum, a run spends one gradient for so many of its ticks.
const TICKS_PER_GRADIENT: u64 = 10;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reason {
    /// It has reached a value in `[stop]`.
    Stop,
    Arrived,
    /// With the relative gap at a quarter of its ticks.
    Stalled(f64),
}

pub(super) struct Ending<'a> {
    experiment: &'a Experiment,
    test: ConvergenceTest<'a>,
    /// A longer window has overshot the budget.
    longest_window: u64,
}

impl<'a> Ending<'a> {
    pub(super) fn new(experiment: &'a Experiment) -> Self {
        Self { experiment, test: experiment.convergence_test(), longest_window: u64::MAX }
    }

    /// The next tick at which the whole state is judged.
    pub(super) fn next_check(&self, after: u64) -> u64 {
        if self.experiment.is_open_ended() { ConvergenceTest::next_check(after) } else { u64::MAX }
    }

    /// The last tick that a window may reach. A tick past the end would count in the measured bytes and seconds.
    pub(super) fn horizon(&self, journal: &Journal) -> u64 {
        let after = journal.tick;
        let Some(stop) = self.experiment.stop() else { return self.next_check(after) };
        // Half of what the budget should last for seldom overshoots it.
        let affordable = stop.budget().map_or(u64::MAX, |budget| {
            let spent = journal.bits as f64;
            (after as f64 * (budget - spent) / spent / 2.0) as u64
        });
        let within_budget = after.saturating_add(affordable.min(self.longest_window).max(1));
        self.next_check(after).min(self.experiment.plan.rules.logged_ticks.next_after(after)).min(within_budget)
    }

    /// Whether a window of so many ticks may have spent the budget before its last. It must then be taken again.
    pub(super) fn has_overshot(&mut self, ticks: u64, bits: u64) -> bool {
        let has_overshot = ticks > 1 && self.is_spent(bits);
        if has_overshot {
            self.longest_window = ticks / 2;
        }
        has_overshot
    }

    fn is_spent(&self, bits: u64) -> bool {
        self.experiment.stop().and_then(|stop| stop.budget()).is_some_and(|budget| bits as f64 >= budget)
    }

    /// Why the run ends with the last tick that was taken, if it does.
    pub(super) fn judge(
        &self,
        journal: &mut Journal,
        engine: &mut dyn Engine,
        evaluator: &Evaluator,
    ) -> Result<Option<Reason>, RunError> {
        let tick = journal.tick;
        let Progress { mixed, milestones, .. } = journal.saved();
        if self.is_spent(journal.bits) {
            return Ok(Some(Reason::Stop));
        }
        let row = journal.last_row();
        let is_logged = row.0.tick == tick && self.experiment.plan.rules.logged_ticks.contains(tick);
        if let Some(stop) = self.experiment.stop().filter(|_| is_logged)
            && stop.is_reached(row, (evaluator, &self.test), engine)?
        {
            return Ok(Some(Reason::Stop));
        }
        if tick == 0 || self.next_check(tick - 1) != tick {
            return Ok(None);
        }
        let mut milestones = milestones.clone();
        let (nearness, outlook) = self.test.judge(engine, tick, mixed, &mut milestones)?;
        journal.note(|progress| (progress.nearness, progress.milestones) = (Some(nearness), milestones));
        Ok(match outlook {
            Outlook::GoOn => None,
            Outlook::Arrived => Some(Reason::Arrived),
            Outlook::Stalled { earlier } => Some(Reason::Stalled(earlier)),
        })
    }

    /// Notes how near the run has come, and how it does on the agents' own test rows. The journal has the whole state.
    pub(super) fn conclude(
        &self,
        reason: Option<Reason>,
        journal: &mut Journal,
        engine: &mut dyn Engine,
        evaluator: &Evaluator,
    ) -> Result<(), RunError> {
        let Progress { mixed, nearness, .. } = journal.saved();
        let nearness = match reason {
            _ if !self.experiment.is_convex() => None,
            Some(Reason::Arrived | Reason::Stalled(_)) => *nearness,
            _ => match self.test.nearness(engine, mixed, (journal.tick / TICKS_PER_GRADIENT) as usize) {
                // A user's function need not be defined at another agent's estimate, and the run has its result.
                Err(RunError::Function(_)) if !self.experiment.is_solvable() => None,
                found => Some(found?),
            },
        };
        let mut held_out = Vec::new();
        if let Some(TestSet { classifies, rows: TestRows::WithAgents(rows) }) = &evaluator.test_set {
            let scores = engine.test(&vector::mean(mixed, self.experiment.problem.dimension))?.concat();
            held_out.extend(scores.iter().zip(rows).map(|(score, &rows)| HeldOut {
                rows: rows as u64,
                loss: Some(score.value / rows as f64).filter(|loss| loss.is_finite()),
                accuracy: (*classifies && rows > 0).then(|| score.correct as f64 / rows as f64),
            }));
        }
        journal.note(|progress| (progress.nearness, progress.held_out) = (nearness, held_out));
        Ok(())
    }
}
