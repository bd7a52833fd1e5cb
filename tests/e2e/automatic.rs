//! The automatic step, and the advice that leads to it.

use dissent_numerics::{Draws, Purpose};
use serde_json::json;

use crate::support::*;

const AUTO: &str = "--set step.scale=auto";
const OWN_STEP: [&str; 8] = ["dgd", "extra", "nids", "diging", "admm", "choco", "push-sum", "push-diging"];

#[test]
fn check_prints_the_choice_and_the_run_stores_it() {
    let sandbox = Sandbox::new();
    let flags = "--set method=corrected --set graph.kind=ring --set graph.nodes=4 --set problem.precisions=[1,2,4,1] \
                 --set problem.measurements=[0,1,2,3] --ticks 10";
    let facts = sandbox.json(&format!("check --json {flags}"));
    assert_eq!([&facts["greatest_curvature"], &facts["least_curvature"]], [8.0, 4.0]);
    assert_eq!(facts["step"], json!({"scale": 0.125, "power": 0.0, "offset": 0.0}));
    assert_eq!(facts["parameters"]["gain"], 0.25);
    // On a line of four, the second eigenvalue is (2.5 - sqrt 3.25) / 2, and 3 sqrt(that / (4 × 8)) / 4 is below 1/L.
    assert_eq!(sandbox.json(&format!("check --json {flags} --set graph.kind=line"))["step"]["scale"], 0.0783);
    assert!(sandbox.succeed(&format!("check {flags}")).contains("scale = 0.125, power = 0.0"));

    sandbox.succeed(&format!("simulate {flags} --out run"));
    let stored = sandbox.read("run/experiment.toml");
    let (stored, _) = stored.split_once("[derived]").unwrap();
    assert!(stored.contains("scale = 0.125") && stored.contains("gain = 0.25") && !stored.contains("auto"), "{stored}");
}

#[test]
fn a_shape_or_a_parameter_that_the_user_gives_is_kept() {
    let sandbox = Sandbox::new();
    let first_step = |flags: &str| {
        let step = &sandbox.json(&format!("check --json {AUTO} {flags}"))["step"];
        let [scale, power, offset] = ["scale", "power", "offset"].map(|key| step[key].as_f64().unwrap());
        (power, scale / (1.0 + offset).powf(power))
    };
    let [(_, chosen), (power, shaped)] = ["", "--set step.power=0.7"].map(first_step);
    assert!(power == 0.7 && (shaped / chosen - 1.0).abs() < 1e-12);
    let facts = sandbox.json(&format!("check --json {AUTO} --scheme admm --set parameters.rho=7"));
    assert_eq!(facts["parameters"]["rho"], 7.0);
    sandbox.refuse("check --set step.scale=automatic", &["step.scale", "a number, or \"auto\""]);
}

#[test]
fn every_method_and_baseline_gets_a_step_that_works_on_a_table() {
    let sandbox = Sandbox::new().with_table();
    let methods = ["local-max", "local-max --set method=tracking", "metropolis --set method=tracking"];
    for scheme in methods.into_iter().chain(OWN_STEP) {
        for kind in ["logistic", "least-squares"] {
            sandbox.succeed(&format!(
                "simulate {TABLE} {AUTO} --scheme {scheme} --set problem.kind={kind} --set problem.optimum=solve \
                 --set telemetry.messages=false --ticks 3000 --out run --force"
            ));
            let is_exact = !["local-max", "dgd", "choco", "push-sum"].contains(&scheme);
            let gap = sandbox.summary("run")["gap"].as_f64().unwrap();
            assert!(gap < if is_exact { 1e-8 } else { 1e-3 }, "{scheme}, {kind}: {gap}");
        }
    }
}

#[test]
fn the_step_follows_the_units_of_the_problem() {
    let sandbox = Sandbox::new();
    for scheme in ["local-max", "local-max --set method=corrected"].into_iter().chain(OWN_STEP) {
        let [small, large] = ["[1e-6,3e-6,2e-6,9e-6]", "[1e6,3e6,2e6,9e6]"].map(|precisions| {
            sandbox.succeed(&format!(
                "simulate {AUTO} --scheme {scheme} --set graph.nodes=4 --set problem.precisions={precisions} \
                 --set problem.measurements=[0,1,2,3] --set wire.precision=f64 --ticks 20 --out run --force"
            ));
            sandbox.summary("run")["error"].as_f64().unwrap()
        });
        assert!((small / large - 1.0).abs() < 1e-6, "{scheme}: {small} against {large}");
    }
}

fn pick<T: Copy>(draws: &mut Draws, items: &[T]) -> T {
    items[draws.below(items.len())]
}

/// Flags for a scheme, a method and a wire that go together.
fn random_algorithm(draws: &mut Draws) -> String {
    let quantize = format!("--set wire.quantize={}", pick(draws, &["0", "0", "3", "4", "8", "adaptive"]));
    let drop = format!("--set graph.drop={}", pick(draws, &[0.0, 0.0, 0.2, 0.6]));
    if draws.below(3) == 0 {
        let scheme = pick(draws, &OWN_STEP);
        let options = match scheme {
            "dgd" | "diging" => format!("{quantize} {drop}"),
            "extra" => quantize,
            "choco" => pick(draws, &["--set wire.top=1", "--set wire.quantize=3"]).to_owned(),
            "push-sum" | "push-diging" => drop,
            _ => String::new(),
        };
        return format!("--scheme {scheme} {options}");
    }
    let scheme = pick(draws, &SCHEMES);
    let sketch = if ["randomized", "metropolis"].contains(&scheme) { 0 } else { pick(draws, &[0, 1, 4]) };
    let method = pick(draws, &["corrected", "corrected", "corrected", "tracking", "subgradient"]);
    format!("--scheme {scheme} --set method={method} --set wire.sketch={sketch} {quantize} {drop}")
}

/// Writes a problem at a random scale, whose agents or columns differ by up to a hundredfold, and gives its flags.
fn random_problem(sandbox: &Sandbox, draws: &mut Draws, nodes: usize) -> String {
    let dimension = pick(draws, &[1, 3, 12]);
    let spread = pick(draws, &[0.0, 1.0, 2.0]);
    let mut sizes = |count: usize| (0..count).map(|_| 10f64.powf(spread * (draws.unit() - 0.5))).collect::<Vec<_>>();
    let (of_agents, of_columns) = (sizes(nodes), sizes(dimension));
    let scale = 10f64.powi(draws.below(13) as i32 - 6);
    if draws.below(2) == 0 {
        let precisions = json!(of_agents.iter().map(|size| size * scale).collect::<Vec<_>>());
        let measurements: Vec<Vec<_>> =
            (0..nodes).map(|_| (0..dimension).map(|_| 5.0 * draws.normal()).collect()).collect();
        return format!("--set problem.precisions={precisions} --set problem.measurements={}", json!(measurements));
    }
    let kind = pick(draws, &["logistic", "least-squares", "huber", "softmax"]);
    let classes = if kind == "logistic" { 2 } else { 3 };
    let mut table = String::new();
    for row in 0..4 * nodes + 12 {
        let label = row % classes;
        for size in &of_columns {
            table += &format!("{},", scale.sqrt().sqrt() * size * (label as f64 + draws.normal()));
        }
        table += &format!("{label}\n");
    }
    sandbox.write("random.csv", table);
    let partition = pick(draws, &["sorted", "shuffled", "dirichlet"]);
    format!("--data random.csv --set problem.kind={kind} --set data.partition={partition} --set problem.optimum=solve")
}

/// `STEP_CASES` sets how many are tried.
#[test]
fn no_run_diverges_over_random_graphs_scales_and_options() {
    let sandbox = Sandbox::new();
    for seed in 0..std::env::var("STEP_CASES").map_or(100, |cases| cases.parse().unwrap()) {
        let draws = &mut Draws::new(seed, Purpose::Start, 0, 0);
        let kind = pick(draws, &["ladder", "complete", "line", "ring", "star", "barbell", "grid", "erdos-renyi"]);
        let nodes = 6 + 2 * draws.below(10);
        let flags = format!(
            "--seed {seed} --set graph.kind={kind} --set graph.nodes={nodes} {} {}",
            random_algorithm(draws),
            random_problem(&sandbox, draws, nodes)
        );
        let ticks = if flags.contains("admm") { 100 } else { 3000 };
        sandbox.succeed(&format!(
            "simulate {AUTO} {flags} --set telemetry.messages=false --ticks {ticks} --out run --force"
        ));
        // The first steps may lead away, since each agent begins by following its own function.
        let errors: Vec<_> = sandbox.table("run/metrics.csv").iter().map(|row| number(row, "error")).collect();
        let (early, late) = errors.split_at(errors.len() / 2);
        let [early, late] = [early, late].map(|errors| errors.iter().copied().fold(0.0, f64::max));
        assert!(late < early, "the error grows from {early} to {late} with {flags}");
    }
}

#[test]
fn agents_with_private_files_report_their_own_curvature() {
    let sandbox = Sandbox::new().with_table().with_private_files();
    let own = "--set graph.kind=ring --set graph.nodes=3 --set data.partition=own --set data.ignore=site \
               --set data.standardize=true";
    assert!(sandbox.succeed(&format!("check {own} {AUTO}")).contains("once the agents report"));
    for algorithm in ["--set method=corrected", "--scheme admm", "--set problem.kind=hinge"] {
        let flags = format!("{AUTO} {algorithm} --ticks 60");
        let (coordinator, address) = sandbox.coordinator(&format!("{own} {flags} --force"));
        all_succeed(sandbox.agents(&address, 0..3, "--data own-{id}.csv").into_iter().chain([coordinator]));
        sandbox.succeed(&format!("simulate {TABLE} --set data.by=site {flags} --out all --force"));
        sandbox.assert_same("run", "all");
    }
}

#[test]
fn a_run_that_diverges_or_falls_short_names_keys_that_mend_it() {
    let sandbox = Sandbox::new().with_table();
    let simulate = |flags: &str| sandbox.start(&format!("simulate {TABLE} --ticks 2000 {flags} --out run --force"));
    let (corrected, auto) = ("set method = \"corrected\" and remove [step]", "set only scale = \"auto\" in [step]");
    let squares = "--set problem.kind=least-squares --set step.power=0 --set step.scale=5";
    simulate(squares).ends_with(1, &["has diverged", corrected]);
    simulate(&format!("{squares} --scheme nids")).ends_with(1, &["has diverged", auto]);
    simulate("--set step.scale=0.1").ends_with(0, &["the optimum has at most", corrected]);
    simulate("--set step.scale=0.1 --set problem.optimum=solve").ends_with(0, &["the optimum has 0.", corrected]);
    simulate("--set step.scale=0.01 --set problem.kind=hinge").ends_with(0, &["the optimum has", auto]);
    let apart = "--set step.power=0 --set step.scale=2 --set data.partition=sorted --set problem.l2=0.1";
    simulate(apart).ends_with(0, &["the agents still disagree", corrected]);
    simulate("--set problem.optimum=[0,0,0,0] --set stop.gap=1e-9 --set problem.start=normal")
        .ends_with(0, &["`problem.optimum` is not the optimum"]);
    simulate("--set problem.kind=huber --set problem.delta=1e-5").ends_with(0, &["`problem.delta`", "raise that"]);

    for mended in
        ["--set method=corrected", &format!("{AUTO} --scheme nids"), &format!("{AUTO} --set problem.kind=hinge")]
    {
        let mut run = simulate(&format!("{mended} --set problem.optimum=solve"));
        run.ends_with(0, &[]);
        assert!(!run.log().contains("WARN"), "{}", run.log());
    }
}
