//! What the parts of a run say that they keep and measure.

use std::sync::Arc;

use dissent_numerics::objective::Constant;

use super::Cohort;
use crate::state::{Declared, Keeper, Per};
use crate::{Column, Gauge, Plan, Rules, Sample, State};

/// The fields of a run's [`State`], and its columns of `metrics.csv`.
pub struct Declarations {
    /// The estimates come first.
    fields: Vec<Declared>,
    /// One for each gauge of a [`Sample`].
    pub columns: Vec<Column>,
    /// Those before tick 1.
    pub(crate) gauges: Vec<Gauge>,
}

impl Declarations {
    pub fn of(rules: &Rules) -> Self {
        let mut cohort = Cohort::new(rules.clone(), 0..1, &[(0, 1)], Arc::new(Constant));
        let mut fields = Vec::new();
        cohort.keep(&mut Keeper::Declare(&mut fields));
        let mut columns = Vec::new();
        cohort.gauges(&mut |name, is_logged, _| columns.push(Column { name: name.to_owned(), is_logged }));
        Self { fields, columns, gauges: cohort.read_gauges() }
    }

    /// Whether a state of so many agents and slots has just the declared fields, with finite values. Before tick 1, it
    /// may lack all but the estimates.
    pub fn admit(&self, state: &State, agents: usize, slots: usize) -> bool {
        let is_there = |declared: &&Declared| state.fields.iter().any(|field| declared.admits(field, agents, slots));
        let found = self.fields.iter().filter(is_there).count();
        found == state.fields.len()
            && if state.tick == 0 { is_there(&&self.fields[0]) } else { found == self.fields.len() }
    }

    /// How many values are kept beside the estimates: for each agent, and for each end of each edge.
    pub fn kept_values(&self) -> [usize; 2] {
        let widths = |per| self.fields[1..].iter().filter(move |it| it.field.per == per).map(|it| it.width).sum();
        [Per::Agent, Per::Edge].map(widths)
    }

    /// The sample of tick 0, from X(0) in the user's units.
    pub fn first_sample<'a>(&self, start: &'a [f64]) -> Sample<'a> {
        Sample { mixed: start.into(), gauges: self.gauges.clone(), ..Sample::default() }
    }

    /// The gauges of all agents' state, which must be [admitted](Self::admit).
    pub fn gauges_of(plan: &Plan, state: &State) -> Vec<Gauge> {
        let arcs: Vec<_> = plan.graph.arcs().collect();
        let mut cohort = Cohort::new(plan.rules.clone(), 0..plan.graph.nodes(), &arcs, Arc::new(Constant));
        cohort.load(state);
        cohort.read_gauges()
    }
}
