//! A network's conditions in words.

use dissent_protocol::NetworkModel;

use crate::units;

/// A list such as `a delay of 20 ms, 1 Mbit/s an arc and 10% loss (resent)`.
pub fn describe_network(network: &NetworkModel) -> String {
    let mut parts = Vec::new();
    parts.extend(range(&network.delays_ms).map(|range| format!("a delay of {range} ms")));
    if network.oracle_delay_ms != network.delays_ms.iter().copied().fold(0.0, f64::max) {
        parts.push(format!("{} ms to the oracle", short(network.oracle_delay_ms)));
    }
    parts.extend(network.bandwidth_mbps.map(|bandwidth| format!("{} Mbit/s an arc", short(bandwidth))));
    parts.extend(range(&network.compute_ms).map(|range| format!("{range} ms a gradient")));
    if network.loses() {
        let bursts = network.burst.map(|burst| format!(" in bursts of {}", short(burst))).unwrap_or_default();
        let fate = if network.drops() { "dropped" } else { "resent" };
        parts.push(format!("{}% loss{bursts} ({fate})", short(100.0 * network.loss)));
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

/// To four digits, with no zeros after them.
fn short(value: f64) -> String {
    units::real(value).parse().unwrap_or(value).to_string()
}
