//! Gradients against finite differences, kernels against plain f64, and optima against their neighbours.

use std::io::Write;
use std::sync::Arc;

use dissent_numerics::data::{Dense, Examples, Loss, Pixels, Rows, Sparse};
use dissent_numerics::objective::{Estimation, Fit, Median, Risk};
use dissent_numerics::vector::{dot, squared_distance};
use dissent_numerics::{Draws, Objective, Occasion, Purpose, Width, solve};

const LOSSES: [Loss; 5] = [Loss::Logistic, Loss::Hinge, Loss::Squared, Loss::Huber(0.7), Loss::Absolute];

fn normals(seed: u64, count: usize) -> Vec<f64> {
    let mut draws = Draws::new(seed, Purpose::Start, 0, 0);
    (0..count).map(|_| 0.3 * draws.normal()).collect()
}

/// The same rows as images, dense and sparse. `width` is a multiple of 7.
fn examples(seed: u64, rows: usize, width: usize) -> [Examples; 3] {
    let mut draws = Draws::new(seed, Purpose::Measurement, 0, 0);
    let mut pixels = Pixels::new(7, width / 7);
    let mut sparse = Sparse::new(width);
    let mut values = Vec::new();
    for _ in 0..rows {
        let image: Vec<_> = (0..width).map(|_| if draws.below(5) == 0 { draws.below(256) as u8 } else { 0 }).collect();
        let row = image.iter().map(|&pixel| f64::from(pixel) / 255.0);
        pixels.push(&image);
        sparse.push(row.clone().enumerate().filter(|(_, value)| *value > 0.0));
        values.extend(row);
    }
    let labels: Vec<_> = (0..rows).map(|_| [-1.0, 1.0][draws.below(2)]).collect();
    [Rows::Pixels(pixels), Rows::Dense(Dense::new(width, values)), Rows::Sparse(sparse)]
        .map(|rows| Examples { rows, labels: labels.clone() })
}

fn slopes(objective: &dyn Objective, tick: u64, points: &[f64]) -> Vec<f64> {
    let mut slopes = vec![0.0; points.len()];
    objective.subgradients(Occasion { tick, step: tick, ..Occasion::default() }, 1.0, points, &mut slopes).unwrap();
    slopes
}

fn assert_slopes_match(objective: &dyn Objective, agents: usize, dimension: usize) {
    const NUDGE: f64 = 1e-6;
    let points = normals(1, agents * dimension);
    for (index, slope) in slopes(objective, 1, &points).into_iter().enumerate() {
        let agent = index / dimension;
        let value = |nudge| {
            let mut point = points[agent * dimension..][..dimension].to_vec();
            point[index % dimension] += nudge;
            objective.scores(&point).unwrap()[agent].value
        };
        let difference = (value(NUDGE) - value(-NUDGE)) / (2.0 * NUDGE);
        assert!((slope - difference).abs() < 1e-6, "value {index}: {slope} against {difference}");
    }
}

fn assert_is_least(objective: &dyn Objective, optimum: &[f64]) {
    let value = |point: &[f64]| objective.totals(point, point.len()).unwrap()[0].value;
    for (seed, reach) in (0..200).zip([1e-1, 1e-3, 1e-5].into_iter().cycle()) {
        let near: Vec<_> =
            optimum.iter().zip(normals(seed, optimum.len())).map(|(value, nudge)| value + reach * nudge).collect();
        assert!(value(&near) >= value(optimum) - 1e-9);
    }
}

#[test]
fn estimation_and_the_median_have_the_right_gradients_and_optima() {
    for (agents, dimension) in [(4, 1), (5, 1), (2, 3), (3, 2), (9, 11)] {
        let estimation = Estimation::draw(3, agents, &vec![1.0; dimension]);
        let median = Median { dimension, measurements: estimation.measurements.clone() };
        assert_slopes_match(&estimation, agents, dimension);
        assert_slopes_match(&median, agents, dimension);
        assert_is_least(&estimation, &estimation.optimum());
        assert_is_least(&median, &median.optimum().point);
    }
    let even = Median { dimension: 1, measurements: vec![5.0, 1.0, 2.0, 9.0] }.optimum();
    assert_eq!(even.point[0] * even.other_end.unwrap()[0], 10.0);
}

#[test]
fn every_loss_has_the_right_gradient_and_optimum_on_every_kind_of_row() {
    for loss in LOSSES {
        for (first, second) in examples(1, 51, 21).into_iter().zip(examples(2, 30, 21)) {
            let fit = Fit::new(
                Risk { loss, l1: 0.01, l2: 0.1, penalizes_bias: true },
                0.02,
                vec![Arc::new(first), Arc::new(second)],
            );
            assert_slopes_match(&fit, 2, 22);
            assert_is_least(&fit, &solve::minimize_within(&fit, None, &mut |_| ()).unwrap());
        }
    }
}

fn with_classes(examples: Examples, classes: usize) -> Examples {
    Examples { labels: (0..examples.labels.len()).map(|row| (row * row % classes) as f64).collect(), ..examples }
}

#[test]
fn softmax_has_the_right_gradient_and_optimum_on_every_kind_of_row() {
    for classes in [2, 3, 13] {
        for share in examples(1, 51, 21).map(|examples| Arc::new(with_classes(examples, classes))) {
            let fit = Fit::new(
                Risk { loss: Loss::Softmax(classes), l1: 0.01, l2: 0.1, penalizes_bias: true },
                0.02,
                vec![share],
            );
            assert_slopes_match(&fit, 1, 22 * classes);
            assert_is_least(&fit, &solve::minimize_within(&fit, None, &mut |_| ()).unwrap());
        }
    }
}

/// No two gradients may differ by more than the greatest curvature allows, nor by less than the least.
#[test]
fn the_curvature_of_a_smooth_loss_bounds_its_gradients() {
    for loss in [Loss::Logistic, Loss::Squared, Loss::Huber(0.7), Loss::Softmax(3)] {
        for share in examples(1, 51, 7) {
            let share = if loss.outputs() > 1 { with_classes(share, 3) } else { share };
            let fit = Fit::new(Risk { loss, l1: 0.0, l2: 0.01, penalizes_bias: true }, 0.02, vec![Arc::new(share)]);
            let origin = vec![0.0; loss.dimension(7)];
            let curvature = fit.curvature(0, &origin).unwrap().unwrap();
            let mut heading = normals(2, origin.len());
            let mut ratio = 0.0;
            for _ in 0..50 {
                let length = dot(&heading, &heading).sqrt();
                let point: Vec<_> = heading.iter().map(|value| 0.05 * value / length).collect();
                heading = slopes(&fit, 1, &point).iter().zip(slopes(&fit, 1, &origin)).map(|(a, b)| a - b).collect();
                ratio = dot(&heading, &heading).sqrt() / 0.05;
                assert!((curvature.least..1.0001 * curvature.greatest).contains(&ratio), "{loss:?}: {ratio}");
            }
            assert!(ratio > 0.6 * curvature.greatest || loss == Loss::Huber(0.7), "{loss:?}: {ratio}, {curvature:?}");
        }
    }
}

#[test]
fn the_image_kernel_stays_within_a_millionth_of_f64() {
    for loss in [Loss::Logistic, Loss::Softmax(10)] {
        let ([images, dense, _], point) = (examples(3, 3000, 784), normals(4, loss.dimension(784)));
        let [tuned, exact] = [images, dense].map(|examples| {
            let examples = if loss.outputs() > 1 { with_classes(examples, 10) } else { examples };
            let mut gradient = vec![0.0; point.len()];
            examples.loss_gradient(loss, &point, &mut gradient);
            gradient
        });
        assert!(squared_distance(&tuned, &exact).sqrt() < 1e-6 * dot(&exact, &exact).sqrt(), "{loss:?}");
    }
}

/// The bits are held to a stored hash, so this can fail on a machine that has only one width.
#[test]
fn every_vector_width_gives_the_stored_bits() {
    const STORED: u64 = 0xe293_0389_4b89_621e;
    let all = examples(5, 700, 203);
    let point = normals(6, 204);
    let mut portable_softmax = None;
    for width in [Width::Portable, Width::Avx2, Width::Avx512] {
        width.set_as_limit();
        if Width::current() != width {
            // The test harness hides what `eprintln!` writes in a test that passes.
            writeln!(std::io::stderr(), "skipped: this machine has no {width:?}").unwrap();
            continue;
        }
        // After FNV-1a, on whole values.
        let mut hash = 0xcbf2_9ce4_8422_2325_u64;
        for (examples, loss) in all.iter().flat_map(|examples| LOSSES.map(|loss| (examples, loss))) {
            let fit =
                Fit::new(Risk { loss, l1: 0.0, l2: 0.0, penalizes_bias: true }, 1.0, vec![Arc::new(examples.clone())]);
            let score = fit.scores(&point).unwrap()[0];
            for value in slopes(&fit, 1, &point).into_iter().chain([score.value, score.correct as f64]) {
                hash = (hash ^ value.to_bits()).wrapping_mul(0x0100_0000_01b3).rotate_left(1);
            }
        }
        assert_eq!(hash, STORED, "{width:?}");
        let softmax = all.clone().map(|examples| {
            let shares = vec![Arc::new(with_classes(examples, 10))];
            let fit = Fit::new(Risk { loss: Loss::Softmax(10), l1: 0.0, l2: 0.0, penalizes_bias: true }, 1.0, shares);
            slopes(&fit, 1, &normals(6, 2040))
        });
        assert!(*portable_softmax.get_or_insert(softmax.clone()) == softmax, "{width:?}");
    }
}

#[test]
fn mini_batches_are_unbiased() {
    for examples in examples(7, 12, 7) {
        let whole = Fit::new(
            Risk { loss: Loss::Squared, l1: 0.0, l2: 0.1, penalizes_bias: true },
            0.1,
            vec![Arc::new(examples)],
        );
        let point = normals(8, 8);
        let batched = Fit { batch: Some(3), ..whole.clone() };
        let drawn: Vec<_> = (1..=40_000).flat_map(|tick| slopes(&batched, tick, &point)).collect();
        assert_ne!(drawn[..8], drawn[8..16]);
        assert!(squared_distance(&dissent_numerics::vector::mean(&drawn, 8), &slopes(&whole, 1, &point)) < 1e-4);
    }
}
