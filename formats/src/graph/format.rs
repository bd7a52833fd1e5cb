//! The formats, and the reader of each.

use serde::{Deserialize, Serialize};

use super::{
    GraphBuilder, Layout, adjacency_list, brite, dimacs, dot, edge_list, gexf, gml, graphml, inet, matrix,
    matrix_market, metis, node_link, pajek, positions, rocketfuel, sndlib,
};
use crate::error::TextError;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Format {
    EdgeList,
    AdjacencyList,
    Matrix,
    Positions,
    MatrixMarket,
    Gml,
    Graphml,
    Gexf,
    Dot,
    NodeLink,
    Pajek,
    Metis,
    Dimacs,
    Sndlib,
    Inet,
    Brite,
    Rocketfuel,
}

type Reader = fn(&str, &Layout, &mut GraphBuilder) -> Result<(), TextError>;

impl Format {
    pub(super) fn reader(self) -> Reader {
        match self {
            Self::EdgeList => edge_list::read,
            Self::AdjacencyList => adjacency_list::read,
            Self::Matrix => matrix::read,
            Self::Positions => positions::read,
            Self::MatrixMarket => matrix_market::read,
            Self::Gml => gml::read,
            Self::Graphml => graphml::read,
            Self::Gexf => gexf::read,
            Self::Dot => dot::read,
            Self::NodeLink => node_link::read,
            Self::Pajek => pajek::read,
            Self::Metis => metis::read,
            Self::Dimacs => dimacs::read,
            Self::Sndlib => sndlib::read,
            Self::Inet => inet::read,
            Self::Brite => brite::read,
            Self::Rocketfuel => rocketfuel::read,
        }
    }
}
