//! The field's standard algorithms, through the command line.

use crate::support::*;

#[test]
fn each_is_charged_its_published_cost_on_every_arc() {
    let sandbox = Sandbox::new();
    let [v, s] = [5 * 32, 32];
    let per_arc = [v, v, v, 2 * v, v, 2 * (s + 3), v + s, 2 * v + s];
    // The ladder of six has seven edges. Each agent of the directed graphs has one receiver in a tick.
    let arcs = [14, 14, 14, 14, 14, 14, 6, 6];
    for (index, scheme) in BASELINES.into_iter().enumerate() {
        sandbox.assert_engines_agree(&format!(
            "--set graph.nodes=6 --set problem.dimension=5 --ticks 30 --scheme {scheme}"
        ));
        let ticks = if scheme.starts_with("nids") { 29 } else { 30 };
        assert_eq!(sandbox.summary("run")["bits"], ticks * arcs[index] * per_arc[index], "{scheme}");
        assert_eq!(sandbox.summary("run")["gradients"], 6 * 30, "{scheme}");
    }
}

#[test]
fn compressed_vectors_are_packed_on_the_wire() {
    let sandbox = Sandbox::new();
    let choco =
        "--scheme choco --set parameters.gamma=0.01 --set graph.nodes=2 --set problem.dimension=20000 --ticks 20";
    for (wire, bits) in [("top=2000", 2000 * (32 + 15)), ("quantize=5", 5 * 20_000 + 32)] {
        sandbox.assert_engines_agree(&format!("{choco} --set wire.{wire}"));
        assert_eq!(sandbox.summary("run")["bits"], 2 * 20 * bits);
        let bytes: f64 = sandbox.table("run/traffic.csv").iter().map(|row| number(row, "peer_bytes")).sum();
        assert!((1.0..1.01).contains(&(8.0 * bytes / f64::from(2 * 20 * bits))), "{wire}: {bytes}");
    }
}

#[test]
fn the_exact_methods_reach_the_solvers_optimum_on_a_table_and_dgd_does_not() {
    let sandbox = Sandbox::new().with_table();
    let flags =
        format!("{TABLE} --set problem.optimum=solve --set problem.l2=0.1 --set wire.precision=f64 --ticks 9000");
    for kind in ["logistic", "least-squares", "huber"] {
        let error = |scheme: &str| {
            let problem = format!("--set problem.kind={kind} --set telemetry.messages=false");
            sandbox.succeed(&format!("simulate {flags} {problem} --scheme {scheme} --out run --force"));
            sandbox.summary("run")["error"].as_f64().unwrap()
        };
        for scheme in [1, 2, 3, 4, 7].map(|index| BASELINES[index]) {
            assert!(error(scheme) < 1e-9, "{kind}, {scheme}");
        }
        assert!(error("dgd --set step.power=0 --set step.scale=0.1") > 1e-3, "{kind}");
    }
}

#[test]
fn local_solves_are_counted_in_the_log_and_in_a_comparison() {
    let sandbox = Sandbox::new().with_table();
    let admm = format!("{TABLE} --set parameters.rho=0.2 --ticks 45");
    let gradients = |flags: &str| {
        sandbox.assert_engines_agree(&format!("{admm} --scheme admm --set telemetry.every=10 {flags}"));
        let counts: Vec<_> = sandbox.table("run/metrics.csv").iter().map(|row| number(row, "gradients")).collect();
        assert!(counts[0] == 0.0 && counts.is_sorted() && sandbox.summary("run")["gradients"] == counts[5]);
        counts[5]
    };
    let loose = gradients("--set parameters.tolerance=0.01");
    let tight = gradients("");
    assert!(2.0 * 3.0 * 45.0 <= loose && loose < tight / 2.0, "{loose} and {tight}");

    let printed = sandbox.succeed(&format!("compare {admm} --schemes dgd,admm --target 0.9 --out all"));
    assert!(printed.contains("first per gradient: "), "{printed}");
    let last =
        sandbox.table("all/comparison.csv").into_iter().filter(|row| row["tick"] == "45" && row["repeat"] == "1");
    assert_eq!(last.map(|row| number(&row, "gradients")).collect::<Vec<_>>(), [tight, 3.0 * 45.0]);
    sandbox.succeed("report all");
    assert!(sandbox.path("all/figures/error-gradients.svg").exists());
}

#[test]
fn an_extension_that_replays_the_rows_keeps_the_count_of_gradients() {
    let sandbox = Sandbox::new().with_table();
    sandbox.succeed(&format!("simulate {TABLE} --scheme admm --set parameters.rho=0.2 --ticks 400 --out run"));
    sandbox.succeed("resume run --ticks 600");
    sandbox.assert_equals_simulation("run");
}

#[test]
fn what_cannot_run_gets_one_message_before_anything_starts() {
    let sandbox = Sandbox::new().with_table();
    let admm = "--scheme admm --set parameters.rho=1";
    let choco = "--scheme choco --set parameters.gamma=1 --set problem.dimension=4";
    for (flags, words) in [
        ("--scheme admm --set parameters.rho=0", "must be a number above 0, not 0"),
        ("--scheme admm --set parameters.rho=nan", "must be a number above 0, not NaN"),
        ("--scheme choco --set parameters.gamma=1.5", "above 0 and at most 1, not 1.5"),
        (&format!("{admm} --set parameters.relaxation=2"), "at most 1, not 2"),
        (&format!("{admm} --set parameters.relaxtion=1"), "`relaxation`"),
        ("--scheme dgd --set parameters.beta=1", "is no parameter of `dgd`"),
        (&format!("{admm} --set problem.kind=average"), "cannot find an `average`"),
        (&format!("{admm} {TABLE} --set problem.batch=2"), "`problem.batch` does not apply to `admm`"),
        (&format!("{admm} {TABLE} --set problem.l1=0.1"), "the l1 term is nonsmooth"),
        ("--scheme extra --set problem.kind=median", "`dgd`, `choco`, `push-sum`"),
        ("--scheme nids --set graph.drop=0.1", "`dgd`, `diging`, `push-sum`, `push-diging`"),
        ("--scheme dgd --set method=tracking", "takes its own steps"),
        ("--scheme nids --set wire.quantize=4", "`wire.quantize` does not apply to `nids`"),
        ("--scheme nids --set wire.top=1", "`choco`"),
        (&format!("{choco} --set wire.top=5"), "`wire.top` must be at most 4"),
        (&format!("{choco} --set wire.top=1 --set wire.quantize=4"), "keep one of the two"),
    ] {
        let message = sandbox.refuse_and_change_nothing(&format!("run {flags} --out run"), &[words]);
        assert_eq!(message.lines().count(), 1, "{message}");
    }
}

#[test]
fn an_exact_method_warns_of_a_step_that_shrinks() {
    let sandbox = Sandbox::new();
    let warnings = |flags| sandbox.json(&format!("check --json --scheme extra {flags}"))["warnings"].to_string();
    assert!(warnings("--set step.scale=1").contains("needs a constant step"));
    assert_eq!(warnings(""), "[]");
    assert_eq!(warnings("--set step.power=0"), "[]");
    sandbox.start("simulate --scheme nids --set step.scale=0.1 --out run").ends_with(1, &["try step.power = 0"]);
}

/// What the list promises is held to what `check` accepts.
#[test]
fn the_list_of_schemes_tells_what_each_can_be_combined_with() {
    let sandbox = Sandbox::new();
    let listed = sandbox.json("schemes --json");
    assert_eq!(listed.as_array().unwrap().len(), SCHEMES.len() + BASELINES.len());
    let base = "--set graph.kind=ring --set problem.dimension=4 --set parameters.rho=1 --set parameters.gamma=1";
    for scheme in listed.as_array().unwrap() {
        let name = scheme["name"].as_str().unwrap();
        for (option, key) in [
            ("method=tracking", "method=tracking"),
            ("method=corrected", "method=corrected"),
            ("method=momentum", "method=momentum"),
            ("method=quasi-global", "method=quasi-global"),
            ("method=adam", "method=adam"),
            ("local_steps", "local_steps=2"),
            ("constraints", "problem.radius=1"),
            ("wire.sketch", "wire.sketch=2"),
            ("wire.quantize", "wire.quantize=4"),
            ("wire.top", "wire.top=2"),
            ("graph.directed", "graph.directed=true"),
            ("varying graphs", "graph.drop=0.1"),
            ("dropped messages", "network.loss=0.1 --set network.on_loss=drop"),
            ("absent agents", "network.offline=0.1"),
        ] {
            let is_listed = scheme["works_with"].as_array().unwrap().contains(&option.into());
            let mut check = sandbox.start(&format!("check --scheme {name} {base} --set {key}"));
            check.ends_with(if is_listed { 0 } else { 2 }, &[]);
        }
    }
    assert!(sandbox.succeed("schemes").contains("rho: a number above 0; required"));
}
