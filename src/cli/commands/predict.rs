use std::path::PathBuf;

use crate::cli::{args, console};
use crate::error::Result;
use crate::prediction::Model;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The folder of a run, or the one that an agent wrote
    dir: PathBuf,
    /// The rows to predict. Columns are matched by name, and the label may be left out
    #[arg(long, value_name = "FILE")]
    data: PathBuf,
    /// Says how that file is saved, as in data.separator=tab. May be repeated
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = args::key_and_value)]
    settings: Vec<(String, String)>,
}

pub(super) fn execute(args: Args) -> Result {
    let model = Model::read(&args.dir)?;
    let table = model.table(model.predict(&args.data, &args.settings)?);
    console::print(|out| table.write_csv(out))
}
