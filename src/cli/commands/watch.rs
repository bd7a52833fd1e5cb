use std::net::Ipv4Addr;
use std::path::PathBuf;

use dissent_protocol::Registry;

use crate::cli::{args, console, signals};
use crate::error::{Error, Result};
use crate::job;
use crate::watch::Server;

const USUAL_ADDRESS: &str = "127.0.0.1:7680";

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The folder of a run or of a comparison. In a folder of several, such as runs/, the newest is shown
    dir: PathBuf,
    /// Where to serve. By default 127.0.0.1:7680, or a free port if that is taken
    #[arg(long, env = "DISSENT_WATCH_LISTEN", value_name = "ADDR", value_parser = args::host_and_port)]
    listen: Option<String>,
    /// Says that the port is reached only through a host's loopback, as a container's may be
    #[arg(long, hide = true)]
    behind_loopback: bool,
}

pub(super) fn execute(Args { dir, listen, behind_loopback }: Args, registry: &Registry) -> Result {
    if let Err(error) = dir.read_dir() {
        let remedy = "name the folder of a run or of a comparison, or one in which a run will begin";
        return Err(Error::at(&dir, format!("cannot watch it: {error}; {remedy}")));
    }
    let server = match listen {
        Some(address) => Server::bind(&address)?,
        None => Server::bind(USUAL_ADDRESS).or_else(|_| Server::bind("127.0.0.1:0"))?,
    };
    let mut address = server.address;
    let is_local = behind_loopback || address.ip().to_canonical().is_loopback();
    if !is_local {
        tracing::warn!(
            "{address} is not a loopback address, and the page has no TLS; use it on a network that you trust"
        );
    } else if behind_loopback {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    let secret = job::new_secret();
    signals::exit_on_signals()?;
    console::print_labelled(&[
        ("page", format!("http://{address}/{secret}/")),
        ("metrics", format!("http://{address}/metrics")),
    ])?;
    server.serve(dir, registry, secret, is_local)
}
