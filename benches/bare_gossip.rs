//! The messages of Randomized Gossip on the ladder, over bare blocking sockets, with no gRPC and no arithmetic. It shows
//! how much of its rate the machine itself loses with many processes.
//!
//! `bare_gossip AGENTS TICKS` prints the ticks per second.

use std::collections::HashMap;
use std::error::Error;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::process::{Command, Stdio};
use std::time::Instant;

use dissent_numerics::{Draws, graph};
use dissent_protocol::algorithm::Clock;
use dissent_protocol::{Plan, Rules};

/// About what a scalar takes in gRPC.
const MESSAGE_BYTES: usize = 30;

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    match arguments.iter().map(|text| text.parse()).collect::<std::result::Result<Vec<usize>, _>>()?[..] {
        [agents, _] => lead(agents, &arguments),
        [agents, ticks, id] => take_part(agents, ticks as u64, id),
        _ => Err("usage: bare_gossip AGENTS TICKS".into()),
    }
}

/// Each step sends every agent a line, and then reads one from each.
fn lead(agents: usize, arguments: &[String]) -> Result {
    rlimit::increase_nofile_limit(u64::MAX)?;
    let mut children = Vec::new();
    for id in 0..agents {
        let mut command = Command::new(std::env::current_exe()?);
        let mut child =
            command.args(arguments).arg(id.to_string()).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let pipes = child.stdin.take().zip(child.stdout.take()).ok_or("no pipe")?;
        children.push((pipes.0, BufReader::new(pipes.1).lines(), child));
    }
    let mut step = |order: &str| -> Result<Vec<String>> {
        for (input, ..) in &mut children {
            input.write_all(format!("{order}\n").as_bytes())?;
        }
        children.iter_mut().map(|(_, output, _)| Ok(output.next().ok_or("an agent has ended")??)).collect()
    };
    let ports = step("listen")?;
    step(&ports.join(" "))?;
    let began = Instant::now();
    step("go")?;
    println!("{}", arguments[1].parse::<f64>()? / began.elapsed().as_secs_f64());
    for (input, _, mut child) in children {
        drop(input);
        child.wait()?;
    }
    Ok(())
}

fn take_part(agents: usize, ticks: u64, id: usize) -> Result {
    let plan = Plan::new(Rules::default(), graph::generate::ladder(agents as u32).into());
    let woken = |tick| plan.waker_and_called(Clock::OneEdge, &plan.graph, || Draws::wake_words(plan.rules.seed, tick));
    let own_turn = |tick| match woken(tick) {
        (Some(waker), Some(called)) if waker as usize == id => Some((called as usize, true)),
        (Some(waker), Some(called)) if called as usize == id => Some((waker as usize, false)),
        _ => None,
    };
    let turns: Vec<_> = (1..=ticks).filter_map(own_turn).collect();
    let mut orders = io::stdin().lines();
    let mut next_order = || -> Result<String> { Ok(orders.next().ok_or("no order")??) };

    next_order()?;
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    println!("{}", listener.local_addr()?.port());
    let ports = next_order()?.split(' ').map(str::parse).collect::<std::result::Result<Vec<u16>, _>>()?;
    let mut edges = HashMap::new();
    for neighbour in plan.graph.neighbours(id).iter().map(|&neighbour| neighbour as usize).filter(|&other| other > id) {
        let mut edge = TcpStream::connect((Ipv4Addr::LOCALHOST, ports[neighbour]))?;
        edge.write_all(&id.to_le_bytes())?;
        edges.insert(neighbour, edge);
    }
    while edges.len() < plan.graph.degree(id) {
        let (mut edge, _) = listener.accept()?;
        let mut caller = 0usize.to_le_bytes();
        edge.read_exact(&mut caller)?;
        edges.insert(usize::from_le_bytes(caller), edge);
    }
    for edge in edges.values() {
        edge.set_nodelay(true)?;
    }
    println!("linked");

    next_order()?;
    let mut message = [0; MESSAGE_BYTES];
    for (neighbour, is_waker) in turns {
        let mut edge = &edges[&neighbour];
        if is_waker {
            edge.write_all(&message).and_then(|()| edge.read_exact(&mut message))?;
        } else {
            edge.read_exact(&mut message).and_then(|()| edge.write_all(&message))?;
        }
    }
    println!("done");
    // Exiting now would take time from those who are not done.
    orders.count();
    Ok(())
}
