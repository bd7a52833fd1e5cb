//! A run that starts from an earlier one.

use dissent_numerics::{Draws, Purpose};

use crate::support::*;

const SITES: &str = "--graph ring:6 --data site-{id}.csv --set problem.kind=logistic --set data.standardize=true \
                     --set problem.optimum=solve";

/// So many rows at each of six sites, whose features and labels differ. Later rows add to the earlier ones.
fn write_sites(sandbox: &Sandbox, rows: usize) {
    for site in 0..6 {
        let mut draws = Draws::new(1, Purpose::Graph, 0, site);
        let row = |_| {
            let [u, v, w] = [0.3 * site as f64, 0.0, 5.0].map(|centre| centre + draws.normal());
            let label = u - 0.5 * v + 0.1 * w + 2.0 * draws.normal() > 0.5 * site as f64;
            format!("{u},{v},{},{}\n", 100.0 * w, u8::from(label))
        };
        sandbox.write(&format!("site-{site}.csv"), format!("u,v,w,y\n{}", (0..rows).map(row).collect::<String>()));
    }
}

fn mean_estimate(sandbox: &Sandbox, run: &str, weight: usize) -> f64 {
    let rows = sandbox.table(&format!("{run}/estimates.csv"));
    rows.iter().map(|row| number(row, &format!("w{weight}"))).sum::<f64>() / rows.len() as f64
}

fn first_tick_within(sandbox: &Sandbox, run: &str, error: f64) -> f64 {
    let rows = sandbox.table(&format!("{run}/metrics.csv"));
    number(rows.iter().find(|row| number(row, "error") <= error).unwrap_or_else(|| panic!("{run} stays off")), "tick")
}

#[test]
fn on_the_same_problem_every_exact_method_stays_where_it_was() {
    let sandbox = Sandbox::new();
    write_sites(&sandbox, 60);
    let methods = ["local-max", "metropolis --set method=tracking", "extra", "nids", "diging", "admm"];
    for (index, earlier) in methods.iter().enumerate() {
        let exact = format!("{SITES} --set wire.precision=f64 --set telemetry.every=1");
        sandbox.succeed(&format!("simulate {exact} --scheme {earlier} --ticks 4000 --out earlier --force"));
        // What one method has learnt serves another.
        for later in [earlier, &methods[(index + 1) % methods.len()]] {
            let line = format!("simulate {exact} --scheme {later} --ticks 30 --set problem.start=earlier");
            sandbox.succeed(&format!("{line} --out later --force"));
            for row in sandbox.table("later/metrics.csv") {
                assert!(
                    number(&row, "variance") < 1e-12 && number(&row, "error") < 1e-5,
                    "{earlier}, {later}: {row:?}"
                );
            }
        }
    }
}

#[test]
fn after_more_rows_or_another_penalty_it_gets_to_the_new_optimum_sooner() {
    for (rows, change) in [(202, ""), (200, "--set problem.l2=0.002")] {
        let sandbox = Sandbox::new();
        write_sites(&sandbox, 200);
        sandbox.succeed(&format!("simulate {SITES} --out earlier"));
        write_sites(&sandbox, rows);
        let flags = format!("{SITES} {change} --ticks 1500 --set telemetry.every=5");
        sandbox.succeed(&format!("simulate {flags} --out cold"));
        sandbox.assert_engines_agree(&format!("{flags} --set problem.start=earlier"));
        let [warm, cold] = ["run", "cold"].map(|run| first_tick_within(&sandbox, run, 1e-3));
        assert!(0.0 < warm && warm < 0.7 * cold, "{warm} against {cold}");
        assert!(first_tick_within(&sandbox, "run", 1e-5) < first_tick_within(&sandbox, "cold", 1e-5));
    }
}

#[test]
fn it_is_resumed_and_repeated_when_the_earlier_run_is_gone() {
    let sandbox = Sandbox::new();
    write_sites(&sandbox, 50);
    sandbox.succeed(&format!("simulate {SITES} --ticks 100 --out earlier"));
    write_sites(&sandbox, 51);
    for site in 0..6 {
        sandbox.edit(&format!("site-{site}.csv"), "u,v,w", "u,'v,\"=w, x\"");
    }
    sandbox.refuse_and_change_nothing("resume earlier --ticks 200", &["has changed", "`problem.start` is \"earlier\""]);
    sandbox.succeed(&format!("run {SITES} --ticks 40 --set telemetry.every=10 --set problem.start=earlier --out run"));
    std::fs::remove_dir_all(sandbox.path("earlier")).unwrap();
    sandbox.succeed("resume run --ticks 80");
    sandbox.assert_equals_simulation("run");
    sandbox.edit("run/warm-start.csv", "estimate,0,100,", "estimate,0,101,");
    sandbox.start("resume run --ticks 90").ends_with(2, &["problem.start"]);
}

#[test]
fn weights_and_sites_are_matched_by_name() {
    let sandbox = Sandbox::new();
    write_sites(&sandbox, 60);
    sandbox.succeed(&format!("simulate {SITES} --set data.ignore=u --out earlier"));
    let line = format!("simulate {SITES} --set problem.start=earlier --set step.scale=1e-12 --ticks 1 --out later");
    sandbox.start(&line).ends_with(0, &["1 weight(s) are not in"]);
    assert!(mean_estimate(&sandbox, "later", 0).abs() < 1e-9);
    for weight in 0..3 {
        let [earlier, later] =
            [("earlier", 0), ("later", 1)].map(|(run, by)| mean_estimate(&sandbox, run, weight + by));
        assert!((earlier - later).abs() < 1e-6, "{earlier} and {later}");
    }

    sandbox.write("three.csv", "from,to\nOslo,Rome\nRome,Bern\n");
    sandbox.write("four.csv", "from,to\nBern,Kyiv\nKyiv,Oslo\nOslo,Rome\n");
    let average = "--set problem.kind=average --set wire.precision=f64 --scheme randomized --ticks 1";
    sandbox.succeed(&format!("simulate {average} --graph three.csv --set problem.start=[1,2,9] --out three"));
    let line = format!("simulate {average} --graph four.csv --set problem.start=three --out four");
    sandbox.start(&line).ends_with(0, &["1 agent(s) are not in"]);
    let [three, four] = ["three/estimates.csv", "four/warm-start.csv"].map(|file| sandbox.table(file));
    let [oslo, rome, bern] = [0, 1, 2].map(|agent| number(&three[agent], "w0"));
    assert_eq!([0, 1, 2, 3].map(|agent| number(&four[agent], "w0")), [bern, 4.0, oslo, rome]);
}

#[test]
fn a_stored_start_follows_its_names_when_the_experiment_is_changed() {
    let sandbox = Sandbox::new();
    write_sites(&sandbox, 60);
    sandbox.write("ring.csv", "from,to\na,b\nb,c\nc,d\nd,e\ne,f\nf,a\n");
    sandbox.write("turned.csv", "from,to\nD,E\nE,F\nF,A\nA,B\nB,C\nC,D\n");
    for (site, name) in ["a", "b", "c", "d", "e", "f"].iter().enumerate() {
        sandbox.write(&format!("old/{name}.csv"), sandbox.read(&format!("site-{site}.csv")));
        sandbox.write(&format!("new/{}.csv", name.to_uppercase()), sandbox.read(&format!("site-{site}.csv")));
    }
    let flags = "--graph ring.csv --data old/{name}.csv --set data.standardize=true --set problem.l2=0 --ticks 3000";
    sandbox.succeed(&format!("simulate {flags} --out first"));
    sandbox.succeed(&format!("simulate {flags} --set problem.start=first --out second"));
    let optimal = sandbox.summary("first")["loss"].as_f64().unwrap();
    for change in ["--set data.standardize=false", "--graph turned.csv --data new/{name}.csv"] {
        sandbox.succeed(&format!("simulate second/experiment.toml {change} --ticks 20 --out third --force"));
        for row in sandbox.table("third/metrics.csv") {
            assert!(
                (number(&row, "loss") - optimal).abs() < 1e-9 && number(&row, "variance") < 1e-9,
                "{change}: {row:?}"
            );
        }
    }
    for site in 0..6 {
        sandbox.edit(&format!("site-{site}.csv"), "u,v,w", "p,q,r");
    }
    sandbox.refuse(&format!("simulate {SITES} --set problem.start=first"), &["no column of the same name"]);
}

#[test]
fn an_automatic_step_that_shrinks_goes_on_from_where_it_was() {
    let sandbox = Sandbox::new();
    write_sites(&sandbox, 100);
    let flags = format!("simulate {SITES} --scheme dgd --set telemetry.every=10");
    sandbox.succeed(&format!("{flags} --ticks 3000 --out first"));
    sandbox.succeed(&format!("{flags} --ticks 3000 --set problem.start=first --out second"));
    sandbox.succeed(&format!("{flags} --ticks 300 --set problem.start=second --out third"));
    sandbox.assert_equals_simulation("third");
    let reached = sandbox.summary("second")["error"].as_f64().unwrap();
    assert!(reached < 0.7 * sandbox.summary("first")["error"].as_f64().unwrap());
    assert!(sandbox.table("third/metrics.csv").iter().all(|row| number(row, "error") <= 1.001 * reached));
}

#[test]
fn a_run_of_the_first_release_will_do() {
    let sandbox = Sandbox::new();
    sandbox.copy("tests/fixtures/format-1/local-max-1", "released");
    sandbox.succeed("simulate released/experiment.toml --set problem.start=released --out run");
    let last = sandbox.table("released/metrics.csv").pop().unwrap();
    assert_eq!(sandbox.table("run/metrics.csv")[0]["error"], last["error"]);
}

#[test]
fn a_run_that_will_not_do_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.succeed("simulate --ticks 20 --out earlier");
    sandbox.succeed("simulate --ticks 20 --out bare");
    std::fs::remove_file(sandbox.path("bare/checkpoint.bin")).unwrap();
    sandbox.write("empty/notes.txt", "");
    for (flags, words) in [
        ("zeroes", "did you mean `zeros`?"),
        ("empty", "holds no run"),
        ("bare", "has no checkpoint.bin"),
        ("earlier/estimates.csv", "is no warm-start.csv"),
        ("earlier --set problem.dimension=2", "has 1 weights, but this run has 2"),
        ("earlier --out earlier --force", "earlier"),
    ] {
        sandbox.refuse_and_change_nothing(&format!("simulate --set problem.start={flags}"), &[words]);
    }
}
