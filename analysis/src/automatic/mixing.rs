//! How quickly a graph mixes. Each figure takes a fixed number of sweeps over the edges.

use std::borrow::Cow;

use dissent_numerics::vector::add_scaled;
use dissent_numerics::{Graph, spectrum};
use dissent_protocol::Plan;
use dissent_protocol::dissent::metropolis_weight;

const SWEEPS: usize = 60;
/// So many ticks stand for all, where edges drop out at random.
const SAMPLED_TICKS: u64 = 8;
/// No Laplacian here has a greater eigenvalue, where a node's weights sum to at most 1.
const ABOVE_THE_GAP: f64 = 2.0;

/// A graph with a weight on each slot, the same both ways.
struct Laplacian<'a> {
    graph: Cow<'a, Graph>,
    weights: Vec<f64>,
}

/// The Laplacians of the graphs that a run takes in turn.
pub(super) struct Mixing<'a> {
    plan: &'a Plan,
    laplacians: Vec<Laplacian<'a>>,
}

impl<'a> Mixing<'a> {
    /// I - W, for the Metropolis weights W.
    pub(super) fn everywhere(plan: &'a Plan) -> Self {
        Self::new(plan, |graph, i, j| metropolis_weight(graph.degree(i), graph.degree(j)))
    }

    /// n (I - W), where W is the expected averaging of one agent with the neighbour that it calls.
    pub(super) fn in_pairs(plan: &'a Plan) -> Self {
        Self::new(plan, |graph, i, j| {
            let chance = |from, to| match plan.probabilities[..] {
                [] => 1.0 / graph.degree(from) as f64,
                _ => plan.probabilities[plan.graph.slot(from, to)],
            };
            chance(i, j).midpoint(chance(j, i))
        })
    }

    fn new(plan: &'a Plan, weight: impl Fn(&Graph, usize, usize) -> f64) -> Self {
        let phases = plan.changes.sequence.len().max(1) as u64;
        let count = if plan.changes.drop > 0.0 { SAMPLED_TICKS.next_multiple_of(phases) } else { phases };
        let laplacian = |index: u64| {
            let graph = plan.graph_at(index.saturating_mul(plan.changes.hold.max(1)).saturating_add(1));
            Laplacian { weights: graph.arcs().map(|(i, j)| weight(&graph, i, j)).collect(), graph }
        };
        Self { plan, laplacians: (0..count).map(laplacian).collect() }
    }

    /// The second eigenvalue of the mean Laplacian, from above.
    ///
    /// A long, thin graph would need as many sweeps as it has nodes. But there the hops from one end are already close
    /// to the eigenvector, so the search starts from them.
    pub(super) fn spectral_gap(&self) -> f64 {
        let graph = &self.plan.graph;
        let nodes = graph.nodes() as f64;
        let end = (0..).zip(graph.hops_from(0)).max_by_key(|&(_, hops)| hops).map_or(0, |(node, _)| node);
        let hops: Vec<_> = graph.hops_from(end).into_iter().map(f64::from).collect();
        let mean = hops.iter().sum::<f64>() / nodes;
        let start = hops.iter().map(|hops| hops - mean).collect();
        let mut part = hops;
        let (gap, _) = spectrum::extremes(start, SWEEPS, |vector, out| {
            // This moves the eigenvalue 0, which rounding would bring back, out of the way.
            out.fill(ABOVE_THE_GAP * vector.iter().sum::<f64>() / nodes);
            for laplacian in &self.laplacians {
                laplacian.multiply(vector, &mut part);
                add_scaled(out, 1.0 / self.laplacians.len() as f64, &part);
            }
        });
        // A part that is cut off stays so for as long as its graph holds.
        let wait = if self.plan.changes.stays_connected() { 1 } else { self.plan.changes.hold };
        (gap / wait as f64).max(f64::EPSILON)
    }

    /// The greatest eigenvalue of any of the Laplacians.
    pub(super) fn greatest_eigenvalue(&self) -> f64 {
        let greatest = |laplacian: &Laplacian| {
            let start = spectrum::random_start(self.plan.graph.nodes());
            spectrum::extremes(start, SWEEPS, |vector, out| laplacian.multiply(vector, out)).1
        };
        self.laplacians.iter().map(greatest).fold(0.0, f64::max)
    }
}

impl Laplacian<'_> {
    fn multiply(&self, vector: &[f64], out: &mut [f64]) {
        for (node, out) in out.iter_mut().enumerate() {
            let edges = self.graph.neighbours(node).iter().zip(&self.weights[self.graph.slots(node)]);
            *out = edges.map(|(&other, weight)| weight * (vector[node] - vector[other as usize])).sum();
        }
    }
}

/// The least mass of any agent over the first ticks of push-sum.
pub(super) fn least_mass(plan: &Plan) -> f64 {
    let mut masses = vec![1.0; plan.graph.nodes()];
    let mut least = 1.0;
    for tick in 1..=4 * SWEEPS as u64 {
        let graph = plan.graph_at(tick);
        let mut next = vec![0.0; masses.len()];
        for (node, mass) in masses.iter().enumerate() {
            let share = mass / (1 + graph.receivers(node).len()) as f64;
            next[node] += share;
            for &receiver in graph.receivers(node) {
                next[receiver as usize] += share;
            }
        }
        masses = next;
        least = masses.iter().copied().fold(least, f64::min);
    }
    least
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use dissent_numerics::graph::generate;
    use dissent_protocol::Rules;

    fn plan(graph: Graph) -> Plan {
        Plan::new(Rules::default(), graph.into())
    }

    #[test]
    fn small_graphs_give_their_known_eigenvalues() {
        let ring = plan(generate::ring(20));
        assert!((Mixing::in_pairs(&ring).spectral_gap() - (1.0 - (PI / 10.0).cos())).abs() < 1e-12);
        assert!((Mixing::everywhere(&ring).greatest_eigenvalue() - 4.0 / 3.0).abs() < 1e-12);
        assert!((Mixing::everywhere(&plan(generate::complete(9))).spectral_gap() - 1.0).abs() < 1e-12);
        assert!((Mixing::everywhere(&plan(generate::star(9))).spectral_gap() - 1.0 / 9.0).abs() < 1e-12);
    }

    #[test]
    fn a_line_far_longer_than_the_sweeps_is_within_a_quarter_of_its_gap() {
        let exact = 2.0 / 3.0 * (1.0 - (PI / 20_000.0).cos());
        let found = Mixing::everywhere(&plan(generate::line(20_000))).spectral_gap();
        assert!((1.0..1.25).contains(&(found / exact)), "{found} {exact}");
    }
}
