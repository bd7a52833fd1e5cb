//! The format of LIBSVM and SVMlight: a label, and then `index:value` for each feature that is not 0.

use dissent_numerics::MAX_DIMENSION;
use dissent_numerics::data::{Rows, Sparse};

use super::data_file::{Columns, Content, DataFile, IncompleteRows, LARGEST_VALUE, LabelSpellings};
use super::options::Options;
use super::value::Value;
use crate::error::Result;
use crate::text::{Column, Decimal, SAMPLE, is_missing, words};
use crate::wording::excerpt;

const LAST_INDEX: u128 = MAX_DIMENSION as u128 - 2;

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

pub(super) fn read(text: &str, options: &Options, incomplete: &mut IncompleteRows) -> Result<DataFile> {
    let rows = || rows(text).skip_while(|(line, ..)| *line <= options.skip.unwrap_or(0));
    let zero_based = options.zero_based.unwrap_or_else(|| {
        may_have_index_0(text) && rows().any(|(_, _, mut words)| words.any(|word| word.starts_with("0:")))
    });
    let first = usize::from(!zero_based);
    let ignored = options.ignore.iter().flatten().map(|column| match *column {
        Column::Position(index) if index >= first as i64 => Ok(index as usize),
        _ => Err(fault!("has features with indices from {first}, so list those in `data.ignore`")),
    });
    let mut ignored = ignored.collect::<Result<Vec<_>, _>>()?;
    ignored.sort_unstable();
    ignored.dedup();

    let mut sparse = Sparse::new(0);
    let mut labels = Vec::new();
    let mut spellings = LabelSpellings::default();
    let mut entries = Vec::new();
    'rows: for (line, label, words) in rows() {
        let is_one = !label.contains([':', ',']);
        ensure!(is_one, line, "`{}` is not one label; begin each line with exactly one", excerpt(label));
        let value = Value::read(label, Decimal::Point);
        if is_missing(label) || !value.number().map_or(options.classifies, |number| number.abs() <= LARGEST_VALUE) {
            incomplete.record(line, "the label", label, "")?;
            continue;
        }
        entries.clear();
        for word in words.take(MAX_DIMENSION) {
            let Some((index, cell)) = split_entry(word) else {
                bail!(
                    line,
                    "`{}` is not index:value; correct it, or pass over a title with `data.skip`",
                    excerpt(word)
                );
            };
            if !(first as u128..=LAST_INDEX).contains(&index) {
                let remedy = "renumber the features, or check `data.zero_based`";
                bail!(line, "`{}` is outside the limits of an index, {first} to {LAST_INDEX}; {remedy}", excerpt(word));
            }
            let Err(ignored_below) = ignored.binary_search(&(index as usize)) else { continue };
            let Some(number) = cell.parse().ok().filter(|number: &f64| number.abs() <= LARGEST_VALUE) else {
                incomplete.record(line, &format!("feature {index}"), cell, ", or the feature with `data.ignore`")?;
                continue 'rows;
            };
            entries.push((index as usize - first - ignored_below, number));
        }
        entries.sort_by_key(|&(column, _)| column);
        let has_each_once = entries.windows(2).all(|pair| pair[0].0 != pair[1].0);
        ensure!(has_each_once, line, "gives one index twice; keep one of the two");
        sparse.push(entries.iter().copied());
        if options.classifies {
            spellings.add(&value, label);
        }
        labels.push(value);
    }
    let content = Content::Rows(Rows::Sparse(sparse));
    Ok(DataFile { spellings, ..DataFile::new(labels, Columns::Indexed { zero_based }, content) })
}
