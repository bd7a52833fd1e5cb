//! `network_seconds`, against cases worked by hand and against the message log.

use std::collections::BTreeMap;

use super::{HARSH, assert_close, column};
use crate::support::*;

const CONSTANT_STEP: &str = "--set step.power=0 --set step.scale=0.03";

/// The latest clock after each tick from 1 on, in milliseconds.
fn clocks(sandbox: &Sandbox, flags: &str) -> Vec<f64> {
    sandbox.succeed(&format!("simulate {flags} --set telemetry.every=1 --out run --force"));
    let seconds = column(sandbox, "run/metrics.csv", "network_seconds");
    assert_eq!(seconds[0], 0.0);
    seconds[1..].iter().map(|seconds| 1000.0 * seconds).collect()
}

#[test]
fn the_clock_is_that_of_cases_worked_by_hand() {
    let sandbox = Sandbox::new();
    // An estimate of 32 bits takes 1 ms to leave, and a signal 1/32 ms.
    let pair = "--set graph.kind=line --set graph.nodes=2 --ticks 3 --set network.delay_ms=10 \
                --set network.bandwidth_mbps=0.032 --set network.compute_ms=3";
    let signal = 1.0 / 32.0;
    for (scheme, tick) in [
        // The estimates cross, and each agent steps.
        ("metropolis", 11.0 + 3.0),
        ("dgd", 11.0 + 3.0),
        // The tracker and the estimate queue on one arc.
        (&format!("diging {CONSTANT_STEP}"), 3.0 + 12.0),
        // The probe goes to the oracle, its verdict comes back, and the pair exchanges.
        ("global-max", 11.0 + 10.0 + 11.0 + 3.0),
        ("global-max --set network.oracle_delay_ms=100", 101.0 + 100.0 + 11.0 + 3.0),
        // The estimates, the requests and the acks.
        ("load-balancing", 11.0 + 2.0 * (signal + 10.0) + 3.0),
        // Twice the bits take twice as long to leave.
        ("metropolis --set wire.precision=f64", 12.0 + 3.0),
    ] {
        assert_close(&clocks(&sandbox, &format!("{pair} --scheme {scheme}")), &[tick, 2.0 * tick, 3.0 * tick], scheme);
    }
    // An offer and its reply. The wake and the probe come before the offer, which then needs no reply.
    for (scheme, first) in [("randomized", 22.0 + 3.0), ("local-max", signal + 10.0 + 22.0 + 3.0)] {
        assert_close(&clocks(&sandbox, &format!("{pair} --scheme {scheme}"))[..1], &[first], scheme);
    }
}

#[test]
fn a_straggler_holds_up_only_those_who_wait_for_it() {
    let sandbox = Sandbox::new();
    let line = "--set graph.kind=line --set graph.nodes=3 --ticks 3 --scheme metropolis --set network.delay_ms=10";
    // Its neighbour's estimate is always there by the time that it has stepped, so it pays the delay only once.
    let found = clocks(&sandbox, &format!("{line} --set network.compute_ms=[0,0,50]"));
    assert_close(&found, &[60.0, 110.0, 160.0], "one straggler");
    assert_close(&clocks(&sandbox, &format!("{line} --set network.compute_ms=50")), &[60.0, 120.0, 180.0], "all slow");
}

#[test]
fn delay_bandwidth_and_compute_time_change_no_other_number_and_take_no_real_time() {
    let sandbox = Sandbox::new();
    let slow = "--set network.delay_ms=1e7 --set network.bandwidth_mbps=1e-6 --set network.compute_ms=1e7";
    for scheme in SCHEMES.into_iter().chain(BASELINES) {
        let flags = format!("--scheme {scheme} --set graph.nodes=4 --set problem.dimension=3 --ticks 30 --force");
        sandbox.succeed(&format!("simulate {flags} --out perfect"));
        sandbox.succeed(&format!("run {flags} {slow} --out slow"));
        for name in ["messages.csv", "bits.csv", "estimates.csv"] {
            assert!(sandbox.read(&format!("perfect/{name}")) == sandbox.read(&format!("slow/{name}")), "{scheme}");
        }
        let mut rows = sandbox.table("slow/metrics.csv");
        assert!(number(rows.last().unwrap(), "network_seconds") > 3e5, "{scheme}");
        rows.iter_mut().for_each(|row| drop(row.remove("network_seconds")));
        assert_eq!(rows, sandbox.table("perfect/metrics.csv"), "{scheme}");
    }
}

/// With no log to write, the simulator carries a round's messages in bulk.
#[test]
fn the_message_log_changes_no_number() {
    let sandbox = Sandbox::new();
    let sketched = "local-max --set wire.sketch=2";
    for scheme in SCHEMES.into_iter().chain([sketched, "dgd", "nids", "diging", "admm --set parameters.rho=1"]) {
        for on_loss in ["resend", "drop"] {
            let flags =
                format!("{HARSH} --scheme {scheme} {CONSTANT_STEP} --set network.on_loss={on_loss} --ticks 200");
            for is_logged in [true, false] {
                sandbox.succeed(&format!(
                    "simulate {flags} --set telemetry.messages={is_logged} --out {is_logged} --force"
                ));
            }
            for name in ["metrics.csv", "bits.csv"] {
                assert!(sandbox.read(&format!("true/{name}")) == sandbox.read(&format!("false/{name}")), "{flags}");
            }
        }
    }
}

/// Ends and a delay in milliseconds.
const EDGES: [(usize, usize, f64); 7] =
    [(0, 1, 3.0), (1, 2, 17.0), (2, 3, 5.5), (3, 4, 40.0), (4, 0, 1.0), (1, 3, 9.0), (4, 5, 0.25)];
const COMPUTE_MS: [f64; 6] = [0.5, 2.0, 0.0, 7.0, 1.0, 0.1];
const BITS_PER_MS: f64 = 20.0;
const ORACLE_DELAY_MS: f64 = 40.0;
const ESTIMATE_BITS: f64 = 96.0;

type Arc = (usize, usize);

/// The longest path through a message log, by the manual's rules and with none of the product's code.
#[derive(Default)]
struct CriticalPath {
    clocks: [f64; 6],
    free_at: BTreeMap<Arc, f64>,
    /// The bits of each try, by kind and by arc, in the tick under way.
    log: BTreeMap<(String, Arc), Vec<f64>>,
}

impl CriticalPath {
    fn arcs_of(&self, kind: &str) -> Vec<Arc> {
        self.log.keys().filter(|(logged, _)| logged == kind).map(|&(_, arc)| arc).collect()
    }

    /// Everyone sends, and then waits. An arc with nothing in the log carries a pass.
    fn round(&mut self, kinds: &[&str], arcs: &[Arc]) {
        let ready = if kinds == ["wake"] { [0.0; 6] } else { self.clocks };
        for &(from, to) in arcs {
            let delay = EDGES.iter().find(|&&(a, b, _)| (a, b) == (from, to) || (b, a) == (from, to)).unwrap().2;
            let free_at = self.free_at.entry((from, to)).or_default();
            *free_at = free_at.max(ready[from]);
            for tries in kinds.iter().filter_map(|&kind| self.log.get(&(kind.to_owned(), (from, to)))) {
                *free_at += tries.iter().sum::<f64>() / BITS_PER_MS + (tries.len() - 1) as f64 * 2.0 * delay;
            }
            self.clocks[to] = self.clocks[to].max(*free_at + delay);
        }
    }

    fn step(&mut self) {
        self.clocks.iter_mut().zip(COMPUTE_MS).for_each(|(clock, time)| *clock += time);
    }

    fn latest(&self) -> f64 {
        self.clocks.into_iter().fold(0.0, f64::max)
    }

    fn tick(&mut self, scheme: &str) {
        let all: Vec<_> = EDGES.iter().flat_map(|&(a, b, _)| [(a, b), (b, a)]).collect();
        let [offers, estimates, wakes] = ["offer", "estimate", "wake"].map(|kind| self.arcs_of(kind));
        match scheme {
            "randomized" => {
                self.round(&["offer"], &offers);
                self.round(&["estimate"], &estimates);
            }
            "local-max" => {
                self.round(&["wake"], &wakes);
                self.round(&["estimate"], &estimates);
                self.round(&["offer"], &wakes);
            }
            "global-max" => {
                self.clocks = [self.latest() + ESTIMATE_BITS / BITS_PER_MS + 2.0 * ORACLE_DELAY_MS; 6];
                self.round(&["offer", "estimate"], &[offers, estimates].concat());
            }
            "load-balancing" => {
                let requests = self.arcs_of("request");
                let mutual: Vec<_> = requests.iter().copied().filter(|&(a, b)| requests.contains(&(b, a))).collect();
                self.round(&["estimate"], &all);
                self.round(&["request"], &all);
                self.round(&["ack"], &mutual);
            }
            "metropolis" => self.round(&["estimate"], &all),
            // These have their gradient before they send.
            _ => {
                self.step();
                return self.round(&["proposal", "tracker", "estimate"], &all);
            }
        }
        self.step();
    }
}

#[test]
fn the_clock_is_the_critical_path_of_the_message_log() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "links.csv",
        EDGES.iter().fold("a,b,ms\n".to_owned(), |text, (a, b, ms)| format!("{text}{a},{b},{ms}\n")),
    );
    let compute = format!("{COMPUTE_MS:?}").replace(' ', "");
    let network = format!(
        "--set graph.path=links.csv --set problem.dimension=3 --ticks 200 {CONSTANT_STEP} --set network.delay_ms=ms \
         --set network.bandwidth_mbps=0.02 --set network.compute_ms={compute}"
    );
    for scheme in ["randomized", "local-max", "global-max", "load-balancing", "metropolis", "nids", "diging"] {
        for loss in [0.0, 0.3] {
            let found = clocks(&sandbox, &format!("{network} --scheme {scheme} --set network.loss={loss}"));
            let messages = sandbox.table("run/messages.csv");
            let mut path = CriticalPath::default();
            let mut expected = Vec::new();
            for tick in 1..=200 {
                path.log.clear();
                for row in messages.iter().filter(|row| row["tick"] == tick.to_string()) {
                    let arc = (number(row, "from") as usize, number(row, "to") as usize);
                    path.log.entry((row["kind"].clone(), arc)).or_default().push(number(row, "bits"));
                }
                path.tick(scheme);
                expected.push(path.latest());
            }
            assert_close(&found, &expected, &format!("{scheme} at a loss of {loss}"));
        }
    }
}
