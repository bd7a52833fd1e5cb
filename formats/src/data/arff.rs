//! Weka's ARFF, in which OpenML also gives its tables. It declares the type of each column.

use std::collections::HashSet;

use super::value::Value;
use crate::error::{Cause, Place, Result};
use crate::table::{Cell, Table, check_size};
use crate::wording::excerpt;

enum Kind {
    Numeric,
    /// What a sparse row means by leaving it out, which is the first value, and all the values.
    Nominal(String, HashSet<String>),
    Date,
    Text,
}

/// Whether the first line that is no comment names the relation.
pub(super) fn recognizes(text: &str) -> bool {
    text.lines().map(str::trim).find(|line| !is_blank(line)).is_some_and(|line| after(line, "@relation").is_some())
}

pub(super) fn read(text: &str) -> Result<Table> {
    let mut lines = (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !is_blank(line));
    let header = lines.by_ref().take_while(|(_, line)| after(line, "@data").is_none());
    let attribute = |(number, line)| Some(attribute(after(line, "@attribute")?).map_err(|fault| fault.at(number)));
    let (names, kinds): (Vec<_>, Vec<_>) = header.filter_map(attribute).collect::<Result<_>>()?;
    let mut table = Table::new(names, 0)?;
    let rows = lines.clone().count();
    ensure!(
        rows > 0 && !kinds.is_empty(),
        "is ARFF with no `@attribute`, or no row below `@data`; copy the file again"
    );
    check_size(rows, kinds.len())?;
    for (cells, kind) in table.columns.iter_mut().zip(&kinds) {
        if let Kind::Nominal(_, values) = kind {
            let mut values = Vec::from_iter(values);
            values.sort_unstable();
            cells.declared = Some(values.into_iter().map(|value| kind.cell(value)).collect());
        }
    }
    for (row, (number, line)) in lines.enumerate() {
        let values = values(line, &kinds).map_err(|fault| fault.at(number))?;
        table.columns.iter_mut().zip(values).for_each(|(cells, cell)| cells.set(row, cell));
        table.places.push(Place::Line(number));
    }
    Ok(table)
}

impl Kind {
    fn cell(&self, value: &str) -> Cell {
        match self {
            _ if value == "?" => Cell::Missing(value.into()),
            Self::Numeric => value.parse().map_or_else(|_| Cell::Word(value.into()), Cell::number),
            Self::Nominal(_, values) if !values.contains(value) => Cell::Error(value.into()),
            Self::Nominal(..) => Value::as_written(value).number().map_or_else(|| Cell::text(value), Cell::Number),
            Self::Date => Cell::Date(value.into()),
            Self::Text => Cell::text(value),
        }
    }

    fn left_out(&self) -> Cell {
        match self {
            Self::Numeric => Cell::Number(0.0),
            Self::Nominal(first, _) => self.cell(first),
            _ => Cell::default(),
        }
    }
}

fn attribute(declaration: &str) -> Result<(String, Kind)> {
    let (name, kind) = first_word(declaration)?;
    let kind = match (kind.trim_start().strip_prefix('{'), first_word(kind.trim_start())?.0.to_lowercase().as_str()) {
        (Some(listed), _) => {
            let (values, _) = words(listed)?;
            Kind::Nominal(values.first().cloned().unwrap_or_default(), HashSet::from_iter(values))
        }
        (_, "numeric" | "real" | "integer") => Kind::Numeric,
        (_, "date") => Kind::Date,
        (_, "string") => Kind::Text,
        (_, other) => bail!("declares the type `{}`; use numeric, string, date or values in braces", excerpt(other)),
    };
    Ok((name.trim().to_owned(), kind))
}

/// A sparse row is in braces, and has the index before each value.
fn values(line: &str, kinds: &[Kind]) -> Result<Vec<Cell>> {
    let (words, rest) = words(line.strip_prefix('{').unwrap_or(line))?;
    let has_weight = rest.trim_start_matches(['}', ',', ' ', '\t']).starts_with('{');
    ensure!(!has_weight, "gives its row a weight, which dissent cannot use; remove the weights");
    if !line.starts_with('{') {
        let (found, declared) = (words.len(), kinds.len());
        ensure!(
            found == declared,
            "has {found} values for {declared} attributes; correct it, or quote text with spaces"
        );
        return Ok(kinds.iter().zip(words).map(|(kind, word)| kind.cell(&word)).collect());
    }
    ensure!(rest.starts_with('}'), "is a sparse row that is never closed; copy the file again");
    let mut cells: Vec<_> = kinds.iter().map(Kind::left_out).collect();
    for pair in words.chunks(2) {
        let Some((column, value)) = pair[0].parse::<usize>().ok().filter(|&at| at < kinds.len()).zip(pair.get(1))
        else {
            bail!("`{}` is not an index below {} and a value; correct it", excerpt(&pair.join(" ")), kinds.len());
        };
        cells[column] = kinds[column].cell(value);
    }
    Ok(cells)
}

fn is_blank(line: &str) -> bool {
    line.is_empty() || line.starts_with('%')
}

fn after<'a>(line: &'a str, keyword: &str) -> Option<&'a str> {
    let (first, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    first.eq_ignore_ascii_case(keyword).then(|| rest.trim_start())
}

/// The words up to a brace or a comment, which commas or blanks separate, and what follows them.
fn words(mut line: &str) -> Result<(Vec<String>, &str)> {
    let mut words = Vec::new();
    line = line.trim_start();
    while !is_blank(line) && !line.starts_with(['{', '}']) {
        let (word, rest) = first_word(line)?;
        words.push(word);
        line = rest.trim_start().strip_prefix(',').unwrap_or(rest).trim_start();
    }
    Ok((words, line))
}

/// The word without its quotes, and what follows it.
fn first_word(text: &str) -> Result<(String, &str)> {
    let mut letters = text.chars();
    let Some(quote @ ('\'' | '"')) = letters.next() else {
        let end = text.find(|letter: char| letter.is_whitespace() || ",{}".contains(letter)).unwrap_or(text.len());
        return Ok((text[..end].to_owned(), &text[end..]));
    };
    let mut word = String::new();
    while let Some(letter) = letters.next() {
        match letter {
            '\\' => word.extend(letters.next()),
            _ if letter == quote => return Ok((word, letters.as_str())),
            _ => word.push(letter),
        }
    }
    Err(Cause::OpenQuote.into())
}
