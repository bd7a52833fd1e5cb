//! Places nodes so that distances follow hops, by the stochastic descent of Zheng, Pawar and Goodman (2019).

use dissent_numerics::{Draws, Graph, Purpose};

const ROUNDS: i32 = 30;
/// How many pairs pull on each other, beside the edges.
const MAX_PAIRS: usize = 400_000;
/// A longer graph is bent, so that it does not shrink to a thread.
const STRAIGHT_HOPS: f64 = 14.0;

/// The position of each node of a connected graph, with the layout's long side horizontal.
pub(super) fn place(graph: &Graph) -> Vec<[f64; 2]> {
    let nodes = graph.nodes();
    let mut draws = Draws::new(0, Purpose::Graph, 0, 0);
    let first = graph.hops_from(0);
    let outermost = graph.hops_from((0..nodes).max_by_key(|&node| first[node]).unwrap_or(0));
    let reach = f64::from(outermost.iter().copied().max().unwrap_or(1));
    let length = |hops: u32| f64::from(hops).powf(if reach > STRAIGHT_HOPS { 0.8 } else { 1.0 });

    let mut springs: Vec<_> = graph.edges().take(MAX_PAIRS).map(|(i, j)| (i, j, 1.0)).collect();
    for pivot in (0..nodes).step_by((nodes * nodes).div_ceil(MAX_PAIRS)) {
        let far = graph.hops_from(pivot).into_iter().enumerate().filter(|&(_, hops)| hops > 1);
        springs.extend(far.map(|(node, hops)| (pivot, node, length(hops))));
    }
    let start = |&hops: &u32| [length(hops) + draws.unit(), draws.unit() + (f64::from(hops) - reach / 2.0).abs() / 8.0];
    let mut places: Vec<_> = outermost.iter().map(start).collect();
    for round in 0..ROUNDS {
        let step = reach * reach * (0.02 / (reach * reach)).powf(f64::from(round) / f64::from(ROUNDS - 1));
        draws.shuffle(&mut springs);
        for &(i, j, length) in &springs {
            let apart = [places[i][0] - places[j][0], places[i][1] - places[j][1]];
            let distance = (apart[0] * apart[0] + apart[1] * apart[1]).sqrt().max(1e-9);
            let pull = (step / (length * length)).min(1.0) * (distance - length) / (2.0 * distance);
            for (axis, apart) in apart.into_iter().enumerate() {
                places[i][axis] -= pull * apart;
                places[j][axis] += pull * apart;
            }
        }
    }
    rotate_to_horizontal(&places)
}

fn rotate_to_horizontal(places: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let centre = dissent_numerics::vector::mean(places.as_flattened(), 2);
    let centred = || places.iter().map(|[x, y]| (x - centre[0], y - centre[1]));
    let (across, along) = centred().fold((0.0, 0.0), |sums, (x, y)| (sums.0 + 2.0 * x * y, sums.1 + x * x - y * y));
    let (sin, cos) = (f64::atan2(across, along) / 2.0).sin_cos();
    centred().map(|(x, y)| [x * cos + y * sin, y * cos - x * sin]).collect()
}
