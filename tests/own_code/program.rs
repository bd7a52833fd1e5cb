//! What a user's crate might register.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use dissent::Graph;
use dissent::algorithm::{Agent, Algorithm, Clock, Inbox, Outbox, Route, Size, Spec};
use dissent::data::Examples;
use dissent::objective::{Curvature, Function, Instance, Labels, ObjectiveSpec, Turn};
use dissent::registry::{Registry, RegistryError};
use dissent::vector::squared_distance;

/// `is_edited` stands for a later version of the program, in which `laplacian` and `late` have changed.
pub(crate) fn register(is_edited: bool) -> Result<Registry, RegistryError> {
    let mut registry = Registry::default();
    registry.add_algorithm(Laplacian { factor: if is_edited { 0.5 } else { 1.0 } })?;
    registry.add_algorithm(FirstEdge)?;
    registry.add_algorithm(Fragile)?;
    registry.add_algorithm(Silent)?;
    registry.add_algorithm(Late { factor: if is_edited { 0.5 } else { 1.0 } })?;
    registry.add_algorithm(Counting)?;
    registry.add_algorithm(Downhill)?;
    registry.add_algorithm(HeavyBall { name: "heavy-ball", column: "speed" })?;
    registry.add_algorithm(HeavyBall { name: "shadowing", column: "loss" })?;
    registry.add_algorithm(HeavyBall { name: "timing", column: "seconds" })?;
    registry.add_objective(ObjectiveSpec::new("bowl").smooth().parameter("spread", 0.0.., Some(1.0)), bowl)?;
    registry.add_objective(ObjectiveSpec::new("squares").with_data(Labels::Numbers), squares)?;
    let counted = ObjectiveSpec::new("counted").non_convex().with_batches();
    registry.add_objective(counted.with_start(6, |seed, start| start.fill(seed as f64)), |_| Ok(Counted))?;
    Ok(registry)
}

struct Laplacian {
    factor: f64,
}

impl Algorithm for Laplacian {
    fn spec(&self) -> Spec {
        Spec::new("laplacian", Clock::Everyone).exchange(Route::All).parameter("weight", 0.0..0.5, None)
    }

    fn update(&self, me: &mut Agent, inbox: &Inbox) {
        for partner in inbox.partners() {
            me.mix(&partner, self.factor * me.parameter("weight"));
        }
    }
}

/// Its oracle names the first edge whose ends disagree.
struct FirstEdge;

impl Algorithm for FirstEdge {
    fn spec(&self) -> Spec {
        Spec::new("first-edge", Clock::Everyone).oracle().exchange(Route::Oracle)
    }

    fn oracle(&self, graph: &Graph, probes: &[f64]) -> Option<(usize, usize)> {
        graph.edges().find(|&(i, j)| (probes[i] - probes[j]).abs() > 0.1).or(graph.edges().next())
    }

    fn update(&self, me: &mut Agent, inbox: &Inbox) {
        for partner in inbox.partners() {
            me.average(&partner);
        }
    }
}

/// It asks for memory that it has not declared, at tick 300.
struct Fragile;

impl Algorithm for Fragile {
    fn spec(&self) -> Spec {
        Spec::new("fragile", Clock::Everyone).exchange(Route::All)
    }

    fn update(&self, me: &mut Agent, _inbox: &Inbox) {
        if me.tick() == 300 && me.id() >= 2 {
            me.memory.get("momentum");
        }
    }
}

/// It lacks its `send`.
struct Silent;

impl Algorithm for Silent {
    fn spec(&self) -> Spec {
        Spec::new("silent", Clock::OneAgent).offer(Route::FromWaker)
    }

    fn update(&self, _me: &mut Agent, _inbox: &Inbox) {}
}

/// Its factor counts only after more ticks than any trial run has.
struct Late {
    factor: f64,
}

impl Algorithm for Late {
    fn spec(&self) -> Spec {
        Spec::new("late", Clock::Everyone).exchange(Route::All)
    }

    fn update(&self, me: &mut Agent, inbox: &Inbox) {
        for partner in inbox.partners() {
            me.mix(&partner, if me.tick() > 250 { 0.2 * self.factor } else { 0.2 });
        }
    }
}

/// It counts its calls in a static. From the call `after` on, it mixes less in one call of each `period`.
struct Counting;

impl Algorithm for Counting {
    fn spec(&self) -> Spec {
        let spec = Spec::new("counting", Clock::Everyone).exchange(Route::All);
        spec.parameter("after", 0.0.., Some(0.0)).parameter("period", 1.0.., Some(1.0))
    }

    fn update(&self, me: &mut Agent, inbox: &Inbox) {
        static CALLS: AtomicU64 = AtomicU64::new(0);
        let calls = CALLS.fetch_add(1, Ordering::Relaxed) as f64;
        let is_weak = calls >= me.parameter("after") && calls % me.parameter("period") == 0.0;
        for partner in inbox.partners() {
            me.mix(&partner, if is_weak { 0.1 } else { 0.2 });
        }
    }
}

/// It only sends down the tree, so nothing holds the root back. Its children are slow.
struct Downhill;

impl Algorithm for Downhill {
    fn spec(&self) -> Spec {
        Spec::new("downhill", Clock::Everyone).vector("x", Route::DownTree).slow()
    }

    fn send(&self, _round: &str, me: &Agent, _inbox: &Inbox, out: &mut Outbox) {
        out.send_to_all(me.estimate);
    }

    fn update(&self, me: &mut Agent, inbox: &Inbox) {
        for message in inbox.received("x") {
            me.estimate.copy_from_slice(message.values);
        }
        // A pause gives each of the root's messages a frame of its own. The trial runs have three values, and none.
        if me.estimate.len() == 1 {
            std::thread::sleep(Duration::from_micros(if inbox.received("x").next().is_some() { 300 } else { 20 }));
        }
    }
}

/// It has a column of `metrics.csv` for its momentum.
struct HeavyBall {
    name: &'static str,
    column: &'static str,
}

impl Algorithm for HeavyBall {
    fn spec(&self) -> Spec {
        let spec = Spec::new(self.name, Clock::Everyone).exchange(Route::All).own_step();
        spec.keep("momentum", Size::Vector).logged_as(self.column)
    }

    fn update(&self, me: &mut Agent, inbox: &Inbox) {
        for partner in inbox.partners() {
            me.mix(&partner, 0.2);
        }
        let (step, gradient) = (me.step_size(), me.gradient());
        let [momentum] = me.memory.get_mut(["momentum"]);
        for ((x, momentum), slope) in me.estimate.iter_mut().zip(momentum).zip(gradient) {
            *momentum = 0.5 * *momentum + slope;
            *x -= step * *momentum;
        }
    }
}

/// f_i(w) = |w - spread * i|^2
struct Bowl(Vec<f64>);

fn bowl(instance: &Instance) -> Result<Bowl, Box<dyn std::error::Error>> {
    if instance.dimension > 9 {
        return Err("it has at most 9 values".into());
    }
    Ok(Bowl(vec![instance.parameters["spread"] * instance.agent as f64; instance.dimension]))
}

impl Function for Bowl {
    fn value(&self, w: &[f64]) -> f64 {
        squared_distance(w, &self.0)
    }

    fn subgradient(&self, w: &[f64], out: &mut [f64]) {
        for ((out, w), centre) in out.iter_mut().zip(w).zip(&self.0) {
            *out = 2.0 * (w - centre);
        }
    }

    fn curvature(&self) -> Option<Curvature> {
        Some(Curvature { least: 2.0, greatest: 2.0 })
    }
}

/// The built-in `least-squares`, with no penalty.
struct Squares {
    rows: Arc<Examples>,
    weight: f64,
}

fn squares(instance: &Instance) -> Result<Squares, Box<dyn std::error::Error>> {
    let rows = instance.rows.clone().ok_or("it needs rows")?;
    Ok(Squares { rows, weight: instance.agents as f64 / instance.total_rows as f64 })
}

impl Function for Squares {
    fn value(&self, w: &[f64]) -> f64 {
        self.weight * squared_distance(&self.rows.predictions(w), &self.rows.labels) / 2.0
    }

    fn subgradient(&self, w: &[f64], out: &mut [f64]) {
        let predictions = self.rows.predictions(w);
        self.rows.for_each_row(|row, features| {
            let slope = self.weight * (predictions[row] - self.rows.labels[row]);
            for &(feature, value) in features {
                out[feature] += slope * value;
            }
        });
    }
}

/// A step of 1 adds 1 to the value of each row in the batch.
struct Counted;

impl Function for Counted {
    fn value(&self, _w: &[f64]) -> f64 {
        0.0
    }

    fn subgradient(&self, _w: &[f64], _out: &mut [f64]) {}

    fn subgradient_in(&self, turn: Turn, _w: &[f64], out: &mut [f64]) {
        turn.batch.into_iter().flatten().for_each(|&row| out[row] -= 1.0);
    }
}
