//! An algorithm's declaration.

use std::ops::Bound::{Excluded, Included, Unbounded};

use dissent::algorithm as engine;
use pyo3::prelude::*;

/// A Python enum with the variants of the engine's enum of the same name.
macro_rules! mirror {
    ($doc:literal, $name:ident: $($variant:ident),+) => {
        #[doc = $doc]
        #[pyclass(frozen, eq, hash, from_py_object, module = "dissent", rename_all = "SCREAMING_SNAKE_CASE")]
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        pub(crate) enum $name {
            $($variant),+
        }

        #[pymethods]
        impl $name {
            /// An algorithm that names a variant must still pickle.
            fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<impl IntoPyObject<'py> + use<'py>> {
                let name = this.as_any().repr()?.to_string().rsplit('.').next().unwrap_or_default().to_owned();
                Ok((this.py().import("builtins")?.getattr("getattr")?, (this.as_any().get_type(), name)))
            }
        }

        impl From<$name> for engine::$name {
            fn from(variant: $name) -> Self {
                match variant {
                    $($name::$variant => Self::$variant),+
                }
            }
        }
    };
}

mirror!(
    "Who acts in a tick: EVERYONE, ONE_AGENT with all its neighbours, or ONE_EDGE of a random agent.",
    Clock: Everyone, OneAgent, OneEdge
);
mirror!(
    "Who may send to whom in a round.\n\n\
     ALL is every edge. FROM_WAKER and TO_WAKER join the agent that woke and its neighbours. MUTUAL is the edges\n\
     whose ends have just signalled each other, and ORACLE the one that the oracle has just named. UP_TREE and\n\
     DOWN_TREE follow a spanning tree.",
    Route: All, FromWaker, ToWaker, Mutual, Oracle, UpTree, DownTree
);
mirror!("How many values a piece of memory holds: one, or as many as an estimate.", Size: Scalar, Vector);
mirror!(
    "How a number in a record travels: as a VALUE of an estimate, EXACT in 64 bits, or as an agent's ID.",
    Field: Value, Exact, Id
);
mirror!(
    "Something without which an algorithm does not reach the optimum. An experiment that lacks it is refused, or for\n\
     CONSTANT_STEP warned of.",
    Need: SmoothFunctions, FixedGraph, ConstantStep, EveryMessage
);

/// The declaration of an algorithm. `name` becomes a value of `scheme`.
///
/// Each method returns a new declaration, so chain them. Rounds are taken in the order in which they are added. The
/// engine takes `wake`, `probe`, `oracle` and `exchange` by itself, and for each other round it calls `send`.
#[pyclass(frozen, module = "dissent")]
pub(crate) struct Spec(pub(crate) engine::Spec);

impl Spec {
    fn with(&self, change: impl FnOnce(engine::Spec) -> engine::Spec) -> Self {
        Self(change(self.0.clone()))
    }
}

#[pymethods]
impl Spec {
    #[new]
    fn new(name: &str, clock: Clock) -> Self {
        Self(engine::Spec::new(name, clock.into()))
    }

    /// The value of `scheme` that chooses the algorithm.
    #[getter]
    fn name(&self) -> &str {
        self.0.name()
    }

    /// A few words on what the algorithm is, for `dissent schemes`.
    fn described_as(&self, description: &str) -> Self {
        self.with(|spec| spec.described_as(description))
    }

    /// What the experiment must provide.
    #[pyo3(signature = (*needs))]
    fn needs(&self, needs: Vec<Need>) -> Self {
        self.with(|spec| spec.needs(&needs.into_iter().map(Into::into).collect::<Vec<_>>()))
    }

    /// The algorithm works where edges carry messages one way. All its rounds must be its own, on `Route.ALL`.
    fn for_directed_graphs(&self) -> Self {
        self.with(engine::Spec::for_directed_graphs)
    }

    /// Though it has `Need.FIXED_GRAPH`, the algorithm can go on while agents are away.
    fn for_absent_agents(&self) -> Self {
        self.with(engine::Spec::for_absent_agents)
    }

    /// The waker sends one bit to each agent that it talks to. It can only be the first round.
    fn wake(&self) -> Self {
        self.with(engine::Spec::wake)
    }

    /// Agents show their estimates, or sketches of them, so that partners can be chosen by dissent.
    fn probe(&self, route: Route) -> Self {
        self.with(|spec| spec.probe(route.into()))
    }

    /// The coordinator reads everyone's probe, and `Algorithm.oracle` names an edge for `Route.ORACLE`.
    fn oracle(&self) -> Self {
        self.with(engine::Spec::oracle)
    }

    /// Agents may send one bit, logged as `kind`.
    fn signal(&self, kind: &str, route: Route) -> Self {
        self.with(|spec| spec.signal(kind, route.into()))
    }

    /// Agents may send a vector as long as an estimate, in `wire.precision`, logged as `kind`.
    fn vector(&self, kind: &str, route: Route) -> Self {
        self.with(|spec| spec.vector(kind, route.into()))
    }

    /// As a `vector`, but compressed by `wire.quantize` or `wire.top`, if one is set. What that drops is lost, so send
    /// a difference from what the receiver already has.
    fn compressed(&self, kind: &str, route: Route) -> Self {
        self.with(|spec| spec.compressed(kind, route.into()))
    }

    /// Agents may send one number for each of `fields`, logged as `kind`.
    fn record(&self, kind: &str, route: Route, fields: Vec<Field>) -> Self {
        self.with(|spec| spec.record(kind, route.into(), &fields.into_iter().map(Into::into).collect::<Vec<_>>()))
    }

    /// Agents may offer their estimate to a neighbour, which replies with its own. The two are then partners. It is the
    /// last round, and is named "offer".
    fn offer(&self, route: Route) -> Self {
        self.with(|spec| spec.offer(route.into()))
    }

    /// The two ends of every edge on the route tell each other their estimates, and are then partners. It is the last
    /// round.
    fn exchange(&self, route: Route) -> Self {
        self.with(|spec| spec.exchange(route.into()))
    }

    /// The last two rounds travel at once, so the later cannot read the earlier. Both must be on `Route.ALL`.
    fn at_once(&self) -> Self {
        self.with(engine::Spec::at_once)
    }

    /// Each agent keeps `me.memory[name]` from tick to tick. It starts at 0.
    fn keep(&self, name: &str, size: Size) -> Self {
        self.with(|spec| spec.keep(name, size.into()))
    }

    /// `metrics.csv` gains this column. It has the norm, over all agents, of the memory that `keep` declared last.
    fn logged_as(&self, column: &str) -> Self {
        self.with(|spec| spec.logged_as(column))
    }

    /// Each agent keeps `me.memory[neighbour, name]` for each of its neighbours. It starts at 0.
    fn keep_per_edge(&self, name: &str, size: Size) -> Self {
        self.with(|spec| spec.keep_per_edge(name, size.into()))
    }

    /// A key of the experiment's `parameters`, with its range. With no default, the experiment must set it.
    #[pyo3(signature = (name, default = None, *, at_least = None, above = None, at_most = None, below = None))]
    fn parameter(
        &self,
        name: &str,
        default: Option<f64>,
        at_least: Option<f64>,
        above: Option<f64>,
        at_most: Option<f64>,
        below: Option<f64>,
    ) -> Self {
        let lower = above.map(Excluded).or(at_least.map(Included)).unwrap_or(Unbounded);
        let upper = below.map(Excluded).or(at_most.map(Included)).unwrap_or(Unbounded);
        self.with(|spec| spec.parameter(name, (lower, upper), default))
    }

    /// Tuning searches the parameter that was declared last, on a logarithmic scale. It begins at `start`, and takes
    /// smaller values to be safer.
    fn tuned_from(&self, start: f64) -> Self {
        self.with(|spec| spec.tuned_from(start))
    }

    /// The algorithm takes its own steps with `me.gradient`, so no `method` applies.
    fn own_step(&self) -> Self {
        self.with(engine::Spec::own_step)
    }

    /// Before the first round, each agent moves to the minimum of its `Algorithm.local_problem`.
    fn local_solve(&self) -> Self {
        self.with(engine::Spec::local_solve)
    }
}
