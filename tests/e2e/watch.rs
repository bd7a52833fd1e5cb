//! `dissent watch`, over HTTP. tests/watch.py follows its page in a browser.

use std::io::{Read, Write};
use std::net::TcpStream;

use crate::support::*;

struct Watcher {
    _process: Process,
    address: String,
    secret: String,
}

impl Watcher {
    fn of(sandbox: &Sandbox, folder: &str) -> Self {
        let process = sandbox.start(&format!("watch {folder} --listen 127.0.0.1:0"));
        let page =
            wait_for("the page", || Some(process.stdout().split_once("http://")?.1.split_once("/\n")?.0.to_owned()));
        let (address, secret) = page.split_once('/').unwrap();
        Self { _process: process, address: address.to_owned(), secret: secret.to_owned() }
    }

    /// The status and the body. `SECRET` stands for the secret. HTTP/1.0 spares the test from chunks.
    fn ask(&self, request: &str, host: &str) -> (u16, Vec<u8>) {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        let request = request.replace("SECRET", &self.secret);
        write!(stream, "{request} HTTP/1.0\r\nHost: {host}\r\n\r\n").unwrap();
        let mut answer = Vec::new();
        stream.read_to_end(&mut answer).unwrap();
        let body = answer.windows(4).position(|end| end == b"\r\n\r\n").unwrap() + 4;
        (String::from_utf8_lossy(&answer[9..12]).parse().unwrap(), answer.split_off(body))
    }

    #[track_caller]
    fn get(&self, path: &str) -> String {
        let (status, body) = self.ask(&format!("GET /SECRET{path}"), &self.address);
        let body = String::from_utf8(body).unwrap();
        assert_eq!(status, 200, "{body}");
        body
    }

    /// The values of all the series that begin so.
    fn metric(&self, start: &str) -> Vec<f64> {
        let value = |line: &str| line.rsplit_once(' ').unwrap().1.parse().unwrap();
        self.get("/metrics").lines().filter(|line| line.starts_with(start)).map(value).collect()
    }

    #[track_caller]
    fn await_status(&self, words: &str) {
        wait_for(words, || self.get("/status").contains(words).then_some(()));
    }
}

#[test]
fn a_run_is_followed_from_before_it_begins_to_its_failure() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("run")).unwrap();
    let watcher = Watcher::of(&sandbox, "run");
    assert!(watcher.get("/").contains("holds no run yet") && watcher.get("/metrics").is_empty());

    let (mut coordinator, address) = sandbox.coordinator(&format!("{ENDLESS} --timeout 1"));
    let mut agents = sandbox.agents(&address, 0..3, "");
    watcher.await_status("Missing: 1 of 4");
    assert_eq!(watcher.metric(r#"dissent_agent_missing{run="run",agent="3""#), [1.0]);
    agents.extend(sandbox.agents(&address, [3], ""));
    watcher.await_status(">running<");
    sandbox.await_progress("run");
    assert!(watcher.metric("dissent_bits_total")[0] > 0.0 && watcher.metric("dissent_agents_missing") == [0.0]);

    agents.remove(1);
    coordinator.ends_with(1, &["agent 1"]);
    assert!([">failed<", "Missing: 1 of 4", "was lost"].iter().all(|words| watcher.get("/status").contains(words)));
    sandbox.assert_resumes("run");
    assert!(watcher.get("/status").contains(">finished<") && !sandbox.path("run/missing-agents.json").exists());
}

#[test]
fn the_metrics_are_those_of_the_folder_which_is_left_as_it_was() {
    let sandbox = Sandbox::new();
    sandbox.succeed("run --set graph.nodes=4 --ticks 100 --out runs/first");
    let before = sandbox.snapshot();
    let watcher = Watcher::of(&sandbox, "runs");
    let summary = sandbox.summary("runs/first");
    for (name, key) in [("bits_total", "bits"), ("ticks_total", "ticks"), ("error", "error"), ("loss", "loss")] {
        assert_eq!(watcher.metric(&format!("dissent_{name}{{")), [summary[key].as_f64().unwrap()], "{name}");
    }
    assert_eq!(summary["bits"], watcher.metric("dissent_edge_bits_total").iter().sum::<f64>() as u64);
    assert!(watcher.get("/").contains("Bits by link, local-max") && sandbox.snapshot() == before);

    sandbox.succeed("compare --ticks 100 --repeats 2 --out runs/second");
    assert!(watcher.get("/status").contains("8 of 8 runs") && watcher.get("/report").contains("first per tick"));
    assert_eq!(watcher.metric("dissent_bits_total").len(), 8);
    std::fs::remove_file(sandbox.path("runs/second/local-max-2/summary.json")).unwrap();
    wait_for("an open range", || watcher.get("/report").contains("to unknown").then_some(()));
    assert_eq!(watcher.get("/metrics").matches("# TYPE dissent_bits_total counter").count(), 1);
}

#[test]
fn a_row_that_is_half_written_is_left_out() {
    let sandbox = Sandbox::new();
    sandbox.succeed("simulate --ticks 100 --out run");
    sandbox.edit("run/summary.json", "finished", "running");
    sandbox.write("run/metrics.csv", sandbox.read("run/metrics.csv") + "101,29");
    assert!(Watcher::of(&sandbox, "run").get("/report").contains("Error against ticks"));
}

#[test]
fn the_archive_holds_a_run_that_can_be_resumed_and_no_other_file() {
    let sandbox = Sandbox::new();
    sandbox.succeed("simulate --ticks 100 --out run");
    sandbox.write("run/notes.txt", "mine");
    std::os::unix::fs::symlink("notes.txt", sandbox.path("run/weights.csv")).unwrap();
    let (_, archive) = Watcher::of(&sandbox, "run").ask("GET /SECRET/results.tar", "localhost");
    tar::Archive::new(&archive[..]).unpack(sandbox.path("copy")).unwrap();
    sandbox.assert_same("run", "copy/run");
    assert!(!sandbox.path("copy/run/notes.txt").exists() && !sandbox.path("copy/run/weights.csv").exists());
    sandbox.assert_resumes("copy/run");
}

#[test]
fn nothing_else_is_served() {
    let sandbox = Sandbox::new();
    sandbox.copy("tests/fixtures/format-1/local-max-1", "run");
    let watcher = Watcher::of(&sandbox, "run");
    for (request, host, status) in [
        ("GET /SECRET/", "localhost:80", 200),
        ("GET /metrics?now", "[::1]:80", 200),
        ("GET /SECRET/", "rebound.example.com", 403),
        ("GET /SECRET/summary.json", "localhost", 404),
        ("GET /SECRET/../run/summary.json", "localhost", 404),
        ("POST /SECRET/", "localhost", 405),
    ] {
        assert_eq!(watcher.ask(request, host).0, status, "{request} of {host}");
    }
    sandbox.write("run/summary.json", "{");
    assert!(watcher.get("/").contains("summary.json") && watcher.ask("GET /metrics", "localhost").0 == 500);
    sandbox.refuse("watch absent", &["absent", "name the folder"]);
    sandbox.refuse(&format!("watch run --listen {}", watcher.address), &["cannot listen"]);
}

#[test]
fn only_the_metrics_are_served_without_the_secret() {
    let sandbox = Sandbox::new();
    sandbox.succeed("simulate --ticks 10 --out run");
    let [watcher, other] = [(); 2].map(|()| Watcher::of(&sandbox, "run"));
    assert!(watcher.secret.len() == 32 && watcher.secret != other.secret);
    for start in ["", "/", "/metrics", &format!("/{}", other.secret), &format!("/{}", &watcher.secret[..31])] {
        for page in ["/", "/status", "/report", "/results.tar"] {
            let (status, body) = watcher.ask(&format!("GET {start}{page}"), "localhost");
            assert!(status == 403 && !String::from_utf8_lossy(&body).contains(&watcher.secret), "{start}{page}");
        }
    }
    let (status, metrics) = watcher.ask("GET /metrics", "localhost");
    assert!(status == 200 && !String::from_utf8_lossy(&metrics).contains(&watcher.secret));
}
