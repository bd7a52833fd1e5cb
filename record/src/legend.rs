//! The user's own names for agents and features.

use std::path::Path;

use dissent_numerics::data::Scaling;

use crate::table::rows_of;
use crate::{Cell, Result, Table, files};

pub(crate) const AGENTS_COLUMNS: [&str; 2] = ["agent", "name"];
pub(crate) const FEATURES_COLUMNS: [&str; 4] = ["weight", "name", "centre", "unit"];

/// The table of `agents.csv`.
pub fn agents(names: &[String]) -> Table {
    Table::new(&AGENTS_COLUMNS, (0..).zip(names).map(|(agent, name)| vec![Cell::Id(agent), name.as_str().into()]))
}

/// The table of `weights.csv`: which column each weight belongs to, and how that was standardized.
pub fn features<'a>(names: impl Iterator<Item = Option<&'a str>>, scalings: &[Scaling]) -> Table {
    weights_table(names.map(Cell::from).enumerate(), scalings)
}

/// As [`features`], under softmax. A name is that of the class and that of the column, and each class ends with its bias.
pub fn features_by_class(names: &[Option<&str>], scalings: &[Scaling], classes: &[String]) -> Table {
    let names = [names, &[Some("(bias)")]].concat();
    let weights = classes.iter().flat_map(|class| {
        names.iter().enumerate().map(move |(feature, name)| match name {
            Some(name) => (feature, Cell::Text(format!("{class}: {name}"))),
            None => (feature, Cell::Text(format!("{class}: feature {feature}"))),
        })
    });
    weights_table(weights, scalings)
}

/// Each weight comes as its feature and its name.
fn weights_table(weights: impl Iterator<Item = (usize, Cell)>, scalings: &[Scaling]) -> Table {
    let row = |(weight, (feature, name)): (usize, (usize, Cell))| {
        let Scaling { centre, unit } = scalings.get(feature).copied().unwrap_or(Scaling { centre: 0.0, unit: 1.0 });
        vec![Cell::Text(format!("w{weight}")), name, centre.into(), unit.into()]
    };
    Table::new(&FEATURES_COLUMNS, weights.enumerate().map(row))
}

/// Empty where the agents have only their ids.
pub(crate) fn read_agents(folder: &Path) -> Result<Vec<String>> {
    let path = folder.join(files::AGENTS);
    if !path.exists() {
        return Ok(Vec::new());
    }
    let name = |(_, name): (u32, String)| name.strip_prefix('\'').unwrap_or(&name).to_owned();
    rows_of(&path, false)?.map(|row| row.map(name)).collect()
}
