//! The slow link of the tests, as a program.
//!
//! `relay DELAY_MS BANDWIDTH_MBPS` prints its port, reads the port to lead to, and ends when its input does.

#[path = "../tests/e2e/relay.rs"]
mod relay;

use std::error::Error;
use std::io;
use std::net::Ipv4Addr;
use std::time::Duration;

use relay::{Link, Relay};

fn main() -> Result<(), Box<dyn Error>> {
    let numbers = std::env::args().skip(1).map(|text| text.parse()).collect::<Result<Vec<f64>, _>>()?;
    let [delay_ms, bandwidth_mbps] = numbers[..] else { return Err("usage: relay DELAY_MS BANDWIDTH_MBPS".into()) };
    let relay = Relay::bind(Link { delay: Duration::from_secs_f64(delay_ms / 1e3), bandwidth_mbps })?;
    println!("{}", relay.address()?.port());
    let mut lines = io::stdin().lines();
    let port: u16 = lines.next().ok_or("no port was given")??.parse()?;
    relay.lead_to((Ipv4Addr::LOCALHOST, port).into());
    lines.count();
    Ok(())
}
