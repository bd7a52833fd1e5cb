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
const PREFIXES: [(char, i32); 4] = [('k', 3), ('m', 6), ('g', 9), ('t', 12)];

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
    /// A name may end in a unit, as `capacity_gbps` and `loss_percent` do.
    pub fn new(quantity: Quantity, name: &str) -> Self {
        let folded = normalize_name(name);
        let ending = folded.trim_end_matches([')', ']']);
        let power = match quantity {
            Quantity::Bandwidth if folded == "linkspeedraw" => -6,
            Quantity::Bandwidth => {
                // In `link_bps` the k is no prefix, so the last word is found before the spaces go.
                let word = name.to_lowercase();
                let word =
                    word.trim_end_matches([')', ']']).rsplit([' ', '_', '-', '(', '[']).next().map(str::to_owned);
                word.as_deref().and_then(before_bit_rate).map_or(0, |rest| split_prefix(rest).1 - 6)
            }
            Quantity::Loss if ["%", "percent", "pct"].iter().any(|unit| ending.ends_with(unit)) => -2,
            _ => 0,
        };
        Self { quantity, name: name.to_owned(), power }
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
            Quantity::Delay => format!("give a number of milliseconds from 0 to {MAX_MILLISECONDS}"),
            Quantity::Bandwidth => format!(
                "give from {MIN_BANDWIDTH_MBPS:e} to {MAX_BANDWIDTH_MBPS:e} Mbit/s. Another unit may follow a value, as \
                 in `10 Gbit/s`, or end the name, as in `speed_bps`"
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

fn before_bit_rate(text: &str) -> Option<&str> {
    ["bps", "bit/s", "bits/s", "b/s", "bit"].iter().find_map(|unit| text.strip_suffix(unit))
}

fn split_prefix(text: &str) -> (&str, i32) {
    PREFIXES.iter().find_map(|&(letter, power)| Some((text.strip_suffix(letter)?, power))).unwrap_or((text, 0))
}
