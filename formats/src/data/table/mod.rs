//! CSV, TSV and other delimited tables.

mod categories;
mod comments;
mod header;
mod layout;
mod new_rows;
mod separator;
mod shape;
mod spellings;

use categories::{Encoding, Encodings};
use comments::Comments;

use dissent_numerics::data::{Dense, Rows};

use super::data_file::{Columns, Content, DataFile, IncompleteRows, LARGEST_VALUE, LabelSpellings};
use super::options::Options;
use super::recipe::{Input, Recipe};
use super::value::Value;
use crate::error::{Fault, Result};
use crate::text::{Decimal, Row, flag, is_missing, is_number, normalize_name};
use crate::wording::excerpt;

use layout::Layout;
pub(super) use new_rows::read_new_rows;
use spellings::Spellings;

/// 2 GiB of numbers.
const MAX_VALUES: usize = 1 << 28;

const UNLISTED: &str = ", or list it with the column's other values in `data.categories`, where \"?\" is a missing one";

/// A column, and its categories unless it holds numbers.
type Feature<'a> = (usize, Option<&'a Encoding>);

/// What each column is for.
struct ColumnRoles {
    features: Vec<usize>,
    label: usize,
    group: Option<usize>,
}

pub(super) fn read(
    text: &str,
    options: &Options,
    incomplete: &mut IncompleteRows,
    notes: &mut Vec<Fault>,
) -> Result<DataFile> {
    let layout = Layout::of(text, options, notes)?;
    let roles = ColumnRoles::of(&layout, options, notes)?;
    let mut comments = Comments::new(options, &roles.features, roles.label == 0 || roles.group == Some(0));
    check_size(&layout, roles.features.len())?;
    let encodings = Encodings::of(&layout, &roles.features, options, &comments, notes)?;
    let features: Vec<_> = roles.features.iter().map(|&column| (column, encodings.get(column))).collect();
    let names = names(&layout, &features, roles.label);
    check_size(&layout, names.len() - 1)?;
    let decimal = decimal(&layout, &features, Some(roles.label), options, &comments)?;
    let mut values = Vec::new();
    let mut labels = Vec::new();
    let mut groups = Vec::new();
    let mut spellings = LabelSpellings::default();
    let mut label_spellings = Spellings::default();
    let mut group_spellings = Spellings::default();
    layout.for_each_row(|row| {
        if !comments.admits(row)? {
            return Ok(true);
        }
        let is_bad = |column: usize, is_numeric: bool| {
            is_missing(row.cell(column)) || (is_numeric && number(row.cell(column), decimal).is_none())
        };
        let start = values.len();
        let bad = match encode(&layout, &features, decimal, row, &mut values) {
            Some((column, Some(_))) => Some((column, UNLISTED.to_owned())),
            Some((column, None)) => Some((column, other_remedy(&layout, column, row.cell(column)))),
            None if is_bad(roles.label, !options.classifies) => Some((roles.label, String::new())),
            None => roles.group.filter(|&column| is_bad(column, false)).map(|column| (column, String::new())),
        };
        if let Some((column, remedy)) = bad {
            incomplete.record(row.line, &layout.place(column), row.cell(column), &remedy)?;
            values.truncate(start);
            return Ok(true);
        }
        let read = |column: usize, spellings: &mut Spellings| {
            let value = Value::read(row.cell(column), decimal);
            spellings.add(&value, row.cell(column), row.line);
            value
        };
        let label = read(roles.label, &mut label_spellings);
        if options.classifies {
            spellings.add(&label, row.cell(roles.label));
        }
        labels.push(label);
        groups.extend(roles.group.map(|column| read(column, &mut group_spellings)));
        Ok(true)
    })?;
    notes.extend(comments.note());
    notes.extend(label_spellings.notes(&layout.place(roles.label)));
    if let Some(column) = roles.group {
        notes.extend(group_spellings.notes(&layout.place(column)));
    }
    let content = Content::Rows(Rows::Dense(Dense::new(names.len() - 1, values)));
    let input = |&(position, encoding): &Feature| Input {
        name: layout.names[position].clone(),
        position,
        categories: encoding.map(|encoding| encoding.names.clone()).unwrap_or_default(),
    };
    let inputs = features.iter().map(input).collect();
    let recipe = Some(Recipe { inputs, width: layout.names.len(), label: roles.label });
    let categories = encodings.found;
    Ok(DataFile { labels, groups, columns: Columns::Named(names), content, categories, recipe, spellings })
}

/// Goes by a count of the rows, which takes a small part of the time that reading their cells would.
fn check_size(layout: &Layout, features: usize) -> Result<()> {
    match layout.rows_above(MAX_VALUES / features) {
        None => Ok(()),
        Some(rows) => Err(fault!(
            "has {rows} rows of {features} features, which is above the limit of {MAX_VALUES} numbers; use a part of \
             the file, leave columns out with `data.ignore`, or save sparse rows as LIBSVM"
        )),
    }
}

fn number(cell: &str, decimal: Decimal) -> Option<f64> {
    decimal.read(cell).filter(|number| number.abs() <= LARGEST_VALUE)
}

/// Appends the features of a row, up to the first column with a bad cell, which it gives.
fn encode<'a>(
    layout: &Layout,
    features: &[Feature<'a>],
    decimal: Decimal,
    row: &Row,
    values: &mut Vec<f64>,
) -> Option<Feature<'a>> {
    features.iter().copied().find(|&(column, encoding)| {
        let cell = row.cell(column);
        if let Some(encoding) = encoding {
            return !encoding.encode(cell, values);
        }
        let value = layout.flags[column].then(|| flag(cell)).flatten().or_else(|| number(cell, decimal));
        value.map(|value| values.push(value)).is_none()
    })
}

/// Those of the features, and then the label's. Categories move the features from the places of their columns, so with
/// no header a name gives that place.
fn names(layout: &Layout, features: &[Feature], label: usize) -> Vec<String> {
    let has_categories = features.iter().any(|(_, encoding)| encoding.is_some());
    let mut names = Vec::new();
    for &(column, encoding) in features {
        let name = match &layout.names[column] {
            name if name.is_empty() && has_categories => format!("column {column}"),
            name => name.clone(),
        };
        match encoding {
            Some(encoding) => names.extend(encoding.feature_names(&name)),
            None => names.push(name),
        }
    }
    names.push(layout.names[label].clone());
    names
}

fn other_remedy(layout: &Layout, column: usize, cell: &str) -> String {
    let further = match Decimal::shown_by(cell) {
        Some(_) => "; if it is a number, check `data.decimal`",
        None if is_missing(cell) => "",
        None => "; if the column holds categories, list them in `data.categories`",
    };
    format!(", or the column with `data.ignore = [{}]`{further}", layout.key(column))
}

impl ColumnRoles {
    fn of(layout: &Layout, options: &Options, notes: &mut Vec<Fault>) -> Result<Self> {
        let mut is_free = vec![true; layout.names.len()];
        for column in options.ignore.iter().flatten() {
            is_free[column.find("`data.ignore`", &layout.names)?] = false;
        }
        let group = options.by.as_ref().map(|column| column.find("`data.by`", &layout.names)).transpose()?;
        if let Some(column) = group {
            is_free[column] = false;
        }
        let last = is_free.iter().rposition(|&is_free| is_free).unwrap_or(0);
        let label = options.label.as_ref().map_or(Ok(last), |column| column.find("`data.label`", &layout.names))?;
        is_free[label] = false;
        is_free[..layout.margin].fill(false);
        // pandas and R write the rows' numbers or names with no heading.
        if layout.has_header() && is_free[0] && ["", "unnamed:0"].contains(&normalize_name(&layout.names[0]).as_str()) {
            notes.push(fault!("its first column has no name, so it is taken for the rows' ids and left out"));
            is_free[0] = false;
        }
        if let Some(column) = layout.counter.filter(|&column| is_free[column]) {
            let place = layout.place(column);
            notes.push(fault!(
                "{place} only numbers the rows, but is used as a feature; leave it out with `data.ignore`"
            ));
        }
        let features: Vec<_> = (0..is_free.len()).filter(|&column| is_free[column]).collect();
        ensure!(!features.is_empty(), "has no column left for a feature; check `data.separator` and `data.ignore`");
        Ok(Self { features, label, group })
    }
}

/// Unless it is stated, the first number that is valid with only one of the two marks tells.
fn decimal(
    layout: &Layout,
    features: &[Feature],
    label: Option<usize>,
    options: &Options,
    comments: &Comments,
) -> Result<Decimal> {
    if let Some(stated) = options.decimal {
        return Ok(stated);
    }
    let numeric = features.iter().filter(|(_, encoding)| encoding.is_none()).map(|&(column, _)| column).chain(label);
    let mut shown = None;
    let mut doubt = None;
    // A point is ambiguous only in files separated by semicolons.
    let marks: &[char] = if layout.separator == b';' { &[',', '.'] } else { &[','] };
    layout.for_each_row(|row| {
        if comments.should_skip(row) {
            return Ok(true);
        }
        let mut marked = numeric.clone().map(|column| row.cell(column)).filter(|cell| cell.contains([',', '.']));
        shown = marked.clone().find_map(Decimal::shown_by);
        if doubt.is_none() {
            doubt = marked.find(|cell| cell.contains(marks) && is_number(cell)).map(|cell| (row.line, excerpt(cell)));
        }
        Ok(shown.is_none())
    })?;
    if let (None, Some((line, cell))) = (shown, doubt) {
        let remedy = "set `data.decimal` to \".\" or \",\"";
        bail!(line, "`{cell}` may have decimals or thousands, and no other number tells; {remedy}");
    }
    Ok(shown.unwrap_or(Decimal::Point))
}
