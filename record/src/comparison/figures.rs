//! A case's results as a table.

use super::cost::{Cost, Unit};
use super::statistics::Spread;
use super::{Case, Series};
use crate::{Cell, Table, units};

const USUAL_DIGITS: usize = 4;
const MAX_DIGITS: usize = 16;

#[derive(Clone, Copy)]
enum Column {
    FinalValue,
    Cost(Unit),
}

impl Case {
    /// One row per series: the mean of its final values, and the medians of its costs.
    pub fn table(&self) -> Table {
        let cell = |series: &Series, column| {
            let centre = self.spread(series, column).map(|spread| spread.centre).filter(|centre| centre.is_finite());
            centre.map_or(Cell::Empty, |centre| match column {
                Column::Cost(unit) if !unit.is_time() && centre.fract() == 0.0 => Cell::Count(centre as u64),
                _ => Cell::Real(centre),
            })
        };
        let row = |series: &Series| self.row(&series.name(), |column| cell(series, column), series.note());
        self.with_rows(self.series.iter().map(row).collect())
    }

    /// Like [`table`](Self::table), but formatted for display, with the range of the repeats under each row.
    pub fn table_with_ranges(&self) -> Table {
        let digits = self.digits();
        let show = |value: f64, column| match column {
            _ if value.is_infinite() => "never".to_owned(),
            Column::FinalValue => units::real_with(value, digits),
            Column::Cost(unit) if unit.is_time() => units::real(value),
            Column::Cost(_) => units::count(value as u64) + if value.fract() == 0.0 { "" } else { ".5" },
        };
        let mut rows = Vec::new();
        for series in &self.series {
            let centre = |column| {
                let spread = self.spread(series, column).filter(|spread| spread.centre.is_finite());
                spread.map_or(Cell::Empty, |spread| Cell::Text(show(spread.centre, column)))
            };
            let is_unfinished = series.costs(Unit::Ticks).contains(&Cost::Unfinished);
            let range = |column| match self.spread(series, column).filter(|spread| spread.least.is_finite()) {
                Some(Spread { least, most, .. }) if least == most => Cell::Text(show(least, column)),
                Some(Spread { least, most, .. }) if most.is_infinite() && is_unfinished => {
                    Cell::Text(format!("{} to unknown", show(least, column)))
                }
                Some(Spread { least, most, .. }) => {
                    Cell::Text(format!("{} to {}", show(least, column), show(most, column)))
                }
                None => Cell::Empty,
            };
            rows.push(self.row(&series.name(), centre, series.note()));
            if series.finished().count() > 0 && series.costs(Unit::Ticks).len() > 1 {
                rows.push(self.row("  range", range, None));
            }
        }
        self.with_rows(rows)
    }

    fn columns(&self) -> Vec<(String, Column)> {
        let mut costs = vec![("ticks", Unit::Ticks), ("bits", Unit::Bits)];
        costs.extend(self.has_oracle().then_some(("oracle bits", Unit::OracleBits)));
        costs.extend(self.has_setup().then_some(("setup bits", Unit::SetupBits)));
        costs.extend(self.has_clock().then_some(("network seconds", Unit::NetworkSeconds)));
        costs.extend(self.is_timed().then_some(("seconds", Unit::Seconds)));
        costs.push(("gradients", Unit::Gradients));
        let costs = costs.into_iter().map(|(name, unit)| (name.to_owned(), Column::Cost(unit)));
        [(format!("final {}", self.metric.name()), Column::FinalValue)].into_iter().chain(costs).collect()
    }

    fn row(&self, name: &str, cell: impl Fn(Column) -> Cell, note: Option<String>) -> Vec<Cell> {
        let figures = self.columns().into_iter().map(|(_, column)| cell(column));
        [name.into()].into_iter().chain(figures).chain([note.as_deref().into()]).collect()
    }

    fn with_rows(&self, rows: Vec<Vec<Cell>>) -> Table {
        let figures = self.columns().into_iter().map(|(name, _)| name);
        let columns = ["scheme".to_owned()].into_iter().chain(figures).chain(["note".to_owned()]).collect();
        Table { columns, rows }.without_empty_columns()
    }

    fn spread(&self, series: &Series, column: Column) -> Option<Spread> {
        match column {
            Column::FinalValue => Spread::about_mean(self.final_values(series)),
            Column::Cost(Unit::OracleBits) if !series.has_oracle() => None,
            Column::Cost(unit) => Spread::about_median(series.costs(unit).iter().map(|cost| cost.logged()).collect()),
        }
    }

    fn final_values(&self, series: &Series) -> Vec<f64> {
        series.finished().filter_map(|run| run.final_value(self.metric)).collect()
    }

    /// Enough that final values which agree in their first digits still show how they differ.
    fn digits(&self) -> usize {
        let all = Spread::about_median(self.series.iter().flat_map(|series| self.final_values(series)).collect());
        let shared =
            all.filter(|all| all.most > all.least).map(|all| (all.centre.abs() / (all.most - all.least)).log10());
        (USUAL_DIGITS + shared.unwrap_or(0.0) as usize).min(MAX_DIGITS)
    }
}
