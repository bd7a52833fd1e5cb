//! Finds room for the labels of a map, one after another.

use crate::plot::WIDE;

const HEIGHT: f64 = 14.0;
/// To cover so many square units costs as much as to cross a link.
const CROSSING: f64 = 14.0;
/// A label that would cover more of others is left out.
const MOST_COVERED: f64 = 60.0;
/// Where a label may stand, to the right and down. The first is the best.
const SIDES: [(f64, f64); 8] =
    [(0.0, -1.0), (0.0, 1.0), (1.0, 0.0), (-1.0, 0.0), (0.8, -1.0), (-0.8, -1.0), (0.8, 1.0), (-0.8, 1.0)];

/// By its middle.
#[derive(Clone, Copy)]
struct Area {
    middle: [f64; 2],
    size: [f64; 2],
}

impl Area {
    fn overlap(self, other: Self) -> f64 {
        let along = |axis: usize| {
            let reach = self.size[axis].midpoint(other.size[axis]) - (self.middle[axis] - other.middle[axis]).abs();
            reach.clamp(0.0, self.size[axis].min(other.size[axis]))
        };
        along(0) * along(1)
    }

    fn is_crossed_by(self, [from, to]: [[f64; 2]; 2]) -> bool {
        let (mut enters, mut leaves) = (0.0f64, 1.0f64);
        for axis in 0..2 {
            let run = to[axis] - from[axis] + 1e-9;
            let [a, b] = [-0.5, 0.5].map(|side| (self.middle[axis] + side * self.size[axis] - from[axis]) / run);
            (enters, leaves) = (enters.max(a.min(b)), leaves.min(a.max(b)));
        }
        enters < leaves
    }
}

pub(super) struct Room {
    taken: Vec<Area>,
    links: Vec<[[f64; 2]; 2]>,
}

impl Room {
    pub(super) fn new(nodes: &[[f64; 2]], radius: f64, links: Vec<[[f64; 2]; 2]>) -> Self {
        Self { taken: nodes.iter().map(|&middle| Area { middle, size: [2.0 * radius + 6.0; 2] }).collect(), links }
    }

    /// The middle of a label beside a node.
    pub(super) fn beside(&mut self, [x, y]: [f64; 2], radius: f64, width: f64) -> Option<[f64; 2]> {
        let (across, up) = (radius + 4.0 + width / 2.0, radius + 3.0 + HEIGHT / 2.0);
        self.best(&SIDES.map(|(right, down)| [x + right * across, y + down * up]), width)
    }

    /// The point of a link that a label belongs to, and the middle of the label. It stands aside if it would hide the link.
    pub(super) fn along(&mut self, [from, to]: [[f64; 2]; 2], width: f64) -> Option<[[f64; 2]; 2]> {
        let at = |share: f64| [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]));
        let is_long = (to[0] - from[0]).abs() > width + 40.0 || (to[1] - from[1]).abs() > HEIGHT + 40.0;
        if let Some(middle) = is_long.then(|| self.best(&[0.5, 0.4, 0.6, 0.3, 0.7].map(at), width)).flatten() {
            return Some([middle; 2]);
        }
        let [x, y] = at(0.5);
        let aside = |gap: f64| SIDES.map(|(right, down)| [x + right * (width / 2.0 + gap), y + down * (HEIGHT + gap)]);
        let middle = self.best(&aside(10.0), width).or_else(|| self.best(&aside(30.0), width))?;
        Some([[x, y], middle])
    }

    fn best(&mut self, middles: &[[f64; 2]], width: f64) -> Option<[f64; 2]> {
        let areas = middles.iter().map(|&middle| Area { middle, size: [width + 4.0, HEIGHT] });
        let is_within = |area: &Area| (width / 2.0..WIDE - width / 2.0).contains(&area.middle[0]);
        let cost = |area: Area| {
            let covered: f64 = self.taken.iter().map(|&other| area.overlap(other)).sum();
            let crossings = self.links.iter().filter(|&&link| area.is_crossed_by(link)).count();
            (covered <= MOST_COVERED).then_some((2.0 * covered + CROSSING * crossings as f64, area))
        };
        let (_, area) = areas.filter(is_within).filter_map(cost).min_by(|a, b| a.0.total_cmp(&b.0))?;
        self.taken.push(area);
        Some(area.middle)
    }
}
