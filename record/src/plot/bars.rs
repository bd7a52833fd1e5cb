//! Groups of bars on a logarithmic scale, each with its value written out.

use super::{Canvas, MUTED_COLOUR, TEXT_COLOUR, WIDTH, shorten};
use crate::units;

const LEFT: f64 = 190.0;
const MAX_BAR_LENGTH: f64 = WIDTH - LEFT - 80.0;
const ROW: f64 = 17.0;

pub(crate) struct Bar {
    pub(crate) label: &'static str,
    pub(crate) bytes: u64,
    pub(crate) is_measured: bool,
}

/// A group is a name, a colour and its bars.
pub(crate) fn bars(title: &str, groups: &[(String, &str, Vec<Bar>)]) -> Option<String> {
    let decades = |bar: &Bar| (bar.bytes.max(1) as f64).log10();
    let all = || groups.iter().flat_map(|(_, _, bars)| bars).map(decades);
    let low = (all().reduce(f64::min)? - 0.5).floor();
    let high = all().reduce(f64::max)?;
    let mut canvas = Canvas::default();
    let mut y = 26.0;
    for (name, colour, bars) in groups {
        y += ROW + 5.0;
        canvas.text((12.0, y), "start", TEXT_COLOUR, &shorten(name, 76));
        for bar in bars {
            y += ROW;
            let length = MAX_BAR_LENGTH * (decades(bar) - low) / (high - low);
            let fill = if bar.is_measured { 0.25 } else { 1.0 };
            canvas.text((LEFT - 8.0, y), "end", MUTED_COLOUR, bar.label);
            let paint = format!(r#"fill="{colour}" fill-opacity="{fill}" stroke="{colour}""#);
            writeln!(canvas, r#"<rect x="{LEFT}" y="{}" width="{length:.1}" height="11" {paint}/>"#, y - 10.0);
            canvas.text((LEFT + length + 6.0, y), "start", TEXT_COLOUR, &units::bytes(bar.bytes));
        }
    }
    canvas.text((LEFT, y + 24.0), "start", MUTED_COLOUR, "Lengths are logarithmic.");
    Some(canvas.finish(title, y + 36.0))
}
