//! The positions of nodes, as sensor networks come. Two nodes within `graph.radius` of each other are joined.

use std::collections::{HashMap, HashSet};

use super::rows::{Rows, id, whole};
use super::{GraphBuilder, Layout, check_count};
use crate::error::Result;
use crate::file::Held;
use crate::number::{any_number, is_number};
use crate::text::{Row, normalize_name};
use crate::wording::excerpt;

/// The mean radius.
pub const EARTH_RADIUS_KM: f64 = 6371.0;
/// Points of a grid that are just the radius apart must not be parted by rounding.
const SLACK: f64 = 1.0 + 1e-9;
/// Beyond so many radii from the origin, neighbouring squares could not be told apart.
const FARTHEST: f64 = 1e15;
const NAME_HEADINGS: [&str; 9] = ["name", "label", "sensorid", "nodeid", "moteid", "id", "node", "sensor", "mote"];

type Point = [f64; 3];

/// Which columns hold what.
pub(super) struct Columns {
    name: Option<usize>,
    /// x, y and perhaps z, or else latitude and longitude.
    pub(super) coordinates: Vec<usize>,
    pub(super) is_geographic: bool,
}

impl Columns {
    pub(super) fn named(headings: &[impl AsRef<str>]) -> Option<Self> {
        // A heading may end in its unit, as `x (m)` does.
        let plain = |heading: &str| normalize_name(heading.split(['(', '[']).next().unwrap_or_default());
        let headings: Vec<_> = headings.iter().take(1000).map(|heading| plain(heading.as_ref())).collect();
        let find = |names: &[&str]| names.iter().find_map(|name| headings.iter().position(|heading| heading == name));
        let axis = |axis: &str| find(&[axis, &format!("{axis}pos"), &format!("pos{axis}"), &format!("{axis}coord")]);
        let flat = axis("x").zip(axis("y")).map(|(x, y)| [x, y].into_iter().chain(axis("z")).collect());
        let round = find(&["latitude", "lat"]).zip(find(&["longitude", "lon", "long", "lng"]));
        let is_geographic = flat.is_none();
        let coordinates: Vec<_> = flat.or(round.map(|(latitude, longitude)| vec![latitude, longitude]))?;
        let name = find(&NAME_HEADINGS).or(Some(0).filter(|first| !coordinates.contains(first)));
        Some(Self { name, coordinates, is_geographic })
    }

    /// `x y`, `id x y` or `x y z`. Any more could be anything.
    fn by_place(rows: &[Row]) -> Option<Self> {
        let firsts = || rows.iter().map(|row| &row[0]);
        let ids: Option<Vec<_>> = firsts().map(whole).collect();
        let has_ids = firsts().all(|cell| !is_number(cell))
            || ids.as_ref().is_some_and(|ids| ids.iter().collect::<HashSet<_>>().len() == ids.len());
        let (name, coordinates) = match rows.first()?.len() {
            2 => (None, vec![0, 1]),
            3 if has_ids => (Some(0), vec![1, 2]),
            3 if ids.is_none() => (None, vec![0, 1, 2]),
            _ => return None,
        };
        Some(Self { name, coordinates, is_geographic: false })
    }
}

pub(super) fn read(held: &Held, layout: &Layout, builder: &mut GraphBuilder) -> Result<()> {
    let radius = layout.radius.ok_or_else(|| fault!("holds positions; set `graph.radius` to join them"))?;
    let rows = Rows::of(held, layout)?;
    let is_point = |row: &Row| row.iter().filter(|cell| is_number(cell)).count() >= 2;
    let first = rows.sample.iter().position(is_point).unwrap_or(rows.sample.len());
    let (above, points) =
        rows.sample.split_at((first + usize::from(first == 0 && layout.header == Some(true))).min(rows.sample.len()));
    let named = above.last().and_then(|header| Columns::named(&header.iter().collect::<Vec<_>>()));
    let is_by_place = named.is_none();
    let Some(columns) = named.or_else(|| Columns::by_place(points)) else {
        bail!("has columns that cannot be told apart; add a header, such as `id x y z` or `name lat lon`");
    };
    let first_line = points.first().ok_or_else(|| fault!("has no position; check the file"))?.line;
    rows.check_names(|column| Some(column) == columns.name)?;

    let mut located = Vec::new();
    rows.for_each(first_line, |row| {
        if is_by_place && row.len() != points[0].len() {
            bail!("has another number of cells than the first position; correct the line");
        }
        located.push(add_node(row, &columns, builder)?);
        Ok(())
    })?;
    for count in above.iter().filter(|row| row.len() == 1) {
        whole(&count[0]).map_or(Ok(()), |nodes| check_count(count.line, "nodes", nodes, located.len()))?;
    }
    if is_by_place {
        let reading = [columns.name.map(|_| "an id"), Some("x"), Some("y"), columns.coordinates.get(2).map(|_| "z")];
        let reading = reading.into_iter().flatten().collect::<Vec<_>>().join(", ");
        builder.notes.push(fault!("has no header that names coordinates, so its columns are taken for {reading}"));
    }
    // On the globe the radius is along the surface, and the points are compared by the chord.
    let half_angle = (radius / EARTH_RADIUS_KM / 2.0).min(std::f64::consts::FRAC_PI_2);
    let reach = if columns.is_geographic { 2.0 * EARTH_RADIUS_KM * libm::sin(half_angle) } else { radius };
    join(&located, reach * SLACK, builder)?;
    // A radius in kilometres joins all that lie within as many degrees.
    let is_degrees = |&[x, y, z]: &Point| x.abs().min(y.abs()) <= 90.0 && x.abs().max(y.abs()) <= 180.0 && z == 0.0;
    let is_likely =
        located.iter().all(is_degrees) && located.iter().flatten().any(|part| part.abs() > 1.0 && part.fract() != 0.0);
    let joins_all = located.len() > 3 && 2 * builder.listed() == located.len() * (located.len() - 1);
    let remedy = "add a header, such as `id lat lon` if they are, and `id x y` if they are not";
    ensure!(
        !(is_by_place && is_likely && joins_all),
        "has all positions within `graph.radius`. Are they degrees? To tell, {remedy}"
    );
    Ok(())
}

fn add_node(row: &Row, columns: &Columns, builder: &mut GraphBuilder) -> Result<Point> {
    let name = columns.name.map_or_else(|| builder.nodes().to_string(), |column| id(row.cell(column)).into_owned());
    let node = builder.new_node(&name)?;
    let mut point = [0.0; 3];
    for (coordinate, &column) in point.iter_mut().zip(&columns.coordinates) {
        // No coordinate has thousands, so any mark in it is the decimal one.
        let number = any_number(&row.cell(column).replace(',', "."));
        *coordinate =
            number.ok_or_else(|| fault!("has the coordinate `{}`; give a number", excerpt(row.cell(column))))?;
    }
    if columns.is_geographic && (point[0].abs() > 90.0 || point[1].abs() > 360.0) {
        bail!("has a latitude or a longitude out of range; give them in degrees");
    }
    let names = if columns.is_geographic { ["latitude", "longitude"] } else { ["x", "y"] };
    for (name, &column) in names.into_iter().zip(&columns.coordinates) {
        builder.attributes.node_value(node, name, row.cell(column))?;
    }
    if !columns.is_geographic {
        return Ok(point);
    }
    let [(north, across), (sine, cosine)] = [point[0], point[1]].map(|degrees| libm::sincos(degrees.to_radians()));
    Ok([across * cosine, across * sine, north].map(|part| EARTH_RADIUS_KM * part))
}

/// Sorts the points into cubes as wide as the reach, so that each is compared only with those nearby.
fn join(points: &[Point], reach: f64, builder: &mut GraphBuilder) -> Result<()> {
    let mut cubes = HashMap::<[i64; 3], Vec<u32>>::new();
    for (node, point) in (0..).zip(points) {
        if point.iter().any(|coordinate| coordinate.abs() / reach > FARTHEST) {
            bail!("has coordinates beside which `graph.radius` is as good as 0; raise it");
        }
        let cube = point.map(|coordinate| (coordinate / reach).floor() as i64);
        let around =
            (0..27).map(|index| [cube[0] + index % 3 - 1, cube[1] + index / 3 % 3 - 1, cube[2] + index / 9 - 1]);
        for &other in around.filter_map(|cube| cubes.get(&cube)).flatten() {
            let gaps = point.iter().zip(points[other as usize]).map(|(ours, theirs)| (ours - theirs) / reach);
            if gaps.map(|gap| gap * gap).sum::<f64>() <= 1.0 {
                builder.edge(other, node, Some(false))?;
            }
        }
        cubes.entry(cube).or_default().push(node);
    }
    if builder.listed() > 0 { Ok(()) } else { Err(fault!("has no two positions within `graph.radius`; raise it")) }
}
