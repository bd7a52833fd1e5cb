//! `me`, with its memory and its draws.

use pyo3::prelude::*;

use super::call::{Place, assign, neighbour, with_call, with_me};
use super::messages::Partner;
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
    fn estimate<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        with_call(|call| call.get(py, Place::Estimate))
    }

    #[setter]
    fn set_estimate(&self, given: &Bound<PyAny>) -> PyResult<()> {
        assign(&Place::Estimate, given)
    }

    /// What the algorithm keeps from tick to tick.
    #[getter]
    fn memory(&self) -> Memory {
        Memory
    }

    /// Its id, from 0.
    #[getter]
    fn id(&self) -> PyResult<usize> {
        with_me(|me| me.id())
    }

    /// How many agents the run has.
    #[getter]
    fn agents(&self) -> PyResult<usize> {
        with_me(|me| me.agents())
    }

    /// The tick under way, from 1.
    #[getter]
    fn tick(&self) -> PyResult<u64> {
        with_me(|me| me.tick())
    }

    /// A subgradient of its function, at the estimate with which the tick began. It needs `Spec.own_step`.
    #[getter]
    fn gradient<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        with_me(|me| vectors::read_only(py, me.gradient()))
    }

    /// alpha(t), as the experiment's `step` gives it.
    #[getter]
    fn step_size(&self) -> PyResult<f64> {
        with_me(|me| me.step_size())
    }

    /// The step size at another tick, from 1.
    fn step_size_at(&self, tick: u64) -> PyResult<f64> {
        with_me(|me| me.step_size_at(tick))
    }

    /// The value of a parameter that the `Spec` declares.
    fn parameter(&self, name: &str) -> PyResult<f64> {
        with_me(|me| me.parameter(name))
    }

    /// Its neighbours in this tick, by rising id. On a directed graph, these are its senders and its receivers.
    #[getter]
    fn neighbours(&self) -> PyResult<Vec<Neighbour>> {
        with_me(|me| me.neighbours().map(Neighbour::from).collect())
    }

    /// How many neighbours it has in this tick.
    #[getter]
    fn degree(&self) -> PyResult<usize> {
        with_me(|me| me.degree())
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
        with_me(|me| Ok(me.metropolis_weight(neighbour(me, id, "asked for the weight of")?)))?
    }

    /// Whether the clock woke this agent. `Clock.EVERYONE` wakes nobody.
    #[getter]
    fn is_waker(&self) -> PyResult<bool> {
        with_me(|me| me.is_waker())
    }

    /// The neighbour that it calls, if `Clock.ONE_EDGE` woke it.
    #[getter]
    fn called(&self) -> PyResult<Option<Neighbour>> {
        with_me(|me| me.called().map(Neighbour::from))
    }

    /// Random draws that depend only on the seed, the tick, the round and the agent. Each call starts the same stream.
    fn draws(&self) -> PyResult<Draws> {
        with_me(|me| Draws(me.draws()))
    }

    /// A uniformly random one of `items`, by the first of the `draws`, or None if there are none.
    fn choose<'py>(&self, items: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let items = items.try_iter()?.collect::<PyResult<Vec<_>>>()?;
        with_me(|me| me.choose(items.iter()).cloned())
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

/// What `Spec.keep` and `Spec.keep_per_edge` declare, as `memory["name"]` and `memory[neighbour, "name"]`.
///
/// A `Size.VECTOR` is an array, and a `Size.SCALAR` is a float. They start at 0, change only in `prepare` and `update`,
/// and must stay finite. The engine stores them in checkpoints.
#[pyclass(frozen, mapping, module = "dissent")]
pub(crate) struct Memory;

#[pymethods]
impl Memory {
    fn __getitem__<'py>(&self, key: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let place = place_of(key)?;
        with_call(|call| call.get(key.py(), place))
    }

    fn __setitem__(&self, key: &Bound<PyAny>, given: &Bound<PyAny>) -> PyResult<()> {
        assign(&place_of(key)?, given)
    }
}

fn place_of(key: &Bound<PyAny>) -> PyResult<Place> {
    if let Ok(name) = key.extract() {
        return Ok(Place::Kept(name));
    }
    let unusable = |_| mistake(format!("asked for memory[{key:?}]; give a name, or a neighbour and a name"));
    let (neighbour, name): (Bound<PyAny>, String) = key.extract().map_err(unusable)?;
    Ok(Place::KeptForEdge(id_of(&neighbour)?, name))
}

/// A stream of random numbers that is the same in both engines, and after a resume.
///
/// For NumPy's distributions, seed a generator from it: `np.random.default_rng(me.draws().below(2**63))`.
#[pyclass(module = "dissent")]
pub(crate) struct Draws(dissent::Draws);

#[pymethods]
impl Draws {
    /// A uniform whole number, from 0 to `count` - 1.
    fn below(&mut self, count: usize) -> PyResult<usize> {
        if count == 0 { Err(mistake("drew a number below 0")) } else { Ok(self.0.below(count)) }
    }

    /// A uniform number between 0 and 1.
    fn unit(&mut self) -> f64 {
        self.0.unit()
    }

    /// A standard normal number.
    fn normal(&mut self) -> f64 {
        self.0.normal()
    }
}
