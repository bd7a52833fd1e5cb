//! What a run waited on longest, in words.
//!
//! Links or agents that are equally slow count as one suspect. The chain of waits passes through just one of those that
//! tie, and mending that one alone would gain nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use dissent_numerics::graph::Site;
use dissent_protocol::Holdup;

use super::Times;
use crate::units::{percent, real, short};
use crate::{Result, legend};

/// So many links or agents that are equally slow are all named.
const MOST_NAMED: usize = 3;

/// The ends of a link by rising id, or an agent twice.
pub(crate) type Place = (u32, u32);

pub struct Bottleneck {
    /// It completes the sentence "The bottleneck is ...".
    pub sentence: String,
    /// The share of each cause in the modelled time.
    pub shares: String,
    /// Those at fault, unless all are alike.
    pub(crate) places: Vec<Place>,
}

struct Suspect {
    holdup: Holdup,
    /// The delay, the bandwidth, the loss or the compute time.
    value: f64,
    seconds: BTreeMap<Place, f64>,
    /// The senders and the receivers that have the value.
    arcs: BTreeSet<Place>,
}

impl Bottleneck {
    /// There is none unless the run has modelled some time, and has logged its waits.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        Ok(Self::of(&Times::read(folder)?, &legend::read_agents(folder)?))
    }

    pub(crate) fn of(times: &Times, names: &[String]) -> Option<Self> {
        let suspects = suspects(times);
        let all: f64 = suspects.iter().map(Suspect::total).sum();
        let worst = suspects.iter().rev().max_by(|a, b| a.total().total_cmp(&b.total())).filter(|_| all > 0.0)?;
        let mut places: Vec<_> = worst.seconds.keys().copied().collect();
        places.sort_by(|a, b| worst.seconds[b].total_cmp(&worst.seconds[a]));
        if suspects.iter().filter(|other| other.holdup == worst.holdup).count() == 1 && places.len() > 1 {
            places.clear();
        }
        let mut shares = Vec::new();
        for alike in suspects.chunk_by(|a, b| a.holdup == b.holdup) {
            shares.push((alike.iter().map(Suspect::total).sum::<f64>() / all, word(alike[0].holdup)));
        }
        shares.sort_by(|a, b| b.0.total_cmp(&a.0));
        let shares = shares.iter().filter(|(share, _)| *share > 0.0);
        Some(Self {
            sentence: format!(
                "{}, which takes {} of the {} modelled seconds",
                worst.describe(&places, names),
                percent(worst.total() / all),
                real(all)
            ),
            shares: shares.map(|(share, word)| format!("{word} {}", percent(*share))).collect::<Vec<_>>().join(", "),
            places: if worst.is_of_oracle() { Vec::new() } else { places },
        })
    }
}

/// In the order of their holdups.
fn suspects(Times { arcs, agents }: &Times) -> Vec<Suspect> {
    let mut suspects = BTreeMap::new();
    let mut add = |holdup: Holdup, value: f64, (from, to): Place, seconds| {
        let new = || Suspect { holdup, value, seconds: BTreeMap::new(), arcs: BTreeSet::new() };
        let suspect = suspects.entry((holdup as u8, value.to_bits())).or_insert_with(new);
        *suspect.seconds.entry((from.min(to), from.max(to))).or_default() += seconds;
        suspect.arcs.insert((from, to));
    };
    for arc in arcs {
        let ends = (arc.from, arc.to);
        add(Holdup::Delay, arc.delay_ms, ends, arc.critical_delay_seconds);
        add(Holdup::Bandwidth, arc.bandwidth_mbps.unwrap_or(f64::INFINITY), ends, arc.critical_bandwidth_seconds);
        add(Holdup::Loss, arc.loss, ends, arc.critical_loss_seconds);
    }
    for own in agents {
        let place = (own.agent, own.agent);
        add(Holdup::Compute, own.compute_ms, place, own.critical_compute_seconds);
        add(Holdup::OracleDelay, 0.0, place, own.critical_oracle_delay_seconds);
        add(Holdup::OracleBandwidth, 0.0, place, own.critical_oracle_bandwidth_seconds);
    }
    suspects.into_values().collect()
}

fn word(holdup: Holdup) -> &'static str {
    match holdup {
        Holdup::Delay => "delay",
        Holdup::Bandwidth => "bandwidth",
        Holdup::Loss => "loss",
        Holdup::Compute => "computing",
        Holdup::OracleDelay => "delay to the oracle",
        Holdup::OracleBandwidth => "bandwidth to the oracle",
    }
}

impl Suspect {
    fn total(&self) -> f64 {
        self.seconds.values().sum()
    }

    fn is_of_oracle(&self) -> bool {
        matches!(self.holdup, Holdup::OracleDelay | Holdup::OracleBandwidth)
    }

    /// `places` come by falling share, and there are none if every link or agent is like this.
    fn describe(&self, places: &[Place], names: &[String]) -> String {
        let (word, value) = (word(self.holdup), short(self.value));
        let (what, noun) = match self.holdup {
            Holdup::Delay => (format!("the {word} of {value} ms"), "link"),
            Holdup::Bandwidth => (format!("the {word} of {value} Mbit/s"), "link"),
            Holdup::Loss => (format!("the {word} of {}%", short(100.0 * self.value)), "link"),
            Holdup::Compute => (format!("the compute time of {value} ms a gradient"), "agent"),
            Holdup::OracleDelay | Holdup::OracleBandwidth => return format!("the {word}"),
        };
        let show = |&(i, j): &Place| {
            let [first, second] = [i, j].map(|agent| Site::among(names, agent as usize).name_or_id());
            match [(i, j), (j, i)].map(|arc| self.arcs.contains(&arc)) {
                _ if i == j => format!("at {}", Site::among(names, i as usize)),
                [true, true] if names.is_empty() => format!("between agents {i} and {j}"),
                [true, true] => format!("between {first} and {second}"),
                [true, false] => format!("from {first} to {second}"),
                [false, _] => format!("from {second} to {first}"),
            }
        };
        match places {
            [] => format!("{what} that every {noun} has"),
            [first, ..] if places.len() > MOST_NAMED => {
                format!("{what} that {} {noun}s have, as {}", places.len(), show(first))
            }
            _ => format!("{what} {}", places.iter().map(show).collect::<Vec<_>>().join(", and ")),
        }
    }
}
