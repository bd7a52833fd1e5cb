//! Which runs have got anywhere, and the target that tells those apart.

use super::{Run, Series};
use crate::history::for_each_sample;
use crate::{Metric, Result, Status};

/// A run has got nowhere if it has more than this share of the way still before it.
const NOWHERE: f64 = 0.75;
/// A run that came within the first factor of its final distance early on is stuck, if another ends the second factor
/// nearer. It would reach its own final value as soon as anyone, and so set a target that tells nothing.
const STUCK: (f64, f64) = (2.0, 10.0);
/// Early is within this share of its ticks.
const EARLY: f64 = 0.1;

/// Where a finished run began and ended, as values of which less is better.
struct Course<'a> {
    series: usize,
    run: &'a mut Run,
    start: f64,
    early: f64,
    end: f64,
}

/// Marks the runs that got nowhere, and gives the worst final value among those that are neither so nor stuck.
/// A series counts only if that holds for most of its repeats.
/// It is not rounded: a loss may differ from the least one only in its sixth digit.
pub(super) fn survey(series: &mut [Series], metric: Metric) -> Result<Option<f64>> {
    let mut courses = Vec::new();
    for (series, Series { runs, .. }) in series.iter_mut().enumerate() {
        for run in runs.iter_mut().filter(|run| run.summary.status == Status::Finished) {
            let Some(value) = run.summary.get(metric.name()) else { continue };
            let (mut start, mut early) = (None, f64::INFINITY);
            for_each_sample(&run.folder, &run.summary, |sample| {
                let here = metric.badness_at(&sample);
                start = start.or(here);
                if sample.metrics.tick as f64 <= EARLY * run.summary.ticks as f64 {
                    early = here.unwrap_or(early);
                }
            })?;
            courses.push(Course {
                series,
                run,
                start: start.unwrap_or(f64::INFINITY),
                early,
                end: metric.badness(value),
            });
        }
    }
    let best = courses.iter().map(|course| course.end).fold(f64::INFINITY, f64::min);
    let floor = match metric {
        Metric::Loss => courses.iter().find_map(|course| course.run.summary.optimal_loss()),
        _ if metric.is_accuracy() => None,
        _ => Some(0.0),
    };
    let has_moved = |course: &Course| {
        let floor = floor.unwrap_or(best);
        // The variance of a common start is 0, and can only rise at first.
        (metric == Metric::Variance && course.start == 0.0)
            || (course.end < course.start
                && (course.run.has_converged() || course.end - floor <= NOWHERE * (course.start - floor)))
    };
    for course in &mut courses {
        course.run.got_nowhere = !has_moved(course) && !course.run.has_converged();
    }
    let is_stuck = |course: &Course| {
        floor.filter(|_| metric != Metric::Variance && !course.run.has_converged()).is_some_and(|floor| {
            course.early - floor <= STUCK.0 * (course.end - floor)
                && course.end - floor > STUCK.1 * (best - floor).abs()
        })
    };
    let is_contender = |course: &&Course| {
        let repeats = courses.iter().filter(|other| other.series == course.series);
        let sound = repeats.clone().filter(|other| has_moved(other) && !is_stuck(other)).count();
        has_moved(course) && !is_stuck(course) && 2 * sound > repeats.count()
    };
    let (contenders, rest): (Vec<_>, Vec<_>) = courses.iter().partition(is_contender);
    let Some(last) = contenders.iter().max_by(|a, b| a.end.total_cmp(&b.end)) else { return Ok(None) };
    // A lone contender reaches its own final value only when the others have spent as much, so it is met half way.
    let next = rest.iter().map(|course| course.end.min(course.start)).reduce(f64::min).filter(|&next| next > last.end);
    Ok(match floor.zip(next).filter(|_| contenders.iter().all(|course| course.series == last.series)) {
        Some((floor, next)) if last.end > floor => Some(floor + (last.end - floor).sqrt() * (next - floor).sqrt()),
        _ => last.run.summary.get(metric.name()),
    })
}
