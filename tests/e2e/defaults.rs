//! With no key but the loss, every agent gets the right model.

use dissent::Draws;
use dissent::vector::dot;
use dissent_numerics::Purpose;

use crate::support::*;

/// The made-up table, with its columns as they are.
const RAW: &str = "--set graph.kind=ring --set graph.nodes=3 --data table.csv --set data.ignore=site";
const ROWS: usize = 120;

struct Table {
    kind: &'static str,
    rows: Vec<Vec<f64>>,
    labels: Vec<f64>,
}

impl Table {
    /// Columns with scales from 1e-6 to 1e6, some far from 0, one constant, and one that nearly repeats the first.
    fn drawn(case: u64) -> Self {
        let mut draws = Draws::new(case, Purpose::Measurement, 0, 0);
        let kind = ["logistic", "least-squares", "softmax", "huber"][case as usize % 4];
        let mut power = |least: f64, most: f64| 10f64.powf(least + (most - least) * draws.unit());
        let units: Vec<_> = (0..6).map(|_| power(-6.0, 6.0)).collect();
        let offsets: Vec<_> =
            units.iter().zip(0..).map(|(unit, at)| f64::from(at % 2) * unit * power(0.0, 6.0)).collect();
        let likeness = power(-5.0, -2.0);
        let origin = if kind == "least-squares" { power(0.0, 6.0) } else { 0.0 };
        let (mut rows, mut labels) = (Vec::new(), Vec::new());
        for _ in 0..ROWS {
            let mut values: Vec<_> = (0..6).map(|_| draws.normal()).collect();
            let signal = dot(&values, &[1.0, -1.0, 0.5, 0.0, 0.5, 0.0]) + 1.5 * draws.normal();
            (values[4], values[5]) = (values[0] + likeness * values[4], 0.0);
            rows.push((0..6).map(|at| offsets[at] + units[at] * values[at]).collect());
            labels.push(match kind {
                "logistic" => f64::from(signal > 0.0),
                "softmax" => f64::from(signal > -1.0) + f64::from(signal > 1.0),
                _ => origin + signal,
            });
        }
        Self { kind, rows, labels }
    }

    fn text(&self, rows: std::ops::Range<usize>) -> String {
        let line = |row: usize| self.rows[row].iter().fold(String::new(), |line, x| format!("{line}{x:?},"));
        rows.fold("a,b,c,d,e,f,y".to_owned(), |text, row| format!("{text}\n{}{:?}", line(row), self.labels[row]))
    }

    /// J, with no penalty on the bias.
    fn loss(&self, weights: &[f64]) -> f64 {
        let of_row = |(row, &label): (&Vec<f64>, &f64)| {
            let z: Vec<_> = weights.chunks(7).map(|block| dot(row, &block[..6]) + block[6]).collect();
            let miss = (z[0] - label).abs();
            match self.kind {
                "logistic" => ((1.0 - 2.0 * label) * z[0]).exp().ln_1p(),
                "softmax" => z.iter().map(|other| (other - z[label as usize]).exp()).sum::<f64>().ln(),
                "huber" if miss > 1.0 => miss - 0.5,
                _ => miss * miss / 2.0,
            }
        };
        let squares: f64 = weights.chunks(7).map(|block| dot(&block[..6], &block[..6])).sum();
        (self.rows.iter().zip(&self.labels).map(of_row).sum::<f64>() + squares / 2.0) / ROWS as f64
    }
}

fn estimates(sandbox: &Sandbox, run: &str) -> Vec<Vec<f64>> {
    dissent_record::model::read_estimates(&sandbox.path(run)).unwrap()
}

#[test]
fn every_agent_reaches_the_optimum_whatever_the_columns_are_like() {
    let sandbox = Sandbox::new();
    for case in 0..std::env::var("TABLE_CASES").map_or(24, |cases| cases.parse().unwrap()) {
        let table = Table::drawn(case);
        sandbox.write("all.csv", table.text(0..ROWS));
        for (site, rows) in [0..3, 3..20, 20..45, 45..ROWS].into_iter().enumerate() {
            sandbox.write(&format!("own-{site}.csv"), table.text(rows));
        }
        let classes = if table.kind == "softmax" { "--set data.classes=[0,1,2]" } else { "" };
        let problem = format!("--set problem.kind={} --set graph.nodes=4 {classes}", table.kind);
        let data = ["all.csv", "all.csv --set data.partition=sorted", "own-{id}.csv"][case as usize / 4 % 3];
        let least = sandbox.json(&format!("solve {problem} --data all.csv --json"))["loss"].as_f64().unwrap();
        for scheme in ["local-max", "admm"] {
            sandbox.succeed(&format!("simulate {problem} --data {data} --scheme {scheme} --out run --force"));
            assert_eq!(sandbox.summary("run")["converged"], true);
            for weights in estimates(&sandbox, "run") {
                let gap = table.loss(&weights) / least - 1.0;
                assert!(gap.abs() < 1e-6, "case {case}, {scheme}: {gap:e}");
            }
        }
    }
}

#[test]
fn the_choices_are_printed_and_stored_and_both_engines_end_at_the_same_tick() {
    let sandbox = Sandbox::new().with_table();
    let chosen = ["chose method = \"corrected\"", "step.rescale = \"whiten\"", "ticks = \"auto\"", "converged   yes"];
    sandbox.start(&format!("run {RAW} --out run")).ends_with(0, &chosen);
    sandbox.assert_equals_simulation("run");
    // Three agents send a triangle of four columns and two numbers, and are sent as much.
    assert_eq!(sandbox.summary("run")["setup_bits"], 3 * 2 * (10 + 2) * 64);
    assert!(!sandbox.path("run/messages.csv").exists());

    let rows = sandbox.read("run/metrics.csv");
    sandbox.succeed("resume run");
    assert_eq!(sandbox.read("run/metrics.csv"), rows);
    sandbox.assert_resumes("run");
    let kept = rows.trim_end().rsplit_once('\n').unwrap().0;
    assert!(sandbox.read("run/metrics.csv").starts_with(kept));
}

#[test]
fn all_fourteen_schemes_descend_on_raw_columns_with_no_key() {
    let sandbox = Sandbox::new().with_table();
    for scheme in SCHEMES.into_iter().chain(BASELINES.map(|flags| flags.split(' ').next().unwrap())) {
        sandbox.assert_engines_agree(&format!("{RAW} --scheme {scheme} --ticks 300 --set problem.optimum=solve"));
        let rows = sandbox.table("run/metrics.csv");
        assert!(number(rows.last().unwrap(), "gap") < number(&rows[0], "gap") / 20.0, "{scheme}");
    }
}

#[test]
fn what_is_stated_is_kept_and_no_choice_is_inexact() {
    let sandbox = Sandbox::new().with_table();
    let drop = "--set network.loss=0.1 --set network.on_loss=drop";
    for (flags, corrects, rescale) in [
        ("--set step.scale=auto", true, "whiten"),
        ("--set step.scale=0.01", false, "none"),
        ("--set step.scale=0.01 --set step.rescale=whiten", false, "whiten"),
        ("--set method=subgradient", false, "whiten"),
        ("--set problem.kind=hinge", false, "whiten"),
        ("--set problem.batch=2", false, "whiten"),
        (drop, false, "whiten"),
        ("--set problem.l1=0.01", true, "diagonal"),
        ("--set problem.lower=0", true, "diagonal"),
        ("--scheme admm", false, "whiten"),
        ("--scheme admm --set parameters.rho=1", false, "none"),
        ("--scheme choco --set step.scale=0.01", false, "none"),
    ] {
        let facts = sandbox.json(&format!("check {RAW} {flags} --json"));
        assert_eq!(
            (facts["options"][0] == "corrected", facts["rescale"].as_str()),
            (corrects, Some(rescale)),
            "{flags}"
        );
    }
    for (flags, power) in [("", 1.0), ("--scheme dgd", 1.0), ("--scheme nids", 0.0)] {
        let facts = sandbox.json(&format!("check {flags} --json"));
        assert!(facts["step"]["power"] == power && facts["ticks"] == 2000, "{facts}");
    }
    sandbox.refuse(&format!("check {RAW} --set problem.l1=1 --set step.rescale=whiten"), &["use \"diagonal\""]);
    sandbox.refuse("check --set step.rescale=whiten", &["needs a built-in loss on data"]);
    sandbox.refuse(&format!("check {RAW} --set problem.batch=2 --ticks auto"), &["give a number"]);
}

#[test]
fn l1_and_constraints_are_in_the_users_units() {
    let sandbox = Sandbox::new().with_table();
    for keys in ["problem.l1=0.02", "problem.lower=[0.05,-inf,-inf,-inf]", "problem.upper=0.01", "problem.radius=0.5"] {
        sandbox.assert_engines_agree(&format!("{RAW} --set {keys} --set problem.optimum=solve"));
        let summary = sandbox.summary("run");
        assert!(summary["converged"] == true && summary["gap"].as_f64().unwrap().abs() < 1e-6, "{keys}: {summary}");
    }
}

#[test]
fn a_loss_with_a_kink_says_how_near_it_came() {
    let sandbox = Sandbox::new().with_table();
    let flags = format!("{RAW} --set problem.kind=hinge --set telemetry.worst_gap=true");
    sandbox.start(&format!("simulate {flags} --out run")).ends_with(0, &["the worst agent is a relative"]);
    let summary = sandbox.summary("run");
    let [said, gap, loss] = ["relative_gap", "worst_gap", "loss"].map(|key| summary[key].as_f64().unwrap());
    assert!(said < 1e-3 && (said * loss / gap - 1.0).abs() < 0.1, "{summary}");
}

#[test]
fn a_run_that_cannot_converge_gives_up_and_says_why() {
    let sandbox = Sandbox::new().with_table();
    let flags = format!("{RAW} --set step.scale=0.1 --set step.power=0 --set step.rescale=whiten");
    sandbox.start(&format!("simulate {flags} --out run")).ends_with(1, &["gave up at tick 32,768", "remove [step]"]);
    let summary = sandbox.summary("run");
    assert!(summary["status"] == "failed" && summary["converged"] == false && summary["diverged"] == false);
    assert_eq!(estimates(&sandbox, "run").len(), 3);
    sandbox.start("resume run").ends_with(1, &["gave up at tick 32,768"]);
    sandbox.start("resume run --ticks 33000").ends_with(0, &["converged   no"]);
}

#[test]
fn columns_at_the_edge_of_f64_are_fitted_or_refused() {
    let sandbox = Sandbox::new();
    let write = |row: &dyn Fn(i64) -> String| {
        sandbox.write("t.csv", (0..120).map(row).fold("a,b,y\n".to_owned(), |text, row| text + &row + "\n"));
    };
    let flags = "--data t.csv --set graph.nodes=4";
    let fitted = |more: &str| {
        sandbox.start(&format!("simulate {flags} {more} --out run --force")).ends_with(0, &[]);
        sandbox.summary("run")
    };
    // Two times in microseconds, of which only the difference tells the label.
    let time = |row: i64| 1_700_000_000_000_000 + row * row % 97 * 100_000_000_000;
    write(&|row| format!("{},{},{}", time(row), time(row) + 1000 * (row % 2), i64::from(row % 20 < 2) ^ (row % 2)));
    assert_eq!(fitted("--ticks 3000")["accuracy"], 0.9);

    write(&|row| format!("{},{},7.1", row % 7, row % 11));
    assert_eq!(fitted("--set problem.kind=least-squares")["converged"], true);

    write(&|row| format!("{},{},{}", row % 7, if row == 3 { 1e20 } else { (row % 11) as f64 }, row % 2));
    sandbox.refuse(&format!("solve {flags}"), &["t.csv", "1 value(s) of up to 1e20 in column `b`"]);
    write(&|row| format!("{},{},{}", row % 7, if row == 3 { -1 } else { time(row) }, row % 2));
    assert_eq!(fitted("")["converged"], true);
}

#[test]
fn an_end_far_above_the_start_and_the_zero_model_is_a_failure() {
    let sandbox = Sandbox::new().with_table();
    sandbox.start(&format!("simulate {RAW} --set step.scale=0.1 --ticks 3 --out run")).ends_with(1, &["has diverged"]);
}

#[test]
fn the_bias_is_free_unless_the_experiment_or_a_stored_run_says_otherwise() {
    let sandbox = Sandbox::new();
    sandbox.write("flat.csv", "x,y\n-1,1000\n1,1000\n-1,1002\n1,1002\n");
    let flags = "--data flat.csv --set problem.kind=least-squares --set graph.nodes=2 --set graph.kind=line";
    // With l2 = 1/4, a penalized bias is 1001 / (1 + 1/4).
    for (key, bias) in [("", 1001.0), ("--set problem.penalize_bias=true", 800.8)] {
        sandbox.succeed(&format!("simulate {flags} {key} --out run --force"));
        assert!((estimates(&sandbox, "run")[0][1] - bias).abs() < 0.1);
    }
    for (sample, has_free_bias) in [("penalized-bias", false), ("checkpoint-3", true)] {
        let sandbox = Sandbox::new().with_table();
        sandbox.copy(&format!("tests/fixtures/{sample}"), "run");
        sandbox.succeed("simulate run/experiment.toml --data table.csv --ticks 100 --out again");
        sandbox.succeed("resume run --data table.csv --ticks 100");
        sandbox.assert_same("run", "again");
        assert_eq!(sandbox.read("run/experiment.toml").contains("penalize_bias = false"), has_free_bias);
        assert_eq!(sandbox.read("run/experiment.toml").contains("strict = false"), !has_free_bias);
    }
}

#[test]
fn a_stop_waits_for_every_agent_and_a_budget_for_no_row() {
    let sandbox = Sandbox::new().with_table();
    let flags = "--data table.csv --set graph.nodes=10 --set data.partition=sorted --set telemetry.every=1 \
                 --set telemetry.worst_gap=true";
    let worst_gap_at_the_end = |keys: &str| {
        sandbox.assert_engines_agree(&format!("{flags} {keys}"));
        sandbox.summary("run")["worst_gap"].as_f64().unwrap()
    };
    assert!(worst_gap_at_the_end("--set stop.gap=0.01") <= 0.01);
    assert!(worst_gap_at_the_end("--set stop.gap=0.01 --set stop.strict=false") > 0.01);
    assert!(worst_gap_at_the_end("--set stop.variance=1e9") < 1e-6);

    let flags = "--set graph.nodes=6 --scheme load-balancing --set network.loss=0.3 --ticks 1000000 --set telemetry.messages=true";
    for budget in [1.0, 10_000.0, 123_456.0] {
        sandbox.assert_engines_agree(&format!("{flags} --set stop.bits={budget}"));
        let last = sandbox
            .table("run/messages.csv")
            .into_iter()
            .filter(|row| number(row, "tick") == sandbox.ticks("run") as f64);
        let bits = sandbox.summary("run")["bits"].as_f64().unwrap();
        assert!(bits >= budget && bits - last.map(|row| number(&row, "bits")).sum::<f64>() < budget);
    }
}

#[test]
fn a_comparison_ranks_only_runs_that_got_somewhere() {
    let sandbox = Sandbox::new().with_table();
    let compare = format!("compare {RAW} --schemes local-max,randomized --ticks 400 --force --out all");
    let printed = sandbox.succeed(&format!("{compare} --set step.scale=1e-9"));
    assert!(printed.contains("Nothing is ranked") && printed.contains("got nowhere") && !printed.contains("first per"));
    let printed = sandbox.succeed(&format!("{compare} --fix randomized:step.scale=1e-9"));
    assert!(printed.contains("got nowhere") && printed.contains("first per tick: local-max"), "{printed}");
    // A constant step soon settles short of the optimum, and that is no target to judge the other by.
    let stuck = "--fix randomized:step.scale=0.1 --fix randomized:step.power=0 --fix step.rescale=whiten";
    let printed = sandbox.succeed(&format!("{compare} {stuck}"));
    assert!(printed.contains("first per tick: local-max"), "{printed}");
}

#[test]
fn a_comparison_ranks_by_test_accuracy_and_tuning_keeps_the_rescaling() {
    let sandbox = Sandbox::new().with_table();
    let compare =
        format!("compare {RAW} --set data.test=0.3 --schemes local-max,nids,admm --ticks 100 --force --out all");
    for metric in ["test_accuracy", "worst_test_accuracy"] {
        let printed = sandbox.succeed(&format!("{compare} --metric {metric} --tune"));
        assert!(printed.contains(&format!("the {metric} up to")) && printed.contains("first per tick"), "{printed}");
        sandbox.succeed("report all");
    }
    let rows = sandbox.table("all/comparison.csv");
    assert!(rows.iter().any(|row| number(row, "worst_test_accuracy") < number(row, "test_accuracy")));
    assert!(rows.iter().all(|row| row["step.rescale"] == "whiten"));
    assert!(sandbox.read("all/local-max-1/experiment.toml").contains("method = \"corrected\""));
    sandbox.refuse(&format!("compare {RAW} --metric test_accuracy"), &["give `data.test`"]);
}

#[test]
fn an_optimum_that_is_not_unique_is_reached_all_the_same() {
    let sandbox = Sandbox::new().with_table();
    let flags = "--data table.csv --set graph.nodes=4 --set data.categories.site=[0,1,2] --set problem.l2=0";
    let printed =
        sandbox.succeed(&format!("compare {flags} --schemes local-max,nids --metric error --target 0.01 --out all"));
    assert!(!printed.contains("never") && !printed.contains("short of"), "{printed}");
}
