//! Reads a table as the features of a model that has been trained.

use super::categories::Encoding;
use super::comments::Comments;
use super::layout::Layout;
use super::{MAX_VALUES, decimal, encode};
use crate::data::data_file::IncompleteRows;
use crate::data::options::Options;
use crate::data::recipe::Recipe;
use crate::error::{Fault, Result};
use crate::wording::list;

/// Gives the features of the complete rows, and for every row whether it is one of those.
pub(crate) fn read_new_rows(
    text: &str,
    options: &Options,
    recipe: &Recipe,

    notes: &mut Vec<Fault>,
) -> Result<(Vec<f64>, Vec<bool>)> {
    // The names that are looked for tell a header from a row, even in a table of text alone.
    let headed = Options { header: options.header.or(Some(true)), ..options.clone() };
    let is_named = Layout::of(text, &headed, &mut Vec::new()).is_ok_and(|layout| recipe.is_named_in(&layout.names));
    let layout = Layout::of(text, if is_named { &headed } else { options }, notes)?;
    let places = recipe.places(&layout.names, layout.margin)?;
    let encodings: Vec<_> = recipe.inputs.iter().map(|input| Encoding::new(input.categories.clone())).collect();
    let features: Vec<_> = places.iter().copied().zip(encodings.iter().map(Option::as_ref)).collect();
    let mut comments = Comments::new(options, &places, false);
    let decimal = decimal(&layout, &features, None, options, &comments)?;

    let mut values = Vec::new();
    let mut is_complete = Vec::new();
    let mut incomplete = IncompleteRows::new(options.drop_incomplete);
    let mut first_empty = None;
    layout.for_each_row(|row| {
        // To pass over a row of empty cells would put every later prediction beside the wrong row.
        is_complete.extend(row.empty_rows_above.iter().map(|_| false));
        first_empty = first_empty.or(row.empty_rows_above.first().copied());
        if !comments.admits(row)? {
            return Ok(true);
        }
        let start = values.len();
        let bad = encode(&layout, &features, decimal, row, &mut values);
        if let Some((column, encoding)) = bad {
            let known = encoding.map(|encoding| format!("; the model knows {}", list(&encoding.names)));

            incomplete.record(row.line, &layout.place(column), row.cell(column), &known.unwrap_or_default())?;
            values.truncate(start);
        } else if values.len() > MAX_VALUES {
            bail!(row.line, "brings the numbers above the limit of {MAX_VALUES}; split the file");
        }
        is_complete.push(bad.is_none());
        Ok(true)
    })?;
    notes.extend(comments.note());
    notes.extend(first_empty.map(|line| fault!(line, "has only empty cells; such rows get an empty prediction")));
    notes.extend(incomplete.dropped.note("incomplete row(s), which get no prediction"));
    Ok((values, is_complete))
}
