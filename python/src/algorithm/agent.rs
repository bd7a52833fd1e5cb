//! `me`

use pyo3::prelude::*;

use super::call::{Place, neighbour, with_call};
use super::draws::Draws;
use super::inbox::Partner;
use super::memory::Memory;
use super::neighbour::{Neighbour, id_of};
use crate::errors::mistake;
use crate::vectors::{self, Array};

/// One agent, in one tick. It is of use only within the call that it was passed to.
#[pyclass(frozen, module = "dissent")]
pub(crate) struct Agent;

#[pymethods]
impl Agent {
    /// The array x_i. In `prepare` and `update`, assign to it or change it in place. `mix`, `average` and `descend`
    /// change it in place too, so copy it to keep an earlier value.
    #[getter]
    fn estimate<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        with_call(|call| call.array(py, Place::Estimate))
    }

    #[setter]
    fn set_estimate(&self, given: &Bound<PyAny>) -> PyResult<()> {
        let values = vectors::numbers(given, &Place::Estimate)?;
        with_call(|call| call.assign(&Place::Estimate, given, &values))
    }

    /// What the algorithm keeps from tick to tick.
    #[getter]
    fn memory(&self) -> Memory {
        Memory
    }

    /// Its id, from 0.
    #[getter]
    fn id(&self) -> PyResult<usize> {
        with_call(|call| Ok(call.me().id()))
    }

    /// How many agents the run has.
    #[getter]
    fn agents(&self) -> PyResult<usize> {
        with_call(|call| Ok(call.me().agents()))
    }

    /// The tick under way, from 1.
    #[getter]
    fn tick(&self) -> PyResult<u64> {
        with_call(|call| Ok(call.me().tick()))
    }

    /// A subgradient of its function, at the estimate with which the tick began. It needs `Spec.own_step`.
    #[getter]
    fn gradient<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        with_call(|call| Ok(vectors::read_only(py, call.me().gradient())))
    }

    /// alpha(t), as the experiment's `step` gives it.
    #[getter]
    fn step_size(&self) -> PyResult<f64> {
        with_call(|call| Ok(call.me().step_size()))
    }

    /// The step size at another tick, from 1.
    fn step_size_at(&self, tick: u64) -> PyResult<f64> {
        with_call(|call| Ok(call.me().step_size_at(tick)))
    }

    /// The value of a parameter that the `Spec` declares.
    fn parameter(&self, name: &str) -> PyResult<f64> {
        with_call(|call| Ok(call.me().parameter(name)))
    }

    /// Its neighbours in this tick, by rising id. On a directed graph, these are its senders and its receivers.
    #[getter]
    fn neighbours(&self) -> PyResult<Vec<Neighbour>> {
        with_call(|call| Ok(call.me().neighbours().map(Neighbour::from).collect()))
    }

    /// How many neighbours it has in this tick.
    #[getter]
    fn degree(&self) -> PyResult<usize> {
        with_call(|call| Ok(call.me().degree()))
    }

    /// Copies of what it keeps under this name for each of its edges, whether or not the edge is up in this tick.
    fn kept_for_every_edge<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Vec<Array<'py>>> {
        with_call(|call| {
            call.copy_back(py)?;
            Ok(call.me().kept_for_every_edge(name).map(|values| vectors::read_only(py, values)).collect())
        })
    }

    /// 1 / (1 + the greater of the two degrees). Both ends of the edge get the same.
    #[pyo3(signature = (other, /))]
    fn metropolis_weight(&self, other: &Bound<PyAny>) -> PyResult<f64> {
        let id = id_of(other)?;
        with_call(|call| Ok(call.me().metropolis_weight(neighbour(call.me(), id, "asked for the weight of")?)))
    }

    /// Whether the clock woke this agent. `Clock.EVERYONE` wakes nobody.
    #[getter]
    fn is_waker(&self) -> PyResult<bool> {
        with_call(|call| Ok(call.me().is_waker()))
    }

    /// The neighbour that it calls, if `Clock.ONE_EDGE` woke it.
    #[getter]
    fn called(&self) -> PyResult<Option<Neighbour>> {
        with_call(|call| Ok(call.me().called().map(Neighbour::from)))
    }

    /// Random draws that depend only on the seed, the tick, the round and the agent. Each call starts the same stream.
    fn draws(&self) -> PyResult<Draws> {
        with_call(|call| Ok(Draws(call.me().draws())))
    }

    /// A uniformly random one of `items`, by the first of the `draws`, or None if there are none.
    fn choose<'py>(&self, items: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let items = items.try_iter()?.collect::<PyResult<Vec<_>>>()?;
        with_call(|call| Ok(call.me().choose(items.iter()).cloned()))
    }

    /// Subtracts the step size times the gradient from the estimate.
    fn descend(&self, py: Python) -> PyResult<()> {
        with_call(|call| call.change_estimate(py, |me| me.descend()))
    }

    /// Moves half way to a partner.
    fn average(&self, py: Python, partner: PyRef<Partner>) -> PyResult<()> {
        self.mix(py, partner, 0.5)
    }

    /// Moves towards a partner by `weight` times the difference of the two estimates as they travelled.
    ///
    /// If the partner uses the same weight, the network's sum is kept whatever the wire rounds away. Under gradient
    /// tracking, the tracker is mixed in the same way.
    fn mix(&self, py: Python, partner: PyRef<Partner>, weight: f64) -> PyResult<()> {
        let id = partner.neighbour.id;
        with_call(|call| {
            let found = call.inbox()?.partners().find(|partner| partner.neighbour.id() == id);
            let partner = found.ok_or_else(|| mistake(format!("mixed with agent {id}, which is not its partner")))?;
            call.change_estimate(py, |me| me.mix(&partner, weight))
        })
    }
}
