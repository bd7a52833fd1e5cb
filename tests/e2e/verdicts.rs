//! The figures of a comparison, and whom it names first.

use crate::support::*;

const QUIET: &str = "--set telemetry.messages=false";

/// The figures in a series' row and in the row of its ranges, with no commas.
#[track_caller]
fn figures(table: &str, series: &str) -> [Vec<f64>; 2] {
    let mut rows = table.lines().skip_while(|line| !line.starts_with(series));
    [(); 2].map(|()| {
        rows.next().unwrap().split_whitespace().filter_map(|cell| cell.replace(',', "").parse().ok()).collect()
    })
}

#[track_caller]
fn verdict<'a>(table: &'a str, unit: &str) -> &'a str {
    let line = table.lines().find(|line| line.starts_with(&format!("first per {unit}")));
    line.unwrap_or_else(|| panic!("no verdict per {unit} in:\n{table}")).split_once(": ").unwrap().1
}

#[test]
fn the_table_has_the_median_and_the_range_of_the_repeats() {
    let sandbox = Sandbox::new();
    let flags = "--set graph.nodes=6 --ticks 300 --repeats 4 --target 0.5 --schemes randomized,global-max";
    let table = sandbox.succeed(&format!("compare {QUIET} {flags} --out all"));
    let at_arrival = |scheme: &str, column: &str| {
        let mut costs = [1, 2, 3, 4].map(|repeat| {
            let rows = sandbox.table(&format!("all/{scheme}-{repeat}/metrics.csv"));
            number(rows.iter().find(|row| number(row, "error") <= 0.5).unwrap(), column)
        });
        costs.sort_by(f64::total_cmp);
        costs
    };
    let [ticks, bits] = ["tick", "bits"].map(|column| at_arrival("randomized", column));
    assert!(ticks[1] < ticks[2], "the middle two must differ for this to test anything");
    let [medians, ranges] = figures(&table, "randomized");
    let median_ticks = (ticks[1] + ticks[2]) / 2.0;
    assert_eq!(medians[1..], [median_ticks, (bits[1] + bits[2]) / 2.0, 6.0 * median_ticks], "{table}");
    assert_eq!(ranges[2..], [ticks[0], ticks[3], bits[0], bits[3], 6.0 * ticks[0], 6.0 * ticks[3]], "{table}");
    assert!(ranges[0] < medians[0] && medians[0] < ranges[1], "{table}");

    let expected = ["tick", "bits", "oracle_bits"].map(|column| at_arrival("global-max", column)[0]);
    assert_eq!(figures(&table, "global-max")[0][1..4], expected, "{table}");
}

#[test]
fn the_default_comparison_names_a_winner_per_tick_and_none_per_bit() {
    let sandbox = Sandbox::new();
    let table = sandbox.succeed(&format!("compare {QUIET} --out all"));
    assert_eq!(verdict(&table, "tick"), "load-balancing");
    let per_bit = verdict(&table, "bit");
    assert!(per_bit.starts_with("too close to call between local-max and randomized"), "{table}");
    assert!(per_bit.contains("to settle it") && table.contains("Welch's t-test"), "{table}");

    sandbox.succeed("report all");
    let page = sandbox.read("all/report.html");
    assert!(page.contains("<dd>load-balancing</dd>") && page.contains("<dd>too close to call</dd>"));
    assert!(page.contains("to settle it") && page.contains("Welch"));
    assert_eq!(page.matches("<tr class=\"detail\">").count(), 4, "a row of ranges under each scheme");
}

#[test]
fn only_a_network_gets_a_verdict_per_second() {
    let sandbox = Sandbox::new();
    for engine in ["simulate", "run"] {
        let flags =
            format!("--set graph.nodes=4 --ticks 50 --repeats 2 --schemes local-max,global-max --engine {engine}");
        let table = sandbox.succeed(&format!("compare {flags} --out {engine}"));
        sandbox.succeed(&format!("report {engine}"));
        let page = sandbox.read(&format!("{engine}/report.html"));
        let signs = [
            table.contains("per second"),
            table.lines().nth(1).unwrap().contains("seconds"),
            page.contains("per second"),
            page.contains("against seconds"),
        ];
        assert_eq!(signs, [engine == "run"; 4], "{table}");
    }
}

#[test]
fn the_loss_ranks_as_the_gap_does() {
    let sandbox = Sandbox::new();
    let [loss, gap] =
        ["loss", "gap"].map(|metric| sandbox.succeed(&format!("compare {QUIET} --metric {metric} --out all")));
    for scheme in &SCHEMES[..4] {
        assert_eq!(figures(&loss, scheme)[0][1..], figures(&gap, scheme)[0][1..], "{loss}{gap}");
    }
    assert_eq!(verdict(&loss, "tick"), "load-balancing");
    // In one repeat the mean estimate passes the optimum at tick 2, and leaves it again.
    assert!(number(&sandbox.table("all/randomized-1/metrics.csv")[1], "gap") < 5e-5);
    assert!(figures(&loss, "randomized")[1][2] > 100.0, "{loss}");
    assert!(figures(&loss, "load-balancing")[0][0] < figures(&loss, "global-max")[0][0], "{loss}");
}

#[test]
fn a_scheme_that_ran_out_of_ticks_has_not_lost_per_bit() {
    let flags = "--schemes randomized,load-balancing --ticks 300 --target 0.1";
    let table = Sandbox::new().succeed(&format!("compare {QUIET} {flags}"));
    assert_eq!(verdict(&table, "tick"), "load-balancing");
    assert!(verdict(&table, "bit").contains("more --ticks"), "{table}");
}

#[test]
fn rows_that_are_too_far_apart_name_nobody() {
    let flags = "--schemes global-max,load-balancing --set telemetry.every=1000 --target 1";
    let table = Sandbox::new().succeed(&format!("compare {QUIET} {flags}"));
    assert!(verdict(&table, "bit").contains("a smaller telemetry.every"), "{table}");
}

#[test]
fn runs_that_no_longer_share_a_length_are_not_ranked() {
    let sandbox = Sandbox::new();
    sandbox.succeed(&format!("compare {QUIET} --ticks 200 --out all"));
    sandbox.succeed("resume all/randomized-2 --ticks 400");
    assert!(verdict(&sandbox.succeed("resume all"), "tick").starts_with("no verdict"));
}

#[test]
fn a_step_that_dips_below_the_target_and_then_climbs_back_has_not_won() {
    let flags = "--set method=tracking --set step.power=0 --sweep step.scale=0.003,0.05 --schemes local-max";
    let table = Sandbox::new().succeed(&format!("compare {QUIET} {flags} --target 2.5"));
    assert_eq!(verdict(&table, "tick"), "local-max, step.scale=0.003", "{table}");
    assert!(table.contains("got nowhere"), "{table}");
}

#[test]
fn a_run_that_reached_the_target_but_is_diverging_slowly_is_noted() {
    let flags = "--set method=tracking --set step.power=0 --sweep step.scale=0.003,0.03 --schemes local-max";
    let table = Sandbox::new().succeed(&format!("compare {QUIET} {flags} --target 3.3"));
    let is_noted = |step: &str| table.lines().any(|row| row.contains(step) && row.contains("rising at the end"));
    assert_eq!([is_noted("=0.003"), is_noted("=0.03")], [false, true], "{table}");
}
