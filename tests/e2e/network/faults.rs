//! Loss and absence: their rates, and what they do to a run.

use std::collections::{BTreeMap, BTreeSet};

use super::{HARSH, assert_close, column};
use crate::support::*;

const RING: &str = "--set graph.kind=ring --set graph.nodes=5 --scheme metropolis";

/// The share of `true`, and the mean length of its runs.
fn share_and_mean_run(sequences: impl Iterator<Item = Vec<bool>>) -> (f64, f64) {
    let (mut all, mut marked, mut runs) = (0, 0, 0);
    for sequence in sequences {
        all += sequence.len();
        marked += sequence.iter().filter(|&&is_marked| is_marked).count();
        runs += sequence.chunk_by(|a, b| a == b).filter(|run| run[0]).count();
    }
    (marked as f64 / all as f64, marked as f64 / runs as f64)
}

#[track_caller]
fn assert_within(found: f64, expected: f64, share: f64, what: &str) {
    assert!((found / expected - 1.0).abs() < share, "{what}: {found}, not {expected}");
}

#[test]
fn losses_have_their_share_and_their_bursts() {
    let sandbox = Sandbox::new();
    for on_loss in ["drop", "resend"] {
        // Independent losses come in runs of 1 / (1 - loss).
        for (loss, burst, mean_run) in [(0.1, "independent", 1.0 / 0.9), (0.5, "independent", 2.0), (0.2, "5", 5.0)] {
            let network =
                format!("--set network.loss={loss} --set network.burst={burst} --set network.on_loss={on_loss}");
            sandbox.succeed(&format!("simulate {RING} --ticks 6000 {network} --out run --force"));
            let mut arcs = BTreeMap::<_, Vec<_>>::new();
            for row in sandbox.table("run/messages.csv") {
                arcs.entry((row["from"].clone(), row["to"].clone())).or_default().push(row["lost"] == "1");
            }
            assert_eq!(arcs.values().collect::<BTreeSet<_>>().len(), 10, "each arc has its own draws");
            let (share, run) = share_and_mean_run(arcs.into_values());
            assert_within(share, loss, 0.06, &network);
            assert_within(run, mean_run, 0.06, &network);
        }
    }
}

#[test]
fn absences_have_their_share_and_their_length() {
    let sandbox = Sandbox::new();
    for (offline, length) in [(0.1, 4.0), (0.3, 12.0)] {
        let network = format!("--set network.offline={offline} --set network.offline_ticks={length}");
        let complete = "--set graph.kind=complete --set graph.nodes=6 --scheme metropolis --ticks 8000";
        sandbox.succeed(&format!("simulate {complete} {network} --out run --force"));
        // An agent is all but never there alone, so one that neither sends nor hears is away.
        let mut is_away = vec![vec![true; 8000]; 6];
        for row in sandbox.read("run/messages.csv").lines().skip(1) {
            let cells: Vec<usize> = row.split(',').take(3).map(|cell| cell.parse().unwrap()).collect();
            is_away[cells[1]][cells[0] - 1] = false;
            is_away[cells[2]][cells[0] - 1] = false;
        }
        let (share, run) = share_and_mean_run(is_away.into_iter());
        assert_within(share, offline, 0.1, &network);
        assert_within(run, length, 0.1, &network);
        let gradients = sandbox.summary("run")["gradients"].as_f64().unwrap();
        assert_within(gradients, 48_000.0 * (1.0 - share), 0.005, "the steps of those that are there");
    }
}

#[test]
fn resending_costs_bits_and_time_and_changes_no_estimate() {
    let sandbox = Sandbox::new();
    let adaptive = "local-max --set wire.quantize=adaptive --set wire.sketch=2";
    for scheme in SCHEMES.into_iter().chain(BASELINES).chain([adaptive]) {
        let flags = format!("--scheme {scheme} --set graph.nodes=6 --set problem.dimension=3 --ticks 60 --force");
        sandbox.succeed(&format!("simulate {flags} --set network.delay_ms=5 --out perfect"));
        sandbox.succeed(&format!("simulate {flags} --set network.delay_ms=5 --set network.loss=0.3 --out lossy"));
        let [perfect, lossy] = ["perfect", "lossy"].map(|run| sandbox.summary(run));
        assert_eq!(perfect["digest"], lossy["digest"], "{scheme}");
        assert!(lossy["network_seconds"].as_f64() > perfect["network_seconds"].as_f64(), "{scheme}");

        let (lost, mut arrived): (Vec<_>, Vec<_>) =
            sandbox.table("lossy/messages.csv").into_iter().partition(|row| row["lost"] == "1");
        arrived.iter_mut().for_each(|row| drop(row.remove("lost")));
        assert_eq!(arrived, sandbox.table("perfect/messages.csv"), "{scheme}");
        let lost_bits: f64 = lost.iter().map(|row| number(row, "bits")).sum();
        assert_eq!(lossy["bits"].as_f64().unwrap(), perfect["bits"].as_f64().unwrap() + lost_bits, "{scheme}");
        for name in ["lost_bits", "resent_bits"] {
            assert_eq!(column(&sandbox, "lossy/bits.csv", name).iter().sum::<f64>(), lost_bits, "{scheme}");
        }
    }
}

#[test]
fn a_dropped_offer_gets_no_reply_and_a_dropped_reply_leaves_one_agent_moved() {
    let sandbox = Sandbox::new();
    let start = [0.0, 64.0, 1024.0];
    sandbox.write(
        "a.toml",
        format!(
            "scheme = 'randomized'\nticks = 40\ngraph = {{ kind = 'line', nodes = 3 }}\nwire.precision = 'f64'\n\
             problem = {{ kind = 'average', start = {start:?} }}\ntelemetry = {{ every = 1, messages = true }}\n\
             network = {{ loss = 0.4, on_loss = 'drop' }}"
        ),
    );
    sandbox.assert_engines_agree("a.toml");
    let messages = sandbox.table("run/messages.csv");
    let sum: f64 = start.iter().sum();
    let mut estimates = start;
    let (mut drifts, mut errors) = (Vec::new(), Vec::new());
    for tick in messages.chunk_by(|a, b| a["tick"] == b["tick"]) {
        let [waker, called] = ["from", "to"].map(|end| number(&tick[0], end) as usize);
        let mean = (estimates[waker] + estimates[called]) / 2.0;
        assert_eq!(tick.len(), if tick[0]["lost"] == "1" { 1 } else { 2 });
        for row in tick.iter().filter(|row| row["lost"] == "0") {
            estimates[number(row, "to") as usize] = mean;
        }
        drifts.push((estimates.iter().sum::<f64>() - sum).abs());
        errors.push(estimates.iter().map(|estimate| (estimate - sum / 3.0).powi(2)).sum::<f64>().sqrt());
    }
    assert!(drifts[39] > 1.0);
    assert_close(&column(&sandbox, "run/metrics.csv", "drift")[1..], &drifts, "the drift");
    assert_close(&column(&sandbox, "run/metrics.csv", "error")[1..], &errors, "the error from the true mean");
}

#[test]
fn exact_algorithms_reach_the_optimum_though_agents_leave_and_return() {
    let sandbox = Sandbox::new();
    let flags = "--set graph.nodes=6 --set wire.precision=f64 --set telemetry.messages=false --ticks 12000 \
                 --set network.offline=0.3 --set network.offline_ticks=20 --out run --force";
    let constant = "--set step.power=0 --set step.scale=0.02";
    for scheme in ["extra", "nids", "diging", "admm --set parameters.rho=0.5", "local-max --set method=corrected"] {
        sandbox.succeed(&format!("simulate {flags} {constant} --scheme {scheme}"));
        let error = sandbox.summary("run")["error"].as_f64().unwrap();
        assert!(error < 1e-9, "{scheme}: {error}");
    }
}

#[test]
fn both_engines_give_the_same_bytes_and_a_run_goes_on() {
    let sandbox = Sandbox::new();
    let listed = sandbox.json("schemes --json");
    for scheme in SCHEMES.into_iter().chain(BASELINES) {
        let name = scheme.split(' ').next().unwrap();
        let declared = listed.as_array().unwrap().iter().find(|declared| declared["name"] == name).unwrap();
        let takes = |option: &str| declared["works_with"].as_array().unwrap().contains(&option.into());
        let drops = if takes("dropped messages") { "--set network.on_loss=drop" } else { "" };
        let stays = if takes("absent agents") { "" } else { "--set network.offline=0" };
        let flags = format!("{HARSH} --scheme {scheme} {drops} {stays} --ticks 80 --set telemetry.every=7");
        // On a directed ring, one absence leaves an agent with no sender, and the run diverges.
        let flags = flags.replace("graph.kind=ring", "graph.kind=exponential");
        sandbox.assert_engines_agree(&flags);
        sandbox.assert_resumes("run");
    }
}

#[test]
fn kills_of_an_agent_and_of_the_coordinator_change_nothing() {
    for (scheme, on_loss) in [("local-max", "resend"), ("load-balancing", "drop")] {
        let sandbox = Sandbox::new();
        let flags = format!("{HARSH} --scheme {scheme} --set network.on_loss={on_loss} --set telemetry.every=7");
        let (coordinator, address) = sandbox.coordinator(&format!("{flags} --ticks 1000000000"));
        let mut agents = sandbox.agents(&address, 0..6, "");
        sandbox.await_progress("run");
        agents[2].signal(Signal::KILL);
        agents[2] = sandbox.start(&format!("agent --coordinator {address} --id 2"));
        coordinator.await_log("whole again");
        sandbox.await_progress("run");
        drop((coordinator, agents));
        sandbox.succeed(&format!("resume run --ticks {}", sandbox.ticks("run") + 5000));
        sandbox.assert_equals_simulation("run");
    }
}

#[test]
fn the_seed_decides_the_losses_and_the_absences() {
    let sandbox = Sandbox::new();
    for network in ["--set network.loss=0.2", "--set network.offline=0.2 --set network.offline_ticks=3"] {
        let log = |seed: u64| {
            sandbox.succeed(&format!("simulate {RING} --ticks 50 {network} --seed {seed} --out run --force"));
            sandbox.read("run/messages.csv")
        };
        assert!(log(1) == log(1) && log(1) != log(2), "{network}");
    }
}

/// It holds clocks, queues, bursts, absences, the drift, and delays from its graph's file.
#[test]
fn a_stored_run_still_opens_and_goes_on() {
    let sandbox = Sandbox::new();
    sandbox.copy("tests/fixtures/network", "run");
    sandbox.succeed("report run");
    sandbox.succeed("bits run");
    sandbox.assert_resumes("run");
}
