//! The rows that would be edges, and what can be said of their columns.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use dissent_numerics::Graph;

use crate::graph::Layout;
use crate::graph::rows::{EdgeTable, ends, id};
use crate::number::is_number;
use crate::text::Row;

pub(super) const RADIUS: &str = "set `graph.radius` to the distance within which two nodes are joined";
pub(super) const OVERRIDE: &str = "`graph.format` overrides what is told from the content";

/// The rows below any title, counts and header. There is at least one.
pub(super) struct Body<'a> {
    pub(super) rows: &'a [Row],
    pub(super) table: &'a EdgeTable,
    /// Whether the file has no more rows than these.
    pub(super) is_whole: bool,
    /// Whether spaces separate the cells.
    pub(super) is_spaced: bool,
    pub(super) layout: &'a Layout,
}

pub(super) type Values<'a> = HashSet<Cow<'a, str>>;

impl<'a> Body<'a> {
    pub(super) fn column(&self, index: usize) -> impl Iterator<Item = &'a str> + Clone {
        self.rows.iter().filter_map(move |row| row.get(index))
    }

    pub(super) fn values(&self, index: usize) -> Values<'a> {
        self.column(index).map(id).collect()
    }

    /// Of the values in either column, the share that is in both.
    pub(super) fn overlap(&self, columns: [usize; 2]) -> f64 {
        let [one, other] = columns.map(|index| self.values(index));
        one.intersection(&other).count() as f64 / one.union(&other).count().max(1) as f64
    }

    /// The graph that two columns would give.
    pub(super) fn graph(&self, columns: [usize; 2]) -> Graph {
        let mut nodes = HashMap::new();
        let mut node = |cell| {
            let next = nodes.len() as u32;
            *nodes.entry(id(cell)).or_insert(next)
        };
        let edges: Vec<_> =
            self.rows.iter().filter_map(|row| ends(row, columns)).map(|ends| ends.map(&mut node)).collect();
        Graph::new(nodes.len(), edges.into_iter().filter(|[from, to]| from != to).map(Into::into))
    }

    pub(super) fn first_line(&self) -> usize {
        self.rows[0].line
    }

    pub(super) fn is_named(&self, column: usize) -> bool {
        self.column(column).all(|cell| !is_number(cell))
    }

    /// The cells of the narrowest row.
    pub(super) fn width(&self) -> usize {
        self.rows.iter().map(|row| row.len()).min().unwrap_or(0)
    }
}
