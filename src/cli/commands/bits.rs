use std::path::PathBuf;

use clap::ValueEnum;
use dissent_record::Status;
use dissent_record::bits::Ledger;

use crate::cli::console;
use crate::error::Result;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A run folder
    dir: PathBuf,
    /// What each row sums over
    #[arg(long, default_value = "kind")]
    by: Grouping,
    #[arg(long, default_value = "table")]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Grouping {
    Kind,
    Agent,
    Edge,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Table,
    Csv,
    Json,
}

pub(super) fn execute(args: Args) -> Result {
    let ledger = Ledger::read(&args.dir)?;
    if ledger.summary.status != Status::Finished {
        tracing::warn!("the run has not finished ({}), so these are its totals so far", ledger.summary.status);
    }
    let table = match args.by {
        Grouping::Kind => ledger.by_kind(),
        Grouping::Agent => ledger.by_agent(),
        Grouping::Edge => ledger.by_edge(),
    };
    match args.format {
        Format::Csv => console::print(|out| table.write_csv(out)),
        Format::Json => console::print(|out| table.write_json(out)),
        Format::Table => {
            console::print(|out| table.write_text(out).and_then(|()| writeln!(out)))?;
            console::print_labelled(&ledger.totals())
        }
    }
}
