//! What is said about data in place of its rows.

use std::fmt;

use dissent_formats::data::{Columns, Recipe, Value};
use dissent_formats::{Decimal, excerpt};
use dissent_numerics::data::Moments;
use dissent_numerics::graph::Site;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::labels::Census;
use crate::InputError;

/// A summary of a data set. Agents send it to the coordinator, which checks that their data fits together.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Survey {
    /// The number of training rows.
    pub rows: usize,
    /// The number of features per row, not counting the label or the bias.
    pub features: usize,
    /// A hash of the content, which does not depend on how the file was saved.
    pub fingerprint: String,
    /// For an agent's own file, a hash of its rows in any order.
    pub(super) rows_hash: Option<String>,
    pub(super) columns: Columns,
    /// The moments of the features. Set only for an agent's own file, and only if `data.standardize` is on.
    pub(super) moments: Option<Moments>,
    /// The classes present. Set only for an agent's own file in a classification problem.
    pub(super) census: Option<Census>,
    /// How many test rows an agent has of its own. The fingerprint covers them.
    pub(crate) test_rows: usize,
    pub(super) recipe: Option<Recipe>,
    /// For each class, the labels of it that the rows have, as they are written.
    pub(super) labels: Vec<Vec<String>>,
    /// Whether the labels are text, even if they spell numbers.
    pub(super) has_text_labels: bool,
}

impl fmt::Display for Survey {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} rows, {} features, hash {:.12}", self.rows, self.features, self.fingerprint)
    }
}

impl Survey {
    /// Combines the surveys of the agents' own files into one.
    pub(super) fn merge(parts: &[Self], names: &[String]) -> Result<Self, InputError> {
        let is_headed =
            |part: &Self| matches!(&part.columns, Columns::Named(names) if names.iter().any(|name| !name.is_empty()));
        let model = parts.iter().position(is_headed).unwrap_or(0);
        let columns = parts[model].columns.clone();
        let mut hash = Sha256::new();
        for (agent, part) in parts.iter().enumerate() {
            if let Some(difference) =
                part.columns.difference(&columns, &format!("that of {}", Site::among(names, model)))
            {
                return Err(InputError::Sites(format!("the file of {} {difference}", Site::among(names, agent))));
            }
            hash.update(&part.fingerprint);
        }
        let mut labels = vec![Vec::new(); parts[model].labels.len()];
        for (class, theirs) in parts.iter().flat_map(|part| part.labels.iter().enumerate()) {
            let Some(ours) = labels.get_mut(class) else { continue };
            let value = |label: &String| Value::read(label, Decimal::Point);
            let new: Vec<_> =
                theirs.iter().filter(|label| !ours.iter().any(|known| value(known) == value(label))).cloned().collect();
            ours.extend(new);
        }
        Ok(Self {
            rows: parts.iter().map(|part| part.rows).fold(0, usize::saturating_add),
            features: parts.iter().map(|part| part.features.min(dissent_numerics::MAX_COLUMNS)).max().unwrap_or(0),
            fingerprint: hex::encode(hash.finalize()),
            columns,
            rows_hash: None,
            census: None,
            recipe: parts[model].recipe.clone(),
            labels,
            has_text_labels: parts.iter().all(|part| part.has_text_labels),
            test_rows: parts.iter().map(|part| part.test_rows).fold(0, usize::saturating_add),
            moments: parts.iter().try_fold(Moments::default(), |all, part| Some(all.merged(part.moments.as_ref()?))),
        })
    }

    pub(crate) fn has_images(&self) -> bool {
        matches!(self.columns, Columns::Pixels(_))
    }

    /// Whether both have the same size and content. Column names are not compared.
    pub fn is_same_data(&self, other: &Self) -> bool {
        (self.rows, self.features, &self.fingerprint) == (other.rows, other.features, &other.fingerprint)
    }

    /// What to call a feature in a message.
    pub(crate) fn feature_name(&self, index: usize) -> String {
        self.column(index).map_or(format!("the feature of w{index}"), |name| format!("`{}`", excerpt(name)))
    }

    /// The name of a feature or, one past the last, of the label.
    pub fn column(&self, index: usize) -> Option<&str> {
        let Columns::Named(names) = &self.columns else { return None };
        names.get(index).map(String::as_str).filter(|name| !name.is_empty())
    }
}
