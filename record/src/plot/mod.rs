//! Figures as SVG that stands alone: no script, no style sheet and no font to fetch.

mod axis;
mod bars;
mod chart;
mod map;
mod style;
mod timeline;

pub(crate) use axis::Scale;
pub(crate) use bars::{Bar, bars};
pub(crate) use chart::{Chart, Curve, Point};
pub(crate) use map::{Map, Marks};
pub(crate) use style::{colour, marker, nth_colour};
pub(crate) use timeline::timeline;

use crate::html::escape;

const WIDTH: f64 = 520.0;
/// That of a figure which takes a whole row of the page, or a slide.
const WIDE: f64 = 960.0;
const ALERT_COLOUR: &str = "#b3261e";
const TEXT_COLOUR: &str = "#1f2933";
const MUTED_COLOUR: &str = "#616e7c";
const GRID_COLOUR: &str = "#e4e7eb";

fn shorten(text: &str, letters: usize) -> String {
    match text.chars().nth(letters) {
        Some(_) => text.chars().take(letters - 1).chain(['…']).collect(),
        None => text.to_owned(),
    }
}

/// About how wide it is at the usual size, in any likely font.
fn text_width(text: &str) -> f64 {
    let width = |letter: char| match letter {
        'i' | 'j' | 'l' | 't' | 'f' | 'r' | 'I' | ' ' | '.' | ',' => 4.2,
        'A'..='Z' | 'm' | 'w' => 9.0,
        '\u{1100}'.. => 12.0,
        _ => 7.0,
    };
    text.chars().map(width).sum()
}

/// The elements of one figure.
#[derive(Default)]
struct Canvas(String);

impl Canvas {
    /// Lets `writeln!` add an element.
    fn write_fmt(&mut self, element: std::fmt::Arguments) {
        self.0 += &element.to_string();
    }

    /// `anchor` is `start`, `middle` or `end`.
    fn text(&mut self, (x, y): (f64, f64), anchor: &str, fill: &str, text: &str) {
        let text = escape(text);
        writeln!(self, r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}" fill="{fill}">{text}</text>"#);
    }

    /// Text that stays legible over lines. Its halo is an element of its own, since few renderers know `paint-order`.
    fn haloed_text(&mut self, place: (f64, f64), anchor: &str, fill: &str, text: &str) {
        writeln!(self, r#"<g stroke="white" stroke-width="3.5" stroke-linejoin="round" aria-hidden="true">"#);
        self.text(place, anchor, "white", text);
        writeln!(self, "</g>");
        self.text(place, anchor, fill, text);
    }

    fn line(&mut self, (x1, y1): (f64, f64), (x2, y2): (f64, f64), stroke: &str, more: &str) {
        writeln!(self, r#"<path d="M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}" stroke="{stroke}" {more}/>"#);
    }

    fn finish(self, title: &str, height: f64) -> String {
        self.finish_as_wide_as(WIDTH, title, height)
    }

    fn finish_as_wide_as(self, width: f64, title: &str, height: f64) -> String {
        let shown = escape(&shorten(title, (68.0 * width / WIDTH) as usize));
        let title = escape(title);
        let body = self.0;
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height:.0}" viewBox="0 0 {width} {height:.0}" role="img" aria-label="{title}" font-family="Helvetica, Arial, sans-serif" font-size="12">
<rect width="100%" height="100%" fill="white"/>
<text x="12" y="20" font-size="13" font-weight="bold" fill="{TEXT_COLOUR}">{shown}</text>
{body}</svg>
"#
        )
    }
}
