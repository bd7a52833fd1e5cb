//! Where the nodes are drawn: at their coordinates, or else so that distances follow hops.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use dissent_numerics::{Draws, Graph, Purpose, vector};

const ROUNDS: i32 = 30;
/// How many pairs pull on each other, beside the edges.
const MAX_PAIRS: usize = 400_000;
/// A longer graph is bent, so that it does not shrink to a thread.
const STRAIGHT_HOPS: f64 = 14.0;
/// As shares of the map's extent: how near two nodes may be, and how far from its neighbours one with no coordinates is.
const LEAST_GAP: f64 = 0.012;
const ASIDE: f64 = 0.05;

/// North is up. A node that has no place of its own stands beside its neighbours. There is no such layout unless most
/// nodes have a place, and those differ.
pub(super) fn by_coordinates(graph: &Graph, given: &[Option<[f64; 2]>]) -> Option<Vec<[f64; 2]>> {
    let known: Vec<_> = given.iter().flatten().copied().collect();
    let extent = bounds(&known).iter().map(|(_, length)| *length).fold(0.0, f64::max);
    if 2 * known.len() < graph.nodes() || extent <= 0.0 {
        return None;
    }
    let mut places = vec![None; graph.nodes()];
    let mut taken = Vec::new();
    let mut waiting: VecDeque<_> = (0..graph.nodes()).filter(|&node| given[node].is_some()).collect();
    let mut is_listed: Vec<_> = given.iter().map(Option::is_some).collect();
    while let Some(node) = waiting.pop_front() {
        let neighbours = graph.neighbours(node).iter().map(|&other| other as usize);
        let around: Vec<[f64; 2]> = neighbours.clone().filter_map(|other| places[other]).collect();
        let place = match given[node] {
            Some([east, north]) => free_place([east, -north], LEAST_GAP * extent, &taken),
            None => {
                let middle = vector::mean(around.as_flattened(), 2);
                free_place([middle[0], middle[1]], ASIDE * extent, &taken)
            }
        };
        places[node] = Some(place);
        taken.push(place);
        waiting.extend(neighbours.filter(|&other| !std::mem::replace(&mut is_listed[other], true)));
    }
    places.into_iter().collect()
}

/// For each axis: the least value, and how far the rest reach from it.
pub(super) fn bounds(places: &[[f64; 2]]) -> [(f64, f64); 2] {
    [0, 1].map(|axis| {
        let least = places.iter().map(|place| place[axis]).fold(f64::MAX, f64::min);
        (least, places.iter().map(|place| place[axis] - least).fold(0.0, f64::max))
    })
}

/// `wanted`, if nothing is within `gap` of it, or else the place at that distance with the most room.
fn free_place(wanted: [f64; 2], gap: f64, taken: &[[f64; 2]]) -> [f64; 2] {
    let room =
        |place: &[f64; 2]| taken.iter().map(|other| vector::squared_distance(place, other)).fold(f64::MAX, f64::min);
    if room(&wanted) >= 0.7 * gap * gap {
        return wanted;
    }
    let around = (0..12).map(|hour| (f64::from(hour) * TAU / 12.0).sin_cos());
    let places = around.map(|(sin, cos)| [wanted[0] + gap * cos, wanted[1] + gap * sin]).map(|it| (room(&it), it));
    places.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(wanted, |(_, place)| place)
}

/// By the stochastic descent of Zheng, Pawar and Goodman (2019), with the layout's long side horizontal and node 0
/// toward the upper left. The graph must be connected.
pub(super) fn by_hops(graph: &Graph) -> Vec<[f64; 2]> {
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
    let places = rotate_to_horizontal(&places);
    let [right, down] = places[0].map(|coordinate| -coordinate.signum());
    places.into_iter().map(|[x, y]| [right * x, down * y]).collect()
}

fn rotate_to_horizontal(places: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let centre = vector::mean(places.as_flattened(), 2);
    let centred = || places.iter().map(|[x, y]| (x - centre[0], y - centre[1]));
    let (across, along) = centred().fold((0.0, 0.0), |sums, (x, y)| (sums.0 + 2.0 * x * y, sums.1 + x * x - y * y));
    let (sin, cos) = (f64::atan2(across, along) / 2.0).sin_cos();
    centred().map(|(x, y)| [x * cos + y * sin, y * cos - x * sin]).collect()
}
