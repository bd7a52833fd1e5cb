//! Takes some agents through the rounds of a tick. Both engines do it with this code.
//!
//! The simulator's driver holds every agent, so what is sent has already arrived. A networked agent's holds one, and
//! an `AgentDriver` carries its mail to and from the sockets.

mod calls;
mod crossings;
mod drops;
mod estimates;
mod slots;

use std::ops::Range;
use std::sync::Arc;

pub use calls::ask_oracle;
pub(crate) use crossings::Crossing;
use dissent_numerics::{Graph, Objective};
pub(crate) use slots::Slots;

use crate::algorithm::{Batch, Content, Declared, Partners, Route, Shape, TOLERANCE};
use crate::cohort::{Cohort, LocalProblems};
use crate::mail::{Arcs, Mail, Mailbox, Matrix, Scene};
use crate::rules::{Phase, Step, Unsound};
use crate::wire::{Format, Sketcher};
use crate::{Declarations, LastProbe, OnSample, Rules, State};

pub(crate) struct Driver {
    pub(crate) cohort: Cohort,
    pub(crate) mail: Mail,
    /// By round.
    pub(crate) mailboxes: Vec<Mailbox>,
    /// The arcs that have carried an estimate of the coder's in this tick.
    exchanged: Vec<(u32, u32)>,
    sketcher: Sketcher,
    pub(crate) slots: Slots,
    /// Among those that this driver's agents show the oracle in this tick.
    pub(crate) last_probe: LastProbe,
    pub(crate) declared: Declared,
    pub(crate) algorithm: Arc<dyn Batch>,
    /// The nodes that the cohort holds, and the first of their slots.
    held: Range<u32>,
    first_slot: usize,
    /// Whether a round of probes has already rounded every estimate that partners could need.
    probes_are_estimates: bool,
    updated: Updated,
    /// After a panic the algorithm is not called again, so this driver's agents only pass.
    has_panicked: bool,
    /// Empty unless the algorithm solves locally.
    local_problems: LocalProblems,
    /// The held nodes that are not away, and the version of the presence that they were listed from.
    present: Vec<u32>,
    presence_version: u64,
    // These only save allocations.
    visited: Vec<u32>,
    remaining: Vec<u32>,
    links: Vec<(u32, u32)>,
}

/// Which agents the algorithm updates at the end of a tick.
#[derive(Clone, Copy)]
enum Updated {
    All,
    WakerAndContacted,
    Offered,
    Chosen { round: usize },
}

impl Driver {
    /// Holds the nodes `held` of the graph `whole`. `ids` has the id of each node, unless that is its number.
    pub(crate) fn new(
        rules: Rules,
        (whole, ids): (&Graph, &[u32]),
        held: Range<u32>,
        objective: Arc<dyn Objective>,
        state: &State,
    ) -> Result<Self, Unsound> {
        let id = |node: u32| *ids.get(node as usize).unwrap_or(&node) as usize;
        let arcs_of = |from: u32| whole.neighbours(from as usize).iter().map(move |&to| (id(from), id(to)));
        let arcs: Vec<_> = held.clone().flat_map(arcs_of).collect();
        let rules = rules.checked(held.len(), arcs.len(), whole.is_directed())?;
        if !Declarations::of(&rules).admit(state, held.len(), arcs.len()) {
            return Err(Unsound::State);
        }
        let mut cohort = Cohort::new(rules, id(held.start)..id(held.start) + held.len(), &arcs, objective);
        cohort.load(state);

        let rules = &cohort.rules;
        let (spec, phases) = (rules.scheme.spec(), rules.phases());
        let nodes = whole.nodes();
        let declared = declare(rules, held.len() < nodes);
        let Shape { is_quantized, has_trackers, .. } = declared.shape;
        let lists = |is_used: bool| Arcs::new(if is_used { nodes } else { 0 });
        let mail = Mail {
            estimates: Matrix::new(nodes, rules.dimension),
            sketches: Matrix::new(nodes, rules.wire.sketch),
            trackers: Matrix::new(nodes, if has_trackers { rules.dimension } else { 0 }),
            decoded: Matrix::new(whole.slot_count(), if is_quantized { rules.dimension } else { 0 }),
            chosen: spec
                .rounds
                .iter()
                .map(|round| lists(matches!(round.route, Route::Mutual | Route::Oracle)))
                .collect(),
            pairs: lists(phases.iter().any(|phase| phase.step == Step::Offer)),
            ranking: None,
            delivery: rules.drops_messages().then(|| Box::new(drops::delivery(whole, spec, &phases))),
        };
        let mailboxes =
            phases.iter().filter(|phase| phase.step != Step::Reply).map(|phase| mailbox(phase, nodes, rules.dimension));
        let last = spec.rounds.len() - 1;
        let updated = match (&spec.rounds[last].content, spec.rounds[last].route) {
            _ if spec.has_own_step() => Updated::All,
            (Content::Offer, _) if !spec.has_memory() => Updated::Offered,
            (Content::Exchange, Route::Mutual | Route::Oracle) if !spec.has_memory() => Updated::Chosen { round: last },
            (_, Route::FromWaker | Route::ToWaker) => Updated::WakerAndContacted,
            _ => Updated::All,
        };
        let solving = if spec.has_local_solve() { held.len() } else { 0 };
        Ok(Self {
            local_problems: LocalProblems { weights: vec![0.0; solving], linear: vec![0.0; solving * rules.dimension] },
            mail,
            mailboxes: mailboxes.collect(),
            sketcher: Sketcher::default(),
            slots: Slots::new(whole),
            last_probe: LastProbe::default(),
            exchanged: Vec::new(),
            declared,
            algorithm: rules.scheme.code.clone(),
            first_slot: whole.slots(held.start as usize).start,
            probes_are_estimates: spec.takes_sketches() && rules.wire.sketch == 0,
            updated,
            has_panicked: false,
            present: held.clone().collect(),
            presence_version: 0,
            held,
            visited: Vec::new(),
            remaining: Vec::new(),
            links: Vec::new(),
            cohort,
        })
    }

    #[inline]
    pub(crate) fn open(&mut self) {
        self.cohort.open();
        if let Some(presence) = self.cohort.channel.medium.as_ref().map(|medium| &medium.presence)
            && presence.version != self.presence_version
        {
            self.presence_version = presence.version;
            self.present.clear();
            self.present.extend(self.held.clone().filter(|&node| !presence.is_away[(node - self.held.start) as usize]));
        }
        for mailbox in &mut self.mailboxes {
            mailbox.clear();
        }
        if let Some(delivery) = &mut self.mail.delivery {
            delivery.clear();
        }
    }

    /// Does what an algorithm with its own step does before any message. The tick must be open.
    #[inline]
    pub(crate) fn prepare(&mut self, scene: &Scene) {
        if self.declared.spec.has_own_step() {
            let has_prepared = self.call_prepare(scene);
            if self.declared.spec.has_local_solve() && !self.has_panicked {
                self.cohort.solve_locally(&self.local_problems, self.declared.parameters[TOLERANCE]);
            }
            // Otherwise they are as the last tick has checked them.
            if has_prepared || self.declared.spec.has_local_solve() || self.cohort.tick() == 1 {
                self.cohort.stop_overflowed_agents();
            }
        }
    }

    /// Puts in the mail all that this driver's agents send in a phase. The earlier phases must have arrived.
    #[inline]
    pub(crate) fn send(&mut self, phase: &Phase, scene: &Scene) {
        if phase.route == Route::Mutual && phase.step != Step::Reply {
            self.mail.chosen[phase.round].set_mutual(&self.mailboxes[phase.round - 1].arcs);
            if self.mail.delivery.is_some() {
                self.list_known_mutual(phase.round);
            }
        }
        match phase.step {
            Step::Wake => {}
            Step::Probe => self.show_probes(phase.route, scene),
            Step::Oracle => {
                self.show_probes(Route::All, scene);
                self.last_probe = self.cohort.channel.show_oracle(phase.bits.unwrap_or(0));
            }
            Step::Own => self.call_send(phase, scene),
            Step::Offer => {
                self.call_send(phase, scene);
                self.offer(phase.round, scene);
            }
            Step::Reply => self.reply(phase.round, scene),
            Step::Exchange => self.exchange(phase, scene),
        }
    }

    /// Makes the oracle's edge the route of the round after it.
    pub(crate) fn hear_oracle(&mut self, phase: &Phase, edge: Option<(u32, u32)>, last_probe: LastProbe) {
        if let Some(medium) = &mut self.cohort.channel.medium {
            medium.wait_for_verdict(last_probe);
        }
        let chosen = &mut self.mail.chosen[phase.round + 1];
        match edge {
            Some((i, j)) => chosen.set_edge(i, j),
            None => chosen.clear(),
        }
    }

    /// Has the algorithm update, and the method step. Every phase must have arrived.
    #[inline]
    pub(crate) fn close(&mut self, phases: &[Phase], scene: &Scene, on_sample: OnSample) {
        if self.mail.delivery.is_some() {
            self.list_partners(phases, scene);
        }
        self.call_update(scene);
        if !self.exchanged.is_empty() {
            self.remember_exchanges(scene);
        }
        self.cohort.close(on_sample);
    }
}

fn declare(rules: &Rules, is_networked: bool) -> Declared {
    let spec = rules.scheme.spec().clone();
    let probe = spec.rounds.iter().position(|round| round.content == Content::Probe);
    let partners = match spec.rounds.last().map(|last| (&last.content, last.route)) {
        Some((Content::Offer, _)) => Partners::Offered,
        Some((Content::Exchange, route)) => Partners::On(route),
        _ => Partners::None,
    };
    Declared {
        probe: probe.map(|index| (index, spec.rounds[index].route)),
        partners,
        shape: Shape {
            dimension: rules.dimension,
            is_sketched: rules.wire.sketch > 0,
            is_quantized: rules.codes_estimates(),
            has_trackers: rules.method.spec().has_tracker,
        },
        method: rules.method,
        seed: rules.seed,
        step: rules.step,
        schedule: rules.schedule.clone(),
        precision: rules.wire.precision,
        spec,
        parameters: rules.parameters.clone(),
        agents: rules.agents,
        is_networked,
    }
}

fn mailbox(phase: &Phase, nodes: usize, dimension: usize) -> Mailbox {
    let width = match (phase.step, &phase.format) {
        (Step::Own, Format::Values(..) | Format::Compressed(_)) => dimension,
        (Step::Own, Format::Record(record)) => record.fields.len(),
        (Step::Own | Step::Offer, _) => 0,
        _ => return Mailbox::default(),
    };
    let mailbox = Mailbox::new(nodes, width);
    if width > 0 && phase.route == Route::All { mailbox.with_broadcasts(nodes) } else { mailbox }
}
