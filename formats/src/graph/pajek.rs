//! Pajek's networks: `*Vertices`, and then edges and arcs as pairs, as lists or as a matrix.

use std::collections::HashMap;

use super::{GraphBuilder, check_count, each_line, filled_lines};
use crate::error::{Cause, Result};
use crate::wording::excerpt;

/// `Other` is a partition or a vector, as a project file has after its network.
#[derive(Clone, Copy, PartialEq)]
enum Section {
    Vertices,
    Pairs { is_directed: bool },
    Lists { is_directed: bool },
    Matrix,
    Other,
}

struct Network<'a> {
    builder: &'a mut GraphBuilder,
    section: Section,
    /// The line of the section's heading, and how many entries it declares, if it does.
    heading: (usize, Option<usize>),
    entries: usize,
    vertices: Option<usize>,
    /// In a network of two modes, how many vertices the first has.
    first_mode: Option<usize>,
    /// NetworkX lets an edge name its ends by their labels.
    labelled: HashMap<&'a str, u32>,
}

pub(super) fn recognizes(text: &str) -> bool {
    let is_heading = |line: &str| line.get(..9).is_some_and(|word| word.eq_ignore_ascii_case("*vertices"));
    filled_lines(text).take(100).any(|(_, line)| is_heading(line))
}

pub(super) fn read(text: &str, builder: &mut GraphBuilder) -> Result<()> {
    let (heading, entries, vertices, first_mode, labelled) = Default::default();
    let mut network = Network { builder, section: Section::Other, heading, entries, vertices, first_mode, labelled };
    each_line(filled_lines(text).filter(|(_, line)| !line.starts_with(['%', '#'])), |number, line| {
        if line.starts_with('*') { network.begin_section(number, line) } else { network.add_line(line) }
    })?;
    network.end_section()
}

/// A word, or anything within quotes.
fn words(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let line = Some(rest.trim_start()).filter(|line| !line.is_empty())?;
        let quoted = line.strip_prefix('"').and_then(|within| within.split_once('"'));
        let word;
        (word, rest) = quoted.or_else(|| line.split_once(char::is_whitespace)).unwrap_or((line, ""));
        Some(word)
    })
}

impl<'a> Network<'a> {
    fn begin_section(&mut self, number: usize, line: &str) -> Result<()> {
        self.end_section()?;
        let mut words = words(line);
        let name = words.next().unwrap_or_default().trim_end_matches(':').to_lowercase();
        let mut count = words.next().and_then(|count| count.parse().ok());
        self.section = match (name.as_str(), self.vertices) {
            ("*vertices", None) => {
                self.vertices = Some(count.take().ok_or_else(|| fault!("has no count of the vertices; add it"))?);
                self.first_mode = words.next().and_then(|count| count.parse().ok());
                Section::Vertices
            }
            ("*vertices", Some(_)) if self.section == Section::Other => Section::Other,
            ("*vertices" | "*network", Some(_)) => bail!(Cause::SecondGraph),
            ("*edges" | "*links", Some(_)) => Section::Pairs { is_directed: false },
            ("*arcs", Some(_)) => Section::Pairs { is_directed: true },
            ("*edgeslist", Some(_)) => Section::Lists { is_directed: false },
            ("*arcslist", Some(_)) => Section::Lists { is_directed: true },
            ("*matrix", Some(_)) => {
                let (rows, columns, _) = self.matrix_shape();
                count = Some(rows * columns);
                Section::Matrix
            }
            ("*network" | "*description" | "*partition" | "*vector" | "*cluster" | "*permutation", _) => Section::Other,
            _ => bail!("`{}` is no section that is read here; save the network alone", excerpt(line)),
        };
        self.heading = (number, count.filter(|_| matches!(self.section, Section::Pairs { .. } | Section::Matrix)));
        self.entries = 0;
        Ok(())
    }

    /// Vertices count from 1, and need not be listed. Some writers list them all under other ids.
    fn end_section(&mut self) -> Result<()> {
        let (line, declared) = self.heading;
        if let (Section::Vertices, Some(vertices)) = (self.section, self.vertices) {
            if self.entries < vertices {
                self.builder.number_nodes(1, vertices).map_err(|fault| fault.at(line))?;
            }
            check_count(line, "vertices", vertices, self.builder.nodes())?;
        }
        declared.map_or(Ok(()), |declared| check_count(line, "entries", declared, self.entries))
    }

    fn add_line(&mut self, line: &'a str) -> Result<()> {
        // `2:` before an edge is the number of its relation.
        let is_relation = |word: &&str| word.strip_suffix(':').is_some_and(|number| number.parse::<u32>().is_ok());
        let mut words = words(line).skip_while(is_relation);
        let incomplete = || fault!("`{}` is not two vertices; correct the line", excerpt(line));
        match self.section {
            Section::Vertices => {
                let node = self.builder.new_node(words.next().unwrap_or_default())?;
                let label = words.next().unwrap_or_default();
                self.builder.label(node, &super::entities::decode(label));
                self.labelled.insert(label, node);
            }
            Section::Pairs { is_directed } => {
                let (from, to) = words.next().zip(words.next()).ok_or_else(incomplete)?;

                let weight = words.next().filter(|cell| cell.parse::<f64>().is_ok());
                self.builder.weighted_edge(self.vertex(from)?, self.vertex(to)?, is_directed, weight)?;
            }
            Section::Lists { is_directed } => {
                let from = self.vertex(words.next().ok_or_else(incomplete)?)?;
                for to in words {
                    // A minus sign gives the edge a negative value.
                    self.builder.edge(from, self.vertex(to.trim_start_matches('-'))?, Some(is_directed))?;
                }
            }
            Section::Matrix => return words.try_for_each(|cell| self.add_entry(cell)),
            Section::Other => {}
        }
        self.entries += 1;
        Ok(())
    }

    /// Its rows and its columns, and how many vertices come before that of its first column.
    fn matrix_shape(&self) -> (usize, usize, usize) {
        let vertices = self.builder.nodes();
        match self.first_mode.filter(|&first| (1..vertices).contains(&first)) {
            Some(first) => (first, vertices - first, first),
            None => (vertices, vertices, 0),
        }
    }

    fn add_entry(&mut self, cell: &str) -> Result<()> {
        let (rows, columns, before) = self.matrix_shape();
        let value: f64 = cell.parse().map_err(|_| fault!("has `{}` in its matrix; correct it", excerpt(cell)))?;
        let place = self.entries;
        self.entries += 1;
        if value == 0.0 || place >= rows * columns {
            return Ok(());
        }
        let [from, to] = [place / columns, before + place % columns].map(|index| (index + 1).to_string());
        self.builder.weighted_edge(self.vertex(&from)?, self.vertex(&to)?, before == 0, Some(cell))
    }

    fn vertex(&self, id: &str) -> Result<u32> {
        let by_label = self.labelled.get(id).filter(|_| id.parse::<i64>().is_err());
        self.builder.declared(id).or_else(|absent| by_label.copied().ok_or(absent))
    }
}
