//! The library's API, used as a program would use it.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;
use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};

use dissent::algorithm::{Agent, Algorithm, Clock, Inbox, Route, Spec};
use dissent::{
    Backend, Error, Experiment, FunctionServer, Placement, Registry, Run, RunError, Source, Status, StopSignal,
};
use tempfile::TempDir;

const DISSENT: &str = env!("CARGO_BIN_EXE_dissent");

/// A temporary folder, and the right to run alone. Between fork and exec a child holds every open file of this
/// process, so a test that starts one could keep another test's folder locked.
fn scratch() -> (TempDir, MutexGuard<'static, ()>) {
    static SERIAL: Mutex<()> = Mutex::new(());
    let guard = SERIAL.lock().unwrap_or_else(PoisonError::into_inner);
    (tempfile::tempdir().unwrap(), guard)
}

fn source(ticks: u64) -> Source {
    let mut source = Source::built_in();
    source.set("graph.nodes", 4);
    source.set("ticks", ticks);
    source
}

fn experiment(ticks: u64) -> Experiment {
    Experiment::load(source(ticks)).unwrap()
}

#[track_caller]
fn assert_same_results(left: &Path, right: &Path) {
    for name in ["metrics.csv", "estimates.csv", "bits.csv"] {
        let read = |folder: &Path| fs::read_to_string(folder.join(name)).unwrap();
        assert_eq!(read(left), read(right), "{name}");
    }
}

#[track_caller]
fn assert_refused(run: Run, words: &str) {
    match run.execute() {
        Err(Error::Input(message)) => assert!(message.contains(words), "{message}"),
        other => panic!("expected a refusal, got {other:?}"),
    }
}

#[test]
fn both_backends_write_the_same_results_as_the_command() {
    let (root, _serial) = scratch();
    let [command, simulated, networked] = ["command", "simulated", "networked"].map(|name| root.path().join(name));
    let args = ["simulate", "--set", "graph.nodes=4", "--ticks", "300", "--out"];
    assert!(Command::new(DISSENT).env_clear().args(args).arg(&command).output().unwrap().status.success());

    let summary = Run::new(experiment(300), &simulated).execute().unwrap();
    assert_eq!((summary.status, summary.ticks, summary.about.engine), (Status::Finished, 300, Placement::Simulate));
    assert_same_results(&simulated, &command);

    let run = Run::new(experiment(300), &networked).backend(Backend::Processes).agent_program(DISSENT);
    assert_eq!(run.execute().unwrap().about.engine, Placement::Run);
    assert_same_results(&networked, &command);
}

#[test]
fn the_callback_sees_rising_ticks_from_zero_to_the_last() {
    let (folder, _serial) = scratch();
    let mut seen = Vec::new();
    let run = Run::new(experiment(300), folder.path()).on_window(|metrics| seen.push(metrics.clone()));
    let summary = run.execute().unwrap();

    assert_eq!((seen[0].tick, seen[0].bits), (0, 0));
    assert!(seen.is_sorted_by(|earlier, later| earlier.tick < later.tick));
    let last = seen.last().unwrap();
    assert_eq!((last.tick, last.bits, last.error), (300, summary.bits, summary.error));
}

#[test]
fn a_run_stopped_from_another_thread_resumes_to_the_same_results() {
    let (root, _serial) = scratch();
    let [whole, stopped] = ["whole", "stopped"].map(|name| root.path().join(name));
    Run::new(experiment(300), &whole).execute().unwrap();

    let stop = StopSignal::default();
    let (tick_sender, ticks) = mpsc::channel();
    let (release, released) = mpsc::channel::<()>();
    let run = Run::new(experiment(300), &stopped).stop_signal(&stop).on_window(move |metrics| {
        if metrics.tick > 0 {
            tick_sender.send(metrics.tick).unwrap();
            let _ = released.recv();
        }
    });
    let running = std::thread::spawn(|| run.execute());
    let tick = ticks.recv().unwrap();
    stop.raise(RunError::Interrupted);
    drop(release);
    let summary = running.join().unwrap().unwrap();
    assert_eq!((summary.status, summary.ticks), (Status::Interrupted, tick));

    let summary = Run::resume(&stopped).execute().unwrap();
    assert_eq!((summary.status, summary.about.engine), (Status::Finished, Placement::Simulate));
    assert_same_results(&stopped, &whole);
}

#[test]
fn a_signal_raised_beforehand_stops_either_backend_at_tick_zero() {
    let (root, _serial) = scratch();
    let stop = StopSignal::default();
    stop.raise(RunError::Interrupted);
    for backend in [Backend::Simulator, Backend::Processes] {
        let folder = root.path().join(format!("{backend:?}"));
        let run = Run::new(experiment(10), &folder).backend(backend).agent_program(DISSENT).stop_signal(&stop);
        let summary = run.execute().unwrap();
        assert_eq!((summary.status, summary.ticks), (Status::Interrupted, 0));
        assert_eq!(Run::resume(&folder).agent_program(DISSENT).execute().unwrap().ticks, 10);
    }
}

#[test]
fn a_run_extended_on_another_backend_equals_one_planned_that_long() {
    let (root, _serial) = scratch();
    let [whole, extended] = ["whole", "extended"].map(|name| root.path().join(name));
    // Both lengths have a row at every tick.
    Run::new(experiment(200), &whole).execute().unwrap();
    Run::new(experiment(100), &extended).execute().unwrap();

    let summary = Run::extend(&extended, 200).backend(Backend::Processes).agent_program(DISSENT).execute().unwrap();
    assert_eq!((summary.ticks, summary.about.engine), (200, Placement::Run));
    assert_same_results(&extended, &whole);
    assert_refused(Run::extend(&extended, 150).backend(Backend::Simulator), "already taken 200 ticks");
}

#[test]
fn a_stored_run_is_replaced_only_on_request() {
    let (folder, _serial) = scratch();
    assert_refused(Run::resume(folder.path()), "holds no run");
    Run::new(experiment(10), folder.path()).execute().unwrap();
    assert_refused(Run::new(experiment(20), folder.path()), "already holds a run");
    assert_eq!(Run::new(experiment(20), folder.path()).overwrite(true).execute().unwrap().ticks, 20);
}

#[test]
fn a_function_server_that_would_go_unused_is_refused() {
    let (folder, _serial) = scratch();
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let server = FunctionServer { address: listener.local_addr().unwrap().to_string(), may_be_remote: false };
    assert_refused(Run::new(experiment(10), folder.path()).function_server(server), "external");
}

#[test]
fn divergence_is_its_own_error_and_keeps_the_rows() {
    let (folder, _serial) = scratch();
    let mut source = source(300);
    source.set("method", "tracking");
    source.set("step.power", 0);
    source.set("step.scale", 100);
    let error = Run::new(Experiment::load(source).unwrap(), folder.path()).execute().unwrap_err();

    assert!(matches!(error, Error::Diverged(_)), "{error:?}");
    let error: Box<dyn std::error::Error + Send + Sync> = error.into();
    assert!(error.to_string().contains("try a smaller step.scale"), "{error}");
    assert!(folder.path().join("metrics.csv").exists());
}

#[test]
fn a_program_that_does_not_serve_agents_is_refused_before_any_write() {
    let (root, _serial) = scratch();
    let folder = root.path().join("run");
    assert_refused(Run::new(experiment(10), &folder).backend(Backend::Processes), "dissent::serve_if_agent()");
    assert!(!folder.exists());
}

#[test]
fn an_agent_program_that_starts_a_run_of_its_own_is_refused() {
    let (root, _serial) = scratch();
    let [script, log, inner] = ["agent.sh", "log", "inner"].map(|name| root.path().join(name));
    let body =
        format!("#!/bin/sh\nexec '{DISSENT}' run --ticks 1 --out '{}' 2>>'{}'\n", inner.display(), log.display());
    fs::write(&script, body).unwrap();
    fs::set_permissions(&script, fs::Permissions::from_mode(0o755)).unwrap();

    let run = Run::new(experiment(10), root.path().join("outer")).backend(Backend::Processes).agent_program(script);
    let error = run.execute().unwrap_err();
    assert!(matches!(&error, Error::Run(message) if message.contains("died")), "{error:?}");
    assert!(fs::read_to_string(log).unwrap().contains("was started as an agent"));
    assert!(!inner.exists());
}

#[test]
fn a_missing_agent_program_is_named() {
    let (root, _serial) = scratch();
    let run = Run::new(experiment(10), root.path().join("run")).backend(Backend::Processes);
    let error = run.agent_program(root.path().join("no-such-program")).execute().unwrap_err();
    assert!(matches!(&error, Error::Run(message) if message.contains("no-such-program")), "{error:?}");
}

#[test]
#[cfg(target_os = "linux")]
fn a_run_installs_no_signal_handler_or_logger() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    let (folder, _serial) = scratch();
    Run::new(experiment(10), folder.path()).backend(Backend::Processes).agent_program(DISSENT).execute().unwrap();

    let status = fs::read_to_string("/proc/self/status").unwrap();
    let caught = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
    let caught = u64::from_str_radix(caught.trim(), 16).unwrap();
    for signal in [SIGHUP, SIGINT, SIGTERM] {
        assert_eq!(caught & (1 << (signal - 1)), 0, "signal {signal}");
    }
    assert!(!tracing::dispatcher::has_been_set());
}

#[test]
fn runs_at_once_may_each_have_their_own_algorithm_of_one_name() {
    struct Laplacian(f64);

    impl Algorithm for Laplacian {
        fn spec(&self) -> Spec {
            Spec::new("laplacian", Clock::Everyone).exchange(Route::All)
        }

        fn update(&self, me: &mut Agent, inbox: &Inbox) {
            inbox.partners().for_each(|partner| me.mix(&partner, self.0));
        }
    }

    let (root, _serial) = scratch();
    let digest = |folder: &str, weight| {
        let mut registry = Registry::default();
        registry.add_algorithm(Laplacian(weight)).unwrap();
        let mut source = source(200).with_registry(&registry);
        source.set("scheme", "laplacian");
        Run::new(Experiment::load(source).unwrap(), root.path().join(folder)).execute().unwrap().digest
    };
    let at_once = std::thread::scope(|scope| {
        [scope.spawn(|| digest("a", 0.1)), scope.spawn(|| digest("b", 0.2))].map(|run| run.join().unwrap())
    });
    assert_eq!(at_once, [digest("c", 0.1), digest("d", 0.2)]);
    assert_ne!(at_once[0], at_once[1]);

    let mut unknown = source(200);
    unknown.set("scheme", "laplacian");
    assert!(Experiment::load(unknown).is_err());
}
