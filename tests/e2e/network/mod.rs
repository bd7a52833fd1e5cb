//! The `[network]` table.

mod bottlenecks;
mod clock;
mod delays;
mod faults;
mod keys;
mod results;

use crate::support::*;

/// Every condition at once, for a graph of six.
const HARSH: &str = "--set graph.nodes=6 --set problem.dimension=3 --set network.delay_ms=20 \
                     --set network.bandwidth_mbps=0.01 --set network.compute_ms=[1,2,3,4,5,60] \
                     --set network.loss=0.2 --set network.burst=3 --set network.offline=0.2 \
                     --set network.offline_ticks=9";

fn column(sandbox: &Sandbox, file: &str, name: &str) -> Vec<f64> {
    sandbox.table(file).iter().map(|row| number(row, name)).collect()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], what: &str) {
    let is_close = |(found, expected): (&f64, &f64)| (found - expected).abs() <= 1e-12 * expected.abs().max(1.0);
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_close),
        "{what}:\n{found:?}\n{expected:?}"
    );
}
