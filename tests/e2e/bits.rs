//! The questions that `bits` and `report` answer about traffic.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::support::*;

const TIMED: &str = "--set graph.nodes=6 --set network.delay_ms=20 --set network.loss=0.1 --set telemetry.every=10";

fn rows(sandbox: &Sandbox, flags: &str) -> Vec<Value> {
    sandbox.json(&format!("bits {flags} --format json")).as_array().unwrap().clone()
}

fn sum(rows: &[Value], column: &str) -> u64 {
    rows.iter().map(|row| row[column].as_u64().unwrap()).sum()
}

#[test]
fn windows_add_up_to_the_totals_and_agree_with_the_log() {
    let sandbox = Sandbox::new();
    sandbox.succeed(&format!("simulate {TIMED} --ticks 300 --out run"));
    for by in ["kind", "agent", "edge", "link", "scheme"] {
        let whole = rows(&sandbox, &format!("run --by {by}"));
        for (flag, windows) in [("ticks", ["..33", "34..34", "35.."]), ("seconds", ["..1", "1..2.5", "2.5.."])] {
            let parts = windows.map(|window| rows(&sandbox, &format!("run --by {by} --{flag} {window}"))).concat();
            for column in ["messages", "bits", "lost_bits", "resent_messages"] {
                assert_eq!(sum(&parts, column), sum(&whole, column), "{column} by {by}, in {flag}");
            }
        }
    }
    let mut expected = BTreeMap::new();
    for row in sandbox.table("run/messages.csv").iter().filter(|row| (100.0..=200.0).contains(&number(row, "tick"))) {
        let [from, to, bits] = ["from", "to", "bits"].map(|column| number(row, column) as u64);
        *expected.entry([from.min(to), from.max(to)]).or_default() += bits;
    }
    let link = |row: &Value| (["from", "to"].map(|end| row[end].as_u64().unwrap()), row["bits"].as_u64().unwrap());
    let found: BTreeMap<_, u64> = rows(&sandbox, "run --by link --ticks 100..200").iter().map(link).collect();
    assert_eq!(found, expected);

    let mut most: Vec<_> = expected.into_values().collect();
    most.sort_unstable_by(|a, b| b.cmp(a));
    let top: Vec<_> = rows(&sandbox, "run --by link --ticks 100..200 --top 3").iter().map(|row| link(row).1).collect();
    assert_eq!(top, most[..3]);
}

#[test]
fn the_peak_is_the_greatest_rate_between_logged_rows() {
    let sandbox = Sandbox::new();
    sandbox.succeed(&format!("simulate {TIMED} --ticks 100 --out run"));
    let rate = |pair: &[Row]| {
        let [bits, seconds] = ["bits", "network_seconds"].map(|it| number(&pair[1], it) - number(&pair[0], it));
        bits / seconds
    };
    let expected = sandbox.table("run/metrics.csv").windows(2).map(rate).fold(0.0, f64::max);
    assert_eq!(rows(&sandbox, "run --by scheme --peak")[0]["peak_bits_per_second"], expected);
    assert!(sandbox.succeed("bits run").contains("a modelled second in ticks"));
}

#[test]
fn a_window_that_cannot_be_had_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.succeed("simulate --ticks 50 --out run");
    sandbox.succeed("simulate --ticks 50 --set telemetry.messages=false --out unlogged");
    for (flags, words) in [
        ("run --ticks 9..3", "as in 100..200"),
        ("run --ticks 7", "as in 100..200"),
        ("run --ticks 51..", "ticks 1 to 50"),
        ("run --seconds 1..2", "no modelled time"),
        ("run --top 0", "--top"),
        ("unlogged --ticks 1..5", "telemetry.messages"),
    ] {
        sandbox.refuse(&format!("bits {flags}"), &[words]);
    }
    sandbox.edit("run/messages.csv", ",32\n", ",31\n");
    sandbox.refuse("bits run --ticks 1..5", &["messages.csv", "do not add up"]);
}

#[test]
fn a_comparison_of_real_runs_has_totals_by_scheme_and_ranks_by_bytes() {
    let sandbox = Sandbox::new();
    let flags = "--engine run --schemes randomized,metropolis --repeats 2 --set graph.nodes=4 --ticks 300 --target 0.5";
    let verdicts = sandbox.succeed(&format!("compare {flags} --out all"));
    assert!(verdicts.contains("first per measured byte"), "{verdicts}");
    let schemes = rows(&sandbox, "all");
    assert_eq!(schemes.len(), 2);
    for row in schemes {
        let runs = [1, 2].map(|repeat| format!("all/{}-{repeat}", row["scheme"].as_str().unwrap()));
        assert_eq!(row["bits"], runs.iter().map(|run| sandbox.summary(run)["bits"].as_u64().unwrap()).sum::<u64>());
        let links = runs.each_ref().map(|run| rows(&sandbox, &format!("{run} --by link"))).concat();
        assert_eq!(row["peer_bytes"], sum(&links, "bytes"));
        assert!(links.iter().all(|link| 8 * link["bytes"].as_u64().unwrap() > link["bits"].as_u64().unwrap()));
        let logged = runs.map(|run| number(sandbox.table(&format!("{run}/timing.csv")).last().unwrap(), "peer_bytes"));
        assert!((0.9..=1.0).contains(&(logged.iter().sum::<f64>() / sum(&links, "bytes") as f64)));
    }
    assert!(sandbox.succeed("bits all/metropolis-1").contains("leave out the headers of TCP"));
}

#[test]
fn windows_of_a_comparison_add_up_though_its_runs_end_at_different_times() {
    let sandbox = Sandbox::new();
    let flags = "--schemes randomized,tree-max --repeats 2 --ticks 50 --set telemetry.messages=true";
    sandbox.succeed(&format!("compare {TIMED} {flags} --out all"));
    let [early, late] = ["..3", "3.."].map(|window| rows(&sandbox, &format!("all --seconds {window}")));
    assert_eq!((early.len(), late.len()), (2, 1));
    assert_eq!(sum(&early, "bits") + sum(&late, "bits"), sum(&rows(&sandbox, "all"), "bits"));
    sandbox.refuse("bits all --ticks 51..", &["ticks 1 to 50"]);
}

#[test]
fn a_log_that_an_extension_has_ended_serves_for_its_own_ticks() {
    let sandbox = Sandbox::new();
    sandbox.succeed("simulate --ticks 50 --out run");
    let before = rows(&sandbox, "run --ticks 10..50");
    sandbox.succeed("resume run --ticks 1000000");
    assert_eq!(rows(&sandbox, "run --ticks 10..50"), before);
    sandbox.refuse("bits run --ticks 10..51", &["has not logged"]);
}

#[test]
fn any_runs_can_be_laid_over_one_another() {
    let sandbox = Sandbox::new();
    sandbox.succeed("run --graph ring:4 --ticks 60 --out monday/run");
    sandbox.succeed("simulate --graph star:5 --scheme metropolis --ticks 90 --out tuesday/run");
    sandbox.copy("tests/fixtures/format-1/local-max-1", "released");
    sandbox.succeed("report monday/run tuesday/run released");
    let curves = sandbox.read("figures/error-ticks.svg");
    assert_eq!(curves.matches("<polyline").count(), 3);
    assert!(["monday/run", "tuesday/run", "released"].iter().all(|name| curves.contains(name)), "{curves}");
    assert!(sandbox.read("report.html").contains("3 runs, laid over one another"));

    sandbox.succeed("compare --ticks 20 --repeats 1 --out all");
    sandbox.refuse_and_change_nothing("report released all", &["all: is a comparison"]);
    sandbox.refuse_and_change_nothing("report released nowhere", &["nowhere"]);
}

#[test]
fn a_map_has_north_up_and_east_to_the_right() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "map.dot",
        "graph { Oslo [lat=60, lon=11]; Lisbon [lat=39, lon=-9]; Athens [lat=38, lon=24]; \
         Lisbon -- Oslo -- Athens -- Nowhere }",
    );
    sandbox.succeed("simulate --graph map.dot --ticks 200 --out run");
    sandbox.succeed("report run");
    let map = sandbox.read("run/figures/graph-local-max.svg");
    let [oslo, lisbon, athens] = ["Oslo", "Lisbon", "Athens"].map(|name| {
        let circle = map.lines().find(|line| line.contains(&format!("<title>{name}<"))).unwrap();
        [1, 3].map(|index| circle.split('"').nth(index).unwrap().parse::<f64>().unwrap())
    });
    assert!(lisbon[0] < oslo[0] && oslo[0] < athens[0] && oslo[1] < lisbon[1] && lisbon[1] < athens[1]);
    let busiest = rows(&sandbox, "run --by link --top 1")[0]["bits"].as_u64().unwrap();
    assert!(map.contains(&format!(">{}</text>", dissent_record::units::bits(busiest))), "{map}");
    // Renderers other than browsers would paint such a halo over its text.
    assert!(map.contains("A hollow node has no coordinates") && !map.contains("paint-order"));
}
