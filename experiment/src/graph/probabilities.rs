//! P_ij: how likely an agent that wakes is to call each neighbour.

use dissent_numerics::Graph;

use crate::error::{KeyError, require};

const KEY: &str = "graph.probabilities";
/// Lets a third be written as 0.333.
const SLACK: f64 = 0.01;

/// Normalizes the rows into one probability per slot. A row has one value per node, or one per neighbour.
pub(super) fn by_slot(rows: &[Vec<f64>], graph: &Graph) -> Result<Vec<f64>, KeyError> {
    let nodes = graph.nodes();
    require(
        rows.len() == nodes,
        KEY,
        format_args!("has {} rows, but needs one for each of {nodes} agents", rows.len()),
    )?;
    let mut probabilities = Vec::with_capacity(graph.slot_count());
    for (agent, row) in rows.iter().enumerate() {
        let neighbours = graph.neighbours(agent);
        let fault = |cause: String| KeyError::new(KEY, format_args!("has, for agent {agent}, {cause}"));
        let chances = if row.len() == nodes {
            if let Some(other) = (0..nodes).find(|&other| row[other] != 0.0 && !graph.has_edge(agent, other)) {
                return Err(fault(format!("{} towards {other}, which is no neighbour; make it 0", row[other])));
            }
            neighbours.iter().map(|&neighbour| row[neighbour as usize]).collect()
        } else if row.len() == neighbours.len() {
            row.clone()
        } else {
            return Err(fault(format!(
                "{} values; give {nodes} (one a node) or {} (one a neighbour)",
                row.len(),
                neighbours.len()
            )));
        };
        if let Some((chance, neighbour)) =
            chances.iter().zip(neighbours).find(|(chance, _)| chance.is_nan() || **chance <= 0.0)
        {
            return Err(fault(format!(
                "{chance} towards its neighbour {neighbour}; make it above 0, or remove the edge"
            )));
        }
        let total: f64 = chances.iter().sum();
        if (total - 1.0).abs() > SLACK {
            return Err(fault(format!("values that sum to {total}; make them sum to 1")));
        }
        probabilities.extend(chances.iter().map(|chance| chance / total));
    }
    Ok(probabilities)
}
