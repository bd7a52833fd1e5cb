//! Made-up run folders for unit tests, with costs that are easy to work out.

use std::fs;
use std::path::Path;

use dissent_analysis::Metrics;
use dissent_numerics::Name;

use crate::{About, Placement, Progress, Summary, files, results};

/// Writes a finished, simulated run that logged these pairs of tick and error.
///
/// A tick costs 100 bits and half a second. Under Global Max-Gossip it also costs 1000 oracle bits.
/// The gap equals the error, and the optimal loss is 100.
pub(super) fn write_run(folder: &Path, scheme: &str, errors: &[(u64, f64)]) -> Summary {
    let mut progress = Progress::default();
    let mut log = format!("{}\n", Metrics::HEADER).into_bytes();
    for &(tick, error) in errors {
        progress.metrics = Metrics {
            tick,
            bits: 100 * tick,
            oracle_bits: if scheme == "global-max" { 1000 * tick } else { 0 },
            error: Some(error),
            gap: Some(error),
            loss: 100.0 + error,
            ..Metrics::default()
        };
        progress.metrics.write_cells(&mut log, &Metrics::HEADER.split(',').collect::<Vec<_>>()).unwrap();
        log.push(b'\n');
    }
    let ticks = progress.metrics.tick;
    let timing = format!("{}\n{ticks},{}\n", results::TIMING_HEADER, ticks as f64 / 2.0);
    let about = About {
        scheme: Name::new(scheme).unwrap(),
        declared_columns: Vec::new(),
        options: Vec::new(),
        nodes: 2,
        edges: 1,
        dimension: 1,
        planned_ticks: ticks,
        open_ended: false,
        setup_bits: 0,
        engine: Placement::Simulate,
        run_id: String::new(),
        address: None,
        version: String::new(),
    };
    let summary = Summary::new(&about, Some(&Ok(())), Some(&progress), Some(&progress.metrics));
    fs::create_dir_all(folder).unwrap();
    fs::write(folder.join(files::METRICS), log).unwrap();
    fs::write(folder.join(files::TIMING), timing).unwrap();
    fs::write(folder.join(files::SUMMARY), serde_json::to_vec(&summary).unwrap()).unwrap();
    summary
}
