//! Between the model's values and the wire's. Whatever comes off the wire is checked here.

use dissent_numerics::Score;
use dissent_numerics::objective::{Curvature, FunctionError};
use dissent_protocol::agent_driver::{Directions, Expected, Malformed, Outgoing, Packet, TreeLinks, Turn};
use dissent_protocol::{
    Arrival, Cause, Form, MessageKind, NetworkModel, Payload, Precision, Quantized, Rules, State, Tally, TickError,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::v1;

pub(crate) fn require(holds: bool, what: &str) -> Result<(), Malformed> {
    if holds { Ok(()) } else { Err(Malformed::new(what)) }
}

/// Settings, as they travel.
pub fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("settings hold no map with a key that is not text")
}

/// Reads what [`to_json`] wrote. Keys that it does not know are passed over.
pub fn from_json<T: DeserializeOwned>(text: &str) -> Result<T, Malformed> {
    serde_json::from_str(text).map_err(|error| Malformed(format!("settings that this version cannot read ({error})")))
}

impl From<MessageKind> for v1::Kind {
    fn from(act: MessageKind) -> Self {
        match act {
            MessageKind::Wake => Self::Wake,
            MessageKind::Probe => Self::Probe,
            MessageKind::Request => Self::Request,
            MessageKind::Ack => Self::Ack,
            MessageKind::Offer => Self::Offer,
            MessageKind::Reply => Self::Reply,
            MessageKind::Sketch => Self::Sketch,
            MessageKind::Tracker => Self::Tracker,
            MessageKind::Named { .. } => Self::Named,
        }
    }
}

/// The number that a kind of message has on the wire.
pub(crate) fn number_of(kind: MessageKind) -> i32 {
    let round = if let MessageKind::Named { round, .. } = kind { round } else { 0 };
    i32::from(v1::Kind::from(kind)) + i32::from(round)
}

impl From<Outgoing> for v1::Note {
    fn from(Outgoing { tick, message, arrival, .. }: Outgoing) -> Self {
        let pass = Self {
            tick,
            kind: v1::Kind::Pass.into(),
            values: None,
            arrival_ms: arrival.at_ms,
            is_dropped: arrival.is_dropped,
        };
        let Some((kind, packet)) = message else { return pass };
        let values = match packet {
            Packet::Payload(payload) => v1::Values::of(&payload),
            Packet::Packed(packed) => Some(v1::Values { packed, ..v1::Values::default() }),
        };
        Self { kind: number_of(kind), values, ..pass }
    }
}

/// Refuses what no modelled clock can show.
pub fn checked_time(time_ms: f64) -> Result<f64, Malformed> {
    require((0.0..=f64::MAX).contains(&time_ms), "a time that is negative, or not finite").map(|()| time_ms)
}

impl v1::Note {
    /// When it arrives, by the modelled clocks.
    pub fn arrival(&self) -> Result<Arrival, Malformed> {
        Ok(Arrival { at_ms: checked_time(self.arrival_ms)?, is_dropped: self.is_dropped })
    }

    /// The content of the expected message, or nothing for a pass.
    pub fn checked(self, expected: &Expected) -> Result<Option<Packet>, Malformed> {
        let is_pass = self.kind == i32::from(v1::Kind::Pass);
        if self.tick != expected.tick || !(is_pass || self.kind == number_of(expected.kind)) {
            return Err(Malformed::out_of_turn());
        }
        let values = self.values.unwrap_or_default();
        Ok(match expected.form {
            _ if is_pass => None,
            Some(form) => Some(Packet::Payload(values.into_payload(form)?)),
            None => Some(Packet::Packed(values.packed)),
        })
    }
}

impl From<Turn> for v1::Turn {
    fn from(Turn { tick, waker, called, neighbours, is_alone, degrees, tree, directions }: Turn) -> Self {
        let TreeLinks { parent, children } = tree;
        let directions = directions.map(|Directions { senders, receivers }| v1::Directions { senders, receivers });
        Self { tick, waker, partner: called, neighbours, degrees, parent, children, directions, is_alone }
    }
}

impl From<v1::Turn> for Turn {
    fn from(turn: v1::Turn) -> Self {
        let v1::Turn { tick, waker, partner, neighbours, degrees, parent, children, directions, is_alone } = turn;
        let tree = TreeLinks { parent, children };
        let directions = directions.map(|v1::Directions { senders, receivers }| Directions { senders, receivers });
        Self { tick, waker, called: partner, neighbours, is_alone, degrees, tree, directions }
    }
}

impl v1::Values {
    /// A signal has no values.
    pub fn of(payload: &Payload) -> Option<Self> {
        let none = Self::default();
        match payload {
            Payload::Signal => None,
            Payload::Quantized(quantized) => {
                let (scale, packed) = quantized.pack();
                Some(Self { packed, scale, ..none })
            }
            Payload::Values(Precision::F64, values) => Some(Self { doubles: values.clone(), ..none }),
            Payload::Values(Precision::F32, values) => {
                Some(Self { singles: values.iter().map(|&value| value as f32).collect(), ..none })
            }
        }
    }

    /// Refuses values that do not have this form.
    pub fn into_payload(self, form: Form) -> Result<Payload, Malformed> {
        let found = self.singles.len() + self.doubles.len() + self.packed.len();
        let (precision, count) = match form {
            Form::Signal => return require(found == 0, "values where none belong").map(|()| Payload::Signal),
            Form::Quantized { bits, count } => {
                let unpacked =
                    Quantized::unpack(bits, count, self.scale, &self.packed).filter(|_| found == self.packed.len());
                return unpacked
                    .map(Payload::Quantized)
                    .ok_or_else(|| Malformed(format!("something other than {count} values of {bits} bits")));
            }
            Form::Values(precision, count) => (precision, count),
        };
        if found != count {
            return Err(Malformed(format!("{found} values, not {count}")));
        }
        let values = match precision {
            Precision::F32 => self.singles.into_iter().map(f64::from).collect(),
            Precision::F64 => self.doubles,
        };
        require(values.len() == count, "values of the wrong precision")?;
        require(
            values.iter().all(|value| value.abs() <= precision.limit()),
            "a value that is not finite, or too large",
        )?;
        Ok(Payload::Values(precision, values))
    }
}

impl From<State> for v1::State {
    /// The state is that of one agent.
    fn from(state: State) -> Self {
        let (sent_messages, sent_bits) = state.sent.iter().map(|tally| (tally.messages, tally.bits)).unzip();
        Self {
            tick: state.tick,
            estimate: state.estimates,
            average: state.averages,
            step_sum: state.step_sum,
            tracker: state.trackers,
            gradient: state.gradients,
            memories: state.memories,
            oracle_bits: state.oracle_bits.iter().sum(),
            sent_messages,
            sent_bits,
        }
    }
}

impl v1::State {
    /// The state of one agent with so many neighbours.
    pub fn checked(self, rules: &Rules, degree: usize) -> Result<State, Malformed> {
        self.checked_under(rules, None, degree)
    }

    /// As [`checked`](Self::checked), for a run that may have an imperfect network.
    pub fn checked_under(
        self,
        rules: &Rules,
        network: Option<&NetworkModel>,
        degree: usize,
    ) -> Result<State, Malformed> {
        let state = self.unchecked();
        require(state.fits_under(rules, network, 1, degree), "a state of the wrong shape, or one that is not finite")?;
        Ok(state)
    }

    /// The state before tick 1, of which only the estimate has travelled.
    pub fn checked_initial(self, rules: &Rules, degree: usize) -> Result<State, Malformed> {
        require(self.estimate.len() == rules.dimension, "a start of the wrong length")?;
        Self::from(State::initial(rules, self.estimate, degree)).checked(rules, degree)
    }

    pub(crate) fn unchecked(self) -> State {
        State {
            tick: self.tick,
            estimates: self.estimate,
            averages: self.average,
            step_sum: self.step_sum,
            trackers: self.tracker,
            gradients: self.gradient,
            memories: self.memories,
            oracle_bits: vec![self.oracle_bits],
            sent: tallies(self.sent_messages, self.sent_bits),
        }
    }
}

pub(crate) fn tallies(messages: Vec<u64>, bits: Vec<u64>) -> Vec<Tally> {
    messages.into_iter().zip(bits).map(|(messages, bits)| Tally { messages, bits }).collect()
}

impl From<TickError> for v1::Fault {
    fn from(fault: TickError) -> Self {
        let overflow = Self { tick: fault.tick, ..Self::default() };
        match fault.cause {
            Cause::Overflow => overflow,
            Cause::Function(reason) => Self { function: Some(reason), ..overflow },
            Cause::Algorithm { round, reason } => Self { algorithm: Some(reason), round, ..overflow },
        }
    }
}

impl v1::Fault {
    /// The error, as the agent of this id has reported it.
    pub fn of_agent(self, agent: usize) -> TickError {
        let cause = match (self.function, self.algorithm) {
            (Some(reason), _) => Cause::Function(reason),
            (_, Some(reason)) => Cause::Algorithm { round: self.round, reason },
            _ => Cause::Overflow,
        };
        TickError { tick: self.tick, agent, cause }
    }
}

impl From<Result<Vec<Score>, FunctionError>> for v1::Scores {
    fn from(scores: Result<Vec<Score>, FunctionError>) -> Self {
        let (values, correct) = scores.iter().flatten().map(|score| (score.value, score.correct)).unzip();
        Self { values, correct, failure: scores.err().map(|error| error.reason), gradient: Vec::new() }
    }
}

impl From<Result<(f64, Vec<f64>), FunctionError>> for v1::Scores {
    fn from(found: Result<(f64, Vec<f64>), FunctionError>) -> Self {
        match found {
            Ok((value, gradient)) => Self { values: vec![value], gradient, ..Self::default() },
            Err(error) => Self { failure: Some(error.reason), ..Self::default() },
        }
    }
}

impl v1::Scores {
    /// The value and the gradient at one point, or `None` if the function failed there.
    pub fn checked_gradient(self, dimension: usize) -> Result<Option<(f64, Vec<f64>)>, Malformed> {
        if self.failure.is_some() {
            return Ok(None);
        }
        require(self.values.len() == 1 && self.gradient.len() == dimension, "a gradient of the wrong length")?;
        Ok(Some((self.values[0], self.gradient)))
    }

    /// The scores at `count` points, or why the function failed.
    pub fn checked(self, count: usize) -> Result<Result<Vec<Score>, String>, Malformed> {
        if let Some(failure) = self.failure {
            return Ok(Err(failure));
        }
        require(self.values.len() == count && self.correct.len() == count, "the wrong number of scores")?;
        Ok(Ok(self.values.into_iter().zip(self.correct).map(|(value, correct)| Score { value, correct }).collect()))
    }
}

impl From<Result<Curvature, String>> for v1::Curvature {
    fn from(found: Result<Curvature, String>) -> Self {
        match found {
            Ok(Curvature { least, greatest }) => Self { least, greatest, failure: None },
            Err(reason) => Self { failure: Some(reason), ..Self::default() },
        }
    }
}

impl v1::Curvature {
    /// The curvature, or why the function failed.
    pub fn checked(self) -> Result<Result<Curvature, String>, Malformed> {
        let curvature = Curvature { least: self.least, greatest: self.greatest };
        require(curvature.is_possible(), "a curvature that no convex function has")?;
        Ok(self.failure.map_or(Ok(curvature), Err))
    }
}
