use std::path::{Path, PathBuf};

use dissent_protocol::Registry;
use dissent_record::{RecordError, refuse_input};
use serde_json::{Value, json};

use crate::cli::args::ExperimentArgs;
use crate::cli::{console, hint};
use crate::error::{Error, Result};
use crate::{job, solution};

/// A longer optimum is printed only as JSON.
const SHOWN_VALUES: usize = 32;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    experiment: ExperimentArgs,
    /// Prints one JSON object
    #[arg(long)]
    json: bool,
    /// Also writes that object to a file, which problem.optimum can name
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

pub(super) fn execute(args: Args, registry: &Registry) -> Result {
    let draft = args.experiment.draft(registry)?.solved_anew().only_read();
    if let Some(path) = &args.out {
        refuse_input(path, &draft.input_files())?;
        if holds_something_else(path) {
            return Err(RecordError::not_ours(path).into());
        }
    }
    let experiment = job::load_with_warnings(draft)?;
    let mut facts = solution::describe(&experiment)?;
    facts.retain(|(_, value)| !value.is_null());
    let object = format!("{:#}\n", facts.iter().cloned().collect::<Value>());
    if let Some(path) = &args.out {
        std::fs::write(path, &object).map_err(|error| {
            Error::Run(format!("{}: cannot write it: {error}; choose another --out", path.display()))
        })?;
    }
    if args.json {
        return console::print(|out| out.write_all(object.as_bytes()));
    }
    facts.retain(|(name, _)| *name != "constraint");
    facts.retain(|(_, value)| value.as_array().is_none_or(|values| values.len() <= SHOWN_VALUES));
    if experiment.survey().is_some() {
        // A bare name could be read as a number, or as the word that asks for the solver.
        let source = args.out.map_or("solve".into(), |path| Path::new(".").join(path));
        let setting = hint::quoted_word(&format!("problem.optimum={}", source.display()));
        facts.push(("next", json!(format!("add --set {setting} to a run, to get its error and its gap"))));
    }
    console::print_facts(&facts)
}

/// An earlier solution may be replaced, and so may a file that is empty or is a stream.
fn holds_something_else(path: &Path) -> bool {
    let is_solution = || {
        let object: Value = serde_json::from_slice(&std::fs::read(path).ok()?).ok()?;
        Some(["problem", "loss", "optimum"].iter().all(|key| object.get(key).is_some()))
    };
    path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0) && is_solution() != Some(true)
}
