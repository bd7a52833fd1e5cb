//! TLS, and callers that break the protocol.

use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::Arc;

use dissent_numerics::Score;
use dissent_proto::net::{self, Channel, Role, Security};
use dissent_proto::v1::coordinator_client::CoordinatorClient;
use dissent_proto::v1::peer_client::PeerClient;
use dissent_proto::v1::{self, Note, order, update};
use dissent_proto::{JOIN_KEY, PEER_LIMIT, PROTOCOL, PROTOCOL_KEY, TOKEN_KEY, pack};
use dissent_protocol::agent_driver::Report;
use prost::Message;
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::metadata::MetadataValue;
use tonic::{Code, Request, Status, Streaming};
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;
use tonic_reflection::pb::v1::ServerReflectionRequest;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;

use crate::support::*;

async fn channel(address: &str, security: &Security, role: Role) -> Result<Channel, net::DialError> {
    net::connect(address, security, role).await?.into_channel(None).await
}

async fn is_serving(address: &str, security: &Security, role: Role) -> bool {
    let Ok(channel) = channel(address, security, role).await else { return false };
    let answer = HealthClient::new(channel).check(HealthCheckRequest::default()).await;
    answer.is_ok_and(|answer| answer.get_ref().status() == ServingStatus::Serving)
}

/// Trusts the run's authority, and shows the agent certificate of `identity`, if any.
fn impostor(sandbox: &Sandbox, identity: Option<&str>) -> Security {
    use rustls::pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject};
    let mut roots = rustls::RootCertStore::empty();
    roots.add(CertificateDer::from_pem_file(sandbox.path("certs/ca.pem")).unwrap()).unwrap();
    let builder = rustls::ClientConfig::builder_with_provider(net::crypto_provider());
    let builder = builder.with_safe_default_protocol_versions().unwrap().with_root_certificates(roots);
    let config = match identity.map(|folder| sandbox.path(folder)) {
        None => builder.with_no_client_auth(),
        Some(folder) => {
            let chain = vec![CertificateDer::from_pem_file(folder.join("agent.pem")).unwrap()];
            builder
                .with_client_auth_cert(chain, PrivateKeyDer::from_pem_file(folder.join("agent.key")).unwrap())
                .unwrap()
        }
    };
    let Ok(Security::Tls(mut tls)) = Security::tls(&sandbox.path("certs"), Role::Agent) else { panic!() };
    Arc::get_mut(&mut tls).unwrap().connector = Arc::new(config).into();
    Security::Tls(tls)
}

#[tokio::test]
async fn both_kinds_of_link_refuse_clients_without_a_certificate_of_the_run() {
    let sandbox = Sandbox::new();
    sandbox.succeed("certs");
    sandbox.succeed("certs --out foreign");
    let (coordinator, address) = sandbox.coordinator("--set graph.nodes=2 --tls certs");
    let mut agents = sandbox.agents(&address, [1], "--tls certs");
    let door = agents[0].logged_address();
    for (address, role) in [(&address, Role::Coordinator), (&door, Role::Agent)] {
        assert!(is_serving(address, &impostor(&sandbox, Some("certs")), role).await);
        for stranger in [Security::Loopback, impostor(&sandbox, None), impostor(&sandbox, Some("foreign"))] {
            assert!(!is_serving(address, &stranger, role).await);
        }
    }
    sandbox.refuse(&format!("agent --coordinator {address}"), &["requires TLS"]);
    sandbox.refuse(&format!("agent --coordinator {address} --tls foreign"), &["TLS failed"]);
    // What answers at an agent's door holds an agent's certificate, and so cannot pass for the coordinator.
    sandbox.refuse(&format!("agent --coordinator {door} --tls certs"), &["TLS failed", "coordinator.dissent"]);

    agents.extend(sandbox.agents(&address, [0], "--tls certs"));
    all_succeed(agents.into_iter().chain([coordinator]));
    sandbox.assert_equals_simulation("run");
}

#[test]
fn nothing_falls_back_to_plaintext() {
    let sandbox = Sandbox::new();
    sandbox.refuse("coordinator --listen 0.0.0.0:0", &["--tls", "--insecure"]);
    sandbox.refuse("coordinator --listen 127.0.0.1:0 --tls nowhere --insecure", &["nowhere/ca.pem"]);
    let (_plain, address) = sandbox.coordinator("");
    sandbox.refuse(&format!("agent --coordinator {address} --listen 0.0.0.0:0"), &["--tls", "--insecure"]);

    sandbox.succeed("certs");
    sandbox.refuse("certs", &["--force"]);
    sandbox.refuse(&format!("agent --coordinator {address} --tls certs"), &["TLS failed"]);
    for extension in ["pem", "key"] {
        sandbox.write(&format!("certs/coordinator.{extension}"), sandbox.read(&format!("certs/agent.{extension}")));
    }
    sandbox.refuse("coordinator --listen 127.0.0.1:0 --tls certs", &["coordinator.pem"]);
    assert_eq!(sandbox.path("certs/agent.key").metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
#[cfg(target_os = "linux")]
fn nothing_that_other_users_can_see_lets_an_agent_into_a_run() {
    let sandbox = Sandbox::new();
    let run = sandbox.start(&format!("run {ENDLESS} --out run"));
    sandbox.await_progress("run");
    let line = std::fs::read_to_string(format!("/proc/{}/cmdline", run.children()[0].as_raw_nonzero())).unwrap();
    let (_, flags) = line.split_once("\0agent\0").unwrap();
    let run_id = sandbox.summary("run")["run_id"].as_str().unwrap().to_owned();
    assert!(!line.contains(&run_id), "{line}");
    let copied = flags.replace('\0', " ").replace("--child", "");
    for more in [String::new(), format!("--run-id {run_id}")] {
        sandbox.refuse(&format!("agent {copied} {more}"), &["starts its own agents"]);
    }
    sandbox.await_progress("run");
}

#[test]
#[cfg(target_os = "linux")]
fn on_loopback_a_coordinator_and_its_agents_are_of_one_user() {
    if !rustix::process::geteuid().is_root() {
        return eprintln!("skipped: only root can start processes as other users");
    }
    let sandbox = Sandbox::new();
    std::fs::set_permissions(sandbox.path(""), PermissionsExt::from_mode(0o777)).unwrap();
    // `cp` writes it, so that no child of another test inherits it while it is open.
    assert!(Command::new("cp").arg(binary()).arg(sandbox.path("dissent")).status().unwrap().success());
    let start = |user: u32, line: &str| {
        sandbox.spawn(Command::new(sandbox.path("dissent")).args(line.split_whitespace()).uid(user).gid(user))
    };
    let coordinator = start(60_001, "coordinator --set graph.nodes=2 --listen 127.0.0.1:0 --out run");
    let agent = format!("agent --coordinator {}", coordinator.logged_address());
    start(60_002, &agent).ends_with(2, &["refused this agent", "another user"]);
    start(0, &agent).ends_with(2, &["cannot join", "another user"]);
    all_succeed([start(60_001, &agent), start(60_001, &agent), coordinator]);
}

#[test]
fn folders_with_private_keys_keep_them_out_of_git() {
    let sandbox = Sandbox::new();
    let patterns =
        |name: &str| sandbox.read(name).lines().filter(|line| !line.starts_with('#')).collect::<Vec<_>>().join(" ");
    for command in ["certs", "deploy compose", "deploy kubernetes", "deploy slurm"] {
        let out = command.replace(' ', "-");
        sandbox.succeed(&format!("{command} --out {out}"));
        sandbox.succeed(&format!("{command} --out {out} --force"));
        assert_eq!(patterns(&format!("{out}/.gitignore")), "*");
    }
    sandbox.write("project/.gitignore", "/target");
    sandbox.succeed("certs --out project");
    sandbox.succeed("certs --out project --force");
    assert_eq!(patterns("project/.gitignore"), "/target /coordinator.key /agent.key");
}

#[tokio::test]
async fn stray_clients_get_health_and_reflection_and_nothing_else() {
    let sandbox = Sandbox::new();
    let (coordinator, address) = sandbox.coordinator(ENDLESS);
    let agents = sandbox.agents(&address, 0..4, "");
    let door = agents[3].logged_address();
    for (address, service) in [(&address, "dissent.v1.Coordinator"), (&door, "dissent.v1.Peer")] {
        std::net::TcpStream::connect(address).unwrap().write_all(b"GET / HTTP/1.1\r\n\r\n\xff\xff\xff").unwrap();
        assert!(is_serving(address, &Security::Loopback, Role::Agent).await);
        let request = ServerReflectionRequest {
            host: String::new(),
            message_request: Some(MessageRequest::ListServices(String::new())),
        };
        let mut client = ServerReflectionClient::new(channel(address, &Security::Loopback, Role::Agent).await.unwrap());
        let answer =
            client.server_reflection_info(tokio_stream::once(request)).await.unwrap().get_mut().message().await;
        assert!(format!("{answer:?}").contains(service));
    }
    assert_eq!(link(&door, &[0; 16]).await.unwrap_err().code(), Code::PermissionDenied);
    let refusal = Rogue::join(&address, "0").await.err().unwrap();
    assert!(refusal.message().contains("protocol version is 0"), "{refusal}");
    sandbox.await_progress("run");
    assert!(!coordinator.log().contains("lost"));
}

async fn link(address: &str, token: &[u8]) -> Result<(mpsc::UnboundedSender<Note>, Streaming<Note>), Status> {
    let (notes, queued) = mpsc::unbounded_channel();
    let mut request = Request::new(UnboundedReceiverStream::new(queued));
    request.metadata_mut().insert_bin(TOKEN_KEY, MetadataValue::from_bytes(token));
    let mut client = PeerClient::new(channel(address, &Security::Loopback, Role::Agent).await.unwrap());
    Ok((notes, client.link(request).await?.into_inner()))
}

/// Agent 0 of two, which behaves until its first window.
struct Rogue {
    updates: mpsc::UnboundedSender<v1::Update>,
    orders: Streaming<v1::Order>,
    epoch: u64,
}

impl Rogue {
    async fn join(address: &str, protocol: &'static str) -> Result<Self, Status> {
        let (updates, queued) = mpsc::unbounded_channel();
        let mut request = Request::new(UnboundedReceiverStream::new(queued));
        let join = v1::Join { id: Some(0), address: "unused:1".to_owned(), ..Default::default() };
        request.metadata_mut().insert(PROTOCOL_KEY, MetadataValue::from_static(protocol));
        request.metadata_mut().insert_bin(JOIN_KEY, MetadataValue::from_bytes(&join.encode_to_vec()));
        let mut client =
            CoordinatorClient::new(channel(address, &Security::Loopback, Role::Coordinator).await.unwrap());
        Ok(Self { updates, orders: client.attend(request).await?.into_inner(), epoch: 0 })
    }

    fn say(&self, body: update::Body) {
        self.updates.send(v1::Update { epoch: self.epoch, body: Some(body), ..Default::default() }).unwrap();
    }

    async fn reach_window(&mut self) -> (mpsc::UnboundedSender<Note>, Streaming<Note>) {
        let mut neighbour = v1::Neighbour::default();
        let mut edge = None;
        loop {
            let order = self.orders.message().await.unwrap().unwrap();
            self.epoch = order.epoch;
            self.say(match order.body.unwrap() {
                order::Body::Welcome(_) => update::Body::Survey("null".to_owned()),
                order::Body::Start(mut start) => {
                    neighbour = start.neighbours.remove(0);
                    update::Body::Done(v1::Empty {})
                }
                order::Body::Dial(_) => {
                    edge = link(&neighbour.address, &neighbour.token).await.ok();
                    update::Body::Done(v1::Empty {})
                }
                order::Body::Evaluate(_) => update::Body::Answer(pack(&Ok::<_, ()>(vec![Score::default()]))),
                _ => return edge.unwrap(),
            });
        }
    }
}

#[tokio::test]
async fn a_bad_message_fails_the_run_by_name_and_crashes_nobody() {
    let note = |tick, phase, values: &[f32]| Note {
        tick,
        phase,
        content: Some(values.iter().flat_map(|it| it.to_le_bytes()).collect()),
        ..Note::default()
    };
    let empty_report = pack(&Ok::<_, ()>(Report::default()));
    for (scheme, message, words) in [
        (
            "load-balancing",
            Ok(Note { arrival_ms: f64::NAN, ..note(1, 0, &[1.0]) }),
            "a time that is negative, or not finite",
        ),
        ("load-balancing", Ok(note(1, 0, &[1.0, 2.0])), "2 values, not 1"),
        ("load-balancing", Ok(note(1, 0, &[f32::NAN])), "not finite"),
        ("load-balancing", Ok(note(2, 0, &[1.0])), "out of turn"),
        ("load-balancing", Ok(note(1, 2, &[])), "out of turn"),
        ("load-balancing", Ok(Note { content: None, ..note(1, 0, &[]) }), "out of turn"),
        ("load-balancing", Ok(note(1, 0, &vec![0.0; PEER_LIMIT / 4])), "too large"),
        ("global-max", Err(update::Body::Probe(note(1, 0, &[f32::INFINITY]))), "not finite"),
        ("global-max", Err(update::Body::Done(v1::Empty {})), "out of turn"),
        ("randomized", Err(update::Body::Answer(empty_report)), "wrong shape"),
        ("randomized", Err(update::Body::Answer(vec![0xff; 3])), "cannot read"),
    ] {
        let sandbox = Sandbox::new();
        let (mut coordinator, address) =
            sandbox.coordinator(&format!("--set graph.nodes=2 --scheme {scheme} --timeout 0"));
        let mut honest = sandbox.agents(&address, [1], "").remove(0);
        let mut rogue = Rogue::join(&address, PROTOCOL).await.unwrap();
        let (notes, _inbox) = rogue.reach_window().await;
        match message {
            Ok(note) => notes.send(note).unwrap(),
            Err(update) => rogue.say(update),
        }
        while let Ok(Some(v1::Order { epoch, body: Some(order::Body::Recall(_)) })) = rogue.orders.message().await {
            rogue.epoch = epoch;
            rogue.say(update::Body::Answer(pack(&None::<()>)));
        }
        drop(rogue);
        coordinator.ends_with(1, &["agent 0", words]);
        honest.ends_with(1, &[words]);
    }
}
