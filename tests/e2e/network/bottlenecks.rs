//! Links that differ, and what a run waits for.

use dissent_numerics::graph::generate;
use dissent_numerics::{Draws, Purpose};

use super::{assert_close, column};
use crate::support::*;

const BY_EDGE: &str = "--set graph.path=links.csv --set network.delay_ms=ms --set network.bandwidth_mbps=mbps \
                       --set network.loss=loss";

/// The delay, the bandwidth and the loss of each link, and the compute time of each agent.
#[derive(Clone)]
struct Network {
    links: Vec<((usize, usize), [f64; 3])>,
    compute_ms: Vec<f64>,
}

impl Network {
    fn draw(seed: u64, draws: &mut Draws) -> Self {
        let nodes = 5 + draws.below(10);
        let graph = generate::connected(seed, |draws| generate::erdos_renyi(nodes as u32, 0.35, draws)).unwrap();
        let link = |ends| (ends, [1.0 + 4.0 * draws.unit(), 0.05 + draws.unit(), 0.05 * draws.unit()]);
        let links = graph.edges().map(link).collect();
        Self { links, compute_ms: (0..nodes).map(|_| 2.0 * draws.unit()).collect() }
    }

    /// Gives the modelled seconds.
    fn simulate(&self, sandbox: &Sandbox, flags: &str) -> f64 {
        let row = |((i, j), [ms, mbps, loss]): &(_, [f64; 3])| format!("{i},{j},{ms},{mbps},{loss}\n");
        sandbox.write("links.csv", format!("from,to,ms,mbps,loss\n{}", self.links.iter().map(row).collect::<String>()));
        let compute = format!("{:?}", self.compute_ms).replace(' ', "");
        sandbox.succeed(&format!("simulate {BY_EDGE} --set network.compute_ms={compute} {flags} --out run --force"));
        sandbox.summary("run")["network_seconds"].as_f64().unwrap()
    }
}

fn bottleneck(sandbox: &Sandbox) -> String {
    sandbox.succeed("bits run").lines().find(|line| line.starts_with("bottleneck")).unwrap().to_owned()
}

#[test]
fn a_planted_bottleneck_is_named_and_mending_it_shortens_the_run() {
    let sandbox = Sandbox::new();
    for seed in 0..40 {
        let mut draws = Draws::new(seed, Purpose::Graph, 1, 0);
        let sound = Network::draw(seed, &mut draws);
        let (link, agent) = (draws.below(sound.links.len()), draws.below(sound.compute_ms.len()));
        let (mut planted, (i, j)) = (sound.clone(), sound.links[link].0);
        let words = match seed as usize % 4 {
            3 => {
                planted.compute_ms[agent] = 60.0;
                format!("the compute time of 60 ms a gradient at agent {agent},")
            }
            kind => {
                planted.links[link].1[kind] = [200.0, 0.0002, 0.98][kind];
                let what = ["delay of 200 ms", "bandwidth of 0.0002 Mbit/s", "loss of 98%"][kind];
                format!("the {what} between {i} and {j},")
            }
        };
        let scheme = ["randomized", "local-max", "load-balancing", "metropolis", "dgd"][seed as usize % 5];
        let flags = format!("--scheme {scheme} --seed {seed} --ticks 600 --set telemetry.messages=false");
        let slow = planted.simulate(&sandbox, &flags);
        assert!(bottleneck(&sandbox).contains(&words), "seed {seed}: {words}\n{}", bottleneck(&sandbox));

        let of_links: f64 = column(&sandbox, "run/links.csv", "critical_seconds").iter().sum();
        let of_agents: f64 = column(&sandbox, "run/agent-time.csv", "critical_compute_seconds").iter().sum();
        assert!((of_links + of_agents - slow).abs() < 1e-9 * slow, "seed {seed}");
        let mended = sound.simulate(&sandbox, &flags);
        assert!(mended < 0.6 * slow, "seed {seed}: {mended} against {slow}");
    }
}

#[test]
fn the_times_of_a_line_are_those_worked_out_by_hand() {
    let sandbox = Sandbox::new();
    // A message of 32 bits takes 1 ms to leave on the first link, and 32 ms on the second.
    sandbox.write("links.csv", "from,to,ms,mbps,loss\nOslo,Rome,5,0.032,0\nRome,Bern,8,0.001,0\n");
    sandbox.assert_engines_agree(&format!("{BY_EDGE} --scheme metropolis --ticks 10 --set network.compute_ms=2"));
    assert_close(&column(&sandbox, "run/links.csv", "busy_seconds"), &[0.01, 0.01, 0.32, 0.32], "busy");
    assert_close(&column(&sandbox, "run/links.csv", "critical_delay_seconds"), &[0.0, 0.0, 0.04, 0.04], "delay");
    assert_close(&column(&sandbox, "run/links.csv", "critical_seconds"), &[0.0, 0.0, 0.2, 0.2], "critical");
    let sentence = "the bandwidth of 0.001 Mbit/s between Rome and Bern, which takes 76% of the 0.42";
    assert!(bottleneck(&sandbox).contains(sentence), "{}", bottleneck(&sandbox));
    sandbox.succeed("report run");
    assert!(sandbox.read("run/report.html").contains("between Rome and Bern, which takes 76%"));
    let links = sandbox.json("bits run --by link --format json");
    assert_eq!([&links[1]["to_name"], &links[1]["bits"]], [&serde_json::json!("Bern"), &serde_json::json!(640)]);
    assert_close(&[links[1]["critical_seconds"].as_f64().unwrap()], &[0.4], "both ways");
}

#[test]
fn links_that_are_alike_are_named_together_and_so_is_the_oracle() {
    let sandbox = Sandbox::new();
    for (flags, words) in [
        ("--set network.delay_ms=20 --set network.bandwidth_mbps=1", "the delay of 20 ms that every link has"),
        ("--set network.delay_ms=1 --set network.compute_ms=50", "50 ms a gradient that every agent has"),
        ("--scheme global-max --set network.oracle_delay_ms=9", "the delay to the oracle, which takes 100%"),
    ] {
        sandbox.start(&format!("simulate --ticks 100 {flags} --out run --force")).ends_with(0, &[words]);
    }
}

#[test]
fn one_way_of_a_link_is_named_alone_if_the_other_differs() {
    let sandbox = Sandbox::new();
    sandbox.write("arcs.csv", "from,to,ms\na,b,1\nb,a,50\nb,c,2\nc,b,2\n");
    let flags = "--graph arcs.csv --set graph.directed=true --scheme push-sum --set network.delay_ms=ms --ticks 50";
    sandbox.start(&format!("simulate {flags}")).ends_with(0, &["the delay of 50 ms from b to a,"]);
}

#[test]
fn the_waits_survive_a_resume_and_can_be_left_out() {
    let sandbox = Sandbox::new();
    let flags = format!("{} --set telemetry.every=10", super::HARSH);
    sandbox.succeed(&format!("run {flags} --ticks 30 --out run"));
    sandbox.succeed("resume run --ticks 90");
    sandbox.assert_equals_simulation("run");
    assert!(sandbox.path("run/links.csv").exists());

    sandbox.succeed(&format!("simulate {flags} --ticks 90 --set telemetry.links=false --out quiet"));
    assert!(!sandbox.path("quiet/links.csv").exists() && !sandbox.succeed("bits quiet").contains("bottleneck"));
    assert_eq!(sandbox.read("quiet/metrics.csv"), sandbox.read("run/metrics.csv"));
}

#[test]
fn a_value_may_have_its_unit_in_the_cell_or_in_the_name() {
    for (key, name, cells, expected) in [
        ("bandwidth_mbps", "speed", ["2.5", "40"], [2.5, 40.0]),
        ("bandwidth_mbps", "speed", ["2500 kbit/s", "10Gbps"], [2.5, 10_000.0]),
        ("bandwidth_mbps", "capacity_gbps", ["2.5", "155 Mbit/s"], [2500.0, 155.0]),
        ("bandwidth_mbps", "link_bps", ["2500000", "4e7"], [2.5, 40.0]),
        ("bandwidth_mbps", "LinkSpeedRaw", ["2500000.0", "10000000000.0"], [2.5, 10_000.0]),
        ("bandwidth_mbps", "bw_bits_per_second", ["2500000", "4e7"], [2.5, 40.0]),
        ("bandwidth_mbps", "kbps_capacity", ["2500", "64"], [2.5, 0.064]),
        ("bandwidth_mbps", "rate[Gb/s]", ["2.5", "1"], [2500.0, 1000.0]),
        ("bandwidth_mbps", "speed_kilobits", ["2500", "64"], [2.5, 0.064]),
        ("bandwidth_mbps", "bit_rate", ["2.5", "40"], [2.5, 40.0]),
        ("bandwidth_mbps", "debit", ["2.5", "40"], [2.5, 40.0]),
        ("delay_ms", "delay_us", ["2500", "0.7 ms"], [2.5, 0.7]),
        ("delay_ms", "latency(s)", ["0.25", "0.04"], [250.0, 40.0]),
        ("delay_ms", "us_latency_ms", ["2.5", "40"], [2.5, 40.0]),
        ("loss", "pct_loss", ["2", "0.5"], [0.02, 0.005]),
        ("loss", "lost", ["0.02", "0"], [0.02, 0.0]),
        ("loss", "lost", ["2%", "0.1"], [0.02, 0.1]),
        ("loss", "loss_percent", ["2", "0.5"], [0.02, 0.005]),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("links.csv", format!("from,to,{name}\na,b,{}\nb,c,{}\n", cells[0], cells[1]));
        sandbox.succeed(&format!("simulate --graph links.csv --set network.{key}={name} --ticks 20 --out run"));
        let [first, second] = expected;
        assert_close(&column(&sandbox, "run/links.csv", key), &[first, first, second, second], name);
        sandbox.assert_equals_simulation("run");
    }
}

#[test]
fn a_release_stored_milliseconds_whatever_the_name_said() {
    let sandbox = Sandbox::new();
    sandbox.write("links.csv", "from,to,delay_us\na,b,2500\n");
    sandbox.succeed("simulate --graph links.csv --set network.delay_ms=delay_us --ticks 20 --out run");
    sandbox.write("copy.graphml", sandbox.read("run/agents.graphml"));
    sandbox.succeed("simulate run/experiment.toml --graph copy.graphml --out copied");
    sandbox.assert_same("run", "copied");
    sandbox.edit("run/agents.graphml", ">2.5 ms<", ">2.5<");
    sandbox.assert_resumes("run");
    assert_eq!(column(&sandbox, "run/links.csv", "delay_ms"), [2.5; 2]);
}

#[test]
fn a_bandwidth_or_a_loss_that_is_wrong_or_in_doubt_is_refused() {
    let sandbox = Sandbox::new();
    for (key, name, cell, words) in [
        ("bandwidth_mbps", "speed", "0", &["line 3", "`0`", "Mbit/s"][..]),
        ("bandwidth_mbps", "speed", "10 MB/s", &["line 3", "`10 MB/s`"]),
        ("bandwidth_mbps", "speed_MBps", "10", &["speaks of bytes"]),
        ("bandwidth_mbps", "speed", "10000000000", &["line 3", "`speed_bps`"]),
        ("bandwidth_mbps", "speed", "", &["`b` and `c`", "`network.default_bandwidth_mbps`"]),
        ("loss", "lost", "2", &["line 3", "`2%`"]),
        ("loss", "lost", "1", &["where messages are resent"]),
        ("loss", "lost", "", &["`b` and `c`", "`network.default_loss`"]),
    ] {
        sandbox.write("links.csv", format!("from,to,{name}\na,b,0.5\nb,c,{cell}\n"));
        sandbox.refuse(&format!("check --graph links.csv --set network.{key}={name}"), words);
    }
}

#[test]
fn each_link_loses_its_own_share() {
    let sandbox = Sandbox::new();
    sandbox.write("links.csv", "from,to,lost\na,b,0\nb,c,30%\nc,d,\n");
    let flags = "--graph links.csv --set network.loss=lost --set network.default_loss=0.1 --set network.on_loss=drop";
    sandbox.assert_engines_agree(&format!("{flags} --scheme metropolis --ticks 2000"));
    let links = sandbox.json("bits run --by link --format json");
    let shares = [0, 1, 2].map(|link| links[link]["lost_messages"].as_f64().unwrap() / 4000.0);
    assert!(shares[0] == 0.0 && (shares[1] - 0.3).abs() < 0.03 && (shares[2] - 0.1).abs() < 0.02, "{shares:?}");
}

#[test]
fn a_users_own_links_csv_is_left_alone() {
    let sandbox = Sandbox::new();
    let own = "from,to,ms\na,b,2.5\nb,c,40\n";
    sandbox.write("run/links.csv", own);
    for _ in 0..2 {
        let line = "simulate --graph run/links.csv --set network.delay_ms=ms --ticks 20 --out run --force";
        sandbox.start(line).ends_with(0, &["links.csv: is not dissent's"]);
        assert_eq!(sandbox.read("run/links.csv"), own);
    }
    assert!(!sandbox.succeed("bits run").contains("bottleneck"));
}
