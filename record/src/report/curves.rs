//! The charts of a case: each series as the mean of its repeats, within their least and greatest.

use std::collections::BTreeSet;

use dissent_numerics::Name;

use super::Figure;
use crate::RecordError;
use crate::comparison::{Case, Series};
use crate::history::{self, Sample};
use crate::plot::{Chart, Curve, Marker, Point, Scale, colour, marker};

/// One for each variant, in turn.
const DASHES: [&str; 6] = ["none", "8 5", "3 4", "12 4 2 4", "14 8", "6 3 1 3 1 3"];
const DOTS: &str = "0.1 4";

type Reading = fn(&Sample) -> Option<f64>;
type Position = fn(&Sample) -> f64;

const TICK: Position = |sample| sample.metrics.tick as f64;

/// The rows of one series.
pub(super) struct Trace<'a> {
    pub(super) series: &'a Series,
    label: String,
    colour: &'static str,
    dashes: &'static str,
    marker: Option<Marker>,
    repeats: Vec<Vec<Sample>>,
    has_diverged: bool,
}

impl<'a> Trace<'a> {
    /// Runs that stopped short are drawn only if none finished.
    pub(super) fn all_of(case: &'a Case) -> Result<Vec<Self>, RecordError> {
        let trace = |series: &'a Series| {
            let finished: Vec<_> = series.finished().collect();
            let runs = if finished.is_empty() { series.runs.iter().take(1).collect() } else { finished };
            let earlier_variants = case
                .series
                .iter()
                .filter(|other| other.scheme == series.scheme)
                .take_while(|other| other.variant != series.variant);
            Ok(Self {
                series,
                label: series.note().map_or(series.name(), |note| format!("{} ({note})", series.name())),
                colour: case.colour(series),
                dashes: DASHES[earlier_variants.count() % DASHES.len()],
                marker: marker(series.scheme, &case.schemes()),
                has_diverged: runs.iter().any(|run| run.summary.diverged),
                repeats: runs
                    .iter()
                    .map(|run| history::thinned(&run.folder, &run.summary))
                    .collect::<Result<_, _>>()?,
            })
        };
        case.series.iter().map(trace).collect()
    }

    pub(super) fn mean_variance_removed(&self) -> Option<f64> {
        self.curve(TICK, &|sample| sample.mean_variance_removed).points.last().map(|point| point.y)
    }

    fn curve(&self, position: Position, reading: &dyn Fn(&Sample) -> Option<f64>) -> Curve {
        let count = self.repeats.len() as f64;
        let point = |row: usize| {
            let values = self.repeats.iter().map(|rows| reading(&rows[row])).collect::<Option<Vec<_>>>()?;
            Some(Point {
                x: self.repeats.iter().map(|rows| position(&rows[row])).sum::<f64>() / count,
                y: values.iter().sum::<f64>() / count,
                least: values.iter().copied().reduce(f64::min)?,
                most: values.iter().copied().reduce(f64::max)?,
            })
        };
        // Under `[stop]` repeats end at different ticks, and only the rows that all of them have are drawn.
        let is_shared =
            |&row: &usize| self.repeats.windows(2).all(|pair| pair[0][row].metrics.tick == pair[1][row].metrics.tick);
        let rows = 0..self.repeats.iter().map(Vec::len).min().unwrap_or(0);
        let points = rows.filter(is_shared).filter_map(point).collect();
        Curve {
            label: self.label.clone(),
            colour: self.colour,
            dashes: self.dashes,
            marker: self.marker,
            points,
            has_diverged: self.has_diverged,
        }
    }
}

pub(super) struct Charts<'a> {
    pub(super) case: &'a Case,
    pub(super) traces: &'a [Trace<'a>],
    pub(super) target: Option<f64>,
}

impl Charts<'_> {
    /// The case's metric against each cost.
    pub(super) fn convergence(&self, shows_seconds: bool) -> Vec<Figure> {
        let name = self.case.metric.name();
        let reading = |sample: &Sample| self.case.metric.at(sample);
        let mut by_cost = vec![("ticks", self.curves(TICK, &reading)), ("bits", self.per_bit(&reading))];
        let per_second = || ("network seconds", self.curves(Sample::network_seconds, &reading));
        by_cost.extend(self.case.has_clock().then(per_second));
        by_cost.extend(shows_seconds.then(|| ("seconds", self.curves(|sample| sample.seconds, &reading))));
        let per_gradient = || ("gradients", self.curves(|sample| sample.gradients as f64, &reading));
        by_cost.extend(self.case.has_uneven_gradients().then(per_gradient));
        let scale = if name == "loss" || self.case.metric.is_accuracy() { Scale::Fitting } else { Scale::Log };
        by_cost.into_iter().filter_map(|(cost, curves)| self.figure(name, cost, scale, curves, self.target)).collect()
    }

    /// Whatever else was measured.
    pub(super) fn measures(&self) -> Vec<Figure> {
        let measures: [(&str, Scale, Reading); 10] = [
            ("error", Scale::Log, |sample| sample.metrics.error),
            ("variance", Scale::Log, |sample| Some(sample.metrics.variance)),
            ("loss", Scale::Fitting, |sample| Some(sample.metrics.loss).filter(|&loss| loss != 0.0)),
            ("gap", Scale::Log, |sample| sample.metrics.gap),
            ("worst_gap", Scale::Log, |sample| sample.metrics.worst_gap),
            ("accuracy", Scale::Fitting, |sample| {
                sample.metrics.accuracy.filter(|_| sample.metrics.test_accuracy.is_none())
            }),
            ("test accuracy", Scale::Fitting, |sample| sample.metrics.test_accuracy),
            ("test loss", Scale::Fitting, |sample| {
                sample.metrics.test_loss.filter(|_| sample.metrics.test_accuracy.is_none())
            }),
            ("gap of the time average", Scale::Log, |sample| sample.metrics.average_gap),
            ("drift", Scale::Log, |sample| sample.metrics.drift),
        ];
        let others = measures.into_iter().filter(|(name, ..)| name.replace(' ', "_") != self.case.metric.name());
        let per_tick = others
            .filter_map(|(name, scale, reading)| self.figure(name, "ticks", scale, self.curves(TICK, &reading), None));
        let per_bit = self.per_bit(&|sample| sample.metrics.test_accuracy);
        per_tick.chain(self.figure("test accuracy", "bits", Scale::Fitting, per_bit, None)).collect()
    }

    /// `bounds` has 1 - lambda for each trace that the theorem covers.
    pub(super) fn contraction(&self, bounds: &[Option<f64>]) -> Option<Figure> {
        let mut curves = Vec::new();
        for (trace, bound) in self.traces.iter().zip(bounds) {
            curves.push(trace.curve(TICK, &|sample| sample.mean_variance_removed));
            let bound = bound.map(|bound| trace.curve(TICK, &|sample| sample.mean_variance_removed.and(Some(bound))));
            curves.extend(bound.map(|bound| Curve {
                label: format!("{}, guaranteed", trace.series.name()),
                dashes: DOTS,
                ..bound
            }));
        }
        self.figure("share of variance removed", "ticks", Scale::Log, curves, None)
    }

    fn per_bit(&self, reading: &dyn Fn(&Sample) -> Option<f64>) -> Vec<Curve> {
        let mut curves = self.curves(|sample| sample.metrics.bits as f64, reading);
        for trace in self.traces.iter().filter(|trace| trace.series.has_oracle()) {
            let with_oracle =
                trace.curve(|sample| sample.metrics.bits as f64 + sample.metrics.oracle_bits as f64, reading);
            curves.push(Curve {
                label: format!("{}, with its oracle", trace.series.name()),
                dashes: DOTS,
                ..with_oracle
            });
        }
        curves
    }

    fn curves(&self, position: Position, reading: &dyn Fn(&Sample) -> Option<f64>) -> Vec<Curve> {
        self.traces.iter().map(|trace| trace.curve(position, reading)).collect()
    }

    fn figure(
        &self,
        y_label: &str,
        x_label: &str,
        y_scale: Scale,
        curves: Vec<Curve>,
        target: Option<f64>,
    ) -> Option<Figure> {
        let title = self.case.titled(&format!("{}{} against {x_label}", y_label[..1].to_uppercase(), &y_label[1..]));
        let svg = Chart { title, x_label, y_label, y_scale, curves, target }.draw()?;
        Some(Figure { name: format!("{y_label} {x_label}"), svg })
    }
}

impl Case {
    pub(super) fn colour(&self, series: &Series) -> &'static str {
        colour(series.scheme, &self.schemes())
    }

    fn schemes(&self) -> BTreeSet<Name> {
        self.series.iter().map(|series| series.scheme).collect()
    }

    pub(super) fn titled(&self, title: &str) -> String {
        if self.label.is_empty() { title.to_owned() } else { format!("{title}: {}", self.label) }
    }
}
