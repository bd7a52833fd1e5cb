//! An algorithm in Python, behind the engine's trait.

pub(crate) mod agent;
mod call;
pub(crate) mod conditions;
pub(crate) mod messages;
pub(crate) mod neighbour;
pub(crate) mod spec;

use dissent::{Graph, algorithm as engine};
use dissent_numerics::fail;
use numpy::PyArrayMethods;
use pyo3::call::PyCallArgs;
use pyo3::prelude::*;

use self::agent::Agent;
use self::call::{Access, Call};
use self::conditions::{Conditions, StepSize};
use self::messages::{Inbox, Outbox};
use crate::errors::{in_python, mistake, returned};
use crate::vectors;

/// The methods that the user's class defines. The others are never called, and so cost nothing.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Methods {
    prepare: Option<Py<PyAny>>,
    local_problem: Option<Py<PyAny>>,
    send: Option<Py<PyAny>>,
    update: Option<Py<PyAny>>,
    oracle: Option<Py<PyAny>>,
    automatic_step: Option<Py<PyAny>>,
    automatic_parameter: Option<Py<PyAny>>,
}

pub(crate) struct PythonAlgorithm {
    pub(crate) spec: engine::Spec,
    pub(crate) methods: Methods,
}

impl engine::Algorithm for PythonAlgorithm {
    fn spec(&self) -> engine::Spec {
        self.spec.clone()
    }

    fn prepare(&self, me: &mut engine::Agent) {
        act(&self.methods.prepare, Call::new(&self.spec, Access::Write(me), None, None), (Agent,));
    }

    fn send(&self, round: &str, me: &engine::Agent, inbox: &engine::Inbox, out: &mut engine::Outbox) {
        let call = Call::new(&self.spec, Access::Read(me), Some(inbox), Some(out));
        act(&self.methods.send, call, (round, Agent, Inbox, Outbox));
    }

    fn update(&self, me: &mut engine::Agent, inbox: &engine::Inbox) {
        act(&self.methods.update, Call::new(&self.spec, Access::Write(me), Some(inbox), None), (Agent, Inbox));
    }

    fn local_problem(&self, me: &engine::Agent, linear: &mut [f64]) -> f64 {
        let Some(method) = &self.methods.local_problem else {
            me.fail("declares a local solve, but has no method `local_problem`")
        };
        in_python(|py| {
            let problem = Call::new(&self.spec, Access::Read(me), None, None).make(method.bind(py), (Agent,))?;
            let (weight, given) = returned(&problem, "(weight, linear) from `local_problem`")?;
            vectors::fill_from(linear, &given, "as the linear term")?;
            Ok(weight)
        })
    }

    fn oracle(&self, graph: &Graph, probes: &[f64]) -> Option<(usize, usize)> {
        let Some(oracle) = &self.methods.oracle else { fail("has no method `oracle`") };
        in_python(|py| {
            let probes = vectors::array(py, probes).reshape([graph.nodes(), probes.len() / graph.nodes()])?;
            let edge = oracle.call1(py, (graph.edges().collect::<Vec<_>>(), probes))?;
            let ends = edge.extract::<[usize; 2]>(py).ok().filter(|ends| ends.iter().all(|&end| end < graph.nodes()));
            ends.map(|ends| Some(ends.into())).ok_or_else(|| mistake("must return the ids of two agents"))
        })
    }

    fn automatic_step(&self, conditions: &engine::Conditions) -> Option<dissent::StepSize> {
        let method = self.methods.automatic_step.as_ref()?;
        in_python(|py| {
            let step = method.bind(py).call1((Conditions(*conditions),))?;
            let step: Option<PyRef<StepSize>> = returned(&step, "a StepSize or None from `automatic_step`")?;
            Ok(step.map(|step| step.0))
        })
    }

    fn automatic_parameter(&self, name: &str, conditions: &engine::Conditions) -> Option<f64> {
        let method = self.methods.automatic_parameter.as_ref()?;
        in_python(|py| {
            let value = method.bind(py).call1((name, Conditions(*conditions)))?;
            returned(&value, "a number or None from `automatic_parameter`")
        })
    }
}

/// Calls a method that returns nothing. An estimate or a message that is returned would be dropped in silence.
fn act(method: &Option<Py<PyAny>>, call: Call, arguments: impl for<'py> PyCallArgs<'py>) {
    let Some(method) = method else { return };
    if !in_python(|py| Ok(call.make(method.bind(py), arguments)?.is_none())) {
        fail("returned a value, which nothing reads; assign to `me.estimate` or send with `out`, and return nothing");
    }
}
