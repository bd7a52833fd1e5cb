//! A network's conditions in words.

use dissent_protocol::NetworkModel;

use crate::units::short;

/// A list such as `a delay of 20 ms, 1 Mbit/s an arc and 10% loss (resent)`.
pub fn describe_network(network: &NetworkModel) -> String {
    let mut parts = Vec::new();
    parts.extend(range(&network.delays_ms).map(|range| format!("a delay of {range} ms")));
    if network.oracle_delay_ms != network.delays_ms.iter().copied().fold(0.0, f64::max) {
        parts.push(format!("{} ms to the oracle", short(network.oracle_delay_ms)));
    }
    let limits: Vec<_> = network.bandwidths_mbps.iter().copied().filter(|&bandwidth| bandwidth > 0.0).collect();
    let some = if limits.len() < network.bandwidths_mbps.len() { " that has a limit" } else { "" };
    parts.extend(range(&limits).map(|range| format!("{range} Mbit/s an arc{some}")));
    if network.oracle_bandwidth_mbps != limits.iter().copied().reduce(f64::min).unwrap_or(0.0) {
        let limit = network.to_oracle().bandwidth_mbps.map(|bandwidth| format!("{} Mbit/s", short(bandwidth)));
        parts.push(format!("{} to the oracle", limit.as_deref().unwrap_or("no limit")));
    }
    parts.extend(range(&network.compute_ms).map(|range| format!("{range} ms a gradient")));
    if let Some(percent) = range(&network.losses.iter().map(|loss| 100.0 * loss).collect::<Vec<_>>()) {
        let bursts = network.burst.map(|burst| format!(" in bursts of {}", short(burst))).unwrap_or_default();
        let fate = if network.drops() { "dropped" } else { "resent" };
        parts.push(format!("{percent}% loss{bursts} ({fate})"));
    }
    if network.has_absences() {
        let [share, ticks] = [100.0 * network.offline, network.offline_ticks].map(short);
        parts.push(format!("agents away {share}% of the time, for {ticks} ticks on average"));
    }
    match &parts[..] {
        [] => "no delay and no loss".to_owned(),
        [only] => only.clone(),
        [others @ .., last] => format!("{} and {last}", others.join(", ")),
    }
}

/// `None` if all are 0.
fn range(values: &[f64]) -> Option<String> {
    let most = values.iter().copied().reduce(f64::max).filter(|&most| most > 0.0)?;
    let least = values.iter().copied().fold(most, f64::min);
    Some(if least == most { short(most) } else { format!("{} to {}", short(least), short(most)) })
}
