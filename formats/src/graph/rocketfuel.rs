//! Rocketfuel's maps, which end in `.cch`: `7 @Ash,+N1 + bb (2) &1 -> <8> <9> {-3} =name r0`. Its files of weights and
//! of latencies are edge lists.

use super::{GraphBuilder, check_count, each_line, filled_lines};
use crate::error::Result;
use crate::wording::excerpt;

/// Routers of other networks have negative ids. They are left out, as are the links to them, which are in braces.
fn routers(text: &str) -> impl Iterator<Item = (usize, &str)> {
    filled_lines(text).filter(|(_, line)| !line.starts_with(['#', '-']))
}

/// A router's id, how many neighbours it declares, and the words after the arrow.
fn split(line: &str) -> Option<(&str, usize, &str)> {
    let (router, links) = line.split_once("->")?;
    let mut words = router.split_whitespace();
    let id = words.next().filter(|id| id.parse::<u64>().is_ok())?;
    words.next().filter(|place| place.starts_with('@'))?;
    let degree = words.find_map(|word| word.strip_prefix('(')?.strip_suffix(')')?.parse().ok())?;
    Some((id, degree, links))
}

pub(super) fn recognizes(text: &str) -> bool {
    routers(text).next().is_some_and(|(_, line)| split(line).is_some())
}

pub(super) fn read(text: &str, builder: &mut GraphBuilder) -> Result<()> {
    each_line(routers(text), |_, line| match split(line) {
        Some((id, ..)) => builder.new_node(id).map(drop),
        None => bail!("`{}` is no router of a Rocketfuel map; correct the line", excerpt(line)),
    })?;
    each_line(routers(text), |number, line| {
        let (id, degree, links) = split(line).unwrap_or_default();
        let mut neighbours = links.split_whitespace().filter_map(|word| word.strip_prefix('<')?.strip_suffix('>'));
        if !links.contains('=') {
            check_count(number, "neighbours of this router", degree, neighbours.clone().count())?;
        }
        let router = builder.declared(id)?;
        neighbours.try_for_each(|neighbour| builder.weighted_edge(router, builder.declared(neighbour)?, false, None))
    })
}
