//! Weka's ARFF, in which OpenML also gives its tables. It is rewritten as CSV, line for line.

use crate::error::{Cause, Result};

/// Whether the first line that is no comment names the relation.
pub(super) fn recognizes(text: &str) -> bool {
    text.lines().map(str::trim).find(|line| !is_blank(line)).is_some_and(|line| after(line, "@relation").is_some())
}

/// The names of the attributes become a header, on the line of `@data`.
pub(super) fn to_csv(text: &str) -> Result<String> {
    let mut csv = String::with_capacity(text.len());
    let mut header = String::new();
    let mut is_in_data = false;
    for (number, line) in (1..).zip(text.lines().map(str::trim)) {
        if is_in_data && line.starts_with('{') {
            let remedy = "load it in Weka, and save it as CSV or in LIBSVM's format";
            bail!(number, "is a sparse row of ARFF, which is not read; {remedy}");
        } else if is_in_data {
            push_values(line, number, &mut csv)?;
        } else if let Some(declaration) = after(line, "@attribute") {
            push_cell(&first_word(declaration, number)?.0, &mut header);
        } else if after(line, "@data").is_some() {
            is_in_data = true;
            csv += &header;
        }
        csv.push('\n');
    }
    is_in_data.then_some(csv).ok_or_else(|| fault!("is ARFF with no `@data`; copy the file again"))
}

fn is_blank(line: &str) -> bool {
    line.is_empty() || line.starts_with('%')
}

fn after<'a>(line: &'a str, keyword: &str) -> Option<&'a str> {
    let (first, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    first.eq_ignore_ascii_case(keyword).then(|| rest.trim_start())
}

/// Commas or blanks separate them, and a comment may follow.
fn push_values(mut line: &str, number: usize, csv: &mut String) -> Result<()> {
    while !is_blank(line) {
        ensure!(!line.starts_with('{'), number, "gives its row a weight, which dissent cannot use; remove the weights");
        let (value, rest) = first_word(line, number)?;
        push_cell(&value, csv);
        line = rest.trim_start();
        line = line.strip_prefix(',').unwrap_or(line).trim_start();
    }
    Ok(())
}

/// The word without its quotes, and what follows it.
fn first_word(text: &str, number: usize) -> Result<(String, &str)> {
    let mut letters = text.chars();
    let Some(quote @ ('\'' | '"')) = letters.next() else {
        let end = text.find(|letter: char| letter.is_whitespace() || ",{".contains(letter)).unwrap_or(text.len());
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
    Err(fault!(number, Cause::OpenQuote))
}

/// The comma after the last cell does no harm, since empty cells at the end of a row are left out.
fn push_cell(cell: &str, csv: &mut String) {
    csv.extend(["\"", &cell.replace('"', "\"\""), "\","]);
}
