//! A program that registers its own algorithms and objectives has the whole `dissent` command.
//!
//! This binary is both that program and its tests. It is the program when it is called through a link of that name.

mod program;
#[path = "../e2e/relay.rs"]
mod relay;
#[allow(dead_code, reason = "the end-to-end tests use the rest")]
#[path = "../e2e/support.rs"]
mod support;

use std::process::{Command, ExitCode};
use std::time::Duration;

use libtest_mimic::{Arguments, Trial};
use support::*;

const LAPLACIAN: &str = "--scheme laplacian --set parameters.weight=0.25 --set graph.nodes=4 --ticks 60";

fn main() -> ExitCode {
    let called = std::env::args().next().unwrap_or_default();
    let registry = program::register(called.ends_with("/edited")).unwrap();
    dissent::serve_if_agent_with(&registry);
    if called.ends_with("/Mine") || called.ends_with("/edited") {
        return dissent::main_with(&registry);
    }
    macro_rules! trials {
        ($($test:ident,)*) => { vec![$(Trial::test(stringify!($test), || Ok($test())),)*] };
    }
    #[allow(clippy::unit_arg, reason = "a test fails by panicking")]
    let trials = trials![
        an_algorithm_runs_and_resumes_under_each_method_and_wire,
        a_declared_column_is_logged_resumed_and_compared,
        a_parameter_that_is_missing_misspelt_or_out_of_range_is_refused,
        a_sweep_of_a_parameter_runs_the_other_schemes_once,
        a_comparison_never_goes_without_the_users_scheme,
        a_report_tells_new_schemes_apart_and_counts_their_oracles,
        an_agent_that_lacks_the_code_is_refused_by_name,
        an_edited_algorithm_does_not_go_on_with_a_run,
        a_stored_run_of_own_code_is_reused_only_on_request,
        state_outside_the_memory_is_refused,
        a_slow_reader_only_slows_its_sender,
        a_mistake_fails_both_engines_at_the_same_tick,
        a_scheme_that_never_sends_is_warned_of,
        an_objective_reaches_its_optimum_in_both_engines,
        an_objective_gets_its_share_of_the_data,
        an_objective_is_told_its_batches_and_draws_the_start,
        own_code_gets_drift_correction_and_the_automatic_step,
        hints_and_deployments_name_the_users_program,
    ];
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    for name in ["Mine", "edited"] {
        std::os::unix::fs::symlink(std::env::current_exe().unwrap(), sandbox.path(name)).unwrap();
    }
    let program = sandbox.path("Mine");
    sandbox.with_program(program)
}

fn start_edited(sandbox: &Sandbox, line: &str) -> Process {
    sandbox.spawn(Command::new(sandbox.path("edited")).args(line.split_whitespace()))
}

fn start_stock(sandbox: &Sandbox, line: &str) -> Process {
    sandbox.spawn(Command::new(binary()).args(line.split_whitespace()))
}

fn an_algorithm_runs_and_resumes_under_each_method_and_wire() {
    let sandbox = sandbox();
    let tracking = "--set method=tracking --set step.power=0 --set step.scale=0.01";
    let network = "--set network={delay_ms=5,loss=0.2,on_loss='drop',offline=0.2,offline_ticks=5}";
    for options in ["", tracking, "--set wire.quantize=6 --set problem.dimension=3 --set graph.drop=0.3", network] {
        sandbox.succeed(&format!("run {LAPLACIAN} {options} --set telemetry.every=7 --out run --force"));
        sandbox.assert_resumes("run");
    }
    assert_eq!(sandbox.json(&format!("check --json {LAPLACIAN}"))["parameters"]["weight"], 0.25);
    assert!(sandbox.succeed("run --help").contains("laplacian"));
    sandbox.refuse(&format!("check {LAPLACIAN} --set wire.sketch=2"), &["`laplacian`", "no partner by probes"]);
}

fn a_declared_column_is_logged_resumed_and_compared() {
    let sandbox = sandbox();
    let problem = "problem = { kind = 'estimation', measurements = [[3], [4]], precisions = [1, 1], start = 'zeros' }";
    let rest = "graph = { kind = 'line', nodes = 2 }\nstep = { scale = 0.1, power = 0 }\ntelemetry.every = 1";
    sandbox.write("ball.toml", format!("scheme = 'heavy-ball'\nticks = 20\n{problem}\n{rest}\n"));
    for engine in ["simulate", "run"] {
        sandbox.succeed(&format!("{engine} ball.toml --out run --force"));
        sandbox.assert_resumes("run");
        // The first gradients are -6 and -8.
        let speeds: Vec<_> = sandbox.table("run/metrics.csv").iter().map(|row| number(row, "speed")).collect();
        assert_eq!((speeds.len(), speeds[0], speeds[1]), (121, 0.0, 10.0));
    }
    sandbox.succeed("compare ball.toml --schemes heavy-ball,dgd --repeats 1 --out all");
    let rows = sandbox.table("all/comparison.csv");
    let speed = |scheme: &str| &rows.iter().find(|row| row["scheme"] == scheme && row["tick"] == "1").unwrap()["speed"];
    assert_eq!([speed("heavy-ball"), speed("dgd")], ["10.0", ""]);
    start_stock(&sandbox, "report run").ends_with(0, &[]);
    sandbox.refuse("check ball.toml --scheme shadowing", &["`loss`"]);
    sandbox.refuse("check ball.toml --scheme timing", &["`seconds`"]);
}

fn a_parameter_that_is_missing_misspelt_or_out_of_range_is_refused() {
    let sandbox = sandbox();
    sandbox.refuse("check --scheme laplacian", &["`parameters.weight` is missing", "at least 0 and below 0.5"]);
    sandbox.refuse("check --scheme laplacian --set parameters.wieght=0.1", &["parameters.wieght", "`weight`"]);
    sandbox.refuse("check --scheme laplacian --set parameters.weight=nan", &["must be a number"]);
    sandbox.refuse("check --scheme laplacien", &["`laplacian`"]);
    sandbox.refuse("check --scheme Laplacian", &["did you mean `laplacian`?"]);
    sandbox.refuse("compare --schemes dgd,Local_Max", &["`compare.schemes[1]`", "did you mean `local-max`?"]);
    sandbox.start("check --set parameters.weight=0.1").ends_with(0, &["ignored by `local-max`"]);
}

fn a_sweep_of_a_parameter_runs_the_other_schemes_once() {
    let sandbox = sandbox();
    sandbox.write("mine.toml", "scheme = 'laplacian'\nticks = 50\nparameters.weight = 0.3\n");
    let mut compare = sandbox.start("compare mine.toml --repeats 1 --sweep parameters.weight=0.1,0.2 --out all");
    compare.ends_with(0, &["laplacian, parameters.weight=0.1", "laplacian, parameters.weight=0.2"]);
    assert!(!compare.log().contains("ignored"), "{}", compare.log());
    let runs = std::fs::read_dir(sandbox.path("all")).unwrap().filter(|entry| entry.as_ref().unwrap().path().is_dir());
    assert_eq!(runs.count(), 4 + 2);
    assert_eq!(sandbox.summary("all/randomized-1")["status"], "finished");
}

fn a_comparison_never_goes_without_the_users_scheme() {
    let sandbox = sandbox();
    let compare = "compare --schemes local-max,laplacian --ticks 20 --out all";
    sandbox.refuse_and_change_nothing(compare, &["`parameters.weight` is missing"]);
    sandbox.refuse_and_change_nothing(&format!("{compare} --sweep parameters.weight=0.1,0.7"), &["not 0.7"]);
    let weighted = format!("{compare} --set parameters.weight=0.1");
    sandbox.refuse_and_change_nothing(&format!("{weighted} --sweep wire.sketch=1,2"), &["does not apply"]);
    sandbox.start(&format!("{weighted} --sweep wire.sketch=0,2")).ends_with(0, &["left out"]);
}

fn a_report_tells_new_schemes_apart_and_counts_their_oracles() {
    let sandbox = sandbox();
    let schemes = "--schemes randomized,laplacian,first-edge --set parameters.weight=0.2";
    sandbox.start(&format!("compare {schemes} --ticks 50 --target 6.5 --out all")).ends_with(0, &["oracle bits"]);
    start_stock(&sandbox, "report all").ends_with(0, &[]);
    let page = sandbox.read("all/report.html");
    for words in ["laplacian, weight 0.2", "first-edge, with its oracle", "#d55e00", "#56b4e9"] {
        assert!(page.contains(words), "{words}");
    }
    start_stock(&sandbox, "bits all/laplacian-1").ends_with(0, &["estimate"]);
    start_stock(&sandbox, "resume all/laplacian-1 --ticks 90").ends_with(2, &["laplacian", "registers it"]);
}

fn an_agent_that_lacks_the_code_is_refused_by_name() {
    let sandbox = sandbox();
    let (coordinator, address) = sandbox.coordinator(&format!("{LAPLACIAN} --set problem.kind=bowl"));
    let agent = format!("agent --coordinator {address}");
    start_stock(&sandbox, &agent).ends_with(2, &["no algorithm named `laplacian`"]);
    start_edited(&sandbox, &agent).ends_with(2, &["`laplacian` does not behave as the coordinator's does"]);
    coordinator.await_log("no algorithm named `laplacian`");
    all_succeed(sandbox.agents(&address, 0..4, "").into_iter().chain([coordinator]));
    sandbox.assert_equals_simulation("run");

    let (_coordinator, address) = sandbox.coordinator("--set problem.kind=bowl --force");
    start_stock(&sandbox, &format!("agent --coordinator {address}")).ends_with(2, &["no objective named `bowl`"]);
}

fn an_edited_algorithm_does_not_go_on_with_a_run() {
    let sandbox = sandbox();
    sandbox.succeed(&format!("simulate {LAPLACIAN} --out run"));
    start_edited(&sandbox, "resume run --ticks 90").ends_with(2, &["algorithm", "changed"]);
    sandbox.succeed(&format!("compare {LAPLACIAN} --out all"));
    start_edited(&sandbox, &format!("compare {LAPLACIAN} --out all")).ends_with(2, &["algorithm", "changed"]);
}

fn a_stored_run_of_own_code_is_reused_only_on_request() {
    let sandbox = sandbox();
    let compare = "compare --schemes late,metropolis --repeats 1 --set graph.nodes=4 --ticks 300 --out";
    sandbox.succeed(&format!("{compare} all"));
    let [own, stock] = ["all/late-1", "all/metropolis-1"].map(|run| sandbox.summary(run));
    start_edited(&sandbox, &format!("{compare} all")).ends_with(0, &[]);
    start_edited(&sandbox, &format!("{compare} fresh")).ends_with(0, &[]);
    sandbox.assert_same("all/late-1", "fresh/late-1");
    assert!(sandbox.summary("all/late-1")["digest"] != own["digest"] && sandbox.summary("all/metropolis-1") == stock);

    let edited = sandbox.summary("all/late-1");
    start_edited(&sandbox, &format!("{compare} all --reuse")).ends_with(0, &[]);
    assert_eq!(sandbox.summary("all/late-1"), edited);
}

fn state_outside_the_memory_is_refused() {
    let sandbox = sandbox();
    let words = ["`counting` gives other results when the same ticks are taken again", "Spec::keep"];
    for flags in ["--set parameters.after=900", "--set parameters.period=2", "--set parameters.period=7"] {
        for engine in ["simulate", "run"] {
            sandbox.refuse_and_change_nothing(&format!("{engine} --scheme counting {flags}"), &words);
        }
    }
    sandbox.start("simulate --scheme counting --set parameters.after=30000 --out late").ends_with(1, &words);
    assert!(!sandbox.path("late/estimates.csv").exists());
    // A count that changes nothing does no harm.
    sandbox.assert_engines_agree("--scheme counting --set parameters.after=1e18 --set graph.nodes=4 --ticks 20");
}

fn a_slow_reader_only_slows_its_sender() {
    let sandbox = sandbox();
    let (mut coordinator, address) =
        sandbox.coordinator("--scheme downhill --set graph.nodes=2 --ticks 30000 --timeout 0");
    let relay =
        relay::Relay::bind(relay::Link { delay: Duration::from_millis(150), bandwidth_mbps: f64::INFINITY }).unwrap();
    let far = relay.address().unwrap().to_string();
    relay.lead_to(address.parse().unwrap());
    let agents = sandbox.agents(&far, 0..2, "");
    coordinator.ends_with(0, &["30,000 ticks"]);
    all_succeed(agents);
}

fn a_mistake_fails_both_engines_at_the_same_tick() {
    let sandbox = sandbox();
    for engine in ["run", "simulate"] {
        let mut run = sandbox.start(&format!("{engine} --scheme fragile --set graph.nodes=4 --out {engine}"));
        run.ends_with(1, &["agent 2", "tick 300", "`momentum`, which Spec::keep has not declared", "new run"]);
        assert!(!run.log().contains("resume"), "{}", run.log());
    }
    sandbox.assert_failed_alike("run", "simulate");
}

fn a_scheme_that_never_sends_is_warned_of() {
    let sandbox = sandbox();
    sandbox.start("simulate --scheme silent --ticks 50").ends_with(0, &["`silent` sent no `offer`", "in 50 ticks"]);
    let mut sound = sandbox.start(&format!("simulate {LAPLACIAN}"));
    sound.ends_with(0, &[]);
    assert!(!sound.log().contains("sent no"), "{}", sound.log());
}

fn an_objective_reaches_its_optimum_in_both_engines() {
    let sandbox = sandbox();
    let bowl = "--set problem.kind=bowl --set graph.nodes=4 --set problem.parameters.spread=2";
    let tracking = "--scheme metropolis --set method=tracking --set step.power=0 --set step.scale=0.05";
    sandbox.assert_engines_agree(&format!("{bowl} {tracking} --set problem.optimum=[3] --ticks 300"));
    assert!(sandbox.summary("run")["error"].as_f64().unwrap() < 1e-5);
    sandbox.refuse(&format!("solve {bowl}"), &["`bowl`", "problem.optimum"]);
    sandbox.refuse(&format!("compare {bowl} --metric error --out all"), &["needs the optimum"]);
    sandbox.refuse(&format!("check {bowl} --set problem.dimension=10"), &["at most 9 values"]);
}

fn an_objective_gets_its_share_of_the_data() {
    let sandbox = sandbox().with_table();
    let flags = format!("{TABLE} --ticks 40 --set step.scale=0.1");
    sandbox.assert_engines_agree(&format!("{flags} --set problem.kind=squares"));
    sandbox.succeed(&format!("simulate {flags} --set problem.kind=least-squares --set problem.l2=0 --out stock"));
    let [own, stock] = ["run", "stock"].map(|run| sandbox.summary(run)["loss"].as_f64().unwrap());
    assert!((own / stock - 1.0).abs() < 1e-6, "{own} against {stock}");
    sandbox.refuse(&format!("check {flags} --set problem.kind=squares --set method=tracking"), &["smooth"]);
}

fn an_objective_is_told_its_batches_and_draws_the_start() {
    let sandbox = sandbox();
    sandbox.assert_engines_agree(
        "--scheme dgd --graph line:2 --set problem={kind='counted',rows=6,batch=2,seed=10} --set epochs=4 \
         --set step.scale=1",
    );
    let estimates = sandbox.table("run/estimates.csv");
    for column in (0..6).map(|row| format!("w{row}")) {
        assert_eq!(number(&estimates[0], &column) + number(&estimates[1], &column), 2.0 * (10.0 + 4.0));
    }
}

fn own_code_gets_drift_correction_and_the_automatic_step() {
    let sandbox = sandbox().with_table();
    let bowl = "--set problem.kind=bowl --set problem.optimum=[1.5] --set method=corrected";
    assert_eq!(sandbox.json(&format!("check --json {LAPLACIAN} {bowl}"))["greatest_curvature"], 2.0);
    sandbox.assert_engines_agree(&format!("{LAPLACIAN} {bowl}"));
    assert!(sandbox.summary("run")["error"].as_f64().unwrap() < 1e-5);
    sandbox.refuse("check --scheme laplacian --set step.scale=auto", &["`parameters.weight` is missing"]);

    // This one states no curvature.
    let flags = format!("{TABLE} --set step.scale=auto");
    sandbox.assert_engines_agree(&format!("{flags} --set problem.kind=squares"));
    let least = sandbox.json(&format!("solve --json {TABLE} --set problem.kind=least-squares --set problem.l2=0"));
    assert!(sandbox.summary("run")["loss"].as_f64().unwrap() < 1.01 * least["loss"].as_f64().unwrap());
}

fn hints_and_deployments_name_the_users_program() {
    let sandbox = sandbox();
    let mut run = sandbox.start(&format!("simulate {LAPLACIAN}"));
    run.ends_with(0, &["/Mine report"]);
    all_succeed(run.hints().iter().map(|hint| sandbox.spawn(Command::new("sh").args(["-c", hint]))));

    let program = std::env::current_exe().unwrap();
    let name = program.file_name().unwrap().to_str().unwrap();
    sandbox.start(&format!("deploy compose {LAPLACIAN} --out own")).ends_with(0, &["build an image named", name]);
    assert!(sandbox.read("own/docker-compose.yml").contains(&format!("image: \"{name}\"")));
    sandbox.succeed("deploy compose --out stock");
    assert!(sandbox.read("stock/docker-compose.yml").contains("image: \"dissent\""));
}
