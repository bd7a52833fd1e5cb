//! The name of an algorithm.

use std::fmt;
use std::sync::Arc;

use dissent_numerics::Name;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::algorithm::{Algorithm, Spec};
use crate::registry;

/// Which algorithm the agents run. It is only a name: the [`registry`] has the code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scheme {
    /// Randomized Gossip.
    Randomized,
    /// Local Max-Gossip.
    #[default]
    LocalMax,
    /// Global Max-Gossip, with an oracle.
    GlobalMax,
    /// Load-Balancing.
    LoadBalancing,
    /// The baseline: everyone averages with all its neighbours.
    Metropolis,
    /// Any other, built in or a user's own. Make it with [`Scheme::from`], which knows the five above.
    Other(Name),
}

impl Scheme {
    /// The four schemes of the paper, in its order.
    pub const PAPER: [Self; 4] = [Self::Randomized, Self::LocalMax, Self::GlobalMax, Self::LoadBalancing];

    /// The value of `scheme` in an experiment file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Randomized => "randomized",
            Self::LocalMax => "local-max",
            Self::GlobalMax => "global-max",
            Self::LoadBalancing => "load-balancing",
            Self::Metropolis => "metropolis",
            Self::Other(name) => name.as_str(),
        }
    }

    /// Its declaration, if this program has the algorithm.
    pub fn spec(self) -> Option<Spec> {
        registry::algorithm(self.name()).map(|entry| entry.spec.clone())
    }

    /// Its code, if this program has it.
    pub fn algorithm(self) -> Option<Arc<dyn Algorithm>> {
        registry::algorithm(self.name()).map(|entry| entry.code.clone() as Arc<dyn Algorithm>)
    }
}

impl From<Name> for Scheme {
    fn from(name: Name) -> Self {
        let mut with_variants = Self::PAPER.into_iter().chain([Self::Metropolis]);
        with_variants.find(|scheme| scheme.name() == name.as_str()).unwrap_or(Self::Other(name))
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl Serialize for Scheme {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

/// Any valid name is taken, so that a run can be read by a program that lacks its algorithm.
impl<'de> Deserialize<'de> for Scheme {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        Name::new(&text).map(Self::from).ok_or_else(|| {
            let known: Vec<_> = registry::algorithms().iter().map(|spec| format!("`{}`", spec.name())).collect();
            de::Error::custom(format_args!("unknown variant `{text}`, expected one of {}", known.join(", ")))
        })
    }
}
