//! The values that a scheme or a method keeps under names of its own.

use std::ops::Range;

use dissent_numerics::vector::dot;

use crate::gauge::{Gauge, OnGauge};
use crate::state::{Keeper, Per};
use crate::threads::all_fit;

/// How many values a piece of memory holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Size {
    /// One.
    Scalar,
    /// As many as an estimate.
    Vector,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Kept {
    pub name: String,
    pub size: Size,
    /// The column of `metrics.csv` that has the norm of these values over all agents.
    pub column: Option<String>,
    /// With none, a warm start leaves them at 0.
    pub(crate) at_rest: Option<AtRest>,
}

/// What a vector holds once the run is at the optimum, where h_i is the agent's gradient less the mean of them all.
/// That is how a [warm start](crate::WarmStart) carries it into another run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum AtRest {
    /// h_i.
    Correction,
    /// h_i times the step.
    StepOfCorrection,
    /// Nothing. Until then, it is what the agent's `Correction` has beyond h_i.
    Tracker,
    /// For each edge: this parameter times the estimate, and a flow along the edge. An agent's flows sum to h_i.
    Dual(&'static str),
    /// The estimate on which all agree.
    Estimate,
}

impl Kept {
    pub(crate) fn new(name: &str, size: Size) -> Self {
        Self { name: name.to_owned(), size, column: None, at_rest: None }
    }

    pub(crate) fn resting(name: &str, at_rest: AtRest) -> Self {
        Self { at_rest: Some(at_rest), ..Self::new(name, Size::Vector) }
    }

    pub fn width(&self, dimension: usize) -> usize {
        match self.size {
            Size::Scalar => 1,
            Size::Vector => dimension,
        }
    }
}

/// One matrix for each name, end to end. A row is an agent's, or a slot's.
pub(crate) struct Store {
    pub(crate) values: Vec<f64>,
    matrices: Vec<Place>,
    rows: usize,
}

struct Place {
    kept: Kept,
    start: usize,
    width: usize,
}

impl Place {
    #[inline(always)]
    fn span(&self, rows: Range<usize>) -> Range<usize> {
        self.start + rows.start * self.width..self.start + rows.end * self.width
    }
}

impl Store {
    pub(crate) fn new(kept: &[Kept], rows: usize, dimension: usize) -> Self {
        let mut matrices = Vec::new();
        let mut start = 0;
        for kept in kept {
            let width = kept.width(dimension);
            matrices.push(Place { kept: kept.clone(), start, width });
            start += rows * width;
        }
        Self { values: vec![0.0; start], matrices, rows }
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &String> {
        self.matrices.iter().map(|place| &place.kept.name)
    }

    /// Where one row of a name lies.
    #[inline(always)]
    pub(crate) fn find(&self, row: usize, name: &str) -> Option<Range<usize>> {
        for place in &self.matrices {
            if place.kept.name == name {
                return Some(place.span(row..row + 1));
            }
        }
        None
    }

    /// These rows of each matrix, in the order of their declaration.
    #[inline(always)]
    pub(crate) fn rows_mut<const N: usize>(&mut self, rows: Range<usize>) -> [&mut [f64]; N] {
        let spans = std::array::from_fn(|index| self.matrices[index].span(rows.clone()));
        self.values.get_disjoint_mut(spans).expect("matrices do not overlap")
    }

    #[inline]
    pub(crate) fn is_finite(&self) -> bool {
        all_fit(&self.values, f64::MAX)
    }

    /// The first value of these rows that is not finite, with its name.
    pub(crate) fn first_not_finite(&self, rows: Range<usize>) -> Option<(&str, f64)> {
        let culprit = |place: &Place| self.values[place.span(rows.clone())].iter().copied().find(|it| !it.is_finite());
        let mut suspects = self.matrices.iter().filter(|it| !all_fit(&self.values[it.span(rows.clone())], f64::MAX));
        suspects.find_map(|place| Some((place.kept.name.as_str(), culprit(place)?)))
    }

    /// The fields are named after the `part`, as in `method.tracker`.
    pub(crate) fn keep(&mut self, keeper: &mut Keeper, part: &str, per: Per) {
        for place in &self.matrices {
            keeper.keep(&format!("{part}.{}", place.kept.name), per, &mut self.values[place.span(0..self.rows)]);
        }
    }

    pub(crate) fn gauges(&self, on_gauge: OnGauge) {
        for place in &self.matrices {
            let Some(column) = &place.kept.column else { continue };
            let rows = self.values[place.span(0..self.rows)].chunks_exact(place.width);
            on_gauge(column, true, Gauge::Squares(rows.map(|row| dot(row, row)).sum()));
        }
    }
}
