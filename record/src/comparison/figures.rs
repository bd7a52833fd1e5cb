//! A case's results as a table.

use super::cost::Cost;
use super::statistics::Spread;
use super::{Case, Series};
use crate::history::Unit;
use crate::{Cell, Table, units};

const USUAL_DIGITS: usize = 4;
const MAX_DIGITS: usize = 16;

/// A cost, or `None` for the final value.
type Column = Option<Unit>;

impl Case {
    /// One row per series: the mean of its final values, and the medians of its costs.
    pub fn table(&self) -> Table {
        let cell = |centre: f64, column: Column| match column {
            Some(unit) if !unit.is_time() && centre.fract() == 0.0 => Cell::Count(centre as u64),
            _ => Cell::Real(centre),
        };
        self.with_rows(self.series.iter().map(|series| self.centres(series, cell)).collect())
    }

    /// Like [`table`](Self::table), but formatted for display, with the range of the repeats under each row.
    pub fn table_with_ranges(&self) -> Table {
        let digits = self.digits();
        let show = |value: f64, column: Column| match column {
            _ if value.is_infinite() => "never".to_owned(),
            None => units::real_with(value, digits),
            Some(unit) if unit.is_time() => units::real(value),
            Some(_) => units::count(value as u64) + if value.fract() == 0.0 { "" } else { ".5" },
        };
        let mut rows = Vec::new();
        for series in &self.series {
            let costs = series.costs(Unit::Ticks);
            let range = |Spread { least, most, .. }, column| match show(least, column) {
                _ if !least.is_finite() => Cell::Empty,
                from if least == most => Cell::Text(from),
                from if most.is_infinite() && costs.contains(&Cost::Unfinished) => Cell::Text(from + " to unknown"),
                from => Cell::Text(format!("{from} to {}", show(most, column))),
            };
            rows.push(self.centres(series, |centre, column| Cell::Text(show(centre, column))));
            if series.finished().count() > 0 && costs.len() > 1 {
                rows.push(self.row("  range", series, range, None));
            }
        }
        self.with_rows(rows)
    }

    fn columns(&self) -> Vec<Column> {
        let units = [
            Unit::Ticks,
            Unit::Bits,
            Unit::OracleBits,
            Unit::SetupBits,
            Unit::Bytes,
            Unit::NetworkSeconds,
            Unit::Seconds,
        ];
        let costs = units.into_iter().filter(|&unit| self.spends(unit)).chain([Unit::Gradients]);
        [None].into_iter().chain(costs.map(Some)).collect()
    }

    fn centres(&self, series: &Series, cell: impl Fn(f64, Column) -> Cell) -> Vec<Cell> {
        let cell = |Spread { centre, .. }, column| if centre.is_finite() { cell(centre, column) } else { Cell::Empty };
        self.row(&series.name(), series, cell, series.note().as_deref())
    }

    fn row(&self, name: &str, series: &Series, cell: impl Fn(Spread, Column) -> Cell, note: Option<&str>) -> Vec<Cell> {
        let spread = |column| match column {
            None => Spread::about_mean(self.final_values(series)),
            Some(Unit::OracleBits) if !series.has_oracle() => None,
            Some(unit) => Spread::about_median(series.costs(unit).iter().map(|cost| cost.logged()).collect()),
        };
        let figures = self.columns().into_iter().map(|column| spread(column).map(|it| cell(it, column)).into());
        [name.into()].into_iter().chain(figures).chain([note.into()]).collect()
    }

    fn with_rows(&self, rows: Vec<Vec<Cell>>) -> Table {
        let final_value = format!("final {}", self.metric.name());
        let figures = self.columns().into_iter().map(|column| column.map_or(&*final_value, |unit| unit.name()));
        Table::new(&["scheme"].into_iter().chain(figures).chain(["note"]).collect::<Vec<_>>(), rows)
            .without_empty_columns()
    }

    fn final_values(&self, series: &Series) -> Vec<f64> {
        series.finished().filter_map(|run| run.summary.get(self.metric.name())).collect()
    }

    /// Enough that final values which agree in their first digits still show how they differ.
    fn digits(&self) -> usize {
        let all = Spread::about_median(self.series.iter().flat_map(|series| self.final_values(series)).collect());
        let shared =
            all.filter(|all| all.most > all.least).map(|all| (all.centre.abs() / (all.most - all.least)).log10());
        (USUAL_DIGITS + shared.unwrap_or(0.0) as usize).min(MAX_DIGITS)
    }
}
