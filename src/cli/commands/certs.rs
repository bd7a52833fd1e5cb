use std::path::PathBuf;

use dissent_proto::net::is_issued_here;
use dissent_record::RecordError;

use crate::cli::{console, files, hint};
use crate::error::Result;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The folder to write
    #[arg(long, default_value = "certs", value_name = "DIR")]
    out: PathBuf,
    /// How long the certificates are valid
    #[arg(long, default_value_t = files::DEFAULT_DAYS, value_parser = clap::value_parser!(u32).range(1..=36_500))]
    days: u32,
    /// Replaces a set that the folder already holds
    #[arg(long)]
    force: bool,
}

pub(super) fn execute(Args { out, days, force }: Args) -> Result {
    let set = files::certificates(days)?;
    if let Some(path) = set.iter().map(|file| out.join(&file.name)).find(|path| path.exists() && !is_issued_here(path))
    {
        return Err(RecordError::not_ours(&path).into());
    }
    files::write(&out, &set, force, " and copy the new set to every host")?;
    console::print_labelled(&[
        ("folder", format!("{}, valid for {days} days", out.display())),
        ("coordinator", "needs ca.pem, coordinator.pem and coordinator.key".to_owned()),
        ("agents", "need ca.pem, agent.pem and agent.key, and nothing else".to_owned()),
        ("next", format!("pass --tls {} to `dissent coordinator` and to each `dissent agent`", hint::quoted(&out))),
    ])
}
