//! The user's own names for agents and features.

use std::path::Path;

use dissent_numerics::Rescaling;
use dissent_numerics::data::Scaling;

use crate::table::{rows_if_any, rows_of, unescape_formula};
use crate::{Cell, Result, Table, files};

pub(crate) const AGENTS_COLUMNS: [&str; 2] = ["agent", "name"];
pub(crate) const FEATURES_COLUMNS: [&str; 4] = ["weight", "name", "centre", "unit"];
const BIAS: &str = "(bias)";

/// The table of `agents.csv`.
pub fn agents(names: &[String]) -> Table {
    Table::new(&AGENTS_COLUMNS, (0..).zip(names).map(|(agent, name)| vec![Cell::Id(agent), name.as_str().into()]))
}

/// `weights.csv`: which column each weight belongs to, and how that was standardized.
#[derive(Clone, Default, PartialEq)]
pub struct Weights(Vec<(Option<String>, Scaling)>);

impl Weights {
    /// Under softmax, a name is that of the class and that of the column, and each class ends with its bias.
    pub fn new(columns: &[Option<&str>], scalings: &[Scaling], classes: &[String]) -> Self {
        let scaling = |feature: usize| scalings.get(feature).copied().unwrap_or(Scaling { centre: 0.0, unit: 1.0 });
        if classes.is_empty() || columns.is_empty() {
            return Self(
                (0..).zip(columns).map(|(feature, name)| (name.map(str::to_owned), scaling(feature))).collect(),
            );
        }
        let columns = [columns, &[Some(BIAS)]].concat();
        let weights = classes.iter().flat_map(|class| {
            columns.iter().enumerate().map(move |(feature, name)| match name {
                Some(name) => (Some(format!("{class}: {name}")), scaling(feature)),
                None => (Some(format!("{class}: feature {feature}")), scaling(feature)),
            })
        });
        Self(weights.collect())
    }

    /// There are none if the folder has no such file.
    pub fn read(folder: &Path) -> Result<Self> {
        let rows = rows_if_any(&folder.join(files::FEATURES), &FEATURES_COLUMNS.join(","), false)?;
        let weight = |(_, name, centre, unit): (String, Option<String>, f64, f64)| {
            (name.as_deref().map(unescape_formula), Scaling { centre, unit })
        };
        Ok(Self(rows.into_iter().map(weight).collect()))
    }

    pub fn table(&self) -> Option<Table> {
        let row = |(weight, (name, scaling)): (usize, &(Option<String>, Scaling))| {
            vec![Cell::Text(format!("w{weight}")), name.as_deref().into(), scaling.centre.into(), scaling.unit.into()]
        };
        (!self.0.is_empty()).then(|| Table::new(&FEATURES_COLUMNS, self.0.iter().enumerate().map(row)))
    }

    /// One for each value of an estimate, or none if any is lacking.
    pub fn names(&self, dimension: usize) -> Vec<String> {
        let names = self.0.iter().map_while(|(name, _)| name.clone()).chain([BIAS.to_owned()]).take(dimension);
        Some(names.collect::<Vec<_>>()).filter(|names| names.len() == dimension).unwrap_or_default()
    }

    /// What turns weights on the raw columns into these.
    pub fn standardizing(&self, dimension: usize) -> Option<Rescaling> {
        let is_bias =
            |name: &Option<String>| self.0.len() == dimension && name.as_ref().is_some_and(|it| it.ends_with(BIAS));
        let scalings: Vec<_> = self.0.iter().take_while(|(name, _)| !is_bias(name)).map(|weight| weight.1).collect();
        Some(Rescaling::standardizing(&scalings)).filter(|rescaling| rescaling.fits(dimension))
    }
}

/// Empty where the agents have only their ids.
pub fn read_agents(folder: &Path) -> Result<Vec<String>> {
    let path = folder.join(files::AGENTS);
    if !path.exists() {
        return Ok(Vec::new());
    }
    let name = |(_, name): (u32, String)| unescape_formula(&name);
    rows_of(&path, false)?.map(|row| row.map(name)).collect()
}
