//! The centralized solver, against the conditions for a minimum and against itself by another method.

use std::sync::Arc;

use dissent_numerics::data::{Dense, Examples, Loss, Rows, Sparse};
use dissent_numerics::objective::{Fit, Risk};
use dissent_numerics::solve::{Unsolved, minimize_within};
use dissent_numerics::vector::{dot, squared_distance};
use dissent_numerics::{Constraint, Draws, Objective, Purpose};

const SMOOTH: [Loss; 4] = [Loss::Logistic, Loss::Squared, Loss::Huber(0.3), Loss::Softmax(3)];
const KINKED: [Loss; 2] = [Loss::Hinge, Loss::Absolute];
/// Each is l1 and l2.
const PENALTIES: [(f64, f64); 4] = [(0.0, 0.01), (0.01, 0.01), (0.01, 0.0), (0.0, 0.0)];
/// So many features are too many for the barrier method to go first.
const WIDE: usize = 2500;

fn minimize(fit: &Fit) -> Result<Vec<f64>, Unsolved> {
    minimize_within(fit, None, &mut |_| ())
}

#[derive(Clone, Copy)]
struct Shape {
    rows: usize,
    /// Only so many features are ever set, but the rows have room for `width`.
    used: usize,
    width: usize,
}

const TALL: Shape = Shape { rows: 150, used: 12, width: 12 };
const FLAT: Shape = Shape { rows: 60, used: 200, width: 200 };

/// Three shares, of which one is empty. Some rows are empty too, and the second column repeats the first.
fn fit(seed: u64, shape: Shape, loss: Loss, (l1, l2): (f64, f64)) -> Fit {
    let mut draws = Draws::new(seed, Purpose::Measurement, 0, 0);
    let mut share = |rows: usize| {
        let (mut sparse, mut labels) = (Sparse::new(shape.width), Vec::new());
        for row in 0..rows {
            let mut values: Vec<_> =
                (0..shape.used).map(|column| f64::from(draws.below(column + 4) < 4) * draws.normal()).collect();
            values[1] = values[0];
            values.truncate(if row % 17 == 3 { 0 } else { shape.used });
            let signal = values.iter().step_by(2).take(4).sum::<f64>() + 2.0 * draws.normal();
            labels.push(match loss {
                Loss::Softmax(classes) => {
                    ((signal + 2.0) * classes as f64 / 4.0).clamp(0.0, classes as f64 - 1.0).floor()
                }
                _ if loss.classifies() => signal.signum(),
                _ => signal,
            });
            sparse.push(values.into_iter().enumerate().filter(|&(_, value)| value != 0.0));
        }
        Arc::new(Examples { rows: Rows::Sparse(sparse), labels })
    };
    let shares = vec![share(shape.rows / 3), share(0), share(shape.rows - shape.rows / 3)];
    Fit::new(Risk { loss, l1, l2, penalizes_bias: true }, 3.0 / shape.rows as f64, shares)
}

fn dimension(fit: &Fit) -> usize {
    fit.risk.loss.dimension(fit.shares[0].features())
}

fn value(fit: &Fit, point: &[f64]) -> f64 {
    fit.scores(point).unwrap().iter().map(|score| score.value).sum::<f64>() / fit.shares.len() as f64
}

fn within(fit: &Fit, constraint: Option<&Constraint>) -> Vec<f64> {
    let point = minimize_within(fit, constraint, &mut |_| ()).unwrap_or_else(|_| panic!("{:?}", fit.risk));
    let mut projected = point.clone();
    constraint.inspect(|constraint| constraint.project(&mut projected));
    assert_eq!(point, projected);
    point
}

/// Among its bounds are open sides, ranges that leave out 0, and ranges of one value.
fn uneven_box(dimension: usize) -> Constraint {
    let ranges = [(-0.1, 0.2), (0.0, f64::MAX), (f64::MIN, -0.05), (0.1, 0.1), (-0.3, 0.0), (-2.0, 2.0), (0.02, 0.3)];
    let (lower, upper) = ranges.into_iter().cycle().take(dimension).unzip();
    Constraint::Box { lower, upper }
}

/// How far a proximal gradient step moves a point, which only a minimum withstands. The loss must be smooth.
fn unrest(fit: &Fit, constraint: Option<&Constraint>, point: &[f64]) -> f64 {
    let is_penalized =
        |index: usize| fit.risk.penalizes_bias || !(index + 1).is_multiple_of(fit.shares[0].features() + 1);
    let share = |index: usize| f64::from(is_penalized(index));
    let mut moved: Vec<_> =
        point.iter().enumerate().map(|(index, weight)| weight * (1.0 - share(index) * fit.risk.l2)).collect();
    let mut gradient = vec![0.0; point.len()];
    for share in &fit.shares {
        share.loss_gradient(fit.risk.loss, point, &mut gradient);
        dissent_numerics::vector::add_scaled(&mut moved, -fit.weight / fit.shares.len() as f64, &gradient);
    }
    for (index, weight) in moved.iter_mut().enumerate() {
        *weight -= share(index) * weight.clamp(-fit.risk.l1, fit.risk.l1);
    }
    constraint.inspect(|constraint| constraint.project(&mut moved));
    squared_distance(&moved, point).sqrt()
}

#[test]
fn a_smooth_loss_meets_the_conditions_for_a_minimum_under_every_penalty_and_constraint() {
    for (seed, loss) in (0..).zip(SMOOTH) {
        for (shape, penalty) in [TALL, FLAT].into_iter().flat_map(|shape| PENALTIES.map(|penalty| (shape, penalty))) {
            let free = fit(seed, Shape { width: WIDE, ..shape }, loss, penalty);
            assert!(unrest(&free, None, &within(&free, None)) < 1e-10, "{:?}", free.risk);
            let fit = fit(seed, shape, loss, penalty);
            for constraint in [uneven_box(dimension(&fit)), Constraint::Ball { radius: 0.4 }] {
                let unrest = unrest(&fit, Some(&constraint), &within(&fit, Some(&constraint)));
                assert!(unrest < 1e-9, "{:?} is off by {unrest:e} in {constraint:?}", fit.risk);
            }
        }
    }
}

fn with_free_bias(fit: Fit) -> Fit {
    Fit { risk: Risk { penalizes_bias: false, ..fit.risk }, ..fit }
}

#[test]
fn a_free_bias_meets_the_conditions_for_a_minimum_too() {
    for (seed, loss) in (0..).zip(SMOOTH) {
        for penalty in PENALTIES.into_iter().chain([(0.0, 1e6), (1e3, 0.0)]) {
            let fit = with_free_bias(fit(seed, TALL, loss, penalty));
            for constraint in [None, Some(uneven_box(dimension(&fit))), Some(Constraint::Ball { radius: 0.4 })] {
                let unrest = unrest(&fit, constraint.as_ref(), &within(&fit, constraint.as_ref()));
                assert!(unrest < 1e-8, "{:?} is off by {unrest:e} in {constraint:?}", fit.risk);
            }
        }
    }
}

#[test]
fn with_a_free_bias_the_methods_for_wide_rows_agree_with_the_barrier_method() {
    for (seed, loss) in (0..).zip(SMOOTH[..3].iter().chain(&KINKED)) {
        for (shape, penalty) in [TALL, FLAT].into_iter().flat_map(|shape| PENALTIES.map(|penalty| (shape, penalty))) {
            let [narrow, wide] = [shape.width, WIDE].map(|width| {
                let fit = with_free_bias(fit(seed, Shape { width, ..shape }, *loss, penalty));
                value(&fit, &minimize(&fit).unwrap())
            });
            assert!((wide - narrow).abs() < 1e-8, "{loss:?} {penalty:?}: {wide} and {narrow}");
        }
    }
}

#[test]
fn newtons_method_solves_more_weights_than_can_be_factored() {
    for (loss, l1) in SMOOTH.into_iter().flat_map(|loss| [(loss, 0.0), (loss, 1e-5)]) {
        let fit = fit(5, Shape { rows: 400, used: 6000, width: 6000 }, loss, (l1, 0.002));
        assert!(unrest(&fit, None, &minimize(&fit).unwrap()) < 1e-11, "{:?}", fit.risk);
    }
}

/// Columns of zeros change the method and not the minimum.
#[test]
fn the_methods_for_wide_rows_agree_with_the_barrier_method() {
    for (seed, loss) in (0..).zip(SMOOTH[..3].iter().chain(&KINKED)) {
        for (shape, penalty) in [TALL, FLAT].into_iter().flat_map(|shape| PENALTIES.map(|penalty| (shape, penalty))) {
            let [narrow, wide] = [shape.width, WIDE].map(|width| {
                let fit = fit(seed, Shape { width, ..shape }, *loss, penalty);
                value(&fit, &minimize(&fit).unwrap())
            });
            assert!((-1e-8..1e-10).contains(&(wide - narrow)), "{loss:?} {penalty:?}: {wide} and {narrow}");
        }
    }
}

#[test]
fn a_small_l2_under_a_kink_is_solved_where_coordinates_alone_are_too_slow() {
    for loss in KINKED {
        let [narrow, wide] = [TALL.width, WIDE].map(|width| {
            let fit = fit(7, Shape { width, ..TALL }, loss, (0.0, 1e-8));
            value(&fit, &minimize(&fit).unwrap())
        });
        assert!((wide - narrow).abs() < 1e-9, "{loss:?}: {wide} and {narrow}");
    }
}

/// The free minimum under a larger l2 is the minimum within the ball that it lies on.
#[test]
fn a_ball_under_a_kink_gives_the_minimum_of_a_larger_l2() {
    for (loss, shape) in KINKED.into_iter().flat_map(|loss| [(loss, TALL), (loss, FLAT)]) {
        for (l1, l2) in PENALTIES {
            let expected = minimize(&fit(8, shape, loss, (l1, l2 + 0.2))).unwrap();
            let fit = fit(8, shape, loss, (l1, l2));
            let found = within(&fit, Some(&Constraint::Ball { radius: dot(&expected, &expected).sqrt() }));
            assert!((value(&fit, &found) - value(&fit, &expected)).abs() < 1e-9, "{:?}", fit.risk);
        }
    }
}

/// Huber's loss over its reach lies below the absolute loss by at most half the reach, and the hinge is the absolute
/// loss of the same labels as long as no margin exceeds 1.
#[test]
fn a_box_under_a_kink_agrees_with_the_smooth_loss_that_is_next_to_it() {
    const REACH: f64 = 1e-6;
    for (shape, (l1, l2)) in [TALL, FLAT].into_iter().flat_map(|shape| PENALTIES.map(|penalty| (shape, penalty))) {
        let absolute = fit(9, shape, Loss::Absolute, (l1, l2));
        let huber = fit(9, shape, Loss::Huber(REACH), (l1 * REACH, l2 * REACH));
        let bounds = uneven_box(dimension(&absolute));
        let [exact, below] = [&absolute, &huber].map(|fit| value(fit, &within(fit, Some(&bounds))));
        assert!((-1e-10..REACH / 2.0 + 1e-10).contains(&(exact - below / REACH)), "{l1} {l2}: {exact} and {below}");

        let hinge = fit(9, shape, Loss::Hinge, (l1, l2));
        let absolute =
            Fit::new(Risk { loss: Loss::Absolute, l1, l2, penalizes_bias: true }, hinge.weight, hinge.shares.clone());
        let bounds = Constraint::Box { lower: vec![-0.01; dimension(&hinge)], upper: vec![0.02; dimension(&hinge)] };
        let [hinge, absolute] = [&hinge, &absolute].map(|fit| value(fit, &within(fit, Some(&bounds))));
        assert!((hinge - absolute).abs() < 1e-10, "{l1} {l2}: {hinge} and {absolute}");
    }
}

#[test]
fn a_constraint_that_does_not_bind_changes_nothing() {
    for loss in SMOOTH.into_iter().chain(KINKED) {
        for penalty in PENALTIES {
            let fit = fit(10, TALL, loss, penalty);
            let least = value(&fit, &minimize(&fit).unwrap());
            let roomy = Constraint::Box { lower: vec![-50.0; dimension(&fit)], upper: vec![f64::MAX; dimension(&fit)] };
            for constraint in [roomy, Constraint::Ball { radius: 50.0 }, Constraint::Ball { radius: 1e200 }] {
                let found = value(&fit, &within(&fit, Some(&constraint)));
                assert!((found - least).abs() < 1e-9, "{:?} in {constraint:?}: {found} and {least}", fit.risk);
            }
        }
    }
}

#[test]
fn weights_rest_exactly_on_their_bounds_and_at_zero() {
    for loss in SMOOTH.into_iter().chain(KINKED) {
        for l2 in [0.0, 0.01] {
            let fit = fit(11, FLAT, loss, (0.005, l2));
            let bounds = Constraint::Box { lower: vec![-0.1; dimension(&fit)], upper: vec![0.1; dimension(&fit)] };
            let point = within(&fit, Some(&bounds));
            for rest in [-0.1, 0.0, 0.1] {
                assert!(point.contains(&rest), "{:?}", fit.risk);
                assert!(point.iter().all(|&weight| weight == rest || (weight - rest).abs() > 1e-8), "{:?}", fit.risk);
            }
        }
    }
}

/// With two classes the blocks are opposite, and their difference is a logistic model under half the l2.
#[test]
fn softmax_of_two_classes_is_logistic_regression() {
    let logistic = fit(12, TALL, Loss::Logistic, (0.0, 0.01));
    let softmax = minimize(&fit(12, TALL, Loss::Softmax(2), (0.0, 0.02))).unwrap();
    let (first, second) = softmax.split_at(dimension(&logistic));
    let difference: Vec<_> = first.iter().zip(second).map(|(first, second)| second - first).collect();
    assert!(squared_distance(&difference, &minimize(&logistic).unwrap()).sqrt() < 1e-9);
}

#[test]
fn softmax_takes_more_classes_than_fit_in_registers() {
    for penalty in PENALTIES[..3].iter().copied() {
        let fit = fit(13, TALL, Loss::Softmax(29), penalty);
        assert!(unrest(&fit, None, &minimize(&fit).unwrap()) < 1e-10, "{penalty:?}");
    }
}

/// With no penalty, shifting and scaling the columns does not change the least loss.
#[test]
fn columns_that_are_badly_scaled_are_solved_within_a_box() {
    let mut draws = Draws::new(14, Purpose::Measurement, 0, 0);
    let (mut even, mut uneven, mut labels) = (Vec::new(), Vec::new(), Vec::new());
    for _ in 0..200 {
        let [a, b, c, noise] = [(); 4].map(|()| draws.normal());
        even.extend([a, b, c]);
        uneven.extend([1e4 + a, 1e-4 * b, 1e4 * c]);
        labels.push((a + b + c + noise).signum());
    }
    let open = Constraint::Box { lower: vec![f64::MIN; 4], upper: vec![f64::MAX; 4] };
    for loss in SMOOTH[..3].iter().chain(&KINKED).copied() {
        let [free, boxed] = [(&even, None), (&uneven, Some(&open))].map(|(values, constraint)| {
            let share = Examples { rows: Rows::Dense(Dense::new(3, values.clone())), labels: labels.clone() };
            let fit =
                Fit::new(Risk { loss, l1: 0.0, l2: 0.0, penalizes_bias: true }, 1.0 / 200.0, vec![Arc::new(share)]);
            value(&fit, &within(&fit, constraint))
        });
        assert!((free - boxed).abs() < 1e-9, "{loss:?}: {free} and {boxed}");
    }
}

/// The first two of three categories each have one label, so their weights can grow for ever at no cost.
#[test]
fn the_hinge_with_no_penalty_has_weights_of_modest_size() {
    let values = (0..60).flat_map(|row| (0..3).map(move |category| f64::from(row % 3 == category))).collect();
    let labels = (0..60).map(|row| if row % 3 == 0 || row == 2 { 1.0 } else { -1.0 }).collect();
    let share = Examples { rows: Rows::Dense(Dense::new(3, values)), labels };
    let fit =
        Fit::new(Risk { loss: Loss::Hinge, l1: 0.0, l2: 0.0, penalizes_bias: true }, 1.0 / 60.0, vec![Arc::new(share)]);
    let point = minimize(&fit).unwrap();
    assert!((value(&fit, &point) - 2.0 / 60.0).abs() < 1e-9 && dot(&point, &point).sqrt() < 1e3, "{point:?}");
}

#[test]
fn progress_counts_up_and_ends_at_the_minimum() {
    for (loss, width) in SMOOTH.into_iter().chain(KINKED).flat_map(|loss| [(loss, TALL.width), (loss, WIDE)]) {
        let fit = fit(15, Shape { width, ..TALL }, loss, (0.0, 0.01));
        let mut reports = Vec::new();
        let point = minimize_within(&fit, None, &mut |progress| reports.push(progress)).unwrap();
        assert_eq!(point, minimize(&fit).unwrap());
        assert!(reports.is_sorted_by_key(|report| report.iteration));
        assert!(reports.iter().all(|report| report.loss.is_finite()));
        assert!((reports.last().unwrap().loss - value(&fit, &point)).abs() < 1e-6, "{loss:?}");
    }
}

#[test]
fn what_cannot_be_solved_is_refused() {
    let mut fit = fit(16, Shape { width: WIDE, ..TALL }, Loss::Squared, (0.0, 0.01));
    for constraint in [uneven_box(3), Constraint::Ball { radius: 0.0 }] {
        assert_eq!(minimize_within(&fit, Some(&constraint), &mut |_| ()), Err(Unsolved));
    }
    Arc::make_mut(&mut fit.shares[0]).labels[0] = 1e200;
    assert_eq!(minimize(&fit), Err(Unsolved));
}
