//! P_ij: how likely an agent that wakes is to call each neighbour.

use std::fmt::Arguments;

use dissent_numerics::Graph;

use crate::error::{Result, require};

const KEY: &str = "graph.probabilities";
/// Lets a third be written as 0.333.
const SLACK: f64 = 0.01;

/// Normalizes the rows into one probability per slot. A row has one value per node, or one per neighbour.
pub(super) fn by_slot(rows: &[Vec<f64>], graph: &Graph) -> Result<Vec<f64>> {
    let nodes = graph.nodes();
    let cause = format_args!("has {} rows, but needs one for each of {nodes} agents", rows.len());
    require(rows.len() == nodes, KEY, cause)?;
    let mut probabilities = Vec::with_capacity(graph.slot_count());
    for (agent, row) in rows.iter().enumerate() {
        let neighbours = graph.neighbours(agent);
        let (given, degree) = (row.len(), neighbours.len());
        let check = |holds, cause: Arguments| require(holds, KEY, format_args!("has, for agent {agent}, {cause}"));
        let sizes = format_args!("{given} values; give {nodes} (one a node) or {degree} (one a neighbour)");
        check(given == nodes || given == degree, sizes)?;
        let mut chances = row.clone();
        if given == nodes {
            for (other, &chance) in row.iter().enumerate() {
                let cause = format_args!("{chance} towards {other}, which is no neighbour; make it 0");
                check(chance == 0.0 || graph.has_edge(agent, other), cause)?;
            }
            chances = neighbours.iter().map(|&neighbour| row[neighbour as usize]).collect();
        }
        for (&chance, neighbour) in chances.iter().zip(neighbours) {
            let cause = format_args!("{chance} towards its neighbour {neighbour}; make it above 0, or remove the edge");
            check(chance > 0.0, cause)?;
        }
        let total: f64 = chances.iter().sum();
        check((total - 1.0).abs() <= SLACK, format_args!("values that sum to {total}; make them sum to 1"))?;
        probabilities.extend(chances.iter().map(|chance| chance / total));
    }
    Ok(probabilities)
}
