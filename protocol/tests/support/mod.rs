//! The simulator, with all that it gives of some ticks.

use std::sync::Arc;

use dissent_numerics::{Name, Objective};
use dissent_protocol::{
    Engine, Message, Plan, Registry, RunError, Sample, Scheme, Simulator, State, Totals, Waits, Window,
};

#[derive(Debug, PartialEq)]
pub(crate) struct Taken {
    pub(crate) state: State,
    /// Those of the logged ticks, and that of the last.
    pub(crate) samples: Vec<Sample<'static>>,
    pub(crate) messages: Vec<Message>,
    pub(crate) kinds: Vec<String>,
    pub(crate) totals: Totals,
    pub(crate) waits: Vec<Waits>,
}

pub(crate) fn take(
    plan: &Plan,
    functions: impl Objective + 'static,
    from: &State,
    last: u64,
) -> Result<Taken, RunError> {
    let mut simulator = Simulator::new(Arc::new(plan.clone()), Arc::new(functions));
    let (from, mut samples) = (Arc::new(from.clone()), Vec::new());
    let on_sample = &mut |sample: Sample| samples.push(sample.into_owned());
    let Window { totals, messages, waits, .. } = simulator.advance(&from, from.tick, last, on_sample)?;
    let state = simulator.recall(&from, last, (!plan.rules.logged_ticks.contains(last)).then_some(on_sample))?;
    Ok(Taken { state: State::clone(&state), samples, messages, kinds: plan.rules.kinds(), totals, waits })
}

pub(crate) fn built_in(name: &str) -> Scheme {
    Registry::default().scheme(Name::new(name).unwrap())
}
