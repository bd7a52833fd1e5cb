//! No reader panics or hangs, whatever is done to a good file.

use dissent_experiment::{Experiment, Source};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const GRAPHS: [&str; 20] = [
    "W = [1/2, 1/2, 0; 1/2 0 1/2\n0 1/2 1/2];\n",
    ",a,b,c\na,0.5,0.5,\nb,0.25,0.5,0.25\nc,,0.5,0.5\n",
    "4\n1 -1 0 0\n-1 2 -1 0\n0 -1 2 -1\n0 0 -1 1\n",
    "3 2\n0\t1\t5\n1 2 7\n",
    "<gexf><graph><attributes class='edge'><attribute id='0'/></attributes><node id='a' label='x'/><edge source='a' target='b'><attvalue for='0' value='1'/></edge></graph></gexf>",
    "{\"nodes\": [{\"id\": [0, 1], \"x\": NaN}, {\"name\": \"a\\\"\"}], \"links\": [{\"source\": 0, \"target\": 1}]}",
    "*Vertices 3 1\n1 \"a b\"\n*Edges 1\n1: 1 2 1\n*Arcslist\n2 3 -1\n*Matrix\n1 0\n",
    "% c\n3 2 011 1\n1 2 5\n1 1 5 3 7\n1 2 7\n",
    "c x\np edge 3 2\ne 1 2\na 2 3 5\n",
    "NODES (\na ( 1 2 )\nb\n)\nLINKS (\nL ( a b ) 0 ( 1 2 )\n)\n",
    "2 1\n0 5 5\n1 7 7\n0 1 3\n",
    "Topology: ( 2 Nodes, 1 Edges )\nNodes: (2)\n0 1 1\n1 1 1\nEdges: (1):\n0 0 1 9 2.5 10 U\n",
    "1 @A,+B bb (1) -> <2> {-3} =a r0\n2 @C (1) -> <1> =b r0\n",
    "# net\nSource;Target;Type\n\"a;b\";c;Directed\nc;d;Undirected\nd;é;Directed\n",
    "0 1 {'w': 1}\n1 2 0,5\n2 3\n",
    "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 0.5\n2 3 1\n",
    "%%MatrixMarket matrix array real symmetric\n2 2\n0\n1\n0\n",
    "graph [ directed 1 node [ id 1 label \"a&amp;\" ] node [ id 2 x [ y 1 ] ] edge [ source 1 target 2 ] ]",
    "<graphml><key id='k' attr.name='label'/><graph><node id='a'><data key='k'>x&lt;</data></node><edge source='a' target='b'/></graph></graphml>",
    "strict digraph g { /* c */ a:p -> { b \"c\" + \"d\" } -> subgraph s { e [label=<<b>x</b>>] }; k = -1.5 }",
];

/// Each has both the attribute `weight` and coordinates, where its format can.
const WEIGHTED_GRAPHS: [&str; 6] = [
    "from;to;weight\na;b;1,5\nb;c;20 ms\nc;a;\n",
    "0 1 {'k': (1, 'x'), 'weight': np.float64(1.25)}\n1 2 0.5\n2 3\n",
    "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 0.5\n2 3 1\n",
    "graph [ node [ id 1 lat 1.125 lon -2 ] node [ id 2 lat 9 lon 170 ] edge [ source 1 target 2 weight 1.125 ] ]",
    "<graphml><key id='w' attr.name='weight'><default>2</default></key><key id='lat'/><key id='lon'/><graph><node id='a'><data key='lat'>1</data><data key='lon'>2</data></node><node id='b'><data key='lat'>3</data><data key='lon'>4</data></node><edge source='a' target='b'><data key='w'>1</data></edge><edge source='c' target='b'/></graph></graphml>",
    "graph { edge [weight=2]; a, b [lat=1, lon=2]; subgraph s { edge [weight=3]; a -- b } b -- c [weight=1.5] }",
];

const POSITIONS: [&str; 2] = ["3\n1 0.5 1\n2 1.5 1\n3 2 2\n", "name,lat,lon\na,60,10\nb,60,10.01\n"];

const TABLES: [&str; 7] = [
    "@relation t\n@attribute a {x,'y z'}\n@attribute d date\n@attribute y real\n@data\n{0 x, 2 1}\n{1 2020}\n{2 -999}\n",
    "% c\n@relation t\n@attribute 'a b' real\n@attribute y {u,v}\n@data\n1,u\n2, 'v\\'' % c\n3\tu\n",
    "a,b,y\nred,no,0\nblue,yes,1\nred,no,1\n?,no,0\nblue,yes,1\n",
    "title\n\n,x,\"y z\",label\n0,1.5,2,a\n1,-3,4e2,b\n2,NA,1,a\n3,2,2,b\n",
    "sep=;\nx;y\n1,5;0\n1.234,5;1\n2;0\n",
    "# x y\n1 0\n2\t1\n3  0\n",
    "+1 qid:1 1:0.5 3:2 # c\n-1 0:1\n+1 2:1\n",
];

const BINARY: [&[u8]; 7] = [
    include_bytes!("../../tests/fixtures/tables/rows.parquet"),
    include_bytes!("../../tests/fixtures/tables/kinds.arrow"),
    include_bytes!("../../tests/fixtures/tables/records.npy"),
    include_bytes!("../../tests/fixtures/graphs/adjacency.npy"),
    include_bytes!("../../tests/fixtures/tables/rows.svm.bz2"),
    include_bytes!("../../tests/fixtures/tables/rows.svm.xz"),
    include_bytes!("../../tests/fixtures/tables/rows.xlsx"),
];

const PIECES: [&str; 32] = [
    "",
    "\n",
    "\n\n",
    "\r",
    " ",
    "\t",
    ",",
    ";",
    ":",
    "\"",
    "\"\"",
    "'",
    "#",
    "%",
    "[",
    "]",
    "{",
    "}",
    "<",
    ">",
    "/",
    "\\",
    "&",
    "-",
    "0",
    "1",
    "9",
    "99999999999999999999",
    "1e308",
    "é",
    "\u{a0}",
    "nan",
];

fn damaged(samples: &'static [&'static str]) -> impl Strategy<Value = String> {
    let edit = (any::<prop::sample::Index>(), 0..9usize, prop::sample::select(&PIECES[..]));
    (prop::sample::select(samples), prop::collection::vec(edit, 0..7), any::<prop::sample::Index>()).prop_map(
        |(sample, edits, cut)| {
            let mut letters: Vec<_> = sample.chars().collect();
            for (place, removed, piece) in edits {
                let start = place.index(letters.len() + 1);
                letters.splice(start..letters.len().min(start + removed.saturating_sub(3)), piece.chars());
            }
            letters.truncate(cut.index(4 * letters.len() + 1));
            letters.into_iter().collect()
        },
    )
}

/// What is read must also come back the same from the files that a run stores.
fn read(content: &(impl AsRef<[u8]> + ?Sized), experiment: &str) -> Result<(), TestCaseError> {
    let folder = tempfile::tempdir().unwrap();
    let load = |name: &str| Source::read(&folder.path().join(name)).and_then(Experiment::load);
    for (name, text) in [("input", content.as_ref()), ("a.toml", experiment.as_bytes())] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    match load("a.toml") {
        Err(error) => prop_assert!(["input", "a.toml"].iter().any(|name| error.to_string().contains(name)), "{error}"),
        Ok(first) => {
            for (name, text) in first.stored_files().unwrap() {
                std::fs::write(folder.path().join(name), text).unwrap();
            }
            let second = load("experiment.toml").map_err(|error| TestCaseError::fail(error.to_string()))?;
            prop_assert_eq!(first.fingerprint(), second.fingerprint());
            prop_assert_eq!(&first.plan.rules.network, &second.plan.rules.network);
            prop_assert_eq!(first.stored_files().unwrap(), second.stored_files().unwrap());
        }
    }
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 4000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn graphs(text in damaged(&GRAPHS)) {
        read(&text, "graph = { path = 'input', largest_component = true }")?;
    }

    #[test]
    fn positions(text in damaged(&POSITIONS)) {
        read(&text, "graph = { path = 'input', radius = 1.5 }")?;
    }

    #[test]
    fn binary_files(index in 0..BINARY.len(), edits in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..4)) {
        let mut bytes = BINARY[index].to_vec();
        for (place, byte) in edits {
            *place.get_mut(&mut bytes) = byte;
        }
        read(&bytes, "graph.nodes = 2\nproblem.kind = 'huber'\ndata.path = 'input'")?;
    }

    #[test]
    fn delays(text in damaged(&WEIGHTED_GRAPHS), name in prop::sample::select(&["weight", "distance"][..])) {
        let network = format!("network = {{ delay_ms = '{name}', default_delay_ms = 1 }}");
        read(&text, &format!("graph = {{ path = 'input', largest_component = true }}\n{network}"))?;
    }

    #[test]
    fn tables(text in damaged(&TABLES), kind in prop::sample::select(&["hinge", "huber"][..]), keys: [bool; 2]) {
        let data = format!("path = 'input', drop_incomplete = {}, standardize = {}", keys[0], keys[1]);
        read(&text, &format!("graph.nodes = 2\nproblem.kind = '{kind}'\ndata = {{ {data} }}"))?;
    }

    #[test]
    fn experiments(text in damaged(&["ticks = 9\n[graph]\nsequence = ['ring', [[0, 1], [1, 2]]]\ndrop = 0.5\n[problem]\nkind = 'median'\nstart = [1, 2, 3]\n"])) {
        read("", &text)?;
    }
}
