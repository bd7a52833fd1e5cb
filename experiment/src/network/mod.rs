//! The `[network]` table.

mod edges;

use dissent_formats::graph::{MAX_MILLISECONDS, MIN_BANDWIDTH_MBPS, Quantity, Request, Wanted};
use dissent_protocol::{NetworkModel, OnLoss};
use edges::EdgeKey;

use crate::error::{Result, require, within};
use crate::graph::BuiltGraph;
use crate::spec::{Burst, ByEdge, NetworkSpec, Point, Spec};

const DEFAULT_OFFLINE_TICKS: f64 = 100.0;
const MAX_OFFLINE_TICKS: f64 = 1e9;

/// Validates what does not depend on the graph, and fills in the defaults.
pub(super) fn check(spec: &mut Spec, warnings: &mut Vec<String>) -> Result {
    spec.network.take_if(|network| *network == NetworkSpec::default());
    let Some(network) = &mut spec.network else { return Ok(()) };
    for (key, needed, is_ignored) in [
        ("default_delay_ms", "delay_ms", network.default_delay_ms.is_some() && network.delay_ms.is_none()),
        (
            "default_bandwidth_mbps",
            "bandwidth_mbps",
            network.default_bandwidth_mbps.is_some() && network.bandwidth_mbps.is_none(),
        ),
        ("default_loss", "loss", network.default_loss.is_some() && network.loss.is_none()),
        ("burst", "loss", network.burst.is_some() && network.loss.is_none()),
        ("on_loss", "loss", network.on_loss.is_some() && network.loss.is_none()),
        ("offline_ticks", "offline", network.offline_ticks.is_some() && network.offline.is_none()),
    ] {
        warnings.extend(is_ignored.then(|| format!("`network.{key}` is ignored without `network.{needed}`")));
    }
    network.check_times()?;
    network.check_loss()?;
    network.check_absence()
}

impl NetworkSpec {
    pub(super) fn drops(&self) -> bool {
        self.on_loss == Some(OnLoss::Drop)
    }

    pub(super) fn has_absences(&self) -> bool {
        self.offline.is_some_and(|offline| offline > 0.0)
    }

    fn edge_keys(&self) -> [EdgeKey<'_>; 3] {
        let key = |quantity, name, number, value, default| EdgeKey { quantity, name, number, value, default };
        [
            key(Quantity::Delay, "delay_ms", "a number of milliseconds", &self.delay_ms, self.default_delay_ms),
            key(
                Quantity::Bandwidth,
                "bandwidth_mbps",
                "a number of Mbit/s",
                &self.bandwidth_mbps,
                self.default_bandwidth_mbps,
            ),
            key(Quantity::Loss, "loss", "a share", &self.loss, self.default_loss),
        ]
    }

    /// What it needs of the graph's file.
    pub(super) fn request(&self) -> Request {
        let keys = self.edge_keys();
        let wanted = |key: &EdgeKey| Some(Wanted::new(key.quantity, key.attribute().filter(|_| !key.is_distance())?));
        Request { values: keys.iter().filter_map(wanted).collect(), needs_coordinates: keys[0].is_distance() }
    }

    /// Those of the model's values by slot that have come from the graph's file.
    pub(super) fn read_values<'a>(&'a self, model: &'a NetworkModel) -> impl Iterator<Item = &'a f64> {
        let lists = self.edge_keys().into_iter().zip([&model.delays_ms, &model.bandwidths_mbps, &model.losses]);
        lists.filter(|(key, _)| key.attribute().is_some()).flat_map(|(_, values)| values)
    }

    fn check_times(&mut self) -> Result {
        self.default_delay_ms.map_or(Ok(()), |delay| check_time("network.default_delay_ms", delay))?;
        if let ByEdge::Number(delay) = *self.delay_ms.get_or_insert(ByEdge::Number(0.0)) {
            check_time("network.delay_ms", delay)?;
            self.default_delay_ms = None;
        }
        self.oracle_delay_ms.map_or(Ok(()), |delay| check_time("network.oracle_delay_ms", delay))?;
        for &time in self.compute_ms.get_or_insert(Point::Scalar(0.0)).values() {
            check_time("network.compute_ms", time)?;
        }
        self.bandwidth_mbps.take_if(|bandwidth| *bandwidth == ByEdge::Number(f64::INFINITY));
        self.default_bandwidth_mbps.take_if(|_| !matches!(self.bandwidth_mbps, Some(ByEdge::Named(_))));
        for (key, bandwidth) in [
            ("network.bandwidth_mbps", self.bandwidth_mbps.as_ref().and_then(ByEdge::number)),
            ("network.default_bandwidth_mbps", self.default_bandwidth_mbps),
            ("network.oracle_bandwidth_mbps", self.oracle_bandwidth_mbps),
        ] {
            let Some(bandwidth) = bandwidth else { continue };
            let range = format_args!("must be at least {MIN_BANDWIDTH_MBPS}, or inf for no limit, not {bandwidth}");
            require(bandwidth >= MIN_BANDWIDTH_MBPS, key, range)?;
        }
        Ok(())
    }

    fn check_loss(&mut self) -> Result {
        let loss = self.loss.get_or_insert(ByEdge::Number(0.0)).number();
        self.default_loss.take_if(|_| loss.is_some());
        self.burst.take_if(|burst| matches!(burst, Burst::Named(_)));
        if let Some(Burst::Mean(burst)) = self.burst {
            let most = NetworkModel::MAX_BURST;
            let range = format_args!("must be from 1 to {most} messages, or \"independent\", not {burst}");
            require((1.0..=most).contains(&burst), "network.burst", range)?;
        }
        if loss == Some(0.0) {
            (self.burst, self.on_loss) = (None, None);
            return Ok(());
        }
        self.on_loss.get_or_insert_default();
        self.default_loss.map_or(Ok(()), |loss| self.check_share_lost("network.default_loss", loss))?;
        loss.map_or(Ok(()), |loss| self.check_share_lost("network.loss", loss))
    }

    fn check_share_lost(&self, key: &str, loss: f64) -> Result {
        require((0.0..=1.0).contains(&loss), key, not_a_share(loss, "from 0 to 1"))?;
        if let Some(Burst::Mean(burst)) = self.burst {
            let cause = format_args!(
                "is {loss}, but bursts of {burst} with a message between them lose at most {:.4}; lower it, or raise \
                 `network.burst`",
                most_of_the_time(burst)
            );
            require(loss <= most_of_the_time(burst), key, cause)?;
        }
        let most = NetworkModel::MAX_RESENT_LOSS;
        let cause =
            format_args!("must be at most {most} where messages are resent, not {loss}; lower it, or drop them");
        require(self.drops() || loss <= most, key, cause)
    }

    fn check_absence(&mut self) -> Result {
        let offline = *self.offline.get_or_insert(0.0);
        require((0.0..1.0).contains(&offline), "network.offline", not_a_share(offline, "at least 0 and below 1"))?;
        let ticks = *self.offline_ticks.get_or_insert(DEFAULT_OFFLINE_TICKS);
        within("network.offline_ticks", ticks, 1.0..=MAX_OFFLINE_TICKS)?;
        self.offline_ticks.take_if(|_| offline == 0.0);
        let cause = format_args!(
            "is {offline}, but absences of {ticks} with a tick between them take at most {:.4} of the time; lower it, \
             or raise `network.offline_ticks`",
            most_of_the_time(ticks)
        );
        require(offline <= most_of_the_time(ticks), "network.offline", cause)
    }
}

/// The table must have been [checked](check).
pub(super) fn model(spec: &Spec, built: &BuiltGraph, warnings: &mut Vec<String>) -> Result<Option<NetworkModel>> {
    let Some(network) = &spec.network else { return Ok(None) };
    let graph = &built.topology.graph;
    if network.has_absences() && graph.is_directed() {
        warnings.push(
            "on a directed graph, an agent whose senders are away keeps giving away its mass, so its steps grow and \
             the run may diverge; give each agent more senders, or shorten `network.offline_ticks`"
                .to_owned(),
        );
    }
    let [delays_ms, bandwidths, losses] = network.edge_keys().map(|key| key.by_slot(built));
    let (delays_ms, bandwidths, losses) = (delays_ms?, bandwidths?, losses?);
    let most_loss = losses.iter().copied().fold(0.0, f64::max);
    network.check_share_lost("network.loss", most_loss)?;
    let least_bandwidth = bandwidths.iter().copied().fold(f64::INFINITY, f64::min);
    let limit = |bandwidth: f64| if bandwidth.is_finite() { bandwidth } else { 0.0 };
    if let Some(Point::Vector(times)) = &network.compute_ms {
        let (count, agents) = (times.len(), graph.nodes());
        let cause = format_args!("has {count} value(s) for {agents} agents; give one for each, or one number for all");
        require(count == agents, "network.compute_ms", cause)?;
    }
    Ok(Some(NetworkModel {
        oracle_delay_ms: network.oracle_delay_ms.unwrap_or(delays_ms.iter().copied().fold(0.0, f64::max)),
        delays_ms,
        oracle_bandwidth_mbps: limit(network.oracle_bandwidth_mbps.unwrap_or(least_bandwidth)),
        bandwidths_mbps: bandwidths.into_iter().map(limit).collect(),
        compute_ms: network.compute_ms.iter().flat_map(Point::values).copied().collect(),
        losses: if most_loss > 0.0 { losses } else { Vec::new() },
        burst: if let Some(Burst::Mean(burst)) = network.burst { Some(burst) } else { None },
        on_loss: network.on_loss.unwrap_or_default(),
        offline: network.offline.unwrap_or_default(),
        offline_ticks: network.offline_ticks.unwrap_or(DEFAULT_OFFLINE_TICKS),
        logs_waits: spec.telemetry.links != Some(false),
    }))
}

fn check_time(key: &str, time: f64) -> Result {
    let range = format_args!("must be from 0 to {MAX_MILLISECONDS} milliseconds, not {time}");
    require((0.0..=MAX_MILLISECONDS).contains(&time), key, range)
}

/// The greatest share that runs of this mean length can take, since each is followed by at least one exception.
fn most_of_the_time(mean_length: f64) -> f64 {
    mean_length / (mean_length + 1.0)
}

fn not_a_share(value: f64, range: &str) -> String {
    let is_percentage = value > 1.0 && value < 100.0;
    let hint = if is_percentage { format!("; for {value}%, write {}", value / 100.0) } else { String::new() };
    format!("must be {range}, not {value}{hint}")
}
