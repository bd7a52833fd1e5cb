//! Every scheme and option gives the results that were released.
//!
//! The engines share their arithmetic, so their agreement alone would not show a change in it.

use std::collections::BTreeMap;

use sha2::{Digest, Sha256};

use crate::support::*;

/// A line for each case: its name, and its digest or `refused`.
const STORED: &str = include_str!("../fixtures/digests.txt");

const BASE: &str = "--set graph.nodes=6 --set telemetry.every=7 --set problem.dimension=3 --seed 5 --ticks 60";
const DATA: &str = "--set graph.nodes=6 --set telemetry.every=7 --seed 5 --ticks 60 --set step.scale=0.3 \
                    --data table.csv --set data.ignore=site --set data.standardize=true --set problem.penalize_bias=true";
const TRACKING: &str = "--set method=tracking --set step.power=0 --set step.scale=0.002";

/// Columns may be added after these many, so the rest are left out of a digest.
const FILES: [(&str, usize); 5] = [
    ("metrics.csv", 14),
    ("bits.csv", 5),
    ("messages.csv", 5),
    ("estimates.csv", usize::MAX),
    ("averages.csv", usize::MAX),
];

/// The columns that only some runs have. They count in the digests of [`combinations`].
const OCCASIONAL: [(&str, &[&str]); 3] = [
    ("metrics.csv", &["gradients", "worst_gap", "network_seconds", "drift", "worst_test_accuracy"]),
    ("bits.csv", &["lost_messages", "lost_bits"]),
    ("messages.csv", &["lost"]),
];

fn options() -> Vec<(String, String)> {
    let mut options = Vec::new();
    for (name, base, keys) in [
        ("scalar", BASE, "problem.dimension=1"),
        ("f64", BASE, "problem.dimension=19 wire.precision=f64"),
        ("ties", BASE, "problem.start=zeros graph.kind=complete"),
        ("unlogged", BASE, "problem.dimension=1 graph.kind=erdos-renyi graph.nodes=40 telemetry.messages=false"),
        ("step", BASE, "step.scale=0.5 step.power=0.7 step.offset=3"),
        ("average", BASE, "problem.kind=average"),
        ("median", BASE, "problem.kind=median"),
        ("time-average", BASE, "telemetry.time_average=true step.power=0.5"),
        ("drop", BASE, "graph.drop=0.3"),
        ("sequence", BASE, r#"graph.kind=sequence graph.hold=2 graph.sequence=["star","ring"]"#),
        ("probabilities", BASE, "graph.kind=line graph.nodes=3 graph.probabilities=[[1],[0.8,0.2],[1]]"),
        ("sketch", BASE, "problem.dimension=19 wire.sketch=4"),
        ("quantize", BASE, "problem.dimension=19 wire.quantize=5"),
        ("tracking", &format!("{BASE} {TRACKING}"), ""),
        ("everything", &format!("{BASE} {TRACKING}"), "wire.sketch=2 wire.quantize=6 graph.drop=0.3"),
        ("logistic", DATA, "data.test=0.2 problem.optimum=solve"),
        ("hinge", DATA, "problem.kind=hinge problem.l1=0.01 data.partition=shuffled"),
        ("least-squares", DATA, "problem.kind=least-squares problem.batch=4 data.partition=sorted"),
        ("huber", DATA, "problem.kind=huber problem.delta=0.5 data.partition=dirichlet"),
        ("absolute", DATA, "problem.kind=absolute graph.kind=ring graph.nodes=3 data.by=site"),
        ("sparse", "--data rows.svm --ticks 60", "graph.nodes=2 problem.penalize_bias=true"),
        ("images", DIGITS, "problem.penalize_bias=true"),
    ] {
        let settings: String = keys.split_whitespace().map(|key| format!(" --set {key}")).collect();
        options.push((name.to_owned(), format!("{base}{settings}")));
    }
    for kind in ["barbell", "line", "star", "ring", "grid", "geometric", "erdos-renyi"] {
        options.push((kind.to_owned(), format!("{BASE} --set graph.kind={kind} --set graph.nodes=9")));
    }
    options
}

/// The baselines share the drivers with the other schemes, so they take only the options that reach their own code.
fn cases() -> Vec<(String, String)> {
    let mut cases = Vec::new();
    for (option, flags) in options() {
        let is_for_baselines = ["f64", "step", "drop", "quantize", "logistic", "images"].contains(&option.as_str());
        for scheme in SCHEMES.into_iter().chain(BASELINES.into_iter().filter(|_| is_for_baselines)) {
            let (name, own_flags) = scheme.split_once(' ').unwrap_or((scheme, ""));
            let own_flags = if option == "quantize" { &own_flags.replace("top=2", "top=0") } else { own_flags };
            cases.push((format!("{name}.{option}"), format!("--scheme {name} --set step.scale=1 {own_flags} {flags}")));
        }
    }
    for kind in ["torus", "hypercube", "regular", "small-world", "exponential"] {
        cases.push((format!("dgd.{kind}"), format!("--scheme dgd {BASE} --set graph.kind={kind} --set graph.nodes=8")));
    }
    cases
}

/// Each kind of state beside each stage of the channel. A `+` in its name marks such a case.
fn combinations() -> Vec<(String, String)> {
    let slow = "network.delay_ms=3 network.bandwidth_mbps=0.1 network.compute_ms=[1,2,3,1,7,2]";
    let networks = [
        ("perfect", String::new()),
        ("resent", format!("{slow} network.loss=0.2 network.burst=2")),
        ("dropped", format!("{slow} network.loss=0.2 network.on_loss=drop")),
        ("away", format!("{slow} network.offline=0.3 network.offline_ticks=4 telemetry.messages=false")),
    ];
    let corrected = "method=corrected step.power=0 step.scale=0.01";
    let rescaled = "step.scale=auto data.test=0.2 problem.optimum=solve telemetry.worst_gap=true \
                    telemetry.worst_test_accuracy=true telemetry.time_average=true";
    let mixing = [
        ("plain", BASE, "step.scale=1 problem.dimension=1".to_owned()),
        ("tracking", BASE, "method=tracking step.power=0 step.scale=0.002 graph.drop=0.2".to_owned()),
        ("quantized", BASE, format!("{corrected} problem.dimension=19 wire.quantize=4 graph.drop=0.2")),
        ("adaptive", BASE, format!("{corrected} problem.dimension=19 wire.quantize=adaptive")),
        ("proximal", DATA, format!("{corrected} problem.l1=0.02 problem.radius=0.4")),
        ("rescaled", DATA, rescaled.to_owned()),
    ];
    let mut runs = Vec::new();
    for (state, base, keys) in mixing {
        runs.extend(SCHEMES.map(|scheme| (format!("{scheme}.{state}"), format!("{scheme} {base}"), keys.clone())));
    }
    for scheme in BASELINES {
        let name = scheme.split(' ').next().unwrap();
        runs.push((format!("{name}.plain"), format!("{scheme} {BASE}"), String::new()));
    }
    let network = "--data digits --graph ring:6 --ticks 60 --set problem={kind='mlp',hidden=[5],batch=4} \
                   --set step={scale=0.01,schedule='cosine',warmup=5,period=60} --set telemetry={every=7,worst_every=14}";
    for (scheme, state, keys) in [
        ("local-max", "momentum", "method=momentum wire.top=20 wire.sketch=8 wire.precision=f16"),
        ("metropolis", "quasi-global", "method=quasi-global local_steps=2"),
        ("randomized", "adam", "method=adam wire.precision=bf16"),
        ("choco", "mlp", "parameters.gamma=0.2 wire.top=20"),
    ] {
        runs.push((format!("{scheme}.{state}"), format!("{scheme} {network}"), keys.to_owned()));
    }
    let mut cases = Vec::new();
    for (name, flags, keys) in runs {
        for (network, network_keys) in &networks {
            let keys = format!("telemetry.messages=true {keys} {network_keys}");
            let settings: String = keys.split_whitespace().map(|key| format!(" --set {key}")).collect();
            cases.push((format!("{name}+{network}"), format!("--scheme {flags}{settings}")));
        }
    }
    cases
}

/// `commands` make the folder `run`.
fn digest(sandbox: &Sandbox, case: &str, commands: &[String]) -> String {
    for command in commands {
        let mut process = sandbox.start(command);
        if process.exit_code() == Some(2) {
            return "refused".to_owned();
        }
        process.ends_with(0, &[]);
    }
    let mut hash = Sha256::new();
    for (name, columns) in FILES {
        let text = std::fs::read_to_string(sandbox.path("run").join(name)).unwrap_or_default();
        let header: Vec<_> = text.lines().next().unwrap_or_default().split(',').collect();
        let occasional = OCCASIONAL.iter().find(|(file, _)| *file == name && case.contains('+'));
        let counts = |index: usize| index < columns || occasional.is_some_and(|(_, all)| all.contains(&header[index]));
        for line in text.lines() {
            let cells = line.split(',').enumerate().filter(|&(index, _)| counts(index));
            hash.update(cells.map(|(_, cell)| cell).collect::<Vec<_>>().join(",") + "\n");
        }
    }
    hex::encode(&hash.finalize()[..8])
}

fn assert_gives_the_stored_digests(cases: &[(String, String)], commands: impl Fn(&str) -> Vec<String>) {
    let sandbox = Sandbox::new().with_table().with_digits();
    sandbox.write("rows.svm", "+1 1:0.5 3:2\n-1 2:1\n+1 1:1 2:-1\n-1 3:-0.5 4:1\n");
    let stored: BTreeMap<_, _> = STORED.lines().filter_map(|line| line.split_once(' ')).collect();
    let mut differing = Vec::new();
    for (name, flags) in cases {
        let found = digest(&sandbox, name, &commands(&format!("{flags} --out run --force")));
        if stored.get(name.as_str()) != Some(&found.as_str()) {
            differing.push(format!("{name} {found}"));
        }
    }
    assert!(differing.is_empty(), "these are not in tests/fixtures/digests.txt:\n{}\n", differing.join("\n"));
}

#[test]
fn the_simulator_gives_the_stored_digests() {
    let all = [cases(), combinations()].concat();
    assert_gives_the_stored_digests(&all, |flags| vec![format!("simulate {flags}")]);
    assert_eq!(STORED.lines().count(), all.len());
}

#[test]
fn the_network_gives_the_stored_digests() {
    assert_gives_the_stored_digests(&[cases(), combinations()].concat(), |flags| vec![format!("run {flags}")]);
}

#[test]
fn resumed_runs_give_the_stored_digests() {
    assert_gives_the_stored_digests(&combinations(), |flags| {
        vec![format!("simulate {}", flags.replace("--ticks 60", "--ticks 28")), "resume run --ticks 60".to_owned()]
    });
}
