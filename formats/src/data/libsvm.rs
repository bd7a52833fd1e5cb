//! The format of LIBSVM and SVMlight: a label, and then `index:value` for each feature that is not 0.
//! A sparse matrix has the same rows.

use dissent_numerics::MAX_COLUMNS;
use dissent_numerics::data::Sparse;

use super::data_file::{Columns, Content, DataFile};
use super::features::number;
use super::incomplete::IncompleteRows;
use super::labels::Labels;
use super::missing;
use super::options::{Missing, Options};
use crate::error::{Fault, Place, Result};
use crate::file::Held;
use crate::number::{Decimal, is_missing};
use crate::table::{Cell, Table};
use crate::text::{Column, SAMPLE, words};
use crate::wording::excerpt;

const LAST_INDEX: u128 = MAX_COLUMNS as u128 - 2;

/// The lines with something on them, each as its number, its label and the rest of its words.
fn rows(text: &str) -> impl Iterator<Item = (usize, &str, impl Iterator<Item = &str>)> {
    (1..).zip(text.lines()).filter_map(|(number, line)| {
        let mut words = words(line.split('#').next()?);
        Some((number, words.next()?, words.filter(|word| !word.starts_with("qid:"))))
    })
}

pub(super) fn matches_format(text: &str) -> bool {
    let is_entry = |word: &str| {
        word.split_once(':').is_some_and(|(index, value)| index.parse::<u64>().is_ok() && value.parse::<f64>().is_ok())
    };
    let firsts: Vec<_> = rows(text).take(SAMPLE).filter_map(|(_, _, mut words)| words.next()).collect();
    2 * firsts.iter().filter(|word| is_entry(word)).count() > firsts.len()
}

/// The text with a label before each row that begins with a feature, as rows that are to be predicted may.
pub(super) fn with_labels(text: &str) -> String {
    let lacks_label = |line: &str| words(line).next().is_some_and(|word| word.contains(':') && !word.starts_with('#'));
    text.lines().flat_map(|line| [if lacks_label(line) { "0 " } else { "" }, line, "\n"]).collect()
}

/// This spares most files a second splitting into words.
fn may_have_index_0(text: &str) -> bool {
    let bytes = text.as_bytes();
    memchr::memmem::find_iter(bytes, "0:").any(|at| !bytes[..at].last().is_some_and(u8::is_ascii_digit))
}

/// An index that is far too large is still read, so that the refusal can say so.
#[inline]
fn split_entry(word: &str) -> Option<(u128, &str)> {
    let colon = word.bytes().position(|byte| byte == b':')?;
    let index = &word[..colon];
    Some((index.parse::<u32>().map(u128::from).or_else(|_| index.parse()).ok()?, &word[colon + 1..]))
}

pub(super) fn read(
    held: &Held,
    options: &Options,
    incomplete: &mut IncompleteRows,
    notes: &mut Vec<Fault>,
) -> Result<DataFile> {
    if let Held::Table(Table { sparse: Some((width, rows)), columns, places, .. }) = held {
        let label = |row| columns.first().map_or(Cell::Number(0.0), |cells| cells.get(row));
        let entry = |&(index, value): &(usize, f64)| Ok((index as u128, Cell::number(value)));
        let rows =
            rows.iter().enumerate().map(|(row, entries)| Ok((places[row], label(row), entries.iter().map(entry))));
        return collect(rows, (true, Some(MAX_COLUMNS.min(*width))), options, incomplete, notes);
    }
    let rows = || rows(held.text()).skip_while(|(line, ..)| *line <= options.skip.unwrap_or(0));
    let zero_based = options.zero_based.unwrap_or_else(|| {
        may_have_index_0(held.text()) && rows().any(|(_, _, mut words)| words.any(|word| word.starts_with("0:")))
    });
    let entry = |word| {
        let remedy = "correct it, or pass over a title with `data.skip`";
        let (index, cell) =
            split_entry(word).ok_or_else(|| fault!("`{}` is not index:value; {remedy}", excerpt(word)))?;
        Ok((index, cell.parse().map_or_else(|_| Cell::Error(cell.into()), Cell::number)))
    };
    let rows = rows().map(|(line, label, words)| {
        let is_one = !label.contains([':', ',']);
        ensure!(is_one, line, "`{}` is not one label; begin each line with exactly one", excerpt(label));
        let label = if is_missing(label) { Cell::Missing(label.into()) } else { Cell::Word(label.into()) };
        Ok((Place::Line(line), label, words.take(MAX_COLUMNS).map(entry)))
    });
    collect(rows, (zero_based, None), options, incomplete, notes)
}

fn collect(
    rows: impl Iterator<Item = Result<(Place, Cell, impl Iterator<Item = Result<(u128, Cell)>>)>>,
    (zero_based, width): (bool, Option<usize>),
    options: &Options,
    incomplete: &mut IncompleteRows,
    notes: &mut Vec<Fault>,
) -> Result<DataFile> {
    let first = usize::from(!zero_based);
    let ignored = options.ignore.iter().flatten().map(|column| match *column {
        Column::Position(index) if index >= first as i64 => Ok(index as usize),
        _ => Err(fault!("has features with indices from {first}, so list those in `data.ignore`")),
    });
    let mut ignored = ignored.collect::<Result<Vec<_>, _>>()?;
    ignored.sort_unstable();
    ignored.dedup();

    let is_by_column = matches!(options.missing, Some(Missing::ByColumn(_)));
    ensure!(!is_by_column, "is sparse, so make `data.missing` one list");
    let named = options.missing.as_ref().and_then(|missing| missing.of("", 0)).unwrap_or_default();
    let is_named = |cell: &Cell| missing::is_named(cell, &named, Decimal::Point);

    let mut sparse = Sparse::new(width.map_or(0, |width| width - ignored.partition_point(|&index| index < width)));
    let mut table = Table::new(vec!["label".to_owned()], 0)?;
    let mut entries = Vec::new();
    'rows: for row in rows {
        let (place, label, cells) = row?;
        let is_usable = if options.classifies { label.is_value() } else { number(&label, Decimal::Point).is_some() };
        if !is_usable || is_named(&label) {
            incomplete.record(place, "the label", &label.to_string(), "")?;
            continue;
        }
        entries.clear();
        for entry in cells {
            let (index, cell) = entry.map_err(|fault| fault.at(place))?;
            if !(first as u128..=LAST_INDEX).contains(&index) {
                let remedy = "renumber the features, or check `data.zero_based`";
                bail!(place, "`{index}` is outside the limits of an index, {first} to {LAST_INDEX}; {remedy}");
            }
            let Err(ignored_below) = ignored.binary_search(&(index as usize)) else { continue };
            let Some(number) = number(&cell, Decimal::Point).filter(|_| !is_named(&cell)) else {
                let remedy = ", or the feature with `data.ignore`";
                incomplete.record(place, &format!("feature {index}"), &cell.to_string(), remedy)?;
                continue 'rows;
            };
            entries.push((index as usize - first - ignored_below, number));
        }
        entries.sort_by_key(|&(column, _)| column);
        let has_each_once = entries.windows(2).all(|pair| pair[0].0 != pair[1].0);
        ensure!(has_each_once, place, "gives one index twice; keep one of the two");
        sparse.push(entries.iter().copied());
        let label = number(&label, Decimal::Point).filter(|_| !options.classifies).map_or(label, Cell::Number);
        table.columns[0].set(table.places.len(), label);
        table.places.push(place);
    }
    let labels = Labels::read(&table, (0, None), &Vec::from_iter(0..table.rows()), options, notes);
    Ok(DataFile::new(labels, Columns::Indexed { zero_based, width }, Content::Sparse(sparse)))
}
