//! Errors as they cross between the two languages.

use dissent::Error;
use heck::ToShoutySnakeCase;
use pyo3::create_exception;
use pyo3::exceptions::PyException;
use pyo3::prelude::*;

create_exception!(dissent, Mistake, PyException, "A call or a value that the engine refuses. It fails the run.");
create_exception!(dissent._engine, Stopped, PyException, "The engine's error, as its kind and its message.");

/// `what` completes a sentence that begins with "it".
pub(crate) fn mistake(what: impl Into<String>) -> PyErr {
    Mistake::new_err(what.into())
}

/// `wanted` says what the user's code must return, if this is not it.
pub(crate) fn returned<'a, 'py, T: FromPyObject<'a, 'py>>(value: &'a Bound<'py, PyAny>, wanted: &str) -> PyResult<T> {
    value.extract().map_err(|_| mistake(format!("must return {wanted}")))
}

pub(crate) fn stopped(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    let kind = match error {
        Error::Input(_) => "input",
        Error::Diverged(_) => "diverged",
        Error::Interrupted => "interrupted",
        _ => "run",
    };
    Stopped::new_err((kind, error.to_string()))
}

/// Calls Python from within the engine. An exception fails the run, and its text says what the code did.
pub(crate) fn in_python<T>(call: impl FnOnce(Python) -> PyResult<T>) -> T {
    let outcome = Python::attach(|py| call(py).map_err(|error| error.value(py).to_string()));
    outcome.unwrap_or_else(|what| dissent_numerics::fail(&what))
}

/// The engine catches what goes wrong in a tick. This catches the rest, as in `automatic_step`.
pub(crate) fn outside_ticks<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    dissent_numerics::catch_failure(work).unwrap_or_else(|what| Err(Error::Run(format!("outside any tick, it {what}"))))
}

/// Spells `Route::FromWaker` as `Route.FROM_WAKER`, and `Spec::keep` as `Spec.keep`, in one of the engine's messages.
pub(crate) fn in_python_words(message: impl ToString) -> String {
    let respell = |(index, part): (usize, &str)| {
        let (name, rest) = part.split_at(part.find(|letter: char| !letter.is_alphabetic()).unwrap_or(part.len()));
        let is_variant = index > 0 && name.starts_with(char::is_uppercase);
        if is_variant { name.to_shouty_snake_case() + rest } else { part.to_owned() }
    };
    message.to_string().split("::").enumerate().map(respell).collect::<Vec<_>>().join(".")
}
