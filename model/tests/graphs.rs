use dissent_model::graph::generate;
use dissent_model::{Draws, Purpose};

#[test]
fn the_diameter_equals_that_of_a_search_from_every_node() {
    for seed in 0..200 {
        let nodes = 3 + seed as u32 % 40;
        let graph = generate::connected(seed, |draws| match seed % 2 {
            0 => generate::erdos_renyi(nodes, 3.0 / f64::from(nodes + 1), draws),
            _ => generate::geometric(nodes, 0.4, draws),
        });
        let graph = graph.unwrap();
        assert_eq!(graph.diameter().exact(), (0..graph.nodes()).flat_map(|node| graph.hops_from(node)).max());
    }
}

#[test]
fn each_pair_is_an_edge_with_probability_p() {
    let mut counts = [[0; 6]; 6];
    for seed in 0..4000 {
        let graph = generate::erdos_renyi(6, 0.4, &mut Draws::new(seed, Purpose::Graph, 0, 0));
        for (i, j) in graph.edges() {
            counts[i][j] += 1;
        }
    }
    assert!(generate::complete(6).edges().all(|(i, j)| (1480..1720).contains(&counts[i][j])), "{counts:?}");
}

#[test]
fn a_ladder_is_numbered_along_its_rails() {
    assert_eq!(
        generate::ladder(6).edges().collect::<Vec<_>>(),
        [(0, 1), (0, 3), (1, 2), (1, 4), (2, 5), (3, 4), (4, 5)]
    );
}
