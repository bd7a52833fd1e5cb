//! `dissent predict`, the model that an agent takes home, and test rows that stay at their sites.

use crate::support::*;

const TRAIN: &str = "simulate --set graph.nodes=4 --data train.csv --out run --force";
const SITES: &str = "--set graph.kind=ring --set graph.nodes=3 --set data.ignore=site";

/// With no penalty, a model of the colour alone gives each colour its share of `Yes`: 1, 2 and 3 in 4.
fn colours() -> Sandbox {
    let sandbox = Sandbox::new();
    let row = |row: usize| {
        let colour = row % 3;
        let is_sick = row / 3 % 4 <= colour;
        format!(
            "p{row},{},{},{}\n",
            ["red", "green", "blue"][colour],
            1000 + row / 12,
            ["No", "Yes"][usize::from(is_sick)]
        )
    };
    sandbox.write("train.csv", (0..24).map(row).fold("id,colour,size,sick\n".to_owned(), |text, row| text + &row));
    sandbox.succeed(&format!("{TRAIN} --set data.ignore=id --set problem.l2=0 --set data.standardize=true"));
    sandbox
}

fn predictions(sandbox: &Sandbox, line: &str) -> Vec<Row> {
    sandbox.write("predicted.csv", sandbox.succeed(&format!("predict {line}")));
    sandbox.table("predicted.csv")
}

#[test]
fn columns_are_matched_by_name_and_predictions_are_the_users_labels() {
    let sandbox = colours();
    for text in [
        "colour,size\nred,1000\nblue,1001\n",
        "sick,Size,note,colour\n,1000,x,RED\n?,1001,y,blue\n",
        "size;colour\r\n1000,0;red\r\n1001,0;blue\r\n",
        "red,1000\nblue,1001\n",
        "p1,red,1000\np2,blue,1001\n",
    ] {
        sandbox.write("new.csv", text);
        let rows = predictions(&sandbox, "run --data new.csv");
        assert_eq!([&rows[0]["prediction"], &rows[1]["prediction"]], ["No", "Yes"], "{text}");
        let misses = [number(&rows[0], "probability") - 0.25, number(&rows[1], "probability") - 0.75];
        assert!(rows.len() == 2 && misses.iter().all(|miss| miss.abs() < 1e-3), "{text}");
    }
    // A run from before predictor.json still names its data.
    let expected = sandbox.succeed("predict run --data train.csv");
    std::fs::remove_file(sandbox.path("run/predictor.json")).unwrap();
    assert_eq!(sandbox.succeed("predict run --data train.csv"), expected);
}

#[test]
fn rows_that_the_model_cannot_take_are_refused_with_their_place() {
    let sandbox = colours();
    for (text, words) in [
        ("colour,weight\nred,1\n", "needs exactly one column `size`"),
        ("colour,size\nred,1\npink,2\n", "line 3: column `colour` holds `pink`"),
        ("colour,size\nred,\nblue,2\n", "line 2: column `size` is empty"),
        ("id,colour,size,size\np,red,1,2\n", "needs exactly one column `size`"),
        ("colour;size\nred;1,125\n", "may have decimals or thousands"),
        ("1\n2\n", "cannot be matched by name"),
        ("1 1:2 2:3\n", "LIBSVM"),
    ] {
        sandbox.write("new.csv", text);
        sandbox.refuse("predict run --data new.csv", &["new.csv", words]);
    }
    sandbox.write("new.csv", "colour,size\nred,\nblue,1000\n");
    let rows = predictions(&sandbox, "run --data new.csv --set data.drop_incomplete=true");
    assert_eq!([&rows[0]["prediction"], &rows[1]["prediction"]], ["", "Yes"]);
    sandbox.write("new.csv", "colour,size\nred,1000\n,\n\n\"\"\nblue,1000\n,\n");
    let rows = predictions(&sandbox, "run --data new.csv");
    assert_eq!(rows.iter().map(|row| &row["prediction"][..]).collect::<Vec<_>>(), ["No", "", "", "Yes"]);
    sandbox.refuse("predict run --data new.csv --set data.label=size", &["fixed by the training"]);
    sandbox.refuse("predict nowhere --data new.csv", &["holds no estimates.csv"]);
    sandbox.succeed("simulate --ticks 1 --out plain");
    sandbox.refuse("predict plain --data new.csv", &["holds no model of data"]);
    sandbox.write("run/estimates.csv", "agent,w0\n0,1\n");
    sandbox.refuse("predict run --data new.csv", &["do not fit each other"]);
}

#[test]
fn every_loss_and_format_predicts() {
    let sandbox = Sandbox::new().with_digits();
    // y = 2 x1 - x3 + 5, and the index 2 is noise.
    sandbox.write("train.csv", "7 1:1 2:9\n4 2:1 3:1\n8 1:2 3:1\n5 2:4\n9 1:3 3:2\n");
    sandbox.succeed(&format!("{TRAIN} --set problem.kind=least-squares --set problem.l2=0 --set data.ignore=2"));
    for text in ["0 1:10 3:1\n", "1:10 2:7 3:1\n", "10,1\n"] {
        sandbox.write("new", text);
        assert!((number(&predictions(&sandbox, "run --data new")[0], "prediction") - 24.0).abs() < 1e-3, "{text}");
    }

    sandbox.write("train.csv", "x,y\n-9,Low\n-8,Low\n0,=mid\n1,=mid\n9,007\n8,007\n");
    sandbox.succeed(&format!("{TRAIN} --set problem.kind=softmax"));
    let rows = predictions(&sandbox, "run --data train.csv");
    assert_eq!([0, 2, 4].map(|row| &rows[row]["prediction"][..]), ["Low", "'=mid", "007"]);
    assert!(number(&rows[0], "probability_Low") > 0.9);

    sandbox.succeed(&format!("simulate {DIGITS} --set problem.kind=hinge --out images"));
    let rows = predictions(&sandbox, "images --data digits");
    assert!(rows.iter().all(|row| row.len() == 1 && ["0|1|2|3|4", "5|6|7|8|9"].contains(&&row["prediction"][..])));
}

#[test]
fn a_site_goes_home_with_the_model_and_is_scored_on_its_own_test_rows() {
    let sandbox = Sandbox::new().with_table().with_private_files();
    for site in 0..3 {
        let rows = sandbox.read(&format!("own-{}.csv", (site + 1) % 3));
        sandbox.write(&format!("test-{site}.csv"), rows.lines().take(6 + site).collect::<Vec<_>>().join("\n"));
    }
    let flags = format!("{SITES} --set data.test=test-{{id}}.csv --set telemetry.worst_test_accuracy=true");
    let (coordinator, address) = sandbox.coordinator(&format!("{flags} --set data.partition=own"));
    let agent = |id: usize, more: &str| {
        format!("agent --coordinator {address} --id {id} --data own-{id}.csv --out site-{id} {more}")
    };
    sandbox.start(&agent(0, "")).ends_with(2, &["no --test PATH"]);
    let agents = (0..3).map(|id| sandbox.start(&agent(id, "--test test-{id}.csv")));
    all_succeed(agents.chain([coordinator]).collect::<Vec<_>>());
    sandbox.succeed(&format!("simulate {flags} --data own-{{id}}.csv --out simulated"));
    sandbox.assert_same("run", "simulated");
    assert_eq!(sandbox.read("run/held-out.csv"), sandbox.read("simulated/held-out.csv"));

    let mut correct = 0.0;
    for (site, score) in sandbox.table("run/held-out.csv").iter().enumerate() {
        assert_eq!(
            sandbox.table(&format!("site-{site}/estimates.csv")),
            sandbox.table("run/estimates.csv")[site..=site]
        );
        let truth = sandbox.table(&format!("test-{site}.csv"));
        let predicted = predictions(&sandbox, &format!("site-{site} --data test-{site}.csv"));
        let hits = truth.iter().zip(predicted).filter(|(row, said)| row["sick"] == said["prediction"]).count() as f64;
        assert_eq!(
            [number(score, "rows"), number(score, "test_accuracy")],
            [5.0 + site as f64, hits / truth.len() as f64]
        );
        correct += hits;
    }
    assert_eq!(sandbox.summary("run")["test_accuracy"], correct / 18.0);

    sandbox.refuse_and_change_nothing(&agent(0, ""), &["already holds a model", "--force"]);
    sandbox
        .refuse_and_change_nothing(&format!("agent --coordinator {address} --out run --force"), &["holds a whole run"]);
    sandbox.edit("test-1.csv", "\n2,", "\n2,1");
    sandbox.refuse("resume simulated --ticks 100000", &["has changed"]);
}

#[test]
fn each_site_can_hold_out_a_share_of_its_own_rows() {
    let sandbox = Sandbox::new().with_table().with_private_files();
    sandbox.assert_engines_agree(&format!("{SITES} --data own-{{id}}.csv --set data.test=0.25 --ticks 50"));
    for (site, score) in sandbox.table("run/held-out.csv").iter().enumerate() {
        assert_eq!(number(score, "rows"), (sandbox.table(&format!("own-{site}.csv")).len() as f64 / 4.0).round());
    }
    sandbox.assert_engines_agree(&format!("{SITES} --data own-{{id}}.csv --set data.test=own-{{id}}.csv --ticks 50"));
    assert_eq!(sandbox.summary("run")["test_accuracy"], sandbox.summary("run")["accuracy"]);
    sandbox.refuse(&format!("check {SITES} --data table.csv --set data.test=own-{{id}}.csv"), &["share one table"]);
}
