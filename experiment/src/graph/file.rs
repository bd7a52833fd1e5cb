//! `kind = "file"`

use dissent_formats::graph::{self as graph_file, Format, Layout, NamedGraph, Request, Wanted};
use dissent_formats::{ENCODING_NAMES, SEPARATOR_NAMES, Saving, encoding_named, excerpt, separator_named};
use dissent_record::files;

use crate::error::{InputError, KeyError, Result, above_zero, require};
use crate::keys::name_of;
use crate::spec::GraphSpec;

/// Takes the keys that say how to read the file out of `spec`, since a run stores the graph in a form of its own.
pub(super) fn read(
    spec: &mut GraphSpec,
    mut request: Request,
    warnings: &mut Vec<String>,
) -> Result<NamedGraph, InputError> {
    let path = spec.path.clone().ok_or_else(|| KeyError::missing("graph.path", "name the graph's file"))?;
    let (encoding, sheet) = (spec.encoding.take(), spec.sheet.take());
    require(encoding.as_deref().is_none_or(|name| encoding_named(name).is_some()), "graph.encoding", ENCODING_NAMES)?;
    let layout = take_layout(spec)?;
    let Layout { keeps_largest, radius, .. } = layout;
    let saving = Saving { table: "graph", encoding: encoding.as_deref(), sheet: sheet.as_deref(), as_released: false };
    if path.ends_with(files::GRAPH) {
        request.values = request.values.into_iter().map(Wanted::as_stored).collect();
    }
    let (format, named) = graph_file::read(&path, &saving, layout, &request, warnings)?;
    spec.origin.get_or_insert_with(|| path.file_name().unwrap_or_default().display().to_string());
    if radius.is_some() && format != Format::Positions {
        warnings.push(format!(
            "`graph.radius` is ignored: {} is read as `{}`; if it holds positions, set `graph.format = \"positions\"`",
            path.display(),
            name_of(format)
        ));
    }

    let components = named.graph.strong_components();
    let largest = components.iter().rev().max_by_key(|component| component.len());
    let Some(largest) = largest.filter(|_| components.len() > 1) else { return Ok(named) };
    if named.graph.is_directed() && (!keeps_largest || largest.len() == 1) {
        Err(InputError::Content(path, not_strongly_connected(&named, largest.len())))
    } else if !keeps_largest {
        Err(InputError::Content(path, disconnected(&named, format, &components, largest)))
    } else {
        Ok(named.only(largest))
    }
}

fn take_layout(spec: &mut GraphSpec) -> Result<Layout> {
    spec.radius.map_or(Ok(()), |radius| above_zero("graph.radius", radius))?;
    let separator = |name: String| separator_named(&name).ok_or(KeyError::new("graph.separator", SEPARATOR_NAMES));
    Ok(Layout {
        format: spec.format.take(),
        separator: spec.separator.take().map(separator).transpose()?,
        header: spec.header.take(),
        skip: spec.skip.take().unwrap_or(0),
        ends: spec.ends.take(),
        radius: spec.radius.take(),
        is_directed: spec.is_directed(),
        keeps_largest: spec.largest_component.take() == Some(true),
    })
}

fn disconnected(named: &NamedGraph, format: Format, components: &[Vec<u32>], largest: &[u32]) -> String {
    let NamedGraph { graph, names, .. } = named;
    let outside = (0..).find(|node| largest.binary_search(node).is_err()).unwrap_or(0);
    let keep = format!("set `graph.largest_component = true` to keep only those {} nodes", largest.len());
    let remedy = match format {
        Format::Positions => format!("raise `graph.radius`, or {keep}"),
        Format::EdgeList if components[0] == [0, 1] => {
            format!("{keep}, or `graph.header = true` if its first row is a header")
        }
        Format::EdgeList if 2 * largest.len() < names.len() => {
            format!("if it was misread, set `graph.separator` or `graph.ends`, and if it was not, {keep}")
        }
        _ => keep,
    };
    format!(
        "is disconnected: its {} nodes and {} edges are in {} components, and `{}` is outside the largest; {remedy}",
        names.len(),
        graph.edge_count(),
        components.len(),
        excerpt(&names[outside as usize]),
    )
}

fn not_strongly_connected(NamedGraph { graph, names, .. }: &NamedGraph, largest: usize) -> String {
    let (from, to) = graph.unreachable_pair().unwrap_or_default();
    let (from, to, nodes) = (excerpt(&names[from]), excerpt(&names[to]), names.len());
    let remedy = match largest {
        1 => "It has no cycle, so it may be meant as undirected; if so, remove `graph.directed`".to_owned(),
        _ => format!("Add edges, or set `graph.largest_component = true` to keep only {largest} of its {nodes} nodes"),
    };
    format!("is not strongly connected: no path leads from `{from}` to `{to}`. {remedy}")
}
