//! A random graph, written in any format, comes back right or is refused.

mod writers;

use std::collections::BTreeSet;

use dissent_experiment::{Experiment, Source};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use writers::{Allowed, Sample, Written};

type Edges = BTreeSet<(usize, usize)>;

/// A random tree, a ring or a star, with further edges, and in any order and direction.
fn samples() -> impl Strategy<Value = Sample> {
    let picks = || prop::collection::vec(any::<(Index, Index, Index)>(), 60);
    (prop_oneof![3..7usize, 3..25usize], 0..4u8, prop_oneof![0..2usize, 0..35usize], any::<bool>(), picks()).prop_map(
        |(nodes, shape, further, is_sorted, picks)| {
            let parent = |node: usize| [node - 1, 0, picks[node].0.index(node)][usize::from(shape.min(2))];
            let tree = (1..nodes).map(|node| (parent(node), node));
            let closing = (shape == 0).then_some((0, nodes - 1));
            let others = picks[25..][..further].iter().map(|(i, j, _)| (i.index(nodes), j.index(nodes)));
            let pairs: Edges = tree.chain(closing).chain(others).filter(|(i, j)| i < j).collect();
            let mut edges: Vec<_> =
                pairs.into_iter().zip(&picks).map(|((i, j), pick)| (i, j, 1 + pick.2.index(9))).collect();
            for (place, pick) in picks.iter().enumerate().take(edges.len()).filter(|_| !is_sorted) {
                let (i, j, weight) = edges[place];
                edges[place] = if pick.0.index(1000) % 2 == 0 { (i, j, weight) } else { (j, i, weight) };
                edges.swap(place, pick.1.index(place + 1));
            }
            Sample { nodes, edges }
        },
    )
}

/// The edges by the numbers in which their nodes' names end, with the least as 0.
fn read(bytes: &[u8], keys: &str) -> Result<Edges, String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("input"), bytes).unwrap();
    std::fs::write(folder.path().join("a.toml"), format!("graph.path = 'input'\n{keys}")).unwrap();
    let experiment =
        Source::read(&folder.path().join("a.toml")).and_then(Experiment::load).map_err(|error| error.to_string())?;
    let number = |name: &String| name.rsplit(|letter: char| !letter.is_ascii_digit()).next()?.parse().ok();
    let numbers: Vec<usize> =
        experiment.naming.unwrap().names.iter().map(|name| number(name).unwrap_or(9999)).collect();
    let least = numbers.iter().min().unwrap();
    let edges = experiment
        .plan
        .graph
        .listed_edges()
        .map(|ends| <[u32; 2]>::from(ends).map(|end| numbers[end as usize] - least));
    Ok(edges.map(|[i, j]| (i.min(j), i.max(j))).collect())
}

/// The keys with which a message says outright to try again, each with its value.
fn advised(message: &str) -> impl Iterator<Item = &str> {
    let outright = message.split("; set `").skip(1).filter_map(|advice| advice.split('`').next());
    outright
        .filter(|key| key.contains(" = "))
        .chain(message.contains("largest_component").then_some("graph.largest_component = true"))
}

fn check(sample: &Sample, Written { name, allowed, bytes }: &Written) -> Result<(), TestCaseError> {
    let right: Edges = sample.edges.iter().map(|&(i, j, _)| (i.min(j), i.max(j))).collect();
    let text = String::from_utf8_lossy(bytes);
    match read(bytes, "") {
        Ok(edges) => prop_assert_eq!(&edges, &right, "{} came back wrong:\n{}", name, text),
        Err(message) => {
            // The first edge of a list may happen to count the others.
            let is_in_doubt = sample.nodes < 5 || message.contains("may give the numbers of nodes and edges");
            prop_assert!(*allowed != Allowed::Read || is_in_doubt, "{name} was refused: {message}\n{text}");
            for key in advised(&message) {
                let edges = read(bytes, key).unwrap_or_else(|_| right.clone());
                prop_assert_eq!(&edges, &right, "{} came back wrong on the advice: {}\n{}", name, message, text);
            }
        }
    }
    Ok(())
}

fn config() -> ProptestConfig {
    ProptestConfig { cases: 100, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_graph_comes_back_right_or_is_refused(sample in samples()) {
        for written in sample.in_every_format() {
            check(&sample, &written)?;
        }
    }

    #[test]
    fn positions_are_joined_within_the_radius_and_refused_without_one(
        points in prop::collection::vec((0..60u32, 0..60u32), 5..25),
        form in 0..4usize,
    ) {
        let row = |(id, &(x, y)): (usize, &(u32, u32))| match form {
            0 => format!("{} {x}.5 {y}\n", id + 1),
            1 => format!("{x}.25,{y}.75\n"),
            2 => format!("{} {} {}\n", id + 1, x + 100, y),
            _ => format!("{y}\tn{id}\t{x}\n"),
        };
        let header = if form == 3 { "Y\tName\tX\n" } else { "" };
        let text = header.to_owned() + &points.iter().enumerate().map(row).collect::<String>();
        let refusal = read(text.as_bytes(), "").err().unwrap_or_default();
        prop_assert!(refusal.contains("graph.radius") && !refusal.contains("largest_component"), "{refusal}\n{text}");

        let is_near = |&(i, j): &(usize, usize)| {
            points[i].0.abs_diff(points[j].0).pow(2) + points[i].1.abs_diff(points[j].1).pow(2) <= 40 * 40
        };
        let right: Edges = (0..points.len()).flat_map(|j| (0..j).map(move |i| (i, j))).filter(is_near).collect();
        match read(text.as_bytes(), "graph.radius = 40") {
            Ok(edges) => prop_assert_eq!(edges, right, "{}", text),
            Err(message) => prop_assert!(message.contains("raise `graph.radius`"), "{message}\n{text}"),
        }
    }
}
