//! What the views of one agent are made from.

use std::fmt;

use dissent_numerics::{Draws, Parameters};

use super::spec::{Content, Round, Spec};
use crate::mail::{Mail, Mailbox, Route, Scene};
use crate::{Method, Precision, StepSchedule, StepSize};

/// What holds for a whole run.
pub(crate) struct Declared {
    pub(crate) spec: Spec,
    pub(crate) parameters: Parameters,
    pub(crate) method: Method,
    pub(crate) seed: u64,
    pub(crate) step: StepSize,
    pub(crate) schedule: StepSchedule,
    pub(crate) precision: Precision,
    pub(crate) agents: usize,
    /// Whether messages cross sockets, and so must be packed.
    pub(crate) is_networked: bool,
    /// The index and the route of the round of probes.
    pub(crate) probe: Option<(usize, Route)>,
    pub(crate) partners: Partners,
    pub(crate) shape: Shape,
}

/// Where an agent's partners are listed.
#[derive(Clone, Copy)]
pub(crate) enum Partners {
    None,
    Offered,
    On(Route),
}

/// The sizes of what travels. The loops over agents are compiled once more for the paper's case, with these constant.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Shape {
    pub(crate) dimension: usize,
    pub(crate) is_sketched: bool,
    pub(crate) is_quantized: bool,
    pub(crate) has_trackers: bool,
}

impl Shape {
    pub(crate) const SCALAR: Self = Self { dimension: 1, is_sketched: false, is_quantized: false, has_trackers: false };
}

/// What holds for all agents in one round.
pub(crate) struct Context<'a> {
    pub(crate) declared: &'a Declared,
    pub(crate) scene: &'a Scene<'a>,
    pub(crate) mail: &'a Mail,
    /// By round, as far as they may be read.
    pub(crate) mailboxes: &'a [Mailbox],
    pub(crate) tick: u64,
    /// The index of the round under way. During the update it is the number of rounds.
    pub(crate) round: usize,
}

/// Stands for the index of the round while an agent prepares. It gives that call a stream of draws of its own.
pub(crate) const PREPARING: usize = usize::MAX - 1;

impl<'a> Context<'a> {
    pub(super) fn draws(&self, agent: usize) -> Draws {
        let Self { declared, tick, round, .. } = *self;
        // Streams count back from the last round of sending, which is where Load-Balancing's stored results have it.
        let is_sent = |later: &&Round| later.is_own() || later.content == Content::Offer;
        let later = declared.spec.rounds.get(round + 1..).map(|later| later.iter().filter(is_sent).count() as u32);
        let outside = if round == PREPARING { u32::MAX - 1 } else { u32::MAX };
        Draws::of_algorithm(declared.seed, later.unwrap_or(outside), tick, agent)
    }

    #[inline(always)]
    pub(super) fn neighbour(&self, node: u32) -> Neighbour<'a> {
        Neighbour { node, scene: self.scene }
    }

    #[inline(always)]
    pub(super) fn neighbours(
        &self,
        nodes: &'a [u32],
    ) -> impl ExactSizeIterator<Item = Neighbour<'a>> + Clone + use<'a> {
        let scene = self.scene;
        nodes.iter().map(move |&node| Neighbour { node, scene })
    }
}

/// One of an agent's neighbours. It cannot be made from an id, so no message can be addressed to a stranger.
#[derive(Clone, Copy)]
pub struct Neighbour<'a> {
    pub(super) node: u32,
    pub(super) scene: &'a Scene<'a>,
}

impl Neighbour<'_> {
    /// Its id, from 0.
    #[inline]
    pub fn id(&self) -> usize {
        self.scene.id(self.node)
    }

    /// How many neighbours it has in this tick.
    #[inline]
    pub fn degree(&self) -> usize {
        self.scene.degree(self.node)
    }
}

impl PartialEq for Neighbour<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.node == other.node
    }
}

impl fmt::Debug for Neighbour<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "agent {}", self.id())
    }
}
