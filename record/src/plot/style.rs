//! How a scheme is told from the others in a figure.

use std::collections::BTreeSet;

use dissent_numerics::Name;
use dissent_protocol::Scheme;

const CLASSIC_COLOURS: [&str; Scheme::CLASSIC.len()] = ["#e69f00", "#0072b2", "#009e73", "#cc79a7", "#333333"];
/// Beside the paper's five, these are enough for every built-in scheme and one more.
const FURTHER_COLOURS: [&str; 10] =
    ["#d55e00", "#56b4e9", "#882255", "#999933", "#332288", "#44aa99", "#8c510a", "#aa4499", "#117733", "#888888"];

/// With more schemes than this, colour alone is not enough.
const MOST_UNMARKED: usize = 5;
/// Outlines around the origin: a circle, a square, a triangle, a diamond, an upturned triangle, a cross and a wedge.
const SHAPES: [&str; 7] = [
    "M-3.6 0a3.6 3.6 0 1 0 7.2 0a3.6 3.6 0 1 0-7.2 0",
    "M-3.2-3.2h6.4v6.4h-6.4Z",
    "M0-4.6L4.2 3H-4.2Z",
    "M0-4.6L4.2 0L0 4.6L-4.2 0Z",
    "M0 4.6L4.2-3H-4.2Z",
    "M-1.4-4.2h2.8v2.8h2.8v2.8h-2.8v2.8h-2.8v-2.8h-2.8v-2.8h2.8Z",
    "M4.6 0L-3-4.2V4.2Z",
];

/// A small shape that is repeated along a curve.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Marker {
    pub(super) outline: &'static str,
    pub(super) is_hollow: bool,
}

/// The paper's schemes have the same colour everywhere. Each other scheme of `all` takes the next one that is free.
///
/// Most come from the palettes of Okabe and Ito and of Tol, which stay apart under the common kinds of colour blindness.
pub(crate) fn colour(scheme: Name, all: &BTreeSet<Name>) -> &'static str {
    let classic = |name| CLASSIC_COLOURS.get(Scheme::rank(name).0);
    let earlier = all.range(..scheme).filter(|&&other| classic(other).is_none());
    classic(scheme).unwrap_or(&FURTHER_COLOURS[earlier.count() % FURTHER_COLOURS.len()])
}

/// For runs that are told apart whatever their schemes are.
pub(crate) fn nth_colour(index: usize) -> &'static str {
    let all = CLASSIC_COLOURS.iter().chain(&FURTHER_COLOURS).cycle();
    all.copied().nth(index).unwrap_or_default()
}

/// In a crowd, each scheme has a marker of its own too, which also survives printing in grey.
pub(crate) fn marker(scheme: Name, all: &BTreeSet<Name>) -> Option<Marker> {
    let rank = all.iter().filter(|&&other| Scheme::rank(other) < Scheme::rank(scheme)).count();
    let marker = Marker { outline: SHAPES[rank % SHAPES.len()], is_hollow: rank / SHAPES.len() % 2 == 1 };
    (all.len() > MOST_UNMARKED).then_some(marker)
}

#[cfg(test)]
mod tests {
    use dissent_protocol::Registry;

    use super::*;

    #[test]
    fn no_two_built_in_schemes_share_a_colour_or_a_marker() {
        let all: BTreeSet<_> = Registry::default().schemes().iter().map(Scheme::name).collect();
        assert!(all.len() >= 12);
        for &scheme in &all {
            for &other in all.range(..scheme) {
                assert!(colour(scheme, &all) != colour(other, &all) && marker(scheme, &all) != marker(other, &all));
            }
        }
    }
}
