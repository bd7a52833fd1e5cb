//! A TCP relay on loopback that is as slow as a given link. Each way of each connection is a link of its own.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

/// About what a packet holds.
const PIECE: usize = 1460;

#[derive(Clone, Copy)]
pub(crate) struct Link {
    pub(crate) delay: Duration,
    pub(crate) bandwidth_mbps: f64,
}

/// It takes all that it is sent at once, as a deep queue does.
pub(crate) struct Relay {
    listener: TcpListener,
    link: Link,
}

impl Relay {
    pub(crate) fn bind(link: Link) -> io::Result<Self> {
        Ok(Self { listener: TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?, link })
    }

    pub(crate) fn address(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }

    /// Relays until the process ends.
    pub(crate) fn lead_to(self, target: SocketAddr) {
        thread::spawn(move || {
            for near in self.listener.incoming() {
                if let Err(error) = near.and_then(|near| join(near, target, self.link)) {
                    eprintln!("relay: {error}");
                }
            }
        });
    }
}

fn join(near: TcpStream, target: SocketAddr, link: Link) -> io::Result<()> {
    let far = TcpStream::connect(target)?;
    carry(near.try_clone()?, far.try_clone()?, link)?;
    carry(far, near, link)
}

/// One thread gives each packet its time of arrival, and another sleeps until then.
fn carry(mut from: TcpStream, mut to: TcpStream, link: Link) -> io::Result<()> {
    to.set_nodelay(true)?;
    let (queue, packets) = mpsc::channel();
    thread::spawn(move || {
        let mut buffer = [0; PIECE];
        let mut free_at = Instant::now();
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            free_at = free_at.max(Instant::now()) + Duration::from_secs_f64(length as f64 * 8e-6 / link.bandwidth_mbps);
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
