//! The `[data]` table: reading rows and partitioning them among agents.

mod classes;
mod dirichlet;
mod disclosure;
mod labels;
mod outliers;
mod partition;
mod predictor;
mod reading;
mod sites;
mod spec;
mod survey;
mod template;

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use dissent_formats::data::{self as formats, Columns, DataFile, Options, Value};
use dissent_numerics::data::{Examples, Moments, Scaling};
use dissent_numerics::graph::Site;
use dissent_record::legend::Weights;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::error::{InputError, KeyError, KeyFault, Result};

use labels::Census;
pub use predictor::{Prediction, Predictor, Saving};
use reading::Reading;
pub(crate) use spec::{DataSpec, Labelling, Test};
pub use survey::Survey;
pub(crate) use template::is_template;
pub use template::{has_files, path_of_agent};

/// Tells an agent how to read its data and which rows are its share. It holds no path: an agent reads only the file
/// that its own `--data` names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Request {
    spec: DataSpec,
    labelling: Labelling,
    agents: usize,
    /// The agents' names, if `data.by` may assign rows by name.
    names: Vec<String>,
    has_test_file: bool,
}

/// What one agent has read.
pub struct Share {
    /// Of the whole file.
    pub survey: Survey,
    /// The rows that it trains on.
    pub rows: Examples,
    /// Those of its own that it is tested on.
    pub held_out: Option<Examples>,
}

/// The result of reading and partitioning one file.
struct LoadedFile {
    survey: Survey,
    shares: Vec<Examples>,
    held_out: Option<Examples>,
    classes: BTreeSet<Value>,
}

/// All the data, as far as this process may see it.
pub(crate) struct Dataset {
    pub survey: Survey,
    /// One survey per agent if each has its own file. Empty if all read the same file.
    pub own_surveys: Vec<Survey>,
    /// The rows of each agent. Empty if only the agents can read them.
    pub shares: Vec<Arc<Examples>>,
    /// The labels of softmax, in order. Empty for any other problem.
    pub classes: Vec<String>,
    pub test_set: Option<Arc<Examples>>,
    /// The test rows of each agent, where they have their own and this process may read them.
    pub held_out: Vec<Arc<Examples>>,
    /// A hash of the test set, where that is a file of its own.
    pub test_fingerprint: Option<String>,
    /// Empty unless the features are standardized.
    pub scalings: Vec<Scaling>,
}

impl Request {
    pub(crate) fn new(spec: &DataSpec, labelling: Labelling, agents: usize, names: &[String]) -> Self {
        let test = spec.test.clone().filter(|test| matches!(test, Test::Share(_)));
        let names = names.iter().filter(|_| spec.by.is_some()).cloned().collect();
        let has_test_file = spec.own_test_files().is_some();
        Self { spec: DataSpec { path: None, test, ..spec.clone() }, labelling, agents, names, has_test_file }
    }

    fn classifies(&self) -> bool {
        self.labelling != Labelling::Numbers
    }

    /// Whether each agent has a file of its own.
    pub fn is_private(&self) -> bool {
        self.spec.is_private()
    }

    /// Whether each agent has a test file of its own too.
    pub fn has_test_file(&self) -> bool {
        self.has_test_file
    }

    /// Reads the rows of `site` from `path`, and its test rows from `test` if it [has that](Self::has_test_file). In
    /// both, `{id}` and `{name}` are filled in. Appends any warnings to `warnings`.
    pub fn read_share(
        &self,
        (path, test): (&Path, Option<&Path>),
        site: Site,
        warnings: &mut Vec<String>,
    ) -> Result<Share, InputError> {
        let keep = if self.is_private() { 0..1 } else { site.id..site.id + 1 };
        let mut file = self.clone().read(keep, &mut Reading { path: &path_of_agent(path, site), warnings })?;
        if let Some(test) = test.filter(|_| self.has_test_file) {
            let (rows, fingerprint) =
                self.read_test(&file, &mut Reading { path: &path_of_agent(test, site), warnings })?;
            file.survey.fingerprint = hex::encode(Sha256::digest(file.survey.fingerprint + &fingerprint));
            file.held_out = Some(rows);
        }
        let held_out = file.held_out.filter(|_| self.is_private());
        let survey = Survey { test_rows: held_out.as_ref().map_or(0, |rows| rows.labels.len()), ..file.survey };
        Ok(Share { survey, rows: file.shares.remove(0), held_out })
    }

    /// Keeps the shares of the agents in `keep`. A private file is all one share.
    fn read(&mut self, keep: Range<usize>, file: &mut Reading) -> Result<LoadedFile, InputError> {
        let table = formats::read(file.path, "train", &self.spec.options(self.classifies()), file.warnings)?;
        let (is_private, has_signs) = (self.is_private(), self.labelling == Labelling::Signs);
        let classes: BTreeSet<_> = table.labels.values.iter().filter(|_| self.classifies()).collect();
        let classes: BTreeSet<_> = classes.into_iter().cloned().collect();
        if is_private {
            check_all_categories_listed(&table, file)?;
            let cause = "has labels that differ only in letter case, or in how a number is written; say for all agents \
                         whether that counts, with `data.as_written` as true or false";
            file.require(!table.labels.as_written || self.spec.keeps_spellings(), cause)?;
        } else {
            self.spec.as_written = self.spec.as_written.or(table.labels.as_written.then_some(true));
            if !table.categories.is_empty() {
                self.spec.categories.get_or_insert_default().extend(table.categories.clone());
            }
            match self.labelling {
                Labelling::Classes => classes::resolve(&mut self.spec, &table.labels, file)?,
                Labelling::Signs => labels::resolve_positive(&mut self.spec, &classes, file)?,
                Labelling::Numbers => {}
            }
        }
        let agents = if is_private { 1 } else { self.agents };
        let split = partition::split(self, &table.labels, agents, file)?;
        let rows = split.shares.iter().map(Vec::len).sum();
        let empty = split.shares.iter().filter(|share| share.is_empty()).count();
        if empty > 0 {
            file.warnings.push(format!("{empty} of {agents} agents get no rows, and so own only the penalty"));
        }

        let trained_on = split.shares.iter().flatten().map(|&row| &table.labels.values[row]);
        let census = has_signs.then(|| Census::of(&self.spec, trained_on));
        let cause = "has only one class in the rows that are trained on; check `data.rows` and `data.test`";
        file.require(is_private || census.as_ref().is_none_or(Census::has_both_classes), cause)?;
        let census = census.filter(|_| is_private);

        let mut picks = split.shares.get(keep).ok_or_else(|| file.fault("has no share for this agent"))?.to_vec();
        let holds_out = picks.len() == agents && !split.held_out.is_empty();
        picks.extend(holds_out.then_some(split.held_out));
        let labels = if has_signs {
            labels::names_of_signs(&self.spec, &classes, &table.labels).into()
        } else {
            let is_known = |class: &&Value| classes.contains(class) || table.labels.declared.contains(class);
            let spelt =
                |class| Some(class).filter(is_known).map(|class| table.labels.spelling(class)).into_iter().collect();
            self.spec.listed_classes().iter().map(spelt).collect()
        };
        let (columns, recipe, has_text_labels) = (table.columns.clone(), table.recipe.clone(), table.labels.are_text);
        let may_have_outliers = table.largest() > outliers::SMALLEST;
        let (mut shares, mut fingerprint) = self.take(table, &picks, file)?;
        if split.differs_from_first_release {
            fingerprint = hex::encode(Sha256::digest(fingerprint));
        }
        let held_out = shares.pop_if(|_| holds_out);
        let moments = (is_private && self.spec.standardizes()).then(|| Moments::of(&shares[0]));
        let features = shares[0].features();
        let rows_hash = is_private.then(|| sites::rows_hash(shares.iter().chain(&held_out)));
        let survey = Survey {
            rows,
            features,
            fingerprint,
            rows_hash,
            columns,
            moments,
            census,
            test_rows: 0,
            recipe,
            labels,
            has_text_labels,
        };
        if self.classifies()
            && may_have_outliers
            && !self.spec.standardizes()
            && !survey.has_images()
            && shares.len() == agents
        {
            outliers::check(&shares, &survey, file)?;
        }
        Ok(LoadedFile { survey, shares, held_out, classes })
    }

    /// Gives the rows of each pick with the numbers that the loss takes for their labels, and a hash of them all.
    fn take(
        &self,
        table: DataFile,
        picks: &[Vec<usize>],
        file: &Reading,
    ) -> Result<(Vec<Examples>, String), InputError> {
        let targets = match self.labelling {
            Labelling::Classes => classes::indices(&self.spec, &table.labels.values, file)?,
            Labelling::Signs => labels::signs(&self.spec, &table.labels.values, file)?,
            Labelling::Numbers => table.labels.values.iter().filter_map(Value::number).collect(),
        };
        Ok(table.take(targets, picks)?)
    }

    /// Gives the rows, and their hash.
    fn read_test(&self, training: &LoadedFile, file: &mut Reading) -> Result<(Examples, String), InputError> {
        let columns = &training.survey.columns;
        let mut options = Options { skip: self.spec.test_skip, ..self.spec.options(self.classifies()) };
        // What the keys say of the lines below those that are skipped holds only for that file.
        options.header.take_if(|_| self.spec.skip > Some(0) && self.spec.test_skip.is_none());
        match columns {
            Columns::Indexed { zero_based, .. } => options.zero_based = Some(*zero_based),
            Columns::Named(names) => options.training = training.survey.recipe.clone().zip(names.last().cloned()),
            Columns::Pixels(_) => {}
        }
        let table = formats::read(file.path, "t10k", &options, file.warnings)?;
        if let Some(difference) = table.columns.difference(columns, "the training data") {
            return Err(file.fault(difference));
        }
        labels::check_final_dot(&self.spec, &table.labels.values, &training.classes, file)?;
        if self.labelling == Labelling::Signs {
            // One site's rows may lack a class that its test rows have.
            let known = if self.has_test_file { &BTreeSet::new() } else { &training.classes };
            labels::check_test(&self.spec, &table.labels.values, known, file)?;
        }
        let all = (0..table.labels.values.len()).collect();
        let (mut parts, fingerprint) = self.take(table, &[all], file)?;
        Ok((parts.remove(0), fingerprint))
    }
}

/// For a file that must be encoded as others are.
fn check_all_categories_listed(table: &DataFile, file: &Reading) -> Result<(), InputError> {
    let found = toml::Value::try_from(&table.categories).map(|found| found.to_string()).unwrap_or_default();
    let cause = format!(
        "has text that other files must encode alike; list the categories of all files in the experiment. This one \
         has `data.categories = {}`",
        found.replace(char::is_control, " ")
    );
    file.require(table.categories.is_empty(), cause)
}

impl Dataset {
    /// `reported` are the surveys that agents gave of their own files. With none, the files are read here.
    pub(crate) fn load(
        spec: &mut DataSpec,
        mut request: Request,
        reported: Option<Vec<Survey>>,
        names: &[String],
        warnings: &mut Vec<String>,
    ) -> Result<Self, InputError> {
        let mut own_surveys = reported.unwrap_or_default();
        let mut shares = Vec::new();
        let mut own_tests = Vec::new();
        let loaded = match &spec.path {
            Some(path) if !request.is_private() => request.read(0..request.agents, &mut Reading { path, warnings })?,
            path => {
                for agent in own_surveys.len()..request.agents {
                    let remedy = "use `dissent coordinator`, or name their files here, as in \"share-{id}.csv\"";
                    let cause = format_args!("is missing, so only agents on their own hosts have data: {remedy}");
                    let path = path.as_deref().ok_or(KeyError::new("data.path", cause).of_kind(KeyFault::Missing))?;
                    let Share { survey, rows, held_out } =
                        request.read_share((path, spec.test_file()), Site::among(names, agent), warnings)?;
                    own_surveys.push(survey);
                    own_tests.push(held_out.unwrap_or_else(|| rows.select(&[])));
                    shares.push(rows);
                }
                let survey = Survey::merge(&own_surveys, names)?;
                if let Some(files) = own_surveys.iter().map(|survey| survey.census.as_ref()).collect::<Option<Vec<_>>>()
                {
                    Census::check_all(spec, &files, names, warnings)?;
                }
                LoadedFile { survey, shares, held_out: None, classes: BTreeSet::new() }
            }
        };
        spec.positive.clone_from(&request.spec.positive);
        spec.as_written = request.spec.as_written;
        spec.classes.clone_from(&request.spec.classes);
        spec.categories.clone_from(&request.spec.categories);
        let classes = spec.listed_classes().iter().map(ToString::to_string).collect();
        let has_images = loaded.survey.has_images();
        let test_path = match &spec.test {
            Some(Test::File(path)) if !request.has_test_file => Some(path),
            Some(_) => None,
            None => spec.path.as_ref().filter(|path| has_images && formats::has_test_images(path)),
        };
        let (tested, test_fingerprint) =
            test_path.map(|path| request.read_test(&loaded, &mut Reading { path, warnings })).transpose()?.unzip();

        let LoadedFile { survey, shares, held_out, .. } = loaded;
        let held_out = tested.or(held_out);
        let moments = || survey.moments.clone().unwrap_or_else(|| Moments::of_all(shares.iter()));
        let centres = matches!(survey.columns, Columns::Named(_));
        let scalings = if spec.standardizes() { moments().scalings(centres) } else { Vec::new() };
        let adapt = |examples| {
            let unfit = || InputError::Sites("the agents report columns that do not fit the test set".into());
            Examples::adapted(Arc::new(examples), survey.features, &scalings).ok_or_else(unfit)
        };
        let shares = shares.into_iter().map(adapt).collect::<Result<_, _>>()?;
        let test_set = held_out.map(adapt).transpose()?;
        let held_out = own_tests.into_iter().filter(|_| survey.test_rows > 0).map(adapt).collect::<Result<_, _>>()?;
        Ok(Self { survey, own_surveys, shares, classes, test_set, held_out, test_fingerprint, scalings })
    }

    /// There are none unless the columns have names or are standardized.
    pub(crate) fn weights(&self) -> Weights {
        let Self { survey, scalings, classes, .. } = self;
        let features = if survey.column(0).is_some() || !scalings.is_empty() { survey.features } else { 0 };
        Weights::new(&(0..features).map(|feature| survey.column(feature)).collect::<Vec<_>>(), scalings, classes)
    }

    /// The root mean square of each feature, where it is known and was not standardized.
    pub(crate) fn sizes(&self) -> Vec<f64> {
        let is_wanted = self.scalings.is_empty() && !self.survey.has_images();
        Moments::of_all(self.shares.iter().filter(|_| is_wanted).map(Arc::as_ref)).sizes().collect()
    }

    /// How many rows no agent trains on, wherever they are.
    pub(crate) fn test_rows(&self) -> usize {
        self.test_set.as_ref().map_or(self.survey.test_rows, |rows| rows.labels.len())
    }
}
