//! What cannot fit is refused before it is tried.

use crate::support::*;

#[test]
#[cfg(target_os = "linux")]
fn a_run_that_would_run_out_of_memory_is_refused_with_the_figure() {
    let sandbox = Sandbox::new();
    let capped = |line: &str| sandbox.start_after("ulimit -v 6000000", line);
    for command in ["simulate", "run", "compare", "coordinator --listen 127.0.0.1:0"] {
        capped(&format!("{command} --set graph.nodes=64 --set problem.dimension=2000000 --out run"))
            .ends_with(2, &["64 agents of dimension 2000000 need about 13.4 GB", "ulimit -v allows 6.1 GB"]);
        assert!(!sandbox.path("run").exists());
    }
    let large = "--set graph.nodes=8 --set problem.dimension=400000 --set problem.kind=average --ticks 2";
    sandbox.start_after("ulimit -v 600000", &format!("run {large}")).ends_with(2, &["0.7 GB of memory as processes"]);
    sandbox.start_after("ulimit -v 600000", &format!("simulate {large}")).ends_with(0, &[]);
}

#[test]
fn a_table_with_too_many_values_is_refused_by_the_count_of_its_rows() {
    let sandbox = Sandbox::new();
    let header: String = (0..30).map(|column| format!("c{column},")).collect();
    // A bad cell in the second line would be refused first if any cells were read.
    let rows = format!("bad,{}1\n", "k1,".repeat(29)) + &format!("{}1\n", "k1,".repeat(30)).repeat(89_999);
    sandbox.write("wide.csv", format!("{header}y\n{rows}"));
    let categories: Vec<_> = (0..100).map(|category| format!("k{category}")).collect();
    let keys: String = (0..30).map(|column| format!("c{column} = {categories:?}\n")).collect();
    sandbox.write("wide.toml", format!("data.path = 'wide.csv'\n[data.categories]\n{keys}"));
    sandbox.refuse("check wide.toml", &["wide.csv", "90000 rows of 3000 features", "268435456"]);
}
