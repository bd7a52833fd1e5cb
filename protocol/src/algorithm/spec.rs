//! What an algorithm declares: its clock, its rounds, its memory and its parameters.

use std::ops::RangeBounds;

use dissent_numerics::Parameter;

use crate::mail::Route;
use crate::store::{AtRest, Kept, Size};
use crate::wire::Field;

/// The parameter of every algorithm that solves locally.
pub(crate) const TOLERANCE: &str = "tolerance";

/// Who acts in a tick.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Clock {
    /// All agents act at every tick.
    Everyone,
    /// A uniformly random agent wakes, and may talk to all its neighbours.
    OneAgent,
    /// A uniformly random agent wakes and calls one neighbour, drawn uniformly or by `graph.probabilities`.
    OneEdge,
}

/// Something without which an algorithm does not reach the optimum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Need {
    /// Every function has a continuous gradient. Any other problem is refused.
    SmoothFunctions,
    /// Every edge is up at every tick. A graph that varies is refused, and so are absences, unless the algorithm is
    /// [for absent agents](Spec::for_absent_agents).
    FixedGraph,
    /// `step.power` is 0. Any other step gets a warning, and `compare --tune` tries no other.
    ConstantStep,
    /// Every message arrives, as where the two ends of an edge keep copies of one value. A network that drops messages
    /// is refused.
    EveryMessage,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Content {
    Wake,
    Probe,
    Oracle,
    Signal,
    Vector,
    Compressed,
    Record(Vec<Field>),
    Offer,
    Exchange,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Round {
    pub(crate) name: String,
    pub(crate) route: Route,
    pub(crate) content: Content,
    /// How many rounds are over before this one is sent. Rounds that travel at once have the same number.
    pub(crate) after: usize,
}

impl Round {
    /// Whether the algorithm names its kind of message, and writes the content.
    #[inline(always)]
    pub(crate) fn is_own(&self) -> bool {
        matches!(self.content, Content::Signal | Content::Vector | Content::Compressed | Content::Record(_))
    }

    pub(crate) fn carries_estimates(&self) -> bool {
        matches!(self.content, Content::Offer | Content::Exchange)
    }
}

/// The declaration of an [`Algorithm`](super::Algorithm). Rounds are taken in the order in which they are added.
///
/// The driver takes [`wake`](Self::wake), [`probe`](Self::probe), [`oracle`](Self::oracle) and
/// [`exchange`](Self::exchange) by itself. For each other round it calls [`send`](super::Algorithm::send) with the
/// round's name.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Spec {
    name: String,
    description: String,
    pub(crate) version: Option<String>,
    clock: Clock,
    pub(crate) rounds: Vec<Round>,
    pub(crate) per_agent: Vec<Kept>,
    pub(crate) per_edge: Vec<Kept>,
    parameters: Vec<Parameter>,
    needs: Vec<Need>,
    pub(crate) takes_gradients: bool,
    has_local_solve: bool,
    takes_directed_graphs: bool,
    is_for_absent_agents: bool,
    is_slow: bool,
    pub(crate) is_guarded: bool,
}

impl Spec {
    /// `name` is the value of `scheme` that chooses the algorithm.
    pub fn new(name: &str, clock: Clock) -> Self {
        Self {
            name: name.to_owned(),
            description: String::new(),
            version: None,
            clock,
            rounds: Vec::new(),
            per_agent: Vec::new(),
            per_edge: Vec::new(),
            parameters: Vec::new(),
            needs: Vec::new(),
            takes_gradients: false,
            has_local_solve: false,
            takes_directed_graphs: false,
            is_for_absent_agents: false,
            is_slow: false,
            is_guarded: false,
        }
    }

    /// A few words on what the algorithm is, for `dissent schemes`.
    pub fn described_as(mut self, description: &str) -> Self {
        description.clone_into(&mut self.description);
        self
    }

    /// Tells this code from any other of the same name, in place of a trial run. A hash of its source will do.
    pub fn versioned(mut self, version: &str) -> Self {
        self.version = Some(version.to_owned());
        self
    }

    /// A call may take seconds. An agent then makes its calls on another thread than that of its sockets, so that it is
    /// not taken for lost.
    pub fn slow(mut self) -> Self {
        self.is_slow = true;
        self
    }

    /// For an interpreter, which can see whether the code keeps state outside its memory. No trial run looks for that.
    pub fn guarded(mut self) -> Self {
        self.is_guarded = true;
        self
    }

    /// What the experiment must provide.
    pub fn needs(mut self, needs: &[Need]) -> Self {
        self.needs.extend(needs);
        self
    }

    /// The algorithm works where edges carry messages one way. All its rounds must be its own, on [`Route::All`].
    pub fn for_directed_graphs(mut self) -> Self {
        self.takes_directed_graphs = true;
        self
    }

    /// Though it has [`Need::FixedGraph`], the algorithm can go on while agents are away, and their edges with them.
    pub fn for_absent_agents(mut self) -> Self {
        self.is_for_absent_agents = true;
        self
    }

    /// The waker sends one bit, logged as `wake`, to each agent that it talks to. It can only be the first round.
    pub fn wake(self) -> Self {
        self.round("wake", Route::FromWaker, Content::Wake)
    }

    /// Agents show their estimates, or sketches of them, so that partners can be chosen by dissent.
    pub fn probe(self, route: Route) -> Self {
        self.round("probe", route, Content::Probe)
    }

    /// The coordinator reads everyone's probe, and [names an edge](super::Algorithm::oracle) for [`Route::Oracle`].
    pub fn oracle(self) -> Self {
        self.round("oracle", Route::All, Content::Oracle)
    }

    /// Agents may send one bit, logged as `kind`.
    pub fn signal(self, kind: &str, route: Route) -> Self {
        self.round(kind, route, Content::Signal)
    }

    /// Agents may send a vector as long as an estimate, in `wire.precision`, logged as `kind`.
    pub fn vector(self, kind: &str, route: Route) -> Self {
        self.round(kind, route, Content::Vector)
    }

    /// As a [`vector`](Self::vector), but it is compressed by `wire.quantize` or `wire.top`, if one is set. What that
    /// drops is lost, so send a difference from what the receiver already has.
    pub fn compressed(self, kind: &str, route: Route) -> Self {
        self.round(kind, route, Content::Compressed)
    }

    /// Agents may send one number for each of `fields`, logged as `kind`.
    pub fn record(self, kind: &str, route: Route, fields: &[Field]) -> Self {
        self.round(kind, route, Content::Record(fields.to_vec()))
    }

    /// Agents may offer their estimate to a neighbour, which replies with its own. The two are then partners.
    ///
    /// The round is named `offer`, and is the last. The wire and the method decide what travels: a reply is left out
    /// where a probe has already shown the whole estimate, and a tracker may follow each estimate.
    pub fn offer(self, route: Route) -> Self {
        self.round("offer", route, Content::Offer)
    }

    /// The two ends of every edge on the route tell each other their estimates at once, and are then partners.
    ///
    /// It is the last round. As with an [`offer`](Self::offer), the wire and the method decide what travels.
    pub fn exchange(self, route: Route) -> Self {
        self.round("exchange", route, Content::Exchange)
    }

    fn round(mut self, name: &str, route: Route, content: Content) -> Self {
        self.rounds.push(Round { name: name.to_owned(), route, content, after: self.rounds.len() });
        self
    }

    /// The last two rounds travel at once, so that a tick waits for the network once and not twice. The later one
    /// cannot read the earlier. Both must be on [`Route::All`], and up to four rounds can be joined in this way.
    pub fn at_once(mut self) -> Self {
        if let [.., earlier, later] = &mut self.rounds[..] {
            later.after = earlier.after;
        }
        self
    }

    /// Each agent keeps values under this name from tick to tick. They start at 0.
    pub fn keep(mut self, name: &str, size: Size) -> Self {
        self.per_agent.push(Kept::new(name, size));
        self
    }

    /// As [`keep`](Self::keep), for a vector that a warm start carries.
    pub(crate) fn carry(mut self, name: &str, at_rest: AtRest) -> Self {
        self.per_agent.push(Kept::resting(name, at_rest));
        self
    }

    pub(crate) fn carry_per_edge(mut self, name: &str, at_rest: AtRest) -> Self {
        self.per_edge.push(Kept::resting(name, at_rest));
        self
    }

    /// `metrics.csv` gains this column. It has the norm, over all agents, of the values that were last declared with
    /// [`keep`](Self::keep).
    pub fn logged_as(mut self, column: &str) -> Self {
        if let Some(kept) = self.per_agent.last_mut() {
            kept.column = Some(column.to_owned());
        }
        self
    }

    /// Each agent keeps values under this name for each of its neighbours. They start at 0.
    pub fn keep_per_edge(mut self, name: &str, size: Size) -> Self {
        self.per_edge.push(Kept::new(name, size));
        self
    }

    /// A key of the experiment's `[parameters]` table. With no default, the experiment must set it.
    pub fn parameter(mut self, name: &str, range: impl RangeBounds<f64>, default: Option<f64>) -> Self {
        self.parameters.push(Parameter::new(name, range, default));
        self
    }

    /// `compare --tune` searches the parameter that was declared last, on a logarithmic scale. It begins at `start`,
    /// which should be safe rather than fast, and takes smaller values to be safer.
    pub fn tuned_from(mut self, start: f64) -> Self {
        if let Some(parameter) = self.parameters.last_mut() {
            parameter.tuning_start = Some(start);
        }
        self
    }

    /// The algorithm takes its own steps with [`Agent::gradient`](super::Agent::gradient), so no method applies.
    pub fn own_step(mut self) -> Self {
        self.takes_gradients = true;
        self
    }

    /// Before the first round, each agent moves to the minimum of its
    /// [`local_problem`](super::Algorithm::local_problem), so no method applies. The functions must be smooth.
    ///
    /// This declares the parameter `tolerance` too, for functions where no formula gives the minimum.
    pub fn local_solve(mut self) -> Self {
        self.has_local_solve = true;
        self.needs(&[Need::SmoothFunctions]).parameter(TOLERANCE, 1e-15..1.0, Some(1e-10))
    }
}

/// What an algorithm can be combined with follows from its declaration.
impl Spec {
    /// The value of `scheme` that chooses the algorithm.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its few words on itself, which may be none.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// Whether it is declared [`slow`](Self::slow).
    pub fn is_slow(&self) -> bool {
        self.is_slow
    }

    /// Whether it declares this need.
    pub fn has_need(&self, need: Need) -> bool {
        self.needs.contains(&need)
    }

    /// Who acts in a tick.
    pub fn clock(&self) -> Clock {
        self.clock
    }

    /// The declared parameters.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// What each agent keeps, and what it keeps for each neighbour.
    pub fn kept(&self) -> [&[Kept]; 2] {
        [&self.per_agent, &self.per_edge]
    }

    /// Whether the algorithm steps by itself.
    pub fn has_own_step(&self) -> bool {
        self.takes_gradients || self.has_local_solve
    }

    /// Whether each agent solves a problem of its own in every tick.
    pub fn has_local_solve(&self) -> bool {
        self.has_local_solve
    }

    /// Whether the experiment's `[step]` applies.
    pub fn has_step_size(&self) -> bool {
        self.takes_gradients || !self.has_local_solve
    }

    /// Whether agents show probes to their neighbours.
    pub fn has_probes(&self) -> bool {
        self.rounds.iter().any(|round| round.content == Content::Probe)
    }

    /// Whether the coordinator takes part in every tick.
    pub fn has_oracle(&self) -> bool {
        self.rounds.iter().any(|round| round.content == Content::Oracle)
    }

    /// Whether a tick ends with partners that have each other's estimates.
    pub fn has_partners(&self) -> bool {
        self.rounds.iter().any(Round::carries_estimates)
    }

    /// Whether any round is [`compressed`](Self::compressed).
    pub fn has_compressed_round(&self) -> bool {
        self.rounds.iter().any(|round| round.content == Content::Compressed)
    }

    /// Whether `wire.quantize` and `wire.top` apply.
    pub fn takes_quantization(&self) -> bool {
        self.has_partners() || self.has_compressed_round()
    }

    /// Whether `graph.directed` applies.
    pub fn takes_directed_graphs(&self) -> bool {
        self.takes_directed_graphs
    }

    /// Whether `network.offline` applies.
    pub fn takes_absences(&self) -> bool {
        self.is_for_absent_agents || !self.has_need(Need::FixedGraph)
    }

    /// Whether `network.on_loss` can be `drop`.
    pub fn takes_drops(&self) -> bool {
        !self.has_need(Need::EveryMessage)
    }

    /// Whether `method` applies, so that it can be `tracking` or `corrected`.
    pub fn takes_tracking(&self) -> bool {
        self.has_partners() && !self.has_own_step()
    }

    /// Whether every agent mixes with all its neighbours in every tick.
    pub fn mixes_everywhere(&self) -> bool {
        self.rounds.last().is_some_and(|last| last.content == Content::Exchange && last.route == Route::All)
    }

    /// Whether `wire.sketch` applies.
    pub fn takes_sketches(&self) -> bool {
        self.has_probes() || self.has_oracle()
    }

    /// Whether any round needs a spanning tree.
    pub fn has_tree(&self) -> bool {
        self.rounds.iter().any(|round| round.route.is_on_tree())
    }

    pub(crate) fn has_memory(&self) -> bool {
        !self.per_agent.is_empty() || !self.per_edge.is_empty()
    }
}
