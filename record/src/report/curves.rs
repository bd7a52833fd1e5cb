//! The charts of a case: each series as the mean of its repeats, within their least and greatest.

use std::collections::BTreeSet;

use dissent_numerics::Name;

use super::part::{Figure, Subject};
use crate::comparison::{Case, Series};
use crate::history::{self, Sample, Unit};
use crate::plot::{Chart, Curve, Point, Scale, colour, marker, nth_colour};
use crate::summary::MEASURES;
use crate::{Placement, Result};

/// One for each variant, in turn.
const DASHES: [&str; 6] = ["none", "8 5", "3 4", "12 4 2 4", "14 8", "6 3 1 3 1 3"];
const DOTS: &str = "0.1 4";

type Reading<'a> = &'a dyn Fn(&Sample) -> Option<f64>;

/// The rows of one series.
pub(super) struct Trace<'a> {
    pub(super) series: &'a Series,
    /// What its curves have in common.
    style: Curve,
    repeats: Vec<Vec<Sample>>,
}

impl<'a> Trace<'a> {
    /// Runs that stopped short are drawn only if none finished.
    pub(super) fn new(case: &'a Case, index: usize, subject: Subject) -> Result<Self> {
        let series = &case.series[index];
        let finished: Vec<_> = series.finished().collect();
        let runs = if finished.is_empty() { series.runs.iter().take(1).collect() } else { finished };
        let variants = case.series.iter().filter(|other| other.entry.scheme == series.entry.scheme);
        let style = Curve {
            label: series
                .note()
                .filter(|_| subject != Subject::Overlay)
                .map_or(series.name(), |note| format!("{} ({note})", series.name())),
            colour: if subject == Subject::Overlay {
                nth_colour(index)
            } else {
                colour(series.entry.scheme, &case.schemes())
            },
            dashes: DASHES
                [variants.take_while(|other| other.entry.variant != series.entry.variant).count() % DASHES.len()],
            marker: marker(series.entry.scheme, &case.schemes()),
            points: Vec::new(),
            has_diverged: runs.iter().any(|run| run.summary.diverged),
        };
        let repeats = runs.iter().map(|run| history::thinned(&run.folder, &run.summary)).collect::<Result<_>>()?;
        Ok(Self { series, style, repeats })
    }

    pub(super) fn colour(&self) -> &'static str {
        self.style.colour
    }

    fn is_simulated(&self) -> bool {
        self.series.runs.iter().any(|run| run.summary.about.engine == Placement::Simulate)
    }

    pub(super) fn variance_removed(&self) -> Curve {
        self.curve(Unit::Ticks, &|sample| sample.mean_variance_removed)
    }

    fn curve(&self, unit: Unit, reading: Reading) -> Curve {
        let count = self.repeats.len() as f64;
        let point = |row: usize| {
            let values = self.repeats.iter().map(|rows| reading(&rows[row])).collect::<Option<Vec<_>>>()?;
            Some(Point {
                x: self.repeats.iter().map(|rows| unit.of(&rows[row])).sum::<f64>() / count,
                y: values.iter().sum::<f64>() / count,
                least: values.iter().copied().reduce(f64::min)?,
                most: values.iter().copied().reduce(f64::max)?,
            })
        };
        // Under `[stop]` repeats end at different ticks, and only the rows that all of them have are drawn.
        let is_shared =
            |&row: &usize| self.repeats.windows(2).all(|pair| pair[0][row].metrics.tick == pair[1][row].metrics.tick);
        let rows = 0..self.repeats.iter().map(Vec::len).min().unwrap_or(0);
        Curve { points: rows.filter(is_shared).filter_map(point).collect(), ..self.style.clone() }
    }

    /// A curve that goes with the series' own.
    fn dotted(&self, what: &str, unit: Unit, reading: Reading) -> Curve {
        Curve { label: format!("{}, {what}", self.series.name()), dashes: DOTS, ..self.curve(unit, reading) }
    }
}

pub(super) struct Charts<'a> {
    pub(super) case: &'a Case,
    pub(super) traces: Vec<Trace<'a>>,
}

impl Charts<'_> {
    /// The case's metric against each cost, and then whatever else was measured.
    pub(super) fn convergence(&self, subject: Subject) -> Vec<Figure> {
        let Case { metric, target, .. } = *self.case;
        let shows_seconds = match subject {
            Subject::Run => !self.case.spends(Unit::NetworkSeconds),
            Subject::Comparison => false,
            Subject::Overlay => !self.traces.iter().all(Trace::is_simulated),
        };
        let mut figures = Vec::new();
        for unit in [Unit::Ticks, Unit::Bits, Unit::Bytes, Unit::NetworkSeconds, Unit::Seconds, Unit::Gradients] {
            let shows_bytes = unit == Unit::Bytes && subject == Subject::Overlay;
            if self.case.spends(unit) || (unit == Unit::Seconds && shows_seconds) || shows_bytes {
                let mut curves = self.curves(unit, &|sample| metric.of(&sample.metrics));
                // Beside a real run, a simulator's seconds would mislead.
                let mut simulated = self.traces.iter().map(Trace::is_simulated);
                curves
                    .retain(|_| !(simulated.next() == Some(true) && unit == Unit::Seconds && subject != Subject::Run));
                curves.retain(|curve| subject != Subject::Overlay || curve.points.iter().any(|point| point.x > 0.0));
                figures.extend(self.figure(
                    metric.name(),
                    unit,
                    curves,
                    target.filter(|_| subject == Subject::Comparison),
                ));
            }
        }
        for (column, label) in MEASURES.into_iter().filter(|&(column, _)| column != metric.name()) {
            let reading = |Sample { metrics, .. }: &Sample| match column {
                "loss" if metrics.loss == 0.0 => None,
                "accuracy" | "test_loss" if metrics.test_accuracy.is_some() => None,
                _ => metrics.get(column),
            };
            let mut curves = self.curves(Unit::Ticks, &reading);
            curves.retain(|curve| subject != Subject::Overlay || !curve.points.is_empty());
            figures.extend(self.figure(label, Unit::Ticks, curves, None));
        }
        let per_bit = self.curves(Unit::Bits, &|sample| sample.metrics.test_accuracy);
        figures.extend(self.figure("test accuracy", Unit::Bits, per_bit, None));
        figures
    }

    /// `bounds` has 1 - lambda for each trace that the theorem covers.
    pub(super) fn contraction(&self, bounds: impl Iterator<Item = Option<f64>>) -> Option<Figure> {
        let mut curves = Vec::new();
        for (trace, bound) in self.traces.iter().zip(bounds) {
            curves.push(trace.variance_removed());
            if bound.is_some() {
                curves.push(trace.dotted("guaranteed", Unit::Ticks, &|sample| sample.mean_variance_removed.and(bound)));
            }
        }
        self.figure("share of variance removed", Unit::Ticks, curves, None)
    }

    fn curves(&self, unit: Unit, reading: Reading) -> Vec<Curve> {
        let with_oracle = self.traces.iter().filter(|trace| unit == Unit::Bits && trace.series.has_oracle());
        let with_oracle = with_oracle.map(|trace| trace.dotted("with its oracle", Unit::BitsWithOracle, reading));
        self.traces.iter().map(|trace| trace.curve(unit, reading)).chain(with_oracle).collect()
    }

    fn figure(&self, y_label: &str, unit: Unit, curves: Vec<Curve>, target: Option<f64>) -> Option<Figure> {
        let x_label = unit.name();
        // Everything else tends to 0.
        let y_scale =
            if y_label.ends_with("loss") || y_label.ends_with("accuracy") { Scale::Fitting } else { Scale::Log };
        let title = self.case.titled(&format!("{}{} against {x_label}", y_label[..1].to_uppercase(), &y_label[1..]));
        let svg = Chart { title, x_label, y_label, y_scale, curves, target }.draw()?;
        Some(Figure { name: format!("{y_label} {x_label}"), svg })
    }
}

impl Case {
    fn schemes(&self) -> BTreeSet<Name> {
        self.series.iter().map(|series| series.entry.scheme).collect()
    }

    pub(super) fn titled(&self, title: &str) -> String {
        if self.label.is_empty() { title.to_owned() } else { format!("{title}: {}", self.label) }
    }
}
