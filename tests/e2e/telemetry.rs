//! Which rows are logged, and what the coordinator's links carry for them.

use crate::support::*;

fn logged_ticks(sandbox: &Sandbox, run: &str) -> Vec<u64> {
    sandbox.table(&format!("{run}/metrics.csv")).iter().map(|row| number(row, "tick") as u64).collect()
}

#[test]
fn log_spaced_rows_are_the_same_in_both_engines_and_after_an_extension() {
    let sandbox = Sandbox::new();
    sandbox.write("log.toml", "ticks = 120\n[graph]\nnodes = 4\n[telemetry]\nper_decade = 3\n");
    sandbox.assert_engines_agree("log.toml");
    assert_eq!(logged_ticks(&sandbox, "run"), [0, 1, 2, 5, 10, 22, 46, 100, 120]);
    sandbox.succeed("resume run --ticks 1000");
    assert_eq!(logged_ticks(&sandbox, "run"), [0, 1, 2, 5, 10, 22, 46, 100, 215, 464, 1000]);
    sandbox.assert_equals_simulation("run");

    sandbox.succeed("simulate log.toml --set telemetry.every=40 --out both");
    assert_eq!(logged_ticks(&sandbox, "both"), [0, 1, 2, 5, 10, 22, 40, 46, 80, 100, 120]);
    sandbox.succeed("simulate log.toml --set telemetry.per_decade=1 --set stop.bits=2000 --out stopped");
    assert_eq!(logged_ticks(&sandbox, "stopped"), [0, 1, 10, 100]);
    sandbox.succeed("compare log.toml --schemes randomized,dgd --tune --out all");
    sandbox.succeed("report all");
    for count in [0, 1001] {
        sandbox.refuse(&format!("check --set telemetry.per_decade={count}"), &["per_decade", "from 1 to 1000"]);
    }
}
