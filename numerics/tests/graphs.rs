use dissent_numerics::graph::generate;
use dissent_numerics::{Draws, Graph, Purpose};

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

fn degrees(graph: &Graph) -> Vec<usize> {
    (0..graph.nodes()).map(|node| graph.degree(node)).collect()
}

#[test]
fn the_torus_the_hypercube_and_the_exponential_graph_have_their_known_shapes() {
    let torus = generate::torus(20, 5);
    assert_eq!((torus.neighbours(0), torus.neighbours(19)), (&[1, 4, 5, 15][..], &[4, 14, 15, 18][..]));
    assert_eq!((degrees(&torus), torus.diameter().exact()), (vec![4; 20], Some(4)));

    let cube = generate::hypercube(16, generate::powers_of_two(16));
    assert_eq!((cube.neighbours(5), cube.diameter().exact()), (&[1, 4, 7, 13][..], Some(4)));

    let exponential = generate::circulant(20, generate::powers_of_two(20), true);
    assert_eq!((exponential.receivers(5), exponential.senders(5)), (&[1, 6, 7, 9, 13][..], &[1, 3, 4, 9, 17][..]));
    assert_eq!(exponential.listed_edge_count(), 100);
}

#[test]
fn a_regular_graph_of_every_possible_degree_is_drawn() {
    for nodes in 2..24 {
        for degree in (1..nodes).filter(|degree| degree * nodes % 2 == 0) {
            for seed in 0..5 {
                let graph = generate::regular(nodes, degree, &mut Draws::new(seed, Purpose::Graph, 0, 0));
                assert_eq!(degrees(&graph), vec![degree as usize; nodes as usize]);
            }
        }
    }
}

#[test]
fn each_pair_is_as_likely_an_edge_of_a_regular_graph() {
    let draw = |seed| generate::regular(10, 3, &mut Draws::new(seed, Purpose::Graph, 0, 0));
    let graphs: Vec<_> = (0..3000).map(draw).collect();
    for (i, j) in generate::complete(10).edges() {
        assert!((900..1100).contains(&graphs.iter().filter(|graph| graph.has_edge(i, j)).count()), "{i} {j}");
    }
}

#[test]
fn a_small_world_keeps_its_number_of_edges_and_moves_a_share_p_of_them() {
    let draw = |nodes, degree, p| generate::small_world(nodes, degree, p, &mut Draws::new(1, Purpose::Graph, 0, 0));
    let lattice = generate::circulant(2000, [1, 2, 3], false);
    assert_eq!(draw(2000, 6, 0.0), lattice);
    let rewired = draw(2000, 6, 0.2);
    assert_eq!(rewired.edge_count(), 6000);
    assert!((1100..1300).contains(&rewired.edges().filter(|&(i, j)| !lattice.has_edge(i, j)).count()));
    assert_eq!(draw(5, 4, 1.0), generate::complete(5));
}

#[test]
fn strong_components_and_the_directed_diameter_equal_those_of_all_shortest_paths() {
    for seed in 0..300 {
        let mut draws = Draws::new(seed, Purpose::Graph, 0, 0);
        let nodes = 2 + draws.below(9);
        let edges: Vec<_> = (0..3 * nodes).map(|_| (draws.below(nodes) as u32, draws.below(nodes) as u32)).collect();
        let hop = |i, j| {
            if i == j {
                0
            } else if edges.contains(&(i as u32, j as u32)) {
                1
            } else {
                99
            }
        };
        let mut hops: Vec<Vec<u32>> = (0..nodes).map(|i| (0..nodes).map(|j| hop(i, j)).collect()).collect();
        for via in 0..nodes {
            for (i, j) in (0..nodes).flat_map(|i| (0..nodes).map(move |j| (i, j))) {
                hops[i][j] = hops[i][j].min(hops[i][via] + hops[via][j]);
            }
        }
        let component = |i: usize| (0..nodes).filter(|&j| hops[i][j] + hops[j][i] < 99).map(|j| j as u32).collect();
        let mut expected: Vec<Vec<_>> = (0..nodes).map(component).collect();
        expected.sort();
        expected.dedup();

        let graph = Graph::directed(nodes, edges.iter().copied());
        assert_eq!(graph.strong_components(), expected);
        match graph.unreachable_pair() {
            Some((from, to)) => assert_eq!(hops[from][to], 99),
            None => assert_eq!(graph.diameter().exact(), hops.into_iter().flatten().max()),
        }
    }
}
