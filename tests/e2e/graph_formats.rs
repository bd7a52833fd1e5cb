//! A graph's file is read as what it is, or refused by that name. The samples hold a ring of six with one chord.

use crate::graph_files::edges;
use crate::support::*;

const CHECK: &str = "check --json --set graph.kind=file --set graph.path";
const FROM_0: [&str; 7] = ["0-1", "0-3", "0-5", "1-2", "2-3", "3-4", "4-5"];
const FROM_1: [&str; 7] = ["1-2", "1-4", "1-6", "2-3", "3-4", "4-5", "5-6"];

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy("tests/fixtures/graphs", ".");
    sandbox
}

fn edges_of(sandbox: &Sandbox, name: &str, flags: &str) -> Vec<String> {
    edges(sandbox, std::fs::read(sandbox.path(name)).unwrap(), flags)
}

#[test]
fn each_sample_gives_its_graph() {
    let sandbox = sandbox();
    for name in [
        "mixing-matrix.csv",
        "laplacian.txt",
        "adjacency-01.csv",
        "adjacency.npy",
        "nodes-then-links.txt",
        "count-first.edges",
        "ring.net",
        "ring.gexf",
        "ring.json",
    ] {
        assert_eq!(edges_of(&sandbox, name, ""), FROM_0, "{name}");
    }
    for name in ["e-lines.col", "metis.graph"] {
        assert_eq!(edges_of(&sandbox, name, ""), FROM_1, "{name}");
    }
    assert_eq!(edges_of(&sandbox, "sndlib.txt", ""), ["Ash-Bay", "Bay-Cove"]);
    assert_eq!(edges_of(&sandbox, "entities.gml", ""), ["Bonn-C:\\", "C:\\-Köln"]);
    assert_eq!(edges_of(&sandbox, "latin2.graphml", ""), ["Płock-Łomża"]);
    for (name, nodes) in [("mixing-ring.txt", 6), ("commas-in-names.txt", 5), ("mixed-blanks.txt", 40)] {
        let facts = sandbox.json(&format!("{CHECK}={name}"));
        assert_eq!([&facts["nodes"], &facts["edges"], &facts["max_degree"]], [nodes, nodes, 2], "{name}");
    }
    sandbox.refuse(&format!("{CHECK}=no-size-line.mtx"), &["line 3", "size line", "missing"]);
}

#[test]
fn the_habits_of_each_writer_give_the_same_ring() {
    let sandbox = Sandbox::new();
    for content in [
        "False,True,False,True\nTrue,False,True,False\nFalse,True,False,True\nTrue,False,True,False\n",
        "-,1,0,1\n1,-,1,0\n0,1,-,1\n1,0,1,-\n",
        "0 1 0 1;\n1 0 1 0;\n0 1 0 1;\n1 0 1 0\n",
        "A = [0 1 0 1; 1 0 1 0\n     0, 1, 0, 1;\n     1 0 1 0];\n",
        "[[0. 1. 0.\n  1.]\n [1. 0. 1. 0.]\n [0. 1. 0. 1.]\n [1. 0. 1. 0.]]\n",
        "[[0, 1], [1, 2], [2, 3], [3, 0]]",
        "1/3 1/3 0 1/3\n1/3 1/3 1/3 0\n0 1/3 1/3 1/3\n1/3 0 1/3 1/3\n",
        "0 1;\n1 2;\n2 3;\n3 0;\n",
        ",0,1\n0,0,1\n1,1,2\n2,2,3\n3,3,0\n",
        "Line,From Bus,To Bus,R\n1,0,1,0.1\n2,1,2,0.1\n3,2,3,0.2\n4,3,0,0.1\n",
        "#a.py\n# GMT Fri Jan  1 00:00:00 2027\n# \n0 1 3\n1 2 0\n2 3 1\n3 0 2\n",
    ] {
        assert_eq!(edges(&sandbox, content, ""), ["0-1", "0-3", "1-2", "2-3"], "{content}");
    }
    for (content, words) in
        [("0,1,2\n1,2,5\n2,3,6\n3,1,7\n3,4,1\n4,5,1\n", "pandas"), ("a,b,1\nb,c,1\na,c,0\n", "weight 0")]
    {
        sandbox.write("net.txt", content);
        assert!(warnings(&sandbox.json(&format!("{CHECK}=net.txt"))).contains(words), "{content}");
    }
}

#[test]
fn a_matrix_says_that_its_weights_are_not_used() {
    let sandbox = sandbox();
    for (name, kind) in [("mixing-matrix.csv", "a mixing matrix"), ("laplacian.txt", "a Laplacian")] {
        let said = warnings(&sandbox.json(&format!("{CHECK}={name}")));
        assert!(said.contains(kind) && said.contains("weights are not used"), "{said}");
    }
    assert_eq!(warnings(&sandbox.json(&format!("{CHECK}=adjacency-01.csv"))), "");
    assert_eq!(edges(&sandbox, ",c,a,b\na,0,0,2\nb,1,2,0\nc,0,0,1\n", ""), ["a-b", "b-c"]);
    sandbox.write("ring.txt", "0 .5 0 0\n0 0 .5 0\n0 0 0 .5\n.5 0 0 0\n");
    let facts = sandbox.json(&format!("{CHECK}=ring.txt --scheme push-sum --set graph.directed=true"));
    assert!(facts["edges"] == 4 && facts["diameter"] == 3, "{facts}");
}

#[test]
fn three_rows_of_three_have_two_readings() {
    let sandbox = Sandbox::new();
    let both = "0 1 2\n1 0 0\n2 0 0\n";
    sandbox.write("net.txt", both);
    sandbox.refuse(&format!("{CHECK}=net.txt"), &["adjacency matrix or a list of 3 edges", "graph.format"]);
    for format in ["matrix", "edge-list"] {
        assert_eq!(edges(&sandbox, both, &format!("--set graph.format={format}")), ["0-1", "0-2"]);
    }
    assert_eq!(edges(&sandbox, "1 2 5\n2 3 7\n3 4 9\n", ""), ["1-2", "2-3", "3-4"]);
    assert!(warnings(&sandbox.json(&format!("{CHECK}=net.txt"))).contains("may be an adjacency matrix"));
}

#[test]
fn positions_need_a_radius() {
    let sandbox = sandbox();
    let refusal =
        sandbox.refuse_and_change_nothing(&format!("{CHECK}=positions.txt"), &["coordinates", "graph.radius"]);
    assert!(!refusal.contains("largest_component") && !refusal.contains("edge-list"), "{refusal}");
    sandbox.refuse(&format!("{CHECK}=positions.txt --set graph.largest_component=true"), &["coordinates"]);
    sandbox.refuse(&format!("{CHECK}=positions.txt --set graph.radius=1"), &["raise `graph.radius`"]);
    assert_eq!(edges_of(&sandbox, "positions.txt", "--set graph.radius=1.5"), ["1-2", "2-3", "3-4"]);
    sandbox.assert_resumes("run");

    assert_eq!(edges(&sandbox, "0.1 0\n0.2 0\n0.3 0\n0.4 0\n", "--set graph.radius=0.1"), ["0-1", "1-2", "2-3"]);
    // A degree of longitude is 55.6 km here, across the date line too.
    let places = "name,lat,lon\na,60,178.5\nb,60,179.5\nc,60,-179.5\n";
    assert_eq!(edges(&sandbox, places, "--set graph.radius=56 --set network.delay_ms=distance"), ["a-b", "b-c"]);
    sandbox.refuse(&format!("{CHECK}=net.txt --set graph.radius=55"), &["no two positions"]);

    let said = warnings(&sandbox.json(&format!("{CHECK}=count-first.edges --set graph.radius=1")));
    assert!(said.contains("`graph.radius` is ignored"), "{said}");
}

#[test]
fn an_encoding_that_is_a_guess_says_so() {
    let sandbox = sandbox();
    let said = warnings(&sandbox.json(&format!("{CHECK}=names-gbk.csv")));
    assert!(said.contains("line 2") && said.contains("a guess") && said.contains("`graph.encoding`"), "{said}");
    assert_eq!(
        edges_of(&sandbox, "names-gbk.csv", "--set graph.encoding=gbk"),
        ["东村-南村", "东村-西村", "南村-西村"]
    );
    sandbox.refuse(&format!("{CHECK}=names-gbk.csv --set graph.encoding=utf-8"), &["not valid UTF-8"]);
    sandbox.refuse(&format!("{CHECK}=names-gbk.csv --set graph.encoding=klingon"), &["graph.encoding", "gbk"]);
    sandbox.write("net.txt", b"Z\xfcrich,Gen\xe8ve\n");
    assert!(
        warnings(&sandbox.json(&format!("{CHECK}=net.txt"))).contains("windows-1252 is a guess, and it gives `Zürich`")
    );
    let unmarked: Vec<_> = "a b\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(edges(&sandbox, unmarked, "--set graph.encoding=utf-16le"), ["a-b"]);
    sandbox.refuse(&format!("{CHECK}=net.txt"), &["UTF-16", "`encoding`"]);
}

#[test]
fn what_is_no_edge_list_is_refused_as_what_it_is() {
    let sandbox = Sandbox::new();
    for (content, words) in [
        ("7\n0 1\n1 2\n2 0\n", "counts 7 nodes, but the file has 3"),
        ("4 9\n0 1\n1 2\n2 3\n", "counts 9 edges, but the file has 3"),
        ("4 4\n2 4\n1 3\n2 4 1\n1 3\n", "METIS"),
        ("p edge 3 3\ne 1 2\ne 2 3\n", "counts 3 edges"),
        ("link 1 2\nlink 2 3\nlink 3 1\nlink 3 4\n", "graph.ends"),
        ("a 1 5\nb 2 9\nc 7 7\na b\nb c\n", "second section"),
        ("1 2 3\n2 3\n1 3 4 5\n4 5\n", "lists of nodes"),
        ("a b b c c a\n", "too long for one edge"),
        ("1.1 1.2\n1.2 2.1\n2.1 1.1\n", "graph.format = \"edge-list\""),
        ("1 37 52\n2 49 49\n3 52 64\n4 20 26\n5 40 30\n", "coordinates"),
        ("0 1 0 1 0\n1 0 1 0 0\n0 1 0 1 1\n", "a graph's matrix is square"),
        ("0 1 0 1\n1 0 l 0\n0 1 0 1\n1 0 1 0\n", "line 2: has `l` in its matrix"),
        ("0 2 -1 3\n2 0 4 -2\n-1 4 0 1\n3 -2 1 0\n", "both signs"),
        ("-1 -1 0 0\n1 0 -1 0\n0 0 1 -1\n0 1 0 1\n", "incidence matrix"),
        ("Node 0 Node 1 {}\nNode 1 Node 2 {}\n", "names hold spaces"),
        ("San Jose San Diego\nSan Diego Reno\nReno San Jose\n", "names hold spaces"),
        ("Line,here,there\n1,1,2\n2,1,3\n3,2,3\n4,3,4\n5,2,4\n", "graph.ends"),
        ("0: 3 1\n1: 0 2\n2: 1 3\n3: 2 0\n", "adjacency-list"),
        ("# 0\n1 4\n2 5\n# 1\n2 3\n", "LGL"),
        ("0 2\n1 {}\n2 {}\n1 1\n2 {}\n2 0\n", "multiline"),
        ("nodedef>name\na\nb\nedgedef>node1,node2\na,b\n", "GDF"),
        ("0\n3\t4\n0\t000\n1\t1\n2\t0\t2\n1\t1\n", "Scotch"),
        ("@nodes\nlabel\n0\n1\n@arcs\n\t\tlabel\n0 1 0\n", "LEMON"),
        ("MPA Model\n Size : 3\n Size of core : 1\n1 (1)  [2, 3]\n2 (2)  [1]\n3 (2)  [1]\n", "aSHIIP"),
        ("NAME : t\nNODE_COORD_SECTION\n1 37 52\n2 49 49\n", "TSPLIB"),
        ("// a note\n{\"nodes\": [0, 1], \"links\": [[0, 1]]}", "not valid JSON"),
        ("{\"0\": [1], \"1\": [2]}", "node_link_data"),
        ("t # 0\nv 0 1\nv 1 2\nv 2 1\ne 0 1 1\ne 1 2 1\n", "several kinds"),
        ("1 1 0 0\n0 1 1 0\n0 0 1 1\n1 0 0 1\n1 0 1 0\n", "a graph's matrix is square"),
        (
            "{\"nodes\": [{\"id\": \"a\"}],\n\"links\": [{\"source\": \"a\", \"target\": \"b\"}]}",
            "line 2: has an edge to `b`",
        ),
        ("*Vertices 99999999999\n*Edges\n1 2\n", "limit"),
        ("*Vertices 3\n*Matrix\n0 1 0\n1 0 1\n", "counts 9 entries"),
        ("<gexf><graph><edges><edge source='a' target='b'/>", "truncated"),
    ] {
        sandbox.write("net.txt", content);
        let refusal = sandbox.refuse_and_change_nothing(&format!("{CHECK}=net.txt"), &["net.txt", words]);
        assert!(!refusal.contains("largest_component"), "{refusal}");
    }
}

#[test]
fn an_edge_list_that_is_somewhat_like_something_else_stays_one() {
    let sandbox = Sandbox::new();
    for content in ["0 1\n0 2\n0 3\n", "0 1 1\n0 2 1\n0 3 1\n0 3 1\n", "0 1\n0 2 0.5\n0 3\n", "x,y\n0,1\n2,0\n0,3\n"] {
        assert_eq!(edges(&sandbox, content, ""), ["0-1", "0-2", "0-3"], "{content}");
    }
    assert_eq!(edges(&sandbox, "0 1\n0 2 2.5\n1 3 2.5\n", ""), ["0-1", "0-2", "1-3"]);
    assert_eq!(edges(&sandbox, "@nodesman @x\n", ""), ["@nodesman-@x"]);
    assert_eq!(edges(&sandbox, "source,target\n1.5,2.5\n", ""), ["1.5-2.5"]);
    assert_eq!(
        edges(&sandbox, "New York\tBern\nBern Oslo\nOslo\tRome\n", ""),
        ["Bern-New York", "Bern-Oslo", "Oslo-Rome"]
    );
    assert_eq!(edges(&sandbox, "2 1\n0 5 5\n1 7 7\n0 1 3\n", "--set graph.skip=3"), ["0-1"]);
}

#[test]
fn delays_come_from_each_format_that_has_values() {
    let sandbox = Sandbox::new();
    let gexf = "<gexf><graph><attributes class='edge'><attribute id='0' title='delay'><default>7</default></attribute>\
                </attributes><edges><edge source='0' target='1'><attvalues><attvalue for='0' value='2.5'/></attvalues>\
                </edge><edge source='1' target='2'/></edges></graph></gexf>";
    let brite =
        "Topology: ( 3 Nodes, 2 Edges )\nNodes: (3)\n0 1 1\n1 1 1\n2 1 1\nEdges: (2):\n0 0 1 9 2.5 10\n1 1 2 9 7 10\n";
    let json = r#"{"nodes": [0, 1, 2], "links": [{"source": 0, "target": 1, "delay": 2.5}, {"source": 1, "target": 2, "delay": "7"}]}"#;
    for (content, name) in [
        (gexf, "delay"),
        (brite, "delay"),
        (json, "delay"),
        ("*Vertices 3\n*Edges\n1 2 2.5\n2 3 7\n", "weight"),
        ("p edge 3 2\ne 1 2 2.5\ne 2 3 7\n", "weight"),
        ("3 2 1\n2 2.5\n1 2.5 3 7\n2 7\n", "weight"),
        ("0 2.5 0\n2.5 0 7\n0 7 0\n", "weight"),
    ] {
        edges(&sandbox, content, &format!("--set network.delay_ms={name}"));
        let stored = sandbox.read("run/agents.graphml");
        let has = |ends: &str, delay: &str| stored.contains(&format!("{ends}><data key=\"d\">{delay}<"));
        assert!(has("source=\"0\" target=\"1\"", "2.5") && has("source=\"1\" target=\"2\"", "7.0"), "{content}");
    }
}
