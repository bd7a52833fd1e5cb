//! A bare tonic barrier, the ceiling for any design in lockstep. Prints its rounds a second.
//!
//! One process sends one value down a long-lived stream to each of 20 others, and waits for all 20 echoes.

use std::error::Error;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use dissent_proto::v1::Note;
use dissent_proto::v1::peer_client::PeerClient;
use dissent_proto::v1::peer_server::{Peer, PeerServer};
use tokio_stream::wrappers::ReceiverStream;
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Endpoint, Server};
use tonic::{Request, Response, Status, Streaming};

const PROCESSES: usize = 20;
const LENGTH: Duration = Duration::from_secs(2);

struct Echo;

#[tonic::async_trait]
impl Peer for Echo {
    type LinkStream = Streaming<Note>;

    async fn link(&self, request: Request<Streaming<Note>>) -> Result<Response<Self::LinkStream>, Status> {
        Ok(Response::new(request.into_inner()))
    }
}

async fn echo() -> Result<(), Box<dyn Error>> {
    std::thread::spawn(|| {
        let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        std::process::exit(0);
    });
    let incoming = TcpIncoming::bind("127.0.0.1:0".parse()?)?.with_nodelay(Some(true));
    println!("{}", incoming.local_addr()?);
    Ok(Server::builder().add_service(PeerServer::new(Echo)).serve_with_incoming(incoming).await?)
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    if std::env::args().any(|argument| argument == "echo") {
        return echo().await;
    }
    let mut children = Vec::new();
    let mut links = Vec::new();
    for _ in 0..PROCESSES {
        let mut child =
            Command::new(std::env::current_exe()?).arg("echo").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let address = BufReader::new(child.stdout.take().ok_or("no pipe")?).lines().next().ok_or("no address")??;
        let channel = Endpoint::try_from(format!("http://{address}"))?.tcp_nodelay(true).connect().await?;
        let (outbox, notes) = tokio::sync::mpsc::channel(1);
        links.push((outbox, PeerClient::new(channel).link(ReceiverStream::new(notes)).await?.into_inner()));
        children.push(child);
    }
    let began = Instant::now();
    let mut rounds = 0;
    while began.elapsed() < LENGTH {
        for (outbox, _) in &links {
            outbox.send(Note { content: Some(1f32.to_le_bytes().to_vec()), ..Note::default() }).await?;
        }
        for (_, inbox) in &mut links {
            inbox.message().await?.ok_or("an echo is gone")?;
        }
        rounds += 1;
    }
    println!("{}", f64::from(rounds) / began.elapsed().as_secs_f64());
    for child in &mut children {
        child.wait()?;
    }
    Ok(())
}
