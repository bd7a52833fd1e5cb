use std::num::NonZero;
use std::path::PathBuf;

use clap::ValueEnum;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use dissent_record::bits::{Answer, Grouping, Query, Window};

use crate::cli::console;
use crate::error::Result;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The folder of a run or of a comparison
    dir: PathBuf,
    /// What each row sums over. A link is both directions of an edge. By default kind, or in a comparison scheme
    #[arg(long, value_parser = PossibleValuesParser::new(Grouping::ALL.map(|(name, _)| name)).try_map(|name| Grouping::named(&name)))]
    by: Option<Grouping>,
    /// Keeps the N rows with the most bits, and puts those first
    #[arg(long, value_name = "N")]
    top: Option<NonZero<usize>>,
    /// Counts only the ticks from A to B, both included. Either may be left out
    #[arg(long, value_name = "A..B", value_parser = Window::of_ticks)]
    ticks: Option<Window>,
    /// Counts only the ticks that end after A modelled seconds, up to B
    #[arg(long, value_name = "A..B", value_parser = Window::of_seconds, conflicts_with = "ticks")]
    seconds: Option<Window>,
    /// Adds each row's peak rate
    #[arg(long)]
    peak: bool,
    #[arg(long, default_value = "table")]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Table,
    Csv,
    Json,
}

pub(super) fn execute(Args { dir, by, top, ticks, seconds, peak, format }: Args) -> Result {
    let query = Query { by, top: top.map(NonZero::get), window: ticks.or(seconds), with_peaks: peak };
    let Answer { table, totals, warnings } = query.answer(&dir)?;
    for warning in warnings {
        tracing::warn!("{warning}");
    }
    match format {
        Format::Csv => console::print(|out| table.write_csv(out))?,
        Format::Json => console::print(|out| table.write_json(out))?,
        Format::Table => {
            console::print(|out| table.write_text(out).and_then(|()| writeln!(out)))?;
            return console::print_labelled(&totals);
        }
    }
    // A window may have been cut to the run, or moved to its logged ticks.
    for (_, window) in totals.iter().filter(|(label, _)| *label == "window") {
        tracing::info!("the window has {window}");
    }
    Ok(())
}
