//! A TCP relay on loopback that is as slow as a given link. Each way of each connection is a link of its own.
//!
//! `relay DELAY_MS BANDWIDTH_MBPS` prints its port, reads the port to lead to, and ends when its input does.

use std::error::Error;
use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, Shutdown, TcpListener, TcpStream};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

#[derive(Clone, Copy)]
struct Link {
    delay: Duration,
    seconds_per_byte: f64,
}

fn main() -> Result<(), Box<dyn Error>> {
    let numbers = std::env::args().skip(1).map(|text| text.parse()).collect::<Result<Vec<f64>, _>>()?;
    let [delay_ms, bandwidth_mbps] = numbers[..] else { return Err("usage: relay DELAY_MS BANDWIDTH_MBPS".into()) };
    let link = Link { delay: Duration::from_secs_f64(delay_ms / 1e3), seconds_per_byte: 8e-6 / bandwidth_mbps };

    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    println!("{}", listener.local_addr()?.port());
    let mut lines = io::stdin().lines();
    let target: u16 = lines.next().ok_or("no port was given")??.parse()?;
    thread::spawn(move || {
        for near in listener.incoming() {
            if let Err(error) = near.and_then(|near| join(near, target, link)) {
                eprintln!("relay: {error}");
            }
        }
    });
    lines.count();
    Ok(())
}

fn join(near: TcpStream, target: u16, link: Link) -> io::Result<()> {
    let far = TcpStream::connect((Ipv4Addr::LOCALHOST, target))?;
    carry(near.try_clone()?, far.try_clone()?, link)?;
    carry(far, near, link)
}

/// One thread gives each packet its time of arrival, and another sleeps until then.
fn carry(mut from: TcpStream, mut to: TcpStream, link: Link) -> io::Result<()> {
    to.set_nodelay(true)?;
    let (queue, packets) = mpsc::channel();
    thread::spawn(move || {
        let mut buffer = vec![0; 1 << 16];
        let mut free_at = Instant::now();
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            free_at = free_at.max(Instant::now()) + Duration::from_secs_f64(length as f64 * link.seconds_per_byte);
            if queue.send((free_at + link.delay, buffer[..length].to_vec())).is_err() {
                return;
            }
        }
    });
    thread::spawn(move || {
        for (arrival, packet) in packets {
            thread::sleep(arrival.saturating_duration_since(Instant::now()));
            if to.write_all(&packet).is_err() {
                break;
            }
        }
        let _ = to.shutdown(Shutdown::Write);
    });
    Ok(())
}
