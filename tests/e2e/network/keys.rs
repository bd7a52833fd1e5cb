//! What the keys refuse, and what they leave alone.

use crate::support::*;

#[test]
fn a_value_out_of_range_or_a_list_of_the_wrong_length_is_refused() {
    let sandbox = Sandbox::new();
    for (keys, words) in [
        ("delay_ms = -1", "`network.delay_ms` must be from 0"),
        ("delay_ms = nan", "`network.delay_ms` must be from 0"),
        ("delay_ms = [1, 2]", "`network.delay_ms` must be a number, or the name of"),
        ("delay_ms = '20ms'", "with no unit"),
        ("default_delay_ms = inf", "`network.default_delay_ms` must be from 0"),
        ("oracle_delay_ms = -1", "`network.oracle_delay_ms` must be from 0"),
        ("bandwidth_mbps = 0", "`network.bandwidth_mbps` must be at least"),
        ("compute_ms = [1, 2, 3]", "has 3 value(s) for 20 agents"),
        ("compute_ms = [1]", "has 1 value(s) for 20 agents"),
        ("compute_ms = []", "has 0 value(s) for 20 agents"),
        ("compute_ms = -3", "`network.compute_ms` must be from 0"),
        ("loss = 10", "for 10%, write 0.1"),
        ("loss = 1", "where messages are resent"),
        ("loss = 0.8\nburst = 2", "lose at most 0.6667"),
        ("burst = 0.5", "`network.burst` must be from 1"),
        ("on_loss = 'dorp'", "did you mean `drop`?"),
        ("offline = 1", "`network.offline` must be at least 0 and below 1"),
        ("offline = 0.6\noffline_ticks = 1", "raise `network.offline_ticks`"),
        ("offline_ticks = 0", "`network.offline_ticks` must be from 1"),
        ("delay = 20", "did you mean `delay_ms`?"),
    ] {
        sandbox.write("a.toml", format!("[network]\n{keys}\n"));
        sandbox.refuse_and_change_nothing("simulate a.toml --out run", &["a.toml, line 2", words]);
    }
}

#[test]
fn what_would_leave_two_ends_out_of_step_is_refused() {
    let sandbox = Sandbox::new();
    let drops = "--set network.loss=0.1 --set network.on_loss=drop";
    for quantize in ["4", "adaptive"] {
        sandbox.refuse(&format!("check {drops} --set wire.quantize={quantize}"), &["different memories", "`resend`"]);
    }
    let choco = "check --scheme choco --set parameters.gamma=0.1";
    sandbox.refuse(&format!("{choco} {drops}"), &["`choco` needs every message", "`dgd`"]);
    sandbox.refuse(&format!("{choco} --set network.offline=0.1"), &["`network.offline` takes agents away"]);
    sandbox.succeed(&format!("{choco} {drops} --set network.loss=0"));
}

#[test]
fn a_key_that_does_nothing_alone_is_warned_of() {
    let sandbox = Sandbox::new();
    for (setting, needed) in [
        ("burst=3", "loss"),
        ("on_loss=drop", "loss"),
        ("offline_ticks=5", "offline"),
        ("default_delay_ms=1", "delay_ms"),
    ] {
        let words = format!("is ignored without `network.{needed}`");
        sandbox.start(&format!("check --set network.{setting}")).ends_with(0, &[&words]);
    }
}

#[test]
fn a_method_that_drops_would_lead_astray_is_warned_of() {
    let sandbox = Sandbox::new();
    let drops = "--set network.loss=0.1 --set network.on_loss=drop --set step.scale=auto --set wire.precision=f64";
    for (scheme, is_led_astray) in [("extra", true), ("local-max --set method=corrected", true), ("admm", false)] {
        let mut run = sandbox.start(&format!("simulate --scheme {scheme} {drops} --ticks 6000 --out run --force"));
        run.ends_with(0, &[]);
        assert_eq!(run.log().contains("not the optimum"), is_led_astray, "{scheme}");
        let [error, variance] = ["error", "variance"].map(|key| sandbox.summary("run")[key].as_f64().unwrap());
        assert!(variance < 1e-12 && (error > 0.01) == is_led_astray, "{scheme}: {error}, {variance}");
    }
}

#[test]
fn absence_on_a_directed_graph_is_warned_of() {
    let flags = "--scheme push-sum --set graph.kind=ring --set graph.directed=true --set network.offline=0.2";
    Sandbox::new().start(&format!("simulate {flags} --out run")).ends_with(1, &["giving away its mass", "diverged"]);
}

#[test]
fn check_says_where_the_theorem_does_not_apply() {
    let sandbox = Sandbox::new();
    let union = "--set graph.kind=sequence --set graph.nodes=3 --set graph.sequence=[[[0,1]],[[1,2]]]";
    for flags in [union, "--set network.offline=0.1", "--set network.loss=0.1 --set network.on_loss=drop"] {
        let facts = sandbox.json(&format!("check --json {flags}"));
        assert!(facts["theorem"].as_str().unwrap().starts_with("does not apply") && facts["lambda"].is_null());
    }
    let facts = sandbox.json("check --json --set network.loss=0.1 --set network.delay_ms=20");
    assert!(facts["theorem"].is_null() && facts["lambda"].is_number());
    assert_eq!(facts["network"], "a delay of 20 ms and 10% loss (resent)");
}

#[test]
fn a_run_has_only_the_columns_of_its_conditions() {
    let sandbox = Sandbox::new();
    sandbox.write("a.toml", "ticks = 9\ntelemetry.messages = true\n[network]\n");
    for (flags, metrics, messages) in [
        ("", "average_gap", "bits"),
        ("--set network.delay_ms=1", "average_gap,network_seconds", "bits"),
        ("--set network.loss=0.1", "average_gap,network_seconds", "bits,lost"),
        ("--set network.loss=0.1 --set network.on_loss=drop", "network_seconds,drift", "bits,lost"),
        ("--set network.offline=0.1", "average_gap,gradients,network_seconds", "bits"),
    ] {
        sandbox.succeed(&format!("simulate a.toml {flags} --out run --force"));
        for (name, ending) in [("run/metrics.csv", metrics), ("run/messages.csv", messages)] {
            assert!(sandbox.read(name).lines().next().unwrap().ends_with(ending), "{flags}: {name}");
        }
    }
}

#[test]
fn a_run_does_not_go_on_over_another_network() {
    let sandbox = Sandbox::new();
    sandbox.succeed("simulate --ticks 20 --set network.delay_ms=20 --out run");
    sandbox.edit("run/experiment.toml", "delay_ms = 20.0", "delay_ms = 30.0");
    sandbox.refuse("resume run --ticks 30", &["`network.delay_ms` has changed"]);
}
