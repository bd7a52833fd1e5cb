//! The trait that an algorithm is written against, from one agent's point of view.

mod agent;
mod batch;
mod conditions;
mod context;
mod inbox;

mod memory;
mod outbox;
mod spec;
mod validation;

pub use agent::Agent;
pub(crate) use batch::{Batch, Members, Visit};
pub use conditions::Conditions;
pub use context::Neighbour;
pub(crate) use context::{Context, Declared, PREPARING, Partners, Shape};
pub use inbox::{Crossed, Inbox, Partner, Received};

pub use memory::Memory;
pub use outbox::Outbox;
pub use spec::{Clock, Need, Spec};
pub(crate) use spec::{Content, TOLERANCE};
pub(crate) use validation::{Flaw, check_parameters, checked_name};

pub use crate::mail::Route;
pub use crate::store::Size;
pub use crate::wire::Field;

use dissent_numerics::Graph;

use crate::StepSize;

/// An algorithm, as one agent runs it. The simulator and the networked agent both drive this same code.
///
/// In each tick the driver takes the rounds of the [`Spec`] in order, calls [`update`](Self::update), and then has
/// every agent take its step. It charges the bits, and it logs, checkpoints and recovers. An algorithm keeps no state
/// of its own: what must outlive a tick goes in the agent's [`Memory`].
///
/// A panic fails the run, with the agent and the tick.
///
/// ```
/// # extern crate dissent_protocol as dissent;
/// use dissent::Registry;
/// use dissent::algorithm::{Agent, Algorithm, Clock, Inbox, Outbox, Route, Spec};
///
/// /// The waker averages with its neighbour of least degree.
/// struct LeastDegree;
///
/// impl Algorithm for LeastDegree {
///     fn spec(&self) -> Spec {
///         Spec::new("least-degree", Clock::OneAgent).offer(Route::FromWaker)
///     }
///
///     fn send(&self, _round: &str, me: &Agent, _inbox: &Inbox, out: &mut Outbox) {
///         if let Some(neighbour) = me.neighbours().min_by_key(|neighbour| neighbour.degree()) {
///             out.offer(neighbour);
///         }
///     }
///
///     fn update(&self, me: &mut Agent, inbox: &Inbox) {
///         for partner in inbox.partners() {
///             me.average(&partner);
///         }
///     }
/// }
///
/// let mut registry = Registry::default();
/// let name = registry.add_algorithm(LeastDegree)?;
/// assert_eq!(name.as_str(), "least-degree");
/// # Ok::<(), dissent_protocol::registry::RegistryError>(())
/// ```
pub trait Algorithm: Send + Sync + 'static {
    /// The name, the clock, the rounds, the memory and the parameters. It is asked for once.
    fn spec(&self) -> Spec;

    /// Changes the estimate and the memory before the first round, as where an agent steps and then mixes.
    ///
    /// It is called only under [`Spec::own_step`] or [`Spec::local_solve`], and then for all agents that are
    /// not away.
    fn prepare(&self, me: &mut Agent) {
        me.is_unprepared = true;
    }

    /// Poses the problem of [`Spec::local_solve`]: to minimize f_i(x) + weight |x|² / 2 - linear · x.
    ///
    /// It writes `linear`, which holds zeros, and gives the weight, which must be above 0. It is called after
    /// [`prepare`](Self::prepare).
    fn local_problem(&self, me: &Agent, linear: &mut [f64]) -> f64 {
        let _ = (me, linear);
        0.0
    }

    /// Chooses what to send in a round, from what was heard in the earlier ones.
    ///
    /// It is called for each agent that has somebody to send to on the round's route.
    fn send(&self, round: &str, me: &Agent, inbox: &Inbox, out: &mut Outbox) {
        let _ = (round, me, inbox, out);
    }

    /// Changes the estimate and the memory, once every round is over.
    ///
    /// It is called for each agent that has a part in the tick, and under [`Spec::own_step`] for all that are not
    /// away. If the algorithm forms partners and keeps no memory, it is called only for the agents that have a partner.
    fn update(&self, me: &mut Agent, inbox: &Inbox);

    /// The edge for [`Route::Oracle`], as the coordinator chooses it. `probes` has one row per agent. It is not
    /// asked in a tick whose graph has no edge.
    fn oracle(&self, graph: &Graph, probes: &[f64]) -> Option<(usize, usize)> {
        let _ = (graph, probes);
        None
    }

    /// The step for `step.scale = "auto"`, under [`Spec::own_step`]. It should be safe before it is quick. With none,
    /// that value is refused. An algorithm that only mixes gets the step of its method.
    fn automatic_step(&self, conditions: &Conditions) -> Option<StepSize> {
        let _ = conditions;
        None
    }

    /// Under `step.scale = "auto"`, the value of a parameter that has no default and that the experiment leaves out.
    fn automatic_parameter(&self, name: &str, conditions: &Conditions) -> Option<f64> {
        let _ = (name, conditions);
        None
    }

    /// The paper's delta, if it is known: the least expected weight in A'A of the edge of most dissent, where A is one
    /// tick's averaging. `check` and the report derive the guaranteed rate from it.
    fn delta(&self, network: &Network) -> Option<f64> {
        let _ = network;
        None
    }
}

/// What [`Algorithm::delta`] may depend on.
pub struct Network<'a> {
    /// Every edge that is ever up.
    pub graph: &'a Graph,
    /// Whether some edges are down at some ticks.
    pub varies: bool,
    /// Under [`Clock::OneEdge`], the least probability with which a waker calls a given neighbour.
    pub least_call_probability: f64,
}
