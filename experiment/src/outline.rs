//! What a stored experiment says of its run, with no data and none of the user's own code.

use dissent_record::report::Outline;

use crate::spec::Spec;
use crate::{InputError, Source, graph, network, settings};

/// The dimension is the one that the file states.
pub fn outline_of(source: &Source) -> Result<Outline, InputError> {
    Ok(with_keys(source)?.0)
}

pub(crate) fn with_keys(source: &Source) -> Result<(Outline, Spec), InputError> {
    let (mut spec, warnings) = (source.spec()?, &mut Vec::new());
    let outline = source.locating(|| {
        settings::check(&mut spec)?;
        settings::choose_interval(&mut spec, source.default_rows);
        network::check(&mut spec, warnings)?;
        let graph = graph::build(&mut spec, source, warnings)?;
        let network = network::model(&spec, &graph, warnings)?;
        let plan = spec.plan(spec.problem.dimension.unwrap_or(1), graph.topology, network);
        let names = graph.naming.map(|naming| naming.names).unwrap_or_default();
        Ok(Outline { plan, names, places: graph.attributes.coordinates.on_map() })
    })?;
    Ok((outline, spec))
}
