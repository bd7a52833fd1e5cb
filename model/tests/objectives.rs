//! Gradients against finite differences.

use std::sync::Arc;

use dissent_model::data::{Examples, Loss, Pixels, Rows};
use dissent_model::objective::{Estimation, Fit, Risk};
use dissent_model::{Draws, Objective, Purpose};

fn assert_slopes_match(objective: &dyn Objective, agents: usize, dimension: usize, tolerance: f64) {
    const NUDGE: f64 = 1e-6;
    let mut draws = Draws::new(1, Purpose::Start, 0, 0);
    let points: Vec<_> = (0..agents * dimension).map(|_| 0.3 * draws.normal()).collect();
    let mut slopes = vec![0.0; points.len()];
    objective.subgradients(1, 1.0, &points, &mut slopes).unwrap();
    for (index, slope) in slopes.into_iter().enumerate() {
        let agent = index / dimension;
        let value = |nudge| {
            let mut point = points[agent * dimension..][..dimension].to_vec();
            point[index % dimension] += nudge;
            objective.scores(&point).unwrap()[agent].value
        };
        let difference = (value(NUDGE) - value(-NUDGE)) / (2.0 * NUDGE);
        assert!((slope - difference).abs() < tolerance, "value {index}: {slope} against {difference}");
    }
}

#[test]
fn estimation_has_the_right_gradient() {
    for dimension in [1, 11] {
        assert_slopes_match(&Estimation::draw(3, 4, &vec![1.0; dimension]), 4, dimension, 1e-6);
    }
}

#[test]
fn logistic_regression_on_pixels_has_the_right_gradient() {
    let share = |agent| {
        let (mut draws, mut pixels) = (Draws::new(2, Purpose::Measurement, 0, agent), Pixels::new(21));
        for _ in 0..50 {
            pixels.push(
                &(0..21).map(|_| if draws.below(5) == 0 { draws.below(256) as u8 } else { 0 }).collect::<Vec<_>>(),
            );
        }
        Arc::new(Examples {
            rows: Rows::Pixels(pixels),
            labels: (0..50).map(|_| [-1.0, 1.0][draws.below(2)]).collect(),
        })
    };
    let fit =
        Fit { risk: Risk { loss: Loss::Logistic, l1: 0.0, l2: 0.1 }, weight: 0.02, shares: vec![share(0), share(1)] };
    assert_slopes_match(&fit, 2, 22, 1e-6);
}
