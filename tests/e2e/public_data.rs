//! The known answers on public data. `PUBLIC_DATA` names the folder; docs/development.md says what it holds.

use crate::support::*;

/// A sandbox in which `public` leads to the data, and `examples` holds the examples.
fn sandbox() -> Sandbox {
    let (sandbox, data) = (Sandbox::new(), std::env::var("PUBLIC_DATA").expect("PUBLIC_DATA names the public data"));
    std::os::unix::fs::symlink(std::fs::canonicalize(data).unwrap(), sandbox.path("public")).unwrap();
    sandbox.copy("examples", "examples");
    sandbox
}

#[test]
#[ignore = "needs PUBLIC_DATA"]
fn mnist_has_the_reference_losses_and_variances() {
    let sandbox = sandbox();
    for (scheme, variances) in
        SCHEMES.into_iter().zip([[0.11, 0.012], [0.079, 0.0013], [0.058, 0.00056], [0.0015, 0.000013]])
    {
        sandbox.assert_engines_agree(&format!("examples/mnist.toml --data public/mnist --scheme {scheme}"));
        let rows = sandbox.table("run/metrics.csv");
        let at = |tick: f64, column| number(rows.iter().find(|row| number(row, "tick") == tick).unwrap(), column);
        assert!((at(0.0, "loss") - 2f64.ln()).abs() < 1e-12);
        assert!((at(100.0, "loss") - 0.467).abs() < 1e-3, "{scheme}");
        assert!((0.44845..0.44875).contains(&at(1000.0, "loss")), "{scheme}");
        assert!((at(1000.0, "test_accuracy") - 0.818).abs() < 1e-3, "{scheme}");
        for (tick, expected) in [100.0, 1000.0].into_iter().zip(variances) {
            // The reference is one draw of another generator.
            assert!((0.6..1.6).contains(&(at(tick, "variance") / expected)), "{scheme}: {}", at(tick, "variance"));
        }
    }
}

#[test]
#[ignore = "needs PUBLIC_DATA"]
fn mnist_is_fetched_and_a_damaged_copy_is_replaced() {
    let sandbox = sandbox();
    let files = sandbox.path("public/mnist");
    let url =
        crate::fetch::mirror(move |name| std::fs::read(files.join(name)).map(|bytes| (bytes.len(), bytes)).unwrap());
    sandbox.write("mnist/train-labels-idx1-ubyte.gz", "damaged");
    sandbox.succeed(&format!("fetch mnist --mirror {url}"));
    let facts = sandbox.json("check examples/mnist.toml --data mnist --json");
    assert_eq!([&facts["rows"], &facts["dimension"]], [56_000, 785]);
}

#[test]
#[ignore = "needs PUBLIC_DATA"]
fn mnist_has_the_reference_optimum() {
    let solution = sandbox().json("solve examples/mnist.toml --data public/mnist --json");
    assert!((solution["loss"].as_f64().unwrap() - 0.328_331).abs() < 1e-6);
    assert!((solution["test_accuracy"].as_f64().unwrap() - 0.8712).abs() < 2e-4);
}
