use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

pub(crate) use rustix::process::Signal;
use rustix::process::{Pid, kill_process};
use serde_json::Value;

pub(crate) const ROOT: &str = env!("CARGO_MANIFEST_DIR");
pub(crate) const SCHEMES: [&str; 6] =
    ["randomized", "local-max", "global-max", "load-balancing", "metropolis", "tree-max"];

/// The field's algorithms, each with the flags that it needs. They run on graphs of any size, with two values or more.
#[allow(dead_code, reason = "the tests of a user's own code do not use it")]
pub(crate) const BASELINES: [&str; 8] = [
    "dgd",
    "extra --set step.power=0 --set step.scale=0.1",
    "nids --set step.power=0 --set step.scale=0.1",
    "diging --set step.power=0 --set step.scale=0.03",
    "admm --set parameters.rho=0.2",
    "choco --set parameters.gamma=0.2 --set wire.top=2",
    "push-sum --set graph.kind=exponential --set graph.one_peer=true",
    "push-diging --set graph.kind=ring --set graph.directed=true --set step.power=0 --set step.scale=0.03",
];

/// A small run that goes on until it is stopped.
pub(crate) const ENDLESS: &str =
    "--set graph.nodes=4 --set telemetry.every=7 --set telemetry.messages=true --ticks 1000000000";
/// Logistic regression on the made-up digits, once a sandbox has them.
pub(crate) const DIGITS: &str = "--set graph.nodes=4 --set data.positive=[5,6,7,8,9] --data digits --ticks 40";

/// Logistic regression on a made-up table, once a sandbox has it.
pub(crate) const TABLE: &str =
    "--set graph.kind=ring --set graph.nodes=3 --data table.csv --set data.ignore=site --set data.standardize=true";

pub(crate) type Row = BTreeMap<String, String>;

/// `DISSENT_BIN` names an optimized build to test in place of Cargo's.
pub(crate) fn binary() -> String {
    std::env::var("DISSENT_BIN").unwrap_or_else(|_| env!("CARGO_BIN_EXE_dissent").to_owned())
}

/// As many ticks as last about as long as `optimized` ticks of an optimized build.
pub(crate) fn lasting_ticks(optimized: u64) -> u64 {
    if cfg!(debug_assertions) && std::env::var_os("DISSENT_BIN").is_none() { optimized / 8 } else { optimized }
}

/// On an address of its own, nobody takes a port while a coordinator is down.
#[allow(dead_code, reason = "the tests of a user's own code do not use it")]
pub(crate) fn own_loopback_address() -> String {
    static TAKEN: AtomicUsize = AtomicUsize::new(0);
    let own = format!("127.77.{}.{}", std::process::id() % 256, 1 + TAKEN.fetch_add(1, Ordering::Relaxed) % 250);
    if cfg!(target_os = "linux") { own } else { "127.0.0.1".to_owned() }
}

pub(crate) fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap_or_else(|_| panic!("{column} is no number in {row:?}"))
}

/// All those of `check --json`, as one text.
#[allow(dead_code, reason = "the tests of a user's own code do not use it")]
pub(crate) fn warnings(facts: &Value) -> String {
    facts["warnings"].as_array().unwrap().iter().map(|warning| warning.as_str().unwrap()).collect()
}

#[track_caller]
pub(crate) fn wait_for<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(180);
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(Instant::now() < deadline, "timed out waiting for {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// A folder to run commands in. A command is one string, split at its spaces.
pub(crate) struct Sandbox {
    folder: tempfile::TempDir,
    program: PathBuf,
    started: AtomicUsize,
}

impl Sandbox {
    pub(crate) fn new() -> Self {
        Self { folder: tempfile::tempdir().unwrap(), program: binary().into(), started: AtomicUsize::new(0) }
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// Copies a folder of the repository.
    pub(crate) fn copy(&self, from: &str, to: &str) {
        for entry in
            fs::read_dir(Path::new(ROOT).join(from)).unwrap().map(Result::unwrap).filter(|entry| entry.path().is_file())
        {
            self.write(&format!("{to}/{}", entry.file_name().display()), fs::read(entry.path()).unwrap());
        }
    }

    /// Changes the first `old` in a file to `new`.
    #[track_caller]
    pub(crate) fn edit(&self, name: &str, old: &str, new: &str) {
        let text = self.read(name);
        assert!(text.contains(old), "{old:?} is not in {name}");
        self.write(name, text.replacen(old, new, 1));
    }

    /// Every file and folder, but for those that catch what processes print.
    pub(crate) fn snapshot(&self) -> BTreeMap<PathBuf, Option<Vec<u8>>> {
        let mut found = BTreeMap::new();
        let mut folders = vec![self.folder.path().to_owned()];
        while let Some(folder) = folders.pop() {
            for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
                if entry.file_type().unwrap().is_dir() {
                    folders.push(entry.path());
                }
                if !entry.file_name().to_string_lossy().starts_with(".std") {
                    found.insert(entry.path(), fs::read(entry.path()).ok());
                }
            }
        }
        found
    }

    /// Runs its commands with another program than `dissent`.
    #[allow(dead_code, reason = "the tests of a user's own code use it")]
    pub(crate) fn with_program(self, program: PathBuf) -> Self {
        Self { program, ..self }
    }

    pub(crate) fn with_digits(self) -> Self {
        self.copy("tests/fixtures/digits", "digits");
        self
    }

    pub(crate) fn with_table(self) -> Self {
        self.write("table.csv", include_str!("../fixtures/table.csv"));
        self
    }

    /// Gives each site's rows of the table a file of their own, `own-{id}.csv`.
    pub(crate) fn with_private_files(self) -> Self {
        let table = self.read("table.csv");
        for site in 0..3 {
            let rows = table.lines().filter(|row| row.starts_with("site") || row.starts_with(&format!("{site},")));
            self.write(&format!("own-{site}.csv"), rows.collect::<Vec<_>>().join("\n"));
        }
        self
    }

    pub(crate) fn start(&self, line: &str) -> Process {
        self.spawn(Command::new(&self.program).args(line.split_whitespace()))
    }

    /// Starts it in a shell, after `prelude`.
    pub(crate) fn start_after(&self, prelude: &str, line: &str) -> Process {
        self.spawn(
            Command::new("sh")
                .args(["-c", &format!("{prelude}; exec \"$@\""), "sh", &binary()])
                .args(line.split_whitespace()),
        )
    }

    /// Starts a line as a user would paste it into a shell.
    pub(crate) fn paste(&self, line: &str) -> Process {
        let arguments = line.strip_prefix("dissent ").unwrap_or_else(|| panic!("{line:?} is no command"));
        self.spawn(Command::new("sh").args(["-c", &format!("exec \"$0\" {arguments}"), &binary()]))
    }

    pub(crate) fn spawn(&self, command: &mut Command) -> Process {
        let count = self.started.fetch_add(1, Ordering::Relaxed);
        let [stdout, stderr] = ["stdout", "stderr"].map(|stream| self.path(&format!(".{stream}-{count}")));
        for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("DISSENT_") || name == "RUST_LOG") {
            command.env_remove(name);
        }
        command.current_dir(self.folder.path()).stdin(Stdio::null());
        let child =
            command.stdout(File::create(&stdout).unwrap()).stderr(File::create(&stderr).unwrap()).spawn().unwrap();
        Process { child, stdout, stderr }
    }

    /// Gives what it printed.
    #[track_caller]
    pub(crate) fn succeed(&self, line: &str) -> String {
        let mut process = self.start(line);
        process.ends_with(0, &[]);
        process.stdout()
    }

    #[track_caller]
    pub(crate) fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.succeed(line)).unwrap()
    }

    #[track_caller]
    pub(crate) fn refuse(&self, line: &str, words: &[&str]) {
        self.start(line).ends_with(2, words);
    }

    /// Gives the message.
    #[track_caller]
    pub(crate) fn refuse_and_change_nothing(&self, line: &str, words: &[&str]) -> String {
        let before = self.snapshot();
        let mut process = self.start(line);
        process.ends_with(2, words);
        let after = self.snapshot();
        let changed: Vec<_> =
            before.keys().chain(after.keys()).filter(|&path| before.get(path) != after.get(path)).collect();
        assert!(changed.is_empty(), "`{line}` was refused, but changed {changed:?}");
        process.log()
    }

    /// Starts a coordinator on a free port, and gives its address.
    pub(crate) fn coordinator(&self, flags: &str) -> (Process, String) {
        let listen = if flags.contains("--listen") { "" } else { "--listen 127.0.0.1:0" };
        let coordinator = self.start(&format!("coordinator {flags} {listen} --out run"));
        let address = coordinator.logged_address();
        (coordinator, address)
    }

    pub(crate) fn agents(&self, address: &str, ids: impl IntoIterator<Item = usize>, flags: &str) -> Vec<Process> {
        ids.into_iter().map(|id| self.start(&format!("agent --coordinator {address} --id {id} {flags}"))).collect()
    }

    pub(crate) fn summary(&self, run: &str) -> Value {
        fs::read(self.path(run).join("summary.json")).map_or(Value::Null, |text| serde_json::from_slice(&text).unwrap())
    }

    /// What the coordinator's links have carried, both ways.
    #[allow(dead_code, reason = "the tests of a user's own code do not use it")]
    pub(crate) fn coordinator_bytes(&self, run: &str) -> f64 {
        let upward = self.table(&format!("{run}/traffic.csv")).into_iter().map(|row| number(&row, "coordinator_bytes"));
        upward.sum::<f64>() + self.summary(run)["coordinator_bytes"].as_f64().unwrap()
    }

    pub(crate) fn ticks(&self, run: &str) -> u64 {
        self.summary(run)["ticks"].as_u64().unwrap_or(0)
    }

    #[track_caller]
    pub(crate) fn await_progress(&self, run: &str) {
        let before = self.ticks(run);
        wait_for("the run to go on", || (self.ticks(run) > before).then_some(()));
    }

    pub(crate) fn table(&self, name: &str) -> Vec<Row> {
        csv::Reader::from_path(self.path(name)).unwrap().deserialize().map(Result::unwrap).collect()
    }

    #[track_caller]
    pub(crate) fn assert_same(&self, run: &str, other: &str) {
        let optional = ["messages.csv", "averages.csv", "links.csv", "agent-time.csv"];
        for name in ["metrics.csv", "bits.csv", "estimates.csv"].into_iter().chain(optional) {
            let [ours, theirs] = [run, other].map(|run| fs::read(self.path(run).join(name)).ok());
            assert!(ours.is_some() || optional.contains(&name), "{run} has no {name}");
            // The waits are unknown of a run that an earlier release began.
            assert!(
                ours == theirs || (ours.is_none() && optional[2..].contains(&name)),
                "{name} differs between {run} and {other}, with\n{}",
                self.read(&format!("{run}/experiment.toml"))
            );
        }
        assert_eq!(self.summary(run)["digest"], self.summary(other)["digest"]);
    }

    /// Holds two runs that failed to the same bytes, in all but what is timed or measured on sockets.
    #[track_caller]
    pub(crate) fn assert_failed_alike(&self, run: &str, other: &str) {
        for name in ["metrics.csv", "bits.csv", "messages.csv", "experiment.toml"] {
            let [ours, theirs] = [run, other].map(|run| self.read(&format!("{run}/{name}")));
            assert!(ours == theirs, "{name} differs between {run} and {other}");
        }
        let [ours, theirs] = [run, other].map(|run| {
            assert!(!self.path(run).join("estimates.csv").exists());
            let mut summary = self.summary(run);
            for key in ["seconds", "coordinator_bytes", "engine", "run_id", "address"] {
                summary[key].take();
            }
            summary
        });
        assert!(ours["status"] == "failed" && ours == theirs, "{ours:#}\n{theirs:#}");
    }

    /// Simulates the experiment that a finished run stored, and compares the files.
    #[track_caller]
    pub(crate) fn assert_equals_simulation(&self, run: &str) {
        assert_eq!(self.summary(run)["status"], "finished");
        self.succeed(&format!("simulate {run}/experiment.toml --out simulated --force"));
        self.assert_same(run, "simulated");
    }

    #[track_caller]
    pub(crate) fn assert_engines_agree(&self, experiment: &str) {
        self.succeed(&format!("run {experiment} --out run --force"));
        self.assert_equals_simulation("run");
    }

    /// Takes a stopped run a little past wherever it got to.
    #[track_caller]
    pub(crate) fn assert_resumes(&self, run: &str) {
        let rows = fs::read_to_string(self.path(run).join("metrics.csv")).unwrap_or_default();
        let reached = rows.lines().filter_map(|row| row.split(',').next()?.parse::<u64>().ok()).max().unwrap_or(0);
        self.succeed(&format!("resume {run} --ticks {}", reached + 100));
        self.assert_equals_simulation(run);
    }
}

/// It is killed when dropped.
pub(crate) struct Process {
    child: Child,
    stdout: PathBuf,
    stderr: PathBuf,
}

impl Process {
    pub(crate) fn stdout(&self) -> String {
        fs::read_to_string(&self.stdout).unwrap()
    }

    /// What it says to do next.
    pub(crate) fn hints(&self) -> Vec<String> {
        let printed = self.stdout();
        let (_, hints) = printed.split_once("\nnext ").unwrap_or_else(|| panic!("no hint in:\n{printed}"));
        hints.lines().map(|line| line.trim().to_owned()).collect()
    }

    pub(crate) fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.stderr).unwrap()).into_owned()
    }

    #[track_caller]
    pub(crate) fn await_log(&self, words: &str) {
        wait_for(words, || self.log().contains(words).then_some(()));
    }

    /// Where it says that it listens.
    pub(crate) fn logged_address(&self) -> String {
        self.logged("address")
    }

    /// The first value that it logs under this key.
    pub(crate) fn logged(&self, key: &str) -> String {
        wait_for(key, || {
            let log = self.log();
            assert!(!log.contains("error:"), "{log}");
            Some(log.split_once(&format!("{key}="))?.1.split_once([' ', '\n'])?.0.trim_matches('"').to_owned())
        })
    }

    pub(crate) fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    pub(crate) fn children(&self) -> Vec<Pid> {
        let list = Command::new("ps").args(["-A", "-o", "pid=", "-o", "ppid="]).output().unwrap().stdout;
        let ids: Vec<i32> = String::from_utf8(list).unwrap().split_whitespace().map(|id| id.parse().unwrap()).collect();
        ids.chunks(2).filter(|ids| ids[1] as u32 == self.child.id()).filter_map(|ids| Pid::from_raw(ids[0])).collect()
    }

    pub(crate) fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    /// Waits for the end. There is no code where a signal killed the process.
    #[track_caller]
    pub(crate) fn exit_code(&mut self) -> Option<i32> {
        wait_for("the process to end", || self.child.try_wait().unwrap()).code()
    }

    #[track_caller]
    pub(crate) fn ends_with(&mut self, code: i32, words: &[&str]) {
        let found = self.exit_code();
        let said = self.log() + &self.stdout();
        assert!(found == Some(code) && !said.contains("panicked"), "exit {found:?}, not {code}:\n{said}");
        for words in words {
            assert!(said.contains(words), "{words:?} is not in:\n{said}");
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            eprintln!("--- {}\n{}", self.stderr.display(), self.log());
        }
    }
}

#[track_caller]
pub(crate) fn all_succeed(processes: impl IntoIterator<Item = Process>) {
    for mut process in processes {
        process.ends_with(0, &[]);
    }
}

/// A zombie has ended, though nobody may have collected it yet.
pub(crate) fn is_running(process: Pid) -> bool {
    let state =
        Command::new("ps").args(["-o", "stat=", "-p", &process.as_raw_nonzero().to_string()]).output().unwrap().stdout;
    state.trim_ascii().first().is_some_and(|&state| state != b'Z')
}
