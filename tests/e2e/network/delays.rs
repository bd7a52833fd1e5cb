//! Delays that come from a graph's file.

use std::f64::consts::PI;

use super::{assert_close, column};
use crate::support::*;

/// The delay of each edge of the line 1, 2, 3, from what an offer and its reply take.
fn delays_in(sandbox: &Sandbox, flags: &str) -> Vec<f64> {
    let delay = |calls: &str| {
        let found = (1..).find_map(|seed| {
            sandbox.succeed(&format!("simulate --scheme randomized --ticks 1 --seed {seed} {flags} --out run --force"));
            let first = &sandbox.table("run/messages.csv")[0];
            (first["from"] == calls).then(|| column(sandbox, "run/metrics.csv", "network_seconds")[1])
        });
        500.0 * found.unwrap()
    };
    let delays = vec![delay("0"), delay("2")];
    sandbox.assert_equals_simulation("run");
    delays
}

#[test]
fn every_format_gives_the_delays_of_its_edges() {
    let graphml = |keys: &str, first: &str, second: &str| {
        format!(
            "<graphml>{keys}<graph edgedefault='undirected'><edge source='1' target='2'>{first}</edge>\
             <edge source='3' target='2'>{second}</edge></graph></graphml>"
        )
    };
    let key = |id: &str, inside: &str| format!("<key id='{id}' for='edge' attr.name='latency'>{inside}</key>");
    let files = [
        ("latency", "source,target,cost,latency\n1,2,9,2.5\n3,2,9,40\n".to_owned()),
        ("latency_ms", "\u{feff}Source;Target;Latency ms\r\n1;2;2,5\r\n2;3;40\r\n".to_owned()),
        ("latency", "latency\tfrom\tto\n2.5 ms\t1\t2\n40ms\t2\t3\n".to_owned()),
        ("latency", "# NetworkX\n1 2 {'kind': 'a, b', 'latency': np.float64(2.5)}\n2 3 {'latency': 40}\n".to_owned()),
        ("weight", "1 2 2.5\n2 3 4e1\n".to_owned()),
        ("weight", "1 -- 2 2.5\n2 -- 3 40\n".to_owned()),
        ("weight", "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 2.5\n3 2 40\n".to_owned()),
        ("weight", "%%MatrixMarket matrix array real symmetric\n3 3\n0\n2.5\n0\n0\n40\n0\n".to_owned()),
        (
            "Latency",
            "graph [ node [ id 1 latency 7 ] node [ id 2 ] node [ id 3 ]\n edge [ source 1 target 2 Latency 2.5 ]\n\
             edge [ latency \"40\" source 2 target 3 graphics [ latency 1 ] ] ]"
                .to_owned(),
        ),
        ("latency", graphml(&(key("a", "") + &key("b", "")), "<data key='a'>2.5</data>", "<data key='b'> 40 </data>")),
        ("latency", graphml(&key("a", "<default>40</default>"), "<data key='a'>2.5</data>", "")),
        ("latency", "graph { 1 -- 2 [latency=2,5, color=red]; 2 -- 3 [latency=40 ms] }".to_owned()),
        ("latency", "graph { 1 -- 2 [latency=25e-1]; 2 -- 3 [style=bold, latency=40] }".to_owned()),
        ("latency", "graph { edge [latency=40]; 1 -- 2 [latency=2.5]; 2 -- 3 }".to_owned()),
        ("latency", "graph { edge [latency=40]; { edge [latency=\"2.5\"]; 1 -- 2 } 2 -- 3 }".to_owned()),
    ];
    for (name, text) in files {
        let sandbox = Sandbox::new();
        sandbox.write("graph", &text);
        let found = delays_in(&sandbox, &format!("--set graph.path=graph --set network.delay_ms={name}"));
        assert_close(&found, &[2.5, 40.0], &text);
    }
}

#[test]
fn a_distance_is_that_of_light_in_fibre_on_a_great_circle() {
    // A quarter of the equator, and then a sixth of a meridian.
    let expected = [0.25, 1.0 / 6.0].map(|turns| turns * 2.0 * PI * 6371.0 / 200.0);
    let node = |id, latitude, longitude| {
        format!("<node id='{id}'><data key='y'>{latitude}</data><data key='x'>{longitude}</data></node>")
    };
    let files = [
        "graph [ node [ id 1 Latitude 0 Longitude 135 ] node [ id 2 Latitude 0.0 Longitude -135 ]\n\
         node [ id 3 Longitude -135 Latitude -60 ] edge [ source 1 target 2 ] edge [ source 2 target 3 ] ]"
            .to_owned(),
        format!(
            "<graphml><key id='y' for='node' attr.name='lat'/><key id='x' for='node' attr.name='lon'/><graph>{}{}{}\
             <edge source='1' target='2'/><edge source='2' target='3'/></graph></graphml>",
            node(1, 0, 0),
            node(2, 0, 90),
            node(3, 60, 90)
        ),
        "graph { 1 [lat=0, lng=0]; 2 [lat=0, lng=270]; 3 [lat=\"60,0\", lng=-90]; 1 -- 2 -- 3 }".to_owned(),
    ];
    for text in files {
        let sandbox = Sandbox::new();
        sandbox.write("graph", &text);
        assert_close(&delays_in(&sandbox, "--set graph.path=graph --set network.delay_ms=distance"), &expected, &text);
    }
}

#[test]
fn an_edge_with_no_value_is_refused_by_name_until_it_has_a_default() {
    let sandbox = Sandbox::new();
    sandbox.write("links.csv", "from,to,ms\nOslo,Rome,2.5\nRome,Bern,\n");
    let flags = "--set graph.path=links.csv --set network.delay_ms=ms";
    sandbox.refuse(&format!("check {flags}"), &["links.csv", "`Rome` and `Bern`", "`network.default_delay_ms`"]);
    assert_close(&delays_in(&sandbox, &format!("{flags} --set network.default_delay_ms=7")), &[2.5, 7.0], "a default");
    let misspelt = "check --set graph.path=links.csv --set network.delay_ms=mss --set network.default_delay_ms=7";
    sandbox.refuse(misspelt, &["no edge", "did you mean `ms`?"]);

    sandbox.write("map.dot", "graph { a [lat=1, lon=2]; b [lat=3, lon=4]; c [lat=5]; a -- b -- c }");
    sandbox.refuse("check --set graph.path=map.dot --set network.delay_ms=distance", &["`b` and `c`", "`c` lacks"]);
}

#[test]
fn a_delay_that_is_wrong_or_in_doubt_is_refused() {
    let sandbox = Sandbox::new();
    for (name, text, words) in [
        ("ms", "from,to,ms\na,b,1\nb,c,-2\n", &["line 3", "`-2`", "from 0"][..]),
        ("ms", "from,to,ms\na,b,1\nb,c,2 s\n", &["line 3", "`2 s`", "milliseconds"]),
        ("ms", "from,to,ms\na,b,1\nb,c,2,5\n", &["line 3", "4 cells under 3 headings"]),
        ("ms", "from;to;ms\na;b;1.5\nb;c;2,5\n", &["`1.5` and `2,5`", "decimal marks differ"]),
        ("ms", "from;to;ms\na;b;1,250\nb;c;2\n", &["`1,250`", "decimals or thousands"]),
        ("ms", "from,to,ms,MS\na,b,1,2\nb,c,2,3\n", &["two columns"]),
        ("weight", "1 2 5 1700000000\n2 3 6 1700000001\n", &["line 1", "add a header"]),
        ("ms", "graph { a -- b [ms=500 us] }", &["line 1", "`500 us`"]),
        ("20ms", "from,to,ms\na,b,1\nb,c,2\n", &["with no unit"]),
        ("ms", "1 2 5\n2 3 6\n", &["no edge", "`weight`"]),
        ("distance", "from,to,distance\na,b,1\nb,c,2\n", &["latitudes and longitudes", "rename it"]),
        ("distance", "graph { a [lat=91, lon=0]; a -- b }", &["latitude `91`", "from -90 to 90"]),
    ] {
        sandbox.write("graph", text);
        sandbox.refuse(&format!("check --set graph.path=graph --set network.delay_ms={name}"), words);
        sandbox.succeed("check --set graph.path=graph --set network.delay_ms=1");
    }
}

#[test]
fn delays_follow_their_edges_when_the_graph_is_tidied() {
    let sandbox = Sandbox::new();
    sandbox.write("links.csv", "from,to,ms\n0,9,99\n3,2,41\n2,3,40\n2,2,1\n1,2,2.5\n");
    let flags = "--set graph.path=links.csv --set graph.largest_component=true --set network.delay_ms=ms";
    sandbox.start(&format!("check {flags}")).ends_with(0, &["a delay of both 40 and 41", "the least"]);
    assert_close(&delays_in(&sandbox, flags), &[2.5, 40.0], "the largest component");

    // Each way has its own delay, so two ticks take one of each.
    sandbox.write("arcs.csv", "from,to,ms\n0,1,10\n1,0,30\n");
    let directed = "--set graph.path=arcs.csv --set graph.directed=true --scheme push-sum --set network.delay_ms=ms";
    sandbox.assert_engines_agree(&format!("{directed} --ticks 2 --set telemetry.every=1"));
    assert_close(&column(&sandbox, "run/metrics.csv", "network_seconds"), &[0.0, 0.03, 0.04], "two arcs");
}

#[test]
fn a_run_does_not_go_on_once_its_stored_delays_have_changed() {
    let sandbox = Sandbox::new();
    sandbox.write("links.csv", "from,to,ms\na,b,2.5\nb,c,40\n");
    sandbox.succeed("simulate --set graph.path=links.csv --set network.delay_ms=ms --ticks 20 --out run");
    sandbox.edit("run/agents.graphml", ">2.5<", ">3.5<");
    sandbox.refuse("resume run --ticks 30", &["has changed"]);
}
