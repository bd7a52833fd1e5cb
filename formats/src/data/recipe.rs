//! Which columns of a table a model was trained on, and where another table has them.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::text::columns_named;
use crate::wording::{excerpt, list};

/// How the columns of a table became features.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Recipe {
    /// In the order of their features.
    pub(super) inputs: Vec<Input>,
    /// How many columns the table had, and which was the label.
    pub(super) width: usize,
    pub(super) label: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Input {
    /// Empty if the table had no header.
    pub(super) name: String,
    pub(super) position: usize,
    /// Empty for a column of numbers.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) categories: Vec<String>,
}

impl Recipe {
    /// For so many columns of numbers with no names, and then the label.
    pub(super) fn plain(features: usize) -> Self {
        let input = |position| Input { name: String::new(), position, categories: Vec::new() };
        Self { inputs: (0..features).map(input).collect(), width: features + 1, label: features }
    }

    /// Categories move the features from the places of their columns, so with no header a name gives that place.
    pub fn feature_names(&self) -> impl Iterator<Item = String> {
        let has_categories = self.inputs.iter().any(|input| !input.categories.is_empty());
        self.inputs.iter().flat_map(move |Input { name, position, categories }| {
            let name = if name.is_empty() && has_categories { format!("column {position}") } else { name.clone() };
            let featured = categories.iter().skip(usize::from(categories.len() == 2));
            categories
                .is_empty()
                .then(|| name.clone())
                .into_iter()
                .chain(featured.map(move |it| format!("{name}={it}")))
        })
    }

    /// Whether a row of cells names any of the inputs.
    pub(super) fn is_named_in(&self, names: &[String]) -> bool {
        self.inputs.iter().any(|input| !input.name.is_empty() && columns_named(&input.name, names).len() == 1)
    }

    /// Where each input is among columns with these names, which are empty if there is no header. The first `margin`
    /// columns are blank.
    pub(super) fn places(&self, names: &[String], margin: usize) -> Result<Vec<usize>> {
        let is_as_trained = |input: &Input| names.get(input.position) == Some(&input.name);
        let has_names = self.inputs.iter().any(|input| !input.name.is_empty());
        if has_names && names.iter().any(|name| !name.is_empty()) {
            // Columns with the same name, or with none, can be told apart only by their places.
            if self.inputs.iter().any(|input| !self.has_own_name(input)) && self.inputs.iter().all(is_as_trained) {
                return Ok(self.inputs.iter().map(|input| input.position).collect());
            }
            return self.inputs.iter().map(|input| self.place_by_name(input, names)).collect();
        }
        let place = |(index, input): (usize, &Input)| match names.len() - margin {
            count if count == self.inputs.len() => Some(margin + index),
            _ if names.len() == self.width => Some(input.position),
            count if count == self.width => Some(margin + input.position),
            count if count + 1 == self.width => {
                Some(margin + input.position - usize::from(input.position > self.label))
            }
            _ => None,
        };
        let places: Option<Vec<_>> = self.inputs.iter().enumerate().map(place).collect();
        places.filter(|places| places.iter().all(|&place| place < names.len())).ok_or_else(|| {
            fault!(
                "has {} column(s), which cannot be matched by name; give the model's {} in their order, or all {} \
                 that its training table had",
                names.len() - margin,
                self.inputs.len(),
                self.width
            )
        })
    }

    fn has_own_name(&self, input: &Input) -> bool {
        !input.name.is_empty() && self.inputs.iter().filter(|other| other.name == input.name).count() == 1
    }

    fn place_by_name(&self, input: &Input, names: &[String]) -> Result<usize> {
        let name = excerpt(&input.name);
        if !self.has_own_name(input) {
            bail!(
                "cannot be matched by name, since `{name}` named no single column in training; keep that table's order"
            );
        }
        match columns_named(&input.name, names)[..] {
            [column] => Ok(column),
            _ => bail!("needs exactly one column `{name}`, on which the model was trained; it has {}", list(names)),
        }
    }
}
