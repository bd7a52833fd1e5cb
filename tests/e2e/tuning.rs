//! `compare --tune`, and keys that are fixed for one scheme.

use serde_json::Value;

use crate::support::*;

const SMALL: &str = "--set graph.nodes=6 --set problem.dimension=4 --set telemetry.messages=false --ticks 300";

/// The value of a key in a stored experiment, where the key's last part is enough to find it.
fn stored(sandbox: &Sandbox, run: &str, key: &str) -> f64 {
    let text = sandbox.read(&format!("{run}/experiment.toml"));
    let value = text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(" = "));
    value.unwrap_or_else(|| panic!("no {key} in {text}")).parse().unwrap()
}

fn manifest(sandbox: &Sandbox, folder: &str) -> Value {
    serde_json::from_str(&sandbox.read(&format!("{folder}/comparison.json"))).unwrap()
}

#[test]
fn no_values_of_a_plain_sweep_get_to_the_target_sooner_than_the_tuned_ones() {
    let sandbox = Sandbox::new();
    let values = "0.01,0.022,0.047,0.1,0.22,0.47,0.68,1,2.2,4.7,10";
    for (scheme, key, target, flags) in [
        ("nids", "step.scale", 1e-4, "--set step.power=0"),
        ("admm", "parameters.rho", 1e-4, ""),
        ("dgd", "step.scale", 0.2, "--sweep step.offset=0,10"),
    ] {
        let compare = format!("compare {SMALL} --schemes {scheme} --repeats 1 --target {target} --force");
        let printed = sandbox.succeed(&format!("{compare} --tune --out tuned"));
        let chosen = stored(&sandbox, &format!("tuned/{scheme}-1"), key.split_once('.').unwrap().1);
        assert!(printed.contains(&format!("{key}={chosen}")), "{printed}");

        sandbox.succeed(&format!("{compare} {flags} --sweep {key}={values} --out swept"));
        let soonest = |folder: &str| {
            let rows = sandbox.table(&format!("{folder}/comparison.csv"));
            rows.iter().filter(|row| number(row, "error") <= target).map(|row| number(row, "tick")).reduce(f64::min)
        };
        assert!(soonest("tuned").unwrap() <= soonest("swept").unwrap(), "{scheme}");
    }
}

#[test]
fn the_choice_is_made_on_other_seeds_and_is_the_same_every_time() {
    let sandbox = Sandbox::new();
    let compare = format!("compare {SMALL} --schemes local-max,extra,choco --tune --fix choco:wire.top=1 --seed 7");
    let mut first = sandbox.start(&format!("{compare} --out a --jobs 1"));
    first.ends_with(0, &["Tuned on the seeds 1000007 and 1000008", "parameters.gamma=", "wire.top=1"]);
    assert!(!first.log().contains("WARN"), "{}", first.log());
    let seeds = manifest(&sandbox, "a")["runs"].as_array().unwrap().iter().map(|run| run["seed"].as_u64()).max();
    assert_eq!(seeds, Some(Some(9)));
    assert_eq!(stored(&sandbox, "a/extra-1", "power"), 0.0);
    assert!(stored(&sandbox, "a/local-max-1", "power") > 0.0);

    // The stored runs are reused, so the same values were chosen.
    sandbox.succeed(&format!("{compare} --out a --repeats 4"));
    assert!(sandbox.succeed("resume a").contains("Tuned on the seeds"));
    sandbox.assert_equals_simulation("a/choco-4");
    sandbox.succeed("report a");
    assert!(sandbox.read("a/report.html").contains("parameters.gamma="));
}

#[test]
fn a_fixed_key_holds_for_its_scheme_alone_and_is_not_tuned() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "study.toml",
        "[wire]\ntop = 2\n[compare]\nschemes = ['dgd', 'admm', 'choco']\ntune = true\nrepeats = 1\n\
         [compare.fixed]\ndgd = { step.scale = 0.7 }\nadmm = { parameters.rho = 3, parameters.relaxation = 0.9 }\n",
    );
    sandbox.succeed(&format!("check study.toml {SMALL} --scheme choco --set parameters.gamma=1"));
    sandbox.succeed(&format!("compare study.toml {SMALL} --fix admm:parameters.rho=5 --fix step.power=0.5 --out all"));
    let values = |run, keys: &[&str]| keys.iter().map(|key| stored(&sandbox, run, key)).collect::<Vec<_>>();
    assert_eq!(values("all/dgd-1", &["scale", "power", "offset"]), [0.7, 0.5, 0.0]);
    assert_eq!(values("all/admm-1", &["rho", "relaxation"]), [5.0, 0.9]);
    assert_eq!(values("all/choco-1", &["power", "top"]), [0.5, 2.0]);
    assert!(
        stored(&sandbox, "all/choco-1", "scale") != 0.7 && !sandbox.read("all/dgd-1/experiment.toml").contains("top")
    );
}

#[test]
fn a_sweep_is_tuned_at_each_value_and_passes_over_the_schemes_that_ignore_it() {
    let sandbox = Sandbox::new();
    let sweeps = "--sweep wire.top=1,3 --fix step.scale=0.5 --repeats 1";
    sandbox.succeed(&format!("compare {SMALL} --schemes dgd,choco --tune {sweeps} --out all"));
    assert_eq!(manifest(&sandbox, "all")["runs"].as_array().unwrap().len(), 3);
    let [sparse, dense] = [1, 3].map(|top| stored(&sandbox, &format!("all/choco-wire.top-{top}-1"), "gamma"));
    assert!(sparse < dense, "{sparse} and {dense}");
}

#[test]
fn a_fixed_scale_is_still_constant_where_that_is_needed_and_a_shared_key_goes_to_those_that_take_it() {
    let sandbox = Sandbox::new();
    let fixed = "--fix step.scale=0.1 --fix wire.quantize=8 --fix extra:step.scale=1";
    let mut compare = sandbox.start(&format!("compare {SMALL} --schemes dgd,nids --tune {fixed} --out all"));
    compare.ends_with(0, &["`extra`, which is not compared", "first per tick: nids"]);
    for (run, values) in [("all/dgd-1", [0.1, 1.0, 8.0]), ("all/nids-1", [0.1, 0.0, 0.0])] {
        assert_eq!(["scale", "power", "quantize"].map(|key| stored(&sandbox, run, key)), values);
    }
}

#[test]
fn a_step_for_badly_scaled_functions_is_found() {
    let sandbox = Sandbox::new();
    let steep = "--set graph.nodes=2 --set problem.measurements=[1,5] --set problem.precisions=[1e7,3e7] --ticks 300";
    sandbox.succeed(&format!("compare {steep} --schemes diging --tune --repeats 1 --out all"));
    assert!(sandbox.summary("all/diging-1")["error"].as_f64().unwrap() < 1e-5);
}

#[test]
fn what_cannot_be_fixed_or_tuned_is_refused_before_anything_is_written() {
    let sandbox = Sandbox::new();
    for (flags, words) in [
        ("--fix dgb:step.scale=1", "`dgd`"),
        ("--fix dgd:graph.nodes=4", "which all the schemes of a comparison share"),
        ("--fix dgd:step.scale=-1", "the keys fixed for `dgd`"),
        ("--fix dgd:wire.sketch=1", "does not apply to `dgd`"),
        ("--fix dgd:step.scael=1", "`scale`"),
        ("--set compare.fixed.dgd=1", "must hold keys under a scheme's name"),
        ("--tune --metric variance", "cannot be tuned for"),
    ] {
        sandbox
            .refuse_and_change_nothing(&format!("compare {SMALL} --schemes local-max,dgd {flags} --out all"), &[words]);
    }

    let directed = "compare --set graph.kind=ring --set graph.directed=true --out all";
    sandbox.refuse(directed, &["error: `scheme` is `randomized`", "`push-diging`, with --schemes"]);
}
