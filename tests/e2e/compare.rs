//! `compare`, `report` and `solve`.

use crate::support::*;

const SMALL: &str = "--set graph.nodes=6 --set telemetry.messages=false";

#[test]
fn repeats_differ_only_in_their_clock_and_are_ordinary_runs() {
    let sandbox = Sandbox::new();
    let table = sandbox.succeed(&format!(
        "compare {SMALL} --ticks 300 --repeats 2 --sweep graph.kind=line,star --target 0.5 --out all"
    ));
    assert!(
        table.contains("graph.kind=star") && table.contains("oracle bits") && table.contains("first per tick"),
        "{table}"
    );
    let rows = sandbox.table("all/comparison.csv");
    assert_eq!(rows.len(), 2 * 4 * 2 * 301);
    assert!(rows.iter().filter(|row| row["tick"] == "0").all(|row| row["error"] == rows[0]["error"]));
    let [first, second] = [1, 2].map(|repeat| format!("all/graph.kind-line/local-max-{repeat}"));
    assert_ne!(sandbox.summary(&first)["digest"], sandbox.summary(&second)["digest"]);
    sandbox.assert_equals_simulation(&second);
}

#[test]
fn runs_that_diverge_or_fall_short_stay_in_the_table_and_the_legend() {
    let sandbox = Sandbox::new();
    let flags =
        "--schemes local-max --set step.power=0 --sweep step.scale=0.001,50 --target 1e-9 --engine run --repeats 1";
    let table = sandbox.succeed(&format!("compare {SMALL} --ticks 200 {flags} --out all"));
    sandbox.succeed("report all");
    for text in [table, sandbox.read("all/figures/error-ticks.svg")] {
        assert!(text.contains("diverged") && text.contains("never got there"), "{text}");
    }
    assert!(sandbox.read("all/figures/bytes.svg").contains("measured between agents"));
}

#[test]
fn a_value_that_starts_below_the_target_has_to_come_down_to_it() {
    let flags = "--set problem.start=zeros --metric variance --target 0.01 --schemes local-max --out all";
    let table = Sandbox::new().succeed(&format!("compare {SMALL} {flags}"));
    assert_ne!(table.lines().nth(2).unwrap().split_whitespace().nth(2), Some("0"), "{table}");
}

#[test]
fn an_interrupted_comparison_goes_on_where_it_stopped() {
    let sandbox = Sandbox::new();
    let command = format!("compare {SMALL} --ticks 200000 --schemes local-max,global-max --jobs 1");
    let mut process = sandbox.start(&format!("{command} --out all"));
    wait_for("a run to finish", || (sandbox.summary("all/local-max-1")["status"] == "finished").then_some(()));
    let finished = sandbox.summary("all/local-max-1");
    process.signal(Signal::INT);
    process.ends_with(130, &["unfinished", "dissent resume all"]);
    sandbox.succeed("report all");
    sandbox.refuse(&format!("{command} --set step.scale=2 --out all"), &["another comparison", "step.scale"]);
    sandbox.succeed("resume all");
    sandbox.succeed(&format!("{command} --repeats 4 --out all"));
    assert_eq!(sandbox.summary("all/local-max-1"), finished);
    for run in ["all/local-max-2", "all/global-max-4"] {
        sandbox.assert_equals_simulation(run);
    }
}

#[test]
fn a_bad_value_in_a_sweep_is_refused_before_anything_runs() {
    let sandbox = Sandbox::new();
    sandbox.refuse("compare --sweep graph.nodes=4,7", &["must be even"]);
    sandbox.refuse("compare --sweep graph.nods=4,6", &["did you mean `nodes`?"]);
    sandbox.refuse("compare --schemes local,global-max", &["did you mean `local-max`?"]);
    assert!(!sandbox.path("runs").exists());
}

#[test]
fn a_report_needs_nothing_else_and_keeps_text_as_text() {
    let sandbox = Sandbox::new();
    sandbox.write("a.toml", "ticks = 50\n[compare.variants]\n\"=<script>x</script>\" = { step.scale = 0.5 }\n");
    sandbox.succeed("compare a.toml --repeats 1 --out all");
    sandbox.succeed("report all");
    let page = sandbox.read("all/report.html");
    assert!(
        !page.contains("<script") && !page.contains("src=") && !page.contains("NaN") && page.contains("&#60;script")
    );
    assert_eq!(sandbox.table("all/comparison.csv")[0]["variant"], "'=<script>x</script>");
}

#[test]
fn the_solution_gives_a_data_problem_an_error_and_a_gap() {
    let sandbox = Sandbox::new().with_digits();
    let solution = sandbox.json(&format!("solve {DIGITS} --json --out optimum.json"));
    assert!(solution["test_accuracy"].as_f64().is_some());
    sandbox.assert_engines_agree(&format!("{DIGITS} --set problem.optimum=optimum.json"));
    for row in sandbox.table("run/metrics.csv") {
        assert!(number(&row, "error") > 0.0 && number(&row, "gap") > 0.0);
        assert!((number(&row, "loss") - number(&row, "gap") - solution["loss"].as_f64().unwrap()).abs() < 1e-12);
    }
    sandbox
        .refuse(&format!("check {DIGITS} --set problem.optimum=optimum.json --set problem.l2=1"), &["another problem"]);
}

#[test]
fn a_variant_that_changes_the_graph_is_ranked_apart() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.toml",
        "ticks = 200\ngraph.nodes = 6\n[compare]\nschemes = ['randomized', 'global-max']\n[compare.variants]\n\
         plain = {}\ndense = { graph.kind = 'complete' }\nsame = { graph.kind = 'ladder', step.scale = 0.5 }\n",
    );
    let table = sandbox.succeed("compare a.toml --out all");
    let (given, changed) = table.split_once("graph.kind=complete\n").unwrap();
    assert!(given.contains("global-max, plain") && given.contains("global-max, same") && !given.contains("dense"));
    assert!(changed.contains("global-max, dense") && !changed.contains("plain"), "{table}");
    for row in sandbox.table("all/comparison.csv") {
        assert_eq!(row["case"] == "graph.kind=complete", row["variant"] == "dense");
    }
    sandbox.succeed("report all");
    assert_eq!(sandbox.read("all/report.html").matches("<section").count(), 2);
}

#[test]
fn the_rows_name_the_value_that_a_run_really_had() {
    let sandbox = Sandbox::new();
    sandbox.write("a.toml", "ticks = 5\n[compare.variants]\nslow = { step.scale = 0.5 }\n");
    sandbox.succeed("compare a.toml --schemes local-max --repeats 1 --sweep step.scale=0.25 --out all");
    assert_eq!(sandbox.table("all/comparison.csv")[0]["step.scale"], "0.25");
}

#[test]
fn check_refuses_every_comparison_that_compare_would() {
    let sandbox = Sandbox::new();
    for (keys, words) in [
        ("repeats = 0", "must be from 1"),
        ("metric = 'eror'", "did you mean `error`?"),
        ("target = -1", "above 0"),
        ("sweep = { graph.nodes = 4 }", "needs a list"),
        ("sweep = { graph.nodes = [4, 7] }", "runs with graph.nodes=7"),
        ("sweep = { problem.dimension = [0] }", "must be from 1"),
        ("variants = { lean = { wire.quantise = 4 } }", "did you mean `quantize`?"),
        ("variants = { a = { ticks = 3 } }\nsweep = { ticks = [4, 5] }", "a variant sets too"),
        ("metric = 'gap'\n[problem]\nkind = 'external'", "needs the optimum"),
    ] {
        sandbox.write("a.toml", format!("ticks = 5\n[compare]\n{keys}\n"));
        for command in ["check", "compare"] {
            sandbox.refuse_and_change_nothing(&format!("{command} a.toml"), &[words]);
        }
    }
    sandbox.copy("examples/paper", ".");
    sandbox.succeed("check estimation.toml");
}
