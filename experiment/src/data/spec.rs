//! The keys of the `[data]` table.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use dissent_formats::data::{Categories, Format, MAX_CLASSES, Missing, Options, TomlValue, Value, names_images};
use dissent_formats::{Column, Decimal, ENCODING_NAMES, SEPARATOR_NAMES, encoding_named, separator_named};
use dissent_numerics::graph::Site;
use serde::{Deserialize, Serialize};

use super::template::{is_template, path_of_agent};
use crate::error::{KeyError, Result, require};
use crate::keys::DEFAULT_SEED;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct DataSpec {
    pub path: Option<PathBuf>,
    pub format: Option<Format>,
    pub rows: Option<usize>,
    pub label: Option<Column>,
    pub positive: Option<OneOrMore<TomlValue>>,
    // What has this attribute is left out unless it is set, since stored runs hold a hash of this table.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub classes: Option<Vec<TomlValue>>,
    pub ignore: Option<OneOrMore<Column>>,
    pub drop_incomplete: bool,
    pub standardize: Option<bool>,
    pub test: Option<Test>,
    pub partition: Option<Partition>,
    pub by: Option<Column>,
    pub alpha: Option<f64>,
    pub seed: Option<u64>,
    pub header: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub comments: Option<bool>,
    pub skip: Option<usize>,
    pub separator: Option<String>,
    pub decimal: Option<Decimal>,
    pub zero_based: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub encoding: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sheet: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub categories: Option<Categories>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub allow_duplicates: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub allow_disclosure: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub missing: Option<Missing>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub as_written: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub totals: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub test_skip: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label_suffix: Option<String>,
}

/// What a problem takes as its labels.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Labelling {
    Numbers,
    /// +1 and -1, by `data.positive`.
    Signs,
    /// Places in `data.classes`.
    Classes,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Partition {
    Consecutive,
    Shuffled,
    Sorted,
    Dirichlet,
    Column,
    Own,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "must be a share of the rows, such as 0.2, or a file")]
pub(crate) enum Test {
    Share(f64),
    File(PathBuf),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "must be a name or a number, or a list of them")]
pub(crate) enum OneOrMore<T> {
    More(Vec<T>),
    One(T),
}

pub(super) fn listed<T>(items: &Option<OneOrMore<T>>) -> &[T] {
    match items {
        None => &[],
        Some(OneOrMore::One(item)) => std::slice::from_ref(item),
        Some(OneOrMore::More(items)) => items,
    }
}

impl DataSpec {
    pub(super) fn standardizes(&self) -> bool {
        self.standardize == Some(true)
    }

    /// The keys that say how a file is saved, and not what is made of it.
    pub(crate) const SAVING_KEYS: [&str; 12] = [
        "format",
        "header",
        "comments",
        "skip",
        "separator",
        "decimal",
        "zero_based",
        "encoding",
        "sheet",
        "drop_incomplete",
        "missing",
        "totals",
    ];

    pub(crate) fn is_private(&self) -> bool {
        self.partition == Some(Partition::Own)
    }

    pub(crate) fn allows_disclosure(&self) -> bool {
        self.allow_disclosure == Some(true)
    }

    /// `names` are those of the agents.
    pub(crate) fn names_images(&self, names: &[String]) -> bool {
        let path = self.path.as_deref().map(|path| path_of_agent(path, Site::among(names, 0)));
        names_images(&path.unwrap_or_default(), self.format)
    }

    pub(crate) fn test_file(&self) -> Option<&Path> {
        if let Some(Test::File(path)) = &self.test { Some(path) } else { None }
    }

    /// The test file, if each agent has its own.
    pub(crate) fn own_test_files(&self) -> Option<&Path> {
        self.test_file().filter(|path| is_template(path))
    }

    pub(super) fn keeps_spellings(&self) -> bool {
        self.as_written == Some(true)
    }

    pub(crate) fn positive_labels(&self) -> Vec<Value> {
        listed(&self.positive).iter().map(|label| label.value(self.keeps_spellings())).collect()
    }

    pub(super) fn listed_classes(&self) -> Vec<Value> {
        self.classes.iter().flatten().map(|label| label.value(self.keeps_spellings())).collect()
    }

    /// Checks the keys, and fills in the defaults that need no look at the data.
    pub(crate) fn check(&mut self, labelling: Labelling, warnings: &mut Vec<String>) -> Result {
        let has_own_files = self.path.as_deref().is_some_and(is_template);
        let shared = if self.by.is_some() { Partition::Column } else { Partition::Consecutive };
        let partition = *self.partition.get_or_insert(if has_own_files { Partition::Own } else { shared });
        if partition == Partition::Own {
            let cause =
                "must hold {id} or {name} where agents have their own files, as in \"share-{id}.csv\", or be left out";
            require(has_own_files || self.path.is_none(), "data.path", cause)?;
        } else if self.path.is_none() {
            return Err(KeyError::missing("data.path", "name the data"));
        } else {
            let cause = "names a file for each agent, but the agents share one table; give each its own in \
                         `data.path` too, or name one file";
            require(self.own_test_files().is_none(), "data.test", cause)?;
        }
        if partition == Partition::Column && self.by.is_none() {
            return Err(KeyError::missing("data.by", "name the column that says who gets each row"));
        }
        let is_used = labelling == Labelling::Signs || self.positive.is_none();
        require(is_used, "data.positive", "is only for the problems `logistic` and `hinge`; remove it")?;
        let is_used = labelling == Labelling::Classes || self.classes.is_none();
        require(
            is_used,
            "data.classes",
            "is only for the problems `softmax` and `mlp`; remove it, or set `problem.kind`",
        )?;
        require(self.rows != Some(0), "data.rows", "must be at least 1")?;
        self.check_saving_keys()?;
        if let Some(Test::Share(share)) = self.test {
            require(share > 0.0 && share < 1.0, "data.test", format_args!("must be between 0 and 1, not {share}"))?;
        }
        if partition == Partition::Dirichlet {
            let alpha = *self.alpha.get_or_insert(0.5);
            require((1e-6..=1e9).contains(&alpha), "data.alpha", format!("must be from 1e-6 to 1e9, not {alpha}"))?;
        } else if self.alpha.take().is_some() {
            warnings.push("`data.alpha` is ignored: only the partition `dirichlet` uses it".to_owned());
        }
        if matches!(partition, Partition::Shuffled | Partition::Dirichlet) || matches!(self.test, Some(Test::Share(_)))
        {
            self.seed.get_or_insert(DEFAULT_SEED);
        }
        if labelling == Labelling::Classes && self.classes.is_none() && self.is_private() {
            let remedy = "list the labels, so that agents with files of their own put them in the same order";
            return Err(KeyError::missing("data.classes", remedy));
        }
        let count =
            |as_written| BTreeSet::from_iter(self.classes.iter().flatten().map(|class| class.value(as_written))).len();
        if self.as_written.is_none() && count(false) < count(true) {
            self.as_written = Some(true);
        }
        let classes = self.listed_classes();
        let is_sound =
            BTreeSet::from_iter(&classes).len() == classes.len() && (2..=MAX_CLASSES).contains(&classes.len());
        let cause = format_args!("must list from 2 to {MAX_CLASSES} labels, each once");
        require(self.classes.is_none() || is_sound, "data.classes", cause)
    }

    pub(crate) fn check_saving_keys(&self) -> Result {
        let is_known = self.separator.as_deref().is_none_or(|name| separator_named(name).is_some());
        require(is_known, "data.separator", SEPARATOR_NAMES)?;
        let is_known = self.encoding.as_deref().is_none_or(|name| encoding_named(name).is_some());
        require(is_known, "data.encoding", ENCODING_NAMES)
    }

    pub(super) fn options(&self, classifies: bool) -> Options {
        Options {
            format: self.format,
            label: self.label.clone(),
            by: self.by.clone(),
            ignore: self.ignore.as_ref().map(|_| listed(&self.ignore).to_vec()),
            categories: self.categories.clone(),
            missing: self.missing.clone(),
            as_written: self.as_written,
            totals: self.totals,
            label_suffix: self.label_suffix.clone(),
            listed_labels: self
                .classes
                .iter()
                .flatten()
                .chain(listed(&self.positive))
                .cloned()
                .map(String::from)
                .collect(),
            training: None,
            classifies,
            drop_incomplete: self.drop_incomplete,
            standardize: self.standardizes(),
            header: self.header,
            comments: self.comments,
            skip: self.skip,
            separator: self.separator.as_deref().and_then(separator_named),
            decimal: self.decimal,
            zero_based: self.zero_based,
            encoding: self.encoding.clone(),
            sheet: self.sheet.clone(),
        }
    }
}
