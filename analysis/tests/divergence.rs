//! The divergence test on functions that hold an unknown constant.

use std::sync::Arc;

use dissent_analysis::{DivergenceTest, LossFloor};
use dissent_numerics::graph::generate;
use dissent_numerics::objective::{Estimation, FunctionError};
use dissent_numerics::{Objective, Occasion, Score};
use dissent_protocol::{Engine, Method, Plan, Rules, Simulator, State, StepSize};

const TICKS: u64 = 3000;

/// Each function less its value at 0. From a start at 0, any rise is then infinitely many times the loss.
struct Shifted(Estimation);

impl Objective for Shifted {
    fn subgradients(&self, at: Occasion, scale: f64, points: &[f64], out: &mut [f64]) -> Result<(), FunctionError> {
        self.0.subgradients(at, scale, points, out)
    }

    fn scores(&self, point: &[f64]) -> Result<Vec<Score>, FunctionError> {
        let pairs = self.0.scores(point)?.into_iter().zip(self.0.scores(&[0.0])?);
        Ok(pairs.map(|(here, zero)| Score { value: here.value - zero.value, correct: 0 }).collect())
    }

    fn work(&self) -> usize {
        self.0.work()
    }
}

fn diverges(method: Method, scale: f64, power: f64) -> bool {
    let rules = Rules { method, step: StepSize { scale, power, offset: 0.0 }, ..Rules::default() };
    let plan = Arc::new(Plan::new(rules, generate::ring(4).into()));
    let objective = Shifted(Estimation { measurements: vec![-9.0, 5.0, 7.0, -3.0], precisions: vec![1.0; 4] });
    let mut engine = Simulator::new(plan.clone(), Arc::new(objective));
    let start = [0.0; 4];
    let mut test = DivergenceTest::new(&plan, &start, LossFloor::Unknown, TICKS);
    let (state, mut tick, mut mixed) = (Arc::new(State::initial(start.to_vec())), 0, Vec::new());
    while tick < TICKS {
        let last = test.next_check(tick);
        engine.advance(&state, tick, last, &mut |sample| mixed = sample.mixed.into_owned()).unwrap();
        tick = last;
        if test.judge(&mut engine, tick, &mixed).unwrap().is_some() {
            return true;
        }
    }
    false
}

#[test]
fn a_loss_that_starts_at_zero_may_rise_but_not_run_away() {
    assert!(!diverges(Method::Subgradient, 1.0, 1.0));
    assert!(!diverges(Method::Subgradient, 0.3, 0.0));
    assert!(!diverges(Method::Tracking, 0.01, 0.0));
    assert!(diverges(Method::Tracking, 0.9, 0.0));
}
