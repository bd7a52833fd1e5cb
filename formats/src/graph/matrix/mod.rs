//! Adjacency, mixing and Laplacian matrices. An entry off the diagonal that is not 0 is an edge.

mod block;

pub(super) use block::{Block, Labels};

use super::attributes::UNNAMED;
use super::rows::Rows;
use super::{GraphBuilder, Layout};
use crate::error::{Fault, Result};
use crate::file::Held;

/// How far a sum may be from 0 or 1, as a share of its terms, where each was rounded to two places.
const ROUNDING: f64 = 0.02;
/// An entry that is so much smaller than the largest may be what a solver left in place of 0.
const NOISE: f64 = 1e-8;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Adjacency,
    /// Its rows or its columns sum to 1.
    Mixing,
    /// Its rows or its columns sum to 0, or it is normalized: positive on the diagonal alone.
    Laplacian,
}

impl Block {
    /// The sum of a function of the entries, in each row or else in each column.
    fn sums(&self, by_row: bool, term: fn(f64) -> f64) -> Vec<f64> {
        let mut sums: Vec<_> = self.diagonal.iter().copied().map(term).collect();
        for &((row, column), value) in &self.entries {
            sums[if by_row { row } else { column } as usize] += term(value);
        }
        sums
    }

    fn kind(&self) -> Kind {
        let sums_to = |target: f64| {
            [true, false].into_iter().any(|by_row| {
                let mut sums = self.sums(by_row, |value| value).into_iter().zip(self.sums(by_row, f64::abs));
                sums.all(|(sum, size)| (sum - target).abs() <= ROUNDING * size)
            })
        };
        let is_normalized = self.values().all(|value| value < 0.0) && self.diagonal.iter().all(|&value| value > 0.0);
        if self.values().all(|value| value == 1.0) {
            Kind::Adjacency
        } else if is_normalized || sums_to(0.0) {
            Kind::Laplacian
        } else if sums_to(1.0) {
            Kind::Mixing
        } else {
            Kind::Adjacency
        }
    }

    fn values(&self) -> impl Iterator<Item = f64> {
        self.entries.iter().map(|&(_, value)| value)
    }

    fn has_both_signs(&self) -> bool {
        self.values().any(|value| value < 0.0) && self.values().any(|value| value > 0.0)
    }

    fn mirror_of(&self, (row, column): (u32, u32)) -> Option<f64> {
        let found = self.entries.binary_search_by_key(&(column, row), |&(place, _)| place);
        found.ok().map(|index| self.entries[index].1)
    }

    /// Whether each column, or each row, marks two nodes, as that of an edge does in an incidence matrix. With a full
    /// diagonal or an empty one, it is more likely a directed graph's adjacency.
    fn may_be_incidence(&self) -> bool {
        let on_diagonal = self.diagonal.iter().filter(|&&value| value != 0.0).count();
        let has_pairs = |by_row| self.sums(by_row, |value| f64::from(value != 0.0)).iter().all(|&count| count == 2.0);
        let is_partial = (1..self.diagonal.len()).contains(&on_diagonal);
        (has_pairs(true) || has_pairs(false)) && (is_partial || self.has_both_signs())
    }

    /// Whether it has a property that a graph's matrix usually has, and that other numbers seldom do.
    pub(super) fn is_typical(&self) -> bool {
        self.diagonal.iter().all(|&value| value == self.diagonal[0])
            || self.values().chain(self.diagonal.iter().copied()).all(|value| value == 0.0 || value == 1.0)
            || self.entries.iter().all(|&(place, value)| self.mirror_of(place) == Some(value))
            || self.kind() != Kind::Adjacency
    }
}

pub(super) fn read(held: &Held, layout: &Layout, builder: &mut GraphBuilder) -> Result<()> {
    let block = Block::of(&Rows::of(held, layout)?, layout)?;
    let kind = block.kind();
    if block.may_be_incidence() && layout.format.is_none() {
        let remedy = "save the adjacency matrix, or one edge on each line";
        bail!("looks like an incidence matrix, which is not read; {remedy}");
    } else if kind == Kind::Adjacency && block.has_both_signs() && layout.format.is_none() {
        let remedy = "put 0 where there is none, and 1 where there is one";
        bail!("is a matrix with entries of both signs, so it is in doubt which are edges; {remedy}");
    }
    for name in &block.names {
        builder.new_node(name)?;
    }
    let keeps_values = builder.attributes.holds_values(UNNAMED);
    let is_symmetric = block
        .entries
        .iter()
        .all(|&(place, value)| block.mirror_of(place).is_some_and(|mirrored| !keeps_values || mirrored == value));
    for &((from, to), value) in block.entries.iter().filter(|((row, column), _)| !is_symmetric || row < column) {
        let cell = keeps_values.then(|| value.to_string());
        builder.weighted_edge(from, to, !is_symmetric, cell.as_deref())?;
    }
    if kind == Kind::Adjacency {
        for (node, _) in (0..).zip(&block.diagonal).filter(|(_, value)| **value != 0.0) {
            builder.edge(node, node, None)?;
        }
    }
    add_notes(&block, kind, keeps_values, layout.is_directed && !is_symmetric, &mut builder.notes);
    Ok(())
}

fn add_notes(block: &Block, kind: Kind, keeps_values: bool, has_directions: bool, notes: &mut Vec<Fault>) {
    let nodes = block.names.len();
    notes.extend(block.no_link.map(|mark| fault!("has no 0 off its diagonal, so {mark} is taken to mean no edge")));
    let name = match kind {
        Kind::Adjacency => "an adjacency matrix",
        Kind::Mixing => "a mixing matrix",
        Kind::Laplacian => "a Laplacian",
    };
    if !keeps_values && block.values().any(|value| value != 1.0) {
        let all = if block.entries.len() == nodes * (nodes - 1) { ", and so every pair is joined" } else { "" };
        notes.push(fault!(
            "is read as {name} of {nodes} nodes. Its weights are not used: each entry off the diagonal that is not 0 \
             is an edge{all}"
        ));
    }
    if has_directions && kind != Kind::Adjacency {
        notes.push(fault!(
            "has the edge from i to j in row i, as it is read here. In {name}, row i often says whom i hears from; if \
             so, transpose it"
        ));
    }
    let largest = block.values().map(f64::abs).fold(0.0, f64::max);
    let tiny = block.values().filter(|value| value.abs() < NOISE * largest).count();
    if tiny > 0 {
        notes.push(fault!(
            "has {tiny} entries that are all but 0, and each is an edge; round them to 0 if they are none"
        ));
    }
}
