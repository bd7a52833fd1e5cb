//! Writes a graph in each format, in the ways of the programs that people use.

/// A simple graph whose nodes count from 0. Each edge has a weight from 1 to 9.
#[derive(Clone, Debug)]
pub(super) struct Sample {
    pub(super) nodes: usize,
    pub(super) edges: Vec<(usize, usize, usize)>,
}

/// What may become of a file, other than the right graph.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Allowed {
    /// With five nodes or more it must be read. A smaller one may be in doubt.
    Read,
    /// It may be refused, and if a key is advised, that key must give the right graph.
    ReadOrRefused,
}

pub(super) struct Written {
    pub(super) name: &'static str,
    pub(super) allowed: Allowed,
    pub(super) bytes: Vec<u8>,
}

fn lines<T>(items: impl IntoIterator<Item = T>, line: impl Fn(T) -> String) -> String {
    items.into_iter().map(|item| line(item) + "\n").collect()
}

fn joined<T>(items: impl IntoIterator<Item = T>, separator: &str, cell: impl Fn(T) -> String) -> String {
    items.into_iter().map(cell).collect::<Vec<_>>().join(separator)
}

impl Sample {
    fn neighbours(&self, node: usize) -> Vec<(usize, usize)> {
        let other = |&(i, j, weight): &(usize, usize, usize)| (i == node || j == node).then(|| (i + j - node, weight));
        self.edges.iter().filter_map(other).collect()
    }

    fn weight(&self, i: usize, j: usize) -> usize {
        self.neighbours(i).iter().find(|(other, _)| *other == j).map_or(0, |&(_, weight)| weight)
    }

    fn adjacency(&self, i: usize, j: usize) -> f64 {
        self.weight(i, j).min(1) as f64
    }

    fn laplacian(&self, i: usize, j: usize) -> f64 {
        if i == j { self.neighbours(i).len() as f64 } else { 0.0 - self.adjacency(i, j) }
    }

    /// Each row sums to 1, and the columns need not.
    fn mixing(&self, i: usize, j: usize) -> f64 {
        (self.adjacency(i, j) + f64::from(i == j)) / (self.neighbours(i).len() + 1) as f64
    }

    fn each_node(&self, line: impl Fn(usize) -> String) -> String {
        lines(0..self.nodes, line)
    }

    fn each_edge(&self, line: impl Fn(usize, usize, usize) -> String) -> String {
        lines(&self.edges, |&(i, j, weight)| line(i, j, weight))
    }

    fn matrix(
        &self,
        margin: impl Fn(usize) -> String,
        separator: &str,
        cell: impl Fn(usize, usize) -> String,
    ) -> String {
        self.each_node(|i| margin(i) + &joined(0..self.nodes, separator, |j| cell(i, j)))
    }

    /// Every name ends in the node's number, counted from 0 or from 1 throughout a file.
    pub(super) fn in_every_format(&self) -> Vec<Written> {
        let read = [self.edge_lists(), self.matrices(), self.with_syntax(), self.with_records()].concat();
        let texts = read.into_iter().map(|text| (text, Allowed::Read));
        let texts = texts
            .chain(self.doubtful().into_iter().filter(|_| self.nodes >= 5).map(|text| (text, Allowed::ReadOrRefused)));
        let texts = texts.map(|((name, text), allowed)| Written { name, allowed, bytes: text.into_bytes() });
        let arrays = self.arrays().map(|(name, bytes)| Written { name, allowed: Allowed::Read, bytes });
        texts.chain(arrays).collect()
    }

    fn edge_lists(&self) -> Vec<(&'static str, String)> {
        let nodes = self.nodes;
        let edges = self.edges.len();
        let pairs = self.each_edge(|i, j, _| format!("{i} {j}"));
        let blank = |weight: usize| if weight == 9 { ' ' } else { '\t' };
        vec![
            ("pairs", pairs.clone()),
            ("pairs from 1", self.each_edge(|i, j, _| format!("{},{}", i + 1, j + 1))),
            ("real weights", self.each_edge(|i, j, weight| format!("{i} {j} 0.{weight}"))),
            (
                "a header",
                "source,target,weight\n".to_owned() + &self.each_edge(|i, j, weight| format!("{i},{j},{weight}")),
            ),
            ("names", self.each_edge(|i, j, weight| format!("Site {i};Site {j};{weight}"))),
            ("dictionaries", self.each_edge(|i, j, weight| format!("{i} {j} {{'weight': {weight}}}"))),
            ("a count", format!("{nodes}\n{}", self.each_edge(|i, j, _| format!("{i} {j}\n{j} {i}")))),
            ("two lines of counts", format!("{nodes}\n{edges}\n{pairs}")),
            ("commas in names", self.each_edge(|i, j, weight| format!("Ash,+N{i} Ash,+N{j} {weight}"))),
            ("mixed blanks", self.each_edge(|i, j, weight| format!("{i}{}{j}", blank(weight)))),
        ]
    }

    fn matrices(&self) -> Vec<(&'static str, String)> {
        let none = |_| String::new();
        let plain = |i, j| self.adjacency(i, j).to_string();
        let weighted = |i, j| self.weight(i, j).to_string();
        let header = |prefix: &str, first: usize| joined(0..self.nodes, ",", |j| format!("{prefix}{}", first + j));
        let gap = |i, j| if self.weight(i, j) > 0 { weighted(i, j) } else { String::new() };
        vec![
            ("0 and 1", self.matrix(none, ",", plain)),
            ("weights", self.matrix(none, " ", weighted)),
            ("savetxt", self.matrix(none, " ", |i, j| format!("{:.18e}", self.mixing(i, j)))),
            ("decimal commas", self.matrix(none, ";", |i, j| format!("{:.3}", self.mixing(i, j)).replace('.', ","))),
            ("Laplacian", self.matrix(none, "\t", |i, j| self.laplacian(i, j).to_string())),
            ("under its size", format!("{}\n{}", self.nodes, self.matrix(none, " ", plain))),
            ("pandas", format!(",{}\n{}", header("", 0), self.matrix(|i| format!("{i},"), ",", weighted))),
            ("pandas, no index", format!("{}\n{}", header("", 0), self.matrix(none, ",", plain))),
            ("pandas, no header", self.matrix(|i| format!("{i},"), ",", plain)),
            ("R", format!("\"\",{}\n{}", header("V", 1), self.matrix(|i| format!("\"{}\",", i + 1), ",", plain))),
            ("names beside", self.matrix(|i| format!("n{i} "), " ", weighted)),
            ("pivot", format!("from,{}\n{}", header("n", 0), self.matrix(|i| format!("n{i},"), ",", gap))),
        ]
    }

    fn arrays(&self) -> impl Iterator<Item = (&'static str, Vec<u8>)> {
        let array = |kind: &str, order: &str, cell: &dyn Fn(usize, usize) -> Vec<u8>| {
            let header =
                format!("{{'descr': '{kind}', 'fortran_order': {order}, 'shape': ({0}, {0}), }}\n", self.nodes);
            let cells = (0..self.nodes * self.nodes).flat_map(|place| cell(place / self.nodes, place % self.nodes));
            b"\x93NUMPY\x01\x00"
                .iter()
                .copied()
                .chain([header.len() as u8, 0])
                .chain(header.bytes())
                .chain(cells)
                .collect()
        };
        [
            ("f8", array("<f8", "False", &|i, j| self.mixing(i, j).to_le_bytes().into())),
            ("big-endian i2", array(">i2", "True", &|i, j| (self.laplacian(j, i) as i16).to_be_bytes().into())),
            ("bool", array("|b1", "False", &|i, j| vec![self.adjacency(i, j) as u8])),
        ]
        .into_iter()
    }

    fn with_syntax(&self) -> Vec<(&'static str, String)> {
        let nodes = self.nodes;
        let xml_nodes = self.each_node(|i| format!("<node id=\"n{i}\"/>"));
        let xml_edges = self.each_edge(|i, j, _| format!("<edge source=\"n{i}\" target=\"n{j}\"/>"));
        let json = |key: &str, node: &dyn Fn(usize) -> String, link: &dyn Fn(usize, usize) -> String| {
            let links = joined(&self.edges, ", ", |&(i, j, _)| link(i, j));
            format!("{{\"nodes\": [{}], \"{key}\": [{links}]}}", joined(0..nodes, ", ", node))
        };
        let by_number = |i, j| format!("{{\"source\": {i}, \"target\": {j}}}");
        let vertices = format!("*Vertices {nodes}\n{}", self.each_node(|i| format!("{} \"Site {i}\" 0.5 0.5", i + 1)));
        let listed = |i| format!("{} {}", i + 1, joined(self.neighbours(i), " ", |(j, _)| (j + 1).to_string()));
        let entries = self.each_edge(|i, j, weight| format!("{} {} {weight}", i + 1, j + 1));
        let sndlib_links =
            self.each_edge(|i, j, _| format!("<link id=\"L\"><source>n{i}</source><target>n{j}</target></link>"));
        vec![
            (
                "Matrix Market",
                format!(
                    "%%MatrixMarket matrix coordinate real symmetric\n{nodes} {nodes} {}\n{entries}",
                    self.edges.len()
                ),
            ),
            ("GraphML", format!("<graphml><graph>{xml_nodes}{xml_edges}</graph></graphml>")),
            (
                "GEXF",
                format!(
                    "<?xml version='1.0'?><gexf><graph><nodes>{xml_nodes}</nodes><edges>{xml_edges}</edges></graph></gexf>"
                ),
            ),
            (
                "GML",
                format!(
                    "graph [\n{}{}]",
                    self.each_node(|i| format!("node [ id {i} label \"K&ouml;ln {i}\" ]")),
                    self.each_edge(|i, j, _| format!("edge [ source {i} target {j} ]"))
                ),
            ),
            ("DOT", format!("graph {{\n{}}}", self.each_edge(|i, j, _| format!("{i} -- {j}")))),
            ("NetworkX's JSON", json("edges", &|i| format!("{{\"id\": {i}, \"x\": NaN}}"), &by_number)),
            ("D3's JSON", json("links", &|i| format!("{{\"name\": \"n{i}\"}}"), &by_number)),
            (
                "Cytoscape's JSON",
                format!(
                    "{{\"elements\": {}}}",
                    json("edges", &|i| format!("{{\"data\": {{\"id\": \"{i}\"}}}}"), &|i, j| format!(
                        "{{\"data\": {}}}",
                        by_number(i, j)
                    ))
                ),
            ),
            ("Pajek's edges", format!("{vertices}*Arcs\n*Edges\n{entries}")),
            ("Pajek's lists", format!("*Network n\n*vertices {nodes}\n*arcslist\n{}", self.each_node(listed))),
            (
                "Pajek's matrix",
                format!(
                    "{vertices}*Matrix\n{}",
                    self.matrix(|_| String::new(), " ", |i, j| self.weight(i, j).to_string())
                ),
            ),
            (
                "SNDlib",
                format!(
                    "?SNDlib native format\nNODES (\n{})\nLINKS (\n{})\nDEMANDS (\nD ( n0 n1 ) 1 5 UNLIMITED\n)\n",
                    self.each_node(|i| format!("n{i} ( 1 2 )")),
                    self.each_edge(|i, j, _| format!("L ( n{i} n{j} ) 0 0 0 0 ( 1 2 )"))
                ),
            ),
            (
                "SNDlib's XML",
                format!(
                    "<network><networkStructure><nodes>{xml_nodes}</nodes><links>{sndlib_links}</links></networkStructure></network>"
                ),
            ),
        ]
    }

    fn metis(&self, flags: &str, leading: &str, cell: impl Fn(usize, usize) -> String) -> String {
        let row = |i| leading.to_owned() + &joined(self.neighbours(i), " ", |(j, weight)| cell(j + 1, weight));
        format!("% a comment\n{} {} {flags}\n{}", self.nodes, self.edges.len(), self.each_node(row))
    }

    fn places(&self) -> String {
        self.each_node(|i| format!("{i}\t{}\t{}", 100 + 37 * i % 61, 200 + 53 * i % 67))
    }

    fn with_records(&self) -> Vec<(&'static str, String)> {
        let nodes = self.nodes;
        let edges = self.edges.len();
        let e_lines = self.each_edge(|i, j, _| format!("e {} {}", i + 1, j + 1));
        let arcs = self.each_edge(|i, j, weight| format!("a {0} {1} {weight}\na {1} {0} {weight}", i + 1, j + 1));
        let router = |i| {
            let links = joined(self.neighbours(i), " ", |(j, _)| format!("<{j}>"));
            format!("{i} @Ash,+N1 + bb\t({}) &1 -> {links} {{-9}}  =host.example r0", self.neighbours(i).len())
        };
        vec![
            ("METIS", self.metis("", " ", |j, _| j.to_string())),
            ("METIS with weights", self.metis("011", "7 ", |j, weight| format!("{j} {weight}"))),
            ("DIMACS", format!("c a comment\np edge {nodes} {edges}\n{e_lines}")),
            ("DIMACS with no problem line", e_lines),
            ("DIMACS with arcs", format!("p sp {nodes} {}\n{arcs}", 2 * edges)),
            (
                "Inet",
                format!(
                    "{nodes} {edges}\n{}{}",
                    self.places(),
                    self.each_edge(|i, j, weight| format!("{i}\t{j}\t{weight}"))
                ),
            ),
            (
                "BRITE",
                format!(
                    "Topology: ( {nodes} Nodes, {edges} Edges )\nModel ( 1 ): 20 1000\0\n\nNodes: ({nodes})\n{}\nEdges: ({edges}):\n{}",
                    self.each_node(|i| format!("{i} 1.0 2.0 2 2 -1 RT_NODE")),
                    self.each_edge(|i, j, weight| format!("0 {i} {j} 9.5 {weight} 10.0 -1 -1 E_RT U"))
                ),
            ),
            ("Rocketfuel", self.each_node(router) + "-9 =192.0.2.1 r1\n"),
        ]
    }

    /// Formats that are not read, files that are damaged, and rows that have two readings. With fewer than five nodes, some
    /// of these are the very text of another graph's edge list.
    fn doubtful(&self) -> Vec<(&'static str, String)> {
        let nodes = self.nodes;
        let edges = self.edges.len();
        let pairs = self.each_edge(|i, j, _| format!("{i} {j}"));
        let weighted = self.each_edge(|i, j, weight| format!("{i} {j} {weight}"));
        let from_one = self.each_edge(|i, j, _| format!("{} {}", i + 1, j + 1));
        let listed = |cell: &dyn Fn(usize, usize) -> String, has_degree: bool| {
            self.each_node(|i| {
                let degree = if has_degree { format!(" {}", self.neighbours(i).len()) } else { String::new() };
                format!("{i}{degree} {}", joined(self.neighbours(i), " ", |(j, weight)| cell(j, weight)))
            })
        };
        let cut = |text: String| lines(text.lines().take(text.lines().count() - 1), str::to_owned);
        let plain = self.matrix(|_| String::new(), " ", |i, j| self.adjacency(i, j).to_string());
        vec![
            ("whole weights", weighted.clone()),
            ("counts", format!("{nodes} {edges}\n{pairs}")),
            ("counts, from 1", format!("{nodes} {edges}\n{from_one}")),
            ("counts above weights", format!("{nodes} {edges}\n{weighted}")),
            ("a matrix's counts", format!("{nodes} {nodes} {edges}\n{from_one}")),
            ("adjacency list", listed(&|j, _| j.to_string(), false)),
            ("adjacency list with degrees", listed(&|j, _| j.to_string(), true)),
            ("adjacency list with weights", listed(&|j, weight| format!("{j},{}", 100 + weight), false)),
            ("a tag", self.each_edge(|i, j, _| format!("link {i} {j}"))),
            ("SIF", self.each_edge(|i, j, _| format!("n{i} pp n{j}"))),
            ("TGF", format!("{}#\n{pairs}", self.each_node(|i| format!("{i} n{i}")))),
            ("nodes, and then edges", self.places() + &pairs),
            ("two tables", format!("id x y\n{}source target\n{pairs}", self.places())),
            (
                "GDF",
                format!(
                    "nodedef>name\n{}edgedef>node1,node2\n{}",
                    self.each_node(|i| i.to_string()),
                    pairs.replace(' ', ",")
                ),
            ),
            ("DL", format!("DL n={nodes}\nformat = edgelist1\ndata:\n{from_one}")),
            ("no size line", format!("%%MatrixMarket matrix coordinate pattern symmetric\n{from_one}")),
            ("a truncated matrix", cut(plain)),
            ("truncated METIS", cut(self.metis("", "", |j, _| j.to_string()))),
            ("truncated Inet", cut(format!("{nodes} {edges}\n{}{weighted}", self.places()))),
            ("truncated edges", cut(format!("{nodes} {edges}\n{weighted}"))),
        ]
    }
}
