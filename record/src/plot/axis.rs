//! Where values fall along an axis, and which of them are marked.

use super::{Canvas, MUTED_COLOUR};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scale {
    Log,
    /// Logarithmic only if the values are positive and span more than a decade.
    Fitting,
}

pub(super) struct Axis {
    is_log: bool,
    /// As logarithms, if `is_log`.
    low: f64,
    high: f64,
}

pub(super) enum Label {
    Plain(String),
    PowerOfTen(i32),
}

impl Label {
    /// `anchor` is `middle` or `end`.
    pub(super) fn draw(&self, canvas: &mut Canvas, (x, y): (f64, f64), anchor: &str) {
        let power = match self {
            Self::Plain(text) => return canvas.text((x, y), anchor, MUTED_COLOUR, text),
            Self::PowerOfTen(power) => power.to_string().replace('-', "−"),
        };
        // Some renderers would anchor each part of a text by itself.
        let width = 13.4 + 5.2 * power.chars().count() as f64;
        let x = x - if anchor == "end" { width } else { width / 2.0 };
        let power = format!(r#"<tspan dy="-5" font-size="9">{power}</tspan>"#);
        writeln!(canvas, r#"<text x="{x:.1}" y="{y:.1}" fill="{MUTED_COLOUR}">10{power}</text>"#);
    }
}

impl Axis {
    /// Returns `None` if no value can be shown. `margin` is a share of the span.
    pub(super) fn around(values: impl Iterator<Item = f64>, scale: Scale, margin: f64) -> Option<Self> {
        let shown = values.filter(|value| value.abs() < 1e300 && (*value > 0.0 || scale == Scale::Fitting));
        let (least, most) = shown.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
        let is_log = scale == Scale::Log || (least > 0.0 && most > 10.0 * least);
        let (low, high) = if is_log { (least.log10(), most.log10()) } else { (least, most) };
        let is_flat = high - low <= 1e-6 * high.abs().max(1e-3);
        let pad = if is_flat { 0.1 * high.abs().max(1.0) } else { margin * (high - low) };
        Some(Self { is_log, low: low - pad, high: high + pad })
    }

    /// From 0 to 1 within the axis.
    pub(super) fn place(&self, value: f64) -> f64 {
        let value = if self.is_log { value.max(f64::MIN_POSITIVE).log10() } else { value };
        (value - self.low) / (self.high - self.low)
    }

    /// Places, each with its label. One with none is a minor mark.
    pub(super) fn marks(&self) -> Vec<(f64, Option<Label>)> {
        let span = self.high - self.low;
        let marks = if self.is_log && span > 0.7 { self.decades(span) } else { self.even_steps() };
        let placed = marks.into_iter().map(|(value, label)| (self.place(value), label));
        placed.filter(|(place, _)| (-1e-9..=1.0 + 1e-9).contains(place)).collect()
    }

    fn decades(&self, span: f64) -> Vec<(f64, Option<Label>)> {
        let stride = (span / 8.0).ceil() as i32;
        let mut marks = Vec::new();
        for power in self.low.floor() as i32..=self.high.ceil() as i32 {
            for digit in (1..10).filter(|&digit| digit == 1 || span < 7.0) {
                let value = f64::from(digit) * 10f64.powi(power);
                let label = match digit {
                    1 | 2 | 5 if span < 2.0 => Some(Label::Plain(tick_label(value))),
                    1 if power % stride == 0 => Some(Label::PowerOfTen(power)),
                    _ => None,
                };
                marks.extend((stride == 1 || label.is_some()).then_some((value, label)));
            }
        }
        marks
    }

    fn even_steps(&self) -> Vec<(f64, Option<Label>)> {
        let [low, high] = [self.low, self.high].map(|end| if self.is_log { 10f64.powf(end) } else { end });
        let unit = 10f64.powf(((high - low) / 6.0).log10().floor());
        let steps = [1.0, 2.0, 5.0].map(|digit| digit * unit);
        let step = steps.into_iter().find(|step| (high - low) / step <= 7.0).unwrap_or(10.0 * unit);
        let values = (0..8).map(|count| ((low / step).ceil() + f64::from(count)) * step);
        values.map(|value| (value, Some(Label::Plain(tick_label(value))))).collect()
    }
}

fn tick_label(value: f64) -> String {
    // Going through text drops the stray last digits of a product.
    let value = format!("{value:.8e}").parse().unwrap_or(value) + 0.0;
    if value == 0.0 || (1e-3..1e5).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}
