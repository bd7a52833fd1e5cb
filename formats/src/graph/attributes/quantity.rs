//! What an edge's attribute measures, and in which unit.

use crate::number::is_missing;
use crate::text::normalize_name;

/// The longest delay or compute time: nearly three hours.
pub const MAX_MILLISECONDS: f64 = 1e7;
/// One bit a second.
pub const MIN_BANDWIDTH_MBPS: f64 = 1e-6;
/// A petabit a second.
const MAX_BANDWIDTH_MBPS: f64 = 1e9;
/// Each with its power of ten.
const PREFIXES: [(&str, i32); 8] =
    [("kilo", 3), ("mega", 6), ("giga", 9), ("tera", 12), ("k", 3), ("m", 6), ("g", 9), ("t", 12)];
/// The words for other times than a millisecond, each with the power of ten that turns it into those.
const TIMES: [(&[&str], i32); 3] = [
    (&["s", "sec", "secs", "second", "seconds"], 3),
    (&["us", "µs", "μs", "usec", "usecs", "micros", "microsecond", "microseconds"], -3),
    (&["ns", "nsec", "nsecs", "nanos", "nanosecond", "nanoseconds"], -6),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity {
    /// In milliseconds.
    Delay,
    /// In 1e6 bits a second.
    Bandwidth,
    /// As a share of the messages.
    Loss,
}

/// An attribute of the edges that the experiment asks for.
#[derive(Clone, Debug, PartialEq)]
pub struct Wanted {
    pub quantity: Quantity,
    pub name: String,
    /// The power of ten that turns a bare number under this name into the quantity's unit.
    power: i32,
}

impl Quantity {
    pub(in crate::graph) fn word(self) -> &'static str {
        match self {
            Self::Delay => "delay",
            Self::Bandwidth => "bandwidth",
            Self::Loss => "loss",
        }
    }
}

impl Wanted {
    /// A name may hold a unit, as `delay_us`, `capacity (Gbit/s)` and `percent_lost` do.
    pub fn new(quantity: Quantity, name: &str) -> Self {
        let lower = name.to_lowercase();
        let words: Vec<_> = lower.split(|letter: char| !letter.is_alphanumeric()).filter(|it| !it.is_empty()).collect();
        let of_time = |word| TIMES.iter().find(|(spellings, _)| spellings.contains(word)).map(|(_, power)| *power);
        let power = match quantity {
            Quantity::Delay => words.iter().skip(1).find_map(of_time),
            Quantity::Bandwidth if normalize_name(name) == "linkspeedraw" => Some(-6),
            Quantity::Bandwidth => (0..words.len()).find_map(|first| bit_rate(&words[first..])).map(|power| power - 6),
            Quantity::Loss => ["%", "percent", "pct"].iter().any(|unit| lower.contains(unit)).then_some(-2),
        };
        Self { quantity, name: name.to_owned(), power: power.unwrap_or(0) }
    }

    /// Has a bare delay be in milliseconds whatever its name says, as it is in the copy that a run stores.
    pub fn as_stored(self) -> Self {
        Self { power: if self.quantity == Quantity::Delay { 0 } else { self.power }, ..self }
    }

    /// Whether it is a delay whose name has another unit than the milliseconds in which a run stores it.
    pub(in crate::graph) fn is_stored_with_unit(&self) -> bool {
        self.quantity == Quantity::Delay && self.power != 0
    }

    /// The number in a cell, and the power of ten that its own unit gives it beside a bare number.
    pub(super) fn split<'a>(&self, cell: &'a str) -> (&'a str, i32) {
        let with_unit = match self.quantity {
            Quantity::Delay => cell.strip_suffix("ms").map(|number| (number, 0)),
            Quantity::Loss => cell.strip_suffix('%').map(|number| (number, -2)),
            // A capital B would be bytes.
            Quantity::Bandwidth if cell.contains('B') => None,
            Quantity::Bandwidth => {
                let lower = cell.to_ascii_lowercase();
                let (number, power) = split_prefix(before_bit_rate(&lower).unwrap_or(&lower));
                (number.len() < cell.len()).then(|| (&cell[..number.len()], power - 6))
            }
        };
        with_unit.map_or((cell, 0), |(number, power)| (number.trim_end(), power - self.power))
    }

    /// A bare number under this name, in the quantity's unit.
    pub(super) fn convert(&self, value: f64) -> f64 {
        scaled(value, self.power)
    }

    pub(super) fn allows(&self, value: f64) -> bool {
        let range = match self.quantity {
            Quantity::Delay => 0.0..=MAX_MILLISECONDS,
            Quantity::Bandwidth => MIN_BANDWIDTH_MBPS..=MAX_BANDWIDTH_MBPS,
            Quantity::Loss => 0.0..=1.0,
        };
        range.contains(&self.convert(value))
    }

    /// What to write in the place of a value that it does not allow.
    pub(super) fn remedy(&self) -> String {
        match self.quantity {
            Quantity::Delay => {
                format!("give a number of milliseconds from 0 to {MAX_MILLISECONDS}, or one in the name's unit")
            }
            Quantity::Bandwidth => format!(
                "give from {MIN_BANDWIDTH_MBPS:e} to {MAX_BANDWIDTH_MBPS:e} Mbit/s. Another unit may follow a value, as \
                 in `10 Gbit/s`, or be in the name, as in `speed_bps`"
            ),
            Quantity::Loss => "give a share from 0 to 1, or a percentage such as `2%`".to_owned(),
        }
    }
}

/// NetworkX writes a number of NumPy's as `np.float64(2.5)`, and into GML in capitals.
pub(super) fn plain(cell: &str) -> &str {
    let call = cell.trim().strip_prefix("np.").or(cell.trim().strip_prefix("NP."));
    call.and_then(|call| call.split_once('(')?.1.strip_suffix(')')).unwrap_or(cell.trim())
}

pub(super) fn is_blank(cell: &str) -> bool {
    is_missing(cell) || cell.eq_ignore_ascii_case("none")
}

/// It divides where the power is negative, since 0.01 is not exact.
pub(super) fn scaled(value: f64, power: i32) -> f64 {
    let factor = 10u64.pow(power.unsigned_abs()) as f64;
    if power < 0 { value / factor } else { value * factor }
}

/// The power of ten of the rate of bits with which some words begin, such as `gbps`, `kb s` or `bits per second`.
fn bit_rate(words: &[&str]) -> Option<i32> {
    let is_rate = words.get(1).is_some_and(|next| ["per", "s", "sec"].contains(next));
    let units = ["bps", "bits", "bit"].into_iter().chain(is_rate.then_some("b"));
    let (unit, before) = units.filter_map(|unit| Some((unit, words[0].strip_suffix(unit)?))).next()?;
    match split_prefix(before) {
        // Neither `bit_rate` nor `debit` says how many.
        (_, 0) => (unit == "bps" || (before.is_empty() && (is_rate || words.len() == 1))).then_some(0),
        (_, power) => Some(power),
    }
}

fn before_bit_rate(text: &str) -> Option<&str> {
    ["bps", "bit/s", "bits/s", "b/s", "bit"].iter().find_map(|unit| text.strip_suffix(unit))
}

fn split_prefix(text: &str) -> (&str, i32) {
    PREFIXES.iter().find_map(|&(prefix, power)| Some((text.strip_suffix(prefix)?, power))).unwrap_or((text, 0))
}
