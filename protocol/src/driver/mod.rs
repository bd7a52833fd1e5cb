//! Takes some agents through the rounds of a tick. Both engines do it with this code.
//!
//! The simulator's driver holds every agent, so what is sent has already arrived. A networked agent's holds one, and
//! an `AgentDriver` carries its mail to and from the sockets.

mod calls;
mod drops;
mod estimates;
mod sending;

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use dissent_numerics::{Graph, Parameters};

use crate::algorithm::{Batch, Content, Declared, Partners, Route, Shape, Spec, TOLERANCE};
use crate::cohort::LocalProblems;
use crate::mail::{Arcs, Mail, Mailbox, Matrix, Scene};
use crate::rules::{Phase, Protocol, Step};
use crate::wire::Format;
use crate::{Cohort, Form, Method, Quantized, Rules, registry};

pub use calls::ask_oracle;
pub(crate) use sending::Sending;

pub(crate) struct Driver {
    pub(crate) cohort: Cohort,
    pub(crate) mail: Mail,
    /// By round.
    pub(crate) mailboxes: Vec<Mailbox>,
    /// Under quantization, what a lone agent has to send in the phase under way, by slot.
    pub(crate) quantized: Vec<Option<Quantized>>,
    /// In the adaptive code: the messages that have yet to be sent and charged, each with its arc.
    pub(crate) encoded: VecDeque<((u32, u32), Vec<u8>)>,
    /// The arcs that have had such a message in this tick.
    exchanged: Vec<(u32, u32)>,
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
    /// `cohort` has the nodes `held` of the graph `whole`. Gives the phases of a tick too.
    pub(crate) fn new(
        mut cohort: Cohort,
        given: &Parameters,
        top: usize,
        agents: usize,
        whole: &Graph,
        held: Range<u32>,
    ) -> Result<(Self, Vec<Phase>), String> {
        cohort.gain = given.get(Method::GAIN).copied().unwrap_or(1.0 / agents as f64);
        let rules = cohort.rules();
        let scheme = rules.scheme;
        let entry = registry::algorithm(scheme.name());
        let entry = entry.ok_or_else(|| format!("this program has no algorithm named `{scheme}`"))?;
        let spec = entry.spec.clone();
        if whole.is_directed() && !spec.takes_directed_graphs() {
            return Err(format!("`{scheme}` cannot run on a directed graph"));
        }
        let mut parameters = Parameters::new();
        for parameter in spec.parameters() {
            let name = parameter.name();
            let value = parameter.value(given.get(name).copied());
            parameters.insert(name.to_owned(), value.map_err(|cause| format!("`parameters.{name}` {cause}"))?);
        }

        let phases = Protocol::new(rules, &spec, agents, top).phases;
        if cohort.drops() && (rules.quantizes_estimates() || !spec.takes_drops()) {
            return Err("a dropped message would leave the two ends of an edge out of step".to_owned());
        }
        let nodes = whole.nodes();
        let layout = rules.layout();
        let has_probes = spec.takes_sketches();
        let is_quantized = rules.quantizes_estimates();
        let is_networked = held.len() < nodes;
        let lists = |is_used: bool| Arcs::new(if is_used { nodes } else { 0 });
        let mail = Mail {
            estimates: Matrix::new(nodes, rules.dimension),
            sketches: Matrix::new(nodes, rules.wire.sketch),
            trackers: Matrix::new(nodes, layout.tracker),
            decoded: Matrix::new(whole.slot_count(), if is_quantized { rules.dimension } else { 0 }),
            chosen: spec
                .rounds
                .iter()
                .map(|round| lists(matches!(round.route, Route::Mutual | Route::Oracle)))
                .collect(),
            pairs: lists(phases.iter().any(|phase| phase.step == Step::Offer)),
            ranking: None,
            delivery: cohort.drops().then(|| Box::new(drops::delivery(whole, &spec, &phases))),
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
        let driver = Self {
            local_problems: LocalProblems { weights: vec![0.0; solving], linear: vec![0.0; solving * rules.dimension] },
            mail,
            mailboxes: mailboxes.collect(),
            quantized: if is_quantized && is_networked {
                vec![None; whole.degree(held.start as usize)]
            } else {
                vec![]
            },
            encoded: VecDeque::new(),
            exchanged: Vec::new(),
            declared: declare(spec, parameters, rules, agents, is_networked),
            algorithm: entry.code.clone(),
            first_slot: whole.slots(held.start as usize).start,
            probes_are_estimates: has_probes && rules.wire.sketch == 0,
            updated,
            has_panicked: false,
            present: held.clone().collect(),
            presence_version: 0,
            held,
            visited: Vec::new(),
            remaining: Vec::new(),
            links: Vec::new(),
            cohort,
        };
        Ok((driver, phases))
    }

    #[inline]
    pub(crate) fn open(&mut self) {
        self.cohort.open();
        if let Some(network) = &self.cohort.network
            && network.presence.version != self.presence_version
        {
            self.presence_version = network.presence.version;
            self.present.clear();
            self.present
                .extend(self.held.clone().filter(|&node| !self.cohort.is_away((node - self.held.start) as usize)));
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
            self.call_prepare(scene);
            if self.declared.spec.has_local_solve() && !self.has_panicked {
                self.cohort.solve_locally(&self.local_problems, self.declared.parameters[TOLERANCE]);
            }
            self.cohort.stop_overflowed_agents();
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
                self.cohort.charge_oracle(phase.format.bits());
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
    pub(crate) fn hear_oracle(&mut self, phase: &Phase, edge: Option<(u32, u32)>) {
        let chosen = &mut self.mail.chosen[phase.round + 1];
        match edge {
            Some((i, j)) => chosen.set_edge(i, j),
            None => chosen.clear(),
        }
    }

    /// Has the algorithm update, and the method step. Every phase must have arrived.
    #[inline]
    pub(crate) fn close(&mut self, phases: &[Phase], scene: &Scene) {
        if self.mail.delivery.is_some() {
            self.list_partners(phases, scene);
        }
        self.call_update(scene);
        if !self.exchanged.is_empty() {
            self.remember_exchanges(scene);
        }
        self.cohort.close();
    }
}

fn declare(spec: Spec, parameters: Parameters, rules: &Rules, agents: usize, is_networked: bool) -> Declared {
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
            is_quantized: rules.quantizes_estimates(),
            has_trackers: rules.tracks(),
        },
        layout: rules.layout(),
        seed: rules.seed,
        step: rules.step,
        precision: rules.wire.precision,
        spec,
        parameters,
        agents,
        is_networked,
    }
}

fn mailbox(phase: &Phase, nodes: usize, dimension: usize) -> Mailbox {
    let width = match (phase.step, &phase.format) {
        (Step::Own, Format::Plain(Form::Values(..)) | Format::Compressed(_)) => dimension,
        (Step::Own, Format::Record(record)) => record.fields.len(),
        (Step::Own | Step::Offer, _) => 0,
        _ => return Mailbox::default(),
    };
    let mailbox = Mailbox::new(nodes, width);
    if width > 0 && phase.route == Route::All { mailbox.with_broadcasts(nodes) } else { mailbox }
}
