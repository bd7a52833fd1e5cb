//! An algorithm, as a run holds it.

use std::fmt;
use std::sync::Arc;

use dissent_numerics::Name;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::algorithm::{Agent, Algorithm, Batch, Clock, Inbox, Spec};

/// The code of an algorithm, with its declaration. It is cheap to clone, and is stored and sent as its name.
#[derive(Clone)]
pub struct Scheme {
    name: Name,
    spec: Arc<Spec>,
    pub(crate) code: Arc<dyn Batch>,
    origin: Origin,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    BuiltIn,
    Added,
    Lacking,
}

/// Stands in for code that this program lacks, so that a stored run can still be read.
struct Lacking(Name);

impl Algorithm for Lacking {
    fn spec(&self) -> Spec {
        Spec::new(self.0.as_str(), Clock::Everyone)
    }

    fn update(&self, _me: &mut Agent, _inbox: &Inbox) {}
}

impl Scheme {
    /// The paper's four in its order, and the baseline that it holds them against.
    pub const CLASSIC: [&str; 5] = ["randomized", "local-max", "global-max", "load-balancing", "metropolis"];

    /// Comparisons list the classic schemes first, and then the others by name.
    pub fn rank(name: Name) -> (usize, Name) {
        (Self::CLASSIC.iter().position(|&classic| classic == name.as_str()).unwrap_or(Self::CLASSIC.len()), name)
    }

    pub(crate) fn new(name: Name, spec: Spec, code: Arc<dyn Batch>, origin: Origin) -> Self {
        Self { name, spec: Arc::new(spec), code, origin }
    }

    pub(crate) fn lacking(name: Name) -> Self {
        Self::new(name, Lacking(name).spec(), Arc::new(Lacking(name)), Origin::Lacking)
    }

    pub fn name(&self) -> Name {
        self.name
    }

    pub fn spec(&self) -> &Spec {
        &self.spec
    }

    pub fn algorithm(&self) -> &dyn Algorithm {
        &*self.code
    }

    pub fn is_built_in(&self) -> bool {
        self.origin == Origin::BuiltIn
    }

    /// Whether it is only a name. It then declares nothing, and cannot be run.
    pub fn is_lacking(&self) -> bool {
        self.origin == Origin::Lacking
    }
}

impl PartialEq for Scheme {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.name.fmt(formatter)
    }
}

impl fmt::Debug for Scheme {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{self}")
    }
}

impl Serialize for Scheme {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.name.serialize(serializer)
    }
}

/// It is lacking until a [`Registry`](crate::Registry) has been asked for it.
impl<'de> Deserialize<'de> for Scheme {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Name::deserialize(deserializer).map(Self::lacking)
    }
}
