//! Excel's workbooks. Row n of the sheet becomes line n of the text, so that messages name the row.

use std::fmt::Write;
use std::io::{self, Cursor};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::npy::write_real;
use super::packing::{copy_member, open_archive};
use super::{Saving, check_size, damaged};
use crate::error::Result;
use crate::wording::{excerpt, list, suggest};

/// The rows and columns of a sheet, as Excel limits them.
const MAX_PLACE: (u32, u32) = (1 << 20, 1 << 14);

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

pub(super) fn to_csv(bytes: &[u8], saving: &Saving, limit: u64) -> Result<String> {
    // The sizes that an archive declares cannot be trusted.
    let mut archive = open_archive(bytes)?;
    let mut size = 0;
    for member in 0..archive.len() {
        size += copy_member(&mut archive, member, limit + 1 - size, &mut io::sink())?;
        check_size(size, limit)?;
    }
    let mut workbook = Workbook::new(Cursor::new(bytes)).map_err(damaged)?;
    let sheet = choose_sheet(&mut workbook, saving)?;
    let mut cells = workbook.worksheet_cells_reader(&sheet).map_err(damaged)?;
    let mut text = String::new();
    let mut last = None;
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        let (row, column) = cell.get_position();
        if *cell.get_value() == DataRef::Empty {
            continue;
        } else if Some((row, column)) <= last || row >= MAX_PLACE.0 || column >= MAX_PLACE.1 {
            return Err(damaged("a cell is out of place"));
        }
        let (last_row, last_column) = last.replace((row, column)).unwrap_or((0, 0));
        text.extend((last_row..row).map(|_| '\n'));
        text.extend((if row == last_row { last_column } else { 0 }..column).map(|_| ','));
        write_cell(cell.get_value(), &mut text);
        check_size(text.len() as u64, limit)?;
    }
    Ok(text + "\n")
}

/// The sheet that the experiment names, or else the only one that shows anything.
fn choose_sheet(workbook: &mut Workbook, saving: &Saving) -> Result<String> {
    let key = format!("`{}.sheet`", saving.table);
    let mut sheets = workbook.sheets_metadata().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    if let Some(wanted) = saving.sheet {
        let names: Vec<_> = sheets.iter().map(|sheet| sheet.name.as_str()).collect();
        let found = names.iter().find(|name| name.to_lowercase() == wanted.to_lowercase());
        let absent = || fault!("has no sheet `{}`, which {key} names; {}", excerpt(wanted), suggest(wanted, &names));
        return found.map(|&name| name.to_owned()).ok_or_else(absent);
    }
    let mut filled = Vec::new();
    for sheet in sheets.into_iter().filter(|sheet| sheet.visible == SheetVisible::Visible) {
        if has_a_value(workbook, &sheet.name).map_err(damaged)? {
            filled.push(sheet.name);
        }
    }
    match filled.len() {
        0 => Err(fault!("is a workbook with no value in it; check the file")),
        1 => Ok(filled.remove(0)),
        _ => Err(fault!("has the sheets {}; name one in {key}", list(&filled))),
    }
}

fn has_a_value(workbook: &mut Workbook, sheet: &str) -> Result<bool, calamine::XlsxError> {
    let mut cells = workbook.worksheet_cells_reader(sheet)?;
    while let Some(cell) = cells.next_cell()? {
        if *cell.get_value() != DataRef::Empty {
            return Ok(true);
        }
    }
    Ok(false)
}

fn write_cell(value: &DataRef, text: &mut String) {
    let _ = match value {
        DataRef::Float(number) => return write_real(*number, text),
        DataRef::SharedString(words) => return write_words(words, text),
        DataRef::String(words) | DataRef::DateTimeIso(words) | DataRef::DurationIso(words) => {
            return write_words(words, text);
        }
        DataRef::Int(number) => write!(text, "{number}"),
        DataRef::Bool(flag) => write!(text, "{flag}"),
        DataRef::Error(error) => write!(text, "{error}"),
        // A date is stored as a count of days, which must not pass for a measurement.
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            write!(text, "{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
        }
        DataRef::Empty => Ok(()),
    };
}

fn write_words(words: &str, text: &mut String) {
    let words = words.replace(['\n', '\r'], " ");
    if words.contains([',', '"']) {
        let _ = write!(text, "\"{}\"", words.replace('"', "\"\""));
    } else {
        *text += &words;
    }
}
