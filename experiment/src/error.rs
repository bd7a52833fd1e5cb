//! What is wrong with the input, and where.

use std::error::Error;
use std::fmt::{self, Display};
use std::ops::RangeInclusive;
use std::path::PathBuf;

use dissent_formats::{FileError, excerpt};
use dissent_numerics::Name;
use dissent_numerics::objective::FunctionError;
use dissent_protocol::HiddenState;

pub(crate) type Result<T = (), E = KeyError> = std::result::Result<T, E>;
type Cause = Box<dyn Error + Send + Sync>;

/// Says where the input is wrong, why, and what to do about it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum InputError {
    /// A key is refused, which was set at this place.
    #[error("{0}{1}")]
    Key(Place, KeyError),
    /// A line of the experiment is not TOML. Its place and its text come before the cause.
    #[error("{0}`{1}` is not valid TOML: {2}")]
    Syntax(Place, String, String),
    /// The experiment's file sets no keys.
    #[error("{0}sets no keys; see docs/experiment.md")]
    Empty(Place),
    /// A file cannot be read, or breaks the rules of its format.
    #[error(transparent)]
    File(#[from] FileError),
    /// A file is well formed, but its graph or its rows do not suit the experiment.
    #[error("{path}: {1}", path = .0.display())]
    Content(PathBuf, String),
    /// The agents' own files do not go together.
    #[error("{0}")]
    Sites(String),
    /// The run would not fit in memory.
    #[error(transparent)]
    Memory(Cause),
    /// The data cannot be rescaled.
    #[error(
        "the data has values that are too large or too small to rescale; give the columns in other units, or set \
         `step.rescale = \"none\"`"
    )]
    Rescaling,
    /// The functions failed when they were asked for their curvatures.
    #[error("cannot choose the step: {0}")]
    Curvature(FunctionError),
    /// An agent cannot build its part of a registered objective.
    #[error("the objective `{0}` {1}")]
    Objective(Name, String),
    /// A registered objective failed when it was tried.
    #[error(transparent)]
    Evaluation(FunctionError),
    /// A user's algorithm keeps state that it has not declared.
    #[error(transparent)]
    Algorithm(#[from] HiddenState),
    /// The experiment cannot be written as TOML.
    #[error("cannot store the experiment: {0}")]
    Unstorable(Cause),
}

impl From<KeyError> for InputError {
    fn from(error: KeyError) -> Self {
        Self::Key(Place::Unknown, error)
    }
}

/// Where a key was set, or should have been. It is shown as the opening of a message.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Place {
    /// The experiment's file, and the line if it has one for that key or its table.
    File(PathBuf, Option<usize>),
    /// The experiment that has no file.
    BuiltIn,
    /// A key and its value, as `--set` or [`Source::set`](crate::Source::set) gave them.
    Set(String, String),
    /// A key and its value, as `--fix` gave them.
    Fix(String, String),
    /// Nothing that the user could look up, such as a keyword of Python.
    Unknown,
}

impl Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::File(path, Some(line)) => write!(formatter, "{}, line {line}: ", path.display()),
            Self::File(path, None) => write!(formatter, "{}: ", path.display()),
            Self::BuiltIn => write!(formatter, "the experiment: "),
            Self::Set(key, value) => write!(formatter, "--set {}={}: ", excerpt(key), excerpt(value)),
            Self::Fix(key, value) => write!(formatter, "--fix {}={}: ", excerpt(key), excerpt(value)),
            Self::Unknown => Ok(()),
        }
    }
}

/// A fault in one key.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("`{}` {message}", excerpt(key))]
pub struct KeyError {
    /// The dotted key, such as `graph.nodes`.
    pub key: String,
    /// The kind of fault.
    pub fault: KeyFault,
    message: String,
}

/// The ways in which a key is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum KeyFault {
    /// It is needed, and has no default.
    Missing,
    /// The scheme cannot run this experiment. The message ends with those that can.
    UnsuitedScheme,
    /// It is unknown, its value is not allowed, or it does not go with another key.
    Invalid,
}

impl KeyError {
    /// `message` completes a sentence that begins with the key.
    pub(crate) fn new(key: &str, message: impl Display) -> Self {
        Self { key: key.to_owned(), fault: KeyFault::Invalid, message: message.to_string() }
    }

    pub(crate) fn missing(key: &str, remedy: &str) -> Self {
        Self::new(key, format_args!("is missing; {remedy}")).of_kind(KeyFault::Missing)
    }

    pub(crate) fn of_kind(self, fault: KeyFault) -> Self {
        Self { fault, ..self }
    }
}

pub(crate) fn require(holds: bool, key: &str, message: impl Display) -> Result {
    if holds { Ok(()) } else { Err(KeyError::new(key, message)) }
}

pub(crate) fn within<T: PartialOrd + Display>(key: &str, value: T, range: RangeInclusive<T>) -> Result {
    require(range.contains(&value), key, format_args!("must be from {} to {}, not {value}", range.start(), range.end()))
}

pub(crate) fn above_zero(key: &str, value: f64) -> Result {
    require(value > 0.0 && value.is_finite(), key, format_args!("must be above 0, not {value}"))
}
