//! The user's own names for agents and features.

use std::path::Path;

use dissent_numerics::data::Scaling;

use crate::table::for_each_row;
use crate::{Cell, Folder, RecordError, Table, files};

pub(crate) const AGENTS_COLUMNS: [&str; 2] = ["agent", "name"];
pub(crate) const FEATURES_COLUMNS: [&str; 4] = ["weight", "name", "centre", "unit"];
const UNSCALED: Scaling = Scaling { centre: 0.0, unit: 1.0 };

/// The table of `agents.csv`.
pub fn agents(names: &[String]) -> Table {
    Table::new(&AGENTS_COLUMNS, (0..).zip(names).map(|(agent, name)| vec![Cell::Id(agent), name.as_str().into()]))
}

/// The table of `weights.csv`: which column each weight belongs to, and how that was standardized.
pub fn features<'a>(names: impl Iterator<Item = Option<&'a str>>, scalings: &[Scaling]) -> Table {
    let row = |(feature, name): (usize, Option<&str>)| {
        let Scaling { centre, unit } = scalings.get(feature).copied().unwrap_or(UNSCALED);
        vec![Cell::Text(format!("w{feature}")), name.into(), centre.into(), unit.into()]
    };
    Table::new(&FEATURES_COLUMNS, names.enumerate().map(row))
}

/// As [`features`], under softmax. A name is that of the class and that of the column, and each class ends with its bias.
pub fn features_by_class(names: &[Option<&str>], scalings: &[Scaling], classes: &[String]) -> Table {
    let mut all_names = Vec::new();
    let mut all_scalings = Vec::new();
    for class in classes {
        for (feature, name) in names.iter().chain([&Some("(bias)")]).enumerate() {
            all_names
                .push(name.map_or_else(|| format!("{class}: feature {feature}"), |name| format!("{class}: {name}")));
            all_scalings.push(scalings.get(feature).copied().unwrap_or(UNSCALED));
        }
    }
    features(all_names.iter().map(|name| Some(name.as_str())), &all_scalings)
}

/// Writes the table of [`agents`] to `agents.csv`. Only programs written against the first release call it.
pub fn write_agents(folder: &Folder, names: &[String]) -> Result<(), RecordError> {
    folder.replace(files::AGENTS, |file| agents(names).write_csv(file))
}

/// Writes the table of [`features`] to `weights.csv`. Only programs written against the first release call it.
pub fn write_features<'a>(
    folder: &Folder,
    names: impl Iterator<Item = Option<&'a str>>,
    scalings: &[Scaling],
) -> Result<(), RecordError> {
    folder.replace(files::FEATURES, |file| features(names, scalings).write_csv(file))
}

/// Empty where the agents have only their ids.
pub(crate) fn read_agents(folder: &Path) -> Result<Vec<String>, RecordError> {
    let path = folder.join(files::AGENTS);
    let mut names = Vec::new();
    if path.exists() {
        for_each_row(&path, |(_, name): (u32, String)| {
            names.push(name.strip_prefix('\'').unwrap_or(&name).to_owned())
        })?;
    }
    Ok(names)
}
