//! The call that is under way on this thread, which the Python objects `me`, `inbox` and `out` stand for.
//!
//! The engine lends its views for one call only, and Python may keep an object for ever. So those objects hold nothing,
//! and the views are lent to the thread instead.

use std::fmt;

use dissent::algorithm::{Agent, Inbox, Neighbour, Outbox, Size, Spec};
use numpy::{PyArray1, PyArrayMethods};
use pyo3::call::PyCallArgs;
use pyo3::prelude::*;
use pyo3::types::PyFloat;
use scoped_tls_hkt::scoped_thread_local;

use super::neighbour::id_of;
use crate::errors::{in_python_words, mistake};
use crate::vectors;

const NO_OUT: &str = "used `out`, which only `send` has";

scoped_thread_local!(static mut CURRENT: for<'a> &'a mut (dyn Lend + 'a));

/// Hides the lifetimes of a call.
trait Lend {
    fn lend(&mut self, visit: &mut dyn FnMut(&mut Call));
}

impl Lend for Call<'_, '_, '_> {
    fn lend(&mut self, visit: &mut dyn FnMut(&mut Call)) {
        visit(self);
    }
}

/// Whether the method may change the agent.
pub(super) enum Access<'c, 'a> {
    Read(&'c Agent<'c>),
    Write(&'c mut Agent<'a>),
}

/// One of the vectors that an agent holds.
#[derive(PartialEq)]
pub(super) enum Place {
    Estimate,
    Kept(String),
    /// With the neighbour's id.
    KeptForEdge(usize, String),
}

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Estimate => write!(formatter, "for its estimate"),
            Self::Kept(name) | Self::KeptForEdge(_, name) => write!(formatter, "for the memory `{name}`"),
        }
    }
}

pub(super) struct Call<'c, 'a, 'o> {
    spec: &'c Spec,
    me: Access<'c, 'a>,
    inbox: Option<&'c Inbox<'c>>,
    out: Option<&'c mut Outbox<'o>>,
    /// The arrays that Python has been given and may change in place. They are copied back when the call ends.
    arrays: Vec<(Place, Py<PyAny>)>,
}

/// Runs `visit` on the call under way. What the engine refuses becomes an exception, so that it has a traceback.
pub(super) fn with_call<T>(visit: impl FnOnce(&mut Call) -> PyResult<T>) -> PyResult<T> {
    if !CURRENT.is_set() {
        return Err(mistake("used `me`, `inbox` or `out` outside the call that they were passed to"));
    }
    let mut visit = Some(visit);
    let mut outcome = None;
    CURRENT.with(|current| {
        current.lend(&mut |call| outcome = visit.take().map(|visit| dissent_numerics::catch_failure(|| visit(call))));
    });
    outcome.expect("a call lends itself").unwrap_or_else(|what| Err(mistake(in_python_words(what))))
}

/// As any assignment in Python, it leaves the array that was there before as it is.
pub(super) fn assign(place: &Place, given: &Bound<PyAny>) -> PyResult<()> {
    let values = vectors::numbers(given, place)?;
    with_call(|call| {
        vectors::fill(values_mut(call.me.writeable()?, place)?, &values, place)?;
        call.arrays.retain(|(other, array)| other != place || array.is(given));
        Ok(())
    })
}

pub(super) fn with_me<T>(read: impl FnOnce(&Agent) -> T) -> PyResult<T> {
    with_call(|call| Ok(read(call.me())))
}

pub(super) fn with_inbox<T>(read: impl FnOnce(&Inbox) -> T) -> PyResult<T> {
    with_call(|call| call.inbox().map(read))
}

pub(super) fn with_out<T>(send: impl FnOnce(&mut Outbox) -> T) -> PyResult<T> {
    with_call(|call| call.out().map(send))
}

pub(super) fn send_to(to: &Bound<PyAny>, send: impl FnOnce(&mut Outbox, Neighbour)) -> PyResult<()> {
    let id = id_of(to)?;
    with_call(|call| {
        let Access::Read(me) = call.me else { return Err(mistake(NO_OUT)) };
        send(call.out()?, neighbour(me, id, "sent to")?);
        Ok(())
    })
}

impl<'c, 'a, 'o> Call<'c, 'a, 'o> {
    pub(super) fn new(
        spec: &'c Spec,
        me: Access<'c, 'a>,
        inbox: Option<&'c Inbox<'c>>,
        out: Option<&'c mut Outbox<'o>>,
    ) -> Self {
        Self { spec, me, inbox, out, arrays: Vec::new() }
    }

    /// Makes this the call under way for as long as `method` runs.
    pub(super) fn make<'py>(
        mut self,
        method: &Bound<'py, PyAny>,
        arguments: impl PyCallArgs<'py>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let returned = CURRENT.set(&mut self, || method.call1(arguments))?;
        self.copy_back(method.py())?;
        if let Access::Write(me) = &self.me
            && let Some(index) = me.estimate.iter().position(|value| value.is_nan())
        {
            return Err(mistake(format!("left NaN at index {index} of its estimate")));
        }
        Ok(returned)
    }

    /// Gives the engine what Python has changed in place.
    pub(super) fn copy_back(&mut self, py: Python) -> PyResult<()> {
        let Access::Write(me) = &mut self.me else { return Ok(()) };
        for (place, array) in &self.arrays {
            // An array's shape and type can be changed in place too.
            let array = array.bind(py).cast::<PyArray1<f64>>();
            let array = array.map_err(|_| mistake(format!("reshaped the array {place}")))?;
            vectors::fill(values_mut(me, place)?, &array.to_vec()?, place)?;
        }
        Ok(())
    }

    pub(super) fn me(&self) -> &Agent<'_> {
        match &self.me {
            Access::Read(me) => me,
            Access::Write(me) => me,
        }
    }

    pub(super) fn inbox(&self) -> PyResult<&'c Inbox<'c>> {
        self.inbox.ok_or_else(|| mistake("used `inbox`, which only `send` and `update` have"))
    }

    fn out(&mut self) -> PyResult<&mut Outbox<'o>> {
        self.out.as_deref_mut().ok_or_else(|| mistake(NO_OUT))
    }

    /// A float for a scalar. Otherwise the same array at every request, so that a change in place counts.
    pub(super) fn get<'py>(&mut self, py: Python<'py>, place: Place) -> PyResult<Bound<'py, PyAny>> {
        if let Some((_, array)) = self.arrays.iter().find(|(given, _)| *given == place) {
            return Ok(array.bind(py).clone());
        }
        let me = self.me();
        let (values, name) = match &place {
            Place::Estimate => (&*me.estimate, None),
            Place::Kept(name) => (me.memory.get(name), Some(name)),
            Place::KeptForEdge(id, name) => {
                (me.memory.edge(neighbour(me, *id, "asked for the memory of")?, name), Some(name))
            }
        };
        if self.spec.kept().into_iter().flatten().any(|kept| Some(&kept.name) == name && kept.size == Size::Scalar) {
            return Ok(PyFloat::new(py, values[0]).into_any());
        }
        let array = match self.me {
            Access::Read(_) => vectors::read_only(py, values).into_any(),
            Access::Write(_) => vectors::array(py, values).into_any(),
        };
        self.arrays.push((place, array.clone().unbind()));
        Ok(array)
    }

    /// Has the engine change the estimate, and so any array of it that Python holds.
    pub(super) fn change_estimate(&mut self, py: Python, change: impl FnOnce(&mut Agent)) -> PyResult<()> {
        let me = self.me.writeable()?;
        let Some((place, array)) = self.arrays.iter().find(|(place, _)| *place == Place::Estimate) else {
            change(me);
            return Ok(());
        };
        vectors::in_place(array.bind(py), |values| {
            vectors::fill(me.estimate, values, place)?;
            change(me);
            values.copy_from_slice(me.estimate);
            Ok(())
        })
    }
}

impl<'a> Access<'_, 'a> {
    fn writeable(&mut self) -> PyResult<&mut Agent<'a>> {
        match self {
            Self::Write(me) => Ok(me),
            Self::Read(_) => Err(mistake("changed the agent, which only `prepare` and `update` may do")),
        }
    }
}

/// `deed` is what the algorithm did to that agent, such as "sent to".
pub(super) fn neighbour<'a>(me: &Agent<'a>, id: usize, deed: &str) -> PyResult<Neighbour<'a>> {
    let found = me.neighbours().find(|neighbour| neighbour.id() == id);
    found.ok_or_else(|| mistake(format!("{deed} agent {id}, which is not its neighbour")))
}

fn values_mut<'m>(me: &'m mut Agent, place: &Place) -> PyResult<&'m mut [f64]> {
    Ok(match place {
        Place::Estimate => me.estimate,
        Place::Kept(name) => {
            let [values] = me.memory.get_mut([name]);
            values
        }
        Place::KeptForEdge(id, name) => me.memory.edge_mut(neighbour(me, *id, "set the memory of")?, name),
    })
}
