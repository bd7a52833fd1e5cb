//! A stored run is tied to the content of all that it read, and not to where that was.

use crate::support::*;

const STUDY: &str = r#"
ticks = 40
graph.path = "links.txt"
data = { path = "rows.csv", test = "test.csv", by = "site" }
compare = { schemes = ["local-max"], repeats = 2 }
"#;

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("project/study.toml", STUDY);
    sandbox.write("project/links.txt", "a b\nb c\n");
    sandbox.write("project/rows.csv", "site,u,v,y\na,1,0,1\na,0,1,0\nb,2,1,1\nb,1,3,0\nc,0,0,1\nc,1,1,0\n");
    sandbox.write("project/test.csv", "site,u,v,y\na,1,2,1\nb,3,0,0\n");
    sandbox
}

fn rename(sandbox: &Sandbox, from: &str, to: &str) {
    std::fs::rename(sandbox.path(from), sandbox.path(to)).unwrap();
}

/// Leaves a run as it is before its first tick.
fn unbegin(sandbox: &Sandbox, run: &str) {
    for name in ["checkpoint.bin", "summary.json", "metrics.csv", "timing.csv", "bits.csv", "estimates.csv"] {
        std::fs::remove_file(sandbox.path(run).join(name)).unwrap();
    }
}

#[test]
fn a_comparison_keeps_no_run_of_other_inputs() {
    let sandbox = sandbox();
    let command = "compare project/study.toml --out all";
    sandbox.succeed(command);
    let first = sandbox.summary("all/local-max-1");
    // The second edit changes only names, and the third keeps the sum of each row.
    for (name, old, new, words) in [
        ("links.txt", "b c", "a c", "graph has changed"),
        ("links.txt", "a b\nb c", "c b\nb a", "another comparison"),
        ("test.csv", "1,2,1", "2,1,1", "test set has changed"),
        ("rows.csv", "2,1,1", "2,2,1", "data has changed"),
    ] {
        let name = format!("project/{name}");
        let whole = sandbox.read(&name);
        sandbox.edit(&name, old, new);
        sandbox.refuse_and_change_nothing(&format!("{command} --repeats 3"), &[words, "--force"]);
        sandbox.write(&name, whole.replace('\n', "\r\n"));
        sandbox.succeed(command);
        sandbox.write(&name, whole);
    }
    assert_eq!(sandbox.summary("all/local-max-1"), first);

    sandbox.edit("project/links.txt", "b c", "a c");
    sandbox.succeed(&format!("{command} --force"));
    assert_ne!(sandbox.summary("all/local-max-1")["digest"], first["digest"]);
}

#[test]
fn a_run_that_a_narrower_comparison_set_aside_is_checked_too_and_goes_with_the_rest() {
    let sandbox = sandbox();
    let command = "compare project/study.toml --out all";
    sandbox.succeed(&format!("{command} --repeats 3"));
    sandbox.succeed(&format!("{command} --repeats 2"));
    sandbox.succeed(&format!("{command} --repeats 1"));
    sandbox.succeed("resume all/local-max-2 --ticks 50");
    sandbox.refuse(&format!("{command} --repeats 2"), &["local-max-2", "`ticks` differs"]);

    sandbox.succeed(&format!("{command} --repeats 1 --engine run --force"));
    assert!(!sandbox.path("all/local-max-3").exists());
    sandbox.succeed(&format!("{command} --repeats 2 --engine run"));
    assert_eq!(sandbox.summary("all/local-max-2")["engine"], "run");
}

#[test]
fn resume_does_not_go_on_with_other_inputs() {
    let sandbox = sandbox();
    sandbox.succeed("compare project/study.toml --out all");
    unbegin(&sandbox, "all/local-max-2");
    sandbox.edit("project/test.csv", "1,2,1", "2,1,1");
    for command in ["resume all", "resume all/local-max-1 --ticks 50", "resume all/local-max-2"] {
        sandbox.refuse_and_change_nothing(command, &["test set has changed"]);
    }
}

#[test]
fn a_comparison_goes_on_after_it_has_moved() {
    for command in ["resume moved/all", "compare moved/study.toml --out moved/all"] {
        let sandbox = sandbox();
        sandbox.succeed("compare project/study.toml --out project/all");
        let finished = sandbox.summary("project/all/local-max-2");
        unbegin(&sandbox, "project/all/local-max-2");
        rename(&sandbox, "project", "moved");
        sandbox.succeed(command);
        assert_eq!(sandbox.summary("moved/all/local-max-2")["digest"], finished["digest"]);
        sandbox.succeed("report moved/all");
        sandbox.assert_resumes("moved/all/local-max-1");
    }
}

#[test]
fn a_comparison_goes_on_apart_from_its_data() {
    let sandbox = sandbox();
    sandbox.succeed("compare project/study.toml --out project/all");
    rename(&sandbox, "project/all", "all");
    unbegin(&sandbox, "all/local-max-2");
    sandbox.succeed("resume all");

    rename(&sandbox, "project", "elsewhere");
    unbegin(&sandbox, "all/local-max-2");
    sandbox.refuse("resume all", &["rows.csv"]);
    sandbox.succeed("resume all --data elsewhere/rows.csv --test elsewhere/test.csv");
    sandbox.assert_equals_simulation("all/local-max-2");
}
