//! Algorithms unlike the built-in ones get the same bytes from the simulator and from one driver per agent.

mod baselines;
mod engines;
mod imperfect;
#[path = "../support/mod.rs"]
#[allow(dead_code, reason = "these tests have a registry of their own")]
mod support;

use dissent_numerics::graph::{Changes, generate};
use dissent_numerics::*;
use dissent_protocol::algorithm::{Agent, Algorithm, Clock, Field, Inbox, Outbox, Route, Size, Spec};
use dissent_protocol::*;

use engines::{assert_engines_agree, network, problem, simulate};

type Sending = fn(&str, &Agent, &Inbox, &mut Outbox);

/// An algorithm made of plain functions.
struct Custom(Spec, Sending, fn(&mut Agent, &Inbox));

impl Algorithm for Custom {
    fn spec(&self) -> Spec {
        self.0.clone()
    }

    fn send(&self, round: &str, me: &Agent, inbox: &Inbox, out: &mut Outbox) {
        self.1(round, me, inbox, out);
    }

    fn update(&self, me: &mut Agent, inbox: &Inbox) {
        self.2(me, inbox);
    }
}

fn mix_gently(me: &mut Agent, inbox: &Inbox) {
    for partner in inbox.partners() {
        me.mix(&partner, 0.1);
    }
}

/// Metropolis, with messages and a step of its own.
fn by_hand() -> Custom {
    Custom(
        Spec::new("by-hand", Clock::Everyone).vector("x", Route::All).own_step(),
        |_, me, _, out| out.send_to_all(me.estimate),
        |me, inbox| {
            for message in inbox.received("x") {
                let weight = dissent::metropolis_weight(me.degree(), message.from.degree());
                let told = inbox.sent("x", message.from).unwrap();
                for ((value, heard), told) in me.estimate.iter_mut().zip(message.values).zip(told) {
                    *value += weight * (heard - told);
                }
            }
            let step = me.step_size();
            let gradient = me.gradient();
            for (value, slope) in me.estimate.iter_mut().zip(gradient) {
                *value -= step * slope;
            }
        },
    )
}

/// Everyone offers to a random few, in falling order of id. Some offers cross.
fn many_offers() -> Custom {
    Custom(
        Spec::new("many-offers", Clock::Everyone).offer(Route::All),
        |_, me, _, out| {
            let mut draws = me.draws();
            for &neighbour in me.neighbours().collect::<Vec<_>>().iter().rev().filter(|_| draws.unit() < 0.4) {
                out.offer(neighbour);
            }
        },
        mix_gently,
    )
}

/// The waker asks, some neighbours bid from their memory, and it offers to the highest bidder, if there is one.
fn auction() -> Custom {
    let spec = Spec::new("auction", Clock::OneAgent)
        .wake()
        .probe(Route::FromWaker)
        .record("bid", Route::ToWaker, &[Field::Value, Field::Id])
        .offer(Route::FromWaker)
        .keep("meetings", Size::Scalar)
        .logged_as("meetings")
        .keep_per_edge("last", Size::Vector);
    Custom(
        spec,
        |round, me, inbox, out| {
            if round == "offer" {
                if let Some(bid) = inbox.received("bid").max_by(|a, b| a.values[0].total_cmp(&b.values[0])) {
                    assert_eq!(bid.values[1], bid.from.id() as f64);
                    out.offer(bid.from);
                }
            } else if let Some(probe) = inbox.probes().next().filter(|_| me.draws().unit() < 0.7) {
                let waker = probe.from;
                let bid = inbox.dissent(waker) + me.memory.edge(waker, "last")[0] - me.memory.get("meetings")[0];
                out.send(waker, &[bid, me.id() as f64]);
            }
        },
        |me, inbox| {
            let [meetings] = me.memory.get_mut(["meetings"]);
            meetings[0] += 0.01;
            for partner in inbox.partners() {
                me.average(&partner);
                me.memory.edge_mut(partner.neighbour, "last").copy_from_slice(partner.estimate);
            }
        },
    )
}

/// The called agent offers, and everyone steps by itself at every tick.
fn called_offers() -> Custom {
    Custom(
        Spec::new("called-offers", Clock::OneEdge).offer(Route::ToWaker).own_step(),
        |_, _, _, out| {
            for waker in out.receivers() {
                out.offer(waker);
            }
        },
        |me, inbox| {
            mix_gently(me, inbox);
            me.estimate[0] -= me.step_size() * me.gradient()[0] / (1 + me.degree()) as f64;
        },
    )
}

/// Signals go to several neighbours, and vectors only where they were mutual.
fn handshakes() -> Custom {
    Custom(
        Spec::new("handshakes", Clock::Everyone).signal("hello", Route::All).vector("x", Route::Mutual),
        |round, me, _, out| {
            let mut draws = me.draws();
            for neighbour in out.receivers().filter(|_| draws.unit() < 0.7) {
                if round == "hello" { out.signal(neighbour) } else { out.send(neighbour, me.estimate) }
            }
        },
        |me, inbox| {
            for message in inbox.received("x") {
                me.estimate[0] += 0.1 * (message.values[0] - me.estimate[0]);
            }
        },
    )
}

/// On any graph, each agent sends some of its receivers a compressed vector of their own, and all of them a record.
fn scatter() -> Custom {
    let spec = Spec::new("scatter", Clock::Everyone)
        .compressed("x", Route::All)
        .record("id", Route::All, &[Field::Id])
        .at_once()
        .for_directed_graphs();
    Custom(
        spec,
        |round, me, _, out| {
            if round == "id" {
                return out.send_to_all(&[me.id() as f64]);
            }
            let mut draws = me.draws();
            for to in out.receivers().filter(|_| draws.unit() < 0.7) {
                out.send_computed(to, me.estimate.iter().map(|x| x / (9 + to.id()) as f64));
            }
        },
        |me, inbox| {
            assert!(inbox.received("id").all(|message| message.values == [message.from.id() as f64]));
            me.estimate[0] += 0.01 * inbox.crossed("id").count() as f64;
            me.estimate[0] += 0.02 * me.neighbours().filter(|&to| inbox.sent("id", to).is_some()).count() as f64;
            inbox.mix("id", 0.01, &mut me.estimate[..1]);
            inbox.settle("x", me.estimate);
        },
    )
}

/// At tick 5, agents from 2 up make the mistake that a parameter names.
fn careless() -> Custom {
    Custom(
        Spec::new("careless", Clock::Everyone)
            .record("note", Route::All, &[Field::Value, Field::Id])
            .exchange(Route::All)
            .keep_per_edge("age", Size::Scalar)
            .parameter("mistake", .., None),
        |_, me, inbox, out| {
            let first = me.neighbours().next().unwrap();
            out.send(first, &[0.0, 0.0]);
            match me.parameter("mistake") as usize {
                _ if me.tick() < 5 || me.id() < 2 => {}
                0 => out.send(first, &[0.0, 0.0]),
                1 => out.send_to_all(&[0.0]),
                2 => out.send_to_all(&[0.0, 99.0]),
                3 => out.signal(first),
                4 => drop(inbox.farthest()),
                5 => drop(inbox.partners()),
                6 => drop(inbox.received("note")),
                7 => drop(me.parameter("rho")),
                8 => drop(me.gradient()),
                9 => out.send_to_all(&[f64::INFINITY, 0.0]),
                10 => std::panic::resume_unwind(Box::new("oops")),
                _ => {}
            }
        },
        |me, _| {
            if me.tick() == 5 && me.id() >= 2 {
                me.memory.edge_mut(me.neighbours().last().unwrap(), "age")[0] = f64::INFINITY;
            }
        },
    )
}

fn scheme(name: &str) -> Scheme {
    let mut registry = Registry::default();
    for algorithm in [by_hand(), many_offers(), auction(), called_offers(), handshakes(), scatter(), careless()] {
        registry.add_algorithm(algorithm).unwrap();
    }
    registry.scheme(Name::new(name).unwrap())
}

fn plan(name: &str, seed: u64) -> Plan {
    let graph = generate::connected(seed, |draws| generate::erdos_renyi(4 + seed as u32 % 5, 0.5, draws)).unwrap();
    let step = StepSize { scale: 0.02, power: 0.0, offset: 0.0 };
    let dimension = [1, 3][seed as usize % 2];
    let log_messages = !seed.is_multiple_of(3);
    let rules = Rules {
        scheme: scheme(name),
        seed,
        dimension,
        step,
        logged_ticks: LoggedTicks::every(7),
        log_messages,
        ..Rules::default()
    };
    Plan::new(rules, graph.into())
}

#[test]
fn every_kind_of_round_agrees_on_fixed_and_varying_graphs() {
    for name in ["by-hand", "many-offers", "auction", "called-offers", "handshakes", "scatter", "tree-max"] {
        for seed in 0..24 {
            let mut plan = plan(name, seed);
            plan.changes = Changes { drop: if seed < 12 { 0.0 } else { 0.4 }, seed, ..Changes::default() };
            assert_engines_agree(&plan);
        }
    }
}

#[test]
fn the_method_and_the_wire_apply_to_any_scheme_that_forms_partners() {
    for name in ["many-offers", "auction", "metropolis", "tree-max"] {
        for seed in 0..24 {
            let mut plan = plan(name, seed);
            let has_probes = plan.rules.scheme.spec().has_probes();
            plan.rules.method = if seed % 4 < 2 { Method::Tracking } else { Method::Subgradient };
            plan.rules.wire.code = if seed % 8 < 6 { Code::Quantized(6) } else { Code::Whole };
            plan.rules.wire.sketch = if has_probes && seed >= 12 { 2 } else { 0 };
            assert_engines_agree(&plan);
        }
    }
}

#[test]
fn so_do_drift_correction_the_adaptive_code_and_a_constraint() {
    for name in ["many-offers", "auction", "metropolis", "tree-max"] {
        for seed in 0..24 {
            let mut plan = plan(name, seed);
            plan.rules.method = if seed % 4 < 3 { Method::Corrected } else { Method::Subgradient };
            plan.rules.wire.code = if seed % 8 < 6 { Code::Adaptive } else { Code::Whole };
            plan.rules.constraint = (seed >= 12).then_some(Constraint::Ball { radius: 0.7 });
            plan.rules.parameters.insert(Method::GAIN.to_owned(), 0.05);
            assert_engines_agree(&plan);
        }
    }
}

#[test]
fn so_do_the_methods_of_training_local_steps_top_values_and_sixteen_bits() {
    for name in ["many-offers", "auction", "metropolis", "tree-max", "local-max", "load-balancing"] {
        for seed in 0..24 {
            let mut plan = plan(name, seed);
            plan.rules.method = [Method::Momentum, Method::QuasiGlobal, Method::Adam][seed as usize / 2 % 3];
            plan.rules.local_steps = 1 + seed / 6 % 2;
            plan.rules.schedule = StepSchedule { warmup: 5, decay: Decay::Cosine { period: 30, later: vec![37] } };
            plan.rules.wire.code = if seed < 12 { Code::Top(2) } else { Code::Whole };
            plan.rules.wire.precision = [Precision::F16, Precision::Bf16, Precision::F32][seed as usize % 5 % 3];
            assert_engines_agree(&plan);
        }
    }
}

#[test]
fn an_algorithm_with_its_own_step_finds_the_optimum() {
    let mut plan = plan("by-hand", 1);
    plan.rules.step = StepSize::default();
    let (functions, start) = problem(&plan);
    let state = simulate(&plan, &start, 20_000).unwrap().state;
    assert!(vector::spread(state.estimates(), &functions.optimum()) < 1e-3);
}

#[test]
fn a_mistake_stops_both_engines_with_the_same_words() {
    let expected = [
        "sent two messages",
        "sent 1 values, but the round carries 2",
        "sent 99 as an id",
        "sent a signal",
        "no earlier round is a Spec::probe",
        "asked for partners",
        "before that round was over",
        "asked for `rho`, which Spec::parameter has not declared (it has `mistake`)",
        "needs Spec::own_step",
        "sent inf",
        "panicked: oops",
        "kept inf in `age`",
    ];
    for (mistake, words) in expected.into_iter().enumerate() {
        let mut plan = plan("careless", 3);
        plan.rules.parameters.insert("mistake".to_owned(), mistake as f64);
        let (_, start) = problem(&plan);
        let [simulated, networked] =
            [simulate, network].map(|engine| engine(&plan, &start, 9).unwrap_err().to_string());
        assert_eq!(simulated, networked);
        assert!([words, "agent 2", "tick 5"].iter().all(|words| simulated.contains(words)), "{simulated}");
    }
}
