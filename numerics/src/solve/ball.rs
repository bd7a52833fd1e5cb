//! The minimum within a ball. It is the free minimum under a larger l2, and this finds how much larger.

use super::line::secant;
use super::problem::{ENOUGH_GAP, GAP, Iterate, Problem};
use crate::Constraint;
use crate::vector::{dot, norm, squared_distance};

const MOST_SOLVES: usize = 100;
/// A duality gap that leaves a minimum inside the ball as it is.
const NEGLIGIBLE_GAP: f64 = 1e-15;
/// For a smooth loss, the length of a free minimum must also come within this share of the radius.
const NEAR: f64 = 1e-9;

/// The free minimum under some l2.
struct Trial {
    l2: f64,
    point: Vec<f64>,
    /// radius / length - 1, which is nearly linear in l2, and is not negative inside the ball.
    room: f64,
}

/// `solve` moves an iterate to the free minimum, and says whether it got there.
pub(super) fn minimize(
    problem: &mut Problem,
    radius: f64,
    solve: fn(&Problem, &mut Iterate) -> bool,
) -> Option<Vec<f64>> {
    let own = problem.risk.l2;
    // Under this one, the penalty on the sphere is alone as large as the objective at 0.
    let mut l2 = own + 2.0 * problem.scale / radius / radius;
    let mut at = problem.start();
    // The latest trials inside the ball and outside it.
    let mut sides: [Option<Trial>; 2] = [None, None];
    let mut lower_bound = f64::NEG_INFINITY;
    let mut last_side = 0;
    let mut will_do = None;
    for _ in 0..MOST_SOLVES {
        problem.penalty.l2 = l2;
        if !l2.is_finite() || !solve(problem, &mut at) {
            break;
        }
        let length = norm(&at.point);
        let slack = if l2 > own { (l2 - own) / 2.0 * (radius - length) * (radius + length) } else { 0.0 };
        let value = problem.value_at(&at.point);
        let unit = problem.unit(value);
        lower_bound = lower_bound.max(value - slack);
        let side = usize::from(length > radius);
        let room = radius / length - 1.0;
        // The Illinois rule: an end that stays put counts for less, or the secant would creep up from one side.
        if let Some(other) = sides[1 - side].as_mut().filter(|_| side == last_side) {
            other.room /= 2.0;
        }
        sides[side] = Some(Trial { l2, point: at.point.clone(), room });
        last_side = side;
        match &sides {
            [Some(inside), Some(outside)] => {
                let point = crossing(&inside.point, &outside.point, radius);
                let gap = (problem.value_at(&point) - lower_bound) / unit;
                let is_pinned = inside.l2 - outside.l2 <= 1e-13 * inside.l2;
                let is_near = room.abs() <= NEAR || !problem.risk.loss.is_smooth() || lower_bound <= GAP * unit;
                if gap <= ENOUGH_GAP {
                    will_do = Some(point);
                }
                if (gap <= GAP && is_near) || is_pinned {
                    break;
                }
                let secant = secant((outside.l2, outside.room), (inside.l2, inside.room));
                l2 = if outside.l2 < secant && secant < inside.l2 { secant } else { inside.l2.midpoint(outside.l2) };
            }
            [Some(_), None] => {
                if slack <= ENOUGH_GAP * unit {
                    will_do = Some(at.point.clone());
                }
                if l2 == own || (slack <= NEGLIGIBLE_GAP * unit && own == 0.0) {
                    break;
                }
                // The length grows no faster than l2 falls.
                l2 = own.max(l2 * (length / radius).clamp(1e-4, 0.1));
            }
            _ => l2 *= 2.0,
        }
    }
    will_do
}

/// Where the segment from a point inside the ball to one outside meets the sphere.
///
/// Scaling either point instead would move it off every kink that it rests on.
fn crossing(inside: &[f64], outside: &[f64], radius: f64) -> Vec<f64> {
    let span = squared_distance(inside, outside);
    let along: f64 = inside.iter().zip(outside).map(|(from, to)| from * (to - from)).sum();
    let room = (radius * radius - dot(inside, inside)).max(0.0);
    let share = (((along * along + span * room).sqrt() - along) / span).min(1.0);
    inside.iter().zip(outside).map(|(from, to)| from + share * (to - from)).collect()
}

/// Projects a point, and then makes sure that rounding has not left it just outside.
pub(super) fn confine(point: &mut [f64], radius: f64) {
    Constraint::Ball { radius }.project(point);
    while norm(point) > radius {
        for weight in point.iter_mut() {
            *weight = if *weight > 0.0 { weight.next_down() } else { weight.next_up().min(0.0) };
        }
    }
}
