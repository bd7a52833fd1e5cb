//! The adaptive code.

use std::collections::BTreeSet;

use crate::support::*;

const LONG: &str =
    "--set graph.kind=ring --set graph.nodes=4 --set problem.dimension=20000 --set wire.quantize=adaptive";

#[test]
fn each_message_is_charged_what_it_takes_on_the_socket() {
    let sandbox = Sandbox::new();
    sandbox.assert_engines_agree(&format!("{LONG} --scheme randomized --set method=corrected --ticks 60"));
    let sizes: Vec<_> = sandbox.table("run/messages.csv").iter().map(|row| number(row, "bits") as u64).collect();
    assert!(sizes.iter().all(|bits| bits % 8 == 0 && *bits < 2 * 20_000), "{sizes:?}");
    assert!(sizes.iter().collect::<BTreeSet<_>>().len() > 10, "{sizes:?}");
    let bits: u64 = sizes.iter().sum();
    assert_eq!(sandbox.summary("run")["bits"], bits);
    assert_eq!(sandbox.table("run/bits.csv").iter().map(|row| number(row, "bits") as u64).sum::<u64>(), bits);
    let bytes: f64 = sandbox.table("run/traffic.csv").iter().map(|row| number(row, "peer_bytes")).sum();
    assert!((1.0..1.02).contains(&(8.0 * bytes / bits as f64)), "{bytes} bytes for {bits} bits");
}

#[test]
fn it_keeps_the_networks_sum_under_every_scheme_that_takes_it() {
    let sandbox = Sandbox::new();
    let flags = "--set graph.nodes=6 --set problem.dimension=30 --set wire.quantize=adaptive --set step.scale=auto";
    for scheme in SCHEMES.into_iter().chain(["dgd", "extra", "diging"]) {
        sandbox.assert_engines_agree(&format!("{flags} --scheme {scheme} --ticks 30"));
        sandbox.succeed(&format!(
            "simulate {flags} --scheme {scheme} --set problem.kind=average --set telemetry.messages=false --ticks 3000 \
             --out mean --force"
        ));
        let error = sandbox.summary("mean")["error"].as_f64().unwrap();
        assert!(error < 1e-6, "{scheme}: {error}");
    }
}

#[test]
fn it_is_refused_where_no_estimate_is_sent() {
    let sandbox = Sandbox::new();
    sandbox.refuse(&format!("check {LONG} --scheme choco --set parameters.gamma=1"), &["give a number of bits"]);
    sandbox.refuse(&format!("check {LONG} --scheme nids"), &["does not apply to `nids`"]);
    sandbox.refuse("check --set wire.quantize=adaptiv", &["wire.quantize", "or \"adaptive\""]);
    sandbox.refuse("check --set wire.quantize=4294967295", &["wire.quantize", "from 2 to 16"]);
}
