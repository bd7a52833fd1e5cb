//! What `compare`, `bits` and `report` make of a network.

use super::column;
use crate::support::*;

const SMALL: &str = "--set graph.nodes=6 --set telemetry.messages=false --ticks 300";

#[test]
fn the_verdict_per_second_goes_by_the_modelled_clock() {
    let sandbox = Sandbox::new();
    let flags = format!("{SMALL} --schemes global-max,metropolis --target 0.3 --set network.delay_ms=1");
    let table = sandbox.succeed(&format!("compare {flags} --set network.oracle_delay_ms=1000 --out far"));
    assert!(table.contains("first per second: metropolis") && table.contains("not measured"), "{table}");
    let rows = sandbox.table("far/metropolis-1/metrics.csv");
    let arrival = rows.iter().find(|row| number(row, "error") <= 0.3).unwrap();
    let shown = table.lines().find(|line| line.starts_with("metropolis")).unwrap().split_whitespace().nth(5).unwrap();
    assert!((shown.parse::<f64>().unwrap() - number(arrival, "network_seconds")).abs() < 1e-9, "{table}");
    assert!(column(&sandbox, "far/comparison.csv", "network_seconds").contains(&number(arrival, "network_seconds")));

    sandbox.succeed("report far");
    assert!(sandbox.read("far/figures/error-network-seconds.svg").contains("Error against network seconds"));
    assert!(sandbox.read("far/report.html").contains("The network has a delay of 1 ms and 1000 ms to the oracle."));
    let timeless = sandbox.succeed(&format!("compare {SMALL} --set network.loss=0.1 --out timeless"));
    assert!(!timeless.contains("per second"), "{timeless}");
    let instant = sandbox.succeed(&format!("compare {SMALL} --set network.oracle_delay_ms=5 --out instant"));
    assert!(instant.contains("first per second: no verdict, since some schemes take no time"), "{instant}");
    assert_eq!(sandbox.json("check --json --set network.oracle_delay_ms=5")["network"], "5 ms to the oracle");
}

#[test]
fn every_key_can_be_swept() {
    let sandbox = Sandbox::new();
    sandbox.write("links.csv", "from,to,ms\na,b,2\nb,c,\n");
    sandbox.write(
        "a.toml",
        "ticks = 200\nscheme = 'global-max'\ngraph.path = 'links.csv'\n[network]\ndelay_ms = 'ms'\n\
         default_delay_ms = 3\nloss = 0.2\noffline = 0.2\n",
    );
    for (key, values) in [
        ("delay_ms", "ms,50"),
        ("default_delay_ms", "1,9"),
        ("oracle_delay_ms", "1,9"),
        ("bandwidth_mbps", "0.001,inf"),
        ("compute_ms", "1,[1,2,30]"),
        ("loss", "0,0.5"),
        ("burst", "independent,8"),
        ("on_loss", "resend,drop"),
        ("offline", "0,0.5"),
        ("offline_ticks", "2,30"),
    ] {
        let sweep = format!("--sweep network.{key}={values} --schemes global-max --repeats 1");
        let table = sandbox.succeed(&format!("compare a.toml {sweep} --out {key}"));
        let rows = sandbox.table(&format!("{key}/comparison.csv"));
        let ends: Vec<_> = rows.iter().filter(|row| row["tick"] == "200").map(|row| &row["network_seconds"]).collect();
        assert!(ends.len() == 2 && ends[0] != ends[1], "{key}: {ends:?}");
        // Two networks are two tasks, but two answers to one network's losses are ranked against each other.
        assert_eq!(table.contains("first per second"), key == "on_loss", "{table}");
        assert!(!table.contains("the runs differ"), "{table}");
        assert_eq!(table.contains("a target of its own"), key.starts_with("offline"), "{table}");
    }
}

#[test]
fn bits_and_the_report_show_what_was_lost_and_resent() {
    let sandbox = Sandbox::new();
    for on_loss in ["resend", "drop"] {
        let network = format!("--set network.loss=0.2 --set network.on_loss={on_loss}");
        sandbox.succeed(&format!("simulate --ticks 200 {network} --out run --force"));
        let messages = sandbox.table("run/messages.csv");
        let lost = messages.iter().filter(|row| row["lost"] == "1").count() as u64;
        let sum = |by: &str, name: &str| {
            let rows = sandbox.json(&format!("bits run --by {by} --format json"));
            rows.as_array().unwrap().iter().map(|row| row[name].as_u64().unwrap()).sum::<u64>()
        };
        for by in ["kind", "edge", "agent"] {
            assert_eq!([sum(by, "messages"), sum(by, "lost_messages")], [messages.len() as u64, lost]);
            assert_eq!(sum(by, "resent_messages"), if on_loss == "resend" { lost } else { 0 });
        }
        assert_eq!(sum("agent", "received_messages"), messages.len() as u64 - lost);
        assert!(sandbox.succeed("bits run").contains(&format!("in {lost} messages")));

        sandbox.succeed("report run");
        let bars = sandbox.read("run/figures/bytes.svg");
        assert!(bars.contains("of which lost") && bars.contains("of which resent") == (on_loss == "resend"));
        assert_eq!(sandbox.path("run/figures/drift-ticks.svg").exists(), on_loss == "drop");
    }
}
