//! Whether the agents' private files, taken together, are the data that the user means.

use std::collections::HashMap;

use dissent_numerics::data::Examples;
use dissent_numerics::graph::Site;
use sha2::{Digest, Sha256};

use super::disclosure::FEWEST_ROWS;
use super::{DataSpec, Dataset, path_of_agent};
use crate::InputError;

/// The sum of the rows' hashes, so that a file which has only been sorted is still the same.
pub(super) fn rows_hash<'a>(parts: impl Iterator<Item = &'a Examples>) -> String {
    let mut sum = 0u128;
    for part in parts {
        part.for_each_row(|row, entries| {
            let mut hash = Sha256::new_with_prefix(part.labels[row].to_le_bytes());
            for &(column, value) in entries {
                hash.update([(column as u64).to_le_bytes(), value.to_le_bytes()].as_flattened());
            }
            sum = sum.wrapping_add(hash.finalize().iter().fold(0, |word, &byte| word << 8 | u128::from(byte)));
        });
    }
    format!("{sum:032x}")
}

impl Dataset {
    /// `has_stated_size` tells whether the user has said how many agents there are.
    pub(crate) fn check_sites(
        &self,
        spec: &DataSpec,
        names: &[String],
        has_stated_size: bool,
        warnings: &mut Vec<String>,
    ) -> Result<(), InputError> {
        let agents = self.own_surveys.len();
        let path = |agent| {
            spec.path
                .as_ref()
                .filter(|_| !self.shares.is_empty())
                .map(|path| path_of_agent(path, Site::among(names, agent)))
        };
        let file = |agent| {
            path(agent).map_or(format!("the file of {}", Site::among(names, agent)), |path| path.display().to_string())
        };
        // Under `{name}`, a node may be called by the number after the last id.
        if spec.is_private()
            && path(agents)
                .is_some_and(|spare| spare.exists() && (0..agents).all(|agent| path(agent).as_ref() != Some(&spare)))
        {
            let cause =
                format!("{} is left out, since the graph has only the agents 0 to {}", file(agents), agents - 1);
            if !has_stated_size {
                return Err(InputError::Sites(format!("{cause}; set `graph.nodes` to the number of files to use")));
            }
            warnings.push(cause);
        }
        let mut holders = HashMap::new();
        for (agent, survey) in self.own_surveys.iter().enumerate() {
            if let Some(other) = survey.rows_hash.as_ref().and_then(|hash| holders.insert(hash, agent))
                && spec.allow_duplicates != Some(true)
            {
                let remedy = "give each agent its own file, or set `data.allow_duplicates = true`";
                let cause = format!("{} has the same rows as {}, so they would count twice", file(agent), file(other));
                return Err(InputError::Sites(format!("{cause}; {remedy}")));
            }
            // An agent on another host has decided this for itself.
            if survey.rows < FEWEST_ROWS && !self.shares.is_empty() && !spec.allows_disclosure() {
                let remedy = format!("give it at least {FEWEST_ROWS}, or set `data.allow_disclosure = true`");
                let cause = format!("only {} row(s) to train on, which the run's figures would give away", survey.rows);
                return Err(InputError::Sites(format!("{} has {cause}; {remedy}", file(agent))));
            }
        }
        Ok(())
    }
}
