//! No command replaces an input, or a file that dissent did not write.

use crate::support::*;

const ROWS: &str = "x,y\n1,0\n2,1\n3,0\n4,1\n";
const NAMES: [&str; 16] = [
    "checkpoint.bin",
    "experiment.toml",
    "summary.json",
    "provenance.json",
    "metrics.csv",
    "messages.csv",
    "timing.csv",
    "bits.csv",
    "estimates.csv",
    "averages.csv",
    "traffic.csv",
    "agents.csv",
    "agents.graphml",
    "weights.csv",
    "address.txt",
    ".lock",
];

#[track_caller]
fn refuse_without_advising_force(sandbox: &Sandbox, command: &str, words: &[&str]) {
    for force in ["", "--force"] {
        let message = sandbox.refuse_and_change_nothing(&format!("{command} {force}"), words);
        assert!(!message.contains("--force"), "{message}");
    }
}

#[test]
fn a_run_never_replaces_its_input() {
    let sandbox = Sandbox::new();
    sandbox.write("study.toml", "ticks = 5\ngraph.nodes = 2\n");
    sandbox.write("traffic.csv", ROWS);
    for command in ["simulate", "run", "coordinator --listen 127.0.0.1:0"] {
        let command = format!("{command} study.toml --data traffic.csv --out .");
        refuse_without_advising_force(&sandbox, &command, &["traffic.csv", "is an input"]);
    }

    // What one run wrote may be the input of the next.
    sandbox.succeed("simulate --ticks 5 --out run");
    std::os::unix::fs::symlink("run/estimates.csv", sandbox.path("link.csv")).unwrap();
    for flags in ["--data link.csv --set problem.kind=least-squares", "run/experiment.toml --ticks 9"] {
        refuse_without_advising_force(&sandbox, &format!("simulate {flags} --out run"), &["is an input"]);
    }
    let stored = sandbox.read("run/experiment.toml");
    sandbox.succeed("simulate run/experiment.toml --out run --force");
    assert_eq!(sandbox.read("run/experiment.toml"), stored);
}

#[test]
fn a_run_never_replaces_a_strangers_file() {
    for name in NAMES {
        let sandbox = Sandbox::new();
        sandbox.succeed("simulate --ticks 5 --out used");
        for folder in ["fresh", "used"] {
            sandbox.write(&format!("{folder}/{name}"), ROWS);
            sandbox.refuse_and_change_nothing(&format!("simulate --ticks 5 --out {folder} --force"), &[]);
        }
        refuse_without_advising_force(&sandbox, "simulate --ticks 5 --out fresh", &[name, "did not write it"]);
    }
}

#[test]
fn force_replaces_all_that_a_run_of_either_format_wrote_and_nothing_else() {
    let sandbox = Sandbox::new().with_table();
    sandbox.write("net.txt", "a b\nb c\n");
    let flags =
        "--set graph.path=net.txt --data table.csv --set data.standardize=true --set telemetry.time_average=true";
    sandbox.succeed(&format!("run {flags} --ticks 5 --out new"));
    sandbox.succeed("report new");
    sandbox.copy("tests/fixtures/format-1/local-max-1", "old");
    sandbox.write("old/report.html", "mine");
    for folder in ["new", "old"] {
        sandbox.write(&format!("{folder}/notes.txt"), "mine");
        sandbox.succeed(&format!("simulate --ticks 5 --out {folder} --force"));
        assert_eq!(sandbox.read(&format!("{folder}/notes.txt")), "mine");
        for name in ["traffic.csv", "agents.csv", "agents.graphml", "weights.csv", "averages.csv"] {
            assert!(!sandbox.path(folder).join(name).exists(), "{folder}/{name}");
        }
    }
    assert!(!sandbox.path("new/report.html").exists() && sandbox.read("old/report.html") == "mine");

    sandbox.edit("new/experiment.toml", "scale = 1.0", "scale = 0.5");
    refuse_without_advising_force(&sandbox, "simulate --out new", &["experiment.toml", "edited"]);
}

#[test]
fn resume_replaces_only_what_the_run_wrote() {
    let sandbox = Sandbox::new();
    sandbox.write("mine/experiment.toml", "# My study\nticks = 5\n");
    sandbox.refuse_and_change_nothing("resume mine", &["holds no run"]);

    sandbox.copy("tests/fixtures/format-1/local-max-1", "old");
    sandbox.refuse_and_change_nothing("resume old --ticks 3", &["already taken"]);
    sandbox.refuse_and_change_nothing("resume old --ticks 3 --listen 127.0.0.1:0", &["already taken"]);
    sandbox.edit("old/metrics.csv", "\n4,", "\n5,");
    sandbox.refuse_and_change_nothing("resume old --ticks 30", &["metrics.csv"]);

    sandbox.succeed("simulate --ticks 5 --out run");
    sandbox.write("run/traffic.csv", ROWS);
    sandbox.refuse_and_change_nothing("resume run --ticks 9", &["traffic.csv"]);
}

#[test]
fn a_comparison_replaces_only_what_one_wrote() {
    let sandbox = Sandbox::new();
    sandbox.write("experiment.toml", "# My study\nticks = 5\ngraph.nodes = 2\n");
    sandbox.write("traffic.csv", ROWS);
    let command = "compare experiment.toml --data traffic.csv --repeats 1 --out .";
    sandbox.succeed(command);
    sandbox.succeed(&format!("{command} --force"));
    assert!(sandbox.read("experiment.toml").starts_with("# My study") && sandbox.read("traffic.csv") == ROWS);

    sandbox.refuse_and_change_nothing("compare local-max-1/experiment.toml --out . --force", &["is an input"]);
    sandbox.write("load-balancing-1/averages.csv", ROWS);
    sandbox.refuse_and_change_nothing(&format!("{command} --force"), &["averages.csv"]);
    sandbox.write("other/comparison.csv", ROWS);
    refuse_without_advising_force(&sandbox, "compare --ticks 5 --out other", &["comparison.csv"]);
}

#[test]
fn a_report_replaces_only_a_report() {
    let sandbox = Sandbox::new();
    sandbox.succeed("simulate --ticks 5 --out run");
    sandbox.succeed("report run");
    sandbox.succeed("report run");
    sandbox.write("run/report.html", "<!doctype html>Mine");
    sandbox.refuse_and_change_nothing("report run", &["report.html", "did not write it"]);
}

#[test]
fn a_report_spares_edited_figures_and_those_of_another_page() {
    let sandbox = Sandbox::new();
    sandbox.succeed("simulate --ticks 5 --out a");
    sandbox.succeed("simulate --ticks 9 --out b");
    sandbox.succeed("report a --out paper/a.html");
    let first = sandbox.read("paper/figures/error-ticks.svg");
    assert!(sandbox.succeed("report b --out paper/b.html").contains("paper/b-figures"));
    assert_eq!(sandbox.read("paper/figures/error-ticks.svg"), first);
    assert_ne!(sandbox.read("paper/b-figures/error-ticks.svg"), first);

    sandbox.edit("paper/figures/error-ticks.svg", "</svg>", "<text>Mine</text></svg>");
    sandbox.succeed("report a --out paper/a.html");
    assert!(sandbox.read("paper/figures/error-ticks.svg").contains("Mine"));
    assert_eq!(sandbox.read("paper/figures/error-ticks-2.svg"), first);
    assert!(!sandbox.path("paper/figures/error-bits-2.svg").exists());

    sandbox.write("notes.txt", "Mine");
    sandbox.refuse_and_change_nothing("report a --out notes.txt", &["notes.txt", "is a file"]);
}

#[test]
fn a_solution_replaces_only_a_solution() {
    let sandbox = Sandbox::new().with_table();
    sandbox.succeed(&format!("solve {TABLE} --out optimum.json"));
    sandbox.succeed(&format!("solve {TABLE} --set problem.optimum=optimum.json --out optimum.json"));
    sandbox.refuse_and_change_nothing(&format!("solve {TABLE} --out table.csv"), &["is an input"]);
    sandbox.refuse_and_change_nothing("solve --out table.csv", &["did not write it"]);
}

#[test]
fn a_deployment_replaces_only_a_deployment() {
    let sandbox = Sandbox::new();
    for scheduler in ["compose", "kubernetes", "slurm"] {
        sandbox.succeed(&format!("deploy {scheduler}"));
        sandbox.succeed(&format!("deploy {scheduler} --ticks 7 --force"));
    }
    let command = "deploy compose dissent-compose/input/experiment.toml --ticks 9";
    refuse_without_advising_force(&sandbox, command, &["is an input"]);
    for (folder, name) in [("a", "docker-compose.yml"), ("b", "input/experiment.toml"), ("c", "certs/ca.pem")] {
        sandbox.write(&format!("{folder}/{name}"), "mine");
        refuse_without_advising_force(&sandbox, &format!("deploy compose --out {folder}"), &[name]);
    }
}

#[test]
fn certificates_replace_only_their_own_kind() {
    let sandbox = Sandbox::new();
    sandbox.succeed("certs");
    sandbox.succeed("certs --force");
    sandbox.write("mine/agent.key", "mine");
    refuse_without_advising_force(&sandbox, "certs --out mine", &["agent.key"]);
}

#[test]
fn fetch_spares_another_data_set_with_the_same_names() {
    let sandbox = Sandbox::new();
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    std::io::Write::write_all(&mut packer, include_bytes!("../fixtures/digits/train-images-idx3-ubyte")).unwrap();
    sandbox.write("fashion/train-images-idx3-ubyte.gz", packer.finish().unwrap());
    let url = crate::fetch::mirror(|_| (0, Vec::new()));
    sandbox.refuse_and_change_nothing(&format!("fetch mnist --out fashion --mirror {url}"), &["is not MNIST's"]);
}

#[test]
fn an_extension_keeps_what_the_user_has_added_or_refuses() {
    let sandbox = Sandbox::new();
    sandbox.succeed("simulate --ticks 20 --out run");
    for (name, added) in [("estimates.csv", ",mine\n"), ("metrics.csv", "\n# Mine\n")] {
        let path = format!("run/{name}");
        let whole = sandbox.read(&path);
        let (end, _) = if name == "metrics.csv" { whole.rsplit_once('\n') } else { whole.split_once('\n') }.unwrap();
        sandbox.write(&path, format!("{end}{added}"));
        sandbox.refuse_and_change_nothing("resume run --ticks 30", &[name, "has changed"]);
        sandbox.write(&path, whole);
    }

    sandbox.edit("run/experiment.toml", "ticks = 20", "# Mine\nticks = 20 # So far");
    let edited = sandbox.read("run/experiment.toml") + "\n[compare]\nrepeats = 9\n";
    sandbox.write("run/experiment.toml", &edited);
    sandbox.succeed("resume run --ticks 30");
    let without_hashes =
        |text: &str| text.lines().filter(|line| !line.starts_with("from_keys")).collect::<Vec<_>>().join("\n");
    let [now, expected] = [sandbox.read("run/experiment.toml"), edited.replace("ticks = 20", "ticks = 30")];
    assert_eq!(without_hashes(&now), without_hashes(&expected));
    sandbox.assert_equals_simulation("run");
}
