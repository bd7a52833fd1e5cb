use std::path::PathBuf;

use dissent_protocol::Registry;
use dissent_record::{files, report};

use crate::cli::console;
use crate::error::Result;
use crate::job;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The folder of a run or of a comparison, or those of several runs to lay over one another
    #[arg(value_name = "DIR", required = true)]
    dirs: Vec<PathBuf>,
    /// The page to write, with figures/ beside it. By default report.html in DIR, or here if there are several
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

pub(super) fn execute(args: Args, registry: &Registry) -> Result {
    let out = args.out.unwrap_or_else(|| if let [dir] = &args.dirs[..] { dir.clone() } else { PathBuf::new() });
    let is_page = !out.is_dir() && out.extension().is_some_and(|ending| ending == "html" || ending == "htm");
    let page = if is_page { out } else { out.join(files::REPORT) };
    let figures = report::write(&args.dirs, &page, &job::stored_plans(registry))?;
    console::print_labelled(&[("page", page.display().to_string()), ("figures", figures.display().to_string())])
}
