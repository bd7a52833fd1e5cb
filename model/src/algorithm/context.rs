//! What the views of one agent are made from.

use std::fmt;

use super::layout::Layout;
use super::spec::{Content, Spec};
use crate::mail::{Mail, Mailbox, Route, Scene};
use crate::{Parameters, StepSize};

/// What holds for a whole run.
pub(crate) struct Declared {
    pub(crate) spec: Spec,
    pub(crate) parameters: Parameters,
    pub(crate) layout: Layout,
    pub(crate) seed: u64,
    pub(crate) step: StepSize,
    pub(crate) agents: usize,
    /// The index and the route of the round of probes.
    pub(crate) probe: Option<(usize, Route)>,
}

impl Declared {
    pub(crate) fn probe_of(spec: &Spec) -> Option<(usize, Route)> {
        let index = spec.rounds.iter().position(|round| round.content == Content::Probe)?;
        Some((index, spec.rounds[index].route))
    }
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

impl<'a> Context<'a> {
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

/// A call that the algorithm's own declaration does not allow. The text begins with a verb, such as "sent".
pub(crate) struct Mistake(pub(crate) String);

impl Mistake {
    /// Leaves the algorithm's code as a panic would, but prints nothing. The driver catches it, and fails the run.
    #[cold]
    pub(super) fn raise(what: fmt::Arguments) -> ! {
        std::panic::resume_unwind(Box::new(Self(what.to_string())))
    }
}
