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
use crate::error::TextError;
use crate::text::{Column, Decimal, Row, any_number, flag, is_missing, normalize_name};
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
    notes: &mut Vec<TextError>,
) -> Result<DataFile, TextError> {
    let layout = Layout::of(text, options, notes)?;
    let roles = ColumnRoles::of(&layout, options, notes)?;
    let mut comments = Comments::new(options, &roles);
    check_size(&layout, roles.features.len())?;
    let encodings = Encodings::of(&layout, &roles.features, options, &comments, notes)?;
    let features: Vec<_> = roles.features.iter().map(|&column| (column, encodings.get(column))).collect();
    let names = names(&layout, &features, roles.label);
    check_size(&layout, names.len() - 1)?;
    let numeric = features.iter().filter(|(_, encoding)| encoding.is_none()).map(|&(column, _)| column);
    let numeric: Vec<_> = numeric.chain([roles.label]).collect();
    let decimal = options.decimal.map_or_else(|| decimal(&layout, &numeric, &comments), Ok)?;
    let mut values = Vec::new();
    let mut labels = Vec::new();
    let mut groups = Vec::new();
    let mut spellings = LabelSpellings::default();
    let mut label_spellings = Spellings::default();
    let mut group_spellings = Spellings::default();
    layout.for_each_row(|row| {
        comments.record(row)?;
        if comments.should_skip(row) {
            return Ok(true);
        }
        let cell = |column: usize| row.cells.get(column).unwrap_or_default();
        let number = |column| decimal.read(cell(column)).filter(|number| number.abs() <= LARGEST_VALUE);
        let start = values.len();
        let bad_feature = encode(&layout, &features, decimal, row, &mut values);
        let keys = [(Some(roles.label), !options.classifies), (roles.group, false)]
            .into_iter()
            .filter_map(|(column, numeric)| column.zip(Some(numeric)));
        let mut bad_keys =
            keys.filter(|&(column, numeric)| is_missing(cell(column)) || (numeric && number(column).is_none()));
        match (bad_feature, bad_keys.next()) {
            (Some((column, Some(_))), _) => {
                incomplete.record(row.line, &layout.place(column), cell(column), UNLISTED)?
            }
            (Some((column, None)), _) => incomplete.record(
                row.line,
                &layout.place(column),
                cell(column),
                &other_remedy(&layout, column, cell(column)),
            )?,
            (_, Some((column, _))) => incomplete.record(row.line, &layout.place(column), cell(column), "")?,
            _ => {
                let read = |column: usize, spellings: &mut Spellings| {
                    let value = Value::read(cell(column), decimal);
                    spellings.add(&value, cell(column), row.line);
                    value
                };
                let label = read(roles.label, &mut label_spellings);
                if options.classifies {
                    spellings.add(&label, cell(roles.label));
                }
                labels.push(label);
                groups.extend(roles.group.map(|column| read(column, &mut group_spellings)));
                return Ok(true);
            }
        }
        values.truncate(start);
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
    Ok(DataFile {
        labels,
        groups,
        columns: Columns::Named(names),
        content,
        categories: encodings.found,
        recipe,
        spellings,
    })
}

/// Goes by a count of the rows, which takes a small part of the time that reading their cells would.
fn check_size(layout: &Layout, features: usize) -> Result<(), TextError> {
    match layout.rows_above(MAX_VALUES / features) {
        None => Ok(()),
        Some(rows) => Err(TextError::whole(format_args!(
            "has {rows} rows of {features} features, which is above the limit of {MAX_VALUES} numbers; use a part of \
             the file, leave columns out with `data.ignore`, or save sparse rows as LIBSVM"
        ))),
    }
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
        let cell = row.cells.get(column).unwrap_or_default();
        if let Some(encoding) = encoding {
            return !encoding.encode(cell, values);
        }
        let number = || decimal.read(cell).filter(|number| number.abs() <= LARGEST_VALUE);
        let value = if layout.flags[column] { flag(cell).or_else(number) } else { number() };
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
    fn of(layout: &Layout, options: &Options, notes: &mut Vec<TextError>) -> Result<Self, TextError> {
        let find = |key: &str, column: &Column| {
            column.find(&layout.names).map_err(|cause| TextError::whole(format_args!("`data.{key}` {cause}")))
        };
        let mut is_free = vec![true; layout.names.len()];
        for column in options.ignore.iter().flatten() {
            is_free[find("ignore", column)?] = false;
        }
        let group = options.by.as_ref().map(|column| find("by", column)).transpose()?;
        if let Some(column) = group {
            is_free[column] = false;
        }
        let last = is_free.iter().rposition(|&is_free| is_free).unwrap_or(0);
        let label = options.label.as_ref().map_or(Ok(last), |column| find("label", column))?;
        is_free[label] = false;
        is_free[..layout.margin].fill(false);
        // pandas and R write the rows' numbers or names with no heading.
        if layout.has_header() && is_free[0] && ["", "unnamed:0"].contains(&normalize_name(&layout.names[0]).as_str()) {
            notes.push(TextError::whole("its first column has no name, so it is taken for the rows' ids and left out"));
            is_free[0] = false;
        }
        if let Some(column) = layout.counter.filter(|&column| is_free[column]) {
            notes.push(TextError::whole(format_args!(
                "{} only numbers the rows, but is used as a feature; leave it out with `data.ignore`",
                layout.place(column)
            )));
        }
        let features: Vec<_> = (0..is_free.len()).filter(|&column| is_free[column]).collect();
        if features.is_empty() {
            return Err(TextError::whole("has no column left for a feature; check `data.separator` and `data.ignore`"));
        }
        Ok(Self { features, label, group })
    }
}

/// Detects the decimal mark from the first number that is valid with only one of the two.
fn decimal(layout: &Layout, columns: &[usize], comments: &Comments) -> Result<Decimal, TextError> {
    let mut shown = None;
    let mut doubt = None;
    // A point is ambiguous only in files separated by semicolons.
    let marks: &[char] = if layout.separator == b';' { &[',', '.'] } else { &[','] };
    layout.for_each_row(|row @ Row { line, cells, .. }| {
        if comments.should_skip(row) {
            return Ok(true);
        }
        let mut marked =
            columns.iter().filter_map(|&column| cells.get(column)).filter(|cell| cell.contains([',', '.']));
        shown = marked.clone().find_map(Decimal::shown_by);
        if doubt.is_none()
            && let Some(cell) = marked.find(|cell| cell.contains(marks) && any_number(cell).is_some())
        {
            let remedy = "set `data.decimal` to \".\" or \",\"";
            doubt = Some(TextError::at(
                *line,
                format_args!("`{}` may have decimals or thousands, and no other number tells; {remedy}", excerpt(cell)),
            ));
        }
        Ok(shown.is_none())
    })?;
    match (shown, doubt) {
        (Some(decimal), _) => Ok(decimal),
        (None, Some(error)) => Err(error),
        (None, None) => Ok(Decimal::Point),
    }
}
