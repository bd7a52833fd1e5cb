//! An algorithm in Python, behind the engine's trait.

mod agent;
mod call;
mod conditions;
mod draws;
mod inbox;
mod memory;
mod neighbour;
mod outbox;
mod spec;

pub(crate) use agent::Agent;
use call::{Access, Call};
pub(crate) use conditions::{Conditions, StepSize};

use dissent::{Graph, algorithm as engine};
use numpy::PyArrayMethods;
use pyo3::prelude::*;

use crate::errors::{in_python, mistake};
use crate::vectors;

pub(crate) use draws::Draws;
pub(crate) use inbox::{Crossed, Inbox, Partner, Received};
pub(crate) use memory::Memory;
pub(crate) use neighbour::Neighbour;
pub(crate) use outbox::Outbox;
pub(crate) use spec::{Clock, Field, Need, Route, Size, Spec, in_python_words};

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
    spec: Spec,
    methods: Methods,
    // These hold nothing but stand for the call under way, so one of each serves all calls.
    me: Py<Agent>,
    inbox: Py<Inbox>,
    out: Py<Outbox>,
}

impl PythonAlgorithm {
    pub(crate) fn new(py: Python, spec: &Spec, version: &str, methods: Methods) -> PyResult<Self> {
        let spec = spec.with(|spec| spec.versioned(version).slow().guarded());
        Ok(Self { spec, methods, me: Py::new(py, Agent)?, inbox: Py::new(py, Inbox)?, out: Py::new(py, Outbox)? })
    }
}

impl engine::Algorithm for PythonAlgorithm {
    fn spec(&self) -> engine::Spec {
        self.spec.declared.clone()
    }

    fn prepare(&self, me: &mut engine::Agent) {
        let Some(prepare) = &self.methods.prepare else { return };
        let call = Call::new(&self.spec, Access::Write(me), None, None);
        in_python(|py| returns_nothing(py, call.during(py, || prepare.call1(py, (&self.me,)))?));
    }

    fn local_problem(&self, me: &engine::Agent, linear: &mut [f64]) -> f64 {
        let Some(local_problem) = &self.methods.local_problem else {
            me.fail("declares a local solve, but has no method `local_problem`")
        };
        let call = Call::new(&self.spec, Access::Read(me), None, None);
        in_python(|py| {
            let problem = call.during(py, || local_problem.call1(py, (&self.me,)))?;
            let (weight, given): (f64, Bound<PyAny>) =
                problem.extract(py).map_err(|_| mistake("must return (weight, linear) from `local_problem`"))?;
            let purpose = "as the linear term";
            vectors::fill(linear, &vectors::numbers(&given, &purpose)?, &purpose)?;
            Ok(weight)
        })
    }

    fn send(&self, round: &str, me: &engine::Agent, inbox: &engine::Inbox, out: &mut engine::Outbox) {
        let Some(send) = &self.methods.send else { return };
        let call = Call::new(&self.spec, Access::Read(me), Some(inbox), Some(out));
        let arguments = (round, &self.me, &self.inbox, &self.out);
        in_python(|py| returns_nothing(py, call.during(py, || send.call1(py, arguments))?));
    }

    fn update(&self, me: &mut engine::Agent, inbox: &engine::Inbox) {
        let Some(update) = &self.methods.update else { return };
        let call = Call::new(&self.spec, Access::Write(me), Some(inbox), None);
        in_python(|py| returns_nothing(py, call.during(py, || update.call1(py, (&self.me, &self.inbox)))?));
    }

    fn oracle(&self, graph: &Graph, probes: &[f64]) -> Option<(usize, usize)> {
        let Some(oracle) = &self.methods.oracle else { dissent_numerics::fail("has no method `oracle`") };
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
            let step = method.call1(py, (Conditions(*conditions),))?;
            let step: Option<PyRef<StepSize>> =
                step.extract(py).map_err(|_| mistake("must return a StepSize or None from `automatic_step`"))?;
            Ok(step.map(|step| step.0))
        })
    }

    fn automatic_parameter(&self, name: &str, conditions: &engine::Conditions) -> Option<f64> {
        let method = self.methods.automatic_parameter.as_ref()?;
        in_python(|py| {
            let value = method.call1(py, (name, Conditions(*conditions)))?;
            value.extract(py).map_err(|_| mistake("must return a number or None from `automatic_parameter`"))
        })
    }
}

/// A new estimate or a message that is returned would otherwise be dropped in silence.
fn returns_nothing(py: Python, returned: Py<PyAny>) -> PyResult<()> {
    let remedy = "assign to `me.estimate` or send with `out`, and return nothing";
    if returned.is_none(py) { Ok(()) } else { Err(mistake(format!("returned a value, which nothing reads; {remedy}"))) }
}
